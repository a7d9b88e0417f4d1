"""The rhythm that the events announce, against the labels of `vfdb`, and its false alerts on `afpdb`."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from .analysis import analyse_file
from .report import Figure
from .subjects import PARTS, records

_FIBRILLATION = ("VF", "VFIB", "VFL")
_SUPRAVENTRICULAR_OR_PACED = ("N", "NSR", "SBR", "BI", "AFIB", "SVTA", "NOD", "PM")
_GRACE_S = 10
_EPISODES = {"VT": ("tachycardia", 30, 0.7), "ASYS": ("asystole", 10, 0.8)}
"""Each label's name, its shortest episode in seconds, and the target."""
_AFPDB_HOURS = 0.5


def targets(data: Path, pool: Executor) -> Iterator[Figure]:
    for part in PARTS:
        yield from figures(data, pool, part)


def figures(data: Path, pool: Executor, part: str) -> Iterator[Figure]:
    counts = sum(pool.map(_score, records(data, "vfdb", part)), Counter())
    name = f"`vfdb`, {part}:"
    share, text = _share(counts, "fibrillation")
    measure = f"seconds of fibrillation or flutter, after the first {_GRACE_S}, called that or tachycardia"
    yield Figure(f"{name} {measure}", text, ">= 85%", share >= 0.85)
    share, text = _share(counts, "ordinary")
    measure = "seconds of supraventricular or paced rhythm called fibrillation or asystole"
    yield Figure(f"{name} {measure}", text, "<= 1%", share <= 0.01)
    for label, (rhythm, shortest_s, target) in _EPISODES.items():
        for unit in ("episodes", "seconds"):
            share, text = _share(counts, f"{label} {unit}")
            measure = f"{rhythm} of {shortest_s} s or more, {unit} with an alert in force"
            yield Figure(f"{name} {measure}", text, f">= {target:.0%}", not share < target)

    runs = list(pool.map(_changes, records(data, "afpdb", part)))
    changes, hours = [change for run in runs for change in run], _AFPDB_HOURS * len(runs)
    arrests = sum(change["rhythm"] in ("fibrillation", "asystole") for change in changes)
    yield Figure(f"`afpdb`, {part}: changes to fibrillation or asystole", str(arrests), "0", not arrests)
    alerts = sum(change["alert"] for change in changes)
    irregular = sum(change["rhythm"] == "irregular" for change in changes)
    yield Figure(
        f"`afpdb`, {part}: rhythm alerts; notices of an irregular rhythm",
        f"{alerts}; {irregular}, in {hours:g} hours",
    )


def _share(counts: Counter[str], name: str) -> tuple[float, str]:
    hits, total = counts[f"{name} hits"], counts[name]
    return (hits / total, f"{hits / total:.1%} ({hits} of {total})") if total else (np.nan, "none labelled")


def _changes(record: Path) -> list[dict[str, Any]]:
    return [event for event in analyse_file(record).events if event["type"] == "rhythm_change"]


def _score(record: Path) -> Counter[str]:
    header = wfdb.rdheader(str(record))
    seconds = np.arange(header.sig_len // header.fs)
    rhythm, alerted = np.full(len(seconds), "", object), np.zeros(len(seconds), bool)
    for change in _changes(record):
        since = seconds >= change["time_s"]
        rhythm[since] = change["rhythm"]
        if change["alert"]:
            alerted[since] = change["rhythm"] not in ("regular", "irregular")
    # That the feed cannot be read is no alert of an arrhythmia.
    alerted &= rhythm != "unreadable"

    counts: Counter[str] = Counter()

    def count(name: str, hits: np.ndarray) -> None:
        counts.update({name: hits.size, f"{name} hits": int(hits.sum())})

    for label, start_s, end_s in _labelled(record, header.fs, len(seconds)):
        during = (seconds >= start_s) & (seconds < end_s)
        if label in _FIBRILLATION:
            late = during & (seconds >= start_s + _GRACE_S)
            count("fibrillation", np.isin(rhythm[late], ("fibrillation", "tachycardia")))
        elif label in _SUPRAVENTRICULAR_OR_PACED:
            count("ordinary", np.isin(rhythm[during], ("fibrillation", "asystole")))
        elif label in _EPISODES and end_s - start_s >= _EPISODES[label][1]:
            count(f"{label} episodes", alerted[during].any(keepdims=True))
            count(f"{label} seconds", alerted[during])
    return counts


def _labelled(record: Path, rate_hz: float, duration_s: float) -> Iterator[tuple[str, float, float]]:
    notes = wfdb.rdann(str(record), "atr")
    labels = [note.strip("(\0 ") for note in notes.aux_note]
    for label, (start_s, end_s) in zip(labels, pairwise([*notes.sample / rate_hz, duration_s]), strict=True):
        yield label, start_s, end_s
