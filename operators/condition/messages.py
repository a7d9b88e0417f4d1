"""What the condition operators tell the alerts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..beats.beat import WindowedBeat

RhythmName = Literal["regular", "irregular", "tachycardia", "fibrillation", "asystole", "unreadable"]
ORDINARY = (None, "regular", "irregular")
"""Every other rhythm is an episode."""
FAST = ("tachycardia", "fibrillation")


@dataclass(frozen=True)
class RhythmState:
    """The rhythm as announced. It comes at least once a second of signal, in its place among the beats."""

    time_s: float
    rhythm: RhythmName | None
    """None until it is known."""


@dataclass(frozen=True)
class Condition:
    """The preparation as it is at `time_s`."""

    time_s: float
    rhythm: RhythmName | None = None
    reentry: bool = False
    blocked_s: float = -np.inf
    """When an episode of conduction block was last open."""
    cycle_alternates: bool = False

    @property
    def crisis(self) -> str | None:
        """Why there are no beats to compare. It has an alert of its own, and nothing recovers during it."""
        if self.reentry:
            return "re-entry"
        if self.rhythm == "unreadable":
            return "the signal is unreadable"
        return self.rhythm if self.rhythm in ("fibrillation", "asystole") else None

    @property
    def alarming(self) -> bool:
        """An alert on the rhythm is in force, which says more than the end of anything else."""
        return self.crisis is not None or self.rhythm == "tachycardia"


@dataclass(frozen=True, eq=False)
class CheckedBeat:
    windowed: WindowedBeat
    sound: np.ndarray
    """bool per channel: it is usable, and of good quality."""
    bad_leads: dict[str, str]
    """Those with a lasting fault, and its name."""
