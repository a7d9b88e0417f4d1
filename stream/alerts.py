"""Which events are alerts: those that are delivered, and reach the banner."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from .results import ALERT_TYPES, Event

DANGEROUS_RHYTHMS = ("tachycardia", "fibrillation", "asystole", "unreadable")
_ANNOUNCED_BY = {"period_change": ("alternans_onset",), "alternans_offset": ("rhythm_change",)}
"""For the types that are routine when they would repeat another alert, the types of that alert."""


@dataclass(frozen=True)
class AlertChoice:
    """The types that the user wants as alerts: `only` those, if any are given, and never the `muted`."""

    only: Collection[str] = ()
    muted: Collection[str] = ()

    def makes_alert(self, event: Event) -> bool:
        """A routine event stays a notice, unless the alert that it leaves the news to is not wanted."""
        if not self._wants(event.type):
            return False
        return not (event.routine and all(map(self._wants, _ANNOUNCED_BY.get(event.type, ()))))

    def _wants(self, kind: str) -> bool:
        return kind in (self.only or ALERT_TYPES) and kind not in self.muted


def is_alert(line: Mapping[str, Any]) -> bool:
    """Of a logged event. Earlier releases wrote no `alert`, or a type's name in that of `delivery_failed`."""
    said = line.get("alert")
    return said if isinstance(said, bool) else line["type"] in ALERT_TYPES


def is_harmless_rhythm(line: Mapping[str, Any]) -> bool:
    return line["type"] == "rhythm_change" and line.get("rhythm") not in DANGEROUS_RHYTHMS
