"""Which of the last beats were the larger ones. The colours change sides at a phase reset."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import BasicTicker, BasicTickFormatter, ColumnDataSource, FixedTicker, Range1d
from bokeh.transform import linear_cmap

from .. import theme
from ..history.feed import PHASE_INDEX_BEATS, FeedState
from ..scene import Scene
from ..wording import warm_up
from .panel import Panel, key
from .plots import dark_plot


class PhaseIndexPanel(Panel):
    name, title, zone = "phase_index", "Phase index", "details"
    of_recent_beats = True

    def __init__(self) -> None:
        self._x_range, signs = Range1d(), Range1d(start=-1.2, end=1.2)
        super().__init__(dark_plot("beat", "sign", x_range=self._x_range, y_range=signs))
        self._source = ColumnDataSource({"beat": [], "index": [], "odd": []}, name="phase_index_data")
        colour = linear_cmap("odd", (theme.EVEN, theme.ODD), 0, 1)
        self.plot.vbar(
            x="beat", top="index", width=0.9, source=self._source, fill_color=colour, line_color=None
        )
        self.plot.xaxis[0].update(ticker=BasicTicker(min_interval=1, desired_num_ticks=4))
        self.plot.xaxis[0].update(formatter=BasicTickFormatter(use_scientific=False))
        self.plot.yaxis[0].update(ticker=FixedTicker(ticks=[-1, 1]), major_label_overrides={1: "+1"})
        self.plot.grid.visible = False

    def applies(self, scene: Scene) -> bool:
        return scene.focus is None and super().applies(scene)

    def inputs(self, scene: Scene) -> Sequence[object]:
        return (scene.feed.phase_indices[-1], _channel(scene.feed))

    def missing(self, scene: Scene) -> str | None:
        return None if scene.feed.phase_indices else warm_up(scene.feed.status)

    def draw(self, scene: Scene) -> None:
        feed = scene.feed
        channel = _channel(feed)
        beats = np.array([entry.beat for entry in feed.phase_indices], float)
        indices = np.array([entry.by_channel.get(channel) for entry in feed.phase_indices], np.float32)
        self._x_range.update(start=beats[-1] - PHASE_INDEX_BEATS + 0.5, end=beats[-1] + 0.5)
        self._source.data = {"beat": beats, "index": indices, "odd": (beats % 2).astype(np.uint8)}
        self.annotate(key("■", theme.EVEN, "even"), key("■", theme.ODD, "odd"), channel=channel)


def _channel(feed: FeedState) -> str:
    """That of the overlay and the spectrum beside it."""
    return feed.alternans["channel"] if feed.alternans else next(iter(feed.phase_indices[-1].by_channel))
