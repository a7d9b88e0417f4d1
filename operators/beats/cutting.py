"""Cutting marked beats out of the traces."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..kernels import kernel
from ..settings import BeatSettings
from ..signals.traces import TraceFormat
from .beat import Beat
from .marking import Mark, Progress

_BEFORE_CYCLES, _MAX_BEFORE_S = 0.35, 0.3
_MAX_AFTER_S = {"ecg": 1.2, "egm": 1.2, "ap": 2.0}
_NEW_LAYOUT_RATIO = 1.2
_WAIT_CYCLES, _MAX_WAIT_S = 2.5, 4.0
_MIN_COMPLETE = 0.8


@kernel("void(f4[:, ::1], f8, f4[::1], f4[::1], b1[::1], f8[::1], f8, b1[::1], f4[::1])")
def _subtract_baseline(
    samples: np.ndarray,
    level_column: float,
    level: np.ndarray,
    next_level: np.ndarray,
    sloped: np.ndarray,
    intervals: np.ndarray,
    level_shift: float,
    usable: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """The next level lies `intervals + level_shift` on. A channel with a gap is zeroed, and not `usable`."""
    for c in range(len(samples)):
        span = max(1.0, intervals[c] + level_shift)
        slope = np.float32((next_level[c] - level[c]) / span if sloped[c] else 0.0)
        row, here, missing = samples[c], level[c], 0
        for i in range(row.size):
            row[i] = row[i] - here - slope * (np.float32(np.int32(i)) - np.float32(level_column))
            missing += not abs(row[i]) < np.inf
        slopes[c] = np.nan if missing else slope
        if missing:
            usable[c] = False
            for i in range(row.size):
                row[i] = 0


class BeatCutter:
    """Cuts a cycle around each beat once the next is known, and subtracts its baseline.

    The baseline is the straight line from this beat's isoelectric level to the next beat's, which removes
    most wander. Sayadi et al. (2013) subtract the first level alone; `baseline = "isoelectric"` does that.
    """

    consumes = (Mark, Progress)

    def __init__(self, form: TraceFormat, settings: BeatSettings) -> None:
        self._form, self._linear = form, settings.baseline == "linear"
        self._marks: deque[Mark] = deque()
        self._layout_cycle_s = math.nan
        self._known_at = 0
        self._no_channel = np.zeros(len(form.channels), bool)

    def process(self, message: Mark | Progress) -> Iterator[Beat]:
        if isinstance(message, Mark):
            self._marks.append(message)
            return
        while self._marks:
            mark = self._marks[0]
            following, ready_at = self._successor(mark)
            cycle_s = (
                (following or mark).timing.cycle_s if math.isnan(mark.timing.cycle_s) else mark.timing.cycle_s
            )
            layout_cycle_s = self._layout_cycle_s
            if not 1 / _NEW_LAYOUT_RATIO < cycle_s / layout_cycle_s < _NEW_LAYOUT_RATIO:
                layout_cycle_s = cycle_s
            before, after = self._extent(layout_cycle_s)
            start = math.ceil(max(mark.alignment.positions.tolist()))
            ready_at = max(ready_at, self._known_at, start + after + 2)
            if ready_at > message.now and not message.final:
                return
            self._marks.popleft()
            self._known_at = min(ready_at, message.now)
            if cycle_s > 0 and message.now - start >= _MIN_COMPLETE * after:
                self._layout_cycle_s = layout_cycle_s
                yield self._cut(message, mark, following, cycle_s, before, after)

    def finish(self) -> tuple[()]:
        return ()

    def _successor(self, mark: Mark) -> tuple[Mark | None, int]:
        """The next beat, if it comes soon enough to wait for, and the sample at which that is settled."""
        wait_s = _WAIT_CYCLES * mark.timing.cycle_s
        limit = mark.known_at + round((wait_s if wait_s < _MAX_WAIT_S else _MAX_WAIT_S) * self._form.rate_hz)
        if len(self._marks) > 1 and self._marks[1].known_at <= limit:
            return self._marks[1], self._marks[1].known_at
        return None, limit

    def _extent(self, cycle_s: float) -> tuple[int, int]:
        if not cycle_s > 0:
            return 0, 0
        before_s = min(_BEFORE_CYCLES * cycle_s, _MAX_BEFORE_S)
        after_s = min(cycle_s, _MAX_AFTER_S[self._form.signal])
        return round(before_s * self._form.rate_hz), max(2, round(after_s * self._form.rate_hz))

    def _cut(
        self, progress: Progress, mark: Mark, following: Mark | None, cycle_s: float, before: int, after: int
    ) -> Beat:
        here = there = mark.alignment
        next_s, sloped = math.nan, self._no_channel
        if following is not None:
            next_s = following.timing.time_s - mark.timing.time_s
            if self._linear and following.timing.normal:
                there, sloped = following.alignment, following.alignment.usable
        samples = progress.signal.read_around(here.positions, -before, before + after)
        usable, intervals = here.usable.copy(), there.positions - here.positions
        level_column, level_shift = float(before + here.level_at), float(there.level_at - here.level_at)
        slopes = np.empty_like(here.level)
        _subtract_baseline(
            samples, level_column, here.level, there.level, sloped, intervals, level_shift, usable, slopes
        )
        known_s = progress.origin_s + self._known_at / self._form.rate_hz
        timing = mark.timing if mark.timing.cycle_s > 0 else replace(mark.timing, cycle_s=cycle_s)
        return Beat(timing, known_s, next_s, samples, before, usable, here.level, slopes)
