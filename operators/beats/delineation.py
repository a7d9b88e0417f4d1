"""Wave boundaries of each beat, lead by lead."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ..kernels import kernel
from .wavelet import transform, whole
from .wavelet_guide import follow_guide
from .wavelet_prior import weigh
from .wavelet_qrs import Complexes, find_qrs
from .wavelet_t import find_t

MORPHOLOGIES = ("positive", "negative", "positive-negative", "negative-positive", "ascending", "descending")

SMALL_HEART_CYCLE_S = 0.5
"""Below this cycle length every wave is taken to shrink in proportion, as it does from dog to mouse."""
NEXT_QRS_S = 0.08
"""The T search stops this long before the next R wave, in a human heart."""

# Times in the T wave, for a cycle of 1 s. They follow the square root of the cycle length, as QT does.
T_WIDTH_S = 0.042
"""The wavelet's width: between the paper's scales 2^4 and 2^5."""
ST_RAMP_S = 0.22
"""Slopes gain weight over this time after the QRS, whose tail is often steeper than the T wave."""
LIMB_REACH_S = 0.16
"""Neighbouring limbs of one T wave are steepest within this time of each other."""
MOST_SHIFT_S = 0.08
"""A T wave further than this from its guide is searched for afresh."""
LONGEST_T_S = 0.8
"""Leaves room for a severely prolonged QT."""

POINTS_PER_WIDTH = 8
"""The coarse scale is smooth, so it is searched on a grid no finer than this needs."""
LEAD_IN_WIDTHS = 3
"""The grid begins this far before the fiducial, ahead of the earliest QRS end and the wavelet's tail."""
LEADS_EXPONENT = 0.25
"""Slopes lose weight once all leads have gone quiet, but gently: a lead may see what the others miss."""
NEW_SHAPE_MARGIN = 3.0
"""A T wave unlike its guide and this much steeper than the noise starts a new guide: a blend fits neither."""
GUIDE_BEATS = 8.0
"""The guide's memory: it cuts noise to about a quarter, and follows a new shape within seconds."""


class Waves(NamedTuple):
    """What was found in one beat."""

    bounds: np.ndarray
    """(channels, 5): QRS onset, QRS end, T onset, T peak, T end, in seconds from the fiducial, or NaN."""
    morphology: np.ndarray
    """(channels,): index into MORPHOLOGIES, or -1 where no T wave was found."""


@kernel("void(f8[:, ::1], f8[:, ::1])")
def _blend(guides: np.ndarray, slopes: np.ndarray) -> None:
    for lead in range(len(slopes)):
        for i in range(slopes.shape[1]):
            guides[lead, i] += (slopes[lead, i] - guides[lead, i]) / GUIDE_BEATS


@kernel("void(f8[:, ::1], i8, i8, f8, i8, f8)")
def _to_seconds(
    bounds: np.ndarray, grid_start: int, grid_step: int, cut_off: float, fiducial: int, rate_hz: float
) -> None:
    """QRS bounds come in columns and T bounds in points of the grid. None counts from column `cut_off` on."""
    for lead in range(len(bounds)):
        for k in range(bounds.shape[1]):
            column = bounds[lead, k] * grid_step + grid_start if k >= 2 else bounds[lead, k]
            bounds[lead, k] = (column + (0.5 - fiducial)) / rate_hz if column < cut_off else np.nan


