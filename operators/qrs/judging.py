"""Deciding which humps are beats."""

import math
from collections import deque
from statistics import median

from .envelope import Envelopes
from .humps import Hump
from .t_waves import AS_SHARP, SMALLEST_BEAT, is_peaked_t

_REFRACTORY_S = 0.2
_T_WAVE_S, _T_WAVE_CYCLES = 0.38, 0.6
_T_WAVE_SHARE, _T_WAVE_SHARPNESS = 0.5, 0.55
"""A hump where the T wave falls must be this tall, and this sharp, against the beat before it."""
_MAX_T_WAVE_REFERENCE = 1.6
_WIDE_BEAT, _UNLIKE_T_WAVES = 0.25, 2.5
"""A hump that fails that test, but is this tall and this many times the usual T wave, may be ectopic."""
_SURE_EARLY, _SURE, _LIKELY_EARLY, _LIKELY, _WEAK, _FAINT = 0.68, 0.55, 0.33, 0.3, 0.18, 0.12
"""Heights above the noise, as shares of a typical beat's."""
_QUIET, _CLEAR_OF_NOISE = 4.0, 3.0
"""Heights as multiples of the noise."""
_MIDWAY = 0.15
"""The small beat of an alternating QRS comes within this share of the span from the middle of it."""
_MAX_NOISE = 0.6
_WEAK_NOT_BEFORE_CYCLES = 0.4
_CLOSEST_DOUBTFUL_S = 0.3
_ON_TIME_CYCLES = 0.85
_EXTRA_CYCLES = 1.3
"""Two beats closer together than this leave no room in the rhythm for one between them."""
_MISSED_CYCLES = 1.6
_INTERVALS = 8


