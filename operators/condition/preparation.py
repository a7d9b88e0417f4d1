"""The one judgement of the preparation's condition, which every alert on beats asks first."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from ..beatmaps.messages import FieldVerdict
from ..beats.beat import Beat, WindowedBeat
from ..rotors.alerts import RotorEpisode
from ..signals.traces import TraceFormat
from .messages import Condition, RhythmName, RhythmState

_CYCLE_BEATS, _LEAST_CHANGES = 24, 10
_CYCLE_ALTERNANS_SHARE, _STEADY_SHARE = 0.02, 0.85


class ConditionJudge:
    """Joins the rhythm, re-entry and block into one `Condition`: before each beat, and each second."""

    consumes = (RotorEpisode, FieldVerdict, RhythmState, WindowedBeat)

    def __init__(self, form: TraceFormat) -> None:
        self._form = form
        self._rhythm: RhythmName | None = None
        self._rotor_changes: deque[RotorEpisode] = deque(maxlen=64)
        self._reentry = self._cycle_alternates = False
        self._blocked_s = -math.inf
        self._intervals: deque[tuple[int, float]] = deque(maxlen=_CYCLE_BEATS)

    def process(self, message: RotorEpisode | FieldVerdict | RhythmState | WindowedBeat) -> Iterator[object]:
        if isinstance(message, RotorEpisode):
            self._rotor_changes.append(message)
        elif isinstance(message, FieldVerdict):
            self._blocked_s = message.blocked_s
        elif isinstance(message, RhythmState):
            self._rhythm = message.rhythm
            yield self._at(message.time_s)
        else:
            self._follow_cycle(message.beat)
            yield self._at(message.beat.known_s)

    def finish(self) -> tuple[()]:
        return ()

    def _at(self, time_s: float) -> Condition:
        # Rotors are reported a block of frames ahead of the beats, so their times decide.
        while self._rotor_changes and self._rotor_changes[0].time_s <= time_s:
            self._reentry = self._rotor_changes.popleft().open
        return Condition(time_s, self._rhythm, self._reentry, self._blocked_s, self._cycle_alternates)

    def _follow_cycle(self, beat: Beat) -> None:
        # Conduction alternates along with an action potential, and a series may be the intervals themselves.
        if self._form.signal == "ap" or beat.samples.shape[1] == 1:
            return
        timing = beat.timing
        self._intervals.append((timing.slot, timing.interval_s if timing.normal else math.nan))
        signed = [(b - a if slot % 2 else a - b) / 2 for (_, a), (slot, b) in pairwise(self._intervals)]
        changes = [change for change in signed if change == change]
        mean = sum(changes) / len(changes) if len(changes) >= _LEAST_CHANGES else 0.0
        self._cycle_alternates = abs(mean) > _CYCLE_ALTERNANS_SHARE * timing.cycle_s and (
            sum(change * mean > 0 for change in changes) >= _STEADY_SHARE * len(changes)
        )
