"""`rhythm_change` and `rhythm.csv`: one alert for an episode, and one for its end."""

from collections.abc import Iterator

from ...stream.results import Event, Headline, Rows
from .messages import FAST, ORDINARY, RhythmName, RhythmState

_COLUMNS = ("time_s", "rhythm", "rate_bpm")


class Announcer:
    """Within an episode each rhythm is an alert once, and tachycardia never is after fibrillation."""

    def __init__(self) -> None:
        self._rhythm: RhythmName | None = None
        self._known: set[RhythmName] = set()
        self._alerted = False

    def start(self) -> Iterator[object]:
        yield Rows.declare("rhythm", _COLUMNS)
        yield Headline({"rhythm": None})

    def announce(
        self, time_s: float, rhythm: RhythmName | None, reason: str, cycle_s: float, *, reentry: bool = False
    ) -> Iterator[object]:
        """With `reentry`, `rotor_onset` has been the alert of a fast rhythm."""
        previous, self._rhythm = self._rhythm, rhythm
        if reentry:
            self._known.update(FAST)
        if rhythm is not None and rhythm != previous:
            rate_bpm = round(60 / cycle_s, 1) if cycle_s > 0 else None
            yield Rows("rhythm", {"time_s": (time_s,), "rhythm": (rhythm,), "rate_bpm": (rate_bpm,)})
            yield Headline({"rhythm": rhythm})
            if previous or rhythm != "regular":
                details = {"rhythm": rhythm, "previous": previous, "rate_bpm": rate_bpm, "reason": reason}
                yield Event("rhythm_change", time_s, details, routine=not self._is_news(rhythm))
        yield RhythmState(time_s, rhythm)

    def _is_news(self, rhythm: RhythmName) -> bool:
        if rhythm in ORDINARY:
            news, self._known, self._alerted = self._alerted, set(), False
            return news
        news = rhythm not in self._known
        self._known.update(FAST if rhythm == "fibrillation" else (rhythm,))
        self._alerted |= news
        return news
