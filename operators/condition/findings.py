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

ORDINARY_BEATS, SUDDEN_RISE = "ordinary beats", "the rate rose suddenly"
LOCAL_FIBRILLATION_S = 0.3
"""The longest cycle of fibrillation under an electrode or in a cell."""
_FAST_AND_WIDE = "fast, wide complexes"

_MAX_LEADS = 16
_WINDOW_S, _WINDOW_CYCLES, _MIN_WINDOW_S, _MAX_WINDOW_S = 4.0, 3.0, 1.0, 12.0
_MIN_SAMPLES = 16
_MAX_MISSING = 0.25
_MAINS_REPEAT_S, _HELD_SHARE = 0.1, 0.85
_MIN_SCALE, _MAX_AP_SCALE = 0.1, 6.0

# Limits of the measures in `Waveforms`.
_ISOELECTRIC, _SEPARATE = 0.09, 0.18
_ALIKE, _VERY_ALIKE, _PROVEN, _IDENTICAL = 0.8, 0.9, 0.94, 0.98
_RHYTHMIC, _PERIODIC, _MONOMORPHIC = 0.45, 0.7, 0.85
_STILL_CONCENTRATED, _CONCENTRATED, _SINUSOIDAL = 0.5, 0.65, 0.8
_WAVES_HZ = (2.5, 12.0)
_FLUTTER_S, _FLUTTER_SHARE = 0.2, 0.25
_ALPHA_HZ, _ALPHA_UV = 8.0, 500.0

# Shares of a lead's usual size or mean frequency.
_FLAT, _QUIET, _FAMILIAR = 0.001, 0.3, 0.75
_FLAT_CELL = 0.0001
"""A resting cell is far quieter against its beats than an ECG is."""
_QUIET_UV, _PLAUSIBLE_UV = 200.0, 20_000.0
"""Fibrillation counts as coarse from 200 uV, however tall the QRS was, unless the unit cannot be right."""

_WIDE_WAVES = 2.5
"""Periods of the mean frequency in one cycle; a sinus rhythm has 5 to 10."""
_WIDE_HZ, _WIDENED = 7.0, 1.5
_FAST_S, _FAST_IF_WIDE_S = 0.4, 0.55
_SUDDEN = {"ecg": 1.7, "egm": 2.2, "ap": 2.2}
"""Cells and tissue are paced, and doubling the rate is an ordinary step."""
_EASED = 0.9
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


def is_sudden(form: TraceFormat, usual_s: float, cycle_s: float, rhythm: RhythmName | None) -> bool:
    eased = _EASED if rhythm in FAST else 1.0
    return eased * cycle_s < _FAST_S and usual_s >= eased * _SUDDEN[form.signal] * cycle_s


