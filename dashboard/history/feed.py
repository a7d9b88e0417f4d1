"""The newest pictures and the bounded history of one feed."""

import copy
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ..evidence import Evidence
from .event_log import Entry
from .film import SCRUB_S, Film, Frame
from .layout import Layout
from .marks import Marks
from .rhythms import Rhythms
from .trace_buffer import TraceBuffer
from .trails import Trails
from .trend import Trend

FEED_TOPICS = (
    *("image", "rotors", "maps", "layout", "traces"),
    *("beats", "twa", "periods", "rhythm", "alternans", "evidence"),
)
MAX_EVIDENCE = 20
PHASE_INDEX_BEATS = 64
PERIODS = 9
"""Irregular, and 1 to 8."""


class PhaseIndices(NamedTuple):
    beat: int
    by_channel: Mapping[str, float | None]


class FeedState:
    """Messages and arrays are replaced, never changed, so a panel tells what is new by identity."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.status: Mapping[str, Any] = {}
        self.marks = Marks()
        self.danger: str | None = None
        self.implausible: Mapping[str, Any] | None = None
        """The newest `implausible_size` since the feed began."""
        self.evidence: deque[Evidence] = deque(maxlen=MAX_EVIDENCE)
        """Like the alerts, it outlasts a restart of the feed."""
        self.clear()

    @property
    def kind(self) -> str | None:
        return self.status.get("kind")

    @property
    def beatless(self) -> bool:
        """Electrodes that have seen rotors, and where the monitor has given up waiting for a first beat."""
        given_up = self.status.get("beats") == 0 and self.status.get("alternans_reason") == "no beats"
        return self.layout is not None and self.had_rotors and given_up

    @property
    def scrub_s(self) -> float:
        """How far back there is anything to see."""
        return min(SCRUB_S, self.film.span_s if self.film.frames else self.traces.span_s)

    def clear(self) -> None:
        self.failed = False
        """The analysis has failed, and has given no result since."""
        self.alternans: Mapping[str, Any] | None = None
        self.layout: Layout | None = None
        self.maps: dict[str, np.ndarray] = {}
        self.film, self.trails, self.traces = Film(), Trails(), TraceBuffer()
        self.k_scores, self.cycles, self.rotors, self.periods = Trend(), Trend(), Trend(), Trend(PERIODS)
        self.had_rotors, self.rhythms = False, Rhythms()
        self.phase_indices: deque[PhaseIndices] = deque(maxlen=PHASE_INDEX_BEATS)

    def frozen(self) -> Self:
        """A copy that later messages leave alone. It shares what is large and never changes."""
        shared = (
            *self.film.frames,
            *self.maps.values(),
            *self.phase_indices,
            *self.evidence,
            self.status,
            self.layout,
        )
        return copy.deepcopy(self, {id(part): part for part in shared})

    def take_status(self, status: Mapping[str, Any]) -> None:
        if status.get("time_s") != self.status.get("time_s"):
            self.rotors.add(status.get("time_s"), [status.get("rotors", np.nan)])
            self.had_rotors |= (status.get("rotors") or 0) > 0
        # A dashboard that joins late has missed the row with which the present rhythm began.
        if not self.rhythms and status.get("rhythm") and status.get("time_s") is not None:
            self.rhythms.add(status["time_s"], status["rhythm"])
        self.status = status

    def take_event(self, entry: Entry) -> None:
        self.marks.add(entry)
        if entry.event["type"] == "implausible_size":
            self.implausible = entry.event
        elif entry.event["type"] == "restart":
            self.implausible = None

    def accept(self, topic: str, message: Mapping[str, Any]) -> None:
        self.failed = False
        match topic:
            case "image":
                pictures = message.get("fluorescence"), message.get("phase")
                self.film.add(
                    Frame(message["time_s"], *pictures, bool(message.get("raw")), self.trails.outlines())
                )
            case "alternans":
                self.alternans = message
            case "maps":
                self.maps |= message["maps"]
            case "layout":
                layout = Layout(message)
                self.layout = self.layout if self.layout and self.layout.same_as(layout) else layout
            case "rotors":
                self.trails.add(message["time_s"], message["singularities"])
            case "traces":
                self.traces.add(message)
            case "beats":
                for time_s, cycle_ms in zip(message["time_s"], message["cycle_ms"], strict=True):
                    self.cycles.add(time_s, [cycle_ms])
            case "rhythm":
                for time_s, rhythm in zip(message["time_s"], message["rhythm"], strict=True):
                    self.rhythms.add(time_s, rhythm)
            case "evidence":
                self.evidence.append(message)
            case "twa":
                self._take_twa(message)
            case "periods":
                self._take_periods(message)

    def _take_twa(self, table: Mapping[str, Any]) -> None:
        for rows in _rows_of_each_beat(table):
            # Unlike nanmax, fmax is silent when every channel is unknown.
            highest = np.fmax.reduce(np.array(table["k_score"][rows], float))
            self.k_scores.add(table["time_s"][rows.start], [highest])
            beat = table["beat"][rows.start]
            if self.phase_indices and beat <= self.phase_indices[-1].beat:
                self.phase_indices.clear()
            by_channel = dict(zip(table["channel"][rows], table["phase_index"][rows], strict=True))
            self.phase_indices.append(PhaseIndices(beat, by_channel))

    def _take_periods(self, table: Mapping[str, Any]) -> None:
        for rows in _rows_of_each_beat(table):
            periods = np.array(table["period"][rows], float)
            shares = (periods[:, None] == np.arange(PERIODS)).mean(axis=0)
            self.periods.add(table["time_s"][rows.start], np.where(shares > 0, shares, np.nan))


def _rows_of_each_beat(table: Mapping[str, Any]) -> list[slice]:
    beats = table["beat"]
    starts = [row for row in range(len(beats)) if row == 0 or beats[row] != beats[row - 1]]
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(beats)], strict=False)]
