"""Which events are alerts: those that are delivered, and reach the banner."""

from collections.abc import Collection, Mapping
from typing import Any

from .results import ALERT_TYPES

DANGEROUS_RHYTHMS = ("tachycardia", "fibrillation", "asystole", "unreadable")
REENTRY = "re-entry"

Line = Mapping[str, Any]
"""Of `events.jsonl`."""


def is_alert(line: Line) -> bool:
    """Earlier releases wrote no `alert`, and that of `delivery_failed` is a type's name."""
    said = line.get("alert")
    return said if isinstance(said, bool) else line["type"] in ALERT_TYPES


def is_harmless_rhythm(line: Line) -> bool:
    return line["type"] == "rhythm_change" and line.get("rhythm") not in DANGEROUS_RHYTHMS


def interrupts(line: Line) -> bool:
    """The analysis begins anew after it, and forgets its rhythm and its rotors."""
    return line["type"] in ("restart", "gap", "analysis_failed") and not line.get("bridged")


class Dangers:
    """Which feeds are in a dangerous rhythm or in re-entry, from all events in their order."""

    def __init__(self) -> None:
        self._rhythms: dict[str | None, Line] = {}
        self._rotors: dict[str | None, Line] = {}
        self.alerted: dict[str | None, set[str]] = {}
        """The dangers that have been alerts, for each feed that has not been out of danger since."""

    def follow(self, line: Line) -> None:
        kind, feed = line["type"], line.get("feed")
        if kind == "rhythm_change" or interrupts(line):
            self._rhythms.pop(feed, None)
        if kind == "rotor_offset" or interrupts(line):
            self._rotors.pop(feed, None)
        if kind == "rotor_onset" or (kind == "rhythm_change" and not is_harmless_rhythm(line)):
            (self._rotors if kind == "rotor_onset" else self._rhythms)[feed] = line
            if is_alert(line):
                self.alerted.setdefault(feed, set()).add(line.get("rhythm", REENTRY))
        elif self.onset(feed) is None:
            self.alerted.pop(feed, None)

    def onset(self, feed: str | None) -> Line | None:
        """The event that began the feed's danger. A rotor says more than the tachycardia that it causes."""
        rhythm, rotor = self._rhythms.get(feed), self._rotors.get(feed)
        return rhythm if rhythm and not (rotor and rhythm["rhythm"] == "tachycardia") else rotor

    def of(self, feed: str | None) -> str | None:
        return onset.get("rhythm", REENTRY) if (onset := self.onset(feed)) else None


class AlertChoice:
    """The types that the user wants as alerts: `only` those, if any are given, and never the `muted`."""

    def __init__(self, only: Collection[str] = (), muted: Collection[str] = ()) -> None:
        self._wanted, self._dangers = set(only or ALERT_TYPES) - set(muted), Dangers()

    def judged(self, line: Line, *, routine: bool) -> Line:
        """The line with its `alert`. Give it every event, in order."""
        if line["type"] == "delivery_failed":
            return line  # Its `alert` names the type that failed, and programs rely on that.
        line = {**line, "alert": line["type"] in self._wanted and (not routine or self._is_untold(line))}
        self._dangers.follow(line)
        return line

    def _is_untold(self, line: Line) -> bool:
        """Whether a routine event leaves its news to an alert that the user does not get."""
        danger, told = self._dangers.of(line["feed"]), self._dangers.alerted.get(line["feed"], set())
        if line["type"] == "period_change":
            return "alternans_onset" not in self._wanted and not (danger and line.get("period") == 1)
        if line["type"] != "rhythm_change":
            return danger is not None and not told
        if "rotor_onset" in self._wanted:
            return False
        return bool(told) if is_harmless_rhythm(line) else not told & {line["rhythm"], "fibrillation"}
