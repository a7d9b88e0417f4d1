"""The alert test: every recent stretch of beats against its own noise."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..beats.beat import WindowedBeat
from ..kernels import kernel
from .combination import LeadCombination
from .confounders import WINDOWS, ConfounderFilter, Readings, unfiltered
from .differences import BeatDifferences
from .spectrum import WINDOW_BEATS

MIN_BEATS = 12
_STRETCHES = np.array([MIN_BEATS, 14, 16, 20, 24, 28, 32, 40, 48, 64, 80, 96, WINDOW_BEATS])
BEATS_PER_DAY = 100_000
HOLD_STRENGTH = 0.55
"""An episode lasts while the evidence stays above this share of what it took to begin."""
_DEGREES_PER_BEAT = 2 / 3
"""Neighbouring differences share a beat. That also doubles the variance of their mean."""
_ENOUGH_DEGREES = 20.0
_LEAK = 0.45
"""Of what alternates outside the ST-T segment, the share that may be left inside it after the filters."""
_INTERFERENCE_BEATS = 32
"""Interference drifts against the heartbeat, so over a longer stretch it averages out."""
_HARMONIC = 0.07
"""Of a rhythm of 4 beats, what counts as noise. Breathing locks to it, and its harmonic alternates."""
_PLAIN_SHARE = 0.6
"""This much must show without the filters too, so that a person can see it in the beats."""
_WEIGHT, _OUTSIDE = range(2)
_STRENGTH, _SIZE, _BEATS, _WINDOW, _TESTED = range(5)


class Evidence(NamedTuple):
    """Per channel, of its most convincing stretch that ends at the newest beat."""

    strength: np.ndarray
    """1 is the threshold that the false-alarm rate sets."""
    size: np.ndarray
    """Half the difference between odd and even beats, in the window that shows it."""
    beats: np.ndarray
    tested: np.ndarray
    """bool: some stretch had few enough bad beats."""


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], i8, f8[:, :, :, ::1], f8[:, :, ::1], f8[:, :, ::1])")
def _store(
    filtered: np.ndarray,
    plain: np.ndarray,
    weights: np.ndarray,
    outside_noise: np.ndarray,
    row: int,
    values: np.ndarray,
    shared: np.ndarray,
    usual: np.ndarray,
) -> None:
    """`usual[c, 0]` follows each window's noise and then that outside, and `usual[c, 1]` counts for them."""
    earlier = (row - 2) % WINDOW_BEATS
    for c in range(len(values)):
        weight = weights[c]
        shared[c, row, _WEIGHT], shared[c, row, _OUTSIDE] = weight, weight * weight * outside_noise[c]
        for k in range(WINDOWS):
            values[c, row, 0, k], values[c, row, 1, k] = filtered[c, k], plain[c, k]
        if weight > 0 and shared[c, earlier, _WEIGHT] > 0:
            count = usual[c, 1, 0] = min(usual[c, 1, 0] + 1, WINDOW_BEATS)
            for k in range(WINDOWS):
                change = min(weight, shared[c, earlier, _WEIGHT]) * (
                    filtered[c, k] - values[c, earlier, 0, k]
                )
                usual[c, 0, k] += (change * change / 2 - usual[c, 0, k]) / count
            usual[c, 0, WINDOWS] += (shared[c, row, _OUTSIDE] - usual[c, 0, WINDOWS]) / count


@kernel("void(f8[:, :, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[::1], i8, i8, f8[::1], f8, f8[:, ::1])")
def _scan(
    values: np.ndarray,
    shared: np.ndarray,
    usual: np.ndarray,
    interference: np.ndarray,
    newest: int,
    held: int,
    floors: np.ndarray,
    max_bad: float,
    out: np.ndarray,
) -> None:
    """Leaves each series' best stretch in `out`, with its t turned into a normal deviate."""
    sums = np.empty((6, WINDOWS))
    filtered, plain, weighted, squares, quarter = sums[0], sums[1], sums[2], sums[3], sums[4:]
    for c in range(len(values)):
        for k in range(WINDOWS):
            filtered[k] = plain[k] = weighted[k] = squares[k] = quarter[0, k] = quarter[1, k] = 0.0
        weights = weights2 = count = outside = 0.0
        age, floor = 0, floors[c] if c < floors.size else 0.0
        for beats in _STRETCHES:
            while age < min(beats, held) - 1:
                row = (newest - age) % WINDOW_BEATS
                weight, age = shared[c, row, _WEIGHT], age + 1
                weights, weights2, count = weights + weight, weights2 + weight * weight, count + (weight > 0)
                outside += shared[c, row, _OUTSIDE]
                for k in range(WINDOWS):
                    value = weight * values[c, row, 0, k]
                    filtered[k] += value
                    plain[k] += weight * values[c, row, 1, k]
                    quarter[row % 2, k] += (1 - (row & 2)) * weight * values[c, row, 1, k]
                    weighted[k] += weight * value
                    squares[k] += value * value
            effective = weights * weights / weights2
            # A bad beat spoils two differences.
            if count < max(MIN_BEATS - 2, (1 - 2 * max_bad) * age) or not effective >= MIN_BEATS - 4:
                continue
            out[c, _TESTED] = 1
            degrees = _DEGREES_PER_BEAT * (effective - 1)
            # A short stretch knows its noise poorly. It borrows the usual noise, raised by as much as the
            # rest of the cycle is noisier in this stretch, so a burst gains nothing by it.
            borrows = usual[c, 0, WINDOWS] > 0 and usual[c, 1, 0] > age + MIN_BEATS
            borrowed = max(0.0, _ENOUGH_DEGREES - degrees) if borrows else 0.0
            burst = max(1.0, outside / (count * usual[c, 0, WINDOWS])) if borrows else 0.0
            leak = _LEAK**2 * interference[c] * min(1.0, _INTERFERENCE_BEATS / age)
            for k in range(WINDOWS):
                mean, size = filtered[k] / weights, plain[k] / weights
                if not (abs(size) > floor and size / mean > _PLAIN_SHARE):
                    continue
                own = max(0.0, squares[k] - 2 * mean * weighted[k] + mean * mean * weights2)
                own *= effective / (effective - 2)
                noise = (degrees * own + borrowed * burst * count * usual[c, 0, k]) / (degrees + borrowed)
                breathing = 8 * _HARMONIC**2 * (quarter[0, k] ** 2 + quarter[1, k] ** 2)
                t2 = (
                    mean * mean / ((2 * noise + breathing) / (weights * weights) + leak + 1e-12 * mean * mean)
                )
                # Wallace (1959).
                deviate = math.sqrt((degrees + borrowed - 0.5) * math.log1p(t2 / (degrees + borrowed)))
                if deviate > out[c, _STRENGTH]:
                    out[c, _STRENGTH], out[c, _SIZE] = deviate, abs(size)
                    out[c, _BEATS], out[c, _WINDOW] = age + 1, k


