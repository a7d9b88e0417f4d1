"""Beats and wave boundaries, as the whole chain writes them."""

from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path

from . import beat_detection, subjects, wave_boundaries
from .analysis import analyse_file
from .report import Figure


def beats(data: Path, pool: Executor) -> Iterator[Figure]:
    records = beat_detection.records(data)
    scores = list(pool.map(_beat_score, records))
    for group in dict.fromkeys(record.group for record in records):
        own = [score for record, score in zip(records, scores, strict=True) if record.group == group]
        total, target = (
            beat_detection.pooled(own),
            0.99 if group in beat_detection.ANIMAL_WINDOWS_S else 0.997,
        )
        measured = f"{total.f1:.4f} ({total.hits} hits, {total.false} false, {total.missed} missed)"
        yield Figure(f"beat F1, {group}", measured, f">= {target}", total.f1 >= target)


def waves(data: Path, pool: Executor) -> Iterator[Figure]:
    errors = []
    for part in subjects.PARTS:
        own = list(pool.map(_wave_errors, subjects.records(data, "qtdb", part)))
        score, errors = wave_boundaries.pool(own), errors + own
        yield Figure(f"`qtdb` T end, closer lead, {part}", _described(score), ">= 98%", score.found >= 0.98)
    for label, boundary, lead in (
        ("T end, closer lead", "t_end_s", None),
        ("T end, first lead", "t_end_s", 0),
        ("T peak, closer lead", "t_peak_s", None),
        ("T onset, closer lead", "t_onset_s", None),
        ("QRS onset, closer lead", "qrs_onset_s", None),
        ("QRS end, closer lead", "qrs_end_s", None),
    ):
        score = wave_boundaries.pool(errors, boundary, lead)
        figure = Figure(f"`qtdb` {label}, all records", _described(score))
        if (boundary, lead) == ("t_end_s", None):
            met = score.found >= 0.98 and abs(score.mean_ms) <= 10 and score.sd_ms <= 25
            figure = figure._replace(target="98%, mean within 10 ms, SD <= 25 ms", met=met)
        yield figure


def _described(score: wave_boundaries.Score) -> str:
    return f"{score.found:.1%} found, {score.mean_ms:+.1f} +/- {score.sd_ms:.1f} ms"


def _beat_score(record: beat_detection.Record) -> beat_detection.Score:
    times_s = analyse_file(record.path, ["beats"]).column("beats", "time_s")
    return beat_detection.score(times_s, record.path, record.extension, record.window_s)


def _wave_errors(record: Path) -> wave_boundaries.Errors:
    return wave_boundaries.record_errors(record, analyse_file(record, ["waves"]).tables["waves"])
