import numpy as np
import pytest

from cardiostream.simulators.models.prescribed import plane_wave
from support.chains import cut, run, run_packets
from support.movies import film, spiral
from support.sheets import INNER_LEFT, INNER_RIGHT, RIGHT, SHAPE, sheet, swing


def near(values, expected, tolerance, share=0.95):
    return np.mean(np.abs(values - expected) <= tolerance) >= share


@pytest.mark.parametrize("spatial_filter", ["binning", "variational"])
@pytest.mark.parametrize(("shape", "ms_per_px", "degrees"), [((24, 36), 0.7, 200), ((81, 67), 1.4, 30)])
def test_a_plane_wave_gives_its_time_speed_direction_and_duration(shape, ms_per_px, degrees, spatial_filter):
    delay_ms = plane_wave(shape, ms_per_px, degrees)
    settings = {"maps": {"spatial_filter": spatial_filter, "duration_levels": [50]}}
    outcome = run(sheet(6, delay_ms=delay_ms, noise=0.1), 1000, settings=settings, pixel_mm=0.7)
    maps = outcome.maps
    error_ms = maps["activation_ms"] - delay_ms
    assert near(error_ms, np.median(error_ms), 0.4, share=0.9)
    assert near(maps["speed_cm_s"] * ms_per_px / 70, 1, 0.05, share=0.8)
    assert near(maps["direction_deg"], degrees, 5)
    assert near(maps["apd80_ms"], 90, 2.5)
    assert near(maps["apd50_ms"], 90 - 8 * np.log(4), 2)
    np.testing.assert_allclose(outcome.column("beat_maps", "cycle_ms")[1:], 160, atol=0.1)
    assert outcome.events == []


def test_times_are_finer_than_a_frame_and_speed_needs_a_pixel_size():
    delay_ms = plane_wave(SHAPE, 0.8, 10)
    maps = run(sheet(8, delay_ms=delay_ms, rate_hz=250), 250).maps
    error_ms = maps["activation_ms"] - delay_ms
    assert near(error_ms, np.median(error_ms), 1)
    assert np.isnan(maps["speed_cm_s"]).all()


def test_bleaching_does_not_lengthen_a_slow_beat():
    movie = sheet(4, lambda _: 300.0, cycle_ms=1500, fall_ms=30, rate_hz=500).astype(np.float32)
    outcome = run(movie * np.exp(-0.01 * np.arange(len(movie)) / 500)[:, None, None], 500)
    np.testing.assert_allclose(outcome.column("beat_maps", "apd80_ms"), [300] * 4, atol=2)


def test_parity_agrees_across_a_field_that_holds_three_waves_at_once():
    outcome = run(sheet(16, swing(16), delay_ms=plane_wave((12, 100), 4.0)), 1000)
    assert near(outcome.maps["apd_alternans_ms"], 16, 2, share=1)
    assert outcome.headline["alternans_pattern"] == "concordant"


def test_discordant_alternans_is_found_in_eight_beats_with_its_nodal_line():
    outcome = run(sheet(8, swing(np.where(RIGHT, -20, 20))), 1000)
    (onset,) = outcome.of_type("alternans_onset")
    assert (onset["pattern"], onset["method"], onset["beats_used"]) == ("discordant", "early", 8)
    assert near(outcome.maps["apd_alternans_ms"][INNER_LEFT], 20, 2)
    assert near(outcome.maps["apd_alternans_ms"][INNER_RIGHT], -20, 2)
    rows, columns = np.nonzero(outcome.maps["nodal_lines"] == 1)
    assert set(rows) == set(range(SHAPE[0]))
    assert set(columns) <= {17, 18}


def test_amplitude_alternans_is_even_minus_odd_over_the_mean():
    outcome = run(sheet(12, height=lambda beat: 0.7 if beat % 2 == 0 else 1.0), 1000)
    assert near(outcome.maps["amplitude_alternans"], -0.3 / 0.85, 0.03)


def test_one_episode_has_one_onset_and_says_when_it_turns_discordant():
    def durations(beat):
        return swing(0 if beat >= 50 else np.where(RIGHT & (beat >= 25), -20, 20))(beat)

    outcome = run(sheet(230, durations, rate_hz=250), 250)
    kinds = [event["type"] for event in outcome.events if event["type"].startswith("alternans")]
    assert kinds == ["alternans_onset", "alternans_discordant", "alternans_offset"]
    assert outcome.of_type("alternans_onset")[0]["pattern"] == "concordant"


def test_small_alternans_in_a_named_region_is_reported_there_with_figures_of_its_own():
    spot = np.hypot(*(np.indices(SHAPE) - np.array([12, 30])[:, None, None])) <= 5
    jitter = np.random.default_rng(0).normal(0, 0.5, 200)
    movie = sheet(135, lambda beat: swing(6 * spot, since=20)(beat) + jitter[beat], rate_hz=500)
    regions = {"=spot": [30, 12, 3], "far": [0, 0, 9, 23]}
    outcome = run(movie, 500, settings={"maps": {"regions": regions}})
    (onset,) = outcome.of_type("alternans_onset")
    assert (onset["region"], onset["pattern"]) == ("=spot", "concordant")
    assert np.hypot(onset["x_px"] - 30, onset["y_px"] - 12) < 2
    assert 28 <= onset["wave"] <= 60
    figures = outcome.headline["regions"]
    assert figures["=spot"]["apd_alternans_ms"] == pytest.approx(6, abs=1)
    assert figures["far"]["apd_alternans_ms"] == pytest.approx(0, abs=1)
    assert outcome.column("twa", "k_score", "=spot")[-1] > 30 > outcome.column("twa", "k_score", "far")[-1]
    assert outcome.maps["k_score"][12, 30] > 30 > outcome.maps["k_score"][INNER_LEFT].max()


