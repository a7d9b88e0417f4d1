"""`recordings.csv`: the archive in one table."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...stream.alerts import DANGEROUS_RHYTHMS
from ...stream.output import ARCHIVE_TABLE, EVENTS, SUMMARY
from ...stream.results import Rows
from ...stream.tables import Table
from .ledger import Entry

_HEADLINES = (
    *("kind", "rate_hz", "signal_s", "received", "lost", "beats", "cycle_ms", "period"),
    *("alternans_state", "k_score", "alternans", "alternans_unit", "alternans_channel"),
    *("dominant_hz", "apd80_ms", "speed_cm_s", "rotor_tracks"),
)
_ONSETS = ("alternans_onsets", "first_alternans_s", "rotor_onsets", "first_rotor_s")
_RHYTHMS = ("rhythm", "dangerous_rhythms", "first_dangerous_rhythm_s")
COLUMNS = ("recording", "status", "feed", *_HEADLINES, *_ONSETS, *_RHYTHMS, "path", "error", "notes")
_STATUS = {0: "done", 3: "stopped"}

Results = tuple[dict[str, Any], list[dict[str, Any]]]


def read_results(out: Path, entry: Entry) -> Results:
    """Its feeds' summaries and its events; none if it has no results, or they have been removed."""
    if entry.outcome is None or entry.outcome.folder is None:
        return {}, []
    try:
        feeds = json.loads((out / entry.name / SUMMARY).read_text("utf-8"))["feeds"]
        with (out / entry.name / EVENTS).open(encoding="utf-8") as lines:
            return feeds, [json.loads(line) for line in lines]
    except (OSError, ValueError, KeyError):
        return {}, []


def rows_of(entry: Entry, results: Results) -> list[dict[str, Any]]:
    """One row, or for a recording of several feeds one for each."""
    outcome, (feeds, events) = entry.outcome, results
    row = {"recording": entry.name, "path": str(entry.path), "status": "waiting"}
    if outcome:
        status = _STATUS.get(outcome.status, "failed")
        row |= {"status": status, "error": outcome.error, "notes": " ".join(outcome.notes)}
    return [{**feed, **row, "feed": name, **_onsets(name, feed, events)} for name, feed in feeds.items()] or [
        row
    ]


def _onsets(name: str, feed: Mapping[str, Any], events: list[dict[str, Any]]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for what, watched in (("alternans", "alternans_state" in feed), ("rotor", "rotor_tracks" in feed)):
        times = [e["time_s"] for e in events if (e["type"], e["feed"]) == (f"{what}_onset", name)]
        if watched or times:
            figures |= {f"{what}_onsets": len(times), f"first_{what}_s": min(times, default=None)}
    changes = [e for e in events if (e["type"], e["feed"]) == ("rhythm_change", name)]
    if dangerous := [change for change in changes if change["rhythm"] in DANGEROUS_RHYTHMS]:
        figures["dangerous_rhythms"] = " ".join(dict.fromkeys(change["rhythm"] for change in dangerous))
        figures["first_dangerous_rhythm_s"] = dangerous[0]["time_s"]
    elif feed.get("rhythm"):
        figures["dangerous_rhythms"] = "none"
    return figures


def write_overview(out: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    draft, rows = out / f".{ARCHIVE_TABLE}.partial", list(rows)
    table = Table(draft, COLUMNS)
    try:
        table.append(Rows("recordings", {name: [row.get(name) for row in rows] for name in COLUMNS}))
    finally:
        table.close()
    draft.replace(out / ARCHIVE_TABLE)
