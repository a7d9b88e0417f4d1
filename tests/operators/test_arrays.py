import tracemalloc
from functools import cache

import numpy as np
import pytest
from scipy import signal

from cardiostream.operators.arrays.channel_phase import ChannelPhase, channel_phase_operators
from cardiostream.operators.arrays.deflections import Deflections, new_tally
from cardiostream.operators.arrays.wavelets import Wavelet
from cardiostream.operators.settings import AnalysisSettings
from cardiostream.simulators.scenarios.array import ArrayScenario
from cardiostream.stream.chain import Chain
from support.chains import cut, new_session, run, run_packets

METHODS = ("envelope", "recomposition")
POINTS = np.indices((6, 6))[::-1].reshape(2, -1).T * 3.0 + (100, -20)
CORE = (106.7, -11.6)
ARRAY = {"positions_mm": tuple(map(tuple, POINTS.tolist())), "unit": "mV"}


def turns(seconds, hz, rate_hz=1000, rotor=True):
    """Each electrode activates at whole turns. The rotor turns clockwise as displayed."""
    place = (POINTS - CORE) @ (1, 1j)
    behind = np.angle(place) / (2 * np.pi) + np.abs(place) / 60 if rotor else np.real(place) / 50
    return hz * np.arange(round(seconds * rate_hz))[:, None] / rate_hz - behind


def electrograms(seconds, hz=6.0, rate_hz=1000, rotor=True):
    since = ((turns(seconds, hz, rate_hz, rotor) + 0.5) % 1 - 0.5) / hz / 0.006
    return -since * np.exp(-since * since / 2) + np.random.default_rng(0).normal(0, 0.01, since.shape)


def cores(outcome, from_s=0.0):
    late = outcome.column("singularities", "time_s") >= from_s
    return np.column_stack([outcome.column("singularities", name)[late] for name in ("x_mm", "y_mm")])


class Phases:
    consumes = (ChannelPhase,)

    def __init__(self):
        self.vectors = []

    def process(self, message):
        self.vectors.append(message.vectors[:, 0] + 1j * message.vectors[:, 1])
        return ()

    def finish(self):
        return ()


@cache
def simulated(paced):
    scenario = ArrayScenario(11, 3.0, paced=paced)
    return [packet for packet in scenario.packets(0.5) if packet.feed == "array"], scenario.truth()


def test_activity_is_the_squared_derivative_of_the_band():
    samples, settings = electrograms(1), AnalysisSettings(signal={"mains_hz": "off"})
    band = np.vstack(
        [signal.butter(2, 2, "high", fs=1000, output="sos"), signal.butter(4, 40, fs=1000, output="sos")]
    )
    expected = np.diff(signal.sosfilt(band, samples - samples[0], axis=0), axis=0, prepend=0) ** 2
    found = Deflections(1000, 36, "egm", settings).activity(samples, new_tally(36))
    assert found == pytest.approx(expected, abs=1e-3 * expected.max())


