"""Finding each beat in traces, lining it up and judging it."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from ...stream.chain import Start
from ...stream.results import Event, Headline, Rows
from ..numbering import Numbering
from ..signals.traces import TraceFormat, Traces
from .alignment import Aligner, Alignment
from .beat import BEAT_COLUMNS, Activation, Timing
from .buffer import SignalBuffer
from .detection import MAX_DELAY_S, BeatDetector, Detection
from .rhythm import Rhythm

_BUFFER_S = MAX_DELAY_S + 8.0
_FIRST_INTERVAL_WAIT_S = 3.0
_LOST_AFTER_S, _LOST_AFTER_CYCLES = 6.0, 5.0
_FIRST_BEAT_WITHIN_S = 15.0
_SHIFT_BEATS = 7
_REVIEW_EVERY_S = 1.0


@dataclass(frozen=True, eq=False)
class Mark:
    timing: Timing
    alignment: Alignment
    known_at: int
    interval_s: float
    """As detected, even if `timing` gives it as unknown."""


@dataclass(frozen=True, eq=False)
class Progress:
    """Every beat that could be marked by sample `now` has been. `signal` may be read up to there."""

    signal: SignalBuffer
    origin_s: float
    now: int
    final: bool = False


@dataclass(frozen=True, eq=False)
class Review:
    """Follows the `Progress` of the last sample of each second, wherever in a packet that falls."""

    signal: SignalBuffer
    now: int
    time_s: float
    final: bool = False
    """The feed has ended, in the middle of a second."""


@dataclass
class Trust:
    """What the signal showed at the last `Review`. The operator that reviews it writes this."""

    shapes: bool = True
    """A detected beat can be a normal one."""
    intervals: bool = True
    """The detections are the heart's beats, and all of them."""
    active: bool = False
    """The heart is racing or fibrillating, so a lack of beats is no loss of signal."""
    arrested: bool = False
    """A detection is no sign of life."""
    restorable: bool = True
    """A beat ends a loss of signal."""


