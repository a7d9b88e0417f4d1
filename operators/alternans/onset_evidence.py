"""The evidence of each `alternans_onset`, for a person to check: its beats, and the signal that led to it."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...stream.chain import HeldUntil
from ...stream.results import Attachment
from ..beatmaps.alternans import Alternation
from ..beats.beat import Beat
from ..beats.buffer import SignalBuffer
from ..signals.traces import TraceFormat, Traces
from .alerts import Onset
from .onset_beats import Stamp, block_means, clearest_patch, compared

FORMAT_VERSION = 1
_REMEMBERED = 256
"""The longest stretch, with an extra beat in every cycle."""
_STRIP_BEATS, _STRIP_S, _STRIP_POINTS = 16, 16.0, 8000
_AHEAD_S = 8.0
"""How far a movie's traces can have run ahead of its maps."""
_MAP_PX = 96


class _Waiting(NamedTuple):
    """Evidence that still needs the traces up to `time_s`."""

    time_s: float
    channel: int | None
    stamps: Sequence[Stamp]
    arrays: dict[str, Any]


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
        self._beats: deque[Stamp] = deque(maxlen=_REMEMBERED)
        self._waves: deque[Stamp] = deque(maxlen=_REMEMBERED)
        self._alternation: Alternation | None = None
        self._waiting: deque[_Waiting] = deque()

    def process(self, message: HeldUntil | Alternation | Beat | Onset | Traces) -> Iterator[Attachment]:
        if isinstance(message, HeldUntil):
            self._held_until_s = max(self._held_until_s, message.time_s)
        elif isinstance(message, Alternation):
            self._alternation, wave = message, message.wave
            self._waves.append(Stamp(wave.number, wave.time_s, wave.number, wave.cycle_s))
        elif isinstance(message, Beat):
            self._remember(message)
        elif isinstance(message, Onset):
            yield from self._gather(message)
        elif self._signal:
            self._origin_s = message.origin_s
            self._signal.add(message.values)
        while self._signal and self._waiting and self._position(self._waiting[0].time_s) < self._signal.end:
            yield self._with_strip(self._waiting.popleft(), self._signal)

    def finish(self) -> Iterator[Attachment]:
        while self._signal and self._waiting:
            yield self._with_strip(self._waiting.popleft(), self._signal)

    def _remember(self, beat: Beat) -> None:
        """The beat that raises an onset arrives inside it first, and by itself afterwards."""
        timing = beat.timing
        if not self._beats or self._beats[-1].number != timing.number:
            self._beats.append(Stamp(timing.number, timing.time_s, timing.slot, timing.cycle_s))

    def _gather(self, onset: Onset) -> Iterator[Attachment]:
        form, channel, measures = self._form, onset.channel, onset.measures
        time_s = round(max(onset.time_s, self._held_until_s), 6)
        arrays = {
            "format_version": FORMAT_VERSION,
            "episode": onset.episode,
            "time_s": time_s,
            "unit": form.unit,
        }
        if channel is None or measures is None:
            waves = _last(self._waves, onset.beats_used)
            self._waiting.append(_Waiting(onset.time_s, None, waves, arrays | self._maps()))
            return
        self._remember(measures.beat)
        stamps, history = _last(self._beats, onset.beats_used), measures.history
        row_of = {int(history.numbers[row]): row for row in history.order}
        # A beat that a later one has replaced in its slot has no row.
        rows = np.array([row_of.get(stamp.number, -1) for stamp in stamps])
        beats, used = history.beats[rows, channel], (rows >= 0) & history.good[rows, channel]
        arrays |= compared(stamps, beats, used, measures.windows[channel].tolist(), form.rate_hz)
        if self._signal:
            self._waiting.append(_Waiting(onset.time_s, channel, stamps, arrays))
        else:
            yield self._attachment(
                channel, arrays | self._in_a_row(arrays["beat_s"][rows >= 0], beats[rows >= 0])
            )

    def _position(self, time_s: float) -> int:
        return round((time_s - self._origin_s) * self._form.rate_hz)

    def _with_strip(self, waiting: _Waiting, signal: SignalBuffer) -> Attachment:
        onset_s, channel, stamps, arrays = waiting
        start, rate_hz = max(0, self._position(onset_s - _STRIP_S)), self._form.rate_hz
        # The buffer reads two samples further than it returns, and those may not have come yet.
        count = max(0, min(self._position(onset_s), signal.end - 1) - 1 - start)
        first_s, traces = self._origin_s + start / rate_hz, signal.read(start, count)
        if channel is None:
            channel, of_waves = clearest_patch(stamps, traces, first_s, rate_hz)
            arrays = arrays | of_waves
        times_s, shown = first_s + np.arange(count) / rate_hz, np.ones(count, bool)
        if stamps and (cycle_s := stamps[-1].cycle_s) > 0:
            shown = times_s > stamps[-_STRIP_BEATS:][0].time_s - cycle_s / 3
            shown &= times_s < stamps[-1].time_s + cycle_s
        strip = {"strip_s": times_s[shown], "strip": traces[channel, shown]}
        thinned = {name: block_means(values, _STRIP_POINTS) for name, values in strip.items()}
        return self._attachment(channel, arrays | thinned)

    def _in_a_row(self, times_s: np.ndarray, beats: np.ndarray) -> dict[str, np.ndarray]:
        """A sender's beats at their times, with a break after each. One number a beat makes no strip."""
        shown = slice(-_STRIP_BEATS, None) if beats.shape[1] > 1 else slice(0)
        within_s, most = np.arange(beats.shape[1]) / self._form.rate_hz, _STRIP_POINTS // _STRIP_BEATS - 1
        strip_s, strip = (block_means(each, most) for each in (times_s[shown, None] + within_s, beats[shown]))
        breaks = np.full((len(strip), 1), np.nan, np.float32)
        return {
            "strip_s": np.c_[strip_s, strip_s[:, -1] + 1e-6].ravel(),
            "strip": np.c_[strip, breaks].ravel(),
        }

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

    def _attachment(self, channel: int, arrays: dict[str, Any]) -> Attachment:
        return Attachment("evidence", arrays["episode"], arrays | {"channel": self._form.channels[channel]})


def _last(stamps: Sequence[Stamp], slots: int) -> list[Stamp]:
    return [stamp for stamp in stamps if stamp.slot > stamps[-1].slot - slots]
