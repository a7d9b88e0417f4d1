"""Lining up ECG beats on a median QRS template."""

import math

import numpy as np

from ..kernels import inlined, kernel
from ..settings import BeatSettings
from .alignment import Alignment, peak_offset
from .beat import time_scale
from .buffer import SignalBuffer
from .classification import ShapeClassifier
from .medians import RecentMedian

_TEMPLATE_BEATS = 127
_HALF_QRS_S, _SEARCH_S, _LEAD_IN_S = 0.040, 0.032, 0.130
_WIDE_SEARCH = 3
_LEVEL_ENDS_BY_S = 0.025
_RELEARN_AFTER_MISMATCHES = 12
_RELEARN_SCALE = 1.4
_MISFIT_MEMORY = 31
_MISFIT_MARGIN = 4.0
_LOWEST_CORRELATION = 0.7
_LEAD_CORRELATION = 0.7
_FAINTEST = 0.05
"""A lead whose QRS is this much smaller than another's shows mostly other things, and has no vote."""
_CLEAN_MISFIT = 0.003
"""Leads that fit better than this weigh the same, or a noiseless one would silence the rest."""


@inlined
def _weight(usual_misfit: float) -> float:
    return 1 / (_known(usual_misfit) + _CLEAN_MISFIT)


@inlined
def _known(usual_misfit: float) -> float:
    return usual_misfit if usual_misfit > 0 else 0.0


@kernel("i8(f4[:, ::1], f4[:, ::1], f4[:, ::1], f8[::1], f8[::1])", reorder_sums=True)
def _correlate(
    stretch: np.ndarray, template: np.ndarray, misfits: np.ndarray, pooled: np.ndarray, fits: np.ndarray
) -> int:
    """Pearson's r with the template: summed over channels at each shift, and by channel at the last.

    Returns the best shift that has two neighbours, or 0 if there is none.
    """
    length, shifts = template.shape[1], stretch.shape[1] - template.shape[1] + 1
    for shift in range(shifts):
        pooled[shift] = 0.0
    largest = 0.0
    for c in range(len(template)):
        power = 0.0
        for i in range(length):
            power += template[c, i] ** 2
        largest = power if power > largest else largest
    for c in range(len(template)):
        model, piece, weight = template[c], stretch[c], _weight(misfits[c, 0])
        model_sum = model_squares = total = squares = 0.0
        origin = piece[0]
        for i in range(length):
            model_sum += model[i]
            model_squares += np.float64(model[i]) ** 2
            total += piece[i] - origin
            squares += np.float64(piece[i] - origin) ** 2
        model_variance = model_squares - model_sum * model_sum / length
        if model_squares < _FAINTEST**2 * largest:
            fits[c] = np.nan
            continue
        for shift in range(shifts):
            if shift:
                leaving, entering = (
                    np.float64(piece[shift - 1] - origin),
                    np.float64(piece[shift + length - 1] - origin),
                )
                total, squares = total + entering - leaving, squares + entering**2 - leaving**2
            product, shifted = np.float32(0), piece[shift:]
            for i in range(length):
                product += (shifted[i] - origin) * model[i]
            variances = (squares - total * total / length) * model_variance
            fits[c] = (
                (product - total * model_sum / length) / math.sqrt(variances) if variances > 0 else np.nan
            )
            if fits[c] == fits[c]:
                pooled[shift] += weight * min(1.0, fits[c])
    best = 0
    for shift in range(1, shifts - 1):
        if pooled[shift] != 0 and (best == 0 or pooled[shift] > pooled[best]):
            best = shift
    return best


@kernel("b1(f8[::1], f4[:, ::1], f8, f8)")
def _matches(fits: np.ndarray, misfits: np.ndarray, wanted: float, lowest: float) -> bool:
    """The weighted median of the leads decides, so that an artefact in one does not condemn the beat."""
    middle = -1
    for lead in range(fits.size):
        balance = 0.0
        for c in range(fits.size):
            if fits[c] == fits[c]:
                ahead = fits[c] > fits[lead] or (fits[c] == fits[lead] and c <= lead)
                balance += _weight(misfits[c, 0]) * (1 if ahead else -1)
        if balance >= 0 and fits[lead] == fits[lead] and (middle < 0 or fits[lead] > fits[middle]):
            middle = lead
    tolerant = max(lowest, 1 - _MISFIT_MARGIN * _known(misfits[middle, 0]))
    return middle >= 0 and fits[middle] >= min(wanted, tolerant)


@kernel("void(f4[:, ::1], i8, i8, f8[::1], f4[:, ::1], f4[::1], b1[::1], b1[::1])")
def _level_out(
    shape: np.ndarray,
    start: int,
    span: int,
    fits: np.ndarray,
    misfits: np.ndarray,
    level: np.ndarray,
    present: np.ndarray,
    usable: np.ndarray,
) -> None:
    """Measure each lead's level and subtract it. A lead that is flat or has a gap is absent, and zeroed."""
    for c in range(len(shape)):
        row, total, changes, gaps = shape[c], 0.0, 0, 0
        for i in range(start, start + span):
            total += row[i]
        for i in range(row.size):
            changes, gaps = changes + (row[i] != row[0]), gaps + (row[i] != row[i])
        mean, there = np.float32(total / span), changes > 0 and gaps == 0
        for i in range(row.size):
            row[i] = row[i] - mean if there else np.float32(0)
        unlike = 1 - fits[c] > max(1 - _LEAD_CORRELATION, _MISFIT_MARGIN * _known(misfits[c, 0]))
        level[c], present[c], usable[c] = mean, there, there and not unlike


