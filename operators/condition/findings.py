"""What the last few seconds of signal show, against what is usual for this heart."""

import math
from collections.abc import Sequence
from statistics import median_high
from typing import NamedTuple

import numpy as np

from ..beats.buffer import SignalBuffer
from ..signals.traces import MICROVOLTS, TraceFormat
from .baseline import HUMAN_CYCLE_S, Baseline
from .messages import FAST, RhythmName
from .waveform import Waveforms, measure

_MAX_LEADS = 16
_WINDOW_S, _WINDOW_CYCLES, _MIN_WINDOW_S, _MAX_WINDOW_S = 4.0, 3.0, 1.0, 12.0
_MIN_SAMPLES = 16
_MAX_MISSING = 0.25
_MIN_SCALE, _MAX_AP_SCALE = 0.1, 6.0

_SEPARATE = 0.18
_ALIKE, _VERY_ALIKE, _PROVEN = 0.8, 0.9, 0.94
_PERIODIC, _MONOMORPHIC = 0.7, 0.85
_BLUNTED = 0.75

_CONCENTRATED, _STILL_CONCENTRATED = 0.65, 0.5
_SINUSOIDAL = 0.8
_WAVES_HZ = (2.5, 12.0)
_FLUTTER_HZ = 5.0
_ALPHA_HZ, _ALPHA_UV = 8.0, 500.0

_QUIET_UV, _QUIET_SHARES = 200.0, (0.05, 0.3)
"""Fibrillation counts as coarse from 200 uV. The shares of the usual size make a wrong unit harmless."""
_FLAT_SHARE = 0.001

_WIDE_WAVES = 2.5
"""Periods of the mean frequency in one cycle; a sinus rhythm has 5 to 10."""
_WIDE_HZ = 7.0
_WIDENED = 1.5
_FAST_S, _FAST_IF_WIDE_S = 0.4, 0.55
_SUDDEN = {"ecg": 1.7, "egm": 2.2, "ap": 2.2}
"""Cells and tissue are paced, and doubling the rate is an ordinary step."""
_STILL = 0.85
"""Each limit of tachycardia is eased by this once it has begun."""


class Finding(NamedTuple):
    rhythm: RhythmName
    """`regular` stands for any ordinary beats: their timing is judged over longer."""
    reason: str
    cycle_s: float = math.nan
    wide: bool = False
    repeats: bool = False
    """Some lead is periodic."""
    silent: bool = False
    """Quiet, flat or missing."""


_FAST_AND_WIDE = "fast, wide complexes"
ORDINARY_BEATS = "ordinary beats"
SUDDEN_RISE = "the rate rose suddenly"


def is_sudden(form: TraceFormat, usual_s: float, cycle_s: float, rhythm: RhythmName | None) -> bool:
    eased = _STILL if rhythm in FAST else 1.0
    return eased * cycle_s < _FAST_S and usual_s >= eased * _SUDDEN[form.signal] * cycle_s


def _continuous(leads: Waveforms) -> np.ndarray:
    return (leads.activity >= _SEPARATE) | (leads.concentration >= _SINUSOIDAL)


