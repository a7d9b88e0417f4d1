"""The alerts that nobody has acknowledged. All tabs share them, and they outlast a monitor's restart."""

from collections import deque

from ...stream.alerts import is_alert
from .event_log import Entry

_MAX_KEPT = 100


class Alarm:
    def __init__(self) -> None:
        self.raised = self.acknowledged = 0
        self._newest_first: deque[Entry] = deque(maxlen=_MAX_KEPT)

    @property
    def waiting(self) -> list[Entry]:
        """Newest first."""
        return list(self._newest_first)[: self.raised - self.acknowledged]

    @property
    def most_urgent(self) -> Entry | None:
        """The newest dangerous rhythm, or else trouble, or else doubt. None if only recoveries wait."""
        troubles = (entry for entry in self.waiting if entry.tone != "recovery")
        return min(troubles, key=_rank, default=None)

    def add(self, entry: Entry) -> None:
        if is_alert(entry.event):
            self._newest_first.appendleft(entry)
            self.raised += 1

    def acknowledge(self, raised: int) -> None:
        """Only as many as had been raised when the user's page was drawn."""
        self.acknowledged = max(self.acknowledged, raised)


def _rank(entry: Entry) -> tuple[bool, bool]:
    return entry.tone == "doubt", entry.event["type"] != "rhythm_change"
