"""The verdict on a feed's rhythm."""

from ...stream.alerts import REENTRY
from ..danger import in_words
from .digest import Digest
from .feed import Feed
from .page import number
from .soundness import Finding, dangers, sentences, why_not
from .wording import counted, duration

_LATEST = {
    "cycle_ms": "cycle length {} ms",
    "dominant_hz": "dominant frequency {} Hz",
    "apd80_ms": "APD80 {} ms",
    "speed_cm_s": "conduction speed {} cm/s",
}


def rhythm_finding(feed: Feed, digest: Digest) -> Finding:
    found, seen, beats = dangers(feed, digest), digest.rhythms.names, feed.get("beats")
    if rhythms := [name for name in found if name != REENTRY]:
        return _dangerous(feed, digest, rhythms)
    latest = [
        words.format(number(feed.get(key))) for key, words in _LATEST.items() if feed.get(key) is not None
    ]
    detail = f"At the end: {', '.join(latest)}." if latest else ""
    if not beats:
        statement = f"Not assessed: {why}." if (why := why_not(feed)) else "No beats were found."
        return Finding("unknown", "Rhythm", statement, detail)
    span = f" in {duration(feed.get('signal_s'))}" if feed.timed else ", without times"
    count = f"{counted(beats, 'beat')}{span}."
    if found:
        return Finding("alert", "Rhythm", "Re-entry: see Rotors.", sentences(count, detail))
    if "irregular" in seen:
        statement = f"Irregular {_how_long(feed, digest, 'irregular')}."
        return Finding("plain", "Rhythm", statement, sentences(count, detail))
    if seen and feed.timed and feed.get("rhythm") == "regular":
        return Finding("clear", "Rhythm", "Regular.", sentences(count, detail))
    return Finding("plain", "Rhythm", count, detail)


def _dangerous(feed: Feed, digest: Digest, rhythms: list[str]) -> Finding:
    """In the order in which they came, but a rhythm of the heart before an unreadable signal."""
    first_s = digest.rhythms.first_s
    rhythms = sorted(rhythms, key=lambda name: (name == "unreadable", first_s.get(("", name), 0.0)))
    said = [f"{sentences(in_words(name).capitalize(), _how_long(feed, digest, name))}." for name in rhythms]
    last = feed.get("rhythm")
    end = f"At the end: {in_words(last)}." if last else "At the end the rhythm was unknown."
    return Finding("alert", "Rhythm", sentences(*said), end)


def _how_long(feed: Feed, digest: Digest, rhythm: str) -> str:
    """Empty if `rhythm.csv` does not tell."""
    states = digest.rhythms
    if (first_s := states.first_s.get(("", rhythm))) is None:
        return ""
    seconds = states.seconds["", rhythm]
    length = duration(seconds) if feed.timed else counted(round(seconds), "beat")
    if sum(name == rhythm for _, _, name in states.stretches) == 1:
        return f"from {feed.when(first_s)}, for {length}"
    return f"first at {feed.when(first_s)}, for {length} in all"
