"""Signal quality, beat classes, and what they and the rhythm do to alerts."""

import numpy as np
import pytest
import wfdb

from support.chains import cut, run, run_packets
from support.hearts import action_potentials, alternating, ecg, steady_times

ALTERNANS = ("alternans_onset", "alternans_offset")
FROM, TO = 60 * 500, 90 * 500


def spoilt(signal, fault, lead=1, span=slice(FROM, TO)):
    part, random = signal[span, lead], np.random.default_rng(3)
    t = np.arange(len(part)) / 500
    signal[span, lead] = {
        "missing": np.nan,
        "detached": random.normal(0, 0.003, len(part)),
        "saturated": np.maximum(3 * part, -0.3),
        "muscle": part + random.normal(0, 0.12, len(part)),
        "motion": part + 1.5 * np.sin(2 * np.pi * 0.7 * t),
    }[fault]
    return signal


@pytest.mark.parametrize("fault", ["missing", "detached", "saturated", "muscle", "motion"])
def test_a_bad_lead_is_named_and_drops_out_while_the_others_carry_on(fault):
    signal = spoilt(ecg(steady_times(190), alternating(190, 40, 112)), fault)
    outcome = run(signal, 500, unit="mV")
    assert set(outcome.tables["quality"]["channel"]) == {"1"}
    assert fault in outcome.tables["quality"]["quality"]
    assert outcome.column("quality", "time_s")[[0, -1]] == pytest.approx([60, 90], abs=2)
    assert outcome.column("beats", "normal").mean() > 0.98
    (onset,) = outcome.alerts
    assert (onset["type"], onset["channel"] != "1", onset["time_s"] < 90) == ("alternans_onset", True, True)
    assert outcome.headline["bad_leads"] == {}
    assert run(signal[: 75 * 500], 500, unit="mV").headline["bad_leads"] == {"1": fault}


def test_quality_does_not_depend_on_how_the_input_is_cut():
    signal = spoilt(spoilt(ecg(steady_times(160)), "motion"), "muscle", 2, slice(9000, 14_000))
    run(signal, 500, (7, 333, 1)).assert_same(run(signal, 500, (len(signal),)))


@pytest.mark.parametrize(("scale", "unit"), [(1e-3, "uV"), (1e3, "mV")])
def test_a_size_that_does_not_fit_its_unit_is_a_warning_and_no_verdict(scale, unit):
    outcome = run(scale * ecg(steady_times(140), alternating(140, 30)), 500, unit=unit)
    (warning,) = outcome.events
    assert (warning["type"], "--unit" in warning["reason"]) == ("implausible_size", True)
    assert (outcome.headline["alternans_state"], outcome.headline["k_score"]) == ("indeterminate", None)


def test_beats_of_the_usual_shape_but_another_size_are_ectopic():
    times_s = steady_times(200)
    signal, larger = ecg(times_s), np.arange(101, 200, 2)
    signal += 0.5 * ecg(times_s[larger], noise_uv=0)
    outcome = run(signal, 500, unit="mV")
    assert np.flatnonzero(outcome.column("beats", "normal") == 0).tolist() == larger.tolist()
    assert outcome.alerts == []
    assert "bad beats" in outcome.headline["alternans_reason"]


def test_a_lasting_change_of_size_becomes_the_new_normal():
    signal = ecg(steady_times(90))
    signal[12_100:] *= 1.6
    normal = run(signal, 500).column("beats", "normal")
    assert np.flatnonzero(normal == 0).tolist() == list(range(40, 51))


def test_an_episode_that_meets_lasting_bad_beats_is_closed_as_unknown():
    times_s = steady_times(330, 0.8)
    times_s[101::2] -= 0.25
    outcome = run(ecg(times_s, alternating(330, 50), range(101, 330, 2)), 500, unit="mV")
    onset, offset = outcome.of_type(*ALTERNANS)
    assert (offset["outcome"], offset["episode"], offset["alert"]) == ("unknown", onset["episode"], True)
    assert "bad beats" in offset["reason"]


def test_an_episode_whose_only_lead_goes_bad_has_not_ended():
    times_s = steady_times(400)
    signal = ecg(times_s)
    signal[:, 1] = ecg(times_s, alternating(400, 60))[:, 1]
    _, offset = run(spoilt(signal, "missing", span=slice(FROM, None)), 500, unit="mV").of_type(*ALTERNANS)
    assert (offset["outcome"], "missing" in offset["reason"]) == ("unknown", True)


