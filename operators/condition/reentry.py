"""`rotor_onset` and `rotor_offset`: one pair for as long as the tissue fibrillates."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from ...stream.results import Event
from ..beats.marking import Progress
from ..rotors.alerts import RotorEpisode
from .messages import RhythmState

_RELAPSE_S = 10.0
"""A rotor that came back within this long must stay away for as long before its end is announced."""
_STATES_KEPT = 16
"""Electrodes may report a rotor some seconds after the beats of that time."""


class RotorAnnouncer:
    """Holds back the end of a rotor episode in fibrillation, whose rotors come and go, and joins the next."""

    consumes = (RotorEpisode, Progress, RhythmState)

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._changes: deque[RotorEpisode] = deque()
        self._states: deque[RhythmState] = deque(maxlen=_STATES_KEPT)
        self._began_s: float | None = None
        self._held: RotorEpisode | None = None
        self._ended_s, self._wait_s = -math.inf, 0.0

    def process(self, message: RotorEpisode | Progress | RhythmState) -> Iterator[Event]:
        if isinstance(message, RotorEpisode):
            self._changes.append(message)
            if self._began_s is None and len(self._changes) == 1:
                yield from self._take(self._changes.popleft(), message.event.time_s or 0.0)
        elif isinstance(message, Progress):
            yield from self._take_until(message.origin_s + (message.now + 0.5) / self._rate_hz)
        else:
            self._states.append(message)
            held, calm = self._held, message.rhythm != "fibrillation"
            if held and calm and message.time_s >= held.time_s + self._wait_s:
                yield self._end(held, message.time_s)

    def finish(self) -> Iterator[Event]:
        return self._take_until(math.inf)

    def _take_until(self, now_s: float) -> Iterator[Event]:
        while self._changes:
            change = self._changes[0]
            due_s = change.time_s if self._held else change.event.time_s or 0.0
            if due_s > now_s:
                return
            yield from self._take(self._changes.popleft(), due_s)

    def _take(self, change: RotorEpisode, time_s: float) -> Iterator[Event]:
        if not change.open:
            before = [state.rhythm for state in self._states if state.time_s < time_s]
            if self._wait_s or before[-1:] == ["fibrillation"]:
                self._held = change
            else:
                yield self._end(change, time_s)
        elif self._held:
            self._held = None
        else:
            self._began_s, self._wait_s = change.began_s, _RELAPSE_S * (time_s - self._ended_s < _RELAPSE_S)
            yield replace(change.event, time_s=max(time_s, self._ended_s))

    def _end(self, change: RotorEpisode, time_s: float) -> Event:
        duration_s = change.event.details["duration_s"] + change.began_s - (self._began_s or 0.0)
        self._began_s, self._held, self._ended_s = None, None, time_s
        return Event("rotor_offset", time_s, {"duration_s": round(duration_s, 6)})
