"""Each beat's difference from the one before, in bins over the whole cycle."""

import math
from typing import NamedTuple

import numpy as np

from ..beats.beat import Beat, WindowedBeat, time_scale
from ..kernels import inlined, kernel

_COUNTS = (4, 3, 12, 3)
"""Bins before the QRS, in it, in the ST-T segment, and after the T wave."""
QRS_FIRST, ST_FIRST, TP_FIRST, BINS = (sum(_COUNTS[: n + 1]) for n in range(len(_COUNTS)))
# Shares of the cycle. Later than 0.65 comes the next P wave, which moves with the next interval.
_EARLIEST, _USUAL_LAST, _LATEST_T_END, _LEAST_TP, _LATEST = 0.3, 0.65, 0.8, 0.06, 0.83
_LONGEST_SIDE_S, _LEAST_PR_S, _LEAST_ST_T_S = 0.3, 0.04, 0.1
"""In a human heart."""


class Difference(NamedTuple):
    values: np.ndarray
    """(channels, BINS): half the difference, signed so that steady alternation is a constant."""
    known: np.ndarray
    """bool per channel: both beats were normal, and sound in it."""
    edges: np.ndarray
    """(channels, BINS + 1), in cycles from the fiducial. A bin of no width holds 0."""


@inlined
def _spread(edges: np.ndarray, first: int, last: int, start: float, stop: float) -> None:
    for k in range(first, last + 1):
        edges[k] = start + (stop - start) * (k - first) / (last - first)


@kernel("void(i8[:, ::1], f8[:, ::1], b1, i8, i8, f8, f8, f8[:, ::1])")
def _lay_out(
    windows: np.ndarray,
    qrs: np.ndarray,
    has_qrs: bool,
    fiducial: int,
    length: int,
    cycle: float,
    second: float,
    edges: np.ndarray,
) -> None:
    """In samples from the fiducial. Without a QRS, only the window has bins."""
    for c in range(len(windows)):
        start = onset = junction = windows[c, 0] - fiducial - 0.5
        stop = t_end = windows[c, 1] - fiducial - 0.5
        if has_qrs:
            onset, junction, side = qrs[c, 0], qrs[c, 1], _LONGEST_SIDE_S * second
            t_end = max(junction + _LEAST_ST_T_S * second, min(t_end, _LATEST_T_END * cycle))
            stop = min(
                max(min(_USUAL_LAST * cycle, t_end + side), t_end + _LEAST_TP * cycle), _LATEST * cycle
            )
            stop = max(stop, t_end)
            start = min(max(stop - cycle, -side, -_EARLIEST * cycle), onset - _LEAST_PR_S * second)
        _spread(edges[c], 0, QRS_FIRST, start, onset)
        _spread(edges[c], QRS_FIRST, ST_FIRST, onset, junction)
        _spread(edges[c], ST_FIRST, TP_FIRST, junction, t_end)
        _spread(edges[c], TP_FIRST, BINS, t_end, stop)
        for k in range(BINS + 1):
            edges[c, k] = min(max(edges[c, k], -fiducial - 0.5), length - fiducial - 0.5)


@kernel("void(f4[:, ::1], f4[:, ::1], f8[:, ::1], i8, f8, f8[:, ::1])")
def _bin(
    beat: np.ndarray, before: np.ndarray, edges: np.ndarray, fiducial: int, gain: float, out: np.ndarray
) -> None:
    """A sample counts by how much of it lies in the bin, so a slow feed loses nothing."""
    for c in range(len(beat)):
        for k in range(BINS):
            start, stop, total = edges[c, k] + fiducial + 0.5, edges[c, k + 1] + fiducial + 0.5, 0.0
            for i in range(int(start), min(math.ceil(stop), beat.shape[1])):
                total += (beat[c, i] - before[c, i]) * (min(stop, i + 1) - max(start, i))
            out[c, k] = gain * total / (stop - start) if stop > start else 0.0


class BeatDifferences:
    """Both beats of a pair are read between the same bounds, so bounds that move cannot alternate."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._before: tuple[Beat, np.ndarray] | None = None

    def add(self, windowed: WindowedBeat, sound: np.ndarray) -> Difference | None:
        """None unless this beat and the one in the slot before are normal, and were cut alike."""
        beat, timing = windowed.beat, windowed.beat.timing
        if not timing.normal:
            return None
        previous, self._before = self._before, (beat, sound)
        if previous is None:
            return None
        before, was_sound = previous
        alike = (before.samples.shape, before.fiducial) == (beat.samples.shape, beat.fiducial)
        if not alike or before.timing.slot != timing.slot - 1:
            return None
        channels, length = beat.samples.shape
        cycle = timing.cycle_s * self._rate_hz if timing.cycle_s > 0 else float(length)
        edges, values = np.empty((channels, BINS + 1)), np.empty((channels, BINS))
        qrs = (values, False) if windowed.qrs is None else (windowed.qrs, True)
        second = time_scale(timing.cycle_s) * self._rate_hz
        _lay_out(windowed.windows, *qrs, beat.fiducial, length, cycle, second, edges)
        _bin(beat.samples, before.samples, edges, beat.fiducial, 0.5 - timing.slot % 2, values)
        return Difference(values, sound & was_sound, edges / cycle)