@pytest.mark.parametrize("border", [8, 18, 28])
@pytest.mark.parametrize("leftover", [0.0, 0.1])
def test_regional_block_is_block_and_not_alternans(border, leftover):
    beyond = np.indices(SHAPE)[1] >= border
    movie = sheet(60, height=lambda beat: np.where(beyond & (10 < beat < 40) & (beat % 2), leftover, 1))
    outcome = run(movie, 1000)
    assert [event["type"] for event in outcome.events] == ["block_onset", "block_offset"]
    assert outcome.events[0]["area_share"] == pytest.approx(beyond.mean(), abs=0.08)
    assert outcome.events[0]["x_px"] > border
    during = run(movie[:6000], 1000).maps
    assert near(during["block"][:, border + 2 :], 0.5, 0.01)
    assert not np.nanmax(np.abs(during["amplitude_alternans"]), initial=0) > 0.05


def test_block_of_the_whole_field_keeps_the_count_of_waves():
    outcome = run(sheet(24, height=lambda beat: float(beat < 10 or beat % 2 == 0)), 1000)
    assert [event["type"] for event in outcome.events] == ["block_onset"]
    assert outcome.tables["beat_maps"]["wave"] == [*range(10), *range(10, 24, 2)]


def test_a_gap_is_no_block_and_keeps_parity():
    packets = list(cut(sheet(24, swing(16)), 1000, sizes=(100,)))
    outcome = run_packets(packets[:17] + packets[20:])
    assert outcome.of_type("block_onset") == []
    assert outcome.tables["beat_maps"]["wave"][-1] == 23
    assert near(outcome.maps["apd_alternans_ms"], 16, 2)


@pytest.mark.parametrize(
    ("cycle_ms", "rate_hz", "hum"), [(125, 1000, 0.004), (160.5, 1000, 0), (165, 100, 0)]
)
def test_hum_and_sampling_that_flip_on_every_beat_are_not_alternans(cycle_ms, rate_hz, hum):
    movie = sheet(70, lambda _: 0.5 * cycle_ms, cycle_ms, noise=0.02, rate_hz=rate_hz)
    flicker = 1 + hum * np.sin(2 * np.pi * 60 * np.arange(len(movie)) / rate_hz)
    outcome = run((movie * flicker[:, None, None]).astype(np.float32), rate_hz)
    assert outcome.events == []
    assert near(outcome.maps["period"], 1, 0)


def test_beats_that_vary_at_random_are_not_alternans():
    jitter = np.random.default_rng(0).normal(0, 3, (402, 2))
    outcome = run(sheet(400, lambda beat: 90 + jitter[beat, RIGHT * 1], rate_hz=250), 250, live=False)
    assert outcome.of_type("alternans_onset", "block_onset") == []


def test_the_maps_go_on_through_a_change_of_light():
    movie = sheet(30).astype(np.float32)
    movie[2030:2500] *= 1.8
    outcome = run(movie, 1000)
    assert outcome.events == []
    assert np.isclose(outcome.column("beat_maps", "apd80_ms"), 90, atol=2).sum() >= 25


def test_a_rotor_has_durations_but_neither_alternans_nor_block():
    outcome = run(film(spiral(4.0)), 1000)
    assert [event["type"] for event in outcome.alerts] == ["rotor_onset"]
    assert np.nanmedian(outcome.maps["apd80_ms"]) == pytest.approx((0.5 + 0.05 * np.log(4)) * 1000 / 6, abs=5)
    assert np.isnan(outcome.maps["apd_alternans_ms"]).all()


@pytest.mark.parametrize("site_px", [1, 2])
def test_dead_missing_and_saturated_pixels_leave_the_maps_around_them_right(site_px):
    movie = sheet(14, swing(16)).astype(np.float32)
    movie[:, 3, 3], movie[:, 10, 20], movie[:, 13:20, 5:12], movie[:, :, 27] = 0, np.nan, 65535, 0
    movie[700:705, 8, 8] = np.nan
    broken = ~((movie[0] > 0) & (movie[0] < 65535))
    maps = run(movie, 1000, settings={"maps": {"site_px": site_px}}, pixel_mm=0.8).maps
    for name, expected, tolerance in (
        ("apd80_ms", 82, 2.5),
        ("speed_cm_s", 100, 10),
        ("apd_alternans_ms", 16, 2),
    ):
        assert np.isnan(maps[name][broken]).all()
        assert near(maps[name][~broken], expected, tolerance, share=0.99), name


def test_a_mask_keeps_other_tissue_out_of_everything():
    triangle = [[0, 0], [16, 0], [0, 23]]
    outcome = run(sheet(12, swing(30 * RIGHT)), 1000, settings={"maps": {"mask": triangle}})
    rows, columns = np.indices(SHAPE)
    np.testing.assert_array_equal(outcome.maps["mask"], 23 * columns + 16 * rows <= 16 * 23)
    assert outcome.events == []
