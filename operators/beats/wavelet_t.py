"""T onset, peak, end and morphology, from the wavelet transform at the coarse scale.

A T wave is one to three limbs: stretches that rise or fall, each known by its steepest column. Slopes come
in units of the lead's steepest QRS slope, with the starting level added to column 0, so that their running
sum traces the smoothed signal above the baseline.
"""

import numpy as np

from ..kernels import inlined, kernel

LEAST_SLOPE = 0.001
"""A lead flatter than this has no T wave."""
ONSET_SHARE = 0.35
"""The wave begins where its first limb has this share of its steepest slope. ST segments slope as well."""
END_SHARE = 0.2
"""The wave ends where its last limb is down to this share."""
END_SHARE_GROWTH = 0.5
"""The share grows by this much over one `reach`, so that a long tail is not followed into the U wave."""
SHELF_SHARE = 0.8
"""A limb that has eased below this share and then steepens has run into another wave."""
SHOULDER_SHARE = 0.7
"""A lone limb has no apex. Its peak is where it eases to this share, on the side away from the baseline."""
PLATEAU = 0.35
"""A lone limb's wave goes on for this part of a `reach`: the QT Database's expert ends it on the plateau."""
EARLIER_LIMB_SHARES = (0.5, 0.1)
"""The share of the main limb's slope that another needs: if they meet at the baseline, and if far from it."""
LATER_LIMB_SHARES = (1.5, 0.15)
"""Once the wave is back at the baseline, what follows is a U or P wave. Until then a faint return will do."""
FULL_LOBE = 0.5
"""A limb with this part of its height beyond the baseline has led into a lobe as large as the one before."""
OVERSHOOT = 0.5
"""A wave gets that plateau if its last limb ends this part of its height beyond the baseline, or a share."""
STRANDED = 0.7
"""A wave that seems to end this part of its height from the baseline is broad or notched, and goes on."""
MOST_LIMBS = 3
ASCENDING = 4
"""Its place in MORPHOLOGIES. Each shape that starts by rising is followed there by its mirror image."""


@inlined
def fade(slope: np.ndarray, limb: int, stop: int, reach: int) -> float:
    """Where a limb dies away: the wave's end if `stop` lies after it, else the wave's onset."""
    share, growth = (END_SHARE, END_SHARE_GROWTH / reach) if stop > limb else (ONSET_SHARE, 0.0)
    return _eased(slope, limb, stop, share, growth)


@inlined
def _eased(slope: np.ndarray, limb: int, stop: int, share: float, growth: float) -> float:
    """Where the slope is down to `share` of its steepest, or to a shelf, on the way to `stop`."""
    step = 1 if stop > limb else -1
    top, here, i = slope[limb], 1.0, limb
    while i != stop:
        ahead = slope[i + step] / top
        if ahead > 1.0 and here >= SHELF_SHARE:
            top, ahead = slope[i + step], 1.0
        elif ahead < share + growth:
            return i + step * (here - share) / (here - ahead + growth)
        elif here < SHELF_SHARE and ahead > here:
            break
        else:
            share += growth
        here = ahead
        i += step
    return float(i)


@inlined
def summit(values: np.ndarray, sign: float, start: int, stop: int) -> int:
    """The column from `start` to `stop`, in either direction, where `sign * values` is greatest."""
    step = 1 if stop > start else -1
    best = i = start
    while i != stop:
        i += step
        if sign * values[i] > sign * values[best]:
            best = i
    return best


@inlined
def _limb_beyond(weighted: np.ndarray, level: np.ndarray, limb: int, stop: int, size: float) -> int:
    """The opposite limb between `limb` and `stop` if it belongs to the wave, else `limb` itself."""
    step = 1 if stop > limb else -1
    sign = 1.0 if weighted[limb] > 0.0 else -1.0
    other = summit(weighted, -sign, limb, stop)
    turn = summit(level, sign * step, limb, other)
    foot = limb
    while 0 < foot < len(level) - 1 and sign * weighted[foot] > 0.0:
        foot -= step
    off_baseline = min(1.0, max(0.0, level[turn] / (level[turn] - level[foot])))
    # A limb that crosses the baseline gets a share between the two.
    at_baseline, away = EARLIER_LIMB_SHARES
    if step > 0:
        at_baseline, away = LATER_LIMB_SHARES
        off_baseline = min(1.0, off_baseline / FULL_LOBE)
    share = at_baseline * (away / at_baseline) ** off_baseline
    return other if -sign * weighted[other] > share * size else limb


