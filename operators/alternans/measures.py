"""Every alternans measure of every channel, once a beat, and `twa.csv`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...stream.chain import Start
from ...stream.results import Rows
from ..beats.beat import Beat, beat_heights
from ..beats.medians import RecentMedian
from ..condition.messages import CheckedBeat
from ..settings import AlternansSettings
from ..signals.traces import MICROVOLTS, TraceFormat
from ..thresholds import Retuned
from .areas import WaveAreas, alternating_areas, phase_index
from .coherence import mean_coherence
from .history import BeatHistory
from .moving_average import MAX_STEP_UV, MovingAverage
from .significance import AlternationTest, Evidence
from .spectrum import WINDOW_BEATS, Scores

TWA_COLUMNS = (
    *("beat", "time_s", "channel", "k_score", "alternans", "noise", "unit", "bad_fraction", "phase_index"),
    *("mma", "coherence"),
)

_NOMINAL_BEAT_UV = 1000.0
"""Limits in microvolts apply to uncalibrated channels as if their beats were this tall."""
_WELL_SAMPLED = 80
"""With fewer samples, action potentials that fall on and between them in turn exceed the limit."""
_HEIGHT_BEATS = 16
_CLEAR_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Measures:
    beat: Beat
    history: BeatHistory
    windows: np.ndarray
    """Counted from the fiducial, like the history's beats."""
    series: np.ndarray
    """(channels, beats held): the area of the part of each T wave that alternates most."""
    bad_fraction: np.ndarray
    bad_leads: dict[str, str]
    trusted: np.ndarray
    """bool per channel: it is not one of the `bad_leads`."""
    floors: np.ndarray
    """The least alternans that counts, in each channel's unit."""
    evidence: Evidence
    scores: Scores | None
    """None until 128 beats are in."""

    @cached_property
    def strongest(self) -> int:
        """Of the channels that clearly show alternans, that with the most; else that with the highest K."""
        merits = strengths = self.evidence.strength.tolist()
        if (best := max(strengths)) >= 1:
            clear, sizes = max(1.0, _CLEAR_SHARE * best), self.evidence.size.tolist()
            merits = [size * (strength >= clear) for size, strength in zip(sizes, strengths, strict=True)]
        elif self.scores is not None:
            k_scores = zip(self.scores.k_score.tolist(), self.trusted.tolist(), strict=True)
            merits = [k if k == k and trusted else -math.inf for k, trusted in k_scores]
        return merits.index(max(merits))


class AlternansMeter:
    consumes = (Start, Retuned, CheckedBeat)

    def __init__(self, form: TraceFormat, settings: AlternansSettings) -> None:
        self._form, self._settings = form, settings
        channels = len(form.channels)
        self._history, self._average = BeatHistory(channels), MovingAverage(channels)
        self._areas = WaveAreas(channels)
        self._test = AlternationTest(channels, form.rate_hz, settings.false_alarms_per_day)
        self._heights = RecentMedian(channels, 1, _HEIGHT_BEATS)
        self._calibrated = form.unit == MICROVOLTS and form.signal != "ap"
        self._set_limits(np.ones(channels))

    def process(self, message: Start | Retuned | CheckedBeat) -> Iterator[object]:
        if isinstance(message, Retuned):
            self._settings = message.settings.alternans
            self._set_limits(np.ones(len(self._floors)))  # Uncalibrated ones are renewed at each beat.
            return
        if isinstance(message, Start):
            yield Rows.declare("twa", TWA_COLUMNS)
            return
        beat, history, settings = message.windowed.beat, self._history, self._settings
        windows = message.windowed.windows - beat.fiducial
        history.add(beat, max(windows[:, 1].tolist()))
        row = history.newest % WINDOW_BEATS
        good = history.good[row]
        if not self._calibrated:
            self._heights.add(beat_heights(beat.samples)[:, None], good)
            microvolt = self._heights.median()[:, 0].astype(float) / _NOMINAL_BEAT_UV
            if self._form.signal == "ap" and beat.samples.shape[1] > 1:
                microvolt *= max(1.0, _WELL_SAMPLED / int(windows[0, 1] - windows[0, 0])) ** 2
            self._set_limits(microvolt)
        mma = self._average.add(history.newest, history.beats[row], good, self._max_steps, windows)
        full = history.filled == WINDOW_BEATS
        measures = Measures(
            beat,
            history,
            windows,
            series=alternating_areas(self._areas.update(history, windows)),
            bad_fraction=history.bad_fraction(),
            bad_leads=message.bad_leads,
            trusted=np.array([name not in message.bad_leads for name in self._form.channels]),
            floors=self._floors,
            evidence=self._test.add(message.windowed, message.sound, self._floors, settings.max_bad_fraction),
            scores=history.score(windows) if full else None,
        )
        if measures.scores is not None:
            yield self._rows(measures, measures.scores, mma)
        yield measures

    def finish(self) -> tuple[()]:
        return ()

    def _set_limits(self, microvolt: np.ndarray) -> None:
        """From what stands for 1 uV in each channel."""
        self._floors, self._max_steps = self._settings.min_uv * microvolt, MAX_STEP_UV * microvolt

    def _rows(self, measures: Measures, scores: Scores, mma: np.ndarray) -> Rows:
        timing, channels = measures.beat.timing, self._form.channels
        count = len(channels)
        columns = (
            [timing.number] * count,
            [timing.time_s] * count,
            channels,
            *(values.tolist() for values in scores),
            [self._form.unit] * count,
            measures.bad_fraction.tolist(),
            [phase_index(before, area) or None for before, area in measures.series[:, -2:].tolist()],
            mma.tolist(),
            mean_coherence(measures.series).tolist(),
        )
        return Rows("twa", dict(zip(TWA_COLUMNS, columns, strict=True)))
