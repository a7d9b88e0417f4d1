"""The odd and even beats behind an onset, as a person would lay them over each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

EVEN, ODD, LEFT_OUT = 0, 1, -1
_BEAT_POINTS = 256
_SHOWN_WINDOWS = 1.15
"""A beat is shown until this many times the end of its scored window."""
_SERIES_SHARE = 0.25
"""Of the window. The mean of all of it would cancel alternans that is biphasic."""
_REST_PERCENTILE = 10


class Stamp(NamedTuple):
    """When a beat or a wave came."""

    number: int
    time_s: float
    slot: int
    cycle_s: float


def compared(
    stamps: Sequence[Stamp], beats: np.ndarray, used: np.ndarray, window: Sequence[int], rate_hz: float
) -> dict[str, np.ndarray]:
    """From one channel's (beats, samples), the arrays that docs/outputs.md describes."""
    start, stop = window
    roles = np.where(used, [stamp.slot % 2 for stamp in stamps], LEFT_OUT).astype(np.int8)
    beats = np.where(used[:, None], beats[:, : round(_SHOWN_WINDOWS * stop)], np.float32(np.nan))
    even, odd = (_median(beats[roles == parity]) for parity in (EVEN, ODD))
    difference, beat_ms = even - odd, np.arange(beats.shape[1]) * 1000 / rate_hz
    width = max(1, round(_SERIES_SHARE * (stop - start)))
    first = start + int(np.argmax(np.abs(np.convolve(difference[start:stop], np.ones(width), "valid"))))
    shapes = {"beat_ms": beat_ms, "beats": beats, "even": even, "odd": odd, "difference": difference}
    return {
        "beat": np.array([stamp.number for stamp in stamps], np.int64),
        "beat_s": np.array([stamp.time_s for stamp in stamps], float),
        "role": roles,
        "series": beats[:, first : first + width].mean(axis=1),
        "window_ms": beat_ms[[start, stop - 1]],
        "series_ms": beat_ms[[first, first + width - 1]],
        **{name: block_means(values, _BEAT_POINTS) for name, values in shapes.items()},
    }


def clearest_patch(
    waves: Sequence[Stamp], traces: np.ndarray, first_s: float, rate_hz: float
) -> tuple[int, dict[str, np.ndarray]]:
    """Of a movie's (patches, samples), that whose odd and even waves differ most, and its arrays.

    The maps can prove alternans before any patch has a beat of its own, so the traces are cut at the waves.
    """
    length = max(1, round(waves[-1].cycle_s * rate_hz)) if waves else 1
    starts = {wave: round((wave.time_s - first_s) * rate_hz) for wave in waves}
    starts = {wave: start for wave, start in starts.items() if 0 <= start <= traces.shape[1] - length}
    cycles = traces[:, np.array([*starts.values()], int)[:, None] + np.arange(length)]
    cycles = cycles - np.sort(cycles)[..., length * _REST_PERCENTILE // 100, None]
    each = [compared([*starts], own, np.isfinite(own).all(axis=1), (0, length), rate_hz) for own in cycles]
    patch = int(np.argmax([np.nan_to_num(np.abs(arrays["difference"]).mean()) for arrays in each]))
    return patch, each[patch]


def block_means(values: np.ndarray, most: int) -> np.ndarray:
    """Averaged along the last axis to at most so many points."""
    if (width := math.ceil(values.shape[-1] / most)) <= 1:
        return values
    count = values.shape[-1] // width
    return values[..., : count * width].reshape(*values.shape[:-1], count, width).mean(axis=-1)


def _median(beats: np.ndarray) -> np.ndarray:
    return np.median(beats, axis=0) if len(beats) else np.full(beats.shape[1], np.nan, np.float32)
