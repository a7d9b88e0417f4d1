"""What the output folder says of one feed, apart from its tables."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..wording import ends_unjudged
from .event_log import KEPT, Event, EventLog
from .wording import duration


class Episode(NamedTuple):
    onset: Event
    end_s: float | None
    """None if no offset followed."""
    unjudged_since: str | None = None
    """Why it could no longer be judged, if that is how it ended."""


class Feed:
    def __init__(self, out: Path, name: str, summary: Mapping[str, Any], log: EventLog) -> None:
        self.name, self.figures = name, summary["feeds"][name]
        self.folder = out / (self.figures.get("folder") or name)
        self.events = log.of(name)
        self.shared_markers = [event for event in log.of(None) if event["type"] == "marker"]
        self.counts = Counter({kind: count for (feed, kind), count in log.counts.items() if feed == name})
        self._settings = summary.get("settings") or {}
        self.counted_in = {"frames": "frame", "beat": "beat"}.get(self.get("kind"), "sample")
        self.timed = self.counted_in != "beat" or self.get("cycle_ms") is not None
        """False for a series of beats without times, whose `time_s` counts them."""

    def get(self, key: str) -> Any:
        return self.figures.get(key)

    def setting(self, name: str) -> Any:
        """As the run began."""
        section, key = name.split(".")
        return self._settings.get(section, {}).get(key)

    def all(self, *types: str) -> list[Event]:
        return [event for event in self.events if event["type"] in types]

    def episodes(self, what: str) -> list[Episode]:
        """The first ones, if there are very many."""
        found: list[Episode] = []
        for event in self.all(f"{what}_onset", f"{what}_offset")[: KEPT - 1]:
            if event["type"].endswith("_onset"):
                found.append(Episode(event, None))
            elif found:
                why = (event.get("reason") or "no reason given") if ends_unjudged(event) else None
                found[-1] = Episode(found[-1].onset, event["time_s"], why)
        return found

    def when(self, time_s: float | None) -> str:
        if time_s is None:
            return "an unknown time"
        return duration(time_s) if self.timed else f"beat {time_s:,.0f}"
