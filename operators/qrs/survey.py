"""Learning from a stretch of signal whether it holds beats, how large, and at which time scale."""

from typing import NamedTuple

import numpy as np

from .envelope import Envelopes
from .t_waves import AS_SHARP, SMALLEST_BEAT, is_peaked_t

SCALES = (0.2, 0.5, 1.0)
"""Of a human heart's durations: about a mouse, a rabbit, and a dog or human."""
_KEPT_S = 5.0
_SEPARATION_S = 0.2
_MIN_CONTRAST = 4.0
_MIN_SHARE = 0.45
"""A beat has this share of the tall peaks' height; less, if it is as sharp as they are."""
_MAX_SHARPER = 1.5
_LONE_CYCLE_S = 1.0
_LONGEST_SMALL_CYCLE_S = 1.2
_MIN_STEADY_SHARE = 0.8
_MISSES_BEATS_RATIO = 1.4
_CLEARER_RATIO = 2.0


class Survey(NamedTuple):
    envelopes: Envelopes
    beat_levels: np.ndarray
    """Each lead's envelope at a typical beat."""
    noise_levels: np.ndarray
    cycle_s: float
    contrast: float
    outlier: float
    """The tallest peak against a typical beat."""


def survey(
    samples: np.ndarray, first: int, rate_hz: float, electrogram: bool, min_beats: int
) -> Survey | None:
    """Try each time scale. A smaller one wins only if the larger misses beats, or sees them dimly."""
    best = None
    for scale in reversed(SCALES):
        envelopes = Envelopes(rate_hz, samples.shape[1], electrogram, scale, first, _KEPT_S)
        envelopes.extend(samples)
        found = _survey_scale(envelopes, min_beats)
        if found and (
            best is None
            or best.cycle_s > _MISSES_BEATS_RATIO * found.cycle_s
            or found.contrast > _CLEARER_RATIO * best.contrast
        ):
            best = found
    return best


def _survey_scale(envelopes: Envelopes, min_beats: int) -> Survey | None:
    leads = envelopes.envelope.between(0, envelopes.envelope.end).astype(np.float64)
    if len(leads) <= 2 * envelopes.lag:
        return None
    noise, top = np.quantile(leads[:: envelopes.ticks(0.016)], [0.3, 0.95], axis=0)
    weights = _ratio(top**2, noise**2 + (0.1 * top) ** 2) ** 2
    if not weights.any():
        return None
    curve = np.sqrt(np.einsum("tc,c->t", _ratio(leads, top) ** 2, weights / weights.sum()))
    peaks = _separate_peaks(curve, envelopes.ticks(_SEPARATION_S))
    if len(peaks) < min_beats:
        return None
    floor = max(float(np.quantile(curve[curve > 0], 0.3)), 0.02)
    sharpness = _sharpness(envelopes, peaks, _ratio(weights, top**2))
    # A fast rhythm has beats to spare, so a few artefacts need not set the bar.
    reference = np.sort(curve[peaks])[-max(min_beats, len(peaks) // 6)]
    tall = curve[peaks] >= _MIN_SHARE * reference
    sharper = _ratio(sharpness, np.full(len(peaks), np.median(sharpness[tall])))
    # In bigeminy the normal beats may be far smaller than the wide ones, but they are steeper for their size.
    large_enough = curve[peaks] * np.clip(sharper, 1, _MAX_SHARPER) >= SMALLEST_BEAT * curve[peaks].max()
    kept = tall | (large_enough & (sharper >= AS_SHARP) & (curve[peaks] >= _MIN_CONTRAST * floor))
    kept[kept] = ~_are_t_waves(envelopes.human_s(1) * peaks[kept], sharpness[kept])
    beats, sharpness = peaks[kept], sharpness[kept]
    if len(beats) < min_beats:
        return None
    contrast = float(np.median(curve[beats]) / floor)
    cycle_s = float(np.median(np.diff(beats))) / envelopes.tick_hz if len(beats) > 1 else _LONE_CYCLE_S
    if contrast < _MIN_CONTRAST:
        return None
    if envelopes.scale < 1 and not (
        cycle_s < _LONGEST_SMALL_CYCLE_S * envelopes.scale and _is_one_rhythm(beats, sharpness, len(curve))
    ):
        return None
    outlier = float(curve[peaks].max() / np.median(curve[beats]))
    return Survey(envelopes, np.median(leads[beats], axis=0), noise, cycle_s, contrast, outlier)


def _sharpness(envelopes: Envelopes, peaks: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How fast the signal swings under each peak, in radians a tick."""
    bands = [envelopes.band.between(peak - 2 * envelopes.smoothing_lag, peak).astype(float) for peak in peaks]
    swings = np.array([np.square(np.diff(band, axis=0)).sum(axis=0) @ weights for band in bands])
    return np.sqrt(_ratio(swings, np.array([np.square(band).sum(axis=0) @ weights for band in bands])))


def _are_t_waves(times_s: np.ndarray, sharpness: np.ndarray) -> np.ndarray:
    found = np.zeros(len(times_s), bool)
    gaps_s = np.diff(times_s).tolist()
    for n, coupling_s in enumerate(gaps_s if len(gaps_s) > 1 else []):
        rest_s = gaps_s[n + 1 if n + 1 < len(gaps_s) else n - 1]
        blunter = bool(sharpness[n + 1] < AS_SHARP * sharpness[n])
        found[n + 1] = is_peaked_t(coupling_s, rest_s, coupling_s + rest_s, blunter=blunter, expected=True)
    # The signal may begin between a QRS and its T wave.
    found[0] = len(found) > 2 and found[2] and gaps_s[0] > gaps_s[1]
    return found


def _is_one_rhythm(beats: np.ndarray, sharpness: np.ndarray, ticks: int) -> bool:
    """Too fine a scale takes the notches of a wide QRS, or QRS and T in turn, for a fast heart's beats."""
    if len(beats) < 4:
        return False
    intervals = np.diff(beats)
    usual = np.median(intervals)
    steady = intervals[np.abs(intervals - usual) < 0.3 * usual].sum()
    even, odd = np.median(sharpness[::2]), np.median(sharpness[1::2])
    covered = min(ticks, beats[-1] - beats[0] + 2 * usual) - 2 * usual
    return bool(
        steady > _MIN_STEADY_SHARE * max(covered, ticks / 2) and min(even, odd) >= AS_SHARP * max(even, odd)
    )


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def _separate_peaks(curve: np.ndarray, separation: int) -> np.ndarray:
    peaks = np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1
    tallest = [p for p in peaks if curve[p] >= curve[max(0, p - separation) : p + separation].max()]
    return np.array(tallest, int)
