"""When a feed had which rhythm."""

import math
from itertools import pairwise

MAX_CHANGES = 200


class Rhythms:
    """When there are too many, the briefest stretch goes, so they still span the whole run."""

    def __init__(self) -> None:
        self.changes = 0
        self._starts: list[tuple[float, str | None]] = []

    def __bool__(self) -> bool:
        return bool(self._starts)

    def add(self, time_s: float, rhythm: str | None) -> None:
        """A change replaces any that was dated at or after it."""
        self._starts = [*(start for start in self._starts if start[0] < time_s), (time_s, rhythm)]
        if len(self._starts) > MAX_CHANGES:
            lengths_s = [later[0] - earlier[0] for earlier, later in pairwise(self._starts)]
            del self._starts[lengths_s.index(min(lengths_s))]
        self.changes += 1

    def stretches(self, now_s: float) -> list[tuple[float, float, str | None]]:
        """Start, end and rhythm."""
        return [
            (start_s, max(start_s, min(end_s, now_s)), rhythm)
            for (start_s, rhythm), (end_s, _) in pairwise([*self._starts, (math.inf, None)])
        ]
