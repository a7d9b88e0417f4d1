from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiostream.operators.beats.delineation import MORPHOLOGIES, WaveDelineator

QRS_ONSET, QRS_END, T_ONSET, T_PEAK, T_END = range(5)


class Heart(NamedTuple):
    cycle_s: float
    qrs_s: float
    t_onset_s: float
    t_end_s: float


HUMAN = Heart(0.85, 0.09, 0.15, 0.36)
HEARTS = {
    "human": HUMAN,
    "slow": Heart(1.6, 0.1, 0.24, 0.52),
    "fast": Heart(0.43, 0.08, 0.09, 0.24),
    "early T": Heart(0.55, 0.06, 0.06, 0.2),
    "long QT": Heart(1.0, 0.09, 0.34, 0.6),
    "wide QRS": Heart(0.85, 0.18, 0.2, 0.44),
    "dog": Heart(0.5, 0.06, 0.09, 0.22),
    "rabbit": Heart(0.26, 0.035, 0.05, 0.14),
    "mouse": Heart(0.1, 0.012, 0.012, 0.046),
}


def through(times, knots, levels):
    """A curve that is flat at each knot."""
    place = np.interp(times, knots, np.arange(len(knots)))
    return np.interp(np.floor(place) + np.sin(np.pi / 2 * (place % 1)) ** 2, np.arange(len(knots)), levels)


