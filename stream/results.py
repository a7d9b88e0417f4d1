"""What leaves a chain. Every other message that operators exchange stays inside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

SIGNAL_ALERT_TYPES = (
    "alternans_onset",
    "alternans_offset",
    "period_change",
    "rhythm_change",
    "alternans_discordant",
    "block_onset",
    "block_offset",
    "rotor_onset",
    "rotor_offset",
    "signal_lost",
    "signal_restored",
    "analysis_failed",
)
MONITOR_ALERT_TYPES = ("overloaded", "recording_failed", "recording_restored", "output_failed")
ALERT_TYPES = (*SIGNAL_ALERT_TYPES, *MONITOR_ALERT_TYPES)
NOTICE_TYPES = (
    "phase_reset",
    "gap",
    "restart",
    "bad_packet",
    "delivery_failed",
    "sender_refused",
    "dashboard_stopped",
    "marker",
    "settings_changed",
    "electrodes_changed",
    "layout_notice",
    "implausible_size",
)


@dataclass(frozen=True)
class Event:
    """A line of `events.jsonl`. `time_s` is that of the newest sample which the decision used."""

    type: str
    time_s: float | None
    details: Mapping[str, Any] = field(default_factory=dict)
    routine: bool = False
    """Of a type that can be an alert, but no cause for one: it is harmless, or its episode is known."""

    @property
    def alert(self) -> bool:
        """Unless the user chooses otherwise."""
        return self.type in ALERT_TYPES and not self.routine


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows for `<table>.csv`, as equally long columns; also published on the topic `table`.

    NaN and None are unknown. With no rows it only declares the table, so that the file exists.
    """

    table: str
    columns: Mapping[str, Sequence[Any]]

    @classmethod
    def declare(cls, table: str, names: Sequence[str]) -> "Rows":
        return cls(table, dict.fromkeys(names, ()))

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


@dataclass(frozen=True, eq=False)
class Maps:
    """New values of named (rows, columns) maps: the last of each goes to `maps.npz`."""

    time_s: float
    maps: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Arrays:
    """New content for `<name>.npz`; also published on the topic `name`."""

    name: str
    arrays: Mapping[str, np.ndarray | str]
    news: Mapping[str, np.ndarray | str] | None = None
    """Published in their place, if most of them has been published before."""


@dataclass(frozen=True, eq=False)
class Attachment:
    """Arrays that belong to one event: written at once to `<name>_<number>.npz`, and published on `name`."""

    name: str
    number: int
    arrays: Mapping[str, np.ndarray | str | float]


@dataclass(frozen=True)
class Headline:
    """New values of a feed's headline results, for `summary.json` and the `status` topic."""

    values: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Update:
    """A message for subscribers that no file keeps."""

    topic: str
    payload: Mapping[str, Any]
    replaceable: bool = False
    """A picture that the next one makes obsolete, so a fast replay need not publish them all."""

    @property
    def timed(self) -> bool:
        """It echoes its packet's `sent_at`, because its delay matters."""
        return "sent_at" in self.payload


Result = Event | Rows | Maps | Arrays | Attachment | Headline | Update
