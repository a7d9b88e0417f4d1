"""`phase_reset`: the large beats change from even to odd, or back."""

import math
from collections.abc import Iterator

import numpy as np

from ...stream.results import Event
from ..signals.traces import TraceFormat
from .alerts import Verdict

_CORRELATION_BEATS = 36
_SURE = 0.7
_MIN_BEATS = 16


class PhaseResets:
    """Correlates the last 36 phase indices with an ideal alternation, as in Sayadi et al. (2013).

    Noise also crosses zero, so this watches only during an episode, on the channel that shows it best, and
    reports once the correlation has gone on to 0.7 of the opposite sign: about 31 beats after the reset.
    """

    consumes = (Verdict,)

    def __init__(self, form: TraceFormat) -> None:
        self._channels = form.channels
        self._channel: int | None = None
        self._sign = 0.0
        self._since_slot = 0

    def process(self, verdict: Verdict) -> Iterator[Event]:
        measures, history = verdict.measures, verdict.measures.history
        if not verdict.present:
            self._channel, self._sign = None, 0.0
            return
        strength = measures.evidence.strength.tolist()
        if self._channel is None or (strength[self._channel] < 0.5 * max(strength) and max(strength) > 1):
            self._channel, self._sign = measures.strongest, 0.0
        series = measures.series[self._channel]
        recent = _agreement(series[-_CORRELATION_BEATS - 1 :], history.newest)
        known = np.count_nonzero(recent)
        correlation = (
            int(recent.sum()) / known if known >= (_MIN_BEATS if self._sign else _MIN_BEATS // 2) else 0.0
        )
        if abs(correlation) < _SURE:
            return
        before, self._sign = self._sign, math.copysign(1.0, correlation)
        first_slot = history.newest - history.filled + 2
        if self._sign != -before:
            self._since_slot = self._since_slot if before else first_slot
            return
        # The running sum of agreement turns where the correlation of a centred window crosses zero.
        slots = np.arange(first_slot, history.newest + 1)
        agreement = _agreement(series, history.newest)
        since = slots >= self._since_slot
        turn = int(np.argmax(np.cumsum(agreement[since]) * before))
        self._since_slot = int(slots[since][turn]) + 1
        later = history.numbers[history.order[1:]][slots >= self._since_slot]
        if (later >= 0).any():
            details = {"channel": self._channels[self._channel], "beat": int(later[later >= 0][0])}
            yield Event("phase_reset", measures.beat.known_s, details)

    def finish(self) -> tuple[()]:
        return ()


def _agreement(areas: np.ndarray, newest_slot: int) -> np.ndarray:
    """The phase index of each beat but the first, negated in even slots."""
    indices = (areas[1:] > areas[:-1]).astype(int) - (areas[1:] < areas[:-1])
    indices[(newest_slot - len(areas)) % 2 :: 2] *= -1
    return indices
