"""The tables of events, data quality and settings."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ...stream.alerts import is_alert
from ..wording import fault_name
from .digest import Digest
from .event_log import EventLog
from .feed import Feed
from .page import UNKNOWN, Html, grid, heading, note, paragraph, table, tag
from .wording import counted, duration, event_details, event_title, percent

_NOTICES = ("phase_reset", "gap", "bad_packet", "delivery_failed", "sender_refused", "electrodes_changed")
_MOST_NOTICES, _MOST_ALERTS, _MOST_MARKERS = 10, 40, 400
_MOST_FAULTS, _LONGEST_SETTING = 12, 200


def events(log: EventLog, feeds: Sequence[Feed]) -> list[Html]:
    """The first ones of each type and feed."""
    by_name, listed, rows = {feed.name: feed for feed in feeds}, Counter(), []
    for event in log.events:
        kind, time_s = (event["feed"], event["type"]), event["time_s"]
        most = _MOST_MARKERS if kind[1] in ("marker", "settings_changed") else _MOST_ALERTS
        if listed[kind] < (_MOST_NOTICES if kind[1] in _NOTICES else most):
            listed[kind] += 1
            when = by_name[kind[0]].when if kind[0] in by_name else duration
            whose = [kind[0]] if len(feeds) > 1 else []
            time, title = (UNKNOWN if time_s is None else when(time_s)), event_title(event)
            shown = (tag("span", words, class_="whole") for words in (time, title))
            rows.append(
                (next(shown), *whose, next(shown), "alert" if is_alert(event) else "", event_details(event))
            )
    if not rows:
        return [paragraph("No event was logged.")]
    left_out = Counter()
    for (_, kind), count in (log.counts - listed).items():
        left_out[kind] += count
    rest = ", ".join(f"{count:,} {kind}" for kind, count in left_out.items())
    remark = "An alert's time is when the monitor could first tell, which is after the change itself."
    return [
        table(("Time", *["Feed"] * (len(feeds) > 1), "Event", "", "Details"), rows),
        note(remark + f" Further events are in events.jsonl: {rest}." * bool(rest)),
    ]


def quality(feed: Feed, digest: Digest) -> Html:
    unit, shape = f"{feed.counted_in.capitalize()}s", feed.get("shape") or []
    source = None
    if feed.get("kind") == "frames":
        source = f"{shape[1]} x {shape[0]} px"
    elif shape:
        source = counted(shape[-1], "channel")
    if source and feed.get("kind") != "beat":
        source += f" at {feed.get('rate_hz'):g} Hz"
    rows: list[tuple[str, object]] = [
        ("Source", source),
        ("Signal analysed", duration(feed.get("signal_s") or 0) if feed.timed else None),
        (f"{unit} received", feed.get("received")),
        (f"{unit} lost", feed.get("lost")),
        ("of those, to overload", feed.get("shed")),
        (f"{unit} received but not analysed", feed.get("not_analysed")),
        ("Gaps", feed.counts["gap"]),
        ("Restarts", feed.counts["restart"]),
        ("Losses of signal", feed.counts["signal_lost"]),
        ("Beats not normal", percent(digest.odd_beats / digest.beats) if digest.beats else None),
    ]
    if feed.get("kind") == "frames":
        polarity = {"up": "rises", "down": "falls"}.get(feed.get("polarity"))
        rows += [
            ("Pixels of tissue at the end", feed.get("tissue_pixels")),
            ("On activation the signal", polarity),
        ]
    if feed.get("good_electrodes") is not None:
        rows.append(("Good electrodes at the end", feed.get("good_electrodes")))
    half = len(rows) // 2
    return grid(_pairs(part) for part in (rows[:half], rows[half:]))


def faulty_leads(feed: Feed, digest: Digest) -> list[Html]:
    faults = [(key, seconds) for key, seconds in digest.qualities.seconds.items() if key[1] != "good"]
    faults.sort(key=lambda fault: -fault[1])
    if not faults:
        return []
    rows = [
        (channel, fault_name(fault), percent(seconds / (feed.get("signal_s") or 1)), feed.when(first_s))
        for (channel, fault), seconds in faults[:_MOST_FAULTS]
        for first_s in [digest.qualities.first_s[channel, fault]]
    ]
    more = note(f"The longest {len(rows)} of {len(faults):,}; quality.csv has all.")
    return [
        table(("Channel left out", "for", "Share of the run", "First at"), rows),
        *[more] * (len(faults) > len(rows)),
    ]


def settings(summary: Mapping[str, Any], log: EventLog) -> list[Html]:
    groups = [
        _settings_group(name, values)
        for name, values in (summary.get("settings") or {}).items()
        if isinstance(values, Mapping)
    ]
    changed = any(kind == "settings_changed" for _, kind in log.counts)
    remark = "As the run began." + " Later changes are among the events." * changed
    return [note(remark), tag("div", *groups, class_="columns")] if groups else []


def _settings_group(name: str, values: Mapping[str, Any]) -> Html:
    given = {key: _setting(value) for key, value in values.items() if value not in (None, [], {})}
    unset = ", ".join(key for key in values if key not in given)
    return tag("div", heading(name), _pairs([*given.items()]), note(f"Not set: {unset}") if unset else "")


def _pairs(rows: Sequence[tuple[str, object]]) -> Html:
    return tag("div", table((), rows), class_="pairs")


def _setting(value: Any) -> str:
    words = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return words if len(words) <= _LONGEST_SETTING else f"{words[:_LONGEST_SETTING]}\N{HORIZONTAL ELLIPSIS}"
