"""The spectrum across beats, whose last point is the alternans."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import BoxAnnotation, ColumnDataSource, FixedTicker, Range1d

from .. import theme
from ..scene import Scene
from ..wording import unit_symbol, warm_up
from .panel import Panel, key
from .plots import dark_plot, label_y_axis

_MAX_DECADES = 7


class SpectrumPanel(Panel):
    name, title, zone = "spectrum", "Spectrum", "details"
    of_recent_beats = True

    def __init__(self) -> None:
        self._y_range = Range1d(start=1, end=10)
        axes = {"x_range": Range1d(start=0, end=0.515), "y_range": self._y_range, "y_axis_type": "log"}
        super().__init__(dark_plot("frequency (cycles/beat)", "", **axes))
        self._source = ColumnDataSource({"frequency": [], "power": [], "peak": []}, name="spectrum_data")
        self._band = BoxAnnotation(
            name="noise_band", fill_color=theme.QUIET, fill_alpha=0.25, line_color=None
        )
        self.plot.add_layout(self._band)
        self._decades = FixedTicker(ticks=[1, 10])
        self.plot.yaxis.ticker = self.plot.ygrid.ticker = self._decades
        self.plot.line("frequency", "power", source=self._source, color=theme.SKY, line_width=1.5)
        self.plot.scatter("frequency", "peak", source=self._source, color=theme.ORANGE, size=9)

    def inputs(self, scene: Scene) -> Sequence[object]:
        return (scene.beats,)

    def missing(self, scene: Scene) -> str | None:
        view, status = scene.beats, scene.feed.status
        if view and view.get("even") is None:
            return scene.why_not("no regular beats")
        if view.get("spectrum") is None:
            seen = {"beats_in_window": view.get("beats_seen")} if scene.focus else {}
            return scene.why_not(warm_up({**status, **seen}))
        return None if (np.asarray(view["spectrum"]) > 0).any() else "no variation between beats"

    def draw(self, scene: Scene) -> None:
        view = scene.beats
        power = np.asarray(view["spectrum"], float)
        top = np.floor(np.log10(np.fmax.reduce(power)) + 1.2)
        # The mean beat is removed, so the first point is rounding error; the axis fits the rest.
        power = np.maximum(power, 10 ** (top - _MAX_DECADES))
        bottom = min(top - 2, np.floor(np.log10(np.nanpercentile(power, 3))))
        self._y_range.update(start=float(10**bottom), end=float(10**top))
        self._decades.ticks = (10 ** np.arange(bottom, top + 0.5, np.ceil((top - bottom) / 3))).tolist()
        frequency = np.linspace(0, 0.5, len(power), dtype=np.float32)
        peak = np.where(frequency == 0.5, power, np.nan)
        self._source.data = {"frequency": frequency, "power": power, "peak": peak}
        self._band.update(left=view["noise_band"][0], right=view["noise_band"][1])
        label_y_axis(self.plot, f"power ({unit_symbol(view['unit'])}²)")
        legend = key("■", theme.QUIET, "noise"), key("●", theme.ORANGE, "alternans")
        self.annotate(*legend, channel=view.get("channel"))
