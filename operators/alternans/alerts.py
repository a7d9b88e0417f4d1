"""`alternans_onset` and `alternans_offset`, and the state in between."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...stream.chain import Start
from ...stream.results import Event, Headline
from ..beatmaps.messages import FieldVerdict
from ..numbering import Numbering
from ..rotors.alerts import RotorEpisode
from ..settings import AlternansSettings
from ..signals.traces import TraceFormat
from ..thresholds import Retuned
from .evidence import MIN_BEATS
from .measures import Measures
from .spectrum import WINDOW_BEATS

_HOLD_STRENGTH = 0.65
"""An episode lasts while the evidence stays above this share of what it took to begin."""
_HOLD_T = 5.0
"""After a phase reset the earlier beats look like noise, so a steady recent stretch also keeps it open."""
_MASKED_STRENGTH = 0.5
_MASKED = "breathing or rhythmic interference could explain it"
_BLOCK, _REENTRY = "conduction block", "re-entry"
_EARLY_FLOOR = 2.0
"""Times the spectral floor: an alert without a K-score behind it needs more to show."""
_CLINICAL_SUSTAIN_S = 60.0
_CYCLE_ALTERNANS_SHARE = 0.02
_FORGIVEN_BEATS = 3
_CYCLE_BEATS, _STEADY_SHARE = 24, 0.85


@dataclass(frozen=True, eq=False)
class Verdict:
    measures: Measures
    present: bool
    """An episode is open."""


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
    """One alert for an episode, on whichever channel shows it first.

    `spectral`: K and the voltage reach their thresholds, and the 128 beats pass the calibrated test that a
    plain K > 3 lacks. `early`: a shorter stretch passes that test. The `clinical` preset instead asks only
    for the standard criteria, sustained in one lead for a minute. Nothing begins while indeterminate.
    A movie's alternans maps are an `early` method too, and say where it is.
    """

    consumes = (Start, Retuned, RotorEpisode, FieldVerdict, Measures)

    def __init__(self, form: TraceFormat, settings: AlternansSettings, numbering: Numbering) -> None:
        self._form, self._settings, self._numbering = form, settings, numbering
        self._clinical = settings.preset == "clinical"
        self._episode: dict[str, Any] | None = None
        self._began_s = 0.0
        self._beats_without = self._best_channel = 0
        self._met_since_s = np.full(len(form.channels), np.inf)
        self._rotor_changes: deque[RotorEpisode] = deque(maxlen=64)
        self._field: FieldVerdict | None = None
        self._measures: Measures | None = None
        self._discordant, self._blocked_s = False, -np.inf

    def process(self, message: Start | Retuned | RotorEpisode | FieldVerdict | Measures) -> Iterator[object]:
        if isinstance(message, Retuned):
            self._settings = message.settings.alternans
            yield Headline({"k_threshold": self._settings.k_threshold})
            return
        if isinstance(message, FieldVerdict):
            yield from self._follow_field(message)
            return
        if isinstance(message, RotorEpisode):
            self._rotor_changes.append(message)
            return
        if isinstance(message, Start):
            fixed = {"window_beats": WINDOW_BEATS, "k_threshold": self._settings.k_threshold}
            unknown = dict.fromkeys(("k_score", "alternans", "alternans_channel", "alternans_reason"))
            state = {"alternans_state": "warming_up", "beats_in_window": 0, "alternans_unit": self._form.unit}
            yield Headline(fixed | unknown | state)
            return
        if self._field and message.beat.known_s > self._field.expires_s:
            self._field = None
        self._measures = message
        reason = self._doubt(message)
        meets_criteria = self._criteria(message) & (reason is None)
        now_s = message.beat.known_s
        self._met_since_s = np.where(meets_criteria, np.minimum(self._met_since_s, now_s), np.inf)
        # Alternation that has found another explanation must not keep an episode open for ever.
        if reason is None or (reason in (_MASKED, _BLOCK) and self._episode):
            yield from (
                self._end(message, meets_criteria) if self._episode else self._begin(message, meets_criteria)
            )
        yield self._headline(
            message, None if self._episode and self._mapped and reason != _REENTRY else reason
        )
        yield Verdict(message, self._episode is not None)

    def finish(self) -> tuple[()]:
        return ()

    @property
    def _mapped(self) -> bool:
        """Whether the maps prove alternans now."""
        return self._field is not None and self._field.proven

    def _holds_block(self, measures: Measures) -> bool:
        """Whether the window reaches back to a block, which a patch on its border reads as alternans."""
        return measures.beat.known_s - self._blocked_s < WINDOW_BEATS * measures.beat.timing.cycle_s

    def _follow_field(self, field: FieldVerdict) -> Iterator[object]:
        self._field, self._blocked_s = field, field.blocked_s
        if not (field.proven and field.alternans):
            return
        discordant = field.alternans["pattern"] == "discordant"
        if self._episode is None and self._settings.early and not self._clinical:
            number = self._numbering.next_episode()
            self._episode = {"channel": field.alternans["region"], "method": "early", "episode": number}
            self._began_s, self._beats_without, self._discordant = field.time_s, 0, discordant
            unknown = dict.fromkeys(("beat", "k_score", "alternans", "unit"))
            yield Event("alternans_onset", field.time_s, self._episode | unknown | field.alternans)
            yield Onset(number, field.time_s, None, field.alternans["beats_used"], self._measures)
            yield Headline({"alternans_state": "present", "alternans_reason": None})
        elif self._episode and discordant and not self._discordant:
            self._discordant = True
            yield Event("alternans_discordant", field.time_s, field.alternans)

    def _criteria(self, measures: Measures) -> np.ndarray:
        scores, settings = measures.scores, self._settings
        if scores is None:
            return np.zeros(len(measures.floors), bool)
        clean = measures.bad_fraction <= settings.max_bad_fraction
        return clean & (scores.k_score >= settings.k_threshold) & (scores.alternans >= measures.floors)

    def _early(self, measures: Measures) -> np.ndarray:
        evidence = measures.evidence
        if self._clinical or not self._settings.early:
            return np.zeros(len(measures.floors), bool)
        return (evidence.recent >= 1) & (np.abs(evidence.recent_size) >= _EARLY_FLOOR * measures.floors)

    def _doubt(self, measures: Measures) -> str | None:
        """Why alternans cannot be judged now, if it cannot."""
        # Rotors are reported a block of frames ahead of the beats, so their times decide.
        changes = [change for change in self._rotor_changes if change.time_s <= measures.beat.known_s]
        if changes and changes[-1].open:
            return _REENTRY
        if self._holds_block(measures):
            return _BLOCK
        if measures.history.filled < MIN_BEATS:
            return None
        # A series of numbers may be the intervals themselves.
        is_wave = measures.beat.samples.shape[1] > 1
        if is_wave and measures.beat.timing.irregular:
            return "irregular rhythm, as in fibrillation"
        if is_wave and self._form.signal != "ap" and _cycle_alternates(measures):
            return "the cycle length alternates"
        bad = min(measures.bad_fraction.tolist())
        if bad > self._settings.max_bad_fraction and bad * measures.history.filled > _FORGIVEN_BEATS:
            return None if self._early(measures).any() else f"{bad:.0%} bad beats"
        evidence = measures.evidence
        masked = max(evidence.masked.tolist()) >= _MASKED_STRENGTH > max(evidence.recent.tolist())
        return _MASKED if masked and not self._clinical and self._criteria(measures).any() else None

    def _begin(self, measures: Measures, meets_criteria: np.ndarray) -> Iterator[object]:
        now_s, evidence = measures.beat.known_s, measures.evidence
        if self._clinical:
            spectral = now_s - self._met_since_s >= _CLINICAL_SUSTAIN_S
        else:
            spectral = meets_criteria & (evidence.whole >= 1)
        method, channels = ("spectral", spectral) if spectral.any() else ("early", self._early(measures))
        if not channels.any():
            return
        scores = measures.scores
        if method == "spectral" and scores is not None:
            channel = int(np.argmax(np.where(channels, scores.k_score, -np.inf)))
            size, beats = scores.alternans[channel], WINDOW_BEATS
        else:
            channel = int(np.argmax(evidence.recent * channels))
            size, beats = abs(evidence.recent_size[channel]), int(evidence.recent_beats[channel])
        number = self._numbering.next_episode()
        self._episode = {"channel": self._form.channels[channel], "method": method, "episode": number}
        self._began_s, self._beats_without, self._best_channel = now_s, 0, channel
        details = {
            "beat": measures.beat.timing.number,
            "k_score": None if scores is None else _rounded(scores.k_score[channel]),
            "alternans": _rounded(size),
            "unit": self._form.unit,
            "beats_used": beats,
        }
        place = {}
        if self._field:
            place = self._field.alternans or {"region": self._form.channels[channel], "pattern": None}
        self._discordant = place.get("pattern") == "discordant"
        yield Event("alternans_onset", now_s, self._episode | place | details)
        yield Onset(number, now_s, channel, beats, measures)

    def _end(self, measures: Measures, meets_criteria: np.ndarray) -> Iterator[Event]:
        evidence = measures.evidence
        strength = max(evidence.recent.tolist())
        lasts = strength >= _HOLD_STRENGTH or evidence.steady[self._best_channel] >= _HOLD_T
        lasts = meets_criteria.any() if self._clinical else lasts
        if self._holds_block(measures):
            lasts = False  # Only the maps can tell alternans from the border of a block.
        lasts = lasts or (self._mapped and not self._clinical)
        if strength >= 1:
            self._best_channel = measures.strongest
        self._beats_without = 0 if lasts else self._beats_without + 1
        if self._episode and self._beats_without >= self._settings.offset_beats:
            now_s, episode, self._episode = measures.beat.known_s, self._episode, None
            details = {"beat": measures.beat.timing.number, "duration_s": round(now_s - self._began_s, 6)}
            yield Event("alternans_offset", now_s, episode | details)

    def _headline(self, measures: Measures, reason: str | None) -> Headline:
        scores, channel = measures.scores, measures.strongest
        state = "present" if self._episode else "warming_up" if scores is None else "absent"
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


def _cycle_alternates(measures: Measures) -> bool:
    """A T wave follows the interval before it, so intervals that alternate make it alternate too."""
    intervals_s = measures.history.intervals_s[measures.history.order[-_CYCLE_BEATS:]].tolist()
    signed = [(b - a if n % 2 else a - b) / 2 for n, (a, b) in enumerate(pairwise(intervals_s))]
    changes = [change for change in signed if change == change]
    if len(changes) < MIN_BEATS - 2:
        return False
    mean = sum(changes) / len(changes)
    if not abs(mean) > _CYCLE_ALTERNANS_SHARE * measures.beat.timing.cycle_s:
        return False
    return sum(change * mean > 0 for change in changes) >= _STEADY_SHARE * len(changes)


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")