class WaveDelineator:
    """Finds the QRS and the T wave of each beat and lead with the quadratic-spline wavelet transform.

    Follows Martínez et al. (2004), except that:

    - Two wavelet widths follow the sampling rate and the cycle length, in place of dyadic scales at 250 Hz.
    - The QRS ends where the fine scale stays below a share of its steepest slope and above the noise, but
      not at a broad apex. Q, R and S are not told apart, and P waves are not sought.
    - The QRS and the next beat are blanked before the coarse scale is taken, so neither leaks into an early
      or a late T wave.
    - Slopes are weighed by how likely a T wave is at their time and, on the body surface, by whether any
      lead is still active, in place of a hard search window.
    - Whether a further slope belongs to the T wave depends on how far from the baseline the last one stops.
      A wave that would end near its top is followed to its return, however late.
    - The threshold of the T end starts lower and rises with time. Ascending and descending waves, and those
      that overshoot the baseline, end up to 56 ms after their last slope, at a cycle of 1 s.
    - A normal beat takes its morphology from a running average of normal beats, whose bounds are then moved
      to the beat's own wave. Ectopic beats, and those unlike the average, are delineated alone; a clear
      new shape restarts the average.
    """

    def __init__(self, rate_hz: float, channels: int, signal: Literal["ecg", "egm"] = "ecg") -> None:
        self._rate_hz = float(rate_hz)
        self._channels = channels
        self._on_surface = signal == "ecg"
        self._layout = (0, 0)
        self._grid = range(0)
        self._grid_columns = np.zeros(0, np.int64)
        self._grid_s = np.zeros(0)
        self._guides = np.zeros((channels, 0))

    def delineate(
        self, samples: np.ndarray, fiducial: int, cycle_s: float, next_s: float, normal: bool
    ) -> Waves:
        """Delineate the next beat: float32 (channels, n), baseline removed, R wave near column `fiducial`.

        `cycle_s` is the typical cycle length, and `next_s` the time to the next R wave or NaN.
        """
        channels, count = samples.shape
        if channels != self._channels:
            raise ValueError(f"the beat has {channels} channels, not {self._channels}")
        bounds = np.full((channels, 5), np.nan)
        if not (0 <= fiducial < count and 0.0 < cycle_s < math.inf):
            return Waves(bounds, np.full(channels, -1, np.int8))
        cycle_s, next_s = float(cycle_s), float(next_s if 0.0 < next_s < math.inf else cycle_s)
        fiducial = int(fiducial)

        # Columns per second of the constants, for this heart.
        size = min(1.0, cycle_s / SMALL_HEART_CYCLE_S)
        qrs_unit = self._rate_hz * size
        t_unit = self._rate_hz * math.sqrt(cycle_s * size)
        width = whole(T_WIDTH_S * t_unit)
        if (fiducial, count) != self._layout:
            self._lay_out(fiducial, count, width)
        room_s = min(next_s - NEXT_QRS_S * size, LONGEST_T_S * math.sqrt(cycle_s))
        stop = min(count, fiducial + whole(room_s * self._rate_hz) + 1)

        qrs = find_qrs(samples, fiducial, stop, qrs_unit, self._on_surface, bounds)
        grid = range(self._grid.start, stop, self._grid.step)
        slopes = transform(samples, width, grid, qrs.firsts, qrs.gains)
        slopes[:, 0] += qrs.levels / grid.step
        morphology = self._find_t(slopes, qrs, cycle_s, next_s, t_unit / grid.step, normal, bounds)

        # A wave that reaches the last sample goes on after it.
        cut_off = float(count - grid.step) if stop == count else math.inf
        _to_seconds(bounds, grid.start, grid.step, cut_off, fiducial, self._rate_hz)
        return Waves(bounds, morphology)

    def _lay_out(self, fiducial: int, count: int, width: int) -> None:
        """Choose the columns on which T waves are sought, and forget the guides."""
        self._layout = (fiducial, count)
        self._grid = range(fiducial - LEAD_IN_WIDTHS * width, count, max(1, width // POINTS_PER_WIDTH))
        self._grid_columns = np.array(self._grid)
        self._grid_s = (self._grid_columns - fiducial) / self._rate_hz
        self._guides = np.zeros((self._channels, len(self._grid)))

    def _find_t(
        self,
        slopes: np.ndarray,
        qrs: Complexes,
        cycle_s: float,
        next_s: float,
        unit: float,
        normal: bool,
        bounds: np.ndarray,
    ) -> np.ndarray:
        """Fill in the T bounds, in points of the grid, and return the morphologies."""
        starts = self._grid_columns.searchsorted(qrs.firsts)
        ramp, reach = ST_RAMP_S * unit, whole(LIMB_REACH_S * unit)
        morphology = np.full(self._channels, -1, np.int8)
        limbs = np.empty((self._channels, 3), np.int64)
        prior, work = np.empty(slopes.shape[1]), np.empty((2, slopes.shape[1]))
        # Each electrogram sees its own tissue recover, so other leads say nothing about it.
        exponent = LEADS_EXPONENT if self._on_surface else 0.0

        def search(rows: np.ndarray) -> None:
            weigh(rows, self._grid_s, cycle_s, next_s, exponent, prior)
            find_t(rows, starts, prior, ramp, reach, work, bounds, limbs, morphology)

        if normal:
            _blend(self._guides, slopes)
            search(self._guides)
            most_shift = whole(MOST_SHIFT_S * unit)
            follow_guide(
                self._guides, slopes, starts, qrs.noise, most_shift, reach, limbs, bounds, morphology
            )
        if -1 in morphology.tolist():
            unguided = np.flatnonzero(morphology < 0)
            search(slopes)
            if normal:
                self._restart_guides(unguided[morphology[unguided] >= 0], slopes, limbs, qrs.noise)
        return morphology

    def _restart_guides(
        self, leads: np.ndarray, slopes: np.ndarray, limbs: np.ndarray, noise: np.ndarray
    ) -> None:
        """Start anew in those of `leads`, all unlike their guides, where noise is not the cause."""
        for lead in leads.tolist():
            first, final, _ = limbs[lead]
            if max(abs(slopes[lead, first]), abs(slopes[lead, final])) > NEW_SHAPE_MARGIN * noise[lead]:
                self._guides[lead] = 0.0
                self._guides[lead, : slopes.shape[1]] = slopes[lead] / GUIDE_BEATS
