"""What led to an alternans onset: the strip, the odd and even beats, their difference, and the series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    BasicTickFormatter,
    BoxAnnotation,
    ColumnDataSource,
    NoOverlap,
    Range1d,
    Span,
)

from .. import theme
from ..evidence import (
    EVEN,
    LEFT_OUT,
    ODD,
    Evidence,
    beats_as_one_line,
    beats_in_strip,
    has_beats,
    has_shapes,
    has_strip,
    series_with_left_out,
    window_values,
)
from ..scene import Scene
from ..wording import signal_time, unit_symbol
from .panel import Panel, key
from .plots import dark_plot, fit, label_y_axis

_COLOURS = {EVEN: theme.EVEN, ODD: theme.ODD, LEFT_OUT: theme.QUIET}
_MARKERS = {EVEN: "circle", ODD: "triangle", LEFT_OUT: "x"}
_LEGEND = (
    key("●", theme.EVEN, "even"),
    key("▲", theme.ODD, "odd"),
    key("\N{MULTIPLICATION SIGN}", theme.QUIET, "left out"),
)
_MOST_BEATS = 64


class _EvidencePanel(Panel):
    zone, every_s = "evidence", 0.2

    def __init__(self, x_label: str) -> None:
        self._x_range, self._y_range = Range1d(), Range1d()
        super().__init__(dark_plot(x_label, "", x_range=self._x_range, y_range=self._y_range))
        for axis, ticks in ((self.plot.xaxis[0], 3), (self.plot.yaxis[0], 3)):
            axis.update(
                ticker=BasicTicker(desired_num_ticks=ticks),
                formatter=BasicTickFormatter(use_scientific=False),
            )
        self.plot.axis.major_label_policy = NoOverlap()
        self.plot.grid.visible = False

    def inputs(self, scene: Scene) -> Sequence[object]:
        return (scene.evidence,)

    def missing(self, scene: Scene) -> str | None:
        return None

    def _line(self, name: str, colour: str, **look: Any) -> ColumnDataSource:
        source = ColumnDataSource({"x": [], "y": []}, name=f"{self.name}_{name}")
        self.plot.line("x", "y", source=source, color=colour, line_join="bevel", **look)
        return source

    def _dots(self) -> ColumnDataSource:
        source = ColumnDataSource({"x": [], "y": [], "colour": [], "marker": []}, name=f"{self.name}_dots")
        self.plot.scatter("x", "y", source=source, color="colour", marker="marker", size=7)
        return source

    def _shade(self) -> BoxAnnotation:
        self.plot.add_layout(shade := BoxAnnotation(fill_color=theme.QUIET, fill_alpha=0.15, line_color=None))
        return shade

    def _span(self, evidence: Evidence, x: np.ndarray, y: np.ndarray, x_margin: float = 0.0) -> None:
        fit(self._x_range, x, x_margin)
        fit(self._y_range, y, margin=0.1)
        label_y_axis(self.plot, unit_symbol(evidence["unit"]))


def _marked(x: np.ndarray, y: np.ndarray, roles: np.ndarray) -> dict[str, Any]:
    looks = {"colour": _COLOURS, "marker": _MARKERS}
    return {"x": x, "y": y} | {name: [look[role] for role in roles.tolist()] for name, look in looks.items()}


def _onset_title(evidence: Evidence) -> str:
    return f"Onset at {signal_time(evidence['time_s'])}"


class EvidenceStripPanel(_EvidencePanel):
    name, title = "evidence_strip", "Onset"

    def __init__(self) -> None:
        super().__init__("time (s)")
        self._trace, self._beats = self._line("data", theme.TEXT), self._dots()

    def applies(self, scene: Scene) -> bool:
        return bool(scene.evidence) and has_strip(scene.evidence)

    def draw(self, scene: Scene) -> None:
        evidence = scene.evidence
        times_s, roles, height = beats_in_strip(evidence)
        self._trace.data = {"x": evidence["strip_s"], "y": evidence["strip"]}
        self._beats.data = _marked(times_s, np.full(len(times_s), height), roles)
        self._span(evidence, evidence["strip_s"], np.append(evidence["strip"], height))
        self.annotate(*_LEGEND, title=_onset_title(evidence), channel=evidence["channel"])


class EvidenceBeatsPanel(_EvidencePanel):
    name, title = "evidence_beats", "Its beats"

    def __init__(self) -> None:
        super().__init__("time in beat (ms)")
        self._window = self._shade()
        self._each = {
            role: self._line(f"each_{role}", _COLOURS[role], line_alpha=0.35) for role in (EVEN, ODD)
        }
        self._even = self._line("even", theme.EVEN, line_width=2)
        self._odd = self._line("odd", theme.ODD, line_width=2)

    def applies(self, scene: Scene) -> bool:
        return bool(scene.evidence) and has_shapes(scene.evidence)

    def draw(self, scene: Scene) -> None:
        evidence = scene.evidence
        for role, source in self._each.items():
            source.data = dict(zip("xy", beats_as_one_line(evidence, role, _MOST_BEATS), strict=True))
        self._even.data = {"x": evidence["beat_ms"], "y": evidence["even"]}
        self._odd.data = {"x": evidence["beat_ms"], "y": evidence["odd"]}
        self._window.update(left=evidence["window_ms"][0], right=evidence["window_ms"][1])
        self._span(evidence, evidence["beat_ms"], window_values(evidence))
        self.annotate("bold: medians")


class EvidenceDifferencePanel(_EvidencePanel):
    name, title = "evidence_difference", "Even minus odd"

    def __init__(self) -> None:
        super().__init__("time in beat (ms)")
        self._averaged = self._shade()
        self.plot.add_layout(Span(location=0, line_color=theme.QUIET, line_dash="dashed"))
        self._difference = self._line("data", theme.TEXT, line_width=2)

    def applies(self, scene: Scene) -> bool:
        return bool(scene.evidence) and has_shapes(scene.evidence)

    def draw(self, scene: Scene) -> None:
        evidence = scene.evidence
        self._difference.data = {"x": evidence["beat_ms"], "y": evidence["difference"]}
        self._averaged.update(left=evidence["series_ms"][0], right=evidence["series_ms"][1])
        self._span(evidence, evidence["beat_ms"], np.append(evidence["difference"], 0))
        self.annotate()


class EvidenceSeriesPanel(_EvidencePanel):
    name, title = "evidence_series", "Beat by beat"

    def __init__(self) -> None:
        super().__init__("beat")
        self._series, self._beats = self._line("data", theme.QUIET, line_alpha=0.6), self._dots()

    def applies(self, scene: Scene) -> bool:
        return bool(scene.evidence) and has_beats(scene.evidence)

    def draw(self, scene: Scene) -> None:
        evidence = scene.evidence
        beats, values = evidence["beat"].astype(float), series_with_left_out(evidence)
        self._series.data = {"x": beats, "y": evidence["series"]}
        self._beats.data = _marked(beats, values, evidence["role"])
        self._span(evidence, beats, values, x_margin=0.03)
        if has_strip(evidence):
            self.plot.xaxis.axis_label = "beat, at {:.0f}-{:.0f} ms".format(*evidence["series_ms"])
            self.annotate()
        else:
            self.plot.xaxis.axis_label = "beat"
            self.annotate(*_LEGEND, title=_onset_title(evidence), channel=evidence["channel"])
