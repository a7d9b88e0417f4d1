"""The recent events of all feeds."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...stream.alerts import Dangers
from ..danger import in_words
from ..wording import Tone, event_title, event_tone, is_recovery

MAX_ALERTS, MAX_NOTICES = 100, 20
_MAX_BETWEEN_STATUSES = 1000


class Entry(NamedTuple):
    number: int
    event: Mapping[str, Any]
    danger: str | None = None
    """What its feed was in, once it had happened."""
    repeats: int = 1
    """A run of notices of one title from one feed is kept as its last."""

    @property
    def tone(self) -> Tone:
        return event_tone(self.event, self.danger)

    @property
    def title(self) -> str:
        still = f", during {in_words(self.danger)}" if self.danger and is_recovery(self.event) else ""
        return event_title(self.event) + still


class EventLog:
    """Alerts and notices are bounded apart, so that a flood of notices pushes no alert or marker out."""

    def __init__(self) -> None:
        self.count, self.dangers = 0, Dangers()
        self._alerts: deque[Entry] = deque(maxlen=MAX_ALERTS)
        self._notices: deque[Entry] = deque(maxlen=MAX_NOTICES)
        self._heard: deque[Mapping[str, Any]] = deque(maxlen=_MAX_BETWEEN_STATUSES)

    def hear(self, event: Mapping[str, Any]) -> None:
        """Kept in case more events come than the next status has room for."""
        self._heard.append(event)

    def catch_up(self, recent: Sequence[Mapping[str, Any]], count: int) -> list[Entry]:
        """Add and return what is new among a status's events, the last of which is number `count`."""
        events = max(recent, self._heard, key=len)
        new = []
        for number, event in enumerate(events, count - len(events) + 1):
            if number > self.count:
                self.dangers.follow(event)
                new.append(Entry(number, event, self.dangers.of(event.get("feed"))))
                self._add(new[-1])
        self.count = count
        self._heard.clear()
        return new

    def newest_first(self) -> list[Entry]:
        return sorted([*self._alerts, *self._notices], key=lambda entry: -entry.number)

    def _add(self, entry: Entry) -> None:
        if entry.tone != "notice":
            self._alerts.append(entry)
            return
        if self._notices and self._notices[-1].number == entry.number - 1:
            last = self._notices[-1]
            if (last.title, last.event.get("feed")) == (entry.title, entry.event.get("feed")):
                entry = entry._replace(repeats=self._notices.pop().repeats + 1)
        self._notices.append(entry)
