import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from support.chains import run

SCORING = Path(__file__).parents[2] / "benchmarks/validation/wave_boundaries.py"
scoring = SimpleNamespace(**runpy.run_path(str(SCORING)))


def waves_of(record, start_s, stop_s):
    """The rows of `waves.csv` for a stretch of a record, with leads by index and times from its start."""
    rate_hz = scoring.wfdb.rdheader(str(record)).fs
    signal = scoring.wfdb.rdrecord(
        str(record), sampfrom=int(start_s * rate_hz), sampto=int(stop_s * rate_hz)
    ).p_signal
    outcome = run(signal.astype(np.float32), rate_hz, sizes=(5000,))
    columns = {name: outcome.column("waves", name) + start_s for name in scoring.BOUNDARIES}
    columns["morphology"] = outcome.column("waves", "morphology")
    columns["channel"] = np.arange(len(columns["morphology"])) % signal.shape[1]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@pytest.mark.parametrize("name", ["sel100", "sel16265", "sel17152", "sel30", "sele0166"])
def test_agrees_with_the_expert(data, name):
    record = data / "ecg/qtdb" / name
    ends_s = scoring.annotated_boundaries(record)["t_end_s"]
    errors = scoring.record_errors(record, waves_of(record, int(ends_s[0]) - 20, int(ends_s[-1]) + 5))
    for boundary in ("qrs_onset_s", "qrs_end_s", "t_peak_s", "t_end_s"):
        score = scoring.pool([errors], boundary)
        assert score.found == 1
        assert abs(score.mean_ms) < 15
        assert score.sd_ms < 20


@pytest.mark.parametrize(
    ("name", "peak_s", "qt_s"),
    [
        ("twadb/twa52", (0.14, 0.19), (0.19, 0.26)),
        ("animal/Dog_example", (0.15, 0.21), (0.2, 0.28)),
        ("animal/Rabbit_example", (0.08, 0.12), (0.12, 0.16)),
        ("animal/Mouse_24", (0.02, 0.035), (0.04, 0.065)),
    ],
)
def test_follows_early_and_small_t_waves(data, name, peak_s, qt_s):
    """The ranges, from QRS onset, are model-labelled from plots: these records have no published bounds."""
    rows = waves_of(data / "ecg" / name, 0, 20)
    for boundary, (least, most) in {"t_peak_s": peak_s, "t_end_s": qt_s}.items():
        times_s = np.array([row[boundary] - row["qrs_onset_s"] for row in rows])
        assert np.mean((least < times_s) & (times_s < most)) > 0.8


@pytest.mark.parametrize(("name", "least_s"), [("102", 0.38), ("217", 0.44)])
def test_paced_beats_end_after_their_t_wave_in_both_leads(data, name, least_s):
    """The QT intervals are model-labelled from plots."""
    rows = waves_of(data / "ecg/mitdb" / name, 10, 40)
    qt_s = np.array([row["t_end_s"] - row["qrs_onset_s"] for row in rows])
    assert np.mean((least_s < qt_s) & (qt_s < 0.55)) > 0.85


def test_scoring_takes_the_closer_lead_and_counts_what_is_missing(data):
    record = data / "ecg/qtdb/sel100"
    ends_s = scoring.annotated_boundaries(record)["t_end_s"]
    unknown = dict.fromkeys(scoring.BOUNDARIES, "")
    first_name = scoring.wfdb.rdheader(str(record)).sig_name[0]
    rows = [unknown | {"channel": first_name, "t_end_s": str(end + 0.04)} for end in ends_s[:24]]
    rows += [unknown | {"channel": 1, "t_end_s": end - 0.01} for end in ends_s[:12]]
    rows += [unknown | {"channel": 1, "t_end_s": end + 0.16} for end in ends_s[24:]]
    errors = scoring.record_errors(record, rows)
    assert scoring.pool([errors, errors]) == pytest.approx((60, 0.8, 15, 25))
    assert scoring.pool([errors], lead=0) == pytest.approx((30, 0.8, 40, 0), abs=1e-6)
    assert scoring.pool([errors], "t_peak_s").found == 0
    assert scoring.pool([scoring.record_errors(record, [])]).found == 0
