"""The median even beat over the median odd beat."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import BasicTicker, BoxAnnotation, ColumnDataSource, Range1d

from .. import theme
from ..scene import Scene
from ..wording import unit_symbol
from .panel import Panel, key
from .plots import dark_plot, fit, label_y_axis


class OverlayPanel(Panel):
    name, title, zone = "overlay", "Overlay", "details"
    of_recent_beats = True

    def __init__(self) -> None:
        self._x_range, self._y_range = Range1d(), Range1d()
        super().__init__(dark_plot("time in beat (ms)", "", x_range=self._x_range, y_range=self._y_range))
        self._source = ColumnDataSource({"beat_ms": [], "even": [], "odd": []}, name="overlay_data")
        self._window = BoxAnnotation(fill_color=theme.QUIET, fill_alpha=0.15, line_color=None)
        self.plot.add_layout(self._window)
        for axis in (self.plot.xaxis[0], self.plot.yaxis[0]):
            axis.update(ticker=BasicTicker(desired_num_ticks=4))
        self._dots = []
        for parity, colour in (("even", theme.EVEN), ("odd", theme.ODD)):
            self.plot.line(
                "beat_ms", parity, source=self._source, color=colour, line_width=2, line_join="round"
            )
            self._dots.append(
                self.plot.scatter("beat_ms", parity, source=self._source, color=colour, size=12)
            )

    def inputs(self, scene: Scene) -> Sequence[object]:
        return (scene.beats,)

    def missing(self, scene: Scene) -> str | None:
        view = scene.beats
        if view.get("even") is not None and np.isfinite([view["even"], view["odd"]]).any():
            return None
        return scene.why_not("no regular beats" if view else "waiting for beats")

    def draw(self, scene: Scene) -> None:
        view = scene.beats
        self._source.data = {name: np.array(view[name], np.float32) for name in ("beat_ms", "even", "odd")}
        fit(self._x_range, np.asarray(view["beat_ms"]), margin=0)
        fit(self._y_range, np.array([view["even"], view["odd"]]), margin=0.1)
        # A series of one number a beat has no line to draw, and no time within the beat.
        self.plot.xaxis.visible = self.plot.xgrid.visible = has_shape = len(view["beat_ms"]) > 1
        for dots in self._dots:
            dots.visible = not has_shape
        self._window.update(left=view["window_ms"][0], right=view["window_ms"][1])
        label_y_axis(self.plot, unit_symbol(view["unit"]))
        legend = key("━", theme.EVEN, "even"), key("━", theme.ODD, "odd")
        self.annotate(*legend, channel=view.get("channel"))
