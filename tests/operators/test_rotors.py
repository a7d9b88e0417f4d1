import numpy as np
import pytest
from scipy import ndimage

from cardiostream.operators.maps.messages import Movie, Phase
from cardiostream.operators.rotors.singularities import CHARGE, SingularityDetector, X, Y
from support.chains import cut, run, run_packets
from support.movies import film, plane_waves, spiral


def test_singularities_are_where_the_wrapped_phase_winds():
    rng = np.random.default_rng(3)
    field = ndimage.gaussian_filter(rng.normal(size=(2, 120, 150)), (0, 9, 9))
    field = (field / np.hypot(*field)).astype(np.float32)
    angle = np.arctan2(field[1], field[0])
    corners = [angle[:-1, :-1], angle[:-1, 1:], angle[1:, 1:], angle[1:, :-1]]
    steps = [np.angle(np.exp(1j * (b - a))) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]
    winding = np.rint(sum(steps) / (2 * np.pi))

    phase = Phase(Movie(0, field[:1], None, True), field[None], 0)
    (result,) = SingularityDetector((120, 150)).process(phase)
    found = result.found[0, : result.counts[0]]
    assert len(found) >= 0.7 * np.count_nonzero(winding) > 5
    for core in found:
        assert winding[int(core[Y] - 1e-9), int(core[X] - 1e-9)] == -core[CHARGE]


@pytest.mark.parametrize("charge", [1, -1])
def test_a_spiral_gives_one_track_with_its_place_chirality_and_turns(charge):
    outcome = run(film(spiral(charge=charge)), 1000, pixel_mm=0.7)
    tracks = outcome.tables["tracks"]
    assert (tracks["charge"], tracks["stable"]) == ([charge], [1])
    assert tracks["turns"][0] == pytest.approx(6 * (tracks["end_s"][0] - tracks["start_s"][0]), rel=0.03)
    assert np.median(outcome.column("singularities", "x_px")) == pytest.approx(22.3, abs=0.3)
    assert np.median(outcome.column("singularities", "y_px")) == pytest.approx(17.6, abs=0.3)
    np.testing.assert_allclose(np.diff(outcome.column("singularities", "time_s")), 0.001)
    assert outcome.maps["ps_density"].sum() == len(outcome.column("singularities", "track"))
    assert [event["charge"] for event in outcome.of_type("rotor_onset")] == [charge]


@pytest.mark.parametrize(("hz", "rate_hz"), [(1.0, 100), (25.0, 1000)])
def test_slow_and_fast_rotors_need_no_setting(hz, rate_hz):
    outcome = run(film(spiral(seconds=max(1.5, 10 / hz), hz=hz, rate_hz=rate_hz)), rate_hz)
    assert outcome.tables["tracks"]["charge"] == [1]
    assert outcome.headline["dominant_hz"] == pytest.approx(hz, rel=0.02)


def test_a_drifting_core_is_not_trailed():
    outcome = run(film(spiral(core=(10, 20), drift_px_s=12)), 1000)
    time_s, x = (outcome.column("singularities", name) for name in ("time_s", "x_px"))
    assert np.abs(x - 10 - 12 * time_s)[time_s > 0.5].mean() < 1.2


def test_an_episode_has_one_onset_and_one_offset():
    paced = plane_waves(2.0, 1 / 6, shape=(40, 48))
    outcome = run(film(np.concatenate([paced, spiral(), paced])), 1000)
    onset, offset = outcome.of_type("rotor_onset", "rotor_offset")
    assert 2.2 < onset["time_s"] < 2.5
    assert offset["type"] == "rotor_offset"
    assert 4.0 < offset["time_s"] < 4.6
    assert offset["duration_s"] == pytest.approx(2.0, abs=0.15)


def test_a_rotor_ends_when_the_tissue_falls_quiet():
    outcome = run(film(np.concatenate([spiral(), np.zeros((4000, 40, 48))]), noise=0.3), 1000)
    assert outcome.column("tracks", "end_s").max() < 2.3
    assert len(outcome.of_type("rotor_onset")) == len(outcome.of_type("rotor_offset")) == 1


def test_slow_pacing_with_long_quiet_intervals_has_no_rotor():
    outcome = run(film(plane_waves(20, 2.0, rate_hz=250, duration=0.1), noise=0.3), 250)
    assert outcome.headline["rotor_tracks"] == 0
    assert outcome.headline["cycle_ms"] == pytest.approx(2000, abs=8)
    assert outcome.events == []


def test_an_alert_in_the_held_stretch_is_dated_when_a_user_could_have_known():
    (onset,) = run(film(spiral(seconds=1.0, hz=12)), 1000).of_type("rotor_onset")
    assert onset["time_s"] == 0.749


@pytest.mark.parametrize(("lost", "tracks"), [(3, 1), (300, 2)])
def test_a_gap_does_not_end_the_episode(lost, tracks):
    movie = film(spiral(seconds=3.0))
    packets = [*cut(movie[:1500], 1000), *cut(movie[1500 + lost :], 1000, index=1500 + lost)]
    outcome = run_packets(packets)
    assert [event["type"] for event in outcome.alerts] == ["rotor_onset"]
    assert len(outcome.of_type("gap")) == 1
    assert outcome.tables["tracks"]["track"] == list(range(tracks))
    assert np.abs(outcome.column("singularities", "x_px") - 22.3).max() < 2


def test_track_numbers_stay_unique_across_a_restart():
    packets = list(cut(film(spiral(seconds=1.0)), 1000))
    assert run_packets(packets + packets).tables["tracks"]["track"] == [0, 1]


def test_rotors_are_published_often_even_from_large_packets():
    updates = run(film(spiral()), 1000, sizes=(250,)).updates["rotors"]
    assert np.diff([update["time_s"] for update in updates]).max() < 0.00501
    assert updates[-1]["time_s"] == 1.999
    assert [core["charge"] for core in updates[-1]["singularities"]] == [1]
