"""Telling ectopic beats from normal ones by their shape and size."""

import math

import numpy as np

from ..kernels import kernel
from .buffer import SignalBuffer

_BEFORE_S, _AFTER_S = 0.1, 0.08
"""Wider than a normal QRS, because a fused or a wide one differs most at its edges."""
_MODEL_BEATS, _FIRST_BEATS, _RELEARN_AFTER_BEATS = 16, 5, 12
_LEAST_DISTANCE, _USUAL_MARGIN = 0.2, 4.0
_FIRST_DISTANCE, _DISTANCE_STEP = 0.1, 0.03
_LOUDEST_VOTE = 2.0
"""An artefact in one lead cannot outvote a lead in which the beat is as usual."""


@kernel("f8(f4[:, ::1], f8[:, ::1], b1[::1], f8[::1])", reorder_sums=True)
def _strangeness(beat: np.ndarray, model: np.ndarray, voting: np.ndarray, usual: np.ndarray) -> float:
    """Positive if the leads, the steadiest first, put the beat too far from the model. Updates `usual`."""
    total = 0.0
    count = beat.shape[1]
    for c in range(len(beat)):
        offset = squares = model_sum = model_squares = 0.0
        for i in range(count):
            offset, squares = offset + (beat[c, i] - model[c, i]), squares + (beat[c, i] - model[c, i]) ** 2
            model_sum, model_squares = model_sum + model[c, i], model_squares + model[c, i] ** 2
        distance = math.sqrt((squares - offset**2 / count) / (model_squares - model_sum**2 / count))
        if voting[c] and distance < np.inf:
            limit = max(_LEAST_DISTANCE, _USUAL_MARGIN * usual[c])
            total += math.log(min(_LOUDEST_VOTE, distance / limit)) / limit**2
            # It settles on the lowest third, so that it stays that of the normal beats in bigeminy.
            usual[c] *= math.exp(_DISTANCE_STEP * (1 if distance > usual[c] else -2))
    return total


@kernel("void(f4[:, ::1], f8[:, ::1], b1[::1], f8[::1])")
def _learn(beat: np.ndarray, model: np.ndarray, voting: np.ndarray, counts: np.ndarray) -> None:
    for c in range(len(beat)):
        total = 0.0
        for i in range(beat.shape[1]):
            total += beat[c, i]
        if voting[c] and total == total:
            counts[c] = min(counts[c] + 1, _MODEL_BEATS)
            for i in range(beat.shape[1]):
                model[c, i] += (beat[c, i] - total / beat.shape[1] - model[c, i]) / counts[c]


class ShapeClassifier:
    """Compares each QRS with the average of the last normal ones by distance, which sees size as well.

    A beat is ectopic if it is 20% of its own size away, and four times as far as beats usually are.
    """

    def __init__(self, rate_hz: float, channels: int, scale: float) -> None:
        self._before = max(2, round(_BEFORE_S * scale * rate_hz))
        self._model = np.zeros((channels, self._before + max(2, round(_AFTER_S * scale * rate_hz))))
        self._counts, self._usual = np.zeros(channels), np.full(channels, _FIRST_DISTANCE)
        self._learned = self._unlike_in_a_row = 0

    def is_normal(self, signal: SignalBuffer, position: float, voting: np.ndarray) -> bool:
        """Of an aligned beat that is on time and correlates with the template."""
        beat = signal.read(position - self._before, self._model.shape[1])
        if _strangeness(beat, self._model, voting, self._usual) > 0 and self._learned >= _FIRST_BEATS:
            self._unlike_in_a_row += 1
            if self._unlike_in_a_row < _RELEARN_AFTER_BEATS:
                return False
            self._counts[:], self._learned = 0, 0
        self._learned, self._unlike_in_a_row = self._learned + 1, 0
        _learn(beat, self._model, voting, self._counts)
        return True
