"""A table with a row for each change of state, as `rhythm.csv` and `quality.csv` are."""

from collections import defaultdict

from .tables import TableFile

_MOST_STRETCHES = 5000


class States:
    """Keys are (channel, state). In a table without channels, the channel is empty."""

    def __init__(self) -> None:
        self.seconds: defaultdict[tuple[str, str], float] = defaultdict(float)
        self.first_s: dict[tuple[str, str], float] = {}
        self.stretches: list[tuple[float, float, str]] = []
        """Start, end and state of the first ones."""

    @property
    def names(self) -> list[str]:
        """In the order in which they first came."""
        return list(dict.fromkeys(state for _, state in self.first_s))

    def read(self, table: TableFile, column: str, end_s: float | None) -> None:
        latest: dict[str, tuple[float, str]] = {}
        for cells, times, _ in table.blocks():
            channels, states = (
                [names[i] for i in codes] for names, codes in map(cells.labels, ("channel", column))
            )
            for time_s, channel, state in zip(times.tolist(), channels, states, strict=True):
                if channel in latest:
                    self._add(channel, *latest[channel], time_s)
                latest[channel] = time_s, state
        for channel, (start_s, state) in latest.items():
            self._add(channel, start_s, state, end_s or start_s)

    def _add(self, channel: str, start_s: float, state: str, end_s: float) -> None:
        end_s = max(start_s, end_s)  # A restart can set time back.
        self.seconds[channel, state] += end_s - start_s
        self.first_s.setdefault((channel, state), start_s)
        if len(self.stretches) < _MOST_STRETCHES:
            self.stretches.append((start_s, end_s, state))