@inlined
def _late_return(
    slope: np.ndarray,
    weighted: np.ndarray,
    level: np.ndarray,
    start: int,
    final: int,
    reach: int,
    size: float,
) -> int:
    """The limb that brings a broad or notched wave back to the baseline, if `final` leaves it at its top."""
    last = len(level) - 1
    end = int(fade(slope, final, last, reach))
    top = level[end]
    sign = 1.0 if top > 0.0 else -1.0
    highest, lowest = (
        sign * level[summit(level, sign, start, end)],
        sign * level[summit(level, -sign, start, end)],
    )
    if abs(top) <= STRANDED * (highest - min(0.0, lowest)):
        return final
    back = summit(weighted, -sign, end, last)
    return back if -sign * weighted[back] > LATER_LIMB_SHARES[1] * size else final


@kernel(
    "void(float64[:, ::1], int64[::1], float64[::1], float64, int64, float64[:, ::1],"
    " float64[:, ::1], int64[:, ::1], int8[::1])"
)
def find_t(
    slopes: np.ndarray,
    starts: np.ndarray,
    prior: np.ndarray,
    ramp: float,
    reach: int,
    work: np.ndarray,
    bounds: np.ndarray,
    limbs: np.ndarray,
    morphology: np.ndarray,
) -> None:
    """Search the leads whose `morphology` is still -1, from their `starts` to the end of `prior`.

    Slopes are weighed by `prior`, and less within `ramp` of the start. Neighbouring limbs lie within
    `reach`. Fills columns 2 to 4 of `bounds`, and `limbs` with the first limb, the last limb and the length
    of the plateau after it. `work` is two rows as long as `prior`.
    """
    last = len(prior) - 1
    weighted, level = work[0], work[1]
    for lead in range(len(slopes)):
        if morphology[lead] >= 0:
            continue
        slope, start = slopes[lead], starts[lead]
        main, size, height = start, 0.0, 0.0
        for i in range(last + 1):
            height += slope[i]
            level[i] = height
            weighted[i] = slope[i] * prior[i] * min(1.0, max(0.0, (i - start) / ramp))
            if abs(weighted[i]) > size:
                main, size = i, abs(weighted[i])
        if main == start or abs(slope[main]) < LEAST_SLOPE:
            continue

        first = middle = final = main
        count = 1
        for side in range(2 * (MOST_LIMBS - 1)):
            later = side % 2 == 0
            outer = final if later else first
            stop = min(last, final + reach) if later else max(start, first - reach)
            limb = _limb_beyond(weighted, level, outer, stop, size)
            if limb != outer and count < MOST_LIMBS:
                first, middle, final = (first, outer, limb) if later else (limb, outer, final)
                count += 1

        back = _late_return(slope, weighted, level, start, final, reach, size)
        if back != final:
            first, final, count = summit(weighted, -slope[back], start, back), back, 2

        sign = 1.0 if slope[first] > 0.0 else -1.0
        end = fade(slope, final, last, reach)
        if count == 1:
            plateau = 1.0
            peak = _eased(slope, main, last if sign * level[main] > 0.0 else start, SHOULDER_SHARE, 0.0)
        else:
            apex = summit(level, sign, first, middle if count == MOST_LIMBS else final)
            last_apex = summit(level, -sign, middle, final) if count == MOST_LIMBS else apex
            apex = last_apex if abs(level[last_apex]) > abs(level[apex]) else apex
            rest = level[int(end)]
            plateau = min(1.0, max(0.0, rest / (rest - level[last_apex]) / OVERSHOOT))
            peak = apex + 0.5  # the sum up to a column is the level half a column later
        bounds[lead, 2] = fade(slope, first, start, reach)
        bounds[lead, 3] = min(peak, end)
        limbs[lead, 0], limbs[lead, 1] = first, final
        limbs[lead, 2] = int(plateau * PLATEAU * reach + 0.5)
        bounds[lead, 4] = min(float(last), end + limbs[lead, 2])
        morphology[lead] = (ASCENDING if count == 1 else 2 * (count - 2)) + (sign < 0.0)
