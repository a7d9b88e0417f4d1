"""`period_change`."""

from collections.abc import Iterator

import numpy as np

from ...stream.chain import Start
from ...stream.results import Event, Headline
from ..alternans.alerts import Verdict
from ..condition.messages import Condition
from ..settings import PeriodSettings
from ..signals.traces import TraceFormat
from ..thresholds import Retuned
from .estimator import Periods
from .path import IRREGULAR, UNKNOWN

_PATIENCE = 4
"""Times `confirm_beats`. A burst of noise looks irregular too, and can hide a period for a while."""


class PeriodAlerts:
    """One period for the feed: irregular if most channels are, else the longest that any channel has.

    A new period is announced once it has held for `confirm_beats`. Starting in period 1 is no news. The
    period is unknown while its window holds a crisis, or a block, whose border has period 2. Period 2 in an
    episode of alternans is that episode again, so it waits for an onset that is due, and comes and goes as
    a notice.
    """

    consumes = (Start, Retuned, Condition, Verdict, Periods)

    def __init__(self, form: TraceFormat, settings: PeriodSettings) -> None:
        self._channels, self._confirm_beats = form.channels, settings.confirm_beats
        self._announced: int | None = None
        self._candidate, self._held_beats = UNKNOWN, 0
        self._window_beats, self._hindered_s = settings.window_beats, -np.inf
        self._alternans = self._onset_due = self._routine = self._alarming = False

    def process(self, message: Start | Retuned | Condition | Verdict | Periods) -> Iterator[object]:
        if isinstance(message, Retuned):
            self._confirm_beats = message.settings.periods.confirm_beats
        elif isinstance(message, Start):
            yield Headline({"period": None})
        elif isinstance(message, Verdict):
            self._alternans, self._onset_due = message.present, message.suspected and not message.present
        elif isinstance(message, Condition):
            self._hindered_s = message.time_s if message.crisis else max(self._hindered_s, message.blocked_s)
            self._alarming = message.alarming
            if message.crisis:
                yield Headline({"period": None})
        elif message.beat.known_s - self._hindered_s < self._window_beats * message.beat.timing.cycle_s:
            self._held_beats = 0
            yield Headline({"period": None})
        else:
            yield from self._judge(message)

    def finish(self) -> tuple[()]:
        return ()

    def _judge(self, message: Periods) -> Iterator[object]:
        periods = message.periods.tolist()
        known = len(periods) - periods.count(UNKNOWN)
        period = IRREGULAR if 2 * periods.count(IRREGULAR) > known else max(periods)
        self._held_beats = self._held_beats + 1 if period == self._candidate else 1
        self._candidate = period
        recovers = period == 1 and self._announced is not None
        waits = period == IRREGULAR or recovers or (period == 2 and self._onset_due and self._announced == 1)
        needed = self._confirm_beats * (_PATIENCE if waits else 1)
        if period not in (UNKNOWN, self._announced) and self._held_beats >= needed:
            previous, self._announced = self._announced, period
            if previous is not None or period != 1:
                yield self._change(message, period, previous)
        shown = period if self._announced is None or period == UNKNOWN else self._announced
        yield Headline({"period": None if shown == UNKNOWN else shown})

    def _change(self, message: Periods, period: int, previous: int | None) -> Event:
        misfits = np.nan_to_num(message.misfits, nan=1e9)
        channel = self._channels[int(np.argmin(np.where(message.periods == period, misfits, np.inf)))]
        details = {
            "channel": channel,
            "period": period,
            "previous": previous,
            "beat": message.beat.timing.number,
        }
        if period == 1:
            routine = self._routine or self._alarming
        else:
            routine = self._routine = period == 2 and self._alternans and previous in (None, 1)
        return Event("period_change", message.beat.known_s, details, routine)
