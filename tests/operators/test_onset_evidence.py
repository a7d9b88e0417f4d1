"""What is kept of each alternans onset, against signals whose alternans is known."""

import numpy as np
import pytest

from cardiostream.operators.alternans.alerts import Onset
from cardiostream.operators.alternans.onset_evidence import OnsetEvidence
from cardiostream.operators.signals.traces import TraceFormat, Traces
from cardiostream.stream.results import Attachment, Event
from support.chains import beat_packets, cut, new_session, run, run_packets
from support.hearts import action_potentials, alternating, ecg, ecg_beat, steady_times
from support.movies import film, plane_waves

GAINS = {"0": 1.0, "1": -0.6, "2": 0.8}


def only_evidence(outcome):
    (onset,) = outcome.of_type("alternans_onset")
    assert list(outcome.evidence) == [onset["episode"]]
    kept = outcome.evidence[onset["episode"]]
    assert kept["time_s"] == onset["time_s"]
    return onset, kept


def swing(kept):
    """Even minus odd, from the series."""
    return np.mean(kept["series"][kept["role"] == 0]) - np.mean(kept["series"][kept["role"] == 1])


@pytest.mark.parametrize("signal", ["ecg", "egm"])
def test_the_evidence_shows_the_alternans_that_was_put_in(signal):
    data = ecg(steady_times(60), alternating(60, 40))
    onset, kept = only_evidence(run(data, 500, unit="mV", signal=signal))
    assert (kept["channel"], kept["unit"]) == (onset["channel"], "uV")
    assert (len(kept["beat"]), kept["beat"][-1]) == (onset["beats_used"], onset["beat"])
    peak = np.argmax(np.abs(kept["difference"]) * (kept["beat_ms"] > 100))
    assert kept["beat_ms"][peak] == pytest.approx(240, abs=30)
    assert kept["series_ms"][0] < 240 < kept["series_ms"][1]
    assert abs(swing(kept)) == pytest.approx(72 * abs(GAINS[kept["channel"]]), rel=0.2)
    np.testing.assert_array_equal(kept["even"], np.median(kept["beats"][kept["role"] == 0], axis=0))

    recorded = 1000 * data[np.rint(kept["strip_s"] * 500).astype(int), int(kept["channel"])]
    assert np.std(kept["strip"] - recorded) < 6  # A sample's shift would give over 14.
    assert (
        kept["strip_s"][0] < kept["beat_s"][-8] < kept["beat_s"][-1] < kept["strip_s"][-1] <= kept["time_s"]
    )


def test_an_ectopic_beat_is_marked_left_out_and_keeps_the_parity():
    times_s = steady_times(150)
    times_s[120] -= 0.2
    data = ecg(times_s, alternating(150, 30), {120})
    _, kept = only_evidence(run(data, 500, unit="mV", settings={"alternans": {"early": False}}))
    ectopic = np.argmin(np.abs(kept["beat_s"] - times_s[120]))
    assert kept["role"][ectopic] == -1 and np.isnan(kept["beats"][ectopic]).all()
    used = kept["role"] >= 0
    assert used.sum() > 120 and len(set((kept["beat"] + kept["role"])[used] % 2)) == 1


def test_slow_cells_at_a_high_rate_give_evidence_of_bounded_size():
    trace = action_potentials([0.5, 0.4] * 15, cycle_s=2.0, rate_hz=2000)
    _, kept = only_evidence(run(trace, 2000, signal="ap"))
    assert len(kept["strip"]) <= 8000 and kept["beats"].shape[1] <= 256
    assert 12 < np.ptp(kept["strip_s"]) <= 16
    assert np.abs(kept["difference"]).max() == pytest.approx(np.tanh(0.5), rel=0.1)


def test_an_onset_from_the_maps_keeps_them_and_the_patch_that_shows_it_best():
    voltage = plane_waves(4.0, 0.15, (20, 24), 500)
    voltage[:, 10:, 15:] = plane_waves(4.0, 0.15, (20, 24), 500, alternans=0.1)[:, 10:, 15:]
    movie = film(voltage)
    outcome = run(movie, 500, (len(movie),))
    onset, kept = only_evidence(outcome)
    assert onset["beat"] is None and kept["channel"] == "bottom_right"
    assert abs(kept["apd_alternans_ms"][15, 20]) == pytest.approx(30, abs=6)
    assert abs(kept["apd_alternans_ms"][4, 4]) < 4
    assert len(kept["beat"]) >= onset["beats_used"] - 1 and (kept["role"] == kept["beat"] % 2).all()
    assert swing(kept) * kept["apd_alternans_ms"][15, 20] > 0
    np.testing.assert_equal(run(movie, 500, (1, 37, 8)).evidence, outcome.evidence)


def test_an_onset_before_any_wave_still_keeps_its_strip():
    operator = OnsetEvidence(TraceFormat(100.0, ("centre",), "ap", "a.u.", 1.0, 1, ()), cut_by_sender=False)
    assert list(operator.process(Onset(1, 0.5, None, 8, None))) == []
    (kept,) = operator.process(Traces(0.0, 0, np.arange(100, dtype=np.float32)[:, None]))
    np.testing.assert_array_equal(kept.arrays["strip"], np.arange(49))
    assert len(kept.arrays["beat"]) == 0 and np.isnan(kept.arrays["difference"]).all()


def test_beat_packets_are_laid_in_a_row():
    time_s = np.arange(-100, 200) / 500
    beats = np.array([ecg_beat(time_s, size) for size in alternating(40, 50)])[:, :, None]
    beats += np.random.default_rng(0).normal(0, 0.005, beats.shape)
    _, kept = only_evidence(run_packets(beat_packets(beats, 0.6, fiducial=100, unit="mV")))
    assert swing(kept) == pytest.approx(90, rel=0.2)
    r_waves = kept["strip"][np.isin(kept["strip_s"], kept["beat_s"])]
    assert len(r_waves) == np.isnan(kept["strip"]).sum() >= 8
    np.testing.assert_allclose(r_waves, 1000, rtol=0.1)


def test_a_series_is_its_own_evidence():
    series = 200 + alternating(40, 5) + np.random.default_rng(0).normal(0, 0.5, 40)
    _, kept = only_evidence(run_packets(beat_packets(series, unit="ms")))
    np.testing.assert_allclose(kept["series"], series[kept["beat"]], rtol=1e-6)
    assert len(kept["strip"]) == 0 and kept["difference"] == pytest.approx([10], abs=1)


def test_the_evidence_comes_with_its_event_and_is_numbered_on_after_a_restart():
    session, kinds = new_session(), []
    for packet in [*cut(ecg(steady_times(40), alternating(40, 50)), 500, (50,), unit="mV")] * 2:
        results = session.accept(packet)
        onsets = [
            e.details["episode"] for e in results if isinstance(e, Event) and e.type == "alternans_onset"
        ]
        assert [each.number for each in results if isinstance(each, Attachment)] == onsets
        kinds += onsets
    assert kinds == [1, 2]
