"""A run: its feeds, events and output folder. `monitor` and `analyze` differ only in how they feed it."""

import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .alerts import AlertChoice, is_harmless_rhythm
from .batches import in_batches
from .errors import InputError
from .output import FeedFolder, OutputFolder
from .packets import WHOLE_RUN, Change, End, Marker, Packet
from .results import Arrays, Attachment, Event, Headline, Maps, Result, Rows
from .session import ChainMaker, FeedSession, logged
from .text import plain

EventListener = Callable[[Mapping[str, Any]], None]
Observer = Callable[[str, Sequence[Result]], None]

_SAVE_EVERY_S = 5.0
_THREAD_SWITCH_S = 0.0001
"""Python's own 5 ms would keep a thread that returns from a kernel, or has a result, waiting that long."""


class Feed:
    """A session with its files. One thread at a time may work on it; any may read its figures."""

    def __init__(self, name: str, session: FeedSession, folder: FeedFolder | None) -> None:
        self.name = name
        self.session = session
        self.headline: dict[str, Any] = {}
        self.not_analysed = 0
        """Received, but still waiting when the run was stopped."""
        self.closed = False
        self._folder = folder
        self._maps_saved_at = time.monotonic()

    def accept(self, packet: Packet, shed: int = 0) -> list[Result]:
        return self._store(self.session.accept(packet, shed))

    def flush(self) -> None:
        if self._folder is None:
            return
        self._folder.flush()
        if self.session.ended or time.monotonic() - self._maps_saved_at > _SAVE_EVERY_S:
            self._folder.save_maps()
            self._maps_saved_at = time.monotonic()

    def close(self) -> list[Result]:
        self.closed = True
        results = self._store(self.session.close())
        if self._folder:
            self._folder.close()
        return results

    def figures(self) -> dict[str, Any]:
        session, info = self.session, self.session.info
        described = {"kind": info.kind, "rate_hz": info.rate_hz, "shape": info.shape} if info else {}
        counted = {
            "received": session.received + self.not_analysed,
            "lost": session.lost,
            "shed": session.shed,
        }
        return described | counted | {"time_s": session.time_s} | self.headline

    def summary(self) -> dict[str, Any]:
        return self.figures() | {
            "not_analysed": self.not_analysed,
            "signal_s": round(self.session.signal_s, 6),
            "processing_s": round(self.session.processing_s, 6),
            "folder": self._folder.path.name if self._folder else None,
        }

    def _store(self, results: list[Result]) -> list[Result]:
        for result in results:
            if isinstance(result, Headline):
                # Replaced, not updated, because the status report reads it from another thread.
                self.headline = self.headline | dict(result.values)
            elif self._folder and isinstance(result, Rows):
                self._folder.append(result)
            elif self._folder and isinstance(result, Maps | Arrays):
                self._folder.keep(result)
            elif self._folder and isinstance(result, Attachment):
                self._folder.attach(result)
        return results


