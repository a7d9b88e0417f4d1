"""The time from each beat to the next."""

import numpy as np
from bokeh.models import BasicTicker

from .. import theme
from ..history.feed import FeedState
from ..history.trend import Trend
from .panel import key
from .plots import fit
from .trend import TrendPanel, rhythm_bands

_LONGEST = 3
"""Times the median. One long pause must not flatten the rest of the run."""
_LEGEND = key("┃", theme.ORANGE, "alert"), key("┃", theme.GREEN, "over"), key("┃", theme.TEXT, "marker")


class CyclePanel(TrendPanel):
    name, title = "cycle", "Cycle length"

    def __init__(self) -> None:
        super().__init__("ms", "low", "high", labelled=True)
        self.add_ranges()
        self.plot.ygrid.ticker = self.plot.yaxis.ticker = BasicTicker(desired_num_ticks=3)

    def trend(self, feed: FeedState) -> Trend:
        return feed.cycles

    def draw_trend(self, feed: FeedState, times_s: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        usual_ms = float(np.median(high))
        ends = np.minimum([low, high], _LONGEST * usual_ms)
        self.show_ranges(times_s, *ends)
        fit(self.y_range, ends, margin=0.2, least=0.2 * usual_ms)
        rhythms = dict.fromkeys(name for _, _, name in rhythm_bands(feed))
        self.annotate(*[key("■", theme.RHYTHM_COLOURS[name], name) for name in rhythms] or _LEGEND)