class Examiner:
    """Goes by the leads that show most, so that a detached or noisy one has no say.

    Complexes in any lead come first, then fast waves in any lead, then quiet.
    """

    def __init__(self, form: TraceFormat) -> None:
        self._form, count = form, len(form.channels)
        self._ecg = form.signal == "ecg"
        self._leads = np.linspace(0, count - 1, min(count, _MAX_LEADS)).round().astype(int)
        self.baseline = Baseline(len(self._leads))
        self.window_s = _WINDOW_S
        self._rhythm: RhythmName | None = None
        self._detected_s = math.nan
        self._lesson: tuple[Waveforms, np.ndarray] | None = None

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
        rate_hz, usual_s = self._form.rate_hz, self.baseline.cycle_s
        slow_s = min(_MAX_WINDOW_S, _WINDOW_CYCLES * max(0.0, usual_s, 0.0 if rhythm in FAST else detected_s))
        self.window_s = max(_WINDOW_S * self.baseline.scale, _MIN_WINDOW_S, slow_s)
        end = now - 1  # Reading uses two samples more than it returns.
        start = max(0, end - round(self.window_s * rate_hz))
        if end - start < _MIN_SAMPLES:
            return None
        window, positions = signal.read(start, end - start)[self._leads], np.array(beats) - start
        if np.isnan(window.sum()):
            missing = np.isnan(window).mean(axis=1) > _MAX_MISSING
            if missing.all():
                return Finding("unreadable", "the signal is missing", silent=True)
            window[missing] = 0
        leads = measure(window, rate_hz, self._scale(usual_s), positions)
        if math.isnan(usual_s) and not _separate(leads).any():
            # At a human's scale a mouse's beats run together.
            own_s = min(leads.cycle_s[leads.periodicity >= _PERIODIC], default=detected_s)
            rescaled = measure(window, rate_hz, self._scale(own_s), positions)
            leads = rescaled if _separate(rescaled).any() else leads
        found = self._judge(leads, window, has_beat=bool(beats) and beats[-1] >= start)
        return found._replace(repeats=bool((leads.periodicity >= _MONOMORPHIC).any()))

    def learn(self, cycle_s: float) -> None:
        """Take the ordinary beats that were last found as this heart's own."""
        self.baseline.learn_cycle(cycle_s)
        if self._lesson:
            self.baseline.learn_leads(*self._lesson)

    @property
    def _flutter_s(self) -> float:
        """Waves with a shorter cycle are fibrillation, however uniform."""
        return min(_FLUTTER_S, _FLUTTER_SHARE * self.baseline.cycle_s)

    def _scale(self, cycle_s: float) -> float:
        """A calcium transient widens with a slow cycle, but a QRS does not."""
        longest = _MAX_AP_SCALE if self._form.signal == "ap" else 1.0
        return min(longest, max(_MIN_SCALE, cycle_s / HUMAN_CYCLE_S)) if cycle_s > 0 else 1.0

    def _judge(self, leads: Waveforms, window: np.ndarray, *, has_beat: bool) -> Finding:
        usual = self.baseline
        quiet = leads.size < _QUIET * usual.size
        if self._ecg and self._form.unit == MICROVOLTS:
            quiet &= (leads.size < _QUIET_UV) | (usual.size > _PLAUSIBLE_UV)
        live = leads.size > 0
        if quiet.any():
            live &= ~self._held(window)
        arrested = 2 * (quiet & live).sum() >= max(1, live.sum())
        blunted = leads.mean_hz < _FAMILIAR * usual.mean_hz
        waves = self._waves(leads) & ~quiet
        if self._form.signal == "egm" and (activations := self._activations(leads) & ~quiet).any():
            cycle_s = float(np.median(leads.cycle_s[activations]))
            return Finding("fibrillation", "fast activations that do not repeat", cycle_s)
        clear = self._complexes(leads, quiet, blunted, waves, has_beat=has_beat)
        if clear.any():
            cycles_s = np.where(leads.periodicity >= _PERIODIC, leads.cycle_s, self._detected_s)[clear]
            cycle_s = median_high(cycles_s[cycles_s > 0].tolist() or [math.nan])
            if fast := self._tachycardia(leads, clear, cycle_s):
                return fast
            # A ventricle's beat shows in every lead, so blunt humps in a few are something else.
            if not (arrested and blunted[clear].all()) and self._believed(leads, clear):
                cycle_s = self._detected_s if self._detected_s > 0 else cycle_s
                self._lesson = leads, clear
                return Finding("regular", ORDINARY_BEATS, cycle_s)
        if waves.any():
            np.copyto(usual.size, leads.size, where=waves & np.isnan(usual.size))
            cycle_s = 1 / float(np.median(leads.peak_hz[waves]))
            uniform = (leads.likeness >= _VERY_ALIKE) | (leads.periodicity >= _PERIODIC)
            if uniform[waves].any() and cycle_s > self._flutter_s:
                return Finding("tachycardia", _FAST_AND_WIDE, cycle_s, wide=True)
            return Finding("fibrillation", "fast waves with no complexes", cycle_s, wide=True)
        if arrested:
            return Finding("asystole", "the beats have stopped", silent=True)
        if live.any():
            return Finding("unreadable", "noise with no beats")
        # A heart at rest still has noise; a line with none is the recorder's.
        return Finding("unreadable", "a flat line", silent=True)

    def _held(self, window: np.ndarray) -> np.ndarray:
        """The leads that have come to a standstill. The hum filter rings on, but that repeats like mains."""
        lag = max(1, round(_MAINS_REPEAT_S * self._form.rate_hz))
        late = window[:, -(window.shape[1] // 4 + lag) :]
        changes = np.abs(late[:, lag:] - late[:, :-lag])
        flat = _FLAT_CELL if self._form.signal == "ap" else _FLAT
        return (changes < flat * self.baseline.size[:, None]).mean(axis=1) > _HELD_SHARE

    def _complexes(
        self, leads: Waveforms, quiet: np.ndarray, blunted: np.ndarray, waves: np.ndarray, *, has_beat: bool
    ) -> np.ndarray:
        """The leads with separate complexes, or failing that with complexes that run together."""
        usual, alike = self.baseline, leads.likeness >= _VERY_ALIKE
        # Small complexes that are as sharp as ever mean less gain; blunt ones are P waves.
        separate = _separate(leads) & (~quiet | (alike & ~blunted))
        if separate.any():
            return separate
        # A lone beat has no other to resemble.
        familiar = _is_near(leads.size, usual.size) & _is_near(leads.mean_hz, usual.mean_hz)
        if has_beat and (lone := familiar & (leads.activity < _ISOELECTRIC)).any():
            return lone
        steady = (leads.periodicity >= _MONOMORPHIC) & ~quiet
        if self._ecg:
            steady &= ~waves | (leads.cycle_s > self._flutter_s)
        if self._form.signal == "ap" or not (steady.any() or waves.any()):
            steady |= alike & ~quiet
        return steady

    def _believed(self, leads: Waveforms, clear: np.ndarray) -> bool:
        """Electrode motion repeats itself too, so an ECG that is in doubt must prove itself."""
        if not self._ecg or self._rhythm not in (None, "unreadable"):
            return True
        return bool((np.fmax(leads.likeness, leads.periodicity)[clear] >= _PROVEN).any())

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

    def _activations(self, leads: Waveforms) -> np.ndarray:
        """The electrograms with fibrillation's separate, changing deflections, unless one shows beats."""
        same = _IDENTICAL if self._rhythm in FAST else _PROVEN
        if ((leads.likeness >= same) | (leads.periodicity >= _MONOMORPHIC)).any():
            return np.zeros(len(leads.size), bool)
        fast = leads.cycle_s < LOCAL_FIBRILLATION_S * self.baseline.scale
        return fast & (leads.activity < _SEPARATE) & (leads.periodicity >= _RHYTHMIC)

    def _tachycardia(self, leads: Waveforms, clear: np.ndarray, cycle_s: float) -> Finding | None:
        begun = self._rhythm in FAST
        eased = _EASED if begun else 1.0
        if not eased * cycle_s < _FAST_IF_WIDE_S:
            return None
        # A fast stretch of atrial fibrillation neither repeats nor fills its cycle.
        repeats = begun or (leads.periodicity[clear] >= _PERIODIC).any()
        if self._ecg:
            fills = repeats or leads.activity[clear].min() >= _ISOELECTRIC
            if fills and self._is_wide(leads, clear, cycle_s, eased):
                return Finding("tachycardia", _FAST_AND_WIDE, cycle_s, wide=True)
            # Narrow complexes are detected well, and a faster lead may be an atrium's or an artefact's.
            cycle_s = max(cycle_s, self._detected_s)
        if repeats and is_sudden(self._form, self.baseline.cycle_s, cycle_s, self._rhythm):
            return Finding("tachycardia", SUDDEN_RISE, cycle_s)
        return None

    def _is_wide(self, leads: Waveforms, clear: np.ndarray, cycle_s: float, eased: float) -> bool:
        """Whether the complexes fill the cycle, as they did not before."""
        usual, mean_hz = self.baseline, median_high(leads.mean_hz[clear].tolist())
        if eased * mean_hz * cycle_s >= _WIDE_WAVES:
            return False
        if math.isnan(usual.cycle_s):
            # A small heart's paced complexes fill their cycle too, but are narrower than a human's.
            human = eased * mean_hz < _WIDE_HZ or (leads.concentration >= _SINUSOIDAL).any()
            return bool(human and eased * cycle_s < _FAST_S)
        widened = np.median(np.nan_to_num(usual.mean_hz[clear] / leads.mean_hz[clear], nan=1.0))
        faster = usual.cycle_s / cycle_s
        return bool(faster >= eased and widened * faster >= eased * _WIDENED)


def _continuous(leads: Waveforms) -> np.ndarray:
    return (leads.activity >= _SEPARATE) | (leads.concentration >= _SINUSOIDAL)


def _separate(leads: Waveforms) -> np.ndarray:
    return ~_continuous(leads) & ((leads.likeness >= _ALIKE) | (leads.periodicity >= _PERIODIC))


def _is_near(now: np.ndarray, usual: np.ndarray) -> np.ndarray:
    return (now > _FAMILIAR * usual) & (_FAMILIAR * now < usual)