class TemplateAligner:
    """Aligns each beat twice on the median 80 ms QRS of the last 127, and judges it by their correlation.

    Follows the supplement to Sayadi et al. (2013), except that:
    - all leads vote, each by how well it usually fits, and shifts are found to a fraction of a sample;
    - lengths shrink with the cycle length, down to a mouse's;
    - where noise keeps every beat under the 0.95, the limit falls to four times the usual misfit;
    - a beat that correlates must also pass the `ShapeClassifier`, since correlation is blind to size;
    - twelve beats in a row that are on time but unlike the template start a new one;
    - the isoelectric level is read where the average beat is flattest before the QRS.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        settings: BeatSettings,
        lowest_correlation: float = _LOWEST_CORRELATION,
    ) -> None:
        self._lowest_correlation = lowest_correlation
        self._rate_hz, self._channels, self._settings = rate_hz, channels, settings
        self._start_template(1.0)

    def reach(self, cycle_s: float) -> int:
        scale = max(time_scale(cycle_s), self._scale if self._beats.added else 0.0)
        return math.ceil((_HALF_QRS_S + _WIDE_SEARCH * _SEARCH_S) * scale * self._rate_hz) + 10

    def align(self, signal: SignalBuffer, position: int, cycle_s: float, premature: bool) -> Alignment:
        scale = time_scale(cycle_s)
        patience = min(_RELEARN_AFTER_MISMATCHES, 1 + self._beats.added)
        rescaled = not 1 / _RELEARN_SCALE < scale / self._scale < _RELEARN_SCALE
        if not self._beats.added or rescaled or self._mismatches >= patience:
            self._start_template(scale)

        refined, matches = float(position), True
        if self._beats.added:
            # The detector may mark a wide QRS at either of its edges, so a mismatch earns a wider search.
            for search in (self._search, _WIDE_SEARCH * self._search):
                refined = self._best_shift(signal, self._best_shift(signal, float(position), search), 1)
                self._best_shift(signal, refined, 0)
                wanted, lowest = self._settings.min_correlation, self._lowest_correlation
                if matches := _matches(self._fits, self._misfits.median(), wanted, lowest):
                    break
        if not matches:
            refined = float(position)

        level_start = self._level_start
        shape, level, present, usable = self._levelled(signal, refined)
        if not premature:
            self._learn(shape, present, matches)
        if self._level_start != level_start:
            _, level, _, _ = self._levelled(signal, refined)
        if matches and not premature:
            matches = self._classifier.is_normal(signal, refined, usable & (self._fits == self._fits))
        level_at = self._level_start + (self._level_span - 1) / 2 - self._lead_in
        return Alignment(refined, np.array([refined] * self._channels), matches, usable, level, level_at)

    def _start_template(self, scale: float) -> None:
        def samples(seconds: float, least: int) -> int:
            return max(least, round(seconds * scale * self._rate_hz))

        self._scale = scale
        self._half, self._search = samples(_HALF_QRS_S, 2), samples(_SEARCH_S, 1)
        self._lead_in = samples(_LEAD_IN_S, 6)
        self._level_span = min(samples(self._settings.isoelectric_ms / 1000, 1), self._lead_in // 2)
        self._level_latest = max(0, self._lead_in - samples(_LEVEL_ENDS_BY_S, 1) - self._level_span)
        self._level_start = 0
        self._beats = RecentMedian(self._channels, 2 * self._half + 1, _TEMPLATE_BEATS)
        self._summed = np.zeros((self._channels, self._lead_in + self._half + 1))
        self._misfits = RecentMedian(self._channels, 1, _MISFIT_MEMORY)
        self._fits = np.full(self._channels, np.nan)
        self._pooled = np.empty(2 * _WIDE_SEARCH * self._search + 1)
        self._mismatches = 0
        self._classifier = ShapeClassifier(self._rate_hz, self._channels, scale)

    def _best_shift(self, signal: SignalBuffer, position: float, search: int) -> float:
        """Also leaves each lead's correlation, `search` samples after `position`, in `_fits`."""
        reach = self._half + search
        stretch = signal.read(position - reach, 2 * reach + 1)
        best = _correlate(stretch, self._beats.median(), self._misfits.median(), self._pooled, self._fits)
        if not best:
            return position
        return position + best - search + peak_offset(*self._pooled[best - 1 : best + 2].tolist())

    def _levelled(self, signal: SignalBuffer, position: float) -> tuple[np.ndarray, ...]:
        """The QRS and its lead-in less their level; that level; which leads are present; and which usable."""
        shape = signal.read(position - self._lead_in, self._lead_in + self._half + 1)
        count = self._channels
        found = np.empty(count, np.float32), np.empty(count, bool), np.empty(count, bool)
        _level_out(shape, self._level_start, self._level_span, self._fits, self._misfits.median(), *found)
        return shape, *found

    def _learn(self, levelled: np.ndarray, present: np.ndarray, matches: bool) -> None:
        self._misfits.add(1 - self._fits[:, None], self._fits == self._fits)
        self._mismatches = 0 if matches else self._mismatches + 1
        if not matches:
            return
        self._beats.add(levelled[:, self._lead_in - self._half :], present)
        self._summed += levelled
        added = self._beats.added
        if added in (1, 4, 16) or added % 128 == 0:
            self._level_start = self._flattest(self._summed)
            self._summed /= 2

    def _flattest(self, template: np.ndarray) -> int:
        size = np.maximum(np.ptp(template, axis=1, keepdims=True), 1e-30)
        windows = np.lib.stride_tricks.sliding_window_view(template / size, self._level_span + 2, axis=1)
        movement = np.ptp(windows[:, : max(1, self._level_latest)], axis=2).sum(axis=0)
        # Of the flat stretches, the last is the PR segment; an earlier one may be the top of the P wave.
        return 1 + int(np.flatnonzero(movement <= 1.5 * movement.min() + 0.002 * len(template))[-1])
