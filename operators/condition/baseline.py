"""What is usual for this heart."""

import math
from collections import deque
from statistics import median

import numpy as np

from .waveform import Waveforms

HUMAN_CYCLE_S = 0.5
"""Times and frequencies are given for a human, and scaled for a heart whose cycle is shorter than this."""
_MEMORY_S, _MIN_MEMORY_S = 15, 5
_MAX_STEP = 1.02


class Baseline:
    """The cycle, and each lead's complexes, of the last ordinary rhythm. NaN until they are known.

    It learns once a second, slowly enough to keep the rhythm from before a sudden change, and fast enough
    to follow a pacing ramp.
    """

    def __init__(self, leads: int) -> None:
        self.cycle_s = math.nan
        self.size, self.mean_hz = np.full(leads, np.nan), np.full(leads, np.nan)
        self._cycles_s: deque[float] = deque(maxlen=_MEMORY_S)

    @property
    def scale(self) -> float:
        return min(1.0, self.cycle_s / HUMAN_CYCLE_S) if self.cycle_s > 0 else 1.0

    def learn_cycle(self, cycle_s: float) -> None:
        if cycle_s > 0:
            self._cycles_s.append(cycle_s)
            self.cycle_s = median(list(self._cycles_s)[-max(_MIN_MEMORY_S, round(_MEMORY_S * self.scale)) :])

    def learn_leads(self, leads: Waveforms, clear: np.ndarray) -> None:
        # The first windows are short, and may hold no whole beat.
        step = _MAX_STEP if len(self._cycles_s) >= _MIN_MEMORY_S else math.inf
        for usual, now in ((self.size, leads.size), (self.mean_hz, leads.mean_hz)):
            np.copyto(usual, np.fmin(np.fmax(now, usual / step), usual * step), where=clear)

    def forget_cycle(self) -> None:
        self.cycle_s = math.nan
        self._cycles_s.clear()
