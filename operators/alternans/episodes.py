"""One onset and one offset for each episode of alternans."""

import math
from dataclasses import dataclass
from typing import Any

from ...stream.results import Event


@dataclass
class Episode:
    number: int
    channel: str
    method: str
    began_s: float
    seen_s: float
    """When it could last be judged."""
    discordant: bool = False
    beats_without: int = 0
    beat: int | None = None
    cycle_s: float = math.nan

    def onset(self, details: dict[str, Any]) -> Event:
        return Event("alternans_onset", self.began_s, self._names | details)

    def offset(self, time_s: float, unknown_because: str | None = None, *, routine: bool = False) -> Event:
        """It has ended, unless there is a reason why that cannot be told."""
        details = {
            "beat": self.beat,
            "duration_s": round((self.seen_s if unknown_because else time_s) - self.began_s, 6),
            "outcome": "unknown" if unknown_because else "ended",
            "reason": unknown_because,
        }
        return Event("alternans_offset", time_s, self._names | details, routine)

    @property
    def _names(self) -> dict[str, Any]:
        return {"channel": self.channel, "method": self.method, "episode": self.number}
