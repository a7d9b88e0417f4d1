"""The headline results, in type that reads from across the room."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from ..stream.alerts import REENTRY
from .danger import WITHOUT_BEATS, in_words
from .history.feed import FeedState
from .markup import Html, HtmlBox, tag
from .wording import (
    DASH,
    DOT,
    known,
    left_out_leads,
    number,
    period_name,
    shortened,
    signal_time,
    unit_symbol,
    warm_up,
)

Status = Mapping[str, Any]

_LATE_S = 1.0
_RHYTHM_NOTES = {
    "tachycardia": "sudden and fast",
    "fibrillation": "no distinct beats",
    "asystole": "beats have stopped",
    "unreadable": "check the leads",
    REENTRY: "a rotor is turning",
}
_COUNTED = {"frames": "frames", "samples": "samples", "beat": "beats"}


class Tile(NamedTuple):
    name: str
    label: str
    value: str = DASH
    aside: str = ""
    note: str = ""
    tone: Literal["normal", "unknown", "warming", "doubt", "alert"] = "unknown"


class StatusStrip:
    def __init__(self) -> None:
        self._box = HtmlBox("strip", name="strip")
        self.root = self._box.model

    def update(self, feed: FeedState | None) -> None:
        shown = tiles(feed.status, feed.danger) if feed else tiles({})
        self._box.show(tag("div", "tiles", *map(_draw, shown)), *(_warnings(feed) if feed else ()))


def tiles(status: Status, danger: str | None = None) -> list[Tile]:
    rhythm = [_rhythm(status, danger)] if "rhythm" in status else []
    rotors = [_rotors(status)] if status.get("kind") in ("frames", None) or "rotors" in status else []
    cycle, alternans, period = _cycle(status), _alternans(status), _period(status)
    if danger in WITHOUT_BEATS:
        cycle = cycle._replace(value=DASH, aside="", tone="unknown")
    alternans, period = _during(danger, alternans), _during(danger, period)
    return [*rhythm, cycle, alternans, period, *rotors, _health(status)]


def _during(danger: str | None, tile: Tile) -> Tile:
    """A rotor's turns are alike, and must not pass for normal beats."""
    if danger in WITHOUT_BEATS or (danger == REENTRY and tile.tone in ("normal", "unknown")):
        return Tile(tile.name, f"{tile.name.capitalize()}: not judged", note=in_words(danger), tone="doubt")
    return tile


def _warnings(feed: FeedState) -> Iterator[Html]:
    if event := feed.implausible:
        said = f"Implausible size in {shortened(str(event.get('channel')), 24)}: {event.get('reason')}"
        yield tag("div", "warning size line", said)
    if faults := feed.status.get("bad_leads"):
        yield tag("div", "warning leads line", f"Channels left out: {left_out_leads(faults)}")


def _rhythm(status: Status, danger: str | None) -> Tile:
    tile, rhythm, cycle_ms = Tile("rhythm", "Rhythm"), danger or status["rhythm"], status.get("cycle_ms")
    if rhythm is None:
        return tile
    rate = f"{60_000 / cycle_ms:.0f} a minute" if cycle_ms and known(cycle_ms) else ""
    tone = "alert" if danger else "normal" if rhythm == "regular" else "doubt"
    return tile._replace(value=shortened(rhythm, 16), note=_RHYTHM_NOTES.get(rhythm, rate), tone=tone)


def _draw(tile: Tile) -> Html:
    size = "word" if tile.name == "rhythm" or tile.value == "irregular" else ""
    value = tag("div", f"value {size}", tile.value, tag("span", "aside", tile.aside))
    lines = tag("div", "label", tile.label), value, tag("div", "note", tile.note)
    return tag("div", f"tile {tile.name} {tile.tone}", *lines)


def _cycle(status: Status) -> Tile:
    cycle_ms, dominant_hz = status.get("cycle_ms"), status.get("dominant_hz")
    notes = [f"{number(status['beats'])} beats"] if known(status.get("beats")) else []
    if known(dominant_hz):
        notes.append(f"dominant {number(dominant_hz, 'Hz')}")
    if known(status.get("apd80_ms")) and not status.get("rotors"):
        notes[1:] = [f"APD80 {number(status['apd80_ms'], 'ms')}"]
    tile = Tile("cycle", "Cycle length", note=DOT.join(notes))
    return tile._replace(value=number(cycle_ms), aside="ms", tone="normal") if known(cycle_ms) else tile


def _alternans(status: Status) -> Tile:
    tile = Tile("alternans", "Alternans")
    if known(status.get("k_score")):
        tile = tile._replace(value=f"K {number(status['k_score'])}")
    if known(status.get("alternans")):
        tile = tile._replace(aside=number(status["alternans"], unit_symbol(status.get("alternans_unit"))))
    channel = shortened(status.get("alternans_channel") or "", 24)
    match status.get("alternans_state"):
        case "warming_up":
            return tile._replace(value="warming up", aside="", note=warm_up(status), tone="warming")
        case "indeterminate":
            reason = status.get("alternans_reason") or "no reason given"
            return tile._replace(label="Alternans: indeterminate", note=reason, tone="doubt")
        case "present":
            note = f"present in {channel}" if channel else "present"
            if status.get("alternans_pattern") in ("concordant", "discordant"):
                channel = note = f"{status['alternans_pattern']} in {status.get('alternans_share') or 0:.0%}"
            if tile.value == DASH:
                return tile._replace(
                    value="present", note=f"{channel}{DOT}K: {warm_up(status)}", tone="alert"
                )
            return tile._replace(note=note, tone="alert")
        case "absent":
            return tile._replace(
                note=f"absent{DOT}highest in {channel}" if channel else "absent", tone="normal"
            )
        case _:
            return tile


def _period(status: Status) -> Tile:
    period, tile = status.get("period"), Tile("period", "Period")
    if not known(period):
        return tile
    note = {0: "no pattern repeats", 1: "every beat alike"}.get(period or 0)
    tone = "normal" if period == 1 else "alert"
    return tile._replace(value=period_name(period), note=note or f"repeats every {period} beats", tone=tone)


def _rotors(status: Status) -> Tile:
    count, tile = status.get("rotors"), Tile("rotors", "Rotors")
    if status.get("warming_up"):
        return tile._replace(note="warming up", tone="warming")
    if not known(count):
        return tile
    note = f"tracks so far: {number(status.get('rotor_tracks'))}"
    return tile._replace(value=number(count), note=note, tone="alert" if count else "normal")


def _health(status: Status) -> Tile:
    tile = Tile("health", "Feed")
    if not status:
        return tile
    tile = tile._replace(label=f"Feed at {signal_time(status.get('time_s'))}")
    lag_s, lost, state = status.get("lag_s"), status.get("lost"), status.get("state")
    counted = _COUNTED.get(status.get("kind") or "", "packets")
    loss = f"lost {number(lost)}"
    if status.get("shed"):
        loss += f" ({number(status['shed'])} to overload)"
    if state in ("silent", "ended"):
        note = f"{number(status.get('received'), counted)}{DOT}{loss}"
        return tile._replace(value=state, note=note, tone="doubt" if state == "silent" else "unknown")
    lag_s = lag_s if lag_s is not None and known(lag_s) else None
    late = lag_s is not None and lag_s >= _LATE_S
    lag = number(lag_s, "s") if late or lag_s is None else number(round(1000 * lag_s), "ms")
    rate, tone = number(status.get("arriving_hz")), "doubt" if late or lost else "normal"
    return tile._replace(value=rate, aside=f"{counted}/s", note=f"lag {lag}{DOT}{loss}", tone=tone)