class Judge:
    """A clear hump that comes on time is a beat at once. A doubtful one waits to see what follows it.

    Times are ticks of the envelopes.
    """

    def __init__(self, envelopes: Envelopes, cycle_s: float, last_tick: int | None) -> None:
        self._refractory, self._t_wave = envelopes.ticks(_REFRACTORY_S), envelopes.ticks(_T_WAVE_S)
        self._closest = envelopes.ticks(_CLOSEST_DOUBTFUL_S)
        self._human_s = envelopes.human_s
        self.cycle = cycle_s * envelopes.tick_hz
        # Twice, so that one false first interval, as from a T wave, cannot move the median.
        self._intervals = deque([self.cycle] * 2, maxlen=_INTERVALS)
        self._last = None if last_tick is None else Hump(last_tick, 1.0, 0.0, 0.0)
        self._doubtful: list[Hump] = []
        self._t_wave_clarities: deque[float] = deque(maxlen=_INTERVALS)
        self._t_wave_clarity, self._last_was_on_time = 0.0, False
        self._after_small_hump: int | None = None

    @property
    def deadline(self) -> int | None:
        """When waiting any longer will not help the doubtful humps."""
        if not self._doubtful:
            return None
        overdue = 0 if self._last is None else self._last.tick + _MISSED_CYCLES * self.cycle
        return round(max(overdue, self._doubtful[0].tick + 2 * self._refractory))

    def consider(self, hump: Hump) -> list[Hump]:
        last, clarity = self._last, _clarity(hump)
        since = self.cycle if last is None else hump.tick - last.tick
        if since < self._refractory or clarity < _FAINT:
            return []
        low_t_wave, refractory = self._is_t_wave(hump), self._is_peaked_t(hump, None, expected=True)
        if low_t_wave or refractory:
            self._t_wave_clarity = max(self._t_wave_clarity, clarity)
        if last and low_t_wave:
            # So soon after a beat, the curve has not yet fallen back to the noise.
            hump = hump._replace(noise=min(hump.noise, last.noise))
            if (_clarity(hump) >= _WIDE_BEAT and self._outgrows_t_waves(clarity)) or _is_like(hump, last):
                self._doubtful.append(hump)
            return []
        on_time = since >= _ON_TIME_CYCLES * self.cycle
        if (refractory and not on_time) or not (
            clarity >= _SURE if on_time else clarity >= _SURE_EARLY and hump.height > _QUIET * hump.noise
        ):
            self._doubtful.append(hump)
            return []
        return [*self._settle(hump), self._accept(hump)]

    def give_up_waiting(self) -> list[Hump]:
        """At the deadline, or the end of the signal: take the best of the doubtful humps, if any will do."""
        candidates = [
            h for h in self._doubtful if self._is_plausible(h) and not self._is_t_wave_before(h, None)
        ]
        if not candidates:
            self._doubtful = []
            return []
        best = max(candidates, key=self._merit)
        later = [hump for hump in self._doubtful if hump.tick >= best.tick + self._refractory]
        beats = [*self._settle(best), self._accept(best)]
        for hump in later:
            beats += self.consider(hump)
        return beats

    def _settle(self, following: Hump) -> list[Hump]:
        """Those doubtful humps before a beat for which the rhythm has room."""
        waiting = [hump for hump in self._doubtful if following.tick - hump.tick >= self._refractory]
        waiting = [hump for hump in waiting if not self._is_t_wave_before(hump, following)]
        self._doubtful = []
        if not waiting:
            return []
        span = (following.tick - self._last.tick) / self.cycle if self._last else _EXTRA_CYCLES
        if span >= _MISSED_CYCLES:
            fitting = [hump for hump in waiting if self._is_plausible(hump)]
        else:
            needed = _LIKELY_EARLY if span >= _EXTRA_CYCLES else _SURE_EARLY
            fitting = [h for h in waiting if _clarity(h) >= needed and h.height > _CLEAR_OF_NOISE * h.noise]
        fitting = fitting or self._recurring_small_beats(waiting, following)
        if not fitting:
            return []
        best = max(fitting, key=self._merit)
        self._doubtful = [hump for hump in waiting if hump.tick < best.tick]
        beats = [*self._settle(best), self._accept(best)]
        self._doubtful = [hump for hump in waiting if hump.tick >= best.tick + self._closest]
        return beats + self._settle(following)

    def _is_t_wave(self, hump: Hump) -> bool:
        if self._last is None:
            return False
        reach = min(self._t_wave, _T_WAVE_CYCLES * self.cycle + self._refractory / 2)
        reference = min(self._last.height, _MAX_T_WAVE_REFERENCE)
        blunt = hump.sharpness < _T_WAVE_SHARPNESS * self._last.sharpness and hump.height < self._last.height
        return hump.tick - self._last.tick < reach and (blunt or hump.height < _T_WAVE_SHARE * reference)

    def _is_peaked_t(self, hump: Hump, following: Hump | None, *, expected: bool) -> bool:
        if self._last is None:
            return False
        return is_peaked_t(
            self._human_s(hump.tick - self._last.tick),
            self._human_s(following.tick - hump.tick) if following else math.inf,
            self._human_s(self.cycle),
            blunter=hump.sharpness < AS_SHARP * self._last.sharpness,
            expected=expected,
        )

    def _is_t_wave_before(self, hump: Hump, following: Hump | None) -> bool:
        """An ectopic beat on the T wave is known by its size, and by upsetting the rhythm."""
        usual = self._t_wave_clarities
        undisturbed = (
            following is not None and _ON_TIME_CYCLES <= self._lateness(following) < 1 / _ON_TIME_CYCLES
        )
        if not undisturbed and self._outgrows_t_waves(_clarity(hump)):
            return False
        familiar = bool(usual) and _clarity(hump) < _UNLIKE_T_WAVES * median(usual)
        return self._is_peaked_t(hump, following, expected=undisturbed or familiar)

    def _recurring_small_beats(self, humps: list[Hump], following: Hump) -> list[Hump]:
        """Without its small beats, an alternating QRS looks like a rhythm that has no room for them.

        Artefacts can be as sharp, so the span before must have had such a hump too.
        """
        if (last := self._last) is None:
            return []
        small = [
            hump
            for hump in humps
            if abs((hump.tick - last.tick) / (following.tick - last.tick) - 0.5) < _MIDWAY
            and _is_like(hump, last)
            and _is_like(hump, following)
        ]
        recurs = self._after_small_hump == last.tick
        if small:
            self._after_small_hump = following.tick
        return small if recurs else []

    def _outgrows_t_waves(self, clarity: float) -> bool:
        """An ectopic beat has a T wave of its own, so only that of a punctual beat can be compared."""
        usual = self._t_wave_clarities
        return (
            self._last_was_on_time and len(usual) == _INTERVALS and clarity > _UNLIKE_T_WAVES * median(usual)
        )

    def _is_plausible(self, hump: Hump) -> bool:
        return _clarity(hump) >= _LIKELY or (
            _clarity(hump) >= _WEAK
            and hump.height > _CLEAR_OF_NOISE * hump.noise
            and self._lateness(hump) > _WEAK_NOT_BEFORE_CYCLES
        )

    def _lateness(self, hump: Hump) -> float:
        return 1.0 if self._last is None else (hump.tick - self._last.tick) / self.cycle

    def _merit(self, hump: Hump) -> float:
        """Tall is good, up to a point, and so is coming one cycle after the last beat."""
        return min(1.2, _clarity(hump)) * (1 - 0.5 * min(1.0, abs(self._lateness(hump) - 1)))

    def _accept(self, hump: Hump) -> Hump:
        if self._last is not None:
            lateness = self._lateness(hump)
            if self._last_was_on_time and _ON_TIME_CYCLES <= lateness < _EXTRA_CYCLES:
                self._t_wave_clarities.append(self._t_wave_clarity)
            self._t_wave_clarity, self._last_was_on_time = 0.0, lateness >= _ON_TIME_CYCLES
            self._intervals.append(hump.tick - self._last.tick)
            self.cycle = median(self._intervals)
        self._last = hump
        return hump


def _is_like(hump: Hump, beat: Hump) -> bool:
    """Whether it may be a smaller complex of the beat's shape."""
    least_height = max(SMALLEST_BEAT * beat.height, _QUIET * hump.noise)
    return hump.sharpness >= AS_SHARP * beat.sharpness and hump.height > least_height


def _clarity(hump: Hump) -> float:
    noise = min(hump.noise, _MAX_NOISE)
    return (hump.height - noise) / (1 - noise)
