"""Joining the leads' envelopes into one curve, and finding its humps."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import kernel
from .survey import Survey

_MIN_HEIGHT = 0.12
_OVER_AT = 0.88
"""A hump is over when the curve has fallen to this share of its top."""
_FLOOR_FALL_S, _FLOOR_RISE_S, _ALIVE_S = 0.12, 0.45, 1.5
_CLEAN_SHARE = 0.10
"""Leads with less noise than this, against their beats, weigh the same."""
_FAINTEST = 0.01
"""Of the largest lead's beats, the least noise that a lead is taken to have. A dead one has none."""
_MEMORY_S = 3.5
"""How far back the envelopes can be read, whatever has been added since."""
_LEAD_CAP = 2.5
_LEVEL_RATE, _LEVEL_STEP = 0.15, 1.6
_MAX_REVIVAL = 20.0
_LEVEL, _FLOOR, _RECENT_TOP = range(3)
_TOP, _TOP_TICK, _TOP_NOISE, _FALLING = range(4)


class Hump(NamedTuple):
    tick: int
    height: float
    """1 is a typical beat."""
    noise: float
    """The curve's level between humps, just before."""
    sharpness: float
    """How fast the signal under it swings: about 0.4 radians a tick for a narrow QRS."""


@kernel("i8(f4[:, ::1], i8, f8[::1], f8[:, ::1], f8[::1])")
def _next_hump(rows: np.ndarray, first: int, rates: np.ndarray, leads: np.ndarray, hump: np.ndarray) -> int:
    """Go on until a hump is over, and return how many rows that took; minus that many if none was."""
    fall, rise, fade, faintest = rates[0], rates[1], rates[2], 0.0
    for c in range(rows.shape[1]):
        faintest = max(faintest, _FAINTEST * leads[_LEVEL, c])
    for n in range(len(rows)):
        height = noise = weights = 0.0
        for c in range(rows.shape[1]):
            value, level, floor = rows[n, c], leads[_LEVEL, c], leads[_FLOOR, c]
            leads[_RECENT_TOP, c] = max(value, fade * leads[_RECENT_TOP, c])
            if value < floor:
                leads[_FLOOR, c] += fall * (value - floor)
            else:
                leads[_FLOOR, c] += rise * min(value - floor, 2 * floor + 0.05 * level)
            if level > 0:
                # A lead that has died is not noisy, but it must lose its say all the same.
                alive = min(1.0, 3 * leads[_RECENT_TOP, c] / level)
                weight = alive * alive / ((max(floor, faintest) / level) ** 2 + _CLEAN_SHARE**2)
                weight *= math.sqrt(weight)
                height += weight * min(_LEAD_CAP, value / level)
                noise += weight * min(_LEAD_CAP, floor / level)
                weights += weight
        if weights > 0:
            height, noise = height / weights, noise / weights
        if hump[_FALLING]:
            hump[_FALLING] = height <= hump[_TOP]
            hump[_TOP], hump[_TOP_TICK], hump[_TOP_NOISE] = height, first + n, noise
        elif height > hump[_TOP]:
            hump[_TOP], hump[_TOP_TICK] = height, first + n
        elif height < _OVER_AT * hump[_TOP]:
            hump[_FALLING] = 1
            if hump[_TOP] > _MIN_HEIGHT:
                return n + 1
    return -len(rows)


@kernel("f8(f4[:, ::1], f8[:, ::1])")
def _sharpness(band: np.ndarray, leads: np.ndarray) -> float:
    swings = power = 0.0
    for c in range(band.shape[1]):
        if leads[_LEVEL, c] > 0:
            weight = 1 / (leads[_FLOOR, c] ** 2 + (_CLEAN_SHARE * leads[_LEVEL, c]) ** 2)
            for n in range(1, len(band)):
                swings += weight * (band[n, c] - band[n - 1, c]) ** 2
                power += weight * band[n, c] ** 2
    return math.sqrt(swings / power) if power > 0 else 0.0


class HumpFinder:
    """Each lead counts in units of its own beats, and weighs by how quiet it is between them."""

    def __init__(self, found: Survey) -> None:
        self.envelopes = envelopes = found.envelopes
        self.tick = 0
        """The next to be looked at."""
        fall, rise, alive = (envelopes.ticks(seconds) for seconds in (_FLOOR_FALL_S, _FLOOR_RISE_S, _ALIVE_S))
        self._rates = np.array([1 / fall, 1 / rise, 1 - 1 / alive])
        self._leads = np.array([found.beat_levels, found.noise_levels, found.beat_levels])
        self._memory = round(_MEMORY_S * envelopes.tick_hz)
        self._hump = np.array([0.0, 0.0, 0.0, 1.0])

    @property
    def size(self) -> float:
        """Of a typical beat, in the signal's unit."""
        return float(self._leads[_LEVEL].max())

    def advance(self, stop: int) -> Hump | None:
        """Look at ticks up to `stop`, or until a hump is over."""
        rows = self.envelopes.envelope.between(self.tick, stop)
        taken = _next_hump(rows, self.tick, self._rates, self._leads, self._hump)
        self.tick += abs(taken)
        height, tick, noise, _ = self._hump.tolist()
        if taken <= 0:
            return None
        reach = self.envelopes.smoothing_lag
        end = max(int(tick), self.tick - self._memory)
        band = self.envelopes.band.between(end - 2 * reach, end)
        return Hump(int(tick), height, noise, _sharpness(band, self._leads))

    def learn(self, beat: Hump) -> None:
        """Move each lead's level towards this beat's, too little for an ectopic beat to upset it."""
        if self.tick - beat.tick < self._memory:
            levels = self._leads[_LEVEL]
            seen = self.envelopes.envelope.between(beat.tick, beat.tick + 1)[0]
            # A dead lead must be able to come back, but not by the edge of a saturation.
            revival = 0.02 * np.minimum(seen, _MAX_REVIVAL * levels.max())
            levels += _LEVEL_RATE * (np.minimum(seen, _LEVEL_STEP * levels + revival) - levels)
