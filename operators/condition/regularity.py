"""Whether the intervals between beats are as unpredictable as in atrial fibrillation."""

import math
from collections import deque

import numpy as np

_INTERVALS, _CHECK_EVERY = 64, 8
_CHECKS_TO_CHANGE = 3
_UNPREDICTABLE, _PREDICTABLE = 0.036, 0.022
_ABRUPT = 0.85
_LAGS = (1, 2, 3, 4)


class Regularity:
    """Ectopy, bigeminy and alternation repeat their runs of three intervals, and fibrillation does not.

    Sinus arrhythmia may not either, but it changes least from one beat to the next.
    """

    def __init__(self) -> None:
        self.irregular = False
        self._logs: deque[float] = deque(maxlen=_INTERVALS)
        self._unchecked = self._dissents = 0

    def add(self, interval_s: float) -> None:
        if not interval_s > 0:
            return
        self._logs.append(math.log(interval_s))
        self._unchecked += 1
        if len(self._logs) < _INTERVALS or self._unchecked < _CHECK_EVERY:
            return
        self._unchecked = 0
        self._dissents = self._dissents + 1 if self._dissent(np.array(self._logs)) else 0
        if self._dissents == _CHECKS_TO_CHANGE:
            self.irregular, self._dissents = not self.irregular, 0

    def _dissent(self, logs: np.ndarray) -> bool:
        apart = np.abs(logs[:, None] - logs)
        runs_apart = np.maximum(np.maximum(apart[:-2, :-2], apart[1:-1, 1:-1]), apart[2:, 2:])
        np.fill_diagonal(runs_apart, np.inf)
        novelty = np.sort(runs_apart.min(axis=1))[len(runs_apart) // 4]
        if self.irregular or novelty < _UNPREDICTABLE:
            return self.irregular and novelty < _PREDICTABLE
        changes = [apart.diagonal(lag).mean() for lag in _LAGS]
        return changes[0] >= _ABRUPT * max(changes)
