"""Each beat's T wave as a few numbers, and the measures that follow from them."""

import math
from functools import lru_cache

import numpy as np

from ..kernels import kernel
from .history import BeatHistory
from .spectrum import WINDOW_BEATS

PARTS = 3
_WHOLE, _EARLY, _LATE = range(PARTS)
"""The whole window, and its halves, in which a T wave that shifts in time alternates in opposite senses."""


@lru_cache(maxsize=512)
def _tapers(length: int) -> np.ndarray:
    """The weights of the parts, each summing to 1."""
    angles = np.pi * (np.arange(length) + 0.5) / length
    early = np.sin(np.minimum(1.5 * angles, np.pi)) ** 2
    tapers = np.array([np.sin(angles) ** 2, early, early[::-1]])
    return (tapers / tapers.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel(
    "void(f4[:, :, ::1], b1[:, ::1], i8[::1], i8[:, ::1], f4[:, :, ::1], b1[::1], f8[:, :, ::1])",
    reorder_sums=True,
)
def _integrate(
    beats: np.ndarray,
    good: np.ndarray,
    order: np.ndarray,
    windows: np.ndarray,
    tapers: np.ndarray,
    stale: np.ndarray,
    out: np.ndarray,
) -> None:
    for c in range(len(windows)):
        start, length = windows[c, 0], windows[c, 1] - windows[c, 0]
        whole, early, late = tapers[c, _WHOLE], tapers[c, _EARLY], tapers[c, _LATE]
        first_due, stale[c] = 0 if stale[c] else order.size - 1, False
        for k in range(first_due, order.size):
            n = order[k]
            values = beats[n, c, start:]
            in_whole = in_early = in_late = np.float32(0)
            first = values[0]
            for i in range(length):
                value = values[i] - first
                in_whole += whole[i] * value
                in_early += early[i] * value
                in_late += late[i] * value
            hole = 0.0 if good[n, c] else np.nan
            out[c, _WHOLE, n] = hole + first + in_whole
            out[c, _EARLY, n] = hole + first + in_early
            out[c, _LATE, n] = hole + first + in_late


@kernel("void(f8[:, :, ::1], f8[:, ::1])", reorder_sums=True)
def _most_alternating(areas: np.ndarray, out: np.ndarray) -> None:
    for c in range(len(areas)):
        best, best_zigzag = 0, 0.0
        for part in range(PARTS):
            series, zigzag = areas[c, part], 0.0
            for n in range(series.size - 2):
                # Blind to which beats are the large ones, so a phase reset does not cancel it.
                product = (series[n + 1] - series[n + 2]) * (series[n + 1] - series[n])
                zigzag += math.copysign(math.sqrt(abs(product)), product) if product == product else 0.0
            # The halves are noisier, and must win clearly.
            if zigzag > 1.3 * best_zigzag:
                best, best_zigzag = part, zigzag
        for n in range(out.shape[1]):
            out[c, n] = areas[c, best, n]


class WaveAreas:
    """Hann-weighted means of each beat's window, which hum hardly moves."""

    def __init__(self, channels: int) -> None:
        self._means = np.empty((channels, PARTS, WINDOW_BEATS))
        self._windows: list[list[int]] = []
        self._tapers = np.zeros((channels, PARTS, 0), np.float32)
        self._stale = np.ones(channels, bool)
        self._revision = self._length = -1

    def update(self, history: BeatHistory, windows: np.ndarray) -> np.ndarray:
        """Return (channels, PARTS, beats), oldest first, with NaN for holes."""
        order, beats = history.order, history.beats
        if history.revision != self._revision + 1:
            self._stale[:] = True
        if beats.shape[2] != self._length:
            self._windows = [[]] * len(windows)
        self._revision, self._length = history.revision, beats.shape[2]
        if (bounds := windows.tolist()) != self._windows:
            self._move_windows(bounds)
        _integrate(beats, history.good, order, windows, self._tapers, self._stale, self._means)
        return self._means.take(order, axis=2)

    def _move_windows(self, windows: list[list[int]]) -> None:
        for c, (start, stop) in enumerate(windows):
            if windows[c] != self._windows[c]:
                if (lacking := stop - start - self._tapers.shape[2]) > 0:
                    self._tapers = np.pad(self._tapers, ((0, 0), (0, 0), (0, lacking)))
                self._tapers[c, :, : stop - start], self._stale[c] = _tapers(stop - start), True
        self._windows = windows


def alternating_areas(areas: np.ndarray) -> np.ndarray:
    """(channels, beats): of each channel, the part that alternates most."""
    out = np.empty((len(areas), areas.shape[2]))
    _most_alternating(areas, out)
    return out


def phase_index(before: float, area: float) -> int:
    """+1 if a beat's area rose from the one before, -1 if it fell, 0 if that is not known."""
    return (area > before) - (area < before)
