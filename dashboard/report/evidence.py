"""What led to each alternans onset, drawn so that it can be checked by eye."""

from collections.abc import Iterator

import numpy as np

from ...stream.output import attachment_path
from ..evidence import (
    EVEN,
    LEFT_OUT,
    ODD,
    ROLE_NAMES,
    Evidence,
    beats_as_one_line,
    beats_in_strip,
    has_beats,
    has_shapes,
    has_strip,
    series_with_left_out,
    window_values,
)
from .axes import Axis
from .charts import Band, Level, Series, chart
from .event_log import Event
from .feed import Feed
from .maps import map_figure, stored_arrays
from .page import Html, grid, heading, note
from .style import COLOURS, INK
from .traces import highest_rows
from .wording import event_details, unit_name

MOST_ONSETS = 12
_MOST_BEATS, _STRIP_COLUMNS = 16, 900
_COLOURS = {EVEN: COLOURS[0], ODD: COLOURS[1], LEFT_OUT: "#8a94a2"}
_WIDE, _THIRD = (990, 190), (314, 220)
_MAPS = ("apd_alternans_ms", "amplitude_alternans")
_HOW_TO_READ = (
    "In true alternans the strip is clean, the even and odd beats form two bundles, and the series zigzags "
    "throughout. Be wary if a few beats make the difference, or if it is as large outside the scored window."
)


def evidence(feed: Feed, unreadable: dict[str, str]) -> list[Html]:
    """A file that is damaged or gone is entered in `unreadable`. Earlier releases kept none."""
    parts: list[Html] = []
    for onset in [event for event in feed.all("alternans_onset") if "episode" in event][:MOST_ONSETS]:
        path = attachment_path(feed.folder, "evidence", onset["episode"])
        kept = {
            name: array[()] if array.ndim == 0 else array for name, array in stored_arrays(path, unreadable)
        }
        if path.name not in unreadable and "strip" in kept:
            parts += _onset(feed, onset, kept)
        else:
            unreadable.setdefault(path.name, "it is missing")
    if (count := feed.counts["alternans_onset"]) > MOST_ONSETS and parts:
        parts.append(
            note(f"The first {MOST_ONSETS} of {count:,} onsets; the feed's folder has a file for each.")
        )
    return [note(_HOW_TO_READ), *parts] if parts else []


def _onset(feed: Feed, onset: Event, kept: Evidence) -> Iterator[Html]:
    y = Axis("Signal", unit_name(str(kept["unit"])))
    yield heading(f"Alternans at {feed.when(onset['time_s'])}")
    yield note(event_details(onset))
    if maps := [name for name in _MAPS if name in kept and np.isfinite(kept[name]).any()]:
        yield note("The maps raised this alert. The patch below them alternates most, but may lie elsewhere.")
        yield grid((map_figure(name, tuple(kept["frame_shape"].tolist()), kept[name]) for name in maps), 3)
    if has_strip(kept):
        yield _strip(kept, y)
    if has_shapes(kept):
        yield grid([_beats(kept, y), _difference(kept, y), _series(kept, y, _THIRD)], 3)
    elif has_beats(kept):
        yield _series(kept, y, _WIDE)


def _dots(x: np.ndarray, y: np.ndarray, roles: np.ndarray) -> list[Series]:
    return [
        Series(name, x[roles == role], y[roles == role], "points", colour=_COLOURS[role])
        for role, name in ROLE_NAMES.items()
        if role in roles
    ]


def _strip(kept: Evidence, y: Axis) -> Html:
    times_s, values = kept["strip_s"], kept["strip"].astype(float)
    columns = np.arange(len(values)) * _STRIP_COLUMNS // len(values)
    extremes = np.concatenate([highest_rows(sign * values, columns, _STRIP_COLUMNS) for sign in (1, -1)])
    rows = np.unique(np.r_[extremes[extremes >= 0], np.flatnonzero(np.isnan(values))])
    beats_s, roles, height = beats_in_strip(kept)
    lines = [Series("", times_s[rows], values[rows], "thin", colour=INK)]
    lines += _dots(beats_s, np.full(len(beats_s), height), roles)
    x = Axis("Time", "s", (float(times_s[0]), float(times_s[-1])))
    return chart(f"The signal that led to it, in channel {kept['channel']}", x, y, lines, size=_WIDE)


def _within_beat(kept: Evidence) -> Axis:
    return Axis("Time in beat", "ms", (0.0, float(kept["beat_ms"][-1])))


def _beats(kept: Evidence, y: Axis) -> Html:
    low, high = (float(extreme(window_values(kept))) for extreme in (np.nanmin, np.nanmax))
    low, high = low - 0.1 * (high - low), high + 0.1 * (high - low)

    def within(values: np.ndarray) -> np.ndarray:
        """Drawn along the axis's end, a tall QRS would look saturated."""
        return np.where((values >= low) & (values <= high), values, np.nan)

    each, medians = [], []
    for role in (EVEN, ODD):
        name, colour, (x, beats) = (
            ROLE_NAMES[role],
            _COLOURS[role],
            beats_as_one_line(kept, role, _MOST_BEATS),
        )
        each.append(Series("", x, within(beats), "faint", colour=colour))
        medians.append(Series(f"{name} median", kept["beat_ms"], within(kept[name]), colour=colour))
    used = int((kept["role"] != LEFT_OUT).sum())
    caption = f"The medians are of {used} beats; the last {_MOST_BEATS} of each kind are drawn."
    return chart(
        "Even and odd beats",
        _within_beat(kept),
        Axis(y.label, y.unit, (low, high)),
        [*each, *medians],
        bands=[Band(*kept["window_ms"].tolist(), label="scored", colour="#b9c0c9")],
        caption=caption if used > 2 * _MOST_BEATS else "",
        size=_THIRD,
    )


def _difference(kept: Evidence, y: Axis) -> Html:
    return chart(
        "Even minus odd median",
        _within_beat(kept),
        Axis("Difference", y.unit),
        [Series("", kept["beat_ms"], kept["difference"], colour=INK)],
        levels=[Level(0)],
        bands=[Band(*kept["series_ms"].tolist(), label="averaged for the series", colour="#b9c0c9")],
        size=_THIRD,
    )


def _series(kept: Evidence, y: Axis, size: tuple[int, int]) -> Html:
    lines = [Series("", kept["beat"], kept["series"], "faint", colour=INK)]
    lines += _dots(kept["beat"], series_with_left_out(kept), kept["role"])
    return chart("Beat by beat", Axis("Beat"), y, lines, size=size)
