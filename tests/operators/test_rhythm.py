"""The rhythm of signals whose truth is a formula."""

import numpy as np
import pytest
from scipy import signal as filters

from cardiostream.operators.beats.beat import Beat
from cardiostream.operators.chains import StandardChains
from cardiostream.operators.condition.messages import RhythmState
from cardiostream.operators.kernels import compile_kernels
from cardiostream.operators.settings import AnalysisSettings
from cardiostream.stream.packets import CutBeat, FeedInfo
from cardiostream.stream.session import FeedSession
from support.chains import cut, run, run_packets
from support.hearts import ecg

RATE_HZ = 250
LEADS = np.array([1.0, -0.6, 0.8])


def beating(*intervals_s, ectopic=()):
    return ecg(0.5 + np.cumsum([0, *np.concatenate(intervals_s)]), ectopic=ectopic, rate_hz=RATE_HZ)


def sinus(seconds):
    return beating([0.8] * round(seconds / 0.8))[: seconds * RATE_HZ]


def noise(seconds, size_mv, band_hz=None, seed=0):
    values = np.random.default_rng(seed).normal(size=(seconds * RATE_HZ, 3))
    if band_hz:
        values = filters.sosfilt(filters.butter(2, band_hz, "bandpass", fs=RATE_HZ, output="sos"), values, 0)
    return size_mv * values / values.std()


def fibrillation(seconds):
    return noise(seconds, 0.3, (4.5, 7))


def flutter(seconds, hz=3.5):
    turn = 2 * np.pi * hz * np.arange(seconds * RATE_HZ) / RATE_HZ
    return (np.sin(turn) + 0.3 * np.sin(2 * turn))[:, None] * LEADS + noise(seconds, 0.01)


def rest(seconds):
    return noise(seconds, 0.01)


def uneven_breathing(beats):
    """A breath for every 4 to 9 beats, of changing depth."""
    band = filters.butter(2, (0.11, 0.25), "bandpass", fs=1, output="sos")
    swing = filters.sosfilt(band, np.random.default_rng(0).normal(size=beats))
    return 0.13 * swing / swing.std()


def analyse(*parts, faster=1, sizes=(1000,), unit="mV", **described):
    return run(np.vstack(parts), faster * RATE_HZ, sizes, live=False, unit=unit, **described)


def changes(outcome):
    """Each alert has an exclamation mark."""
    return [event["rhythm"] + "!" * event["alert"] for event in outcome.of_type("rhythm_change")]


def cell(intervals_s):
    times_s = np.arange(round(sum(intervals_s) * RATE_HZ)) / RATE_HZ
    starts_s = np.cumsum([0, *intervals_s])
    beat = np.searchsorted(starts_s, times_s, "right") - 1
    since_s, duration_s = times_s - starts_s[beat], 0.6 * np.minimum(np.array(intervals_s)[beat], 0.4)
    trace = np.minimum(since_s / 0.008, 1) / (1 + np.exp(np.minimum(50, 12 * (since_s / duration_s - 1))))
    return (trace + np.random.default_rng(0).normal(0, 0.01, len(trace)))[:, None]


def test_a_regular_start_is_a_row_and_no_event():
    outcome = analyse(sinus(20))
    assert outcome.events == []
    assert (outcome.headline["rhythm"], outcome.tables["rhythm"]["rhythm"]) == ("regular", ["regular"])
    assert outcome.column("rhythm", "rate_bpm") == pytest.approx([75], abs=1)


@pytest.mark.parametrize("faster", [1, 3, 8], ids=["human", "rabbit", "mouse"])
@pytest.mark.parametrize(
    ("episode", "name"), [(fibrillation, "fibrillation"), (flutter, "tachycardia"), (rest, "asystole")]
)
def test_an_episode_is_one_alert_and_its_end_another(episode, name, faster):
    length = 20 * min(faster, 4)
    outcome = analyse(sinus(length), episode(length), sinus(length), faster=faster)
    assert changes(outcome) == [f"{name}!", "regular!"]
    onset, recovery = outcome.of_type("rhythm_change")
    assert 0 < onset["time_s"] - length / faster < 9
    assert 0 < recovery["time_s"] - 2 * length / faster < 12
    assert (onset["previous"], recovery["previous"]) == ("regular", name)
    assert onset["rate_bpm"] == {"tachycardia": pytest.approx(210 * faster, rel=0.05), "asystole": None}.get(
        name, pytest.approx(340 * faster, rel=0.25)
    )
    assert len(outcome.of_type("signal_lost", "signal_restored")) == 2 * (name == "asystole")


