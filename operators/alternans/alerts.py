"""`alternans_onset` and `alternans_offset`, and the state in between."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...stream.chain import Start
from ...stream.results import Event, Headline
from ..beatmaps.messages import FieldVerdict
from ..condition.messages import Condition
from ..numbering import Numbering
from ..settings import AlternansSettings
from ..signals.traces import TraceFormat
from ..thresholds import Retuned
from .episodes import Episode
from .measures import Measures
from .significance import HOLD_STRENGTH, MIN_BEATS
from .spectrum import WINDOW_BEATS

_EARLY_FLOOR = 2.0
"""Times the spectral floor: an alert without a K-score behind it needs more to show."""
_UNEXPLAINED_K = 10.0
"""Noise alone does not reach this, so without the test's evidence it is no "absent"."""
_MASKED = "breathing or rhythmic interference could explain it"
_BLOCK = "conduction block"
_CLINICAL_SUSTAIN_S = 60.0
_FORGIVEN_BEATS = 3


@dataclass(frozen=True, eq=False)
class Verdict:
    measures: Measures
    present: bool
    """An episode is open."""

    @property
    def suspected(self) -> bool:
        """There is as much evidence as would keep an episode open."""
        return max(self.measures.evidence.strength.tolist()) >= HOLD_STRENGTH


@dataclass(frozen=True, eq=False)
class Onset:
    """An episode has begun. It follows the event, for whatever keeps its evidence."""

    episode: int
    """Counts the feed's episodes from 1, as the event's `episode` does."""
    time_s: float
    channel: int | None
    """None if a movie's maps raised it."""
    beats_used: int
    measures: Measures | None
    """Of the newest beat; None if there has been none."""


