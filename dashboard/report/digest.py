"""What a report needs of a feed's tables, gathered in one bounded pass over each."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from .cells import Floats
from .feed import Feed
from .states import States
from .tables import Block, TableFile
from .traces import ChannelTraces, Trace

TABLES = (
    *("beats", "rhythm", "quality", "twa", "periods"),
    *("beat_maps", "period_shares", "dominant", "tracks", "singularities"),
)
WAVE_MEASURES = ("apd80_ms", "speed_cm_s", "apd_alternans_ms", "amplitude_alternans")
SHARES = ("irregular", *(f"period_{period}" for period in range(1, 9)))
TRACK_COLUMNS = ("track", "start_s", "end_s", "charge", "turns", "stable", "mean_x_px", "mean_y_px")
LONGEST = 10
_MOST_ALERTS, _PATH_POINTS = 40, 1500


class Digest:
    def __init__(self, feed: Feed, allowances: Mapping[Path, int]) -> None:
        """`allowances` has the bytes that may be read of each table that exists."""
        self._feed, self._allowances = feed, allowances
        self.cycle_ms, self.odd_cycle_ms = Trace(), Trace()
        self.k_score, self.alternans, self.dominant_hz = ChannelTraces(), ChannelTraces(), ChannelTraces()
        self.significant = ChannelTraces()
        """Alternans where K reached its threshold, with few enough bad beats."""
        self.bad_fraction = Trace()
        """Of the best channel."""
        self.periods: defaultdict[int, Trace] = defaultdict(Trace)
        self.waves = {name: ChannelTraces() for name in WAVE_MEASURES}
        self.shares = {name: Trace() for name in SHARES}
        self.beats = self.odd_beats = 0
        """Of those that were read."""
        self.rhythms, self.qualities = States(), States()
        self.longest: Floats = np.empty((0, len(TRACK_COLUMNS)))
        self.paths: dict[int, Floats] = {}
        """Time, x and y of the longest tracks."""
        self.sampled: dict[str, float] = {}
        """The share that was read, of each table that was not read whole."""
        self.unreadable: dict[str, str] = {}

        self._read("beats", self._beats)
        self._read("rhythm", lambda table: self.rhythms.read(table, "rhythm", feed.get("time_s")))
        self._read("quality", lambda table: self.qualities.read(table, "quality", feed.get("time_s")))
        self._read("twa", self._twa)
        self._read("periods", self._periods)
        self._read("beat_maps", self._waves)
        self._read("period_shares", self._shares)
        self._read("dominant", self._dominant)
        self._read("tracks", self._tracks, "end_s")
        self._read("singularities", self._paths)

    def _read(self, name: str, take: Callable[[TableFile], None], time_column: str = "time_s") -> None:
        path = self._feed.folder / f"{name}.csv"
        if path not in self._allowances:
            return
        try:
            with path.open("rb") as file:
                take(table := TableFile(file, self._allowances[path], time_column))
        except (OSError, ValueError) as error:
            self.unreadable[path.name] = getattr(error, "strerror", None) or str(error)
        else:
            if table.share_read < 1:
                self.sampled[path.name] = table.share_read

    def _beats(self, table: TableFile) -> None:
        for cells, times, _ in table.blocks():
            cycles, odd = cells.numbers("cycle_ms"), cells.raw("normal") == b"0"
            self.cycle_ms.add(times, cycles)
            self.odd_cycle_ms.add(times[odd], cycles[odd])
            self.beats += len(times)
            self.odd_beats += int(odd.sum())

    def _twa(self, table: TableFile) -> None:
        feed = self._feed
        threshold, limit = feed.get("k_threshold"), feed.setting("alternans.max_bad_fraction")

        def take(block: Block) -> None:
            channels = block.cells.labels("channel")
            k_score, size, bad = map(block.cells.numbers, ("k_score", "alternans", "bad_fraction"))
            self.k_score.add(block, *channels, k_score)
            self.alternans.add(block, *channels, size)
            if threshold is not None and limit is not None:
                clear = (k_score >= threshold) & (bad <= limit)
                self.significant.add(block, *channels, np.where(clear, size, np.nan))
            least_bad = np.fmin.reduceat(bad, block.moments)
            self.bad_fraction.add(block.times[block.moments], 100 * least_bad)

        episodes = feed.episodes("alternans")[:_MOST_ALERTS]
        ends = [(onset["time_s"], end_s or feed.get("time_s")) for onset, end_s, _ in episodes]
        for block in table.blocks(time for begin, end in ends for time in (begin, (begin + end) / 2)):
            take(block)
        # A value is of 128 beats, so a peak has broad flanks, and its top lies beside the highest sample.
        measures = (self.k_score, self.alternans, self.significant)
        for time_s in {measure.highest.peak()[0] for measure in measures if measure.highest}:
            for block in table.around(time_s):
                take(block)

    def _periods(self, table: TableFile) -> None:
        changed = [event["time_s"] for event in self._feed.all("period_change")[:_MOST_ALERTS]]
        for cells, times, moments in table.blocks(changed):
            periods = cells.numbers("period")
            for period in np.unique(periods[np.isfinite(periods)]).tolist():
                seen = times[moments[np.logical_or.reduceat(periods == period, moments)]]
                self.periods[int(period)].add(seen, np.full(len(seen), period))

    def _waves(self, table: TableFile) -> None:
        for block in table.blocks():
            regions = block.cells.labels("region")
            for name, traces in self.waves.items():
                traces.add(block, *regions, block.cells.numbers(name))

    def _shares(self, table: TableFile) -> None:
        for cells, times, _ in table.blocks():
            known = cells.numbers("unknown") != 1
            for name, trace in self.shares.items():
                trace.add(times[known], 100 * cells.numbers(name)[known])

    def _dominant(self, table: TableFile) -> None:
        for block in table.blocks():
            hz = np.where(block.cells.raw("good") == b"0", np.nan, block.cells.numbers("dominant_hz"))
            self.dominant_hz.add(block, *block.cells.labels("channel"), hz)

    def _tracks(self, table: TableFile) -> None:
        ended = [event["time_s"] for event in self._feed.all("rotor_offset")[:_MOST_ALERTS]]
        for cells, ends, _ in table.blocks(ended):
            starts = cells.numbers("start_s")
            cells.keep(np.argsort(starts - ends, kind="stable")[:LONGEST])
            rows = np.r_[self.longest, np.transpose([cells.numbers(name) for name in TRACK_COLUMNS])]
            rows = rows[np.unique(rows[:, :2], axis=0, return_index=True)[1]]
            self.longest = rows[np.argsort(rows[:, 1] - rows[:, 2], kind="stable")[:LONGEST]]

    def _paths(self, table: TableFile) -> None:
        """A table too long to read gives the beginning of each track."""
        tracks = self.longest[:, :3].tolist()
        if table.share_read == 1:
            readings = [(tracks, table.blocks())] if tracks else []
        else:
            readings = [([track], table.during(track[1], track[2], LONGEST)) for track in tracks]
        strides = {int(number): 1 for number, *_ in tracks}
        for sought, blocks in readings:
            for cells, times, _ in blocks:
                numbers = cells.numbers("track")
                cells.keep(rows := np.flatnonzero(np.isin(numbers, [track[0] for track in sought])))
                if not len(rows):
                    continue
                points = np.c_[times[rows], cells.numbers("x_px"), cells.numbers("y_px")]
                for number in map(int, np.unique(numbers[rows])):
                    new = points[numbers[rows] == number][:: strides[number]]
                    path = np.r_[self.paths.get(number, new[:0]), new]
                    while len(path) > _PATH_POINTS:
                        path, strides[number] = path[::2].copy(), 2 * strides[number]
                    self.paths[number] = path
