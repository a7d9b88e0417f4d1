"""What was found in a feed, in plain words. What could not be judged is never called absent."""

from collections.abc import Iterator

from ...stream.alerts import REENTRY, interrupts
from ..danger import WITHOUT_BEATS, danger_in, in_words
from .digest import Digest
from .event_log import Event
from .feed import Feed
from .page import number
from .rhythm import rhythm_finding
from .soundness import (
    MUCH_UNSEEN,
    Finding,
    dangers,
    data_finding,
    doubt_about,
    sentences,
    size_finding,
    why_not,
)
from .wording import counted, duration, percent, period_name, place, unit_name

_LISTED = 3


def findings(feed: Feed, digest: Digest) -> Iterator[Finding]:
    doubt = doubt_about(feed, digest)
    first = (size_finding(feed), rhythm_finding(feed, digest))
    for found in (*first, _alternans(feed, digest), _period(feed, digest), _rotors(feed), _block(feed)):
        if found and found.tone == "clear" and doubt:
            yield found._replace(tone="unknown", detail=sentences(doubt, found.detail))
        elif found:
            yield found
    yield data_finding(feed, digest)


def _episodes(feed: Feed, what: str) -> str:
    count, spans = feed.counts[f"{what}_onset"], []
    for index, (onset, end_s, why) in enumerate(feed.episodes(what)[:_LISTED]):
        if why:
            until = f"until {feed.when(end_s)}, when it could no longer be judged ({why})"
        elif end_s is not None:
            until = f"until {feed.when(end_s)}"
        elif index == count - 1 and not _broken_after(feed, onset):
            until = "to the end"
        else:
            until = "until the analysis was interrupted"
        if count == 1:
            return f"The alert lasted {until}."
        spans.append(f"from {feed.when(onset['time_s'])} {until}")
    more = f"; and {count - len(spans):,} more" * (count > len(spans))
    return f"{count:,} episodes: {'; '.join(spans)}{more}."


def _broken_after(feed: Feed, onset: Event) -> bool:
    """By the order of events, since a restart can set time back."""
    return any(map(interrupts, feed.events[feed.events.index(onset) :]))


def _alternans(feed: Feed, digest: Digest) -> Finding:
    state, reason = feed.get("alternans_state"), feed.get("alternans_reason")
    if onsets := feed.all("alternans_onset"):
        first = onsets[0]
        discordant = feed.counts["alternans_discordant"] or any(
            e.get("pattern") == "discordant" for e in onsets
        )
        name = "Discordant alternans" if discordant and first.get("pattern") == "discordant" else "Alternans"
        found = sentences(f"{name} found at {feed.when(first['time_s'])}", place(first))
        details = [_episodes(feed, "alternans"), _largest(feed, digest), _mapped(feed)]
        if discordant and name == "Alternans":
            details.append("It was discordant later on.")
        if state == "indeterminate":
            details.append(f"At the end it could not be judged: {reason}.")
        return Finding("alert", "Alternans", f"{found}.", sentences(*details))
    if state == "present":
        return Finding("alert", "Alternans", "Alternans found.", "Its onset is missing from the events.")
    if state == "absent":
        return _no_alternans(feed, digest)
    if state == "warming_up":
        beats = f"{feed.get('beats_in_window')} of the {feed.get('window_beats')} beats needed"
        reason = why_not(feed) or f"too few beats ({beats})"
    elif state == "indeterminate":
        reason = f"indeterminate ({reason})"
    judged = feed.get("judged_beats")
    earlier = f"None was found in the {counted(judged, 'beat')} that could be judged." if judged else ""
    why = reason or why_not(feed) or "this feed was not analysed for it"
    return Finding("unknown", "Alternans", f"Not assessed{' at the end' * bool(earlier)}: {why}.", earlier)


def _no_alternans(feed: Feed, digest: Digest) -> Finding:
    unjudged = feed.get("indeterminate_beats") or 0
    spoilt = unjudged / max(1, unjudged + (feed.get("judged_beats") or 0))
    hindrances = {"block_onset": "block", "signal_lost": "loss of signal"}
    during = [in_words(name) for name in dangers(feed, digest) if name in (*WITHOUT_BEATS, REENTRY)]
    during += [words for kind, words in hindrances.items() if feed.counts[kind]]
    details = []
    if spoilt:
        details.append(f"{percent(spoilt).capitalize()} of the beats could not be judged.")
    if during:
        details.append(f"It could not be judged during {' or '.join(during)}.")
    if digest.significant.peaks:
        details.append("K passed its threshold at times, but the rule for an alert was never met.")
    if spoilt >= MUCH_UNSEEN or during:
        return Finding("unknown", "Alternans", "None found where it could be judged.", sentences(*details))
    return Finding("clear", "Alternans", "None found.", sentences(*details))


