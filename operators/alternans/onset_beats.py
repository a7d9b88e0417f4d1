"""The odd and even beats behind an onset, as a person would lay them over each other."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..beats.beat import Timing
from .alerts import Onset

EVEN, ODD, LEFT_OUT = 0, 1, -1
_BEAT_POINTS = 256
_SHOWN_WINDOWS = 1.15
"""A beat is shown until this many times the end of its scored window."""
_SERIES_SHARE = 0.25
"""Of the window. The mean of all of it would cancel alternans that is biphasic."""


class Remembered(NamedTuple):
    timing: Timing
    known_s: float


class BeatStretch(NamedTuple):
    channel: int
    timings: list[Timing]
    samples: dict[int, np.ndarray]
    """Of that channel, by the beat's number. Valid only until the next beat."""
    arrays: dict[str, np.ndarray]
    """As docs/outputs.md describes them."""


def stretch_of(onset: Onset, remembered: Iterable[Remembered], rate_hz: float) -> BeatStretch:
    """If a movie's maps raised the onset, the channel is the patch whose odd and even beats differ most."""
    known = [each.timing for each in remembered if each.known_s <= onset.time_s]
    if onset.measures is None or not known:
        nothing = _compared([], np.empty(0, np.int8), np.empty((0, 1), np.float32), (0, 1), rate_hz)
        return BeatStretch(onset.channel or 0, [], {}, nothing)
    history, windows = onset.measures.history, onset.measures.windows
    timings = [timing for timing in known if timing.slot > known[-1].slot - onset.beats_used]
    row_of = {int(history.numbers[row]): row for row in history.order}
    # A beat that a later one has replaced in its slot has no row.
    rows = np.array([row_of.get(timing.number, -1) for timing in timings])
    parities = np.array([timing.slot % 2 for timing in timings], np.int8)

    def of_channel(channel: int) -> dict[str, np.ndarray]:
        roles = np.where((rows >= 0) & history.good[rows, channel], parities, np.int8(LEFT_OUT))
        return _compared(timings, roles, history.beats[rows, channel], windows[channel].tolist(), rate_hz)

    candidates = range(len(windows)) if onset.channel is None else [onset.channel]
    compared = {channel: of_channel(channel) for channel in candidates}
    channel = max(compared, key=lambda each: np.nan_to_num(np.abs(compared[each]["difference"]).mean()))
    samples = {number: history.beats[row, channel] for number, row in row_of.items()}
    return BeatStretch(channel, timings, samples, compared[channel])


def block_means(values: np.ndarray, most: int) -> np.ndarray:
    """Averaged along the last axis to at most so many points."""
    if (width := math.ceil(values.shape[-1] / most)) <= 1:
        return values
    count = values.shape[-1] // width
    return values[..., : count * width].reshape(*values.shape[:-1], count, width).mean(axis=-1)


def _compared(
    timings: list[Timing], roles: np.ndarray, beats: np.ndarray, window: Iterable[int], rate_hz: float
) -> dict[str, np.ndarray]:
    start, stop = window
    beats = np.where(roles[:, None] == LEFT_OUT, np.float32(np.nan), beats[:, : round(_SHOWN_WINDOWS * stop)])
    even, odd = (_median(beats[roles == parity]) for parity in (EVEN, ODD))
    difference, beat_ms = even - odd, np.arange(beats.shape[1]) * 1000 / rate_hz
    width = max(1, round(_SERIES_SHARE * (stop - start)))
    first = start + int(np.argmax(np.abs(np.convolve(difference[start:stop], np.ones(width), "valid"))))
    shapes = {"beat_ms": beat_ms, "beats": beats, "even": even, "odd": odd, "difference": difference}
    return {
        "beat": np.array([timing.number for timing in timings], np.int64),
        "beat_s": np.array([timing.time_s for timing in timings], float),
        "role": roles,
        "series": beats[:, first : first + width].mean(axis=1),
        "window_ms": beat_ms[[start, stop - 1]],
        "series_ms": beat_ms[[first, first + width - 1]],
        **{name: block_means(values, _BEAT_POINTS) for name, values in shapes.items()},
    }


def _median(beats: np.ndarray) -> np.ndarray:
    return np.median(beats, axis=0) if len(beats) else np.full(beats.shape[1], np.nan, np.float32)
