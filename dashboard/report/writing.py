"""`report.html`, from a finished output folder."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from ...stream.output import EVENTS, REPORT, SUMMARY
from . import listings
from .digest import TABLES, Digest
from .event_log import EventLog
from .evidence import evidence
from .feed import Feed
from .maps import Maps
from .page import Html, document, finding, heading, save, section
from .soundness import run_findings
from .tables import share_out
from .tracks import tracks
from .trends import Timeline
from .verdict import findings
from .wording import counted

_MOST_TABLE_BYTES = 48 << 20
"""Of all tables together. It bounds the time that a report takes."""


class _Chapter:
    """All that is drawn of one feed."""

    def __init__(self, feed: Feed, allowances: Mapping[Path, int]) -> None:
        digest = Digest(feed, allowances)
        maps, timeline = Maps(feed, digest.unreadable), Timeline(feed, digest)
        self.name = feed.name
        self.evidence = evidence(feed, digest.unreadable)
        self.verdict = [finding(*found) for found in findings(feed, digest)]
        self.trends = timeline.trends()
        self.maps = maps.figures()
        self.tracks = tracks(feed, digest, maps)
        self.quality = [
            listings.quality(feed, digest),
            *listings.faulty_leads(feed, digest),
            timeline.bad_beats(),
        ]


def write_report(out: Path, cut_short: str = "", most_table_bytes: int = _MOST_TABLE_BYTES) -> None:
    """`cut_short` says why the run ended before its signal did, which the folder does not tell."""
    summary, log = json.loads((out / SUMMARY).read_text("utf-8")), EventLog(out / EVENTS)
    feeds = [Feed(out, name, summary, log) for name in summary["feeds"]]
    allowances = _allowances(feeds, most_table_bytes)
    chapters = [_Chapter(feed, allowances) for feed in feeds]

    def by_feed(parts_of: Callable[[_Chapter], Sequence[Html]]) -> Iterator[Html]:
        for chapter in chapters:
            if any(parts := parts_of(chapter)):
                yield from [heading(chapter.name), *parts] if len(chapters) > 1 else parts

    sections = [
        section("Evidence", *by_feed(lambda chapter: chapter.evidence)),
        section("Trends", *by_feed(lambda chapter: chapter.trends)),
        section("Maps", *by_feed(lambda chapter: chapter.maps)),
        section("Tracks", *by_feed(lambda chapter: chapter.tracks)),
        section("Events", *listings.events(log, feeds)),
        section("Data quality", *by_feed(lambda chapter: chapter.quality)),
        section("Settings", *listings.settings(summary, log)),
    ]
    verdict = [finding(*found) for found in run_findings(summary, log, cut_short)]
    verdict += by_feed(lambda chapter: chapter.verdict)
    title = ", ".join(feed.name for feed in feeds) if 0 < len(feeds) <= 3 else counted(len(feeds), "feed")
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    made_by = " ".join(filter(None, ["cardiostream", summary.get("version")]))
    save(document(title, verdict, sections, f"Report of {made_by}, written {written}"), out / REPORT)


def _allowances(feeds: Sequence[Feed], total: int) -> dict[Path, int]:
    """The verdict's figures come from `twa.csv`, so that is served first."""
    paths = [feed.folder / f"{table}.csv" for feed in feeds for table in TABLES]
    sizes = {path: path.stat().st_size for path in paths if path.is_file()}
    first = share_out({path: size for path, size in sizes.items() if path.stem == "twa"}, total * 3 // 5)
    others = {path: size for path, size in sizes.items() if path not in first}
    return first | share_out(others, total - sum(first.values()))
