"""Adding up the leads, so that alternans too faint for any one of them still shows."""

import math

import numpy as np

from ..kernels import kernel
from .confounders import WINDOWS, Readings

_MEAN_BEATS, _NOISE_BEATS, _FIRST_BEATS = 32, 64, 4
_MEAN, _NOISE, _GAIN, _NEXT_GAIN = range(4)


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8[::1], f8[:, :, ::1], f8[::1], i8[::1])")
def _combine(
    filtered: np.ndarray,
    plain: np.ndarray,
    weights: np.ndarray,
    outside_noise: np.ndarray,
    interference: np.ndarray,
    states: np.ndarray,
    counts: np.ndarray,
    leaders: np.ndarray,
) -> None:
    """Fill the last row of each reading from the others, and then learn from those."""
    last = counts.size
    for k in range(WINDOWS):
        mean, noise, gain, next_gain = (
            states[k, _MEAN],
            states[k, _NOISE],
            states[k, _GAIN],
            states[k, _NEXT_GAIN],
        )
        total = agreement = most = 0.0
        for c in range(last):
            total += abs(gain[c]) * (weights[c] > 0)
        for c in range(last):
            if weights[c] > 0 and total > 0:
                share = gain[c] / total
                filtered[last, k] += share * filtered[c, k]
                plain[last, k] += share * plain[c, k]
                weights[last] += abs(share) * weights[c] / WINDOWS
                outside_noise[last] += abs(share) * outside_noise[c] / WINDOWS
                interference[last] += abs(share) * math.sqrt(interference[c]) / WINDOWS
                if abs(share * mean[c]) > most:
                    most, leaders[k] = abs(share * mean[c]), c
        for c in range(last):
            gain[c] = next_gain[c]
            if weights[c] > 0:
                novel, count = filtered[c, k] - mean[c], counts[c] + 1
                mean[c] += weights[c] * novel / min(count, _MEAN_BEATS)
                noise[c] += (weights[c] * novel * novel - noise[c]) / min(count, _NOISE_BEATS)
                next_gain[c] = mean[c] / noise[c] if count >= _FIRST_BEATS and noise[c] > 0 else 0.0
            agreement += gain[c] * next_gain[c] * noise[c]
        # If the gains followed the sign of what they add up, any slow swing would look steady.
        for c in range(last):
            next_gain[c] *= -1.0 if agreement < 0 else 1.0
    interference[last] **= 2
    for c in range(last):
        counts[c] += weights[c] > 0


class LeadCombination:
    """Weighs each lead by its recent alternation over its noise, as a matched filter does.

    The weights rest on differences that share no beat with the one they are applied to, so noise that they
    happen to fit does not add up.
    """

    def __init__(self, channels: int) -> None:
        self._states, self._counts = np.zeros((WINDOWS, 4, channels)), np.zeros(channels)
        self.leaders = np.zeros(WINDOWS, np.int64)
        """For each window, the lead that adds most."""

    def add_sum(self, readings: Readings) -> None:
        _combine(*readings, self._states, self._counts, self.leaders)
