"""How likely a slope is to be the T wave's, rather than a U or P wave's, by when it comes."""

import math

import numpy as np

from ..kernels import kernel

USUAL_T_S = 0.36
"""Later slopes lose weight, since they may be U waves. For a cycle of 1 s; it follows the square root."""
HALF_WEIGHT_S = 0.15
"""A slope this much later has half the weight."""
P_WAVE_S = 0.3
"""The next P wave may begin this long before its R wave."""
P_WAVE_CYCLES = 0.45
"""The same in short cycles."""
SHORTEST_P_WAVE_S = 0.055
"""Conduction to the ventricles does not speed up with the rate, even in a mouse."""
P_WAVE_WEIGHT = 0.2
"""Slopes there still count, because at high rates the T wave reaches them."""
P_WAVE_TAPER = 0.25
"""The weight sinks over this part of that time. A step would pose as the steepest point of a limb."""


@kernel("void(float64[:, ::1], float64[::1], float64, float64, float64, float64[::1])")
def weigh(
    slopes: np.ndarray, times_s: np.ndarray, cycle_s: float, next_s: float, exponent: float, prior: np.ndarray
) -> None:
    """Fill `prior` with relative weights for `times_s` after the R wave, when the next comes at `next_s`.

    The steepness that the leads together have still to reach, to the power of `exponent`, is a factor.
    """
    root = math.sqrt(cycle_s)
    p_wave_s = min(P_WAVE_S, max(SHORTEST_P_WAVE_S, P_WAVE_CYCLES * cycle_s))
    still_to_come = factor = 0.0
    prior[0] = 0.0  # that column holds a level, not a slope
    for i in range(len(prior) - 1, 0, -1):
        overdue = max(0.0, times_s[i] / root - USUAL_T_S) / HALF_WEIGHT_S
        into_p = min(1.0, max(0.0, (times_s[i] - next_s + p_wave_s) / (P_WAVE_TAPER * p_wave_s)))
        weight = (1.0 - into_p * (1.0 - P_WAVE_WEIGHT)) / (1.0 + overdue * overdue)
        activity = 0.0
        for lead in range(len(slopes)):
            activity += weight * abs(slopes[lead, i])
        if activity > still_to_come:
            still_to_come, factor = activity, activity**exponent
        prior[i] = weight * factor
