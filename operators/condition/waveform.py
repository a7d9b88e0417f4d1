"""What a few seconds of each lead look like, measured without regard to their unit."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import fft
from scipy.fft import next_fast_len

_RATE_HZ = 100.0
_HIGH_PASS_HZ, _LOW_PASS_HZ = 1.5, 20.0
_COMPLEX_S = (0.1, 0.2)
"""Before and after a detection."""
_STEEPEST = 0.98
_PEAK_BAND = (0.7, 1.4)
_SUBMULTIPLE = 0.8
"""Each multiple of the cycle correlates about as well as the cycle itself."""


class Waveforms(NamedTuple):
    """One value for each lead; NaN for a lead that is constant."""

    size: np.ndarray
    """Peak to peak."""
    activity: np.ndarray
    """The median slope over the steepest: near 0 for separate complexes, 0.29 for noise, 0.7 for a sine."""
    likeness: np.ndarray
    """Of the typical detected beat to its closest other, in shape and size: 1 if they are the same."""
    periodicity: np.ndarray
    """The correlation of the lead with itself one `cycle_s` later."""
    cycle_s: np.ndarray
    mean_hz: np.ndarray
    """The root mean square frequency, which falls as complexes widen."""
    peak_hz: np.ndarray
    concentration: np.ndarray
    """The share of the power that lies around `peak_hz`."""


def measure(window: np.ndarray, rate_hz: float, scale: float, beats: np.ndarray) -> Waveforms:
    """`window` is (leads, n), and `beats` are positions in it. `scale` is 1 for a human, 0.2 for a mouse."""
    step = max(1, int(scale * rate_hz / _RATE_HZ))
    count, rate_hz = window.shape[1] // step, rate_hz / step
    thinned = sum(window[:, k : count * step : step] for k in range(step)) / np.float32(step)
    # Filtering the slope, not the signal, keeps an offset or a drift from making an edge at either end.
    steps = np.diff(thinned)
    steps[np.isnan(steps)] = 0
    steps -= steps.mean(axis=1, keepdims=True)
    length, hz, band, integral = _filters(count, rate_hz, round(scale, 2))
    spectrum = fft.rfft(steps, length) * band
    slopes = np.sort(np.abs(fft.irfft(spectrum)[:, :count]))
    spectrum *= integral
    signal = fft.irfft(spectrum)[:, :count]
    power = np.square(np.abs(spectrum), dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        power /= power.sum(axis=1, keepdims=True)
        peak_hz = hz[power.argmax(axis=1)]
        near = (hz > _PEAK_BAND[0] * peak_hz[:, None]) & (hz < _PEAK_BAND[1] * peak_hz[:, None])
        periodicity, lag = _cycles(power, count)
        return Waveforms(
            size=np.ptp(signal, axis=1),
            activity=slopes[:, count // 2] / slopes[:, int(_STEEPEST * count)],
            likeness=_likeness(signal, beats / step, *(round(s * scale * rate_hz) for s in _COMPLEX_S)),
            periodicity=periodicity,
            cycle_s=lag / rate_hz,
            mean_hz=np.sqrt(power @ hz**2),
            peak_hz=peak_hz,
            concentration=(power * near).sum(axis=1),
        )


@lru_cache(32)
def _filters(count: int, rate_hz: float, scale: float) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The length is padded so that lags of up to half the window do not wrap round."""
    length = 2 * (next_fast_len(3 * count // 4 + 1, real=True) or count)
    hz = fft.rfftfreq(length, 1 / rate_hz)
    hz[0] = hz[1] / 100
    band = 1 / (1 + (_HIGH_PASS_HZ / scale / hz) ** 4) / (1 + (hz * scale / _LOW_PASS_HZ) ** 4)
    integral = 1 / (np.exp(2j * np.pi * hz / rate_hz) - 1)
    return length, hz, band.astype(np.float32), integral.astype(np.complex64)


def _cycles(power: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first high peak of each autocorrelation after it has crossed zero, and its lag."""
    lags = np.arange(count // 2)
    correlation = fft.irfft(power)[:, : len(lags)]
    correlation /= correlation[:, :1] * (1 - lags / count)
    correlation *= np.minimum.accumulate(correlation, axis=1) < 0
    high = correlation[:, :-1] >= _SUBMULTIPLE * correlation.max(axis=1, keepdims=True)
    lag = (high & (correlation[:, :-1] > correlation[:, 1:])).argmax(axis=1)
    return correlation[np.arange(len(lag)), lag], lag


def _likeness(signal: np.ndarray, beats: np.ndarray, before: int, after: int) -> np.ndarray:
    at = np.rint(beats).astype(int)
    at = at[(at >= before) & (at + after < signal.shape[1])]
    if len(at) < 2:
        return np.zeros(len(signal))
    complexes = signal[:, at[:, None] + np.arange(-before, after + 1)].astype(float)
    products = complexes @ complexes.transpose(0, 2, 1)
    own = np.arange(len(at))
    energy = products[:, own, own]
    products[:, own, own] = 0
    closest = (2 * products / (energy[:, :, None] + energy[:, None, :])).max(axis=2)
    return np.sort(closest)[:, len(at) // 2]
