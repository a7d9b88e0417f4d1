"""How far a verdict can be trusted: what was lost, what failed, and what was never seen."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...stream.alerts import DANGEROUS_RHYTHMS, REENTRY
from ..danger import danger_in, in_words
from ..wording import left_out_leads
from .digest import Digest
from .event_log import EventLog
from .feed import Feed
from .page import Tone
from .wording import counted, percent

_NAMED_ELECTRODES = 6
MUCH_UNSEEN = 0.1
"""From this share of the run unseen, "none found" is no longer shown as all clear."""


class Finding(NamedTuple):
    tone: Tone
    topic: str
    statement: str
    detail: str = ""


def _unseen_share(feed: Feed) -> float:
    lost, waiting = feed.get("lost") or 0, feed.get("not_analysed") or 0
    return (lost + waiting) / max(1, lost + feed.get("received"))


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def dangers(feed: Feed, digest: Digest) -> list[str]:
    """Those that the feed was in at any time."""
    seen = [*digest.rhythms.names, *(event.get("rhythm") for event in feed.all("rhythm_change"))]
    found = [name for name in DANGEROUS_RHYTHMS if name in (*seen, feed.get("rhythm"))]
    return found + [REENTRY] * bool(feed.counts["rotor_onset"] or danger_in(feed.figures) == REENTRY)


def doubt_about(feed: Feed, digest: Digest) -> str:
    if feed.counts["analysis_failed"]:
        return "But the analysis failed during the run, so part of it was not judged."
    if (share := _unseen_share(feed)) >= MUCH_UNSEEN:
        return f"But {percent(share)} of the signal was not analysed."
    if feed.counts["implausible_size"]:
        return "But the signal's size is implausible."
    if found := dangers(feed, digest):
        return f"But there was {' and '.join(map(in_words, found))} during the run."
    return ""


def size_finding(feed: Feed) -> Finding | None:
    if not (events := feed.all("implausible_size")):
        return None
    others = len({event.get("channel") for event in events}) - 1
    where = f"channel {events[0].get('channel')}" + f" and {others:,} more" * bool(others)
    statement = f"Implausible size in {where}: {str(events[0].get('reason')).rstrip('.')}."
    return Finding("alert", "Size", statement, "Trust no result below until that is settled.")


def why_not(feed: Feed) -> str | None:
    """A reason that stops every analysis."""
    if feed.counts["analysis_failed"]:
        return "the analysis failed"
    if not feed.get("received"):
        return "no signal arrived"
    if feed.get("warming_up"):
        return "the signal ended during the warm-up"
    if feed.get("tissue_pixels") == 0:
        return "no beating tissue was seen" + " at the end" * bool(feed.get("beats"))
    return None


def data_finding(feed: Feed, digest: Digest) -> Finding:
    received, lost, waiting = (feed.get(key) or 0 for key in ("received", "lost", "not_analysed"))
    troubles = []
    if failures := feed.all("analysis_failed"):
        troubles.append(f"The analysis failed: {failures[0].get('reason', '').rstrip('.')}.")
    if lost:
        troubles.append(f"{counted(lost, feed.counted_in)} lost ({percent(lost / (lost + received))}).")
    if waiting:
        troubles.append(f"{counted(waiting, feed.counted_in)} not analysed before the run stopped.")
    if silences := feed.all("signal_lost"):
        times = counted(feed.counts["signal_lost"], "time")
        first = f"first at {feed.when(silences[0]['time_s'])} ({silences[0].get('reason')})"
        troubles.append(f"The signal was lost {times}, {first}.")
    if restarts := feed.counts["restart"]:
        troubles.append(
            f"The feed restarted {counted(restarts, 'time')}; where times repeat, trends overlap."
        )
    troubles += [
        f"{name} could not be read for this report: {why}." for name, why in digest.unreadable.items()
    ]
    if bad := feed.get("bad_electrodes"):
        named = ", ".join(f"{name} ({fault})" for name, fault in list(bad.items())[:_NAMED_ELECTRODES])
        more = ", and more" * (len(bad) > _NAMED_ELECTRODES)
        troubles.append(f"{counted(len(bad), 'electrode')} left out at the end: {named}{more}.")
    if faults := feed.get("bad_leads"):
        troubles.append(f"{counted(len(faults), 'channel')} left out at the end: {left_out_leads(faults)}.")
    if not received:
        troubles.append("No signal arrived.")
    if troubles:
        return Finding("alert", "Data", troubles[0], sentences(*troubles[1:]))
    analysed = f"{counted(received, feed.counted_in)} analysed."
    if faulty := {channel for channel, quality in digest.qualities.seconds if quality != "good"}:
        analysed += f" {counted(len(faulty), 'channel')} left out at times; see Data quality."
    return Finding(
        "plain" if faulty or doubt_about(feed, digest) else "clear", "Data", "Nothing lost.", analysed
    )


def run_findings(summary: Mapping[str, Any], log: EventLog, cut_short: str) -> Iterator[Finding]:
    if not summary["feeds"]:
        yield Finding("unknown", "Run", "Nothing was assessed: no feed arrived.")
    if cut_short:
        yield Finding("unknown", "Run", cut_short, "This report covers only the signal before that.")
    if not summary.get("complete"):
        yield Finding("alert", "Run", "The results are incomplete.", "Findings may be missing below.")
    for event in [event for event in log.of(None) if event["type"] == "analysis_failed"][:1]:
        yield Finding("alert", "Run", "The analysis failed.", str(event.get("reason")))
    if bad := summary.get("bad_packets"):
        yield Finding("alert", "Run", f"{counted(bad, 'packet')} could not be understood.", "See the events.")
    if lost := (summary.get("recording") or {}).get("packets_lost"):
        yield Finding("alert", "Recording", f"The recording lacks {counted(lost, 'packet')}.")
