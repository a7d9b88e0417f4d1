"""From a finding each second to a rhythm that does not flap."""

from collections import deque
from itertools import islice

from .messages import FAST, ORDINARY, RhythmName

_ONSET = (5, 6)
"""So many of the last so many findings."""
_TURN, _ORGANISED = (8, 10), (18, 20)
_UNREADABLE, _UNREADABLE_IN_EPISODE = (15, 17), (45, 50)
_RESUMED = (4, 4)
_RECOVERY = ((7, 8), (27, 30), (81, 90))
"""The later ones follow a first and a second relapse, so that a storm of short runs is one episode."""
_RELAPSE_WITHIN = 120
_MIN_SCALED = 3


class Course:
    """Changes `rhythm` only once the findings agree. `regular` stands for any ordinary beats."""

    def __init__(self) -> None:
        self.rhythm: RhythmName | None = None
        self._findings: deque[RhythmName] = deque(maxlen=_RECOVERY[-1][1])
        self._ordinary_for, self._relapses = _RELAPSE_WITHIN, 0

    def follow(self, found: RhythmName, scale: float = 1.0, pause: int = 2) -> None:
        """A faster heart is judged sooner, by `scale`. `pause` quiet findings make an asystole."""
        self._findings.appendleft(found)
        if found == self.rhythm:
            following = found
        elif found in FAST and self.rhythm not in FAST:
            following = self._onset(scale)
        else:
            needed, among = self._agreement(found, scale, pause)
            following = found if self.count(among, found) >= needed else self.rhythm
        if following in ORDINARY:
            self._ordinary_for += 1
        elif self.rhythm in ORDINARY:
            relapse = self._ordinary_for < _RELAPSE_WITHIN
            self._ordinary_for, self._relapses = 0, min(self._relapses + 1, len(_RECOVERY) - 1) * relapse
        self.rhythm = following

    def count(self, among: int, *rhythms: str) -> int:
        return sum(found in rhythms for found in islice(self._findings, among))

    def _onset(self, scale: float) -> RhythmName | None:
        needed, among = _TURN if self.rhythm == "asystole" else _scaled(_ONSET, scale)
        if self.count(among, *FAST) < needed:
            return self.rhythm
        return "fibrillation" if self.count(among, "fibrillation") >= needed - 1 else "tachycardia"

    def _agreement(self, found: RhythmName, scale: float, pause: int) -> tuple[int, int]:
        if found == "unreadable":
            return _UNREADABLE if self.rhythm in ORDINARY else _UNREADABLE_IN_EPISODE
        if found == "asystole":
            return (pause, pause) if self.rhythm in ORDINARY else _TURN
        if found in FAST:
            return _ORGANISED if found == "tachycardia" else _scaled(_TURN, scale)
        if self.rhythm is None:
            among = min(len(self._findings), _RECOVERY[0][1])
            return (among + 1) // 2, among
        if self.rhythm == "asystole" and not self._relapses:
            return _RESUMED
        # Ordinary beats must not go on being called an arrest, however often it has come back.
        arrest = self.rhythm in ("fibrillation", "asystole")
        return _scaled(_RECOVERY[0 if arrest else self._relapses], scale)


def _scaled(agreement: tuple[int, int], scale: float) -> tuple[int, int]:
    needed, among = (max(_MIN_SCALED, round(count * scale)) for count in agreement)
    return needed, among