def _largest(feed: Feed, digest: Digest) -> str:
    if not (peaks := digest.significant.peaks):
        return ""
    channel = max(peaks, key=peaks.__getitem__)
    size, time_s = peaks[channel]
    amount = f"{number(size)} {unit_name(feed.get('alternans_unit'))}"
    return f"Over 128 beats its largest size was {amount}, in channel {channel} at {feed.when(time_s)}."


def _mapped(feed: Feed) -> str:
    pattern, share = feed.get("alternans_pattern"), feed.get("alternans_share")
    if pattern in ("concordant", "discordant") and share is not None:
        return f"At the end it was {pattern}, in {percent(share)} of the tissue."
    return ""


def _period(feed: Feed, digest: Digest) -> Finding:
    period, changes, count = feed.get("period"), feed.all("period_change"), feed.counts["period_change"]
    steps = [f"{period_name(event['period'])} at {feed.when(event['time_s'])}" for event in changes]
    if count > 2 * _LISTED:
        steps = [*steps[:_LISTED], f"{count - _LISTED - 1:,} more changes", steps[-1]]
    history = f"Changes: {'; '.join(steps)}." if steps else ""
    danger = danger_in(feed.figures)
    hindrance = in_words(danger) if danger in (*WITHOUT_BEATS, REENTRY) else None
    if period is None or hindrance:
        why = why_not(feed) or hindrance or feed.get("alternans_reason") or "too few usable beats in a row"
        statement = f"Unknown at the end: {why}." if steps or digest.periods else f"Not assessed: {why}."
        return Finding("alert" if steps else "unknown", "Period", statement, history)
    meaning = {0: ": the beats do not repeat", 1: ""}.get(
        period, f": the pattern repeats every {period} beats"
    )
    statement = f"{period_name(period).capitalize()} at the end{meaning}."
    if steps:
        return Finding("alert", "Period", statement, history)
    if period != 1:
        return Finding("unknown", "Period", statement, "It had not held long enough to be confirmed.")
    last_s = {seen: trace.times.max() for seen, trace in sorted(digest.periods.items()) if trace}
    if others := [period_name(seen) for seen in last_s if seen != 1 and last_s[seen] == max(last_s.values())]:
        detail = f"But some channels were {' or '.join(others)} by then, which was not confirmed."
        return Finding("unknown", "Period", statement, detail)
    return Finding("clear", "Period", statement, "No other pattern of beats was confirmed at any time.")


def _rotors(feed: Feed) -> Finding | None:
    tracks, longest_ms = feed.get("rotor_tracks"), feed.get("ps_lifetime_max_ms")
    seen = f"{counted(tracks, 'core')} tracked" if tracks else ""
    if seen and longest_ms is not None and not feed.counts["restart"]:
        seen += f", {'the longest ' * (tracks > 1)}for {duration(longest_ms / 1000)}"
    if onsets := feed.all("rotor_onset"):
        found = sentences(f"Rotor found at {feed.when(onsets[0]['time_s'])}", place(onsets[0]))
        return Finding(
            "alert",
            "Rotors",
            f"{found}.",
            sentences(_episodes(feed, "rotor"), seen and f"{seen}.", _coarseness(feed)),
        )
    if tracks is None and feed.get("kind") != "frames":
        return None
    if tracks is None or not (tracks or feed.get("ps_watched_s")):
        return Finding("unknown", "Rotors", f"Not assessed: {why_not(feed) or 'no phase was measured'}.")
    watched_s, signal_s = feed.get("ps_watched_s") or 0, feed.get("signal_s") or 0
    details = [f"{seen}; none turned often enough for an alert." if seen else ""]
    if partly := watched_s < signal_s / 2:
        details.append(f"Only {duration(watched_s)} of {duration(signal_s)} are known to have been watched.")
    return Finding(
        "unknown" if partly else "clear", "Rotors", "None found.", sentences(*details, _coarseness(feed))
    )


def _coarseness(feed: Feed) -> str:
    if (spacing_mm := feed.get("spacing_mm")) is None:
        return ""
    return f"Electrodes {number(spacing_mm)} mm apart can miss cores, or show false ones."


def _block(feed: Feed) -> Finding | None:
    if not (onsets := feed.all("block_onset")):
        return None
    found = sentences(f"Conduction block found at {feed.when(onsets[0]['time_s'])}", place(onsets[0]))
    return Finding("alert", "Block", f"{found}.", _episodes(feed, "block"))
