"""Real records, replayed into a headless monitor whose alerts go to a command."""

import json
import sys

import numpy as np
import pytest
import wfdb

import cardiostream as library
from cardiostream.dashboard.wording import is_recovery
from support.commands import cardiostream, events, monitor, table
from support.hearts import alternating, ecg, steady_times


def appending_to(path):
    path.touch()
    return f'"{sys.executable}" -S -c "print(input())" >> "{path}"'


def replayed(tmp_path, recording, *choice):
    """Return the events, having checked that they are `analyze`'s, and that the alerts were delivered."""
    got = tmp_path / "delivered.jsonl"
    with monitor("--headless", "--until-end", "--on-alert", appending_to(got), *choice) as process:
        cardiostream("replay", recording, "--speed", "max", "--feed", process.feed)
        live = [json.loads(line) for line in process.finish().splitlines()]
    printed = cardiostream("analyze", recording, "--out", tmp_path / "out", *choice).stdout
    assert live == events(tmp_path / "out")
    alerts = [event for event in live if event["alert"]]
    assert [json.loads(line) for line in got.read_text().splitlines()] == alerts
    assert sum(line.startswith("ALERT") for line in printed.splitlines()) == len(alerts)
    return live


@pytest.fixture
def fibrillation(data, tmp_path):
    """By the database's labels: sinus rhythm, tachycardia from 132 s, and fibrillation from 335 s on."""
    signal = wfdb.rdrecord(
        str(data / "ecg" / "vfdb" / "422"), sampfrom=1200 * 250, sampto=1700 * 250
    ).p_signal
    np.savez(path := tmp_path / "fibrillation.npz", signal=signal, fs=250, unit="mV")
    return path


def test_real_alternans_is_delivered_and_has_its_evidence(data, tmp_path):
    log = replayed(tmp_path, data / "ecg" / "afpdb" / "n05")
    onset = next(event for event in log if event["alert"])
    assert onset["type"] == "alternans_onset"
    with np.load(tmp_path / "out" / onset["feed"] / f"evidence_{onset['episode']:04}.npz") as kept:
        assert (kept["channel"], kept["time_s"]) == (onset["channel"], onset["time_s"])
        assert np.abs(kept["difference"]).max() > onset["alternans"]


def test_real_fibrillation_is_delivered_and_no_recovery_follows(fibrillation, tmp_path):
    alerts = [event for event in replayed(tmp_path, fibrillation) if event["alert"]]
    changes = [event for event in alerts if event["type"] == "rhythm_change"]
    assert [event["rhythm"] for event in changes] in (["fibrillation"], ["tachycardia", "fibrillation"])
    assert 132 < changes[0]["time_s"] < 162
    assert not any(map(is_recovery, alerts[alerts.index(changes[0]) :]))
    assert 'class="finding clear"' not in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_muted_fibrillation_is_only_logged_but_still_exits_and_is_in_the_archive(fibrillation, tmp_path):
    changes = [e for e in replayed(tmp_path, fibrillation, "--mute", "rhythm_change") if "rhythm" in e]
    assert changes and not any(event["alert"] for event in changes)
    first = next(event for event in changes if event["rhythm"] in ("tachycardia", "fibrillation"))
    (folder := tmp_path / "in").mkdir()
    fibrillation.rename(folder / fibrillation.name)
    flags = ("--mute", "rhythm_change", "--exit-on", "rhythm_change", "--out", tmp_path / "archive")
    cardiostream("analyze", folder, *flags, status=3)
    (row,) = table(tmp_path / "archive" / "recordings.csv")
    assert row["rhythm"] == row["dangerous_rhythms"] == first["rhythm"]
    assert float(row["first_dangerous_rhythm_s"]) == first["time_s"]


def test_a_notice_can_be_made_the_only_alert(tmp_path):
    np.savez(tmp_path / "ecg.npz", signal=ecg(steady_times(60), alternating(60, 50)), fs=500, unit="mV")
    flags = ("--alert-on", "marker", "--on-alert", appending_to(tmp_path / "got"), "--exit-on", "marker")
    with monitor("--headless", *flags) as process:
        cardiostream("replay", tmp_path / "ecg.npz", "--speed", "max", "--feed", process.feed)
        while (event := json.loads(process.stdout.readline()))["type"] != "alternans_onset":
            pass
        cardiostream("mark", "drug on", "--results", process.results)
        process.finish(status=3)
    assert not event["alert"] and json.loads((tmp_path / "got").read_text())["text"] == "drug on"


def test_the_library_takes_the_same_choice():
    signal, described = ecg(steady_times(100), alternating(100, 80)), {"rate_hz": 500, "unit": "mV"}
    results = library.analyze(signal, alert_on=["period_change"], **described)
    assert [event["type"] for event in results.events if event["alert"]] == ["period_change"]
    assert list(results.evidence) == [1]
    with pytest.raises(library.InputError, match="must be one of"):
        library.analyze(signal, mute=["alternans"], **described)
