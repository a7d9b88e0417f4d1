"""Detection and linking, on fields of phase whose singularities are given by a formula."""

import numpy as np
import pytest

from cardiostream.operators.condition.reentry import RotorAnnouncer
from cardiostream.operators.kernels import compile_kernels
from cardiostream.operators.maps.cycle import ShortestCycle
from cardiostream.operators.maps.messages import Movie, Phase, Tissue
from cardiostream.operators.numbering import Numbering
from cardiostream.operators.rotors.chain import rotor_operators
from cardiostream.operators.rotors.density import density_peaks, smooth_density
from cardiostream.operators.settings import RotorSettings
from cardiostream.stream.chain import Chain, Start
from cardiostream.stream.packets import FeedInfo
from support.chains import Outcome

SHAPE = (40, 60)
Y, X = np.indices(SHAPE)
HZ = 10


def field(cores, frame, hz=HZ):
    """Each core is (x, y, charge)."""
    vectors = np.full(SHAPE, np.exp(2j * np.pi * hz * frame / 1000) if cores else 0)
    for x, y, charge in cores:
        offset = X - x - 1j * charge * (Y - y)
        vectors = vectors * offset / np.sqrt(np.abs(offset) ** 2 + 1)
    return vectors


def follow(fields, pixel_mm=0.7, regions=None, shortest_ms=None, block=7, **settings):
    compile_kernels()
    info = FeedInfo("frames", 1000.0, SHAPE, pixel_mm=pixel_mm)
    chain = Chain(
        [
            *rotor_operators(info, RotorSettings(**settings), Numbering(), regions or {}),
            RotorAnnouncer(info.rate_hz),
        ]
    )
    outcome, ones = Outcome(chain.process(Start())), np.ones(SHAPE, np.float32)
    outcome.add(chain.process(Tissue(X < 50, HZ, "up", None, ones, ones, ones)))
    if shortest_ms:
        outcome.add(chain.process(ShortestCycle(shortest_ms)))
    vectors = np.array([(each.real, each.imag) for each in fields], np.float32)
    for index in range(0, len(vectors), block):
        part = vectors[index : index + block]
        outcome.add(chain.process(Phase(Movie(index, part[:, 0], None, True), part, 0)))
    outcome.add(chain.finish())
    return outcome


def scene(frames, cores_at, **options):
    return follow((field(cores_at(n), n) for n in range(frames)), **options)


def path(outcome, track):
    own = outcome.column("singularities", "track") == track
    return np.column_stack([outcome.column("singularities", axis)[own] for axis in ("x_px", "y_px")])


def test_a_core_is_placed_to_a_fraction_of_a_pixel_and_its_track_is_summed_up():
    outcome = scene(301, lambda n: [(10.2 + min(n, 300 - n / 2) / 10, 20.3, 1)])
    x = 10.2 + np.minimum(np.arange(301), 300 - np.arange(301) / 2) / 10
    np.testing.assert_allclose(path(outcome, 0), np.column_stack([x, np.full(301, 20.3)]), atol=0.06)
    (row,) = zip(*outcome.tables["tracks"].values(), strict=True)
    assert row[:7] == pytest.approx((0, 0, 0.3, 1, 3, 1, 300), abs=0.02)
    assert row[7:] == pytest.approx((x.mean(), 20.3, 25, 15), rel=0.05)


def test_a_double_detection_gives_one_core():
    """The thesis's figure 3.9A. Noise adds a pair beside a core, so two cells have its charge."""
    outcome = scene(100, lambda n: [(20.5, 20.5, 1), (21.5, 20.5, -1), (22.5, 20.5, 1)])
    assert outcome.tables["tracks"]["charge"] == [1]
    assert len(path(outcome, 0)) == 100


