"""What all panels share: a card with a heading, and a plot that is redrawn only when its data changes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, Literal

from bokeh.models import Column, LayoutDOM
from bokeh.plotting import figure

from ..danger import WITHOUT_BEATS, in_words
from ..history.focus import Place
from ..markup import Html, HtmlBox, tag
from ..scene import Scene
from ..wording import shortened

Zone = Literal["pictures", "signals", "details", "evidence", "trends"]


def card(name: str, *children: LayoutDOM) -> Column:
    return Column(name=name, children=list(children), sizing_mode="stretch_both", css_classes=["panel", name])


def heading(title: str, *note: str) -> Html:
    return tag("div", "heading", tag("span", "title", title), tag("span", "note", *note))


def key(symbol: str, colour: str, meaning: str) -> Html:
    """An entry of a legend."""
    return tag("span", "key", tag("span", "", symbol, style=f"color: {colour}"), f" {meaning}")


class Panel(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    zone: ClassVar[Zone]
    """The panels that apply share their zone of the page."""
    every_s: ClassVar[float] = 1.5
    """The least time between two drawings."""
    of_recent_beats: ClassVar[bool] = False
    """It is blank while the rhythm has no beats, since it would show old ones, or waves that are none."""

    def __init__(self, plot: figure, *footer: LayoutDOM, header: LayoutDOM | None = None) -> None:
        self.plot = plot
        self.on_pick: Callable[[Place], None] = lambda _: None
        """Called with a place that the user wants to inspect."""
        self._heading, self._placeholder = HtmlBox(f"in-{self.zone}"), HtmlBox("placeholder")
        self._content = (plot, *footer)
        self.root = card(self.name, header or self._heading.model, self._placeholder.model, *self._content)
        self.root.visible = self._shown = False
        self._drawn: Sequence[object] = ()

    def applies(self, scene: Scene) -> bool:
        """Whether it is on the page at all. Most panels are about beats."""
        return not scene.feed.beatless

    @abstractmethod
    def inputs(self, scene: Scene) -> Sequence[object]:
        """What the drawing depends on. Numbers and text are compared by value, the rest by identity."""

    @abstractmethod
    def missing(self, scene: Scene) -> str | None:
        """Why there is nothing to draw, if there is not."""

    @abstractmethod
    def draw(self, scene: Scene) -> None: ...

    def update(self, scene: Scene | None) -> bool:
        """Return whether the plot was drawn."""
        if (shown := scene is not None and self.applies(scene)) != self._shown:
            self._shown = shown
            self.root.update(visible=shown, css_classes=["panel", self.name, *(["shown"] if shown else [])])
        if scene is None or not shown:
            self._drawn = ()
            return False
        danger = scene.feed.danger if self.of_recent_beats else None
        why = f"none during {in_words(danger)}" if danger in WITHOUT_BEATS else self.missing(scene)
        inputs = (why,) if why else (scene.feed, scene.focus, *self.inputs(scene))
        if len(inputs) == len(self._drawn) and all(map(_same, inputs, self._drawn)):
            return False
        was_missing, self._drawn = len(self._drawn) < 2, inputs
        if why:
            self.annotate()
            self._placeholder.show(tag("div", "why", why))
        else:
            self.draw(scene)
        if why or was_missing:
            self._placeholder.model.visible = bool(why)
            for part in self._content:
                part.visible = not why
        return not why

    def annotate(self, *note: str, title: str | None = None, channel: str | None = None) -> None:
        of_channel = f": {shortened(channel, 24)}" if channel else ""
        self._heading.show(heading((title or self.title) + of_channel, *note))


def _same(a: object, b: object) -> bool:
    return a is b or (isinstance(a, str | int | float) and type(a) is type(b) and a == b)
