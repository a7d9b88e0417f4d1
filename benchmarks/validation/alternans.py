"""K-scores, alerts and phase resets on ECG."""

import csv
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import wfdb
from scipy.stats import spearmanr

from cardiostream.operators.settings import AlternansSettings
from cardiostream.simulators.models.ecg import EcgModel, EcgSettings

from . import subjects as parts
from .analysis import analyse, analyse_file, ecg_packets
from .beat_detection import reference_beats
from .report import Figure

HEALTHY = ("sel16265", "sel16272", "sel16539", "sel16786", "sel17453")
_INJECTED_FROM = 400


def challenge(data: Path, pool: Executor) -> Iterator[Figure]:
    folder = data / "ecg" / "twadb"
    records = [
        r for r in csv.DictReader((folder / "records.csv").read_text().splitlines()) if r["inferred_twa_uv"]
    ]
    k_scores, clearest, largest, alerts = np.transpose(
        list(pool.map(_challenge, [folder / r["record"] for r in records]))
    )
    truth = np.array([float(record["inferred_twa_uv"]) for record in records])
    subjects = np.array([record["source"].split("/")[1][0] for record in records])
    lowest = k_scores[truth >= 6].min()
    yield Figure("`twadb`, 6 uV or more: lowest K", f"{lowest:.1f}", "> 3", lowest > 3)
    names = np.unique(subjects[truth > 0])
    for label, values in (
        ("highest K", k_scores),
        ("voltage in the lead with the highest K", clearest),
        ("largest voltage of any lead", largest),
    ):
        ranks = [spearmanr(truth[subjects == name], values[subjects == name]).statistic for name in names]
        measure = f"`twadb` rank correlation, subjects {', '.join(names)}: {label}"
        yield Figure(measure, ", ".join(f"{rank:.2f}" for rank in ranks), ">= 0.9", min(ranks) >= 0.9)
    floor_uv = AlternansSettings().min_uv
    for part in parts.PARTS:
        own = {path.name for path in parts.records(data, "twadb", part)}
        due = (truth >= 4) & [record["record"] in own for record in records]
        alerted, faint = due & (alerts > 0), due & (alerts == 0) & (k_scores > 3) & (clearest < floor_uv)
        yield Figure(
            f"`twadb`, {part}, {due.sum()} records of 4 uV or more: an alert; K > 3 below the voltage floor",
            f"{alerted.sum()}; {faint.sum()}",
            "one or the other in all",
            (alerted | faint).sum() == due.sum(),
        )
    twa34 = [record["record"] for record in records].index("twa34")
    met = k_scores[twa34] > 3 and alerts[twa34] == 1
    yield Figure("`twa34`: K, alternans alerts", f"{k_scores[twa34]:.0f}, {alerts[twa34]:.0f}", "> 3, 1", met)
    yield Figure(
        "`twa52`: alternans alerts", f"{alerts[truth == 0].sum():.0f}", "0", not alerts[truth == 0].any()
    )


def healthy(data: Path, pool: Executor) -> Iterator[Figure]:
    paths = [data / "ecg" / "qtdb" / name for name in HEALTHY]
    alerts = sum(len(output.alerts) for output in pool.map(analyse_file, paths))
    yield Figure("healthy `qtdb`, 75 min: alerts of any kind", str(alerts), "0", alerts == 0)
    for size_uv, target in ((20, 48), (50, 20)):
        delays = list(pool.map(_beats_to_alert, paths, [size_uv] * len(paths)))
        measured = f"{np.median(delays):.0f} ({', '.join(f'{delay:.0f}' for delay in delays)})"
        met = np.median(delays) <= target and 0 < min(delays) <= max(delays) <= 128
        yield Figure(
            f"with {size_uv} uV injected: median beats to alert", measured, f"<= {target}, none missed", met
        )


def resets(_data: Path, _pool: Executor) -> Iterator[Figure]:
    signal, _ = EcgModel(EcgSettings(onset_beat=0, phase_resets=(70, 130))).read(120 * 500)
    found = [e["beat"] for e in analyse(ecg_packets([signal], 500, 12)).events if e["type"] == "phase_reset"]
    met = len(found) == 2 and np.abs(np.subtract(found, (70, 130))).max() <= 2
    yield Figure("simulated resets at beats 70 and 130", ", ".join(map(str, found)), "within 2 beats", met)


def _challenge(path: Path) -> tuple[float, float, float, int]:
    """From each lead's median over the record: the highest K, its lead's voltage, and the largest voltage."""
    output = analyse_file(path, ["twa"])
    k_score, voltage = (
        np.nanmedian(output.column("twa", name).reshape(-1, output.summary["shape"][0]), axis=0)
        for name in ("k_score", "alternans")
    )
    return k_score.max(), voltage[k_score.argmax()], voltage.max(), len(output.onsets)


def _beats_to_alert(path: Path, size_uv: float) -> float:
    record, beats_s = wfdb.rdrecord(str(path)), reference_beats(path)
    signal, bump = record.p_signal, size_uv / 1000 * np.hanning(round(0.2 * record.fs))
    for number in range(_INJECTED_FROM, len(beats_s)):
        t_wave = signal[round((beats_s[number] + 0.14) * record.fs) :][: len(bump)]
        t_wave += (-1) ** number * bump[: len(t_wave), None]
    onsets = analyse(ecg_packets([signal], record.fs, record.n_sig)).onsets
    return np.searchsorted(beats_s, onsets[0]["time_s"]) - _INJECTED_FROM if onsets else np.inf
