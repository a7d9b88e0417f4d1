"""A run's results, kept in memory."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..stream.results import Arrays, Attachment, Maps, Result, Rows
from ..stream.text import plain


@dataclass(frozen=True, eq=False)
class FeedResults:
    summary: dict[str, Any]
    """Its part of `summary.json`."""
    tables: dict[str, pd.DataFrame] = field(repr=False)
    """Each CSV file of the output folder, by its name without the suffix."""
    maps: dict[str, np.ndarray] = field(repr=False)
    arrays: dict[str, dict[str, Any]] = field(repr=False)
    """The other `.npz` files."""
    evidence: dict[int, dict[str, Any]] = field(repr=False, default_factory=dict)
    """Of each `alternans_onset`, by its `episode`."""


@dataclass(frozen=True, eq=False)
class Results:
    """What the output folder would hold. With one feed, the properties give that feed's."""

    feeds: dict[str, FeedResults]
    events: list[Mapping[str, Any]]
    notes: list[str]
    """What was assumed of the input, left out, or found truncated."""

    @property
    def summary(self) -> dict[str, Any]:
        return self._only_feed().summary

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._only_feed().tables

    @property
    def maps(self) -> dict[str, np.ndarray]:
        return self._only_feed().maps

    @property
    def evidence(self) -> dict[int, dict[str, Any]]:
        return self._only_feed().evidence

    def _only_feed(self) -> FeedResults:
        if len(self.feeds) != 1:
            raise ValueError(f"there are {len(self.feeds)} feeds; choose from `feeds`: {list(self.feeds)}")
        return next(iter(self.feeds.values()))


class Collector:
    def __init__(self) -> None:
        self.events: list[Mapping[str, Any]] = []
        self.notes: list[str] = []
        self._columns: dict[str, dict[str, dict[str, list[Any]]]] = defaultdict(dict)
        self._maps: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
        self._arrays: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        self._evidence: dict[str, dict[int, dict[str, Any]]] = defaultdict(dict)

    def observe(self, feed: str, results: Sequence[Result]) -> None:
        for result in results:
            if isinstance(result, Rows):
                table = self._columns[feed].setdefault(result.table, {name: [] for name in result.columns})
                for name, values in table.items():
                    values.extend(result.columns[name])
            elif isinstance(result, Maps):
                self._maps[feed] |= result.maps
            elif isinstance(result, Arrays):
                self._arrays[feed][result.name] = dict(result.arrays)
            elif isinstance(result, Attachment):
                self._evidence[feed][result.number] = dict(result.arrays)

    def results(self, summary: Mapping[str, Any]) -> Results:
        feeds = {
            name: FeedResults(
                plain(figures), self._tables(name), self._maps[name], self._arrays[name], self._evidence[name]
            )
            for name, figures in summary["feeds"].items()
        }
        return Results(feeds, self.events, self.notes)

    def _tables(self, feed: str) -> dict[str, pd.DataFrame]:
        return {name: pd.DataFrame(columns) for name, columns in self._columns[feed].items()}