def t_levels(morphology):
    """The levels that a T wave passes, evenly spaced from onset to end."""
    rising = [[0, 0.3, 0], [0, 0.25, -0.22, 0], [-0.15, 0]][MORPHOLOGIES.index(morphology) // 2]
    return np.array(rising) * (-1) ** MORPHOLOGIES.index(morphology)


def beat(heart=HUMAN, rate_hz=500, morphology="positive", next_s=None):
    """One lead, with the P wave and QRS of the next beat, and its fiducial."""
    fiducial = int(min(0.35 * heart.cycle_s, 0.3) * rate_hz)
    times = np.arange(-fiducial, int(min(heart.cycle_s, 1.2) * rate_hz)) / rate_hz
    levels, next_s = t_levels(morphology), next_s or heart.cycle_s
    qrs = heart.qrs_s * np.array([-0.5, -0.3, 0, 0.3, 0.5])
    t_wave = np.linspace(heart.t_onset_s, heart.t_end_s, len(levels))
    lead = through(times, [*qrs, *t_wave], [0, -0.15, 1, -0.35, levels[0], *levels])
    lead += through(times - next_s, qrs, [0, -0.15, 1, -0.35, 0])
    p_wave = min(0.16, 0.25 * heart.cycle_s) * np.array([-1, -0.7, -0.4]) - heart.qrs_s / 2
    lead += through(times - next_s, p_wave, [0, 0.1, 0]) + through(times, p_wave, [0, 0.1, 0])
    return lead[None].astype(np.float32), fiducial


def run(beats, heart=HUMAN, rate_hz=500, signal="ecg", normal=True):
    """Bounds (beats, leads, 5) and morphologies (beats, leads)."""
    delineator = WaveDelineator(rate_hz, len(beats[0][0]), signal)
    found = [delineator.delineate(*each, heart.cycle_s, heart.cycle_s, normal) for each in beats]
    return np.array([each.bounds for each in found]), np.array([each.morphology for each in found])


def noisy(beats, sd):
    rng = np.random.default_rng(1)
    return [((samples + rng.normal(0, sd, samples.shape)).astype(np.float32), at) for samples, at in beats]


def all_shapes():
    return np.vstack([beat(morphology=name)[0] for name in MORPHOLOGIES]), beat()[1]


@pytest.mark.parametrize("morphology", MORPHOLOGIES)
@pytest.mark.parametrize("rate_hz", [250, 500, 2000])
@pytest.mark.parametrize("name", HEARTS)
def test_finds_known_bounds_and_morphology(name, rate_hz, morphology):
    heart = HEARTS[name]
    rate_hz = max(rate_hz, round(100 / heart.cycle_s))  # a mouse's QRS needs 1 kHz
    bounds, shapes = run([beat(heart, rate_hz, morphology)] * 2, heart, rate_hz)
    found, duration_s = bounds[-1, 0], heart.t_end_s - heart.t_onset_s
    assert MORPHOLOGIES[shapes[-1, 0]] == morphology
    np.testing.assert_allclose(
        found[:2], [-heart.qrs_s / 2, heart.qrs_s / 2], atol=0.1 * heart.qrs_s + 1 / rate_hz
    )
    assert found[T_ONSET] == pytest.approx(heart.t_onset_s, abs=0.15 * duration_s)
    assert found[T_END] == pytest.approx(heart.t_end_s, abs=0.2 * duration_s)
    if (limbs := len(t_levels(morphology)) - 1) > 1:
        assert found[T_PEAK] == pytest.approx(heart.t_onset_s + duration_s / limbs, abs=0.06 * duration_s)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize(("onset_s", "end_s"), [(0.01, 0.01), (0.06, 0.06), (0, 0.03)])
def test_alternating_qt_shows(onset_s, end_s, noise):
    longer = HUMAN._replace(t_onset_s=HUMAN.t_onset_s + onset_s, t_end_s=HUMAN.t_end_s + end_s)
    bounds, _ = run(noisy([beat(), beat(longer)] * 40, noise))
    change = (bounds[21::2] - bounds[20::2]).mean(axis=0)[0]
    assert change[T_END] == pytest.approx(end_s, rel=0.25)
    assert change[T_ONSET] == pytest.approx(onset_s, abs=0.008)


@pytest.mark.parametrize("jump_s", [-0.06, 0.03, 0.08, 0.12, 0.2])
def test_a_sudden_change_of_qt_shows_from_its_first_beat(jump_s):
    changed = HUMAN._replace(t_onset_s=HUMAN.t_onset_s + jump_s, t_end_s=HUMAN.t_end_s + jump_s)
    bounds, shapes = run(noisy([beat()] * 20 + [beat(changed)] * 30, 0.002))
    np.testing.assert_allclose(bounds[20:, 0, T_END] - bounds[19, 0, T_END], jump_s, atol=0.012)
    assert not shapes.any()


def test_a_t_wave_that_inverts_shows_at_once():
    _, shapes = run(
        [beat()] * 20 + [beat(morphology="negative")] * 20 + [beat(), beat(morphology="negative")] * 20
    )
    assert shapes[:, 0].tolist() == [0] * 20 + [1] * 20 + [0, 1] * 20


def test_the_guide_steadies_noisy_beats():
    beats = noisy([beat()] * 100, 0.06)
    guided, alone = (run(beats, normal=normal)[0][10:, 0, T_END] for normal in (True, False))
    assert guided.std() < min(0.008, 0.7 * alone.std())
    assert guided.mean() == pytest.approx(HUMAN.t_end_s, abs=0.015)


def test_ectopic_beats_leave_the_guide_alone():
    beats = noisy([beat()] * 10, 0.03)
    delineator = WaveDelineator(500, 1)
    ectopic = beat(HEARTS["wide QRS"], morphology="negative")
    for expected, each in zip(run(beats)[0], beats, strict=True):
        assert delineator.delineate(*ectopic, 0.85, 0.85, False).morphology[0] == 1
        np.testing.assert_array_equal(delineator.delineate(*each, 0.85, 0.85, True).bounds, expected)


def test_an_early_next_beat_is_not_taken_for_the_t_wave():
    waves = WaveDelineator(500, 1).delineate(*beat(next_s=0.62), 0.85, 0.62, True)
    assert waves.bounds[0, T_END] == pytest.approx(HUMAN.t_end_s, abs=0.015)


def test_a_u_wave_is_left_out():
    samples, fiducial = beat()
    samples += through((np.arange(samples.shape[1]) - fiducial) / 500, [0.38, 0.47, 0.56], [0, 0.08, 0])
    assert run([(samples, fiducial)])[0][0, 0, T_END] == pytest.approx(HUMAN.t_end_s, abs=0.015)


def drawn(knots, levels):
    return through(np.arange(-148, 425) / 500, knots, levels)[None].astype(np.float32), 148


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("height", [0.15, 0.25])
def test_a_large_u_wave_is_left_out_once_the_t_wave_has_returned(height, sign):
    samples, fiducial = beat()
    samples += drawn([0.36, 0.44, 0.52], [0, height, 0])[0]
    bounds, shapes = run([(sign * samples, fiducial)])
    assert bounds[0, 0, T_END] == pytest.approx(HUMAN.t_end_s, abs=0.015)
    assert shapes[0, 0] == (sign < 0)


@pytest.mark.parametrize(
    ("knots", "levels"),
    [
        ([-0.01, 0, 0.02, 0.1, 0.16], [0, 0.3, -1, -1, 0]),
        ([-0.01, 0, 0.01, 0.06, 0.11, 0.16], [0, 1, 0.2, 0.2, -0.8, 0]),
    ],
    ids=["a flat apex", "a pause after the pacing spike"],
)
def test_the_tail_of_a_paced_qrs_is_not_the_t_wave(knots, levels):
    bounds, shapes = run([drawn([*knots, 0.24, 0.36, 0.48], [*levels, 0, 0.3, 0])])
    np.testing.assert_allclose(bounds[0, 0, [QRS_END, T_PEAK, T_END]], [0.16, 0.36, 0.48], atol=0.02)
    assert shapes[0, 0] == 0


def test_a_wide_qrs_that_is_little_steeper_than_its_t_wave_is_delineated():
    heart = HUMAN._replace(cycle_s=0.6)
    bounds, _ = run([drawn([-0.1, 0, 0.1, 0.26, 0.44], [0, -1, 0, 0.9, 0])], heart)
    assert bounds[0, 0, T_END] == pytest.approx(0.44, abs=0.03)


@pytest.mark.parametrize("dip", [0, 0.03])
def test_a_flat_or_notched_t_wave_ends_at_the_baseline_and_not_at_its_top(dip):
    knots = [-0.04, 0, 0.04, 0.14, 0.24, 0.33, 0.42, 0.56]
    bounds, shapes = run([drawn(knots, [0, 1, 0, 0, 0.3, 0.3 - dip, 0.3, 0])])
    np.testing.assert_allclose(bounds[0, 0, [T_ONSET, T_END]], [0.14, 0.56], atol=0.02)
    assert shapes[0, 0] == 0


def test_electrograms_activate_and_recover_at_their_own_times():
    times = np.arange(-300, 850) / 1000
    delays = np.array([-0.07, 0, 0.08])
    knots, levels = [-0.02, -0.004, 0.004, 0.02, 0.14, 0.22, 0.3], [0, 1, -1, 0, 0, 0.3, 0]
    samples = np.array([through(times - delay, knots, levels) for delay in delays], np.float32)
    bounds, _ = run([(samples, 300)], rate_hz=1000, signal="egm")
    np.testing.assert_allclose(bounds[0] - delays[:, None], [[-0.02, 0.02, 0.14, 0.22, 0.3]] * 3, atol=0.02)


@pytest.mark.parametrize("signal", ["ecg", "egm"])
@pytest.mark.parametrize("gain", [1e-6, 1e3, -1, [1, 1e3, -1e-3, 7, 1, -1]])
def test_gain_changes_nothing_and_negation_mirrors_the_morphology(gain, signal):
    beats = noisy([all_shapes()] * 12, 0.01)
    gains = np.broadcast_to(np.float32(gain), 6)
    bounds, shapes = run(beats, signal=signal)
    scaled, mirrored = run([(samples * gains[:, None], at) for samples, at in beats], signal=signal)
    assert np.isfinite(bounds).all()
    np.testing.assert_allclose(scaled, bounds, atol=1e-6)
    np.testing.assert_array_equal(mirrored, shapes ^ (gains < 0))


def test_dead_and_noise_only_leads_give_nothing_and_disturb_no_other():
    samples, fiducial = beat()
    others = np.stack([np.zeros(samples.size), np.random.default_rng(0).normal(0, 50, samples.size)])
    bounds, shapes = run([(np.vstack([samples, others]).astype(np.float32), fiducial)])
    assert shapes.tolist() == [[0, -1, -1]]
    assert np.isnan(bounds[0, 1:]).all()
    np.testing.assert_array_equal(bounds[0, 0], run([beat()])[0][0, 0])


def test_a_t_wave_that_vanishes_is_not_supplied_by_the_guide():
    samples, fiducial = beat()
    samples[:, fiducial + 40 :] = 0
    bounds, shapes = run([beat()] * 10 + [(samples, fiducial)])
    assert shapes[-1, 0] == -1
    assert np.isfinite(bounds[-1, 0]).tolist() == [True, True, False, False, False]


def test_bounds_outside_a_cut_beat_are_unknown():
    samples, fiducial = beat()
    bounds, _ = run([(samples[:, fiducial - 8 : fiducial + 155].copy(), 8)])
    assert np.isfinite(bounds[0, 0]).tolist() == [False, True, True, True, False]


def test_follows_a_change_of_layout():
    delineator = WaveDelineator(1000, 1)
    for heart in (HUMAN, HEARTS["mouse"], HEARTS["slow"], HEARTS["rabbit"]):
        waves = delineator.delineate(*beat(heart, 1000), heart.cycle_s, np.nan, True)
        np.testing.assert_array_equal(waves.bounds, run([beat(heart, 1000)], heart, 1000)[0][0])


def test_refuses_another_number_of_channels():
    with pytest.raises(ValueError, match="1 channels, not 2"):
        WaveDelineator(500, 2).delineate(*beat(), 0.85, 0.85, True)


@given(
    rate_hz=st.sampled_from([1, 30, 250, 2000, 20_000]),
    count=st.integers(0, 6) | st.integers(0, 500),
    seed=st.integers(0, 1000),
    signal=st.sampled_from(["ecg", "egm"]),
)
def test_any_input_gives_ordered_bounds_within_the_samples(rate_hz, count, seed, signal):
    rng = np.random.default_rng(seed)
    delineator = WaveDelineator(rate_hz, 4, signal)
    for fiducial in np.repeat(rng.integers(-1, count + 1, 4), 5):
        spiky = rng.standard_cauchy((2, count))
        samples = np.vstack([spiky, spiky.cumsum(axis=1)]).astype(np.float32)
        before = samples.copy()
        cycle_s = rng.choice([np.nan, 0, 0.01, 0.1, 0.1, 0.8, 0.8, 10])
        next_s = rng.choice([np.nan, np.inf, 0, 0.001, 0.1, 0.8])
        bounds, shapes = delineator.delineate(samples, fiducial, cycle_s, next_s, rng.random() < 0.8)
        np.testing.assert_array_equal(samples, before)
        assert (bounds.dtype, bounds.shape, shapes.dtype) == (np.float64, (4, 5), np.int8)
        assert np.isnan(bounds[shapes < 0, T_ONSET:]).all()
        for lead in bounds * rate_hz + fiducial:
            assert (np.diff([0, *lead[np.isfinite(lead)], count]) >= -1e-9).all()
