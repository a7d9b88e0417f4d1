"""The states of a feed in which nothing may be shown as well, or as a recovery."""

from collections.abc import Mapping
from typing import Any

from ..stream.alerts import DANGEROUS_RHYTHMS, interrupts, is_alert

REENTRY = "re-entry"
WITHOUT_BEATS = ("fibrillation", "asystole", "unreadable")
"""Whatever is then counted as a beat is none."""

Event = Mapping[str, Any]


def in_words(danger: str) -> str:
    """To follow "during"."""
    return "an unreadable signal" if danger == "unreadable" else danger


def danger_in(headline: Mapping[str, Any]) -> str | None:
    """As far as a feed's headline results tell."""
    if headline.get("rhythm") in DANGEROUS_RHYTHMS:
        return headline["rhythm"]
    return REENTRY if headline.get("alternans_reason") == REENTRY else None


class Dangers:
    """Follows the events of every feed, in order."""

    def __init__(self) -> None:
        self._rhythms: dict[str | None, Event] = {}
        self._rotors: dict[str | None, Event] = {}
        self.alerted: set[str | None] = set()
        """The feeds whose present danger has raised an alert, if not by its latest event."""

    def follow(self, event: Event) -> None:
        kind, feed = event["type"], event.get("feed")
        if kind == "rhythm_change" or interrupts(event):
            self._rhythms.pop(feed, None)
        if kind == "rotor_offset" or interrupts(event):
            self._rotors.pop(feed, None)
        if kind == "rhythm_change" and event.get("rhythm") in DANGEROUS_RHYTHMS:
            self._rhythms[feed] = event
        elif kind == "rotor_onset":
            self._rotors[feed] = event
        if self.onset(feed) is None:
            self.alerted.discard(feed)
        elif kind in ("rhythm_change", "rotor_onset") and is_alert(event):
            self.alerted.add(feed)

    def onset(self, feed: str | None) -> Event | None:
        """The event that began the danger which the feed is in."""
        return self._rhythms.get(feed) or self._rotors.get(feed)

    def of(self, feed: str | None) -> str | None:
        return onset.get("rhythm", REENTRY) if (onset := self.onset(feed)) else None
