import numpy as np
import pytest

from support.chains import beat_packets, cut, run, run_packets
from support.hearts import action_potentials, alternating, ecg, ecg_beat, steady_times
from support.movies import film, plane_waves, spiral

ALERTS = ("alternans_onset", "alternans_offset")


def test_an_episode_in_three_leads_has_one_onset_and_one_offset():
    outcome = run(ecg(steady_times(460), alternating(460, 30, 150, 300)), 500, unit="mV")
    onset, offset = outcome.of_type(*ALERTS)
    assert (onset["method"], onset["unit"], offset["type"]) == ("early", "uV", "alternans_offset")
    assert 155 < onset["beat"] < 170
    assert 300 < offset["beat"] < 450
    assert outcome.headline["alternans_state"] == "absent"
    assert 15 < outcome.column("twa", "alternans", "0")[299 - 127] < 30


def test_the_early_method_works_at_the_start_of_a_feed():
    (onset,) = run(ecg(steady_times(40), alternating(40, 50)), 500, unit="mV").of_type(*ALERTS)
    assert onset["beat"] < 25
    assert onset["k_score"] is None


def test_the_spectral_rule_and_the_clinical_preset_wait_for_their_evidence():
    signal = ecg(steady_times(240), alternating(240, 30))
    (spectral,) = run(signal, 500, unit="mV", settings={"alternans": {"early": False}}).of_type(*ALERTS)
    (clinical,) = run(signal, 500, unit="mV", settings={"alternans": {"preset": "clinical"}}).of_type(*ALERTS)
    assert (spectral["method"], spectral["beat"], clinical["method"]) == ("spectral", 127, "spectral")
    assert clinical["time_s"] - spectral["time_s"] == pytest.approx(60, abs=0.7)


def test_k_is_the_same_negated_or_in_any_unit_and_only_volts_are_called_microvolts():
    signal = ecg(steady_times(140), alternating(140, 20))
    reference = run(signal, 500, unit="mV")
    for scale, unit, label in [(-1, "mV", "uV"), (1e-3, "V", "uV"), (1e3, "µV", "uV"), (200, None, "a.u.")]:
        outcome = run(signal * scale, 500, unit=unit)
        np.testing.assert_allclose(
            outcome.column("twa", "k_score"), reference.column("twa", "k_score"), rtol=1e-3
        )
        assert set(outcome.tables["twa"]["unit"]) == {label}
        assert len(outcome.of_type(*ALERTS)) == 1


@pytest.mark.parametrize("upset", ["ectopic", "missed", "extra", "gap"])
def test_parity_survives(upset):
    times_s, changes = steady_times(150), alternating(150, 30)
    expected = run(ecg(times_s, changes), 500).column("twa", "alternans", "0")[-1]
    ectopic = {80} if upset in ("ectopic", "extra") else ()
    if upset == "ectopic":
        times_s[80] -= 0.2
    elif upset == "missed":
        times_s, changes = np.delete(times_s, 80), np.delete(changes, 80)
    elif upset == "extra":
        times_s, changes = np.insert(times_s, 80, times_s[80] - 0.3), np.insert(changes, 80, 0)
    signal = ecg(times_s, changes, ectopic)
    resume = 24_330 if upset == "gap" else 24_000
    outcome = run_packets([*cut(signal[:24_000], 500), *cut(signal[resume:], 500, index=resume)])
    assert outcome.column("twa", "alternans", "0")[-1] == pytest.approx(expected, rel=0.05)
    assert 0 < outcome.column("twa", "bad_fraction")[-1] < 0.04
    assert outcome.of_type("phase_reset") == []


def test_the_papers_resets_at_beats_70_and_130_are_located():
    changes = alternating(200, 40)
    changes[70:130] *= -1
    outcome = run(ecg(steady_times(200), changes), 500, unit="mV")
    assert [event["beat"] for event in outcome.of_type("phase_reset")] == pytest.approx([70, 130], abs=2)
    assert len(outcome.of_type(*ALERTS)) == 1


def _bigeminy():
    times_s = steady_times(200, 0.8)
    times_s[21::2] -= 0.25
    return ecg(times_s, ectopic=range(21, 200, 2))


def _fibrillation():
    return ecg(np.cumsum(np.random.default_rng(5).uniform(0.45, 1.1, 200)))


def _alternating_cycle():
    return ecg(steady_times(200) + alternating(200, 0.012), alternating(200, 30))


