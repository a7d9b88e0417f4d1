import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiostream.operators.qrs.detector import QrsDetector
from support.hearts import ecg, steady_times

TIMES_S = steady_times(60, 0.75)


def detect(signal, rate_hz=500, sizes=(10**9,), kind="ecg"):
    signal = np.ascontiguousarray(signal, np.float32)
    detector, found, start = QrsDetector(rate_hz, signal.shape[1], kind), [], 0
    while start < len(signal):
        for size in sizes:
            found += (new := detector.detect(signal[start : start + size]))
            assert all(start <= beat.decided_at < start + size for beat in new)
            start += size
    return found + detector.finish()


def errors(signal, times_s=TIMES_S, rate_hz=500, window_s=0.05, **options):
    """False and missed beats."""
    found_s = np.array([beat.position / rate_hz for beat in detect(signal, rate_hz, **options)])
    near = np.abs(found_s[:, None] - times_s) < window_s
    return len(found_s) - near.any(axis=0).sum(), (~near.any(axis=0)).sum()


def pulses(signal, times_s, height, width_s):
    t = np.arange(len(signal)) / 500
    return (
        signal
        + height * sum(np.exp(-0.5 * np.minimum(((t - at) / width_s) ** 2, 99)) for at in times_s)[:, None]
    )


@pytest.mark.parametrize("rate_hz", [250, 360, 1000, 2000])
def test_every_beat_is_found_at_any_sampling_rate(rate_hz):
    assert errors(ecg(TIMES_S, ectopic={9, 30, 31}, rate_hz=rate_hz), rate_hz=rate_hz) == (0, 0)


@pytest.mark.parametrize("faster", [0.4, 1, 2, 3, 5, 8])
def test_it_scales_itself_from_32_to_640_beats_a_minute(faster):
    if faster < 1:
        assert errors(ecg(TIMES_S / faster), TIMES_S / faster) == (0, 0)
    else:
        signal = ecg(TIMES_S, rate_hz=1000 / faster)
        assert errors(signal, TIMES_S / faster, 1000, 0.05 / faster) == (0, 0)


def spoil(how):
    signal, rng = ecg(TIMES_S), np.random.default_rng(0)
    later = slice(10_100, None)
    if how == "tall T":
        return pulses(signal, TIMES_S + 0.26, 1.2, 0.04)
    if how == "pacing spikes":
        return pulses(signal, np.r_[TIMES_S - 0.2, TIMES_S - 0.03], 8, 0.0008)
    if how == "wander":
        return signal + 3 * np.sin(np.arange(len(signal)) / 200)[:, None]
    if how in ("smaller", "larger"):
        signal[later] *= 0.3 if how == "smaller" else 4
    else:
        fills = {"dead": 0.0, "saturated": 5.0, "missing": np.nan}
        signal[later, 0] = (
            fills[how] if how in fills else signal[later, 0] + rng.normal(0, 1, len(signal[later]))
        )
    return signal


@pytest.mark.parametrize(
    "how", ["tall T", "pacing spikes", "wander", "dead", "saturated", "missing", "noisy", "smaller", "larger"]
)
def test_it_survives(how):
    false, missed = errors(spoil(how))
    assert (false <= (how in ("saturated", "noisy")), missed) == (True, 0)


def test_wide_beats_that_fall_on_the_t_wave_are_found_in_bigeminy():
    times_s = steady_times(80, 0.5)
    sinus_s, ectopic_s = np.delete(times_s, np.s_[31:70:2]), times_s[31:70:2] - 0.17
    signal = pulses(ecg(sinus_s, noise_uv=40), ectopic_s, 0.5, 0.024)
    assert errors(signal, np.r_[sinus_s, ectopic_s]) == (0, 0)


def test_a_tall_t_wave_before_a_pause_is_no_beat():
    times_s = np.delete(TIMES_S, [20, 30, 32, 34])
    assert errors(pulses(ecg(times_s), times_s + 0.26, 1.2, 0.04), times_s) == (0, 0)


@pytest.mark.parametrize("first", [0, 21])
@pytest.mark.parametrize("small", [0.3, 0.45, 0.6])
@pytest.mark.parametrize(("cycle_s", "faster"), [(0.35, 1), (0.8, 1), (1.3, 1), (0.55, 2.5), (0.8, 6)])
def test_the_small_beats_of_an_alternating_qrs_are_found(cycle_s, faster, small, first):
    times_s = steady_times(41, cycle_s)
    signal = ecg(times_s)[:, :1]
    for time_s in times_s[first + 1 - first % 2 :: 2]:
        signal[round(500 * time_s) - 25 : round(500 * time_s) + 25] *= small
    assert errors(signal, times_s / faster, 500 * faster, 0.05 / faster) == (0, 0)


