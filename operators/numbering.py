"""Counters that outlive a chain, so that a feed's numbers stay unique across restarts."""

from dataclasses import dataclass

from .alternans.episodes import Episode


@dataclass
class Numbering:
    tracks: int = 0
    beats: int = 0
    waves: int = 0
    episodes: int = 0
    judged_beats: int = 0
    indeterminate_beats: int = 0
    open_episode: Episode | None = None
    """Of alternans, which the next chain must close."""

    def next_track(self) -> int:
        self.tracks += 1
        return self.tracks - 1

    def next_beat(self) -> int:
        self.beats += 1
        return self.beats - 1

    def next_episode(self) -> int:
        self.episodes += 1
        return self.episodes
