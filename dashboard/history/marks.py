"""The events that a feed's trends show."""

from itertools import pairwise
from typing import NamedTuple

from ..wording import Tone, known, shortened
from .event_log import Entry

MAX_MARKS = 100
"""Of each tone."""


class Mark(NamedTuple):
    time_s: float
    label: str


class Marks:
    """When a tone has too many, the one nearest its predecessor goes, so they still span the whole run."""

    def __init__(self) -> None:
        self.by_tone: dict[Tone, list[Mark]] = {}
        self.changes = 0

    def add(self, entry: Entry) -> None:
        event, tone = entry.event, entry.tone
        if event["type"] == "restart":
            self.by_tone = {}
        elif tone != "notice" and known(event.get("time_s")):
            marks = self.by_tone.setdefault(tone, [])
            marks.append(Mark(event["time_s"], shortened(event.get("text", ""), 20)))
            if len(marks) > MAX_MARKS:
                gaps_s = [later.time_s - earlier.time_s for earlier, later in pairwise(marks[:-1])]
                del marks[1 + gaps_s.index(min(gaps_s))]
        else:
            return
        self.changes += 1
