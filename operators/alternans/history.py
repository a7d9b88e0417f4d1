"""The last 128 beats, by their slots in the rhythm."""

import math

import numpy as np

from ..beats.beat import Beat
from ..beats.medians import MedianBeat
from .spectrum import WINDOW_BEATS, Scores, SlidingSpectrum

_ROWS = np.tile(np.arange(WINDOW_BEATS), 2)
_SPARE = 1.15
_REBUILD_EVERY = 4096
"""Beats. Running sums keep the rounding error of every artefact that passed through them."""


class BeatHistory:
    """Holds each beat from its fiducial on, with the odd and even medians and the spectrum's sums.

    A slot whose beat was missed, abnormal or unusable is a hole, which the median of its parity fills.
    """

    def __init__(self, channels: int) -> None:
        self.newest = -1
        self.filled = 0
        """Slots since the first beat, up to 128."""
        self.beats = np.zeros((WINDOW_BEATS, channels, 1), np.float32)
        self.good = np.zeros((WINDOW_BEATS, channels), bool)
        self.numbers = np.full(WINDOW_BEATS, -1)
        self.revision = 0
        """Counts changes, so that a reader can tell when the only one was the newest beat."""
        self._span = 1
        self._rebuild()

    @property
    def order(self) -> np.ndarray:
        """Places in the arrays above, oldest first."""
        return _ROWS[(first := (self.newest - self.filled + 1) % WINDOW_BEATS) : first + self.filled]

    def add(self, beat: Beat, needed: int) -> None:
        """`needed` is how many samples from the fiducial will be scored; the medians cover those."""
        samples, timing = np.ascontiguousarray(beat.samples[:, beat.fiducial :]), beat.timing
        self._make_room(samples.shape[1], needed)
        if not self.filled:
            self.newest = timing.slot - 1
        self.filled = min(WINDOW_BEATS, self.filled + timing.slot - self.newest)
        if timing.slot - self.newest > WINDOW_BEATS:
            self.good[:] = False
            self.newest = timing.slot - WINDOW_BEATS
            self._rebuild()
        for missed in range(self.newest + 1, timing.slot):
            self._put(missed, samples, np.zeros_like(beat.usable), -1)
        good = beat.usable if timing.normal else np.zeros_like(beat.usable)
        self._put(timing.slot, samples, good, timing.number)

    def bad_fraction(self) -> np.ndarray:
        return 1 - (self._parities[0].counts + self._parities[1].counts) / self.filled

    def score(self, windows: np.ndarray) -> Scores:
        """Once all 128 slots are filled."""
        return self._spectrum.score(self.newest, self.beats, self.good, self.medians, windows)

    def _put(self, slot: int, samples: np.ndarray, good: np.ndarray, number: int) -> None:
        """Fill the slot after the newest, or the newest again if an extra beat had taken it."""
        row = slot % WINDOW_BEATS
        self._exchange(slot, self.good[row], samples, good, 0 if slot == self.newest else WINDOW_BEATS)
        self.beats[row], self.good[row] = samples, good
        self.numbers[row] = number
        self.newest = slot
        self.revision += 1

    def _exchange(self, slot: int, leaves: np.ndarray, new: np.ndarray, enters: np.ndarray, age: int) -> None:
        old = self.beats[slot % WINDOW_BEATS]
        self._parities[slot % 2].exchange(old, leaves, new, enters)
        self._spectrum.exchange(slot, old, leaves, new, enters, age)

    def _make_room(self, length: int, needed: int) -> None:
        held = self.beats.shape[2]
        if length != held:
            # When the rate changes, earlier beats are cropped, or prolonged at their last value.
            self.beats = np.ascontiguousarray(self.beats[:, :, np.minimum(np.arange(length), held - 1)])
        fits = length == held and needed <= self._span <= _SPARE**3 * needed + 2
        if not fits or self.revision - self._rebuilt_at >= _REBUILD_EVERY:
            self._span = min(length, math.ceil(_SPARE * needed))
            self._rebuild()

    def _rebuild(self) -> None:
        channels = self.beats.shape[1]
        self.medians = np.empty((2, channels, self._span), np.float32)
        """Even, then odd. The next beat overwrites them."""
        self._parities = [MedianBeat(median, WINDOW_BEATS // 2) for median in self.medians]
        self._spectrum = SlidingSpectrum(channels)
        self.revision += 1
        self._rebuilt_at = self.revision
        nothing = np.zeros(channels, bool)
        for slot in range(self.newest - self.filled + 1, self.newest + 1):
            row = slot % WINDOW_BEATS
            self._exchange(slot, nothing, self.beats[row], self.good[row], 0)