def test_winding_at_the_edge_of_the_mask_is_no_core():
    """The thesis's figure 3.9B: a wave meets a ragged edge whose pixels have any phase."""
    rng = np.random.default_rng(0)
    edge = np.hypot(X - 30, Y - 20) - 16
    ragged = np.exp(2j * np.pi * rng.random(SHAPE))
    still = np.where(edge > 1.5, 0, np.where(edge > 0, ragged, np.exp(-0.3j * X)))
    assert follow(still * np.exp(0.02j * np.pi * n) for n in range(100)).headline["rotor_tracks"] == 0


@pytest.mark.parametrize("wavelength_px", [14, 27, 55])
def test_a_bad_pixel_in_a_plane_wave_is_no_core(wavelength_px):
    """At these lengths a plane wave looks most like one turn on a ring."""
    still = np.exp(-2j * np.pi * X / wavelength_px)
    still[20, 30] *= -1
    assert follow(still * np.exp(0.02j * np.pi * n) for n in range(100)).headline["rotor_tracks"] == 0


def test_a_phase_that_winds_in_jumps_is_no_core():
    angle = np.arctan2(Y - 20.5, X - 30.5)
    still = np.exp(
        -1j * np.pi * np.tanh(6 * angle) * (np.abs(angle) < 0.9) - 1j * np.pi * (np.abs(angle) >= 0.9)
    )
    assert follow(still * np.exp(0.02j * np.pi * n) for n in range(100)).headline["rotor_tracks"] == 0


@pytest.mark.parametrize(
    ("missing", "jump_px", "points"),
    [(0, 3, [250]), (0, 6, [248]), (4, 6, [246]), (4, 9, [100, 146]), (30, 0, [100, 120])],
)
def test_the_search_radius_grows_with_a_gap(missing, jump_px, points):
    def cores(n):
        return [] if 100 <= n < 100 + missing else [(20.3 + jump_px * (n >= 100), 20.3, 1)]

    assert np.bincount(scene(250, cores).column("singularities", "track")).tolist() == points


def test_turns_go_on_across_a_long_gap():
    outcome = scene(401, lambda n: [] if 100 <= n < 270 else [(20.3, 20.3, -1)], max_gap_ms=200)
    assert outcome.tables["tracks"]["turns"] == pytest.approx([4], abs=0.02)


@pytest.mark.parametrize("other_charge", [1, -1])
@pytest.mark.parametrize("apart_px", [2, 3, 5])
@pytest.mark.parametrize("lost", [0, 8])
def test_tracks_stay_apart_where_they_cross(other_charge, apart_px, lost):
    def cores(n):
        shift = (n - 200) / 15
        pair = [(30.2 + shift, 18.3, 1), (30.2 - shift, 18.3 + apart_px, other_charge)]
        return [] if abs(n - 200.25) < lost / 2 else pair

    outcome = scene(400, cores)
    assert outcome.tables["tracks"]["charge"] == [1, other_charge]
    for track, y in enumerate((18.3, 18.3 + apart_px)):
        assert len(path(outcome, track)) >= 395 - lost
        np.testing.assert_allclose(path(outcome, track)[:, 1], y, atol=0.6)


def test_fast_cores_of_one_charge_do_not_swap_across_a_gap():
    def cores(n):
        shift = (n - 80) / 4
        return [] if abs(n - 80) < 5 else [(30.2 + shift, 18.3, 1), (30.2 - shift, 20.3, 1)]

    outcome = scene(160, cores)
    assert [np.ptp(path(outcome, track)[:, 1]) < 1 for track in outcome.tables["tracks"]["track"]] == [
        True
    ] * 2


def test_two_arms_of_one_charge_are_two_tracks_for_good():
    outcome = scene(400, lambda n: [(28.8, 20.3, 1), (31.8, 20.3, 1)])
    assert [len(path(outcome, track)) for track in outcome.tables["tracks"]["track"]] == [400, 400]


def test_a_core_that_fades_for_good_ends_where_it_faded():
    outcome = follow(field([(20.3, 20.3, 1)], n) * (1 if n < 150 else 0.1) for n in range(400))
    assert outcome.tables["tracks"]["end_s"] == [0.149]
    assert len(path(outcome, 0)) == 150


