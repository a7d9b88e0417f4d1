"""The rhythm of a feed, which every other alert asks for first."""

import math
from collections import deque
from collections.abc import Iterator

from ...stream.chain import Start
from ..beats.beat import Beat
from ..beats.marking import Mark, Review, Trust
from ..rotors.alerts import RotorEpisode, RotorTurning
from ..signals.traces import TraceFormat
from .announcer import Announcer
from .baseline import Baseline
from .course import Course
from .findings import LOCAL_FIBRILLATION_S, ORDINARY_BEATS, SUDDEN_RISE, Examiner, Finding, is_sudden
from .messages import FAST, RhythmName
from .regularity import Regularity

_MAX_BEATS = 40
_SAME_CYCLE = 1.2
_GLANCE_S, _LATE_CYCLES, _MARKING_S = 8, 1.2, 0.4
_FIRST_BEATS_S = 4
"""The detector holds its first beats for 3 s, and until then an ECG cannot prove itself."""
_MIN_PAUSE_FINDINGS = 2
_PAUSE_S = {"ecg": 6, "egm": 7, "ap": 7}
"""A paced preparation is left to rest for seconds at a time."""
_MAX_ROTORS = 2
"""A figure of eight is one circuit."""
_PACED_AFTER_S = 120
_BEATLESS = ("fibrillation", "asystole", "unreadable")
_ORDINARY_REASONS = {"regular": ORDINARY_BEATS, "irregular": "the intervals follow no pattern"}


class RhythmJudge:
    """Examines the traces once a second, and tells the marker through `trust` what its beats are worth."""

    consumes = (Start, RotorEpisode, RotorTurning, Mark, Review)

    def __init__(self, form: TraceFormat, trust: Trust) -> None:
        self._form, self._trust = form, trust
        self._examiner, self._regularity = Examiner(form), Regularity()
        self._course, self._announcer = Course(), Announcer()
        self._beats: deque[float] = deque(maxlen=_MAX_BEATS)
        self._detected_s, self._matched, self._uneven = math.nan, False, False
        self._rotor_changes: deque[RotorEpisode | RotorTurning] = deque()
        self._rotors = 0
        self._found = Finding("regular", "")
        self._steady_s = self._unexamined_s = 0
        self._on_time = False
        self._timed_in = ("regular",) if form.signal == "ecg" else ("regular", *FAST)

    def process(self, message: Start | RotorEpisode | RotorTurning | Mark | Review) -> Iterator[object]:
        if isinstance(message, Mark):
            self._note(message)
        elif isinstance(message, Review):
            yield from self._review(message)
        elif isinstance(message, RotorEpisode | RotorTurning):
            self._rotor_changes.append(message)
        else:
            yield from self._announcer.start()

    def finish(self) -> tuple[()]:
        return ()

    def _note(self, mark: Mark) -> None:
        # An ectopic or false beat says nothing of the rhythm beneath it.
        matches = mark.alignment.matches or self._form.signal != "ecg"
        if matches and self._matched and self._found.rhythm in self._timed_in:
            self._regularity.add(mark.interval_s)
        usual_s = self._examiner.baseline.cycle_s
        self._on_time &= mark.timing.normal and _is_same(mark.interval_s, usual_s)
        self._beats.append(mark.alignment.position)
        self._detected_s, self._matched, self._uneven = mark.timing.cycle_s, matches, mark.timing.irregular

    def _review(self, review: Review) -> Iterator[object]:
        course, examiner = self._course, self._examiner
        if review.final and course.rhythm:
            return
        # Rotors are reported a block of frames ahead of the beats, so their times decide.
        while self._rotor_changes and self._rotor_changes[0].time_s <= review.time_s:
            change = self._rotor_changes.popleft()
            self._rotors = max(1, change.rotors) if isinstance(change, RotorTurning) else int(change.open)
        if found := self._examine(review):
            self._found = found = self._with_context(found)
            if self._rotors and found.rhythm in FAST and course.rhythm not in FAST:
                course.rhythm = "tachycardia"
            scale = 0.0 if self._rotors else examiner.baseline.scale
            pause = round(_PAUSE_S[self._form.signal] - examiner.window_s)
            course.follow(found.rhythm, scale, max(_MIN_PAUSE_FINDINGS, pause))
            if course.rhythm == found.rhythm == "regular":
                examiner.learn(found.cycle_s)
            self._accept_pacing(found)
            self._tell_marker(found)
        yield from _announce(
            self._announcer,
            review.time_s,
            course.rhythm,
            self._found,
            self._regularity,
            reentry=self._rotors > 0,
        )

    def _examine(self, review: Review) -> Finding | None:
        """While normal beats keep their time, a look every few seconds is enough to vouch for them."""
        since_beat_s = (review.now - self._beats[-1]) / self._form.rate_hz if self._beats else math.inf
        calm = self._on_time and since_beat_s < _LATE_CYCLES * self._detected_s + _MARKING_S
        self._on_time, self._unexamined_s = True, self._unexamined_s + 1
        settled = self._course.rhythm == "regular" and self._course.count(_GLANCE_S, "regular") == _GLANCE_S
        if calm and settled and self._unexamined_s < _GLANCE_S:
            return self._found._replace(cycle_s=self._detected_s)
        self._unexamined_s = 0
        rhythm = self._course.rhythm
        return self._examiner.examine(review.signal, review.now, self._beats, self._detected_s, rhythm)

    def _with_context(self, found: Finding) -> Finding:
        if found.silent:
            return found
        if self._rotors > _MAX_ROTORS:
            return found._replace(rhythm="fibrillation", reason="many rotors", wide=False)
        if self._rotors:
            rhythm = "fibrillation" if self._uneven and not found.repeats else "tachycardia"
            return found._replace(rhythm=rhythm, reason="re-entry", wide=False)
        uneven = self._uneven or self._regularity.irregular or self._course.rhythm == "fibrillation"
        return _with_timing(self._form, found, uneven and not found.repeats, self._detected_s)

    def _accept_pacing(self, found: Finding) -> None:
        """A large step in pacing looks like a tachycardia, but must not hold up the analysis for good."""
        steady = found.reason == SUDDEN_RISE and found.repeats and self._form.signal != "ecg"
        self._steady_s = self._steady_s + 1 if steady else 0
        if self._steady_s >= _PACED_AFTER_S:
            self._examiner.baseline.forget_cycle()

    def _tell_marker(self, found: Finding) -> None:
        course, trust = self._course, self._trust
        rhythm = course.rhythm
        ordinary = course.count(2, "regular") == 2
        miscounted = found.cycle_s > 0 and not _is_same(self._detected_s, found.cycle_s)
        false = (
            rhythm in _BEATLESS
            or found.rhythm == "fibrillation"
            or (rhythm is None and course.count(_FIRST_BEATS_S, "unreadable") == _FIRST_BEATS_S)
        )
        trust.intervals = ordinary or not (false or (found.wide and miscounted))
        trust.shapes = trust.intervals and not found.wide
        trust.active = not found.silent and (found.rhythm in FAST or rhythm in FAST)
        trust.arrested = rhythm == "asystole"
        trust.restorable = rhythm not in _BEATLESS and not found.wide


