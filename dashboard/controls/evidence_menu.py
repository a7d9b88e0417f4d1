"""Which onset's evidence a tab shows."""

from bokeh.models import Select

from ..evidence import Evidence
from ..history.feed import FeedState
from ..wording import signal_time
from .widgets import widget

_NEWEST, _HIDDEN = "newest", "hidden"


class EvidenceMenu:
    """Follows the newest until the user picks one. Hidden evidence comes back with the next onset."""

    def __init__(self) -> None:
        self.root = widget(Select, "evidence_menu", value=_NEWEST, options=[_NEWEST], visible=False)
        self._listed: tuple[FeedState | None, str | None] = (None, None)

    def choose(self, feed: FeedState | None) -> Evidence | None:
        kept = {str(each["episode"]): each for each in reversed(feed.evidence)} if feed else {}
        newest = next(iter(kept.values()), None)
        if (listed := (feed, next(iter(kept), None))) != self._listed:
            stays = feed is self._listed[0] and self.root.value in kept
            self._listed = listed
            options = [
                (_NEWEST, "Evidence: newest"),
                *((key, f"Onset {key} at {signal_time(each['time_s'])}") for key, each in kept.items()),
                (_HIDDEN, "Evidence: hidden"),
            ]
            self.root.update(options=options, value=self.root.value if stays else _NEWEST, visible=bool(kept))
        return None if self.root.value == _HIDDEN else kept.get(self.root.value, newest)