class BeatMarker:
    """Runs a detector and an aligner over the traces, and writes `beats.csv`.

    Each step happens at the sample that makes it possible, wherever in a packet that falls. When the beats
    stop, it raises `signal_lost`: a flat trace must not pass for one without alternans. Fibrillation has
    no common beat, so that alert waits for as long as `trust` shows activity.
    """

    consumes = (Start, Traces)

    def __init__(
        self,
        form: TraceFormat,
        detector: BeatDetector,
        aligner: Aligner,
        rhythm: Rhythm,
        numbering: Numbering,
    ) -> None:
        self.trust = Trust()
        self._rate_hz = form.rate_hz
        self._detector, self._aligner, self._rhythm, self._numbering = detector, aligner, rhythm, numbering
        self._signal = SignalBuffer(len(form.channels), round(_BUFFER_S * form.rate_hz))
        self._origin_s = 0.0
        self._waiting: deque[Detection] = deque()
        self._missing: deque[int] = deque()
        self._shifts = deque([0.0], maxlen=_SHIFT_BEATS)
        self._marked_at = self._last_position = self._alive_at = 0
        self._review_every = max(1, int(_REVIEW_EVERY_S * form.rate_hz))
        self._review_at = self._review_every - 1
        self._lost_at: int | None = round(_FIRST_BEAT_WITHIN_S * form.rate_hz)

    def process(self, message: Start | Traces) -> Iterator[object]:
        if isinstance(message, Start):
            yield Rows.declare("beats", BEAT_COLUMNS)
            yield Headline({"beats": self._numbering.beats, "cycle_ms": None})
            return
        self._origin_s = message.origin_s
        self._signal.add(message.values)
        self._note_missing(message)
        yield from self._work(self._detector.detect(message.values), final=False)

    def finish(self) -> Iterator[object]:
        if self._signal.end:
            yield from self._work(self._detector.finish(), final=True)
            now = self._signal.end - 1
            yield Review(self._signal, now, self._time_s(now), final=True)

    def _work(self, detections: list[Detection], *, final: bool) -> Iterator[object]:
        now = self._signal.end - 1
        for detection in detections:
            decided_at = min(now, detection.decided_at)
            yield from self._advance(decided_at - 1)
            yield from self._announce(detection.position, decided_at)
            self._waiting.append(Detection(detection.position, decided_at))
        yield from self._advance(now, final=final)

    def _announce(self, position: int, decided_at: int) -> Iterator[object]:
        time_s, known_s, ahead = self._time_s(position), self._time_s(decided_at), len(self._waiting)
        if self.trust.restorable if self._lost_at is None else not self.trust.arrested:
            if self._lost_at is None:
                yield Event("signal_restored", known_s, {"cause": "no_beats"})
            cycles_s = _LOST_AFTER_CYCLES * self._rhythm.cycle_s
            patience_s = cycles_s if cycles_s > _LOST_AFTER_S else _LOST_AFTER_S
            self._lost_at, self._alive_at = decided_at + round(patience_s * self._rate_hz), position
        yield Activation(self._numbering.beats + ahead, time_s, known_s, self._rhythm.slot_at(time_s, ahead))

    def _advance(self, now: int, *, final: bool = False) -> Iterator[object]:
        while self._review_at <= now:
            yield from self._mark_until(self._review_at)
            yield Review(self._signal, self._review_at, self._time_s(self._review_at))
            self._review_at += self._review_every
        yield from self._mark_until(now, final=final)

    def _mark_until(self, now: int, *, final: bool = False) -> Iterator[object]:
        while self._waiting:
            cycle_s, ready_at = self._readiness()
            if ready_at > now and not final:
                break
            self._marked_at = min(ready_at, now)
            yield from self._mark(self._waiting.popleft().position, cycle_s)
        yield Progress(self._signal, self._origin_s, now, final)
        yield from self._miss_beats(now)

    def _miss_beats(self, now: int) -> Iterator[object]:
        while self._lost_at is not None and now >= self._lost_at:
            yield Headline({"cycle_ms": None, "period": None, "k_score": None, "alternans": None})
            yield Headline({"alternans_state": "indeterminate", "alternans_reason": "no beats"})
            lost_s = self._time_s(self._lost_at)
            if self.trust.active:
                self._lost_at += self._review_every
                continue
            quiet_s, self._lost_at = (self._lost_at - self._alive_at) / self._rate_hz, None
            yield Event(
                "signal_lost", lost_s, {"cause": "no_beats", "reason": f"no beat for {quiet_s:.1f} s"}
            )

    def _readiness(self) -> tuple[float, int]:
        """The cycle length that scales the oldest waiting beat, and the sample at which it can be marked."""
        position, ready_at = self._waiting[0]
        cycle_s = self._rhythm.cycle_s
        if math.isnan(cycle_s):
            # With no interval yet, the first beat waits for the second.
            cycle_s, limit = 1.0, ready_at + round(_FIRST_INTERVAL_WAIT_S * self._rate_hz)
            if self._marked_at:
                cycle_s = (position - self._last_position) / self._rate_hz
            elif len(self._waiting) > 1 and self._waiting[1].decided_at <= limit:
                cycle_s = (self._waiting[1].position - position) / self._rate_hz
                ready_at = self._waiting[1].decided_at
            else:
                ready_at = limit
        return cycle_s, max(ready_at, self._marked_at, position + self._aligner.reach(cycle_s))

    def _mark(self, position: int, cycle_s: float) -> Iterator[object]:
        # Intervals are between aligned beats, which the detector may precede or follow by a steady amount.
        premature = self._rhythm.is_premature(self._time_s(position + median(self._shifts)))
        alignment = self._aligner.align(self._signal, position, cycle_s, premature)
        self._shifts.append(alignment.position - position)
        unbroken = not (self._missing and self._missing[0] < position)
        while self._missing and self._missing[0] < position:
            self._missing.popleft()
        normal = alignment.matches and not premature and self.trust.shapes
        timing = self._rhythm.add(
            self._numbering.next_beat(), self._time_s(alignment.position), normal, unbroken=unbroken
        )
        self._last_position, interval_s, cycle_ms = (
            position,
            timing.interval_s,
            round(1000 * timing.cycle_s, 3),
        )
        if not self.trust.intervals:
            timing, cycle_ms = replace(timing, interval_s=math.nan), None
        yield timing.row()
        yield Headline({"beats": timing.number + 1, "cycle_ms": cycle_ms})
        yield Mark(timing, alignment, self._marked_at, interval_s)

    def _note_missing(self, traces: Traces) -> None:
        """Remember, every 10 ms, where all channels were missing: a beat may have hidden there."""
        if not np.isnan(traces.values[:, 0]).any():
            return
        step = max(1, round(0.01 * self._rate_hz))
        skip = -traces.index % step
        gone = np.flatnonzero(np.isnan(traces.values[skip::step]).all(axis=1))
        self._missing.extend((traces.index + skip + gone * step).tolist())
        while len(self._missing) > 1 and self._missing[1] < traces.index - _BUFFER_S * self._rate_hz:
            self._missing.popleft()

    def _time_s(self, position: float) -> float:
        return self._origin_s + position / self._rate_hz