def _breathing():
    breath = np.sin(np.pi * np.arange(200) / 2)
    return ecg(steady_times(200), 60 * np.exp(breath))


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (_bigeminy, "bad beats"),
        (_fibrillation, "irregular"),
        (_alternating_cycle, "cycle"),
        (_breathing, "breathing"),
    ],
)
def test_what_only_looks_like_alternans_is_indeterminate_with_its_reason(make, reason):
    outcome = run(make(), 500, unit="mV")
    assert outcome.of_type(*ALERTS) == []
    assert outcome.headline["alternans_state"] == "indeterminate"
    assert reason in outcome.headline["alternans_reason"]


def test_a_rotor_makes_alternans_indeterminate():
    assert run(film(spiral()), 1000).headline["alternans_reason"] == "re-entry"


def test_hum_locked_to_the_pacing_is_not_alternans():
    trace = action_potentials([0.5] * 200, cycle_s=0.125)
    trace += 0.1 * np.sin(2 * np.pi * 60 * np.arange(len(trace)) / 1000)
    cleaned = run(trace, 1000, signal="ap")
    untouched = run(trace, 1000, signal="ap", settings={"signal": {"mains_hz": "off"}})
    assert (cleaned.events, cleaned.headline["period"]) == ([], 1)
    assert cleaned.headline["k_score"] < 6 < 100 < untouched.headline["k_score"]


def test_frames_give_k_scores_and_an_alert():
    outcome = run(film(plane_waves(14, 0.1, (16, 16), 500, alternans=0.05)), 500)
    assert len(outcome.of_type(*ALERTS)) == 1
    assert outcome.column("twa", "k_score", "centre").min() > 10
    assert outcome.headline["period"] == 2


def test_beat_packets_give_what_samples_give():
    changes, t = alternating(140, 30), np.arange(-100, 250) / 500
    noise = np.random.default_rng(7).normal(0, 0.01, (140, len(t)))
    beats = np.array([ecg_beat(t, change, n == 60) for n, change in enumerate(changes)]) + noise
    packets = beat_packets(beats[:, :, None], 0.6, fiducial=100, unit="mV")
    outcome = run_packets(packets[:90] + packets[91:])
    expected = run(ecg(steady_times(140), changes), 500, unit="mV").column("twa", "alternans", "0")[-1]
    assert outcome.column("twa", "alternans")[-1] == pytest.approx(expected, rel=0.1)
    assert outcome.column("twa", "bad_fraction")[-1] == 2 / 128
    assert len(outcome.of_type(*ALERTS)) == 1


def test_the_trigger_predicts_each_beat_before_its_t_wave():
    changes = alternating(60, 50)
    triggers = run(
        ecg(steady_times(60), changes), 500, settings={"alternans": {"trigger_channel": "0"}}
    ).updates["trigger"]
    assert [trigger["beat"] for trigger in triggers] == list(range(60))
    assert triggers[0]["phase"] is None
    for trigger in triggers[12:]:
        assert trigger["phase"] == np.sign(changes[trigger["beat"]]) == -trigger["polarity"]
        assert trigger["detected_s"] - trigger["time_s"] < 0.15


def test_motion_at_half_the_heart_rate_is_not_alternans_even_as_it_crosses_the_t_wave():
    signal = ecg(steady_times(600, 0.5))
    since_pulse_s = (np.arange(len(signal)) / 500 - 0.3) % 1.004
    signal += (0.15 * np.exp(-0.5 * ((since_pulse_s - 0.15) / 0.06) ** 2))[:, None]
    outcome = run(signal, 500, unit="mV")
    assert outcome.column("twa", "k_score").max() > 30
    assert outcome.events == []


def test_steady_alternation_of_the_baseline_is_interference_if_the_t_wave_cannot_reach_there():
    signal = ecg(steady_times(300, 0.8))
    signal += 0.05 * np.cos(np.pi * (np.arange(len(signal)) / 500 - 0.5) / 0.8)[:, None]
    outcome = run(signal, 500, unit="mV")
    assert outcome.events == []
    assert "interference" in outcome.headline["alternans_reason"]


def test_alternans_that_reaches_the_next_baseline_is_not_taken_for_interference():
    outcome = run(ecg(steady_times(320, 0.36), alternating(320, 150, 20)), 500, unit="mV")
    assert [event["type"] for event in outcome.of_type(*ALERTS)] == ["alternans_onset"]
    assert outcome.headline["alternans_state"] == "present"
