"""`rhythm_change`, `rhythm.csv`, and the rhythm that the other alerts ask for."""

import math
from collections import deque
from collections.abc import Iterator

from ...stream.chain import Start
from ...stream.results import Event, Headline, Rows
from ..beats.beat import Beat
from ..beats.marking import Review
from .messages import RhythmName, RhythmState

_COLUMNS = ("time_s", "rhythm", "rate_bpm")
_LASTING_BEATS = 64


class RhythmJudge:
    """Tells a regular rhythm from a lastingly irregular one."""

    consumes = (Start, Beat, Review)

    def __init__(self) -> None:
        self._rhythm: RhythmName | None = None
        self._irregular: deque[bool] = deque(maxlen=_LASTING_BEATS)
        self._cycle_s, self._reviewed = math.nan, False

    def process(self, message: Start | Beat | Review) -> Iterator[object]:
        if isinstance(message, Start):
            yield Rows.declare("rhythm", _COLUMNS)
            yield Headline({"rhythm": None})
        elif isinstance(message, Review):
            self._reviewed = True
            yield from self._judge(message.time_s)
        else:
            self._irregular.append(message.timing.irregular)
            self._cycle_s = message.timing.cycle_s
            if not self._reviewed:
                yield from self._judge(message.known_s)

    def finish(self) -> tuple[()]:
        return ()

    def _judge(self, time_s: float) -> Iterator[object]:
        previous = self._rhythm
        if sum(self._irregular) > _LASTING_BEATS / 2:
            self._rhythm = "irregular"
        elif len(self._irregular) > 3 and not any(self._irregular):
            self._rhythm = "regular"
        if self._rhythm != previous:
            rate_bpm = round(60 / self._cycle_s, 1) if self._cycle_s > 0 else None
            yield Rows("rhythm", {"time_s": (time_s,), "rhythm": (self._rhythm,), "rate_bpm": (rate_bpm,)})
            yield Headline({"rhythm": self._rhythm})
            if previous or self._rhythm != "regular":
                reason = "a steady cycle" if self._rhythm == "regular" else "no steady cycle"
                details = {"rhythm": self._rhythm, "previous": previous, "rate_bpm": rate_bpm}
                yield Event("rhythm_change", time_s, details | {"reason": reason}, routine=True)
        yield RhythmState(time_s, self._rhythm)