@pytest.mark.parametrize(("episode", "name"), [(fibrillation, "fibrillation"), (flutter, "tachycardia")])
def test_a_feed_may_start_in_an_episode(episode, name):
    outcome = analyse(episode(30))
    assert changes(outcome) == [f"{name}!"]
    assert [(event["type"], event["previous"]) for event in outcome.events] == [("rhythm_change", None)]


def test_only_escalation_is_news():
    outcome = analyse(sinus(20), flutter(20), fibrillation(20), flutter(30), fibrillation(20), rest(20))
    assert changes(outcome) == ["tachycardia!", "fibrillation!", "tachycardia", "fibrillation", "asystole!"]


def test_a_storm_of_short_runs_stops_flapping():
    outcome = analyse(sinus(20), *[flutter(10), sinus(16)] * 8, sinus(40))
    assert changes(outcome) == ["tachycardia!", "regular!"] * 2


def test_beats_in_fibrillation_are_not_normal_and_have_no_cycle():
    outcome = analyse(sinus(20), fibrillation(40))
    late = outcome.column("beats", "time_s") > 26
    assert late.any()
    assert not outcome.column("beats", "normal")[late].any()
    assert np.isnan(outcome.column("beats", "cycle_ms")[late]).all()
    assert outcome.headline["cycle_ms"] is None


def test_fibrillation_does_not_restore_a_lost_signal_and_a_flat_line_after_it_is_lost():
    types = [event["type"] for event in analyse(sinus(20), rest(15), fibrillation(30)).events]
    assert (types.count("signal_lost"), types.count("signal_restored")) == (1, 0)
    (lost,) = analyse(sinus(20), fibrillation(20), 0 * rest(15)).of_type("signal_lost")
    assert 40 < lost["time_s"] < 50


@pytest.mark.parametrize(
    "values",
    [noise(30, 0.3), noise(30, 0.03, (1, 30)) + noise(30, 0.03, (9, 11), 1), 0 * rest(30), np.nan * rest(30)],
    ids=["noise", "eeg", "flat", "missing"],
)
def test_a_signal_with_no_heart_is_unreadable(values):
    outcome = analyse(values)
    assert changes(outcome) == ["unreadable!"]
    assert not outcome.column("beats", "normal")[outcome.column("beats", "time_s") > 4].any()


@pytest.mark.parametrize("values", [noise(30, 0.5), 0 * rest(30), 0 * rest(30) + 5, np.nan * rest(30)])
def test_a_feed_that_is_lost_is_no_asystole(values):
    assert changes(analyse(sinus(20), values, sinus(20))) == ["unreadable!", "regular!"]


@pytest.mark.parametrize("hum_mv", [0.02, 0.2])
def test_a_dropout_is_no_asystole_although_the_hum_filter_rings(hum_mv):
    values = sinus(50) + hum_mv * np.sin(2 * np.pi * 60 * np.arange(50 * RATE_HZ) / RATE_HZ)[:, None]
    values[20 * RATE_HZ : 32 * RATE_HZ] = 0
    assert [event["type"] for event in analyse(values).events] == ["signal_lost", "signal_restored"]


def test_p_waves_alone_are_asystole():
    p_waves = 0.1 * np.exp(-0.5 * ((np.arange(20 * RATE_HZ) / RATE_HZ % 0.8 - 0.4) / 0.025) ** 2)
    assert changes(analyse(sinus(20), p_waves[:, None] * LEADS + rest(20))) == ["asystole!"]


@pytest.mark.parametrize("fault", [0.0, 5.0, np.nan, noise(70, 1.0)[:, 0], fibrillation(70)[:, 0]])
@pytest.mark.parametrize(("episode", "expected"), [(sinus, []), (fibrillation, ["fibrillation!"])])
def test_a_bad_lead_has_no_say(fault, episode, expected):
    values = np.vstack([sinus(60), episode(20)])
    values[10 * RATE_HZ :, 0] = fault
    assert changes(analyse(values)) == expected


@pytest.mark.parametrize(("gain", "unit"), [(1e-3, "uV"), (1e3, "mV"), (1, None)])
def test_a_wrong_unit_changes_nothing(gain, unit):
    values = gain * np.vstack([sinus(20), fibrillation(20), rest(20)])
    assert changes(analyse(values, unit=unit)) == ["fibrillation!", "asystole!"]


def test_coarse_fibrillation_after_tall_beats_is_no_asystole():
    assert changes(analyse(5 * sinus(20), fibrillation(20) / 2)) == ["fibrillation!"]


def test_a_fall_in_gain_is_no_asystole():
    assert changes(analyse(sinus(20), sinus(40) / 8)) == []


def test_a_sudden_bradycardia_is_still_read():
    assert changes(analyse(beating([0.8] * 30, [2.8] * 25))) == []