def three_lives(n):
    """Of 60, 180 and 400 ms, which is 0.6, 1.8 and 4 turns."""
    for first, last, core in ((0, 60, (10, 10, 1)), (100, 280, (40, 30, -1)), (320, 720, (20, 25, 1))):
        if first <= n <= last:
            return [(core[0] + 0.2, core[1] + 0.2, core[2])]
    return []


def test_statistics_of_all_tracks_and_of_the_stable():
    regions = {"left": X < 30, "top_corner": (X < 15) & (Y < 15), "empty": X > 55}
    outcome = scene(721, three_lives, regions=regions)
    assert outcome.tables["tracks"]["stable"] == [0, 1, 1]
    area_cm2 = 40 * 50 * 0.07**2
    expected = {
        **{"ps_tracks": 3, "ps_incidence_per_cm2": 3 / area_cm2, "ps_watched_s": 0.721},
        **{"ps_lifetime_mean_ms": 640 / 3, "ps_lifetime_max_ms": 400},
        **{"stable_tracks": 2, "stable_incidence_per_cm2": 2 / area_cm2, "stable_lifetime_mean_ms": 290},
    }
    assert {key: outcome.headline[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    shares = {"left": 462 / 643, "top_corner": 61 / 643, "empty": 0}
    assert outcome.headline["ps_region_share"] == pytest.approx(shares, abs=1e-4)
    assert outcome.headline["ps_density_peaks"] == [{"x_px": 20, "y_px": 25, "density": round(401 / 9, 3)}]
    np.testing.assert_allclose(outcome.maps["ps_density_smooth"][29:32, 39:42], 181 / 9)


def test_stable_means_outliving_the_shortest_cycle():
    assert scene(721, three_lives, shortest_ms=55).tables["tracks"]["stable"] == [1, 1, 1]


def test_what_cannot_be_known_is_not_zero():
    assert scene(721, three_lives, pixel_mm=None).headline["ps_incidence_per_cm2"] is None
    headline = scene(100, lambda n: [], regions={"left": X < 30}).headline
    assert (headline["ps_tracks"], headline["ps_incidence_per_cm2"], headline["ps_density_peaks"]) == (
        0,
        0,
        [],
    )
    assert (headline["ps_lifetime_mean_ms"], headline["ps_region_share"]) == (None, {"left": None})


@pytest.mark.parametrize(("min_turns", "kept", "points"), [(1, [1, 2], 582), (3, [2], 401), (5, [], 0)])
def test_min_turns_keeps_short_tracks_out_of_the_results_but_not_the_alerts(min_turns, kept, points):
    outcome = scene(721, three_lives, min_turns=min_turns)
    assert outcome.tables["tracks"]["track"] == kept
    assert len(outcome.column("singularities", "track")) == outcome.maps["ps_density"].sum() == points
    assert outcome.headline["ps_tracks"] == len(kept)
    assert outcome.events == scene(721, three_lives).events != []
    outcome.assert_same(scene(721, three_lives, min_turns=min_turns, block=1))


def test_a_core_that_never_turns_is_held_in_bounded_memory(monkeypatch):
    monkeypatch.setattr("cardiostream.operators.rotors.tracks._MAX_HELD_POINTS", 200)
    outcome = follow((field([(20.3, 20.3, 1)], max(0, n - 1000)) for n in range(1150)), min_turns=1)
    frames = np.rint(1000 * outcome.column("singularities", "time_s"))
    np.testing.assert_array_equal(frames, np.arange(frames[0], 1150))
    assert frames[0] == pytest.approx(1100 - 200, abs=1)


def test_peaks_are_tall_and_stand_apart():
    counts = np.zeros(SHAPE)
    counts[10, 10], counts[10, 14], counts[30, 40], counts[30, 10] = 900, 810, 720, 630
    peaks = density_peaks(smooth_density(counts), 5.0)
    assert peaks == [{"x_px": 10, "y_px": 10, "density": 100}, {"x_px": 40, "y_px": 30, "density": 80}]