class AlternansAlerts:
    """One alert for an episode, on whichever channel shows it first, if the preparation's condition allows.

    `spectral`: K and the voltage reach their thresholds, and the calibrated test that a plain K > 3 lacks is
    passed. `early`: that test alone is. The `clinical` preset instead asks only for the standard criteria,
    sustained in one lead for a minute. A movie's maps are an `early` method too, and say where it is.

    While alternans cannot be judged, no episode begins or ends. One that has not been judged for 128 cycles
    is closed as unknown.
    """

    consumes = (Start, Retuned, Condition, FieldVerdict, Measures)

    def __init__(self, form: TraceFormat, settings: AlternansSettings, numbering: Numbering) -> None:
        self._form, self._settings, self._numbering = form, settings, numbering
        self._clinical = settings.preset == "clinical"
        self._episode: Episode | None = None
        self._lead: int | None = None
        """The channel that last showed the open episode best."""
        self._met_since_s = np.full(len(form.channels), np.inf)
        self._condition = Condition(0.0)
        self._field: FieldVerdict | None = None
        self._measures: Measures | None = None
        self._reason: str | None = None

    def process(self, message: Start | Retuned | Condition | FieldVerdict | Measures) -> Iterator[object]:
        if isinstance(message, Retuned):
            self._settings = message.settings.alternans
            yield Headline({"k_threshold": self._settings.k_threshold})
        elif isinstance(message, Start):
            fixed = {"window_beats": WINDOW_BEATS, "k_threshold": self._settings.k_threshold}
            unknown = dict.fromkeys(("k_score", "alternans", "alternans_channel", "alternans_reason"))
            state = {"alternans_state": "warming_up", "beats_in_window": 0, "alternans_unit": self._form.unit}
            yield Headline(fixed | unknown | state)
        elif isinstance(message, Condition):
            yield from self._follow_condition(message)
        elif isinstance(message, FieldVerdict):
            yield from self._follow_field(message)
        else:
            yield from self._judge(message)

    def finish(self) -> tuple[()]:
        return ()

    @property
    def _mapped(self) -> bool:
        """Whether the maps prove alternans now."""
        return self._field is not None and self._field.proven and not self._clinical

    def _follow_condition(self, condition: Condition) -> Iterator[object]:
        before, self._condition, episode = self._condition, condition, self._episode
        if condition.crisis and condition.crisis != before.crisis:
            unknown = dict.fromkeys(("k_score", "alternans"))
            yield Headline(
                unknown | {"alternans_state": "indeterminate", "alternans_reason": condition.crisis}
            )
        if (earlier := self._numbering.open_episode) and earlier is not episode:
            self._numbering.open_episode = None
            yield earlier.offset(condition.time_s, "the analysis started again")
        if episode and condition.time_s - episode.seen_s > WINDOW_BEATS * episode.cycle_s:
            reason = condition.crisis or self._reason or "no beats"
            yield self._close(episode.offset(condition.time_s, reason, routine=condition.alarming))

    def _follow_field(self, field: FieldVerdict) -> Iterator[object]:
        self._field = field
        if not (field.proven and field.alternans) or self._condition.crisis:
            return
        discordant = field.alternans["pattern"] == "discordant"
        if self._episode is None and self._settings.early and not self._clinical:
            episode = self._open(field.alternans["region"], "early", field.time_s, None)
            episode.discordant = discordant
            yield episode.onset(dict.fromkeys(("beat", "k_score", "alternans", "unit")) | field.alternans)
            yield Onset(episode.number, field.time_s, None, field.alternans["beats_used"], self._measures)
            yield Headline({"alternans_state": "present", "alternans_reason": None})
        elif self._episode and discordant and not self._episode.discordant:
            self._episode.discordant = True
            yield Event("alternans_discordant", field.time_s, field.alternans)

    def _judge(self, measures: Measures) -> Iterator[object]:
        self._measures, now_s = measures, measures.beat.known_s
        if self._field and now_s > self._field.expires_s:
            self._field = None
        reason = self._reason = self._doubt(measures)
        meets_criteria = self._criteria(measures) & (reason is None)
        self._met_since_s = np.where(meets_criteria, np.minimum(self._met_since_s, now_s), np.inf)
        if reason is None and not self._episode:
            yield from self._begin(measures, meets_criteria)
        if episode := self._episode:
            episode.beat, episode.cycle_s = measures.beat.timing.number, measures.beat.timing.cycle_s
            # Only the maps can tell alternans from the border of a block.
            if reason in (None, _BLOCK) or (self._mapped and not self._condition.crisis):
                lasts = self._mapped or (reason is None and self._lasts(measures, meets_criteria))
                episode.seen_s, episode.beats_without = now_s, 0 if lasts else episode.beats_without + 1
                reason = None if self._mapped else reason
                if episode.beats_without >= self._settings.offset_beats:
                    yield self._close(episode.offset(now_s))
        elif reason is None and meets_criteria.any() and measures.scores and not self._clinical:
            reason = _MASKED if measures.scores.k_score[meets_criteria].max() > _UNEXPLAINED_K else None
        yield self._headline(measures, reason)
        yield Verdict(measures, self._episode is not None)

    def _criteria(self, measures: Measures) -> np.ndarray:
        scores, settings = measures.scores, self._settings
        if scores is None:
            return np.zeros(len(measures.floors), bool)
        clean = measures.trusted & (measures.bad_fraction <= settings.max_bad_fraction)
        return clean & (scores.k_score >= settings.k_threshold) & (scores.alternans >= measures.floors)

    def _early(self, measures: Measures) -> np.ndarray:
        evidence = measures.evidence
        if self._clinical or not self._settings.early:
            return np.zeros(len(measures.floors), bool)
        return (evidence.strength >= 1) & (evidence.size >= _EARLY_FLOOR * measures.floors)

    def _doubt(self, measures: Measures) -> str | None:
        """Why alternans cannot be judged now, if it cannot."""
        condition, beat = self._condition, measures.beat
        if condition.crisis:
            return condition.crisis
        if beat.known_s - condition.blocked_s < WINDOW_BEATS * beat.timing.cycle_s:
            return _BLOCK
        if measures.history.filled < MIN_BEATS:
            return None
        # A series of numbers may be the intervals themselves.
        if beat.samples.shape[1] > 1 and (condition.rhythm == "irregular" or beat.timing.irregular):
            return "irregular rhythm, as in fibrillation"
        if condition.cycle_alternates:
            return "the cycle length alternates"
        if not measures.trusted.any():
            return f"no usable lead ({', '.join(sorted({*measures.bad_leads.values()}))})"
        if max(measures.evidence.strength.tolist()) >= (HOLD_STRENGTH if self._episode else 1):
            return None if not self._clinical else self._too_many_bad_beats(measures)
        if self._lead is not None and not measures.trusted[self._lead]:
            name = self._form.channels[self._lead]
            return f"the lead that showed it is not usable ({measures.bad_leads[name]})"
        return self._too_many_bad_beats(measures)

    def _too_many_bad_beats(self, measures: Measures) -> str | None:
        bad = min(measures.bad_fraction[measures.trusted].tolist())
        if bad > self._settings.max_bad_fraction and bad * measures.history.filled > _FORGIVEN_BEATS:
            return f"{bad:.0%} bad beats"
        return None if measures.scores is None or measures.evidence.tested.any() else "too much noise"

    def _begin(self, measures: Measures, meets_criteria: np.ndarray) -> Iterator[object]:
        now_s, evidence, scores = measures.beat.known_s, measures.evidence, measures.scores
        if self._clinical:
            spectral = now_s - self._met_since_s >= _CLINICAL_SUSTAIN_S
        else:
            spectral = meets_criteria & (evidence.strength >= 1)
        method, channels = ("spectral", spectral) if spectral.any() else ("early", self._early(measures))
        if not channels.any():
            return
        if method == "spectral" and scores is not None:
            channel = int(np.argmax(np.where(channels, scores.k_score, -np.inf)))
            size, beats = scores.alternans[channel], WINDOW_BEATS
        else:
            channel = int(np.argmax(evidence.strength * channels))
            size, beats = evidence.size[channel], int(evidence.beats[channel])
        episode = self._open(self._form.channels[channel], method, now_s, channel)
        details = {
            "beat": measures.beat.timing.number,
            "k_score": None if scores is None else _rounded(scores.k_score[channel]),
            "alternans": _rounded(size),
            "unit": self._form.unit,
            "beats_used": beats,
        }
        place = {}
        if self._field:
            place = self._field.alternans or {"region": episode.channel, "pattern": None}
        episode.discordant = place.get("pattern") == "discordant"
        yield episode.onset(place | details)
        yield Onset(episode.number, now_s, channel, beats, measures)

    def _lasts(self, measures: Measures, meets_criteria: np.ndarray) -> bool:
        strength = max(measures.evidence.strength.tolist())
        if strength >= 1:
            self._lead = measures.strongest
        return bool(meets_criteria.any()) if self._clinical else strength >= HOLD_STRENGTH

    def _open(self, channel: str, method: str, time_s: float, lead: int | None) -> Episode:
        episode = Episode(self._numbering.next_episode(), channel, method, time_s, time_s)
        episode.cycle_s = self._measures.beat.timing.cycle_s if self._measures else math.nan
        self._episode = self._numbering.open_episode = episode
        self._lead = lead
        return episode

    def _close(self, offset: Event) -> Event:
        self._episode = self._numbering.open_episode = self._lead = None
        return offset

    def _headline(self, measures: Measures, reason: str | None) -> Headline:
        channel = measures.strongest
        state = "present" if self._episode else "warming_up" if measures.scores is None else "absent"
        scores = measures.scores if measures.trusted[channel] and not self._condition.crisis else None
        counts = self._numbering
        counts.indeterminate_beats += reason is not None
        counts.judged_beats += reason is None and state != "warming_up"
        return Headline(
            {
                "judged_beats": counts.judged_beats,
                "indeterminate_beats": counts.indeterminate_beats,
                "alternans_state": "indeterminate" if reason else state,
                "alternans_reason": reason,
                "beats_in_window": measures.history.filled,
                "alternans_channel": self._form.channels[channel] if scores or self._episode else None,
                "k_score": None if scores is None else _rounded(scores.k_score[channel]),
                "alternans": None if scores is None else _rounded(scores.alternans[channel]),
            }
        )


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
