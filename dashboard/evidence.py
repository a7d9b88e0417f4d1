"""Reading an onset's evidence, for the page and the report alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

EVEN, ODD, LEFT_OUT = 0, 1, -1
ROLE_NAMES = {EVEN: "even", ODD: "odd", LEFT_OUT: "left out"}

Evidence = Mapping[str, Any]


def has_strip(evidence: Evidence) -> bool:
    return bool(np.isfinite(evidence["strip"]).any())


def has_beats(evidence: Evidence) -> bool:
    """Both an even and an odd one."""
    return bool(np.isfinite(evidence["difference"]).any())


def has_shapes(evidence: Evidence) -> bool:
    """A series has one number a beat."""
    return has_beats(evidence) and len(evidence["beat_ms"]) > 1


def beats_in_strip(evidence: Evidence) -> tuple[np.ndarray, np.ndarray, float]:
    """Their times and roles, and a height above the trace at which to mark them."""
    times_s, strip = evidence["beat_s"], evidence["strip"]
    inside = (times_s >= evidence["strip_s"][0] - 0.01) & (times_s <= evidence["strip_s"][-1])
    low, high = float(np.nanmin(strip)), float(np.nanmax(strip))
    return times_s[inside], evidence["role"][inside], high + 0.12 * (high - low)


def beats_as_one_line(evidence: Evidence, role: int, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The last beats of a role, with NaN between them."""
    beats = evidence["beats"][evidence["role"] == role][-most:]
    gapped = np.pad(beats, ((0, 0), (0, 1)), constant_values=np.nan)
    return np.tile(np.append(evidence["beat_ms"], np.nan), len(beats)), gapped.ravel()


def window_values(evidence: Evidence) -> np.ndarray:
    """What an axis must span to show the beats apart: the scored window, and not the far taller QRS."""
    start_ms, end_ms = evidence["window_ms"]
    inside = (evidence["beat_ms"] >= start_ms) & (evidence["beat_ms"] <= end_ms)
    return evidence["beats"][:, inside] if inside.any() else evidence["beats"]


def series_with_left_out(evidence: Evidence) -> np.ndarray:
    """A beat that was left out has no value, and is drawn below the others."""
    series = evidence["series"]
    low, high = np.nanmin(series), np.nanmax(series)
    return np.where(evidence["role"] == LEFT_OUT, low - 0.15 * (high - low), series)
