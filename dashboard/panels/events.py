"""The events of all feeds, newest first."""

from ..history.event_log import Entry, EventLog
from ..markup import Html, HtmlBox, tag
from ..wording import event_details, shortened, signal_time
from .panel import card, heading


class EventsPanel:
    def __init__(self) -> None:
        title, self._list = HtmlBox(), HtmlBox("list")
        title.show(heading("Events", "all feeds, newest first"))
        self.root = card("events", title.model, self._list.model)
        self._drawn: tuple[EventLog, int] | None = None

    def update(self, log: EventLog) -> None:
        if (log, log.count) != self._drawn:
            self._drawn = (log, log.count)
            self._list.show(
                *[_draw(entry) for entry in log.newest_first()] or [tag("div", "why", "none so far")]
            )


def _draw(entry: Entry) -> Html:
    event = entry.event
    repeats = f" \N{MULTIPLICATION SIGN} {entry.repeats}" if entry.repeats > 1 else ""
    line = (
        tag("span", "title", entry.title + repeats),
        tag("span", "note feed", shortened(event.get("feed") or "", 40)),
        tag("span", "note time", signal_time(event.get("time_s"))),
    )
    details = tag("div", "details", event_details(event))
    return tag("div", f"event {entry.tone}", tag("div", "line", *line), details)