@pytest.mark.parametrize("method", METHODS)
def test_a_wavelet_is_a_convolution_whose_length_follows_the_cycle(method):
    activity, wavelet = np.random.default_rng(1).random((900, 1), np.float32), Wavelet(method, 400, 1)
    for start, cycle in ((0, 200), (300, 120), (600, 400)):
        wavelet.tune(cycle)
        wavelet.refresh()
        box = np.ones(cycle // 4) / (cycle // 4)
        sine = np.sin(2 * np.pi * np.arange(cycle) / cycle) / (cycle / 2)
        shape = np.append(0, np.convolve(box, box)) if method == "envelope" else sine
        expected = np.convolve(activity[:, 0], shape)[start : start + 300]
        assert wavelet.smooth(activity[start : start + 300])[:, 0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hz", [1.0, 6.0, 12.0])
def test_phase_follows_each_activation_from_the_first_sample_on(method, hz):
    seconds, phases = max(3, 10 / hz), Phases()
    (packet,) = cut(electrograms(seconds, hz, rotor=False), 1000, (10**6,))
    settings = AnalysisSettings(electrodes={"method": method})
    Chain([*channel_phase_operators(packet.info, settings), phases]).process(packet)
    found = np.concatenate(phases.vectors)
    errors = np.angle(found * np.exp(-2j * np.pi * (turns(seconds, hz, rotor=False) - 0.25)))
    assert np.abs(errors[round(3000 / hz) :]).mean() < 0.35


@pytest.mark.parametrize("method", METHODS)
def test_a_simulated_rotor_is_found_and_its_dead_electrodes_too(method):
    packets, truth = simulated(paced=False)
    outcome = run_packets(packets, {"electrodes": {"method": method}})
    tips = truth["tips_mm"][truth["tips_mm"][:, 0] >= 1000]
    assert np.mean(np.hypot(*(cores(outcome, 1.0) - tips[:, 1:3]).T) < 3) > 0.9
    assert [event["charge"] for event in outcome.of_type("rotor_onset")] == [tips[0, 3]]
    dead = np.array(packets[0].info.channels)[truth["faults"] != ""]
    assert sorted(outcome.headline["bad_electrodes"]) == sorted(dead)
    assert (outcome.headline["spacing_mm"], outcome.headline["expected_f1"]) == (3.46, 0.64)


@pytest.mark.parametrize("method", METHODS)
def test_paced_waves_have_no_rotor(method):
    outcome = run_packets(simulated(paced=True)[0], {"electrodes": {"method": method}})
    assert not outcome.of_type("rotor_onset")
    assert np.nanmedian(outcome.maps["cycle_ms"]) == pytest.approx(260, abs=3)
    assert np.median(outcome.column("beats", "cycle_ms")[1:]) == pytest.approx(260, abs=3)


@pytest.mark.parametrize(
    ("kind", "rate_hz", "scale", "interpolation"),
    [
        (None, 1000, 1e-4, "linear"),
        ("egm", 30_000, 1e4, "cubic"),
        ("egm", 250, 1, "linear"),
        ("ap", 200, -1, "spline"),
    ],
)
def test_a_rotor_is_placed_whatever_the_signal_rate_and_unit(kind, rate_hz, scale, interpolation):
    data = np.exp(-3 * (turns(2, 6, rate_hz) % 1)) if kind == "ap" else electrograms(2, 6, rate_hz)
    settings = {"electrodes": {"interpolation": interpolation}}
    outcome = run(scale * (data + 50), rate_hz, (7001,), settings, signal=kind, **ARRAY)
    assert np.abs(cores(outcome, 0.5) - CORE).max() < 1.5
    assert outcome.column("singularities", "time_s").min() < 0.4
    assert [event["charge"] for event in outcome.of_type("rotor_onset")] == [1]
    assert outcome.maps["dominant_hz"] == pytest.approx(6, abs=0.1)
    assert np.nanmedian(outcome.maps["cycle_ms"]) == pytest.approx(1000 / 6, abs=2)
    assert outcome.maps["ps_density"].sum() == len(cores(outcome))


def test_electrodes_that_fail_are_left_out_until_they_recover():
    data, during = electrograms(11, rotor=False), slice(2200, 7200)
    data[during, 7], data[during, 9] = 0.3, np.nan
    data[during, 20] = np.clip(300 * np.sin(np.arange(5000) / 90), -10, 10)
    data[during, 22] = np.random.default_rng(2).normal(0, 1, 5000)
    data[during, 28] += np.sin(np.arange(5000) * 2 * np.pi * 60.1 / 1000)
    data[during, 25] = np.sin(np.arange(5000) * 2 * np.pi * 49.9 / 1000)
    outcome = run(data, 1000, settings={"electrodes": {"exclude": ["0"]}}, **ARRAY)
    changes = outcome.of_type("electrodes_changed")
    left, back = (
        {name: event["time_s"] for event in changes for name in event[key] or ()}
        for key in ("left_out", "restored")
    )
    assert left.keys() - {"0"} == back.keys() == {"7", "9", "20", "22", "25"}
    assert all(
        left[name] < (5.6 if name in ("22", "25") else 3.1) and 7.2 < back[name] < 10.6 for name in back
    )
    reasons = " ".join(event["reason"] for event in changes)
    assert all(
        part in reasons
        for part in ("0 (excluded)", "7 (flat)", "9 (missing)", "20 (saturated)", "22 (noise)")
    )
    assert not outcome.of_type("rotor_onset")
    assert not outcome.maps["mask"][0, 0]
    rows = outcome.column("dominant", "good", "7") == 0
    assert rows.any()
    assert np.array_equal(rows, np.isnan(outcome.column("dominant", "dominant_hz", "7")))


def test_a_rotor_that_starts_and_stops_is_followed():
    quiet = np.random.default_rng(3).normal(0, 0.01, (6000, 36))
    outcome = run(np.vstack([electrograms(4, 2, rotor=False), electrograms(5, 7), quiet]), 1000, **ARRAY)
    onset, offset = outcome.of_type("rotor_onset", "rotor_offset")
    assert 4 < onset["time_s"] < 7
    assert 9 < offset["time_s"] < 10
    times_s = outcome.column("beats", "time_s")
    assert np.diff(times_s[times_s < 3.9]) == pytest.approx(0.5, abs=0.03)
    assert (outcome.headline["good_electrodes"], outcome.headline["dominant_hz"]) == (0, None)


def test_a_rotor_has_beats_although_its_electrodes_never_fire_together():
    outcome = run(electrograms(12), 1000, **ARRAY)
    assert np.diff(outcome.column("beats", "time_s")) == pytest.approx(1 / 6, abs=0.01)
    assert outcome.headline["beats"] > 65
    assert outcome.headline["period"] is None  # Re-entry must not pass for a healthy period 1.
    assert not outcome.of_type("signal_lost")


@pytest.mark.parametrize("rate_hz", [1000, 3000])
def test_results_depend_neither_on_packets_nor_on_the_future(rate_hz):
    data, lost = electrograms(4, rate_hz=rate_hz), slice(2 * rate_hz + 1, round(2.2 * rate_hz))
    data[round(1.5 * rate_hz) :, 3] = np.nan

    def through(sizes, end=None):
        before = cut(data[: lost.start], rate_hz, sizes, 5, **ARRAY)
        return run_packets([*before, *cut(data[lost.stop : end], rate_hz, sizes, 5 + lost.stop, **ARRAY)])

    whole, early = through((10**6,)), through((500,), 3 * rate_hz)
    whole.assert_same(through((1, 37, 2, 160)))
    assert np.array_equal(cores(early), cores(whole)[: len(cores(early))])
    assert len(whole.of_type("rotor_onset", "rotor_offset")) == 1
    assert np.abs(cores(whole, 2.2) - CORE).max() < 1.5


def test_memory_is_bounded():
    session, sizes = new_session(), []
    packets = list(cut(np.tile(electrograms(1), (36, 1)), 1000, (1000,), **ARRAY))
    tracemalloc.start()
    for packet in packets:
        session.accept(packet)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[-4:]) - max(sizes[-10:-6]) < 100_000  # The 128 beats are in after 24 s.


def test_live_topics_describe_the_array_without_its_other_channels():
    data = np.column_stack([np.zeros(3000), electrograms(3)])
    data[:, 2] = 0
    outcome = run(data, 1000, positions_mm=(None, *ARRAY["positions_mm"]))
    layout, image = outcome.updates["layout"][-1], outcome.updates["image"][-1]
    assert len(outcome.updates["layout"]) in (2, 3)
    assert layout["channels"] == [str(n) for n in range(1, 37)]
    assert layout["good"] == [n != 1 for n in range(36)]
    assert np.column_stack([layout["x_px"], layout["y_px"]]) * layout["pixel_mm"] + layout[
        "origin_mm"
    ] == pytest.approx(POINTS)
    assert "0.68" in layout["note"]
    assert list(image["phase"].shape) == layout["shape"]
    assert min(np.ptp(image["phase"]), np.ptp(image["fluorescence"])) > 150
    (core,) = outcome.updates["rotors"][-1]["singularities"]
    assert (core["x_mm"], core["y_mm"]) == pytest.approx(CORE, abs=1.5)


@pytest.mark.parametrize(("channels", "reason"), [(slice(6), "along one line"), ([0, 1, 6], "this has 3")])
def test_electrodes_that_make_no_array_keep_their_own_analysis(channels, reason):
    outcome = run(
        electrograms(3, rotor=False)[:, channels], 1000, positions_mm=tuple(map(tuple, POINTS[channels]))
    )
    (notice,) = outcome.of_type("layout_notice")
    assert reason in notice["reason"]
    assert not outcome.maps
    assert list(outcome.headline["channel_dominant_hz"].values()) == pytest.approx(
        [6] * len(POINTS[channels]), abs=0.05
    )
    assert len(outcome.column("beats", "beat")) > 10


def test_a_misspelt_exclusion_and_a_stray_position_are_reported():
    positions = ((900.0, 0.0), *ARRAY["positions_mm"][1:])
    outcome = run(
        electrograms(0.1), 1000, settings={"electrodes": {"exclude": ["Z9"]}}, positions_mm=positions
    )
    (notice,) = outcome.of_type("layout_notice")
    assert "Z9" in notice["reason"]
    assert "too coarse" in notice["reason"]


def test_only_electrograms_get_a_table_of_frequencies():
    data = np.column_stack([electrograms(5, 4.2)[:, 0], electrograms(5, 7.3)[:, 0]])
    assert "dominant" not in run(data, 1000).tables
    outcome = run(data, 1000, signal="egm")
    assert outcome.column("dominant", "dominant_hz", "1") == pytest.approx(7.3, abs=0.1)
    assert outcome.headline["channel_dominant_hz"] == pytest.approx({"0": 4.2, "1": 7.3}, abs=0.05)
