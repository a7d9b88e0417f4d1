"""Scores beat times against the published annotations of human and animal ECG."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

BEAT_SYMBOLS = frozenset("NLRBAaJSVrFejnE/fQ?")
HUMAN_WINDOW_S = 0.15
ANIMAL_WINDOWS_S = {"dog": 0.075, "rabbit": 0.05, "mouse": 0.025}
"""Under a fifth of the usual cycle, as 150 ms is in humans."""
UNTOUCHED_GROUP = "qtdb, untouched"
_UNTOUCHED_QTDB = ("sel1????.atr", "sele0???.atr")
"""From the Long-Term, Normal Sinus Rhythm and European ST-T databases. Every beat of them is annotated, and
none was used to tune detection."""


class Record(NamedTuple):
    group: str
    """`mitdb`, UNTOUCHED_GROUP or a species: scores are pooled by group."""
    path: Path
    """Without an extension."""
    extension: str
    window_s: float


class Score(NamedTuple):
    hits: int
    false: int
    missed: int

    @property
    def f1(self) -> float:
        return 2 * self.hits / max(1, 2 * self.hits + self.false + self.missed)


def records(data: Path) -> list[Record]:
    """The annotated records in the folder of public recordings."""
    found = [
        Record("mitdb", path.with_suffix(""), "atr", HUMAN_WINDOW_S)
        for path in sorted((data / "ecg" / "mitdb").glob("*.atr"))
    ]
    for pattern in _UNTOUCHED_QTDB:
        paths = sorted((data / "ecg" / "qtdb").glob(pattern))
        found += [Record(UNTOUCHED_GROUP, path.with_suffix(""), "atr", HUMAN_WINDOW_S) for path in paths]
    animals = sorted((data / "ecg" / "animal").glob("*.qrs"))
    for species, window_s in ANIMAL_WINDOWS_S.items():
        paths = [path for path in animals if path.name.lower().startswith(species)]
        found += [Record(species, path.with_suffix(""), "qrs", window_s) for path in paths]
    return found


def reference_beats(record_path: Path, extension: str = "atr") -> np.ndarray:
    """The annotated beats, in seconds."""
    times_s, symbols = _annotations(record_path, extension)
    return times_s[[symbol in BEAT_SYMBOLS for symbol in symbols]]


def flutter_episodes(record_path: Path, extension: str = "atr") -> list[tuple[float, float]]:
    """The start and end, in seconds, of each episode of ventricular flutter or fibrillation."""
    times_s, symbols = _annotations(record_path, extension)
    starts = times_s[[symbol == "[" for symbol in symbols]]
    ends = times_s[[symbol == "]" for symbol in symbols]]
    return [(start, min(ends[ends > start], default=np.inf)) for start in starts]


def score(
    detected_s: np.ndarray, record_path: Path, extension: str = "atr", window_s: float = HUMAN_WINDOW_S
) -> Score:
    """Score a whole record, its first seconds included and only its flutter episodes left out."""
    detected_s, reference_s = np.asarray(detected_s, float), reference_beats(record_path, extension)
    for start, end in flutter_episodes(record_path, extension):
        detected_s = detected_s[(detected_s < start) | (detected_s > end)]
        reference_s = reference_s[(reference_s < start) | (reference_s > end)]
    return match(detected_s, reference_s, window_s)


def match(detected_s: np.ndarray, reference_s: np.ndarray, window_s: float) -> Score:
    """Pair detections one to one with reference beats at most `window_s` away."""
    detected = sorted(detected_s)
    hits = index = 0
    for beat in sorted(reference_s):
        while index < len(detected) and detected[index] < beat - window_s:
            index += 1
        if index < len(detected) and detected[index] <= beat + window_s:
            hits += 1
            index += 1
    return Score(hits, len(detected) - hits, len(reference_s) - hits)


def pooled(scores: list[Score]) -> Score:
    return Score(sum(s.hits for s in scores), sum(s.false for s in scores), sum(s.missed for s in scores))


def _annotations(record_path: Path, extension: str) -> tuple[np.ndarray, list[str]]:
    annotation = wfdb.rdann(str(record_path), extension)
    rate_hz = annotation.fs or wfdb.rdheader(str(record_path)).fs
    return np.asarray(annotation.sample) / rate_hz, list(annotation.symbol or [])
