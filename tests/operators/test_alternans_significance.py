"""The alert test: what it finds, what it ignores, and its parts against plain references."""

import numpy as np
import pytest
from scipy import stats

from cardiostream.operators.alternans.confounders import HANN_WINDOWS
from cardiostream.operators.alternans.differences import ST_FIRST, TP_FIRST, BeatDifferences
from cardiostream.operators.alternans.significance import AlternationTest
from cardiostream.operators.beats.beat import Beat, Timing, WindowedBeat
from cardiostream.simulators.models.ecg import EcgModel, EcgSettings
from support.chains import run
from support.hearts import ecg, steady_times

QRS, WINDOW, FIDUCIAL, LENGTH = (-4.5, 5.5), (40, 66), 30, 110


def windowed(slot, samples, qrs=True):
    """At 100 Hz and a cycle of 0.8 s."""
    count = len(samples)
    timing = Timing(slot, 0.8 * slot, 0.8, 0.8, slot, True, False)
    beat = Beat(timing, 0.0, 0.8, samples.astype("f4"), FIDUCIAL, np.ones(count, bool), np.zeros(count))
    return WindowedBeat(beat, np.array([WINDOW] * count), None, np.array([QRS] * count) if qrs else None)


def strengths(beats, false_alarms_per_day=0.1, qrs=True):
    count = beats.shape[1]
    test, sound = AlternationTest(count, 100.0, false_alarms_per_day), np.ones(count, bool)
    found = [test.add(windowed(n, beat, qrs), sound, np.zeros(count), 0.1) for n, beat in enumerate(beats)]
    return np.array([evidence.strength.max() for evidence in found])


def with_lobes(signal, times_s, size_uv, start_s, stop_s, lobes=1):
    since_s = np.arange(len(signal))[:, None] / 500 - times_s
    place = (since_s - start_s) / (stop_s - start_s)
    shape = np.sin(lobes * np.pi * place) * ((place > 0) & (place < 1))
    return signal + size_uv / 1000 * (shape @ (-1.0) ** np.arange(len(times_s)))[:, None]


def test_bins_are_plain_means_of_half_the_signed_difference():
    beats, differences = np.random.default_rng(0).normal(size=(3, 2, LENGTH)), BeatDifferences(100.0)
    found = [differences.add(windowed(n, beat), np.ones(2, bool)) for n, beat in enumerate(beats)]
    assert found[0] is None
    for n in (1, 2):
        # 30 samples in 12 bins: each is five half samples.
        halves = np.repeat((beats[n] - beats[n - 1])[:, 36:66], 2, axis=1)
        expected = (-1) ** n / 2 * halves.reshape(2, 12, 5).mean(axis=2)
        np.testing.assert_allclose(found[n].values[:, ST_FIRST:TP_FIRST], expected, atol=1e-6)


def test_the_strength_of_a_series_is_students_t_of_its_signed_differences():
    series = 0.9 * (-1.0) ** np.arange(12) + np.random.default_rng(1).normal(0, 0.1, 12)
    beats = np.broadcast_to(series[:, None, None], (12, 1, LENGTH))
    signed = np.diff(series) * (-1.0) ** np.arange(11)
    t = abs(signed.mean()) / np.sqrt(2 * signed.var() / (11 - 2))
    threshold = stats.norm.isf(0.1 / 100_000 / len(HANN_WINDOWS) / 13 / 2)
    deviate = stats.norm.isf(stats.t.sf(t, 10 * 2 / 3))
    assert strengths(beats, qrs=False)[-1] == pytest.approx(deviate / threshold, rel=0.08)


@pytest.mark.parametrize("channels", [1, 4])
def test_noise_passes_no_more_often_than_asked(channels):
    beats, per_beat = np.random.default_rng(6).normal(size=(6000, channels, LENGTH)), 0.05
    assert 0 < np.mean(strengths(beats, per_beat * 100_000) >= 1) < per_beat


def test_leads_together_show_what_none_shows_alone():
    beats = np.random.default_rng(2).normal(size=(200, 12, LENGTH))
    beats[:, :, 46:62] += 0.15 * np.multiply.outer(
        np.outer((-1) ** np.arange(200), [1, -1] * 6), np.hanning(16)
    )
    assert max(strengths(beats[:, [c]]).max() for c in range(12)) < 1 < strengths(beats).max()


@pytest.mark.parametrize(
    "shape", [(0.16, 0.34, 1), (0.26, 0.35, 1), (0.15, 0.34, 2), (0.06, 0.15, 1), (0.05, 0.35, 1)]
)
def test_20_uv_anywhere_in_the_st_t_segment_is_found_through_wander(shape):
    times_s = steady_times(150, 0.8)
    signal = ecg(times_s)
    t = np.arange(len(signal))[:, None] / 500
    signal += 0.15 * np.sin(2 * np.pi * 0.27 * t) + 0.03 * np.sin(2 * np.pi * 0.55 * t)
    (onset,) = run(with_lobes(signal, times_s[100:], 20, *shape), 500, unit="mV").of_type("alternans_onset")
    assert 100 < onset["beat"] < 145
    assert 5 < onset["alternans"] < 25


@pytest.mark.parametrize("bpm", [45, 150, 300, 600])
def test_alternans_is_found_from_a_slow_heart_to_a_mouse(bpm):
    settings = EcgSettings(rate_hz=1000, heart_rate_bpm=bpm, onset_beat=100, alternans_uv=20)
    signal, _ = EcgModel(settings).read(150 * 60_000 // bpm)
    (onset,) = run(signal[:, [1, 8]], 1000, unit="mV").alerts
    assert onset["type"] == "alternans_onset"
    assert 100 < onset["beat"] < 135


@pytest.mark.parametrize("phase", [0.0, 0.8, 1.6, 2.4])
def test_wander_that_locks_to_every_other_beat_is_neither_alternans_nor_period_2(phase):
    signal = ecg(steady_times(300, 0.8))
    t = np.arange(len(signal))[:, None] / 500
    outcome = run(signal + 0.1 * np.cos(np.pi * (t - 0.5) / 0.8 + phase) * (t > 120), 500, unit="mV")
    assert outcome.events == []
    assert outcome.headline["alternans_state"] == "indeterminate"


@pytest.mark.parametrize("seed", range(4))
def test_bursts_of_noise_after_a_quiet_time_are_no_alternans(seed):
    signal, random = ecg(steady_times(400), noise_uv=2), np.random.default_rng(seed)
    slow = np.cumsum(random.normal(0, 0.004, signal.shape), axis=0)
    t = np.arange(len(signal))[:, None] / 500
    signal += (slow - slow[np.maximum(0, np.arange(len(slow)) - 100)]) * (t > 80) * (t % 40 < 9)
    assert run(signal, 500, unit="mV").alerts == []
