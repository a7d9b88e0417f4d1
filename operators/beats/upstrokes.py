"""Detecting action potentials and calcium transients by their upstrokes."""

from typing import NamedTuple

import numpy as np

from ...stream.packets import Polarity
from ..kernels import kernel
from .buffer import SignalBuffer
from .detection import Detection

_WIDTHS_S = (0.004, 0.008, 0.016, 0.032, 0.064)
_REVIEW_EVERY_S = 0.25
_MIN_HOLD_S, _MAX_HOLD_S = 0.75, 8.0
_HOLD_WIDTHS = 160
"""Slow rises may be oscillations below a cell's threshold, so they are watched longer for a true upstroke."""
_MAX_WATCH_S = 3.0
_MIN_BEATS_TO_LEARN = 3
_MAX_CANDIDATES = 16
_THRESHOLD = 0.25
"""Of the recent upstrokes' height. The small beats of strong alternans are under half of the large."""
_NOISE_THRESHOLD, _MIN_SNR = 4.5, 7.0
_LEAST_SHARE = 0.1
"""Of the full height. Without this floor, the threshold would follow a resting cell's noise down."""
_FULL_HEIGHT_KEPT = 0.99
"""At each smaller beat: enough to follow bleaching, and nothing is forgotten during a rest."""
_RESTING_UV = (-120e3, -30e3)
_EVEN_STROKES, _BRIEF_BEATS_SKEW = 2.0, 0.5
_LOST_AFTER_CYCLES = 3.0
_HEIGHT, _FULL_HEIGHT, _FLOOR, _PEAK, _PEAK_AT, _ARMED = range(6)


@kernel("void(f4[::1], i8, f8[::1])")
def step_response(trace: np.ndarray, width: int, out: np.ndarray) -> None:
    """out[i] is the mean of `width` samples from i + width, less that of those from i; 0 if any is NaN."""
    for i in range(out.size):
        total = 0.0
        for k in range(i, i + width):
            total += trace[k + width] - trace[k]
        out[i] = total / width if total == total else 0.0


@kernel("i8(f8[::1], i8, f8[::1], i8[:, ::1])")
def _pick_peaks(steps: np.ndarray, first: int, state: np.ndarray, found: np.ndarray) -> int:
    """A peak is over when it has fallen by half. The next can come once the signal has begun to fall."""
    count = 0
    for i in range(steps.size):
        threshold = max(state[_FLOOR], _THRESHOLD * state[_HEIGHT], _LEAST_SHARE * state[_FULL_HEIGHT])
        if not state[_ARMED]:
            state[_ARMED] = steps[i] < 0
        elif steps[i] > max(state[_PEAK], threshold):
            state[_PEAK], state[_PEAK_AT] = steps[i], first + i
        elif state[_PEAK] > 0 and steps[i] < state[_PEAK] / 2:
            found[count, 0], found[count, 1] = state[_PEAK_AT], first + i
            count += 1
            state[_HEIGHT] += (min(state[_PEAK], 2 * state[_HEIGHT]) - state[_HEIGHT]) / 4
            full = state[_FULL_HEIGHT]
            state[_FULL_HEIGHT] = max(
                _FULL_HEIGHT_KEPT * full, full + (min(state[_PEAK], 2 * full) - full) / 4
            )
            state[_PEAK] = state[_ARMED] = 0
    return count


class _Lesson(NamedTuple):
    channel: int
    sign: float
    width: int
    height: float
    noise: float


