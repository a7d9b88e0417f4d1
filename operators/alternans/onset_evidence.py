"""The evidence of each `alternans_onset`, for a person to check: its beats, and the signal that led to it."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...stream.chain import HeldUntil
from ...stream.results import Attachment
from ..beatmaps.alternans import Alternation
from ..beats.beat import Beat
from ..beats.buffer import SignalBuffer
from ..signals.traces import TraceFormat, Traces
from .alerts import Onset
from .onset_beats import BeatStretch, Remembered, block_means, stretch_of

FORMAT_VERSION = 1
_REMEMBERED_BEATS = 256
"""The longest stretch, with an extra beat in every cycle."""
_STRIP_BEATS, _STRIP_S, _STRIP_POINTS = 16, 16.0, 8000
_AHEAD_S = 8.0
"""How far a movie's traces can have run ahead of its maps."""
_MAP_PX = 96


class _Waiting(NamedTuple):
    """Evidence that lacks only its strip."""

    episode: int
    arrays: dict[str, Any]
    channel: int
    start_s: float
    end_s: float


class OnsetEvidence:
    """Yields an `Attachment` for each onset, with the packet that raised it.

    A block of traces arrives here after the onset that it caused, so the strip is cut then.
    """

    consumes = (HeldUntil, Alternation, Beat, Onset, Traces)

    def __init__(self, form: TraceFormat, *, cut_by_sender: bool) -> None:
        self._form = form
        keep = round((_STRIP_S + _AHEAD_S) * form.rate_hz)
        self._signal = None if cut_by_sender else SignalBuffer(len(form.channels), keep)
        self._origin_s, self._held_until_s = 0.0, -math.inf
        self._beats: deque[Remembered] = deque(maxlen=_REMEMBERED_BEATS)
        self._alternation: Alternation | None = None
        self._waiting: deque[_Waiting] = deque()

    def process(self, message: HeldUntil | Alternation | Beat | Onset | Traces) -> Iterator[Attachment]:
        if isinstance(message, HeldUntil):
            self._held_until_s = max(self._held_until_s, message.time_s)
        elif isinstance(message, Alternation):
            self._alternation = message
        elif isinstance(message, Beat):
            self._remember(message)
        elif isinstance(message, Onset):
            yield from self._gather(message)
        elif self._signal:
            self._origin_s = message.origin_s
            self._signal.add(message.values)
        while self._signal and self._waiting and self._position(self._waiting[0].end_s) < self._signal.end:
            yield self._with_strip(self._waiting.popleft(), self._signal)

    def finish(self) -> Iterator[Attachment]:
        while self._signal and self._waiting:
            yield self._with_strip(self._waiting.popleft(), self._signal)

    def _remember(self, beat: Beat) -> None:
        """The beat that raises an onset arrives inside it first, and by itself afterwards."""
        if not self._beats or self._beats[-1].timing.number != beat.timing.number:
            self._beats.append(Remembered(beat.timing, beat.known_s))

    def _gather(self, onset: Onset) -> Iterator[Attachment]:
        if onset.measures:
            self._remember(onset.measures.beat)
        form, stretch = self._form, stretch_of(onset, self._beats, self._form.rate_hz)
        arrays = {
            "format_version": FORMAT_VERSION,
            "episode": onset.episode,
            "time_s": round(max(onset.time_s, self._held_until_s), 6),
            "channel": form.channels[stretch.channel],
            "unit": form.unit,
            **stretch.arrays,
            **(self._maps() if onset.channel is None else {}),
        }
        shown = stretch.timings[-_STRIP_BEATS:]
        if self._signal is None:
            yield Attachment("evidence", onset.episode, arrays | self._beats_in_a_row(stretch))
            return
        start_s, end_s = onset.time_s - _STRIP_S, onset.time_s
        if shown and (cycle_s := shown[-1].cycle_s) > 0 and shown[-1].time_s > start_s:
            start_s = max(start_s, shown[0].time_s - cycle_s / 3)
            end_s = min(end_s, shown[-1].time_s + cycle_s)
        self._waiting.append(_Waiting(onset.episode, arrays, stretch.channel, start_s, end_s))

    def _position(self, time_s: float) -> int:
        return round((time_s - self._origin_s) * self._form.rate_hz)

    def _with_strip(self, waiting: _Waiting, signal: SignalBuffer) -> Attachment:
        start = max(0, self._position(waiting.start_s))
        # The buffer reads two samples further than it returns, and those may not have come yet.
        count = max(0, min(self._position(waiting.end_s), signal.end - 1) - 1 - start)
        times_s = self._origin_s + (start + np.arange(count)) / self._form.rate_hz
        strip = _strip(times_s, signal.read(start, count)[waiting.channel])
        return Attachment("evidence", waiting.episode, waiting.arrays | strip)

    def _beats_in_a_row(self, stretch: BeatStretch) -> dict[str, np.ndarray]:
        """A sender's beats at their times, with a break after each. One number a beat makes no strip."""
        times_s, values = [np.empty(0)], [np.empty(0, np.float32)]
        for timing in stretch.timings[-_STRIP_BEATS:]:
            if len(samples := stretch.samples.get(timing.number, ())) > 1:
                own = _strip(
                    timing.time_s + np.arange(len(samples)) / self._form.rate_hz, samples, _STRIP_BEATS
                )
                times_s += [own["strip_s"], own["strip_s"][-1:]]
                values += [own["strip"], np.full(1, np.nan, np.float32)]
        return {"strip_s": np.concatenate(times_s), "strip": np.concatenate(values)}

    def _maps(self) -> dict[str, np.ndarray]:
        """The maps that raised the alert, whose alternans may lie between the patches."""
        if (found := self._alternation) is None:
            return {}
        duration_ms, amplitude = map(found.wave.sites.to_map, (found.duration_ms, found.amplitude))
        step = math.ceil(max(amplitude.shape) / _MAP_PX)
        return {
            "frame_shape": np.array(amplitude.shape),
            "apd_alternans_ms": duration_ms[::step, ::step].copy(),
            "amplitude_alternans": amplitude[::step, ::step].copy(),
        }


def _strip(times_s: np.ndarray, values: np.ndarray, parts: int = 1) -> dict[str, np.ndarray]:
    most = _STRIP_POINTS // parts
    return {"strip_s": block_means(times_s, most), "strip": block_means(values, most)}