class TimingJudge:
    """For beats that the sender has cut out, whose times are all that shows the rhythm."""

    consumes = (Start, Beat)

    def __init__(self, form: TraceFormat) -> None:
        self._form, self._baseline, self._regularity = form, Baseline(0), Regularity()
        self._course, self._announcer = Course(), Announcer()
        self._cycles_s = deque([math.nan], maxlen=2)

    def process(self, message: Start | Beat) -> Iterator[object]:
        if isinstance(message, Start):
            yield from self._announcer.start()
            return
        course = self._course
        self._regularity.add(message.timing.interval_s)
        # In bigeminy the median interval is the short and the long one in turn.
        self._cycles_s.appendleft(message.timing.cycle_s)
        cycle_s = max(self._cycles_s)
        found = Finding("regular", ORDINARY_BEATS, cycle_s)
        if is_sudden(self._form, self._baseline.cycle_s, cycle_s, course.rhythm):
            found = Finding("tachycardia", SUDDEN_RISE, cycle_s)
        if cycle_s > 0:
            found = _with_timing(self._form, found, self._regularity.irregular, cycle_s)
            course.follow(found.rhythm)
        if course.rhythm == found.rhythm == "regular":
            self._baseline.learn_cycle(cycle_s)
        yield from _announce(self._announcer, message.known_s, course.rhythm, found, self._regularity)

    def finish(self) -> tuple[()]:
        return ()


def _is_same(cycle_s: float, other_s: float) -> bool:
    return 1 / _SAME_CYCLE < cycle_s / other_s < _SAME_CYCLE


def _with_timing(form: TraceFormat, found: Finding, uneven: bool, detected_s: float) -> Finding:
    """Seen from close by, fibrillation still has separate beats."""
    local = form.signal != "ecg" and found.rhythm in ("regular", "tachycardia")
    if local and uneven and detected_s < LOCAL_FIBRILLATION_S:
        return Finding("fibrillation", "fast beats at irregular intervals", detected_s)
    return found


def _announce(
    announcer: Announcer,
    time_s: float,
    rhythm: RhythmName | None,
    found: Finding,
    regularity: Regularity,
    *,
    reentry: bool = False,
) -> Iterator[object]:
    if rhythm == "regular" and regularity.irregular:
        rhythm = "irregular"
    reason = _ORDINARY_REASONS.get(rhythm or "", found.reason)
    return announcer.announce(time_s, rhythm, reason, found.cycle_s, reentry=reentry)
