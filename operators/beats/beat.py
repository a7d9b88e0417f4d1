"""The one beat type that ECG leads, optical patches and `beat` packets all become."""

from dataclasses import dataclass

import numpy as np

from ...stream.results import Rows

BEAT_COLUMNS = ("beat", "time_s", "cycle_ms", "normal")


@dataclass(frozen=True)
class Timing:
    """A beat's place in the rhythm."""

    number: int
    time_s: float
    interval_s: float
    """Since the beat before; NaN if unknown."""
    cycle_s: float
    """The typical recent interval; NaN until there is one."""
    slot: int
    """Counts the beats that the rhythm should have had, so its parity survives missed and extra ones."""
    normal: bool
    irregular: bool
    """The recent rhythm has no steady cycle, as in fibrillation."""

    def row(self) -> Rows:
        values = (self.number, self.time_s, 1000 * self.interval_s, self.normal)
        return Rows("beats", {name: (value,) for name, value in zip(BEAT_COLUMNS, values, strict=True)})


@dataclass(frozen=True)
class Activation:
    """An R wave or upstroke, announced as soon as it is detected and before it is judged."""

    number: int
    time_s: float
    known_s: float
    slot: int


@dataclass(frozen=True, eq=False)
class Beat:
    timing: Timing
    known_s: float
    """Signal time of the newest sample that went into it."""
    next_s: float
    """To the next beat; NaN if unknown."""
    samples: np.ndarray
    """float32 (channels, n), finite, aligned and without baseline. The shape changes only with the rate."""
    fiducial: int
    usable: np.ndarray
    """bool per channel: its samples are all there, and look like its other beats."""
    level: np.ndarray
    """Each channel's baseline just before the beat, which has been subtracted."""
    slope: np.ndarray | None = None
    """Of that baseline, per sample; NaN for a channel with a gap. None if the sender cut the beat."""


@dataclass(frozen=True, eq=False)
class WindowedBeat:
    """A beat with the part of each channel in which alternans and periods are measured."""

    beat: Beat
    windows: np.ndarray
    """int64 (channels, 2): first column, and one past the last."""
    bounds_s: np.ndarray | None = None
    """This beat's own wave boundaries, as `Waves.bounds`, if it was delineated."""
    qrs: np.ndarray | None = None
    """(channels, 2): the usual QRS onset and end, in samples from the fiducial, if beats have a QRS."""


def time_scale(cycle_s: float) -> float:
    """How much shorter than a human's the waves of a heart with this cycle length are."""
    return min(1.0, (cycle_s / 0.6) ** 0.6) if cycle_s > 0 else 1.0


def beat_heights(samples: np.ndarray) -> np.ndarray:
    """The size that a change is measured against: peak to peak, or the value itself if there is only one."""
    return samples.max(axis=1) - samples.min(axis=1) if samples.shape[1] > 1 else np.abs(samples[:, 0])
