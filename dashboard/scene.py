"""What one tab's panels draw."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from .evidence import Evidence
from .history.feed import FeedState
from .history.film import Frame
from .history.focus import Focus


class Scene(NamedTuple):
    feed: FeedState
    focus: Focus | None = None
    back_s: float | None = None
    """How far the user has scrubbed back from the moment of freezing; None while the view runs."""
    evidence: Evidence = MappingProxyType({})
    """Of the onset that the tab shows; empty if it shows none."""

    @property
    def frame(self) -> Frame | None:
        return self.feed.film.frame(self.back_s or 0.0)

    @property
    def beats(self) -> Mapping[str, Any]:
        """Of the inspected place, or else of the channel with the most alternans. Empty if unknown."""
        return (self.focus.beats if self.focus else self.feed.alternans) or _NO_BEATS

    def why_not(self, usually: str) -> str:
        """Why something is missing, unless the inspected place has a reason of its own."""
        if self.focus and self.focus.error:
            return self.focus.error
        if self.focus and self.feed.status.get("state") == "ended":
            return "the feed has ended"
        if self.focus and self.feed.kind == "frames" and self.feed.status.get("rotors"):
            return "none during re-entry"
        return usually


_NO_BEATS: Mapping[str, Any] = {}
