"""Alerts on long real ECG: false ones as it is, and missed ones once alternans has been added."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import wfdb

from . import subjects
from .analysis import Output, analyse, analyse_file, ecg_packets
from .report import Figure

_PROBABLY_TRUE = {"n05", "n06", "ischaemic_alternans", "ischaemic_alternans_2"}
"""Model-labelled, from plots of the odd and even beats. An onset in any other record counts as false."""
_LEAD_IN_BEATS, _INJECTED_BEATS, _STRETCHES, _APART_BEATS = 200, 200, 2, 800
_EVEN_STEP, _EVEN_SHARE = 0.15, 0.98
"""A stretch is even if this share of its intervals are within this much of the one before."""
_TARGETS = {10: (0.7, None), 20: (0.9, 45), 50: (1.0, 24)}
"""For each size in microvolts, the share to be caught and the median beats to alert."""


def false_alerts(data: Path, pool: Executor) -> Iterator[Figure]:
    for part in subjects.PARTS:
        paths = subjects.records(data, "afpdb", part)
        outputs = dict(zip((path.name for path in paths), pool.map(analyse_file, paths), strict=True))
        hours = sum(output.summary["signal_s"] for output in outputs.values()) / 3600
        yield _onsets(f"`afpdb`, {part}, {hours:.0f} h", outputs)
        alerts = [alert for output in outputs.values() for alert in output.alerts]
        kinds = Counter(alert.get("rhythm") or alert["type"] for alert in alerts)
        measured = f"{len(alerts) / hours:.2f}" + "".join(f", {n} {kind}" for kind, n in kinds.most_common())
        met = len(alerts) <= 0.5 * hours and not kinds["fibrillation"] + kinds["asystole"]
        yield Figure(f"`afpdb`, {part}: alerts an hour", measured, "<= 0.5; no fibrillation or asystole", met)
    cases = sorted((data / "ecg" / "cases").glob("*.npz"))
    yield _onsets("`cases`", dict(zip((path.stem for path in cases), pool.map(_case, cases), strict=True)))


def injected(data: Path, pool: Executor) -> Iterator[Figure]:
    for part in subjects.PARTS:
        paths = [path for path in subjects.records(data, "afpdb", part) if path.name not in _PROBABLY_TRUE]
        delays = np.array([each for found in pool.map(injection_delays, paths) for each in found])
        for column, (size_uv, (share, beats)) in enumerate(_TARGETS.items()):
            caught, median = np.isfinite(delays[:, column]).mean(), np.median(delays[:, column])
            yield Figure(
                f"`afpdb`, {part}, {len(delays)} injections of {size_uv} uV: caught, median beats to alert",
                f"{caught:.1%}, {median:.0f}",
                f">= {share:.0%}" + (f", <= {beats}" if beats else ""),
                caught >= share and median <= (beats or np.inf),
            )


def injection_delays(path: Path) -> list[list[float]]:
    """For each even stretch and shape, the beats to alert at each size; infinite if there was none."""
    record = wfdb.rdrecord(str(path))
    beats_s, delays = analyse_file(path, ["beats"]).column("beats", "time_s"), []
    for first in _even_stretches(np.diff(beats_s))[:_STRETCHES]:
        start, stop = np.rint(record.fs * beats_s[[first - _LEAD_IN_BEATS, first + _INJECTED_BEATS]]).astype(
            int
        )
        own_s = beats_s[first : first + _INJECTED_BEATS] - start / record.fs
        times_s = np.arange(stop - start) / record.fs
        beat = np.searchsorted(own_s, times_s) - 1
        signs = np.where(beat >= 0, (-1.0) ** beat, 0.0)
        for shape in _shapes(times_s - own_s[beat], float(np.median(np.diff(own_s)))):
            delays.append([])
            for size_uv in _TARGETS:
                signal = record.p_signal[start:stop] + (size_uv / 1000 * signs * shape)[:, None]
                onsets = analyse(ecg_packets([signal], record.fs, record.n_sig)).onsets
                later_s = [onset["time_s"] for onset in onsets if onset["time_s"] > own_s[0]]
                delays[-1].append(np.searchsorted(own_s, later_s[0]) if later_s else np.inf)
    return delays


def _shapes(since_s: np.ndarray, cycle_s: float) -> list[np.ndarray]:
    """T wave, late T, biphasic, ST alone and the whole ST-T segment, each with a peak of 1."""

    def lobes(start_s: float, stop_s: float, count: int = 1) -> np.ndarray:
        place = (since_s - start_s) / (stop_s - start_s)
        return np.sin(count * np.pi * place) * ((place > 0) & (place < 1))

    root = np.sqrt(cycle_s)
    return [
        lobes(0.16 * root, 0.38 * root) ** 2,
        lobes(0.26 * root, 0.40 * root) ** 2,
        lobes(0.16 * root, 0.38 * root, 2),
        lobes(0.06, 0.06 + 0.13 * root) ** 2,
        lobes(0.05, 0.40 * root),
    ]


def _even_stretches(intervals_s: np.ndarray) -> list[int]:
    even, firsts = np.abs(np.diff(intervals_s)) < _EVEN_STEP * intervals_s[1:], []
    for first in range(_LEAD_IN_BEATS + 50, len(even) - _INJECTED_BEATS, 100):
        apart = not firsts or first >= firsts[-1] + _APART_BEATS
        if apart and even[first - 50 : first + _INJECTED_BEATS].mean() >= _EVEN_SHARE:
            firsts.append(first)
    return firsts


def _case(path: Path) -> Output:
    with np.load(path) as case:
        return analyse(ecg_packets([case["data"] / 1000], float(case["fs"]), case["data"].shape[1]))


def _onsets(label: str, outputs: dict[str, Output]) -> Figure:
    found = [(name, onset["time_s"]) for name, output in outputs.items() for onset in output.onsets]
    false = [f"{name} at {time_s:.0f} s" for name, time_s in found if name not in _PROBABLY_TRUE]
    measured = f"{len(false)} of {len(found)}" + "".join(f", {place}" for place in false)
    return Figure(f"{label}: alternans onsets that are false", measured, "0", not false)