class Examiner:
    """Goes by the leads that show most, so that a detached or noisy one has no say.

    Separate complexes in any lead come first, then fast waves in any lead, then quiet.
    """

    def __init__(self, form: TraceFormat) -> None:
        self._form, count = form, len(form.channels)
        self._leads = np.linspace(0, count - 1, min(count, _MAX_LEADS)).round().astype(int)
        self.baseline = Baseline(len(self._leads))
        self.window_s = _WINDOW_S
        self._rhythm: RhythmName | None = None
        self._detected_s = math.nan
        self._lesson: tuple[float, Waveforms, np.ndarray] | None = None

    def examine(
        self,
        signal: SignalBuffer,
        now: int,
        beats: Sequence[float],
        detected_s: float,
        rhythm: RhythmName | None,
    ) -> Finding | None:
        """`beats` are the detector's, and `detected_s` is their cycle. `rhythm` is the one in force."""
        self._rhythm, self._detected_s = rhythm, detected_s
        rate_hz, baseline = self._form.rate_hz, self.baseline
        usual_s = baseline.cycle_s if baseline.cycle_s > 0 else detected_s if detected_s > 0 else 0.0
        slow_s = min(_WINDOW_CYCLES * usual_s, _MAX_WINDOW_S)
        self.window_s = max(_WINDOW_S * baseline.scale, _MIN_WINDOW_S, slow_s)
        end = now - 1  # Reading uses two samples more than it returns.
        start = max(0, end - round(self.window_s * rate_hz))
        if end - start < _MIN_SAMPLES:
            return None
        window, positions = signal.read(start, end - start)[self._leads], np.array(beats) - start
        missing = np.isnan(window).mean(axis=1) > _MAX_MISSING
        if missing.all():
            return Finding("unreadable", "the signal is missing", silent=True)
        window[missing] = 0
        scale = self._scale(usual_s if self._form.signal == "ap" else baseline.cycle_s)
        leads = measure(window, rate_hz, scale, positions)
        if math.isnan(baseline.cycle_s) and not self._separate(leads).any():
            # At a human's scale a mouse's beats run together.
            own_scale = self._scale(min(leads.cycle_s[leads.periodicity >= _PERIODIC], default=detected_s))
            faster = measure(window, rate_hz, own_scale, positions)
            leads = faster if self._separate(faster).any() else leads
        periodic = leads.periodicity >= _MONOMORPHIC
        return self._judge(leads)._replace(repeats=bool(periodic.any()))

    def learn(self) -> None:
        """Take the ordinary beats that were last found as this heart's own."""
        if self._lesson:
            cycle_s, leads, clear = self._lesson
            self.baseline.learn_cycle(cycle_s)
            self.baseline.learn_leads(leads, clear)

    def _scale(self, cycle_s: float) -> float:
        """A calcium transient widens with a slow cycle, but a QRS does not."""
        longest = _MAX_AP_SCALE if self._form.signal == "ap" else 1.0
        return min(longest, max(_MIN_SCALE, cycle_s / HUMAN_CYCLE_S)) if cycle_s > 0 else 1.0

    @staticmethod
    def _separate(leads: Waveforms) -> np.ndarray:
        return ~_continuous(leads) & ((leads.likeness >= _ALIKE) | (leads.periodicity >= _PERIODIC))

    def _judge(self, leads: Waveforms) -> Finding:
        usual = self.baseline
        live = leads.size > np.fmax(0, _FLAT_SHARE * usual.size)
        lowest, highest = (share * usual.size for share in _QUIET_SHARES)
        calibrated = self._form.unit == MICROVOLTS and self._form.signal == "ecg"
        quiet = leads.size < (np.clip(_QUIET_UV, lowest, highest) if calibrated else highest)
        arrested = 2 * (quiet & live).sum() >= max(1, live.sum())
        # Small, blunt complexes are P waves. Large ones are no beats either if half the leads are quiet.
        blunted = leads.mean_hz < _BLUNTED * usual.mean_hz
        separate = self._separate(leads) & ~(quiet & blunted)
        waves = self._waves(leads) & ~quiet
        alike = (leads.likeness >= _VERY_ALIKE) & ~quiet
        steady = (leads.periodicity >= _MONOMORPHIC) & ~quiet
        if self._form.signal == "ecg":
            steady &= ~waves | (leads.cycle_s * _FLUTTER_HZ > usual.scale)
        elif self._form.signal == "ap":
            steady |= alike
        clear = separate if separate.any() else steady if steady.any() or waves.any() else alike
        if clear.any():
            cycles_s = np.where(leads.periodicity >= _PERIODIC, leads.cycle_s, self._detected_s)[clear]
            cycle_s = median_high(cycles_s[cycles_s > 0].tolist() or [math.nan])
            if fast := self._tachycardia(leads, clear, cycle_s):
                return fast
            # Electrode motion repeats itself too, so a heart that is in doubt must prove itself.
            proven = (leads.likeness >= _PROVEN) | (leads.periodicity >= _PROVEN)
            doubted = self._rhythm in (None, "unreadable") and not proven[clear].any()
            if not (doubted or (arrested and blunted[clear].all())):
                self._lesson = min(self._detected_s, cycle_s), leads, clear
                return Finding("regular", ORDINARY_BEATS, self._lesson[0])
        if waves.any():
            np.copyto(usual.size, leads.size, where=waves & np.isnan(usual.size))
            cycle_s = 1 / float(np.median(leads.peak_hz[waves]))
            uniform = alike | (leads.periodicity >= _PERIODIC)
            if uniform[waves].any() and cycle_s * _FLUTTER_HZ > usual.scale:
                return Finding("tachycardia", _FAST_AND_WIDE, cycle_s, wide=True)
            return Finding("fibrillation", "fast waves with no complexes", cycle_s, wide=True)
        if arrested:
            return Finding("asystole", "the beats have stopped", silent=True)
        if live.any():
            return Finding("unreadable", "noise with no beats")
        # A heart at rest still has noise; a line with none is the recorder's.
        return Finding("unreadable", "a flat line", silent=True)

    def _waves(self, leads: Waveforms) -> np.ndarray:
        """The leads that oscillate without a pause, at the rate of flutter or fibrillation."""
        begun, peak_hz = self._rhythm in FAST, leads.peak_hz * self.baseline.scale
        waves = (
            _continuous(leads)
            & (leads.concentration >= (_STILL_CONCENTRATED if begun else _CONCENTRATED))
            & (peak_hz >= _WAVES_HZ[0])
            & (peak_hz <= _WAVES_HZ[1])
        )
        if begun or self.baseline.cycle_s > 0:
            return waves
        # Until a heart has been seen it may be an EEG, which is small, and fast where it is rhythmic.
        alpha = peak_hz > _ALPHA_HZ
        if self._form.unit == MICROVOLTS:
            return waves & (leads.size >= np.where(alpha, _ALPHA_UV, _QUIET_UV))
        return waves & ~alpha

    def _tachycardia(self, leads: Waveforms, clear: np.ndarray, cycle_s: float) -> Finding | None:
        usual, begun = self.baseline, self._rhythm in FAST
        eased = _STILL if begun else 1.0
        # A fast stretch of atrial fibrillation neither repeats nor fills its cycle.
        repeats = begun or (leads.periodicity[clear] >= _PERIODIC).any()
        fills = repeats or leads.activity[clear].min() >= _SEPARATE / 2
        if self._form.signal == "ecg" and fills and eased * cycle_s < _FAST_IF_WIDE_S:
            mean_hz = leads.mean_hz[clear]
            if usual.cycle_s > 0:
                widened = np.median(np.nan_to_num(usual.mean_hz[clear] / mean_hz, nan=1.0))
                faster = usual.cycle_s / cycle_s
                new = faster >= eased and widened * faster >= eased * _WIDENED
            else:
                # A small heart's paced complexes fill their cycle too, but are narrower than a human's.
                human = eased * np.median(mean_hz) < _WIDE_HZ or (leads.concentration >= _SINUSOIDAL).any()
                new = human and eased * cycle_s < _FAST_S
            if new and eased * np.median(mean_hz) * cycle_s < _WIDE_WAVES:
                return Finding("tachycardia", _FAST_AND_WIDE, cycle_s, wide=True)
        if repeats and is_sudden(self._form, usual.cycle_s, cycle_s, self._rhythm):
            return Finding("tachycardia", SUDDEN_RISE, cycle_s)
        return None