class UpstrokeDetector:
    """Finds the steepest rise of each beat in the clearest channel.

    It holds the signal until it has seen three beats, and learns the channel, the polarity, the length of an
    upstroke and its height from them. It learns again whenever the beats seem to stop. There is no refractory
    period to outgrow: a fall of the signal arms it for the next beat.
    """

    def __init__(
        self, rate_hz: float, channels: int, polarity: Polarity | None, *, microvolts: bool = False
    ) -> None:
        self.channel, self.sign, self.width = 0, 1.0, 1
        self._rate_hz, self._polarity, self._microvolts = rate_hz, polarity, microvolts
        self._review_every = max(1, round(_REVIEW_EVERY_S * rate_hz))
        self._widths = sorted({max(1, round(seconds * rate_hz)) for seconds in _WIDTHS_S})
        self._buffer = SignalBuffer(channels, round((_MAX_HOLD_S + 1) * rate_hz))
        self._recent = np.zeros(0, np.float32)
        self._state: np.ndarray | None = None
        self._last = -1
        self._interval = _MAX_HOLD_S * rate_hz / _LOST_AFTER_CYCLES

    def detect(self, samples: np.ndarray) -> list[Detection]:
        found: list[Detection] = []
        while len(samples):
            count = self._review_every - self._buffer.end % self._review_every
            part, samples = samples[:count], samples[count:]
            self._buffer.add(part)
            if self._state is not None:
                trace = np.concatenate([self._recent, part[:, self.channel] * np.float32(self.sign)])
                self._recent = trace[1 - 2 * self.width :]
                found += self._accept(_search(trace, self._buffer.end, self.width, self._state))
            if self._buffer.end % self._review_every == 0 and self._lost:
                found += self._learn(last_chance=False)
        return found

    def finish(self) -> list[Detection]:
        return self._learn(last_chance=True) if self._state is None else []

    @property
    def _lost(self) -> bool:
        return self._state is None or self._buffer.end - self._last > _LOST_AFTER_CYCLES * self._interval

    def _accept(self, detections: list[Detection]) -> list[Detection]:
        for detection in detections:
            if self._last >= 0:
                self._interval = detection.position - self._last
            self._last = detection.position
        return detections

    def _learn(self, *, last_chance: bool) -> list[Detection]:
        end = self._buffer.end
        since = 0 if self._last < 0 else self._last + 4 * self.width
        start = max(since, end - round(_MAX_HOLD_S * self._rate_hz))
        if end - start < (4 if last_chance else _MIN_HOLD_S * self._rate_hz):
            return []
        held = self._buffer.read(start, end - start)
        lesson = self._study(held)
        if lesson is None:
            return []
        trace = held[lesson.channel] * np.float32(lesson.sign)
        # The largest upstroke seen may be a large beat of alternans, or follow a pause.
        height = full_height = 0.7 * lesson.height
        if self._state is not None:
            # Sizes are compared at the old width, at which a slow swell is no match for an upstroke.
            share = _steps(trace, self.width).max(initial=0) / self._state[_FULL_HEIGHT]
            if share < _LEAST_SHARE:
                return []
            full_height = max(height, lesson.height / share)
        elif not last_chance and end < min(_HOLD_WIDTHS * lesson.width, _MAX_WATCH_S * self._rate_hz):
            return []
        state = np.array([height, full_height, _NOISE_THRESHOLD * lesson.noise, 0, 0, 1.0])
        found = _search(trace, end, lesson.width, state)
        if len(found) < (1 if last_chance else 2 if start > since else _MIN_BEATS_TO_LEARN):
            return []
        self.channel, self.sign, self.width, self._state = lesson.channel, lesson.sign, lesson.width, state
        self._recent = trace[1 - 2 * self.width :]
        return self._accept([Detection(detection.position, end - 1) for detection in found])

    def _study(self, held: np.ndarray) -> _Lesson | None:
        roughness = np.median(np.nan_to_num(np.abs(np.diff(held))), axis=1) / 0.954
        spread = np.nan_to_num(np.fmax.reduce(held, axis=1) - np.fmin.reduce(held, axis=1))
        roughness = np.maximum(roughness, 1e-4 * spread)
        alive = np.flatnonzero(spread > 0)
        widths = [width for width in self._widths if 4 * width <= held.shape[1]]
        if not len(alive) or not widths:
            return None
        alive = alive[np.argsort(-spread[alive] / roughness[alive], kind="stable")[:_MAX_CANDIDATES]]
        steps = {(c, w): _steps(held[c], w) for c in alive for w in widths}
        sign = {"up": 1.0, "down": -1.0}.get(self._polarity or "auto")
        if sign is None:
            fine = [steps[c, widths[min(1, len(widths) - 1)]] for c in alive]
            sign = self.sign if self._state is not None else self._likely_sign(held[alive], fine)
        lessons = []
        for c in alive:
            # The step response peaks when its width spans the rise; half of that still separates fast beats.
            widest = int(np.argmax([(sign * steps[c, w]).max() for w in widths]))
            width = widths[max(0, widest - 1)]
            height = float((sign * steps[c, width]).max())
            lessons.append(_Lesson(int(c), sign, width, height, float(roughness[c]) * (2 / width) ** 0.5))
        best = max(lessons, key=lambda lesson: lesson.height / roughness[lesson.channel])
        return best if best.height > _MIN_SNR * best.noise else None

    def _likely_sign(self, traces: np.ndarray, steps: list[np.ndarray]) -> float:
        """1 if the traces rise on depolarisation, else -1."""
        levels = [trace[np.isfinite(trace)].astype(float) for trace in traces]
        lowest, highest = _RESTING_UV
        if self._microvolts and all(lowest < np.quantile(level, 0.1) < highest for level in levels):
            return 1.0  # a membrane potential
        # Depolarisation is the faster stroke, so it makes the long tail of the slopes. A pacemaker cell's
        # strokes are about even, but it spends most of its cycle in diastole.
        rise, fall = sum(step.max() for step in steps), -sum(step.min() for step in steps)
        even = max(rise, fall) < _EVEN_STROKES * min(rise, fall)
        level_skew = float(np.mean([_skew(level) for level in levels]))
        brief = abs(level_skew) > _BRIEF_BEATS_SKEW
        return 1.0 if (level_skew if even and brief else sum(map(_skew, steps))) >= 0 else -1.0


def _steps(trace: np.ndarray, width: int) -> np.ndarray:
    out = np.empty(max(0, len(trace) - 2 * width + 1))
    step_response(trace, width, out)
    return out


def _skew(steps: np.ndarray) -> float:
    centred = steps - steps.mean()
    return float(np.mean(centred**3) / max(np.mean(centred**2) ** 1.5, 1e-300))


def _search(trace: np.ndarray, end: int, width: int, state: np.ndarray) -> list[Detection]:
    """`trace` ends just before position `end`."""
    steps = _steps(trace, width)
    found = np.empty((len(steps) // 2 + 1, 2), np.int64)
    count = _pick_peaks(steps, end - len(steps), state, found)
    return [Detection(peak - width + 1, decided) for peak, decided in found[:count].tolist()]
