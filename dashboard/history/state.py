"""What the dashboard knows of the monitor. The listener writes it; every tab reads it."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from ..danger import danger_in
from .alarm import Alarm
from .event_log import EventLog
from .feed import FEED_TOPICS, FeedState
from .focus import Focus

TOPICS = ("status", "event", "focus", *FEED_TOPICS)
DISCONNECTED_AFTER_S = 3.0


class MonitorState:
    """Hold `lock` to read or change it."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.lock = threading.RLock()
        self.feeds: dict[str, FeedState] = {}
        """The feeds that the monitor's status has named."""
        self.events, self.alarm = EventLog(), Alarm()
        self.foci: dict[str, Focus] = {}
        """By the id of the tab that asks for each."""
        self.control: str | None = None
        self.thresholds: Mapping[str, float] = {}
        self.playback: Mapping[str, Any] | None = None
        self._unannounced: dict[str, FeedState] = {}
        self._run: str | None = None
        self._clock = clock
        self._heard_at: float | None = None

    @property
    def quiet_s(self) -> float | None:
        """Time since the last status; None before the first."""
        return None if self._heard_at is None else self._clock() - self._heard_at

    @property
    def disconnected(self) -> bool:
        return (self.quiet_s or 0.0) > DISCONNECTED_AFTER_S

    def accept(self, topic: str, message: Mapping[str, Any]) -> None:
        if topic == "status":
            self._take_status(message)
        elif topic == "event":
            self.events.hear(message)
            if message["type"] == "restart":
                self._feed(message["feed"]).clear()
                self._clear_foci(message["feed"])
            elif message["type"] == "analysis_failed":
                self._feed(message["feed"]).failed = True
        elif topic == "focus":
            if focus := self.foci.get(message["id"]):
                focus.accept(message)
        elif topic in FEED_TOPICS:
            self._feed(message["feed"]).accept(topic, message)

    def default_feed(self) -> FeedState | None:
        """The first with pictures, unless it has ended and another feed has not."""
        return min(
            self.feeds.values(),
            key=lambda feed: (feed.status.get("state") == "ended", feed.kind != "frames" and not feed.layout),
            default=None,
        )

    def endangered(self) -> list[FeedState]:
        return [feed for feed in self.feeds.values() if feed.danger and feed.status.get("state") != "ended"]

    def _feed(self, name: str) -> FeedState:
        if name not in self.feeds and name not in self._unannounced:
            self._unannounced[name] = FeedState(name)
        return self.feeds.get(name) or self._unannounced[name]

    def _clear_foci(self, *feeds: str) -> None:
        for focus in self.foci.values():
            if focus.feed in feeds:
                focus.clear()

    def _take_status(self, status: Mapping[str, Any]) -> None:
        if self._run not in (None, status["run"]):
            self._clear_foci(*self.feeds)
            self.feeds, self.events = {}, EventLog()
        self._run, self._heard_at = status["run"], self._clock()
        self.feeds = {name: self._feed(name) for name in status["feeds"]}
        self._unannounced.clear()
        for name, feed in self.feeds.items():
            feed.take_status(status["feeds"][name])
        self.control, self.playback = status.get("control"), status.get("playback")
        self.thresholds = status.get("thresholds") or {}
        for entry in self.events.catch_up(status["events"], status["event_count"]):
            self.alarm.add(entry)
            if feed := self.feeds.get(entry.event.get("feed") or ""):
                feed.take_event(entry)
        for name, feed in self.feeds.items():
            feed.danger = self.events.dangers.of(name) or danger_in(feed.status)
