"""Which events are alerts: those that are delivered, and reach the banner."""

from collections.abc import Collection, Mapping
from typing import Any

from .results import ALERT_TYPES

DANGEROUS_RHYTHMS = ("tachycardia", "fibrillation", "asystole", "unreadable")


class AlertChoice:
    """The types that the user wants as alerts: `only` those, if any are given, and never the `muted`.

    A routine event stays a notice, unless it leaves its news to an alert that the user does not want.
    """

    def __init__(self, only: Collection[str] = (), muted: Collection[str] = ()) -> None:
        self._wanted = set(only or ALERT_TYPES) - set(muted)
        self._told: dict[str | None, set[str]] = {}
        """The dangerous rhythms of each feed's open episode so far."""

    def makes_alert(self, line: Mapping[str, Any], *, routine: bool) -> bool:
        """Call it for every event, in order."""
        if interrupts(line):
            self._told.pop(line["feed"], None)
        if line["type"] not in self._wanted:
            return False
        if line["type"] == "rhythm_change":
            is_news = self._is_new_rhythm(line["feed"], line["rhythm"])
            return not routine or (is_news and "rotor_onset" not in self._wanted)
        announced_by = "alternans_onset" if line["type"] == "period_change" else "rhythm_change"
        return not routine or announced_by not in self._wanted

    def _is_new_rhythm(self, feed: str | None, rhythm: str) -> bool:
        """During re-entry every change is routine, so one who mutes rotors needs the news picked out."""
        if rhythm not in DANGEROUS_RHYTHMS:
            return self._told.pop(feed, None) is not None
        told = self._told.setdefault(feed, set())
        is_news = not told & {rhythm, "fibrillation"}
        told.add(rhythm)
        return is_news


def interrupts(line: Mapping[str, Any]) -> bool:
    """The analysis begins anew after it, and no open episode gets its offset."""
    return line["type"] in ("restart", "gap", "analysis_failed") and not line.get("bridged")


def is_alert(line: Mapping[str, Any]) -> bool:
    """Of a logged event. Earlier releases wrote no `alert`, or a type's name in that of `delivery_failed`."""
    said = line.get("alert")
    return said if isinstance(said, bool) else line["type"] in ALERT_TYPES


def is_harmless_rhythm(line: Mapping[str, Any]) -> bool:
    return line["type"] == "rhythm_change" and line.get("rhythm") not in DANGEROUS_RHYTHMS