def test_a_sudden_rise_of_rate_is_an_alert_and_a_ramp_or_a_step_is_not():
    assert changes(analyse(beating([0.8] * 30, [0.33] * 60, [0.8] * 30))) == ["tachycardia!", "regular!"]
    assert changes(analyse(beating([0.8] * 30, np.linspace(0.8, 0.3, 80), [0.3] * 40))) == []
    assert changes(analyse(beating([0.6] * 30, [0.4] * 60))) == []


@pytest.mark.parametrize(
    ("intervals_s", "expected"),
    [
        ([0.1] * 200, []),
        ([1.0] * 15 + [0.5] * 20 + [0.25] * 40, []),
        (np.linspace(0.5, 0.12, 80).tolist(), []),
        (([0.15] * 7 + [0.1, 1.0]) * 10, []),
        ([0.8] * 20 + [0.2] * 80 + [0.8] * 20, ["tachycardia!", "regular!"]),
        ([1.0] * 20 + [0.3] * 500, ["tachycardia!", "regular!"]),
        ([0.5] * 30 + [15.0] + [0.5] * 30, ["asystole!", "regular!"]),
        ([0.3] * 30 + np.random.default_rng(0).uniform(0.1, 0.22, 150).tolist(), ["fibrillation!"]),
    ],
    ids=["fast", "steps", "ramp", "s1-s2", "sudden", "paced for good", "rest", "fibrillation"],
)
def test_a_cell(intervals_s, expected):
    assert changes(analyse(cell(intervals_s), unit=None, signal="ap")) == expected


def test_unpredictable_intervals_are_one_notice_and_their_end_another():
    intervals_s = np.random.default_rng(0).uniform(0.5, 1.0, 300)
    assert changes(analyse(beating([0.75] * 30, intervals_s, [0.75] * 120))) == ["irregular", "regular"]


@pytest.mark.parametrize(
    ("intervals_s", "ectopic"),
    [
        (0.9 + uneven_breathing(300), ()),
        ([0.6, 0.9] * 100, ()),
        ([0.5, 1.1] * 100, range(1, 200, 2)),
        (np.concatenate([[0.8] * n + [0.5, 1.1] for n in np.random.default_rng(0).integers(0, 4, 60)]), ()),
    ],
    ids=["sinus arrhythmia", "alternation", "bigeminy", "atrial ectopy"],
)
def test_a_pattern_is_not_irregular(intervals_s, ectopic):
    jitter_s = np.random.default_rng(1).normal(0, 0.01, len(intervals_s))
    assert changes(analyse(beating(intervals_s + jitter_s, ectopic=ectopic))) == []


@pytest.mark.parametrize(
    ("intervals_s", "expected"),
    [
        ([0.8] * 30 + [0.3] * 40 + [0.8] * 30, ["tachycardia!", "regular!"]),
        ([0.8] * 30 + np.linspace(0.8, 0.25, 60).tolist(), []),
        ([0.35, 1.1] * 60, []),
        (np.random.default_rng(0).uniform(0.5, 1.0, 200), ["irregular"]),
    ],
)
def test_beat_packets_are_judged_by_their_times(intervals_s, expected):
    info = FeedInfo("beat", 500.0, (1,))
    times_s = np.cumsum(intervals_s)
    packets = [CutBeat("test", info, n, np.ones((1, 1)), time_s=t, fiducial=0) for n, t in enumerate(times_s)]
    assert changes(run_packets(packets)) == expected


class Listener:
    consumes = (Beat, RhythmState)

    def __init__(self):
        self.heard = []

    def process(self, message):
        self.heard.append(message if isinstance(message, RhythmState) else message.known_s)
        return ()

    def finish(self):
        return ()


def test_the_state_comes_each_second_in_its_place_however_the_input_is_cut():
    values = np.vstack([sinus(15), flutter(12), fibrillation(12), rest(15), np.nan * rest(2), sinus(15)])
    compile_kernels()

    def heard(sizes):
        listener = Listener()
        session = FeedSession(
            StandardChains(AnalysisSettings(), live=False, own_operators=[lambda _: listener])
        )
        for packet in cut(values, RATE_HZ, sizes, unit="mV"):
            session.accept(packet)
        return listener.heard

    whole = heard((len(values),))
    assert whole == heard((1, 77, 3, 249))
    times_s = [getattr(message, "time_s", message) for message in whole]
    assert times_s == sorted(times_s)
    assert np.diff([m.time_s for m in whole if isinstance(m, RhythmState)]) == pytest.approx([1] * 70)
    analyse(values, sizes=(1, 77, 3, 249)).assert_same(analyse(values, sizes=(len(values),)))
