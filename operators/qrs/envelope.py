"""Each lead's QRS band and its envelope, at one time scale."""

import numpy as np

from ..kernels import kernel
from .tape import Tape

# Durations are those of a human heart, and shrink with the scale.
ECG_TICK_S = 0.004
EGM_TICK_S = 0.002
ECG_SPIKE_S = 0.008
"""Anything briefer is a pacing spike, smeared by the amplifier's filters."""
EGM_SPIKE_S = 0.006
BAND_SIGMA_S = 0.015
"""A Mexican hat this wide passes about 9 to 22 Hz: above T waves, below most muscle noise."""
BAND_SIGMAS = 2.7
SMOOTHING_S = 0.11
"""Merges the deflections of one complex into one hump."""
_PREVIOUS, _LEVEL, _TOTAL = range(3)


class Envelopes:
    """Turns samples into ticks (blocks of samples) of band-passed signal and of its running RMS.

    All filters are symmetric and finite, so the delay is fixed and an artefact leaves no tail.
    """

    def __init__(
        self, rate_hz: float, channels: int, electrogram: bool, scale: float, first_sample: int, kept_s: float
    ) -> None:
        self.scale = scale
        self._electrogram = electrogram
        self._first_sample = first_sample
        tick_s, spike_s = (EGM_TICK_S, EGM_SPIKE_S) if electrogram else (ECG_TICK_S, ECG_SPIKE_S)
        self._block = max(1, round(tick_s * scale * rate_hz))
        self.tick_hz = rate_hz / self._block
        """Ticks per second."""
        self._scaled_hz = self.tick_hz * scale

        spike = int(spike_s * self._scaled_hz + 0.25)
        self._band_taps = _slope_taps(max(BAND_SIGMA_S * self._scaled_hz, 0.7))
        self.smoothing_lag = self.ticks(SMOOTHING_S / 2)
        """Ticks by which `envelope` trails `band`."""
        window = np.hanning(2 * self.smoothing_lag + 3)[1:-1]
        self._smoothing_taps = (window / window.sum()).astype(np.float32)
        self.lag = spike + len(self._band_taps) // 2 + self.smoothing_lag
        """Ticks by which `envelope` trails the input."""

        kept = round(kept_s * self.tick_hz) + 2 * self.lag
        self.band = Tape(kept, channels)
        self.envelope = Tape(kept, channels)
        self._samples = 0
        self._gathered = np.zeros((3, channels))
        self._gathered[_PREVIOUS] = np.nan
        self._spike_width = 2 * spike + 1
        self._blocks = np.zeros((self._spike_width, channels), np.float32)
        self._slopes = np.zeros((len(self._band_taps) - 1, channels), np.float32)

    def ticks(self, human_s: float) -> int:
        """How many ticks stand, at this scale, for a duration in the human heart."""
        return max(1, round(human_s * self._scaled_hz))

    def human_s(self, ticks: float) -> float:
        """The inverse of `ticks`."""
        return ticks / self._scaled_hz

    def position(self, tick: int) -> int:
        """The sample on which the envelope at `tick` is centred."""
        return self._first_sample + (tick - self.lag) * self._block + self._block // 2

    def tick_at(self, position: int) -> int:
        return (position - self._first_sample) // self._block + self.lag

    def newest_sample(self, tick: int) -> int:
        return self._first_sample + (tick + 1) * self._block - 1

    def extend(self, samples: np.ndarray) -> None:
        """Take at most `kept_s` of samples."""
        count = (self._samples + len(samples)) // self._block - self.band.end
        channels, width = samples.shape[1], self._spike_width
        blocks = np.concatenate([self._blocks, np.empty((count, channels), np.float32)])
        _gather(samples, self._samples, self._block, self._electrogram, self._gathered, blocks[width:])
        self._samples += len(samples)
        if not count:
            return
        slopes = np.concatenate([self._slopes, np.empty((count, channels), np.float32)])
        _despiked_slopes(blocks.ravel(), channels, width, slopes[-count:].ravel())
        self._blocks, self._slopes = blocks[count:], slopes[count:]
        row = self.band.extend(count)
        self.envelope.extend(count)
        _convolve(slopes.ravel(), channels, self._band_taps, self.band.rows[row : row + count].ravel())
        power = np.square(self.band.rows[row + 1 - len(self._smoothing_taps) : row + count])
        envelope = self.envelope.rows[row : row + count].ravel()
        _convolve(power.ravel(), channels, self._smoothing_taps, envelope)
        np.sqrt(envelope, out=envelope)


def _slope_taps(sigma: float) -> np.ndarray:
    """The taps that make a Mexican hat of the first difference, blind to offsets and ramps."""
    half = max(1, round(BAND_SIGMAS * sigma))
    time = (np.arange(2 * half) - half + 0.5) / sigma
    taps = time * np.exp(-(time**2) / 2)
    return (taps / np.abs(taps).sum()).astype(np.float32)


@kernel("void(f4[:, ::1], i8, i8, b1, f8[:, ::1], f4[:, ::1])")
def _gather(
    samples: np.ndarray, seen: int, block: int, electrogram: bool, state: np.ndarray, blocks: np.ndarray
) -> None:
    """Reduce each block to its mean (ECG) or its path length (electrogram)."""
    previous, level, total = state[_PREVIOUS], state[_LEVEL], state[_TOTAL]
    row, filled = 0, seen % block
    for n in range(len(samples)):
        # The level is rebuilt from steps, so that neither end of a gap makes an edge.
        for c in range(level.size):
            step = samples[n, c] - previous[c]
            step = step if abs(step) < np.inf else 0.0
            previous[c] = samples[n, c]
            level[c] += step
            total[c] += abs(step) if electrogram else level[c]
        filled += 1
        if filled == block:
            for c in range(level.size):
                blocks[row, c], total[c] = total[c] / block, 0.0
            row, filled = row + 1, 0


@kernel("void(f4[::1], i8, i8, f4[::1])")
def _despiked_slopes(blocks: np.ndarray, channels: int, width: int, out: np.ndarray) -> None:
    """Steps of the running median of `width` ticks. Ticks and channels are flat, so the loops are long."""
    size = out.size + channels
    ranked = np.empty((width, size), np.float32)
    for k in range(width):
        shifted = blocks[k * channels :]
        for i in range(size):
            ranked[k, i] = shifted[i]
    for k in range(width // 2 + 1):
        for other in range(k + 1, width):
            low, high = ranked[k], ranked[other]
            for i in range(size):
                a, b = low[i], high[i]
                low[i], high[i] = a if a < b else b, b if a < b else a
    before, after = ranked[width // 2], ranked[width // 2, channels:]
    for i in range(out.size):
        out[i] = after[i] - before[i]


@kernel("void(f4[::1], i8, f4[::1], f4[::1])")
def _convolve(signal: np.ndarray, channels: int, taps: np.ndarray, out: np.ndarray) -> None:
    """Along time, in flat arrays. `signal` starts one tick fewer than there are taps before `out`."""
    for i in range(out.size):
        out[i] = 0
    for k in range(taps.size):
        tap, shifted = taps[k], signal[(taps.size - 1 - k) * channels :]
        for i in range(out.size):
            out[i] += tap * shifted[i]
