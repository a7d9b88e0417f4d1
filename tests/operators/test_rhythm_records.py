"""The rhythm of real recordings."""

import numpy as np
import pytest
import wfdb

from support.chains import run


def analyse(data, name, start_s, end_s, channels=slice(None), **described):
    """Times count from the start of the record."""
    record = wfdb.rdrecord(str(data / "ecg" / name))
    start, end = round(start_s * record.fs), round(end_s * record.fs)
    values = record.p_signal[start:end, channels]
    return run(values, record.fs, (5000,), live=False, index=start, unit="mV", **described)


def rhythms(outcome):
    return [event["rhythm"] for event in outcome.of_type("rhythm_change")]


@pytest.mark.parametrize(
    ("name", "start_s", "span_s", "last"),
    [
        ("vfdb/419", 520, (586, 651), ("tachycardia", "fibrillation")),
        ("vfdb/422", 1280, (1545, 1700), ("tachycardia", "fibrillation")),
        ("vfdb/427", 600, (1545, 2090), ("asystole",)),
    ],
)
def test_beats_in_an_arrest_are_not_normal_and_no_recovery_is_announced(data, name, start_s, span_s, last):
    outcome = analyse(data, name, start_s, span_s[1])
    assert "regular" not in rhythms(outcome)
    assert outcome.headline["rhythm"] in last
    assert outcome.column("beats", "normal")[outcome.column("beats", "time_s") > span_s[0]].mean() < 0.03
    lost = [event["type"] for event in outcome.of_type("signal_lost", "signal_restored")]
    assert lost == ["signal_lost"] * (last == ("asystole",))


def test_a_slow_ventricular_tachycardia_is_told_by_its_width(data):
    (change,) = analyse(data, "vfdb/611", 1150, 1300).of_type("rhythm_change")
    assert (change["rhythm"], change["alert"]) == ("tachycardia", True)
    assert 1196 < change["time_s"] < 1206
    assert change["rate_bpm"] == pytest.approx(128, abs=15)


def test_a_recorder_that_drops_out_is_no_asystole(data):
    outcome = analyse(data, "afpdb/n22", 450, 550)
    assert [event["type"] for event in outcome.events] == ["signal_lost", "signal_restored"]


def test_atrial_fibrillation_is_one_notice(data):
    with np.load(data / "ecg/cases/atrial_fibrillation.npz") as case:
        (change,) = run(case["data"], case["fs"], (5000,), live=False, unit="uV").of_type("rhythm_change")
    assert (change["rhythm"], change["alert"]) == ("irregular", False)


def test_atrial_electrograms_fibrillate(data):
    assert rhythms(analyse(data, "iaf1_afw", 0, 60, slice(3, None), signal="egm")) == ["fibrillation"]


@pytest.mark.parametrize("name", ["Dog_example", "Rabbit_example", "Mouse_24"])
def test_a_healthy_animal_is_regular(data, name):
    outcome = analyse(data, f"animal/{name}", 0, 120)
    assert (rhythms(outcome), outcome.headline["rhythm"]) == ([], "regular")
