"""Keeping breathing, wander and motion out of the ST-T segment, by what they do to the rest of the cycle."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import inlined, kernel
from .differences import BINS, QRS_FIRST, ST_FIRST, TP_FIRST, Difference

WINDOWS = 5
_WINDOW_WIDTH = 0.44
"""Of the ST-T segment. Five such Hann windows overlap enough to see alternans of any shape."""
_COVARIANCE_BEATS, _RECENT_BEATS = 128, 8
_REDESIGN_EVERY, _FIRST_BEATS, _FIRST_REDESIGN_EVERY = 16, 32, 4
_RIDGE = 0.3
"""Keeps a filter from trusting the covariance so far that it cancels alternans whose size varies."""
_WANDER = 5.0
"""Times a bin's usual variance: the prior on a wave at half the heart rate, of any phase."""
_USUAL_SPREAD, _SURPRISE_STEP = 1.5, 0.05
_CROWDED = 0.25
"""With less of the cycle than this between the T wave and the next QRS, alternans itself reaches there."""
_OUTSIDE = np.array([*range(QRS_FIRST), *range(TP_FIRST, BINS)])
_MEAN, _EARLIER_MEAN = range(2)
_COUNT, _USUAL_SURPRISE, _OUTSIDE_POWER = range(3)


def _hann_windows() -> np.ndarray:
    places = (np.arange(TP_FIRST - ST_FIRST) + 0.5) / (TP_FIRST - ST_FIRST)
    offsets = (places - (np.arange(WINDOWS)[:, None] + 0.5) / WINDOWS) / _WINDOW_WIDTH
    windows = np.zeros((WINDOWS, BINS))
    windows[:, ST_FIRST:TP_FIRST] = np.cos(np.pi * offsets) ** 2 * (np.abs(offsets) < 0.5)
    return windows / windows.sum(axis=1, keepdims=True)


HANN_WINDOWS = _hann_windows()


class Readings(NamedTuple):
    """What one difference gives in each channel, with one more row for their sum."""

    filtered: np.ndarray
    """(channels, WINDOWS)."""
    plain: np.ndarray
    """The same without the filters: Hann-weighted means."""
    weight: np.ndarray
    """1 for an ordinary pair of beats, less for a noisy one, and 0 for none."""
    outside_noise: np.ndarray
    """The power of this difference's roughness before the QRS and after the T wave; 0 if it has neither."""
    interference: np.ndarray
    """The power that has lately alternated there, even if its phase drifts."""

    @classmethod
    def blank(cls, channels: int) -> "Readings":
        windows, others = np.zeros((2, channels + 1, WINDOWS)), np.zeros((3, channels + 1))
        return cls(windows[0], windows[1], others[0], others[1], others[2])


@kernel("void(f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1])")
def _regularise(sums: np.ndarray, states: np.ndarray, edges: np.ndarray, out: np.ndarray) -> None:
    for c in range(len(sums)):
        count, own, result = max(1.0, min(states[c, _COUNT] - 1, _COVARIANCE_BEATS)), sums[c], out[c]
        white = usual = 0.0
        for i in range(ST_FIRST, TP_FIRST - 1):
            white += (own[i, i] + own[i + 1, i + 1] - 2 * own[i, i + 1]) / (2 * (TP_FIRST - ST_FIRST - 1))
        for i in _OUTSIDE:
            usual += own[i, i] / _OUTSIDE.size
        white = max(white, 1e-6 * own[ST_FIRST, ST_FIRST]) if own[ST_FIRST, ST_FIRST] > 0 else 1.0
        wander = _WANDER * max(usual, white)
        # With few beats the covariance is mostly chance.
        shrinkage, st_width = _RIDGE + BINS / count, edges[c, ST_FIRST + 1] - edges[c, ST_FIRST]
        for i in range(BINS):
            for j in range(BINS):
                apart = (edges[c, i] + edges[c, i + 1] - edges[c, j] - edges[c, j + 1]) / 2
                result[i, j] = own[i, j] + wander * (1 + math.cos(np.pi * apart))
            width = (edges[c, i + 1] - edges[c, i]) / st_width
            result[i, i] += shrinkage * white / (width if width > 0 else 1e-6)
            if QRS_FIRST <= i < TP_FIRST:
                result[i, i] += (shrinkage if i < ST_FIRST else _RIDGE) * own[i, i]


@inlined
def _outside_roughness(values: np.ndarray) -> float:
    total = 0.0
    for k in range(_OUTSIDE.size - 1):
        if _OUTSIDE[k + 1] == _OUTSIDE[k] + 1:
            total += (values[_OUTSIDE[k + 1]] - values[_OUTSIDE[k]]) ** 2
    return float(total)


