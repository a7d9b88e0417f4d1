"""Line and point charts, as inline SVG."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .axes import Axis, Scale
from .page import Html, joined, note, tag
from .style import COLOURS, INK, MUTED

_LEFT, _RIGHT, _TOP, _BOTTOM = 68, 16, 20, 40
_DASHES = (None, "7 3", "2 3")
_LETTER_PX, _LONGEST_MARK = 6.2, 24
_BAND_OPACITY = 0.25


@dataclass(frozen=True)
class Series:
    label: str
    """For the legend, which leaves out a series without one."""
    x: ArrayLike
    y: ArrayLike
    """NaN breaks the line."""
    style: Literal["line", "points", "line_points", "thin", "faint"] = "line"
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    """The ends of the spread, in the units of `y`."""
    spread: Literal["bars", "band"] = "bars"
    colour: str | None = None
    """By default, the next of `COLOURS`."""


@dataclass(frozen=True)
class Level:
    """A horizontal reference line."""

    y: float
    label: str = ""


@dataclass(frozen=True)
class Mark:
    """A vertical line for an event. Its label is written where there is room, and on hovering."""

    x: float
    label: str = ""
    colour: str = MUTED


@dataclass(frozen=True)
class Band:
    """A shaded stretch of the x axis. The legend names it, if it has a label."""

    start: float
    end: float
    label: str = ""
    colour: str = MUTED


def chart(
    title: str,
    x: Axis,
    y: Axis,
    series: Sequence[Series],
    *,
    levels: Sequence[Level] = (),
    marks: Sequence[Mark] = (),
    bands: Sequence[Band] = (),
    caption: str = "",
    size: tuple[int, int] = (990, 220),
) -> Html:
    """The default `size` fills the page's width; about (480, 300) suits a `grid` of two."""
    width, height = size
    right, bottom = width - _RIGHT, height - _BOTTOM
    heights = [part for one in series for part in (one.y, one.low, one.high) if part is not None]
    across = Scale(x, _together(one.x for one in series), _LEFT, right)
    up = Scale(y, _together([*heights, [level.y for level in levels]]), bottom, _TOP)
    parts = [*_bands(bands, across, bottom), *_axes(x, y, across, up, right, bottom)]
    keys = []
    for place, one in enumerate(series):
        colour = one.colour or COLOURS[place % len(COLOURS)]
        dashes = None if one.colour else _DASHES[place // len(COLOURS) % len(_DASHES)]
        parts += _spread(one, across, up, colour)
        parts += _curve(across(one.x), up(one.y), one.style, colour, dashes)
        if one.label:
            at = np.array([11.0] if one.style == "points" else [2.0, 20.0])
            keys.append((joined(_curve(at, np.full(len(at), 6.0), one.style, colour, dashes)), one.label))
    for label, colour in {band.label: band.colour for band in bands if band.label}.items():
        keys.append((tag("rect", width=22, height=12, fill=colour, opacity=_BAND_OPACITY), label))
    for level in levels:
        parts.append(stroke(f"M{_LEFT} {up(level.y)}H{right}", INK, 1, stroke_dasharray="5 4"))
        parts.append(text_at(level.label, right - 4, up(level.y) - 4, "end"))
    parts += _marks([mark for mark in marks if across.low <= mark.x <= across.high], across, width, bottom)
    return figure(title, drawing(title, width, height, parts), legend(keys), caption=caption)


def figure(title: str, *parts: Html, caption: str = "") -> Html:
    return tag("figure", tag("figcaption", title), *parts, note(caption) if caption else "")


def drawing(title: str, width: float, height: float, parts: Iterable[Html]) -> Html:
    return tag("svg", *parts, viewBox=f"0 0 {width} {height}", role="img", aria_label=title)


def legend(keys: Sequence[tuple[Html, str]]) -> Html:
    """Each key is a drawing of 22 by 12, and what it stands for."""
    entries = [tag("span", tag("svg", sample, viewBox="0 0 22 12"), label) for sample, label in keys]
    return tag("div", *entries, class_="legend") if entries else Html()


def stroke(path: str, colour: str, width: float, *content: Html, **more: object) -> Html:
    return tag("path", *content, d=path, fill="none", stroke=colour, stroke_width=width, **more)


def polyline(x: NDArray[Any], y: NDArray[Any]) -> str:
    """A path through the known points. One between two unknowns is a dot, given round caps."""
    return "".join("M" + "L".join(f"{x[i]:g} {y[i]:g}" for i in run) + "h0" for run in _known_runs(x + y))


def _together(parts: Iterable[ArrayLike]) -> NDArray[np.float64]:
    return np.concatenate([np.empty(0), *(np.asarray(part, float) for part in parts)])


def _known_runs(values: NDArray[Any]) -> list[NDArray[np.intp]]:
    known = np.flatnonzero(~np.isnan(values))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if known.size else []


def text_at(words: str, x: float, y: float, anchor: str, **more: object) -> Html:
    return tag("text", words, x=f"{x:g}", y=f"{y:g}", text_anchor=anchor, **more) if words else Html()


def _axes(x: Axis, y: Axis, across: Scale, up: Scale, right: int, bottom: int) -> Iterator[Html]:
    yield stroke("".join(f"M{_LEFT} {place}H{right}" for place in up.ticks), "#e3e6ea", 1)
    ticks = "".join(f"M{place} {bottom}v4" for place in across.ticks)
    yield stroke(f"M{_LEFT} {_TOP}V{bottom}H{right}{ticks}", MUTED, 1)
    yield from (text_at(label, place, bottom + 17, "middle") for place, label in across.ticks.items())
    yield from (text_at(label, _LEFT - 6, place + 4, "end") for place, label in up.ticks.items())
    yield text_at(x.title, (_LEFT + right) / 2, bottom + 34, "middle")
    yield text_at(y.title, -(_TOP + bottom) / 2, 12, "middle", transform="rotate(-90)")


def _curve(x: NDArray[Any], y: NDArray[Any], style: str, colour: str, dashes: str | None) -> Iterator[Html]:
    rounded: dict[str, Any] = {"stroke_linecap": "round", "stroke_linejoin": "round"}
    if style in ("thin", "faint"):
        yield stroke(polyline(x, y), colour, 0.8, opacity=0.4 if style == "faint" else None, **rounded)
        return
    if style != "points":
        yield stroke(polyline(x, y), colour, 1.6, stroke_dasharray=dashes, **rounded)
    runs = _known_runs(x + y)
    dotted = [i for run in runs if style != "line" or len(run) == 1 for i in run]
    if dotted:
        dots = "".join(f"M{x[i]:g} {y[i]:g}h0" for i in dotted)
        yield stroke(dots, colour, 7 if len(x) <= 40 else 3.5, **rounded)


def _spread(series: Series, across: Scale, up: Scale, colour: str) -> Iterator[Html]:
    if series.low is None or series.high is None:
        return
    x, low, high = across(series.x), up(series.low), up(series.high)
    runs = _known_runs(x + low + high)
    if series.spread == "bars":
        bars = (f"M{x[i] - 3:g} {low[i]:g}h6h-3V{high[i]:g}h-3h6" for run in runs for i in run)
        yield stroke("".join(bars), colour, 1.2)
    else:
        outlines = (polyline(np.r_[x[run], x[run[::-1]]], np.r_[low[run], high[run[::-1]]]) for run in runs)
        yield tag("path", d="".join(outlines), fill=colour, stroke=colour, opacity=0.2)


def _bands(bands: Sequence[Band], across: Scale, bottom: int) -> Iterator[Html]:
    """Each at least a pixel wide, so that seconds still show among hours."""
    outlines: dict[str, dict[str, None]] = {}
    for band in bands:
        left, right = round(float(across(band.start))), round(float(across(band.end)))
        outlines.setdefault(band.colour, {})[f"M{left} {_TOP}H{max(right, left + 1)}V{bottom}H{left}z"] = None
    for colour, paths in outlines.items():
        yield tag("path", d="".join(paths), fill=colour, opacity=_BAND_OPACITY)


def _marks(marks: Sequence[Mark], across: Scale, width: int, bottom: int) -> Iterator[Html]:
    """Labels are given room in the order of `marks`."""
    taken: list[tuple[float, float]] = []
    for mark in marks:
        x = float(across(mark.x))
        yield stroke(f"M{x} {_TOP - 4}V{bottom}", mark.colour, 1, tag("title", mark.label), opacity=0.75)
        words = mark.label
        if len(words) > _LONGEST_MARK:
            words = words[: _LONGEST_MARK - 1] + "\N{HORIZONTAL ELLIPSIS}"
        half = len(words) * _LETTER_PX / 2
        centre = min(max(x, half), width - half)
        if words and all(abs(centre - other) > half + reach + 6 for other, reach in taken):
            taken.append((centre, half))
            yield text_at(words, centre, _TOP - 8, "middle", fill=mark.colour, font_size=11)
