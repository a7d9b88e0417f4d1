"""What the trends share: the whole run on one time axis, with its events marked."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import BasicTicker, ColumnDataSource, LabelSet, PrintfTickFormatter, Range1d, VSpan, VStrip

from .. import theme
from ..history.feed import FeedState
from ..history.trend import Trend
from ..scene import Scene
from ..wording import known
from .panel import Panel
from .plots import dark_plot

_MIN_SPAN_S = 20.0
_MARK_COLOURS = {"alert": theme.ORANGE, "recovery": theme.GREEN, "doubt": theme.YELLOW, "user": theme.TEXT}


class TrendPanel(Panel):
    zone, every_s = "trends", 2.0

    def __init__(self, y_label: str, *columns: str, labelled: bool = False) -> None:
        """If `labelled`, markers show their text."""
        self._x_range, self.y_range = Range1d(start=0, end=_MIN_SPAN_S), Range1d()
        super().__init__(dark_plot("", y_label, x_range=self._x_range, y_range=self.y_range))
        self.plot.update(min_border_left=68, min_border_right=24)
        self.plot.xgrid.visible = False
        self.plot.xaxis[0].update(
            ticker=BasicTicker(min_interval=1, desired_num_ticks=4),
            formatter=PrintfTickFormatter(format="%d s"),
        )
        self.source = ColumnDataSource({name: [] for name in ("time_s", *columns)}, name=f"{self.name}_data")
        self._bands = ColumnDataSource({"start_s": [], "end_s": [], "colour": []}, name=f"{self.name}_bands")
        band = VStrip(x0="start_s", x1="end_s", fill_color="colour", fill_alpha=0.3, line_color=None)
        self.plot.add_glyph(self._bands, band)
        self._marks = ColumnDataSource({"time_s": [], "colour": [], "label": []}, name=f"{self.name}_marks")
        self.plot.add_glyph(
            self._marks, VSpan(x="time_s", line_color="colour", line_alpha=0.7, line_width=1.5)
        )
        if labelled:
            font = {"text_color": theme.TEXT, "text_font": value(theme.TYPEFACE), "text_font_size": "14px"}
            place = {"x": "time_s", "x_offset": -4, "y": 2, "y_units": "screen", "text_align": "right"}
            self.plot.add_layout(LabelSet(source=self._marks, text="label", **place, **font))
        self._marked: tuple[object, ...] = ()

    @abstractmethod
    def trend(self, feed: FeedState) -> Trend: ...

    @abstractmethod
    def draw_trend(self, feed: FeedState, times_s: np.ndarray, low: np.ndarray, high: np.ndarray) -> None: ...

    def inputs(self, scene: Scene) -> Sequence[object]:
        feed = scene.feed
        # A band grows while no beat comes.
        banded = (feed.rhythms.changes, feed.status.get("time_s") if feed.danger else None)
        return (self.trend(feed), self.trend(feed).added, feed.marks.changes, *banded, *_span_s(feed))

    def missing(self, scene: Scene) -> str | None:
        return None if self.trend(scene.feed) else "waiting for beats"

    def draw(self, scene: Scene) -> None:
        feed = scene.feed
        start_s, end_s = _span_s(feed)
        self._x_range.update(start=start_s, end=end_s)
        self.draw_trend(feed, *self.trend(feed).rows())
        bands = rhythm_bands(feed)
        if bands or len(self._bands.data["colour"]):
            self._bands.data = {
                "start_s": [start_s for start_s, _, _ in bands],
                "end_s": [end_s for _, end_s, _ in bands],
                "colour": [theme.RHYTHM_COLOURS[rhythm] for _, _, rhythm in bands],
            }
        if (feed.marks, feed.marks.changes) != self._marked:
            self._marked = (feed.marks, feed.marks.changes)
            marks = [(mark, tone) for tone, marks in feed.marks.by_tone.items() for mark in marks]
            self._marks.data = {
                "time_s": [mark.time_s for mark, _ in marks],
                "colour": [_MARK_COLOURS[tone] for _, tone in marks],
                "label": [mark.label for mark, _ in marks],
            }

    def add_ranges(self) -> None:
        """Draw the columns `low` and `high` as bars, which are dots while a bin holds one value."""
        look: dict[str, Any] = {"source": self.source, "color": theme.SKY}
        self.plot.segment("time_s", "low", "time_s", "high", line_width=2, **look)
        for end in ("low", "high"):
            self.plot.scatter("time_s", end, marker="square", size=3.5, line_color=None, **look)

    def show_ranges(self, times_s: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        self.source.data = {"time_s": times_s, "low": low.ravel(), "high": high.ravel()}


def rhythm_bands(feed: FeedState) -> list[tuple[float, float, str]]:
    stretches = feed.rhythms.stretches(feed.status.get("time_s") or 0.0)
    return [(start_s, end_s, name) for start_s, end_s, name in stretches if name in theme.RHYTHM_COLOURS]


def _span_s(feed: FeedState) -> tuple[float, float]:
    """Of all the feed's trends. It grows in steps, so that the axis is mostly still."""
    trends = [trend for trend in (feed.k_scores, feed.cycles, feed.periods, feed.rotors) if trend]
    first, last = min(trend.start_s for trend in trends), max(trend.end_s for trend in trends)
    if known(now_s := feed.status.get("time_s", math.nan)):
        last = max(last, now_s)
    step = 2.0 ** math.floor(math.log2(max(last - first, _MIN_SPAN_S) / 8))
    start = step * math.floor(first / step)
    return start, max(start + _MIN_SPAN_S, step * (last // step + 1))
