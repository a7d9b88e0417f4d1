"""QRS onset and end, from the wavelet transform at the fine scale."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels import inlined, kernel
from .wavelet import transform, whole

# Times for a human heart.
QRS_WIDTH_S = 0.008
"""The wavelet's width: the paper's scale 2^2 at 250 Hz."""
ECG_QRS_REACH_S = 0.06
"""The steepest slope lies this near the fiducial."""
EGM_QRS_REACH_S = 0.1
"""Tissue under an electrode may be the first or the last to activate."""
QRS_EXTENT_S = 0.2
"""Paced and blocked complexes reach this far from the fiducial."""
QRS_GAP_S = 0.024
"""A notch or a blunt apex is flat for this long. To bridge more, the slope beyond must be steeper."""

EDGE_SHARE = 0.04
"""The QRS lasts while its slope exceeds this share of its steepest. Q and late S waves are shallow."""
BACKGROUND_MARGIN = 1.5
"""Its slope must also exceed this multiple of the mean slope after it, or noise would prolong it."""
HIGHEST_SHARE = 0.3
"""However noisy the lead, slopes this steep belong to the QRS."""
LEAST_CONTRAST = 4.0
"""Steepest slope over the mean slope of the noise. Noise alone seldom reaches it."""
LEAST_WAVE_CONTRAST = 2.0
"""The same over the mean slope of all that follows, the T wave included. A sine wave reaches 1.6."""
APEX_SHARE = 0.5
"""A QRS that seems to end this far up its own height has only paused at a broad apex, as paced ones do."""


class Complexes(NamedTuple):
    """What the T search needs to know of each lead's QRS."""

    firsts: np.ndarray
    """The first column after it; without a QRS, the last column searched."""
    levels: np.ndarray
    """The sample in that column, times the gain."""
    gains: np.ndarray
    """The factor that makes its steepest slope 1; without a QRS, 0."""
    noise: np.ndarray
    """The noise of the slope, after that gain."""


def find_qrs(
    samples: np.ndarray, fiducial: int, stop: int, unit: float, on_surface: bool, bounds: np.ndarray
) -> Complexes:
    """Fill columns 0 and 1 of `bounds`, from the samples before `stop`.

    `unit` is the number of columns that stand for a second of the times above.
    """
    channels = len(samples)
    reach = whole((ECG_QRS_REACH_S if on_surface else EGM_QRS_REACH_S) * unit)
    extent = whole(QRS_EXTENT_S * unit)
    origin = max(0, fiducial - extent)
    width = whole(QRS_WIDTH_S * unit)
    slopes = transform(samples, width, range(origin, stop), np.zeros(channels, np.int64), np.ones(channels))
    found = Complexes(
        np.empty(channels, np.int64), np.zeros(channels), np.zeros(channels), np.zeros(channels)
    )
    first = max(0, fiducial - reach) - origin
    last = min(stop - 1, fiducial + reach) - origin
    latest = min(stop - 1, fiducial + extent) - origin
    _bound(samples, slopes, origin, first, last, latest, whole(QRS_GAP_S * unit), bounds, *found)
    if origin == 0:
        bounds[bounds == 0.0] = np.nan  # the QRS began before the samples
    return found


@inlined
def _edge(slope: np.ndarray, steepest: int, stop: int, level: float, gap: int) -> float:
    """Where the slope sinks to `level` and stays there for longer than `gap`, on the way to `stop`.

    The end, unlike the onset, has no P wave to fear, so a steep slope may continue it after a longer pause.
    """
    step = 1 if stop > steepest else -1
    edge = steepest
    i = steepest
    while i != stop and edge - i <= gap:
        gaps = max(1.0, (i - edge) / gap)
        i += step
        if abs(slope[i]) > level * gaps * math.sqrt(gaps):
            edge = i
    if edge == stop:
        return float(stop)
    inside, outside = abs(slope[edge]), abs(slope[edge + step])
    return edge + step * (inside - level) / (inside - outside)


@inlined
def _past_apex(trace: np.ndarray, slope: np.ndarray, onset: int, end: int, latest: int, level: float) -> int:
    """A column of the limb that leads back to the baseline, if the QRS has stopped short of one; else -1."""
    height = 0.0
    for i in range(onset, end + 1):
        height = max(height, abs(trace[i]))
    if abs(trace[end]) > APEX_SHARE * height:
        for i in range(end, latest):
            if trace[i] / trace[end] < APEX_SHARE and abs(slope[i]) > level:
                return i
    return -1


@kernel(
    "void(float32[:, ::1], float64[:, ::1], int64, int64, int64, int64, int64, float64[:, ::1],"
    " int64[::1], float64[::1], float64[::1], float64[::1])"
)
def _bound(
    samples: np.ndarray,
    slopes: np.ndarray,
    origin: int,
    first: int,
    last: int,
    latest: int,
    gap: int,
    bounds: np.ndarray,
    firsts: np.ndarray,
    levels: np.ndarray,
    gains: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Bound the QRS that is steepest between `first` and `last` and over by `latest`.

    These count from column `origin` of the samples, where `slopes` begins.
    """
    count = slopes.shape[1]
    after = range(last + gap, count, 1 + gap // 4)  # closer columns would repeat each other
    share = 1.0 / len(after)
    for lead in range(len(slopes)):
        slope = slopes[lead]
        steepest, top = first, 0.0
        for i in range(first, last + 1):
            if abs(slope[i]) > top:
                steepest, top = i, abs(slope[i])
        background = roughness = 0.0
        for i in after:
            background += share * abs(slope[i])
            roughness += share * abs(slope[i] - slope[i - gap])
        firsts[lead] = origin + count - 1
        noise_slope = min(background, roughness / math.sqrt(2.0))  # a large T wave is steep, but smooth
        if top > LEAST_CONTRAST * noise_slope and top > LEAST_WAVE_CONTRAST * background:
            level = max(EDGE_SHARE * top, min(BACKGROUND_MARGIN * background, HIGHEST_SHARE * top))
            onset, end = _edge(slope, steepest, 0, level, gap), _edge(slope, steepest, latest, level, gap)
            limb = _past_apex(samples[lead, origin:], slope, int(onset), math.ceil(end), latest, level)
            if limb >= 0:
                end = _edge(slope, limb, latest, level, gap)
            bounds[lead, 0], bounds[lead, 1] = origin + onset, origin + end
            firsts[lead] = math.ceil(bounds[lead, 1])
            levels[lead] = samples[lead, firsts[lead]] / top
            gains[lead] = 1.0 / top
            noise[lead] = roughness / top