@kernel(
    "void(f8[:, ::1], b1[::1], f8[:, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1],"
    " f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1])",
    reorder_sums=True,
)
def _read(
    differences: np.ndarray,
    known: np.ndarray,
    edges: np.ndarray,
    filters: np.ndarray,
    inverses: np.ndarray,
    covariances: np.ndarray,
    means: np.ndarray,
    states: np.ndarray,
    filtered: np.ndarray,
    plain: np.ndarray,
    weights: np.ndarray,
    outside_noise: np.ndarray,
    interference: np.ndarray,
) -> None:
    """Apply the filters, and then learn from the same difference."""
    novel = np.empty(BINS)
    for c in range(len(differences)):
        values, state, mean, earlier = differences[c], states[c], means[c, _MEAN], means[c, _EARLIER_MEAN]
        interference[c] = max(0.0, state[_OUTSIDE_POWER])
        if not known[c]:
            continue
        for k in range(WINDOWS):
            for i in range(BINS):
                filtered[c, k] += filters[c, k, i] * values[i]
                plain[c, k] += HANN_WINDOWS[k, i] * values[i]
        # Steady alternation is in the mean, so it is not learnt as noise.
        for i in range(BINS):
            novel[i] = values[i] - mean[i]
        surprise = 0.0
        for i in range(BINS):
            for j in range(BINS):
                surprise += novel[i] * inverses[c, i, j] * novel[j]
        count = state[_COUNT] = state[_COUNT] + 1
        if count <= _RECENT_BEATS + 1:
            state[_USUAL_SURPRISE] = BINS
            surprise = 0.0
        else:
            state[_USUAL_SURPRISE] *= 1 + _SURPRISE_STEP * (1 if surprise > state[_USUAL_SURPRISE] else -1)
            state[_USUAL_SURPRISE] = max(state[_USUAL_SURPRISE], 1.0)
        weight = weights[c] = 1 / max(1.0, surprise / (_USUAL_SPREAD * state[_USUAL_SURPRISE]))
        outside_noise[c] = _outside_roughness(values)

        # The earlier mean shares no beat with this difference, so noise adds nothing to their product.
        product = 0.0
        if 1 + edges[c, QRS_FIRST] - edges[c, TP_FIRST] > _CROWDED:
            for i in _OUTSIDE:
                product += weight * values[i] * earlier[i] / _OUTSIDE.size
        state[_OUTSIDE_POWER] += (product - state[_OUTSIDE_POWER]) / min(count, _COVARIANCE_BEATS)
        rate = 1 / min(count - 1, _COVARIANCE_BEATS) if count > 1 else 0.0
        for i in range(BINS):
            for j in range(BINS):
                covariances[c, i, j] += rate * (weight * novel[i] * novel[j] - covariances[c, i, j])
            earlier[i] = mean[i] if count > _RECENT_BEATS else 0.0
            mean[i] += weight * novel[i] / min(count, _RECENT_BEATS)


def unfiltered(difference: Difference) -> Readings:
    """For beats without a QRS. An action potential's diastole alternates too, so it is no reference."""
    readings = Readings.blank(len(difference.known))
    readings.filtered[:-1] = readings.plain[:-1] = (difference.values[:, None] * HANN_WINDOWS).sum(axis=2)
    readings.weight[:-1] = difference.known
    return readings


class ConfounderFilter:
    """Reads five windows of each lead's ST-T segment through minimum-variance filters over the whole cycle.

    Breathing, wander and motion change the P wave, the QRS and the TP segment too, and alternans does not.
    Each filter passes its window's shape, and as little as it can of how the last 128 beats varied. A beat is
    read by filters that were designed before it came, so they cannot be fitted to its noise.
    """

    def __init__(self, channels: int) -> None:
        self._covariances = np.zeros((channels, BINS, BINS))
        self._means, self._states = np.zeros((channels, 2, BINS)), np.zeros((channels, 3))
        self._filters, self._inverses = np.zeros((channels, WINDOWS, BINS)), np.zeros((channels, BINS, BINS))
        self._read = 0

    def read(self, difference: Difference) -> Readings:
        if self._read % (_FIRST_REDESIGN_EVERY if self._read < _FIRST_BEATS else _REDESIGN_EVERY) == 0:
            self._design(difference.edges)
        self._read += 1
        readings = Readings.blank(len(difference.known))
        learned = self._filters, self._inverses, self._covariances, self._means, self._states
        _read(*difference, *learned, *readings)
        return readings

    def _design(self, edges: np.ndarray) -> None:
        _regularise(self._covariances, self._states, edges, self._inverses)
        self._inverses = np.ascontiguousarray(np.linalg.inv(self._inverses))
        filters = HANN_WINDOWS @ self._inverses
        gains = (filters * HANN_WINDOWS).sum(axis=2) / np.square(HANN_WINDOWS).sum(axis=1)
        self._filters = np.ascontiguousarray(filters / gains[:, :, None])
        self._filters[self._states[:, _COUNT] < _FIRST_REDESIGN_EVERY] = HANN_WINDOWS
