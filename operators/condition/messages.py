"""What the condition operators tell the alerts."""

from dataclasses import dataclass
from typing import Literal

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