class AlternationTest:
    """Student's t of the signed differences between beats, in each window, lead and stretch.

    The threshold shares the false-alarm rate among them all, so more leads do not bring more alarms.
    """

    def __init__(self, channels: int, rate_hz: float, false_alarms_per_day: float) -> None:
        self._differences, self._filter = BeatDifferences(rate_hz), ConfounderFilter(channels)
        self._combination = LeadCombination(channels) if channels > 1 else None
        series = channels + (channels > 1)
        chance = false_alarms_per_day / (BEATS_PER_DAY * series * WINDOWS * len(_STRETCHES))
        self._threshold = -float(ndtri(chance / 2))
        self._values = np.zeros((series, WINDOW_BEATS, 2, WINDOWS))
        self._shared, self._usual = np.zeros((series, WINDOW_BEATS, 2)), np.zeros((series, 2, WINDOWS + 1))
        self._interference = np.zeros(series)
        self._first_slot: int | None = None
        self._slot = 0

    def add(self, windowed: WindowedBeat, sound: np.ndarray, floors: np.ndarray, max_bad: float) -> Evidence:
        """Alternation smaller than a channel's floor does not count."""
        slot, channels = windowed.beat.timing.slot, len(floors)
        if self._first_slot is None:
            self._first_slot = self._slot = slot
        for unfilled in range(max(min(self._slot + 1, slot), slot - WINDOW_BEATS), slot + 1):
            self._shared[:, unfilled % WINDOW_BEATS] = 0
        self._slot = slot
        if difference := self._differences.add(windowed, sound):
            self._keep(unfiltered(difference) if windowed.qrs is None else self._filter.read(difference))
        found = np.zeros((len(self._values), _TESTED + 1))
        stored = self._values, self._shared, self._usual, self._interference
        _scan(*stored, slot, slot - self._first_slot + 1, floors, max_bad, found)
        if self._combination:
            self._credit_sum(found, self._combination.leaders, floors)
        own = found[:channels]
        return Evidence(
            own[:, _STRENGTH] / self._threshold, own[:, _SIZE], own[:, _BEATS], own[:, _TESTED] > 0
        )

    def _keep(self, readings: Readings) -> None:
        # Interference shakes every lead, but by chance it spares the reference of one among many.
        powers = readings.interference[:-1]
        np.maximum(powers, sorted(powers.tolist())[(len(powers) - 1) // 2], out=powers)
        if self._combination:
            self._combination.add_sum(readings)
        self._interference = readings.interference
        own = readings.filtered, readings.plain, readings.weight, readings.outside_noise
        _store(*own, self._slot % WINDOW_BEATS, self._values, self._shared, self._usual)

    def _credit_sum(self, found: np.ndarray, leaders: np.ndarray, floors: np.ndarray) -> None:
        """The evidence of all leads together goes to the lead that adds most, at that lead's own size."""
        strength, _, beats, window, _ = found[-1].tolist()
        lead = leaders[int(window)]
        if strength > max(found[lead, _STRENGTH], HOLD_STRENGTH * self._threshold):
            rows = np.arange(self._slot - int(beats) + 2, self._slot + 1) % WINDOW_BEATS
            weights = self._shared[lead, rows, _WEIGHT]
            total, weight = abs(weights @ self._values[lead, rows, 1, int(window)]), weights.sum()
            if total > floors[lead] * weight:
                found[lead, :_WINDOW] = strength, total / weight, beats