def test_beats_that_come_midway_and_small_are_found_from_the_second_on():
    times_s = steady_times(40, 1.0)
    between_s = times_s[15:-1] + 0.5
    assert errors(pulses(ecg(times_s)[:, :1], between_s, 0.45, 0.009), np.r_[times_s, between_s]) == (0, 1)


@pytest.mark.parametrize("first", [0, 20])
@pytest.mark.parametrize(("height", "width_s"), [(1, 0.02), (2, 0.03), (3, 0.04), (1, 0.011)])
@pytest.mark.parametrize("cycle_s", [0.65, 0.8, 1.3])
def test_a_t_wave_as_tall_or_as_sharp_as_the_qrs_is_no_beat(cycle_s, height, width_s, first):
    times_s = steady_times(40, cycle_s)
    signal = pulses(ecg(times_s)[:, :1], times_s[first:] + 0.24, height, width_s)
    assert errors(signal, times_s) == (0, 0)


def test_a_feed_that_starts_on_a_sharp_t_wave_has_that_one_false_beat_at_most():
    times_s = steady_times(40, 0.8)
    signal = pulses(ecg(times_s)[:, :1], times_s + 0.26, 0.7, 0.011)[310:]
    assert errors(signal, times_s[1:] - 0.62) in ((0, 0), (1, 0))


@pytest.mark.parametrize("cycle_s", [0.25, 0.3, 0.4])
def test_a_sudden_tachycardia_is_not_taken_for_t_waves(cycle_s):
    times_s = np.r_[TIMES_S[:20], TIMES_S[19] + cycle_s * np.arange(1, 60)]
    assert errors(ecg(times_s), times_s) == (0, 0)


@pytest.mark.parametrize("name", ["alternating_r", "peaked_t"])
def test_the_synthetic_cases_have_38_beats(data, name):
    with np.load(data / f"ecg/cases/{name}.npz") as case:
        assert errors(case["data"], 0.3 + 0.8 * np.arange(38)) == (0, 0)


@pytest.mark.parametrize(
    ("name", "start_s", "leads"),
    [("228", 100, [0]), ("119", 100, [0, 1]), ("231", 380, [0, 1]), ("231", 1220, [0])],
)
def test_a_feed_may_start_in_bigeminy_or_heart_block(data, name, start_s, leads):
    path, span = str(data / "ecg/mitdb" / name), {"sampfrom": 360 * start_s, "sampto": 360 * (start_s + 20)}
    notes = wfdb.rdann(path, "atr", shift_samps=True, **span)
    beats_s = notes.sample[np.isin(notes.symbol, list("NRV"))] / 360
    assert sum(errors(wfdb.rdrecord(path, channels=leads, **span).p_signal, beats_s, 360, 0.15)) <= 1


def test_sign_and_unit_change_nothing():
    assert detect(ecg(TIMES_S)) == detect(-1024 * ecg(TIMES_S))


def test_flat_signal_and_noise_have_no_beats_but_later_beats_are_found():
    noise = np.random.default_rng(0).normal(0, 0.01, (30_000, 3))
    assert detect(noise) == detect(noise[:, :1]) == detect(0 * noise) == []
    assert errors(np.concatenate([noise[:5000], ecg(TIMES_S)]), TIMES_S + 10) == (0, 0)


def test_a_record_shorter_than_the_warm_up_has_its_beats():
    assert errors(ecg(TIMES_S[:2]), TIMES_S[:2]) == (0, 0)


def test_electrograms_that_fire_at_different_times_make_one_beat():
    base = np.random.default_rng(0).normal(0, 0.01, (23_000, 1))
    leads = [np.gradient(pulses(base, TIMES_S + lag, 3, 0.003), axis=0) for lag in (0, 0.02, 0.045)]
    assert errors(np.hstack(leads), TIMES_S + 0.02, kind="egm") == (0, 0)


@settings(max_examples=10)
@given(st.lists(st.integers(1, 700), min_size=2, max_size=5).filter(lambda sizes: sum(sizes) > 20))
def test_detections_do_not_depend_on_how_the_input_is_cut(sizes):
    signal = spoil("smaller")
    signal += np.random.default_rng(2).normal(0, 0.12, signal.shape)
    signal[15_000:18_000] = np.nan
    assert detect(signal, sizes=sizes) == detect(signal)


@pytest.mark.parametrize(
    ("name", "marks", "window_s"),
    [("mitdb/104", "atr", 0.15), ("mitdb/119", "atr", 0.15), ("animal/Mouse_24", "qrs", 0.025)],
)
def test_real_records(data, name, marks, window_s):
    path, samples = str(data / "ecg" / name), 100_000
    record, notes = wfdb.rdrecord(path, sampto=samples), wfdb.rdann(path, marks, sampto=samples)
    beats_s = np.array(
        [at for at, symbol in zip(notes.sample, notes.symbol, strict=True) if symbol not in "+~|"]
    )
    assert sum(errors(record.p_signal, beats_s / record.fs, record.fs, window_s)) <= 0.01 * len(beats_s)
