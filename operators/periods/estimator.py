"""Each channel's period, once a beat, and `periods.csv`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...stream.chain import Start
from ...stream.results import Rows
from ..alternans.alerts import Verdict
from ..beats.beat import Beat, beat_heights
from ..beats.medians import RecentMedian
from ..condition.messages import CheckedBeat, Condition
from ..settings import PeriodSettings
from ..signals.traces import TraceFormat
from .classes import BeatClasses
from .distances import Distances
from .path import IRREGULAR, SAMPLING_ERROR, UNKNOWN, judge_periods

PERIOD_COLUMNS = ("beat", "time_s", "channel", "period", "misfit", "beat_period", "class")

_HEIGHT_BEATS, _HEIGHT_EVERY = 8, 3
_LEAST_DIFFERENCE = {"wave": 0.015, "number": 0.004}
_CHAOTIC_DIFFERENCE = {"wave": 0.10, "number": 0.08}
"""Root-mean-square differences between beats, as shares of their height."""
_LEAST_ECG_DIFFERENCE = 0.12
"""Of the tallest lead's height: more than breathing does."""
_MAX_ECG_MISFIT, _MAX_ECG_FAULTS = 0.05, 0.05


@dataclass(frozen=True, eq=False)
class Periods:
    beat: Beat
    periods: np.ndarray
    misfits: np.ndarray
    bins: np.ndarray
    """(channels, 16): the beat as it was compared."""


class PeriodEstimator:
    """The period of the last 64 beats, by the shortest path of Iravanian et al. (2023).

    The period must also fit (see `judge_periods`).
    In ECG, abnormal beats are left out and the rhythm decides "irregular".
    Breathing and motion give an ECG periods of their own. There, period 2 needs the alternans test's word,
    and a longer one must be large and exact, in a lead that is seldom of bad quality. Else it is unknown.
    """

    consumes = (Start, Condition, Verdict, CheckedBeat)

    def __init__(self, form: TraceFormat, settings: PeriodSettings, *, cut_by_sender: bool) -> None:
        self._form, self._settings, self._cut_by_sender = form, settings, cut_by_sender
        self._alternans = self._irregular = False
        channels = len(form.channels)
        self._distances = Distances(channels, settings.window_beats)
        self._classes = BeatClasses(channels)
        self._heights = RecentMedian(channels, 1, _HEIGHT_BEATS)
        self._powers = np.full(channels, np.nan)
        self._fault_shares = np.zeros(channels)
        self._no_noise = np.zeros(channels)
        self._periods = np.full(channels, UNKNOWN)

    def process(self, message: Start | Condition | Verdict | CheckedBeat) -> Iterator[object]:
        if isinstance(message, Condition):
            if message.rhythm in ("regular", "irregular"):  # A crisis or a tachycardia says nothing of that.
                self._irregular = message.rhythm == "irregular"
            return
        if isinstance(message, Verdict):
            self._alternans = message.present or max(message.measures.evidence.strength.tolist()) >= 1
            return
        if isinstance(message, Start):
            yield Rows.declare("periods", PERIOD_COLUMNS)
            return
        windowed = message.windowed
        beat, timing, channels = windowed.beat, windowed.beat.timing, self._form.channels
        kind = "wave" if beat.samples.shape[1] > 1 else "number"
        electrical = kind == "wave" and self._form.signal != "ap"
        good = message.sound & (timing.normal or not electrical)
        distances = self._distances.add(windowed, good)
        # Heights change slowly, so every few beats will do. An odd number samples both beats of alternans.
        if timing.number % _HEIGHT_EVERY == 0 or self._heights.added < _HEIGHT_BEATS:
            self._heights.add(beat_heights(beat.samples)[:, None], good)
            self._powers = np.square(self._heights.median()[:, 0], dtype=float)
        share = _LEAST_DIFFERENCE[kind]
        if kind == "wave" and not electrical:
            share = max(share, SAMPLING_ERROR / int(windowed.windows[0, 1] - windowed.windows[0, 0]))
        least = least_for_two = share**2 * self._powers
        chaotic = _CHAOTIC_DIFFERENCE[kind] ** 2 * self._powers
        raw_ecg = electrical and not self._cut_by_sender
        if raw_ecg:
            least = np.full(len(channels), _LEAST_ECG_DIFFERENCE**2 * np.fmax.reduce(self._powers))
            least_for_two, chaotic[:] = least_for_two if self._alternans else least, np.inf
        misfits = np.empty(len(channels))
        weights = (self._settings.eta, self._settings.weights == "noise")
        judge_periods(
            distances, *weights, self._no_noise, least, least_for_two, chaotic, self._periods, misfits
        )
        if raw_ecg and timing.normal:
            self._fault_shares += (~good - self._fault_shares) / self._settings.window_beats
        if raw_ecg and self._periods.max() > 1:
            vouched_for = (self._periods == 2) & self._alternans
            vague = (self._periods > 1) & (misfits > _MAX_ECG_MISFIT) & ~vouched_for
            self._periods[vague], misfits[vague] = 1, 1.0
            suspect = (self._periods == 2) | (self._fault_shares > _MAX_ECG_FAULTS)
            self._periods[(self._periods > 1) & suspect & ~vouched_for] = UNKNOWN
        if electrical and self._irregular:
            self._periods[:] = IRREGULAR
        columns = (
            [timing.number] * len(channels),
            [timing.time_s] * len(channels),
            channels,
            [None if period == UNKNOWN else period for period in self._periods.tolist()],
            misfits.tolist(),
            *self._classes.update(distances, self._periods, self._distances.areas),
        )
        yield Rows("periods", dict(zip(PERIOD_COLUMNS, columns, strict=True)))
        yield Periods(beat, self._periods, misfits, self._distances.bins)

    def finish(self) -> tuple[()]:
        return ()