def test_no_recovery_is_announced_when_alternans_turns_into_fibrillation():
    t = np.arange(100 * 500) / 500
    phase = 2 * np.pi * (5 * t + 0.6 * np.sin(1.9 * t) + 0.4 * np.sin(0.77 * t))
    waves = np.outer((0.5 + 0.2 * np.sin(2.3 * t)) * np.sin(phase), [1, -0.6, 0.8])
    outcome = run(np.concatenate([ecg(steady_times(150), alternating(150, 60)), waves]), 500, unit="mV")
    assert {alert["type"] for alert in outcome.alerts} == {"alternans_onset", "rhythm_change"}
    (offset,) = outcome.of_type("alternans_offset")
    assert offset["outcome"] == "unknown"
    assert [outcome.headline[key] for key in ("period", "k_score")] == [None, None]


def test_an_episode_does_not_outlive_a_restart():
    first, second = ecg(steady_times(40), alternating(40, 50)), ecg(steady_times(20))
    outcome = run_packets([*cut(first, 500, unit="mV"), *cut(second, 500, unit="mV")])
    assert [event.get("outcome") for event in outcome.of_type(*ALTERNANS)] == [None, "unknown"]


def test_period_2_in_an_episode_of_alternans_is_no_second_alert():
    outcome = run(action_potentials([0.5] * 80 + [0.5, 0.4] * 50 + [0.5] * 220), 1000, signal="ap")
    assert [event["period"] for event in outcome.of_type("period_change")] == [2, 1]
    assert [alert["type"] for alert in outcome.alerts] == list(ALTERNANS)


def case(data, name):
    with np.load(data / "ecg" / "cases" / f"{name}.npz") as stored:
        return run(stored["data"], float(stored["fs"]), unit="uV", live=False)


def excerpt(data, name, start_s, stop_s):
    record = wfdb.rdrecord(str(data / "ecg" / name))
    return run(record.p_signal[int(start_s * record.fs) : int(stop_s * record.fs)], record.fs, unit="mV")


@pytest.mark.parametrize("name", ["muscle", "few_noisy_beats", "fusion_bigeminy", "wander"])
def test_real_lookalikes_raise_no_alert(data, name):
    assert case(data, name).alerts == []


@pytest.mark.parametrize(
    "place",
    [("afpdb/n01", 1100, 1300), ("afpdb/n02", 150, 800), ("afpdb/p05", 500, 800), ("afpdb/n41", 200, 500)],
)
def test_real_artefacts_and_breathing_raise_no_alert(data, place):
    assert excerpt(data, *place).alerts == []


def test_the_first_beats_of_a_real_ecg_are_normal(data):
    assert case(data, "few_noisy_beats").column("beats", "normal")[:20].all()


def test_real_wide_beats_on_time_are_ectopic(data):
    outcome = excerpt(data, "vfdb/611", 850, 1000)
    assert 0.2 < 1 - outcome.column("beats", "normal")[-100:].mean() < 0.55
    assert outcome.of_type("alternans_onset", "period_change") == []


def test_real_atrial_fibrillation_is_one_alert(data):
    (alert,) = case(data, "atrial_fibrillation").alerts
    assert (alert["type"], alert["period"]) == ("period_change", 0)


@pytest.mark.parametrize("place", [("afpdb/n05", 300, 1100), ("afpdb/n06", 1300, 1800)])
def test_real_faint_alternans_is_one_episode(data, place):
    assert [alert["type"] for alert in excerpt(data, *place).alerts] == list(ALTERNANS)


def test_faint_blips_in_a_dead_lead_do_not_outvote_the_beats_of_a_live_one():
    times_s = steady_times(120, 0.9)
    signal = ecg(times_s, noise_uv=15)[:, 1:]
    since_s = np.arange(len(signal))[:, None] / 500 - times_s[40:] - 0.13
    signal[:, 1] = 0.05 * np.exp(-0.5 * (since_s / 0.025) ** 2) @ (-1.0) ** np.arange(80)
    outcome = run(signal, 500, unit="mV")
    assert outcome.column("beats", "time_s") == pytest.approx(times_s, abs=0.02)
    assert outcome.column("beats", "normal").all()
