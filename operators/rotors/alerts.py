"""Episodes of re-entry, for `rotor_onset` and `rotor_offset`."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...stream.chain import HeldUntil
from ...stream.results import Event
from ..maps.messages import Tissue
from ..settings import RotorSettings
from ..thresholds import Retuned
from .places import Places, rounded
from .tracks import Sightings

_LASTING_TURNS = 0.5
"""Once an episode has begun, shorter-lived tracks than those that could begin it keep it going."""
_AVERAGING_S = 0.1
"""Longer than any electrode's sample waits to be averaged with the next ones."""


@dataclass(frozen=True)
class RotorEpisode:
    """From `time_s` on, an episode is open or not."""

    time_s: float
    open: bool
    began_s: float
    event: Event
    """`RotorAnnouncer` raises it, unless the rhythm shows that one episode goes on."""


@dataclass(frozen=True)
class RotorTurning:
    """Once a second while an episode has a rotor."""

    time_s: float
    rotors: int


class RotorAlerts:
    """One episode, however many rotors are born and die in it.

    A camera's beats wait with its phase, but those of `electrodes` do not. They learn of an episode only from
    the time when it is sure to have been found, however the feed is cut.
    """

    consumes = (Retuned, HeldUntil, Tissue, Sightings)

    def __init__(self, rate_hz: float, settings: RotorSettings, places: Places, electrodes: bool) -> None:
        self._rate_hz, self._settings, self._places = rate_hz, settings, places
        self._electrodes, self._held_until_s = electrodes, 0.0
        self._cycle_frames = rate_hz
        self._began_s: float | None = None
        self._last_seen_s = 0.0
        # Counted in frames that were analysed, so that a gap in the feed is not taken for the rotor's end.
        self._frames_without = 0

    def process(self, message: Retuned | HeldUntil | Tissue | Sightings) -> Iterator[object]:
        if isinstance(message, HeldUntil):
            self._held_until_s = max(self._held_until_s, message.time_s)
            return
        if isinstance(message, Retuned):
            self._settings = message.settings.rotors
            return
        if isinstance(message, Tissue):
            self._cycle_frames = self._rate_hz / (message.frequency_hz or 1.0)
            return
        for n, (count, turns) in enumerate(zip(message.counts, message.most_turns, strict=True)):
            time_s = (message.movie.index + n) / self._rate_hz
            if self._began_s is None:
                if turns >= self._settings.alert_turns:
                    yield from self._begin(time_s, message.cores[n, :count].tolist())
            elif turns >= min(_LASTING_TURNS, self._settings.alert_turns):
                if int(time_s) != int(self._last_seen_s):
                    lasting = message.cores[n, :count, 4] >= _LASTING_TURNS
                    yield RotorTurning(self._known_s(time_s), int(lasting.sum()))
                self._last_seen_s, self._frames_without = time_s, 0
            elif count >= 0:
                self._frames_without += 1
                if self._frames_without >= self._settings.offset_cycles * self._cycle_frames:
                    began_s, self._began_s = self._began_s, None
                    offset = Event("rotor_offset", time_s, {"duration_s": self._last_seen_s - began_s})
                    yield RotorEpisode(self._known_s(time_s), False, began_s, offset)

    def finish(self) -> tuple[()]:
        return ()

    def _begin(self, time_s: float, cores: list[list[float]]) -> Iterator[object]:
        number, x, y, charge, _, first, z, cell = max(cores, key=lambda core: core[4])
        self._began_s, self._last_seen_s, self._frames_without = first / self._rate_hz, time_s, 0
        where = {**rounded(self._places.of(x, y, z, cell)), "charge": int(charge)}
        onset = Event("rotor_onset", time_s, {"track": int(number), **where})
        yield RotorEpisode(self._known_s(time_s), True, first / self._rate_hz, onset)

    def _known_s(self, time_s: float) -> float:
        return max(time_s, self._held_until_s) + _AVERAGING_S if self._electrodes else time_s