class Run:
    def __init__(
        self,
        new_chain_maker: Callable[[], ChainMaker],
        *,
        out: Path | None = None,
        about: Mapping[str, Any] | None = None,
        duration_s: float | None = None,
        exit_on: Sequence[str] = (),
        alerts: AlertChoice | None = None,
        listeners: Sequence[EventListener] = (),
    ) -> None:
        """`new_chain_maker` is called once for each feed. `about` opens `summary.json`."""
        sys.setswitchinterval(_THREAD_SWITCH_S)
        self.feeds: dict[str, Feed] = {}
        self.listeners = list(listeners)
        self.observer: Observer | None = None
        """Sees every result of every feed."""
        self.recent_events: deque[Mapping[str, Any]] = deque(maxlen=100)
        self.event_counts: Counter[str] = Counter()
        self.bad_packets = 0
        self.exit_event: Mapping[str, Any] | None = None
        self.recording: dict[str, Any] | None = None
        """Its figures, for the summary."""
        self.output_failed = False
        self._new_chain_maker, self._duration_s, self._exit_on = new_chain_maker, duration_s, exit_on
        self._about, self._alerts = dict(about or {}), alerts or AlertChoice()
        self._feed_events: dict[str | None, Counter[str]] = {}
        self._folder = OutputFolder(out) if out else None
        self._summary_saved_at = -float("inf")

    def feed(self, name: str) -> Feed:
        if name not in self.feeds:
            session = FeedSession(self._new_chain_maker(), self._duration_s)
            self.feeds[name] = Feed(name, session, self._folder.add_feed(name) if self._folder else None)
        return self.feeds[name]

    def report(self, feed: str | None, results: Sequence[Result]) -> None:
        """Log the events among `results`, and tell the listeners."""
        if self.observer and feed is not None:
            self.observer(feed, results)
        for event in results:
            if not isinstance(event, Event):
                continue
            time_s = None if event.time_s is None else round(event.time_s, 6)
            line = plain({"type": event.type, "feed": feed, "time_s": time_s, **event.details})
            line = self._alerts.judged(line, routine=event.routine)
            if self._folder:
                self._folder.write_event(line)
            self.recent_events.append(line)
            self.event_counts[event.type] += 1
            if feed in self.feeds:
                self._feed_events.setdefault(feed, Counter())[event.type] += 1
            if self.exit_event is None and event.type in self._exit_on and not is_harmless_rhythm(line):
                self.exit_event = line
            for listener in self.listeners:
                listener(line)
        if self._folder and self._folder.trouble.reason and not self.output_failed:
            self.output_failed = True
            self.report(None, [Event("output_failed", None, {"reason": self._folder.trouble.reason})])

    def log_if_of_no_feed(self, packet: Packet) -> bool:
        if not (isinstance(packet, Marker | Change) and packet.feed == WHOLE_RUN):
            return False
        self.report(None, [logged(packet, None)])
        return True

    def analyse(self, packets: Iterable[Packet], should_stop: Callable[[], bool] = lambda: False) -> None:
        """Work through packets on this thread, until they run out or the run is to stop."""
        for packet in in_batches(packets):
            if not self.log_if_of_no_feed(packet):
                self.report(packet.feed, self.feed(packet.feed).accept(packet))
            if self.exit_event or self.duration_reached or should_stop():
                return
        for feed in self.feeds.values():
            self.report(feed.name, feed.accept(End(feed.name)))

    @property
    def duration_reached(self) -> bool:
        sessions = [feed.session for feed in self.feeds.values()]
        return any(s.duration_reached for s in sessions) and all(
            s.duration_reached or s.ended for s in sessions
        )

    @property
    def failure(self) -> Exception | None:
        """Why some feed's analysis failed; a fault of ours comes before one of the input."""
        failures = [feed.session.failure for feed in self.feeds.values() if feed.session.failure]
        return min(failures, key=lambda error: isinstance(error, InputError), default=None)

    def summary(self, *, complete: bool) -> dict[str, Any]:
        feeds = {
            name: feed.summary() | {"events": dict(self._feed_events.get(name, {}))}
            for name, feed in self.feeds.items()
        }
        return self._about | {
            "complete": complete and not self.output_failed,
            "bad_packets": self.bad_packets,
            "recording": self.recording,
            "feeds": feeds,
        }

    def save_progress(self) -> None:
        if self._folder and time.monotonic() - self._summary_saved_at > _SAVE_EVERY_S:
            self._folder.write_summary(self.summary(complete=False))
            self._summary_saved_at = time.monotonic()

    def close_feeds(self) -> list[tuple[str, list[Result]]]:
        """Finish every chain, and return what that brought, already stored and reported."""
        closing = [(feed.name, feed.close()) for feed in self.feeds.values() if not feed.closed]
        for name, results in closing:
            self.report(name, results)
        return closing

    def close(self) -> None:
        if self._folder:
            self._folder.write_summary(self.summary(complete=True))
            self.report(None, [])
            self._folder.close()
