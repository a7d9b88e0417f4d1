"""Telling tall T waves from small beats, by their timing and sharpness."""

import math

AS_SHARP = 0.85
"""Complexes of one shape are at least this sharp against each other, whatever their sizes."""
SMALLEST_BEAT = 0.27
"""Against its neighbours, where the rhythm does not vouch for it. A blocked P wave can be as sharp."""
_LATEST_PEAK_S = 0.36
"""Of a peaked T wave. Below a cycle of 1 s it follows the square root, as QT does."""
_DIASTOLE_RATIO = 1.3


def is_peaked_t(coupling_s: float, rest_s: float, cycle_s: float, *, blunter: bool, expected: bool) -> bool:
    """Whether a hump, `coupling_s` after a beat and `rest_s` before the next, is that beat's T wave.

    It must come while the ventricles are refractory, and show two of three signs: it is blunter than the
    beat, a diastole follows it, and the rhythm is as `expected` without it. Times are a human heart's.
    """
    refractory = coupling_s < _LATEST_PEAK_S * math.sqrt(min(1.0, cycle_s))
    return refractory and blunter + (rest_s > _DIASTOLE_RATIO * coupling_s) + expected >= 2
