"""A monitor's recording: everything, or only what surrounds its alerts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..alerts import is_alert
from ..codec import Buffer
from ..packets import Change, Marker, Packet
from ..results import MONITOR_ALERT_TYPES, Event
from .clips import MAX_HELD_BYTES, Clips
from .recorder import Recorder
from .writer import Entry, RecordingWriter


class LiveRecording:
    def __init__(self, path: Path, about: Mapping[str, Any], around_s: float | None = None) -> None:
        self.recorder = Recorder(RecordingWriter(path, {**about, "around_s": around_s}))
        self._clips = None if around_s is None else Clips(around_s, self.recorder.add)
        self._told_of_shortening = False

    def add(self, packet: Packet, parts: Sequence[Buffer]) -> None:
        if self._clips and not isinstance(packet, Marker | Change):
            self._clips.add(packet.feed, Entry.of(packet, parts))
        else:
            self.recorder.add(Entry.of(packet, parts))

    def hear(self, event: Mapping[str, Any]) -> None:
        of_the_signal = is_alert(event) and event["type"] not in MONITOR_ALERT_TYPES
        if self._clips and (of_the_signal or event["type"] == "marker") and event["feed"] is not None:
            self._clips.alert(event["feed"], event["time_s"])

    def analysed(self, feed: str, time_s: float | None) -> None:
        if self._clips and time_s is not None:
            self._clips.analysed(feed, time_s)

    def take_events(self) -> list[Event]:
        events = self.recorder.take_events()
        if self._clips and self._clips.shortened and not self._told_of_shortening:
            self._told_of_shortening = True
            reason = (
                f"--record-around needs over {MAX_HELD_BYTES >> 20} MiB, so less is kept before each alert"
            )
            events.append(Event("recording_failed", None, {"reason": reason}))
        return events
