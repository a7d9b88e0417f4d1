"""One browser tab. It polls the newest state, so a slow tab skips pictures and queues none."""

import time

from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady, Event
from bokeh.models import Button, CustomJS, LayoutDOM

from .banner import Banner
from .controls.alert_bar import AlertBar
from .controls.errands import Errands
from .controls.evidence_menu import EvidenceMenu
from .controls.freezer import Freezer
from .controls.inspection import Inspection
from .controls.marker import MarkerBox
from .controls.playback import PlaybackBar
from .controls.selector import FeedSelector
from .controls.thresholds import ThresholdSheet
from .controls.widgets import widget
from .history.feed import FeedState
from .history.state import MonitorState
from .pace import Pace
from .panels.catalogue import PANELS
from .panels.electrodes import LayoutNote
from .panels.events import EventsPanel
from .panels.projector import MovingPanel, Projector
from .requester import Requester
from .scene import Scene
from .strip import StatusStrip
from .template import page_template

_TICK_MS = 20
"""Half the time between two pictures, so that none is missed."""
_STRIP_EVERY_S = 0.5


class Page:
    def __init__(self, state: MonitorState, requester: Requester) -> None:
        self._state = state
        self._selector, self._banner, self._alerts = FeedSelector(), Banner(), AlertBar(state)
        self._strip, self._events, self._note = StatusStrip(), EventsPanel(), LayoutNote()
        self._errands = errands = Errands(requester)
        self._freezer, self._inspection = Freezer(), Inspection(state, requester, errands)
        self._marker, self._thresholds = MarkerBox(errands), ThresholdSheet(errands)
        self._playback, self._evidence = PlaybackBar(errands), EvidenceMenu()
        self._pace = Pace(self._banner.root)
        self._due_at = {make(): 0.0 for make in PANELS}
        for panel in self._due_at:
            panel.on_pick = self._inspection.look_at
        self._projector = Projector([panel for panel in self._due_at if isinstance(panel, MovingPanel)])
        self._strip_due_at = 0.0
        self._shown: object = None
        self._ready = False
        """The browser has built the plots."""

    def attach(self, document: Document) -> None:
        with self._state.lock:
            self._draw(self._update_header(), time.monotonic())
        slots = self._slots()
        with document.models.freeze():
            for roots in slots.values():
                for root in roots:
                    document.add_root(root)
        document.title = "cardiostream"
        # The setter takes text too, though its annotation says otherwise.
        document.template = page_template()  # pyright: ignore[reportAttributeAccessIssue]
        document.template_variables["slots"] = {slot: [root.name for root in slots[slot]] for slot in slots}
        # A new server knows nothing of this tab's models, so the page reloads rather than reconnects.
        document.config.update(reconnect_session=False, notify_connection_status=False, notifications=None)
        document.js_on_event(ConnectionLost, CustomJS(code="connectionLost()"))

        def start_polling(_: Event) -> None:
            self._ready = True
            document.add_periodic_callback(self._tick, _TICK_MS)

        document.on_event(DocumentReady, start_polling)
        document.on_session_destroyed(lambda _: self._inspection.stop())

    def _slots(self) -> dict[str, list[LayoutDOM]]:
        """The roots for each place in the template."""
        snapshot = widget(Button, "snapshot", label="Snapshot")
        snapshot.js_on_click(CustomJS(code="saveSnapshot()"))
        tools = [*self._freezer.roots, *self._inspection.roots, self._evidence.root, *self._marker.roots]
        slots: dict[str, list[LayoutDOM]] = {
            "header": [self._selector.root, self._banner.root, *self._alerts.roots],
            "strip": [self._strip.root],
            "note": [self._note.root],
            "events": [self._events.root],
            "playback": [*self._playback.roots],
            "tools": [*tools, self._thresholds.opener, snapshot],
            "floating": [self._thresholds.sheet, self._errands.root],
        }
        for panel in self._due_at:
            slots.setdefault(panel.zone, []).append(panel.root)
        return slots

    def _tick(self) -> None:
        now = time.monotonic()
        with self._state.lock:
            feed = self._update_header()
            self._errands.update(now)
            if self._pace.keeps_up(now):
                self._draw(feed, now)

    def _update_header(self) -> FeedState | None:
        """Also for a hidden tab, which must still sound an alert."""
        feed = self._selector.choose(self._state)
        self._banner.update(self._state, feed)
        self._alerts.update()
        return feed

    def _draw(self, feed: FeedState | None, now: float) -> None:
        state, focus = self._state, self._inspection.update(feed, now)
        scene = self._freezer.scene(feed, focus) if feed else None
        evidence = self._evidence.choose(feed)
        shown = (scene, feed and feed.kind, evidence and evidence["episode"])
        if scene and evidence:
            scene = scene._replace(evidence=evidence)
        switched, self._shown = shown != self._shown, shown
        if switched or now >= self._strip_due_at:
            self._strip_due_at = now + _STRIP_EVERY_S
            self._strip.update(feed)
            self._events.update(state.events)
            self._note.update(scene.feed.layout if scene else None)
        self._thresholds.update(state.thresholds)
        self._playback.update(state.playback, now)
        self._draw_panels(scene, now, everything=switched)

    def _draw_panels(self, scene: Scene | None, now: float, *, everything: bool) -> None:
        """The moving pictures, and one other panel, so that no picture waits for them all."""
        for panel in self._due_at:
            if not panel.every_s:
                panel.update(scene)
        if self._ready:
            self._projector.send(scene.frame.time_s if scene and scene.frame else None)
        busy = False
        for panel, due_at in sorted(self._due_at.items(), key=lambda item: item[1]):
            if panel.every_s and (everything or (due_at <= now and not busy)):
                busy = panel.update(scene)
                self._due_at[panel] = now + (panel.every_s if busy else min(panel.every_s, 0.2))
