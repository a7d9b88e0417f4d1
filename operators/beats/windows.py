"""Choosing the part of each beat in which alternans is measured, and writing `waves.csv`."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...stream.chain import Start
from ...stream.results import Rows
from ..kernels import kernel
from ..signals.traces import TraceFormat
from .beat import Beat, WindowedBeat, time_scale
from .delineation import MORPHOLOGIES, WaveDelineator, Waves
from .medians import RecentMedian
from .packets import holds_qrs

WAVE_COLUMNS = (
    "beat",
    "channel",
    "qrs_onset_s",
    "qrs_end_s",
    "t_onset_s",
    "t_peak_s",
    "t_end_s",
    "morphology",
)

_BOUNDARY_BEATS = 32
"""Even, so that a T wave whose length alternates gives a steady median."""
_WINDOW_SLACK = 0.04
_T_ONSET_AND_END = slice(2, 5, 2)
_FALLBACK_QRS_S = np.array([-0.05, 0.05])
_FALLBACK_CYCLES = (0.15, 0.55)
_AP_CYCLES = (0.05, 0.8)
_MAX_CYCLE_S = 1.0
_MORPHOLOGY_NAMES = (*MORPHOLOGIES, None)


@kernel("f8(f4[:, ::1], f8[:, ::1], f8, f8, f8, i8, i8, i8[:, ::1], f8[::1])")
def _place(
    medians_s: np.ndarray,
    held_s: np.ndarray,
    default_start_s: float,
    default_end_s: float,
    rate_hz: float,
    fiducial: int,
    length: int,
    windows: np.ndarray,
    ends_s: np.ndarray,
) -> float:
    """Fill `windows` and `ends_s`, and return the latest end. A channel without medians gets the default.

    A window is held still until its bounds have really moved: every move means scoring the past anew.
    """
    latest_s = -math.inf
    for c in range(len(windows)):
        start_s, end_s = medians_s[c, 0], medians_s[c, 1]
        slack_s = _WINDOW_SLACK * (end_s - start_s)
        if not (abs(start_s - held_s[c, 0]) <= slack_s and abs(end_s - held_s[c, 1]) <= slack_s):
            held_s[c, 0], held_s[c, 1] = start_s, end_s
        known = start_s == start_s
        first = round((held_s[c, 0] if known else default_start_s) * rate_hz)
        ends_s[c] = held_s[c, 1] if known else default_end_s
        windows[c, 0] = min(fiducial + max(first, 0), length - 1)
        windows[c, 1] = min(max(fiducial + round(ends_s[c] * rate_hz), windows[c, 0]) + 1, length)
        latest_s = max(latest_s, ends_s[c])
    return latest_s


class RepolarisationWindows:
    """For ECG and electrograms, the median T onset to T end of each lead's last 32 normal beats.

    For action potentials, most of the cycle after the upstroke; for a beat without a QRS, all of it.
    A beat whose window the next beat falls into is not usable.
    """

    consumes = (Start, Beat)

    def __init__(self, form: TraceFormat, *, cut_by_sender: bool) -> None:
        self._form, self._cut_by_sender = form, cut_by_sender
        signal, channels = form.signal, len(form.channels)
        self._delineator = None if signal == "ap" else WaveDelineator(form.rate_hz, channels, signal)
        self._boundaries = RecentMedian(channels, 2, _BOUNDARY_BEATS)
        self._complexes = RecentMedian(channels, 2, _BOUNDARY_BEATS)
        self._held_s, self._ends_s = np.full((channels, 2), np.nan), np.empty(channels)
        self._no_bounds = np.full((channels, 2), np.nan, np.float32), np.full((channels, 2), np.nan)

    def process(self, message: Start | Beat) -> Iterator[object]:
        if isinstance(message, Start):
            if self._delineator:
                yield Rows.declare("waves", WAVE_COLUMNS)
            return
        beat, timing, rate_hz = message, message.timing, self._form.rate_hz
        length = beat.samples.shape[1]
        cycle_s = timing.cycle_s if timing.cycle_s > 0 else length / rate_hz
        bounds_s, waves, qrs = self._no_bounds, None, None
        if self._delineator and (
            not self._cut_by_sender or holds_qrs(self._form, beat.fiducial, length, cycle_s)
        ):
            waves = self._delineator.delineate(
                beat.samples, beat.fiducial, cycle_s, beat.next_s, timing.normal
            )
            yield self._rows(beat, waves)
            if timing.normal:
                found = waves.bounds[:, _T_ONSET_AND_END]
                self._boundaries.add(found, beat.usable & np.isfinite(found[:, 0] + found[:, 1]))
                found = waves.bounds[:, :2]
                self._complexes.add(found, beat.usable & np.isfinite(found[:, 0] + found[:, 1]))
            bounds_s, qrs_s = (self._boundaries.median(), self._held_s), self._complexes.median()
            qrs = np.where(qrs_s == qrs_s, qrs_s, _FALLBACK_QRS_S * time_scale(cycle_s)) * rate_hz
            start_s, end_s = (share * min(cycle_s, _MAX_CYCLE_S) for share in _FALLBACK_CYCLES)
        elif self._cut_by_sender:
            start_s, end_s = 0.0, length / rate_hz
        else:
            start_s, end_s = (share * cycle_s for share in _AP_CYCLES)

        windows = np.empty((len(beat.samples), 2), np.int64)
        latest_s = _place(*bounds_s, start_s, end_s, rate_hz, beat.fiducial, length, windows, self._ends_s)
        if self._delineator and latest_s >= beat.next_s:
            beat = replace(beat, usable=beat.usable & (self._ends_s < beat.next_s))
        yield WindowedBeat(beat, windows, waves.bounds if waves else None, qrs)

    def finish(self) -> tuple[()]:
        return ()

    def _rows(self, beat: Beat, waves: Waves) -> Rows:
        channels = self._form.channels
        bounds = (waves.bounds.T + beat.timing.time_s).tolist()
        shapes = [_MORPHOLOGY_NAMES[code] for code in waves.morphology.tolist()]
        columns = ([beat.timing.number] * len(channels), channels, *bounds, shapes)
        return Rows("waves", dict(zip(WAVE_COLUMNS, columns, strict=True)))
