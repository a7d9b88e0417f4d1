"""The QRS detector."""

from typing import Literal

import numpy as np

from ..beats.detection import Detection
from .humps import Hump, HumpFinder
from .judging import Judge
from .survey import Survey, survey
from .tape import Tape

_HOLD_S, _SURVEY_S = 3, 4
_MIN_BEATS = 2
_LONE_QRS = 2.0
"""A peak this much taller than the rest may be a slow heart's only QRS so far, among P and T waves."""
_LOST_AFTER_CYCLES = 3.0
_MIN_RELEARNED_SIZE = 0.03
_TRUSTED_AFTER_BEATS = 8
"""The two edges of a saturation pass for beats, but must not set the size that real ones need."""
_CHECK_EVERY_S, _SECOND_OPINION_S = 120, 4
_WRONG_CYCLE_RATIO = 1.5


class QrsDetector:
    """Finds beats as humps in the joint envelope of all leads, at a time scale that it learns.

    It holds the first 3 s, learns from them each lead's size and whether the heart is a mouse's, a rabbit's
    or larger, and detects in them too. It learns again when beats seem to stop, and checks the scale every
    2 min. An ordinary human beat is reported about 0.13 s after its R wave; a doubtful one, within two
    cycles.
    """

    def __init__(self, rate_hz: float, channels: int, signal: Literal["ecg", "egm"] = "ecg") -> None:
        self._rate_hz, self._electrogram = rate_hz, signal == "egm"
        self._second = round(rate_hz)
        self._held = Tape((_SURVEY_S + 1) * self._second, channels)
        self._stages: tuple[HumpFinder, Judge] | None = None
        self._last_position: int | None = None
        self._trusted_size, self._beats_since_survey = 0.0, 0
        self._check_at_s, self._disagreements = _HOLD_S + _SURVEY_S, 0

    def detect(self, samples: np.ndarray) -> list[Detection]:
        beats: list[Detection] = []
        while len(samples):
            count = self._second - self._held.end % self._second
            piece, samples = samples[:count], samples[count:]
            row = self._held.extend(len(piece))
            self._held.rows[row : row + len(piece)] = piece
            if self._stages:
                self._stages[0].envelopes.extend(piece)
                beats += self._scan(*self._stages, not_before=0)
            if self._held.end % self._second == 0 and self._held.end >= _HOLD_S * self._second:
                beats += self._review()
        return beats

    def finish(self) -> list[Detection]:
        beats = [] if self._stages else self._adopt(self._survey(1))
        if self._stages:
            finder, judge = self._stages
            end = self._held.end - 1
            # Missing samples flush the filters without making an edge.
            flush = finder.envelopes.newest_sample(2 * finder.envelopes.lag) - finder.envelopes.newest_sample(
                0
            )
            finder.envelopes.extend(np.full((flush, self._held.rows.shape[1]), np.nan, np.float32))
            found = self._scan(finder, judge, 0) + self._report(finder, judge.give_up_waiting(), end)
            beats += [Detection(position, end) for position, _ in found if position <= end]
        return beats

    def _survey(self, min_beats: int) -> Survey | None:
        start = max(0, self._held.end - _SURVEY_S * self._second)
        samples = self._held.between(start, self._held.end)
        return survey(samples, start, self._rate_hz, self._electrogram, min_beats)

    def _review(self) -> list[Detection]:
        if self._stages is None:
            found = self._survey(_MIN_BEATS)
            can_wait = self._held.end < _SURVEY_S * self._second
            return [] if found and found.outlier > _LONE_QRS and can_wait else self._adopt(found)
        finder, judge = self._stages
        if self._beats_since_survey >= _TRUSTED_AFTER_BEATS or not self._trusted_size:
            self._trusted_size = finder.size
        cycle_s = judge.cycle / finder.envelopes.tick_hz
        quiet_s = (self._held.end - (self._last_position or 0)) / self._rate_hz
        if quiet_s > max(_SURVEY_S, _LOST_AFTER_CYCLES * cycle_s):
            found = self._survey(_MIN_BEATS)
            return (
                self._adopt(found)
                if found and found.beat_levels.max() > _MIN_RELEARNED_SIZE * self._trusted_size
                else []
            )
        now_s = self._held.end // self._second
        if now_s < self._check_at_s:
            return []
        found = self._survey(_MIN_BEATS)
        disagrees = (
            found is not None
            and found.envelopes.scale != finder.envelopes.scale
            and not 1 / _WRONG_CYCLE_RATIO < found.cycle_s / cycle_s < _WRONG_CYCLE_RATIO
        )
        self._disagreements = self._disagreements + 1 if disagrees else 0
        self._check_at_s = now_s + (_SECOND_OPINION_S if disagrees else _CHECK_EVERY_S)
        return self._adopt(found) if self._disagreements > 1 else []

    def _adopt(self, found: Survey | None) -> list[Detection]:
        if found is None:
            return []
        last = self._last_position
        judge = Judge(found.envelopes, found.cycle_s, None if last is None else found.envelopes.tick_at(last))
        self._stages, self._disagreements = (HumpFinder(found), judge), 0
        self._beats_since_survey = 0
        return self._scan(*self._stages, not_before=self._held.end - 1)

    def _scan(self, finder: HumpFinder, judge: Judge, not_before: int) -> list[Detection]:
        beats: list[Detection] = []
        envelopes = finder.envelopes
        while finder.tick < envelopes.envelope.end:
            deadline = judge.deadline
            stop = envelopes.envelope.end if deadline is None else max(deadline, finder.tick) + 1
            hump = finder.advance(min(stop, envelopes.envelope.end))
            accepted = judge.consider(hump) if hump else []
            if (deadline := judge.deadline) is not None and finder.tick > deadline:
                accepted += judge.give_up_waiting()
            beats += self._report(finder, accepted, max(not_before, envelopes.newest_sample(finder.tick - 1)))
        return beats

    def _report(self, finder: HumpFinder, accepted: list[Hump], decided_at: int) -> list[Detection]:
        beats = []
        for hump in accepted:
            finder.learn(hump)
            self._beats_since_survey += 1
            self._last_position = max(0, finder.envelopes.position(hump.tick))
            beats.append(Detection(self._last_position, decided_at))
        return beats
