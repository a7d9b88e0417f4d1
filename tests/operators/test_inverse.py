"""From the body surface to the heart."""

from dataclasses import replace

import numpy as np
import pytest

from cardiostream.operators.kernels import compile_kernels
from cardiostream.operators.surfaces.band import BandPass
from cardiostream.operators.surfaces.tikhonov import Tikhonov
from cardiostream.simulators.models.spheres import even_directions, transfer_matrix
from cardiostream.simulators.scenarios.sphere import SphereScenario
from cardiostream.stream.errors import InputError
from cardiostream.stream.geometry import Geometry
from support.chains import cut
from support.surfaces import ball, cores_of, run_on

LEADS, VERTICES = even_directions(128), even_directions(500)
COARSE = Geometry(mesh=ball(500), transfer=transfer_matrix(LEADS, VERTICES, 0.4))
ALL = np.ones(128, bool)


@pytest.fixture(scope="module")
def scenario():
    scenario = SphereScenario(seed=11, duration_s=5.0)
    scenario.leads = np.vstack([packet.data for packet in scenario.packets(1.0)])
    return scenario


def errors_mm(outcome, scenario, since_s=0.0):
    """Of each core's mean position. Both must have been seen nearly all the time."""
    errors, end_s = [], outcome.column("singularities", "time_s").max()
    for k, charge in enumerate((1, -1)):
        time_s, places = cores_of(outcome, charge)
        late = time_s >= since_s
        assert 0.85 < late.sum() / (200 * (end_s - since_s)) < 1.05
        errors.append(np.linalg.norm((places - 40 * scenario.rotor.cores(time_s)[:, k])[late].mean(axis=0)))
    return errors


def test_the_solution_is_the_least_squares_one_with_any_leads_and_reference():
    tikhonov, good = Tikhonov(COARSE.transfer), np.arange(128) % 9 > 0
    leads = np.random.default_rng(0).normal(size=128)
    size = np.linalg.norm(COARSE.transfer - COARSE.transfer.mean(axis=0), 2)
    matrix = COARSE.transfer[good] / size
    # The last unknown is the reference's potential, which costs nothing.
    stacked = np.block([[matrix, np.ones((good.sum(), 1))], [0.02 * np.eye(500), np.zeros((500, 1))]])
    wanted = np.linalg.lstsq(stacked, np.append(leads[good], np.zeros(500)))[0][:-1]
    np.testing.assert_allclose(
        (leads + 5) @ tikhonov.solver(good, 0.02) @ tikhonov.patterns, wanted, atol=1e-3
    )


def test_the_weight_is_where_a_plotted_l_curve_bends_most(scenario):
    tikhonov, random = Tikhonov(COARSE.transfer), np.random.default_rng(0)
    matrix = COARSE.transfer - COARSE.transfer.mean(axis=0)
    matrix /= np.linalg.norm(matrix, 2)
    clean = (
        scenario.rotor.patterns(VERTICES, 0.0)[:2].view(float).reshape(2, 500, 2).swapaxes(1, 2) @ matrix.T
    )
    clean, corners = np.tile(clean.reshape(4, 128), (10, 1)), []
    for noise in (0.01, 0.1):
        leads = clean + random.normal(0, noise * clean.std(), clean.shape)
        leads -= leads.mean(axis=1, keepdims=True)
        weights, curve = np.geomspace(1e-4, 1, 100), []
        for weight in weights:
            solution = matrix.T @ np.linalg.solve(matrix @ matrix.T + weight**2 * np.eye(128), leads.T)
            curve.append(np.log([np.linalg.norm(matrix @ solution - leads.T), np.linalg.norm(solution)]))
        dx, dy = np.gradient(np.transpose(curve), axis=1)
        bend = (dx * np.gradient(dy) - dy * np.gradient(dx)) / (dx**2 + dy**2) ** 1.5
        corners.append(tikhonov.corner(leads, ALL))
        assert corners[-1] == pytest.approx(weights[bend.argmax()], rel=0.15)
    assert corners[1] > 5 * corners[0]
    assert tikhonov.corner(random.normal(size=(140, 128)), ALL) is None


def test_the_band_is_one_hertz_either_side_of_each_vertex_s_own_frequency():
    compile_kernels()
    centres_hz, offsets_hz = np.repeat([5.0, 9.0], 4), np.tile([0, -1, 1, 6], 2)
    band, waves = (
        BandPass(8, 200.0, 1.0),
        np.exp(2j * np.pi * np.outer(np.arange(800) / 200, centres_hz + offsets_hz)),
    )
    band.tune(centres_hz, np.full(8, 3.0))
    gains = 2 * (band((waves.real + 3).astype(np.float32)) * waves.conj())[400:].mean(axis=0)
    assert np.abs(gains) == pytest.approx(np.tile([1, 0.71, 0.71, 0.2], 2), abs=0.07)
    assert np.abs(np.angle(gains[::4])).max() < 0.11


def test_at_20_db_the_rotor_is_placed_within_a_tenth_of_the_heart(scenario):
    outcome = run_on(scenario.geometry, cut(scenario.leads[:3000], 1000))
    assert max(errors_mm(outcome, scenario)) < 8
    assert outcome.headline["inverse_weight_from"] == "l-curve"
    assert outcome.headline["dominant_hz"] == pytest.approx(scenario.rotor.frequency_hz, rel=0.04)
    assert outcome.headline["bad_electrodes"] == {}
    assert [(event["type"], event["time_s"]) for event in outcome.alerts] == [("rotor_onset", 1.999)]
    assert outcome.updates["layout"][0]["channels"] == outcome.updates["layout"][0]["good"] == []


def spoilt(scenario):
    leads, random = scenario.leads + 50 * np.arange(128), np.random.default_rng(0)
    leads[:, 3], leads[:, 40], leads[:, 77] = 0, np.nan, -leads[:, 77]
    leads[:, 90] = random.normal(0, 3, len(leads))
    leads[2513:, 60], leads[100:400, 100] = np.inf, np.nan
    leads[3210:, 20] += 100
    leads[random.random(leads.shape) < 1e-3] = np.nan
    return leads


def test_bad_leads_are_left_out_and_named(scenario):
    outcome = run_on(COARSE, cut(spoilt(scenario), 1000), {"electrodes": {"exclude": ["5"]}})
    assert max(errors_mm(outcome, scenario)) < 8
    assert outcome.tables["tracks"]["stable"] == [1, 1]
    faults = {"3": "flat", "5": "excluded", "40": "missing", "60": "missing", "77": "noise", "90": "noise"}
    assert outcome.headline["bad_electrodes"] == faults | {"20": "noise"}
    assert outcome.of_type("electrodes_changed")[1]["restored"] == ["100"]
    assert outcome.headline["good_vertices"] == 500


def test_packets_do_not_matter_even_with_bad_leads_and_a_gap(scenario):
    leads = spoilt(scenario)
    leads[3300:3400] = np.nan

    def run(*sizes):
        return run_on(COARSE, [*cut(leads[:2702], 1000, sizes, 3), *cut(leads[2801:], 1000, sizes, 2804)])

    outcome = run(5000)
    outcome.assert_same(run(1, 33, 7, 150))
    assert max(errors_mm(outcome, scenario, since_s=4.0)) < 8


def test_noise_gives_no_rotor_and_the_weight_waits_for_a_heart(scenario):
    noise = np.random.default_rng(0).normal(0, 0.1 * scenario.leads.std(), (3000, 128))
    quiet = run_on(COARSE, cut(noise, 1000))
    assert (quiet.headline["inverse_weight_from"], quiet.headline["rotor_tracks"]) == ("default", 0)
    later = run_on(COARSE, cut(np.vstack([noise, scenario.leads[:4000]]), 1000))
    assert (later.headline["inverse_weight_from"], later.headline["rotors"]) == ("l-curve", 2)


def test_the_noise_that_is_left_when_a_rotor_ends_makes_no_tracks(scenario):
    noise = np.random.default_rng(0).normal(0, 0.1 * scenario.leads.std(), (7000, 128))
    outcome = run_on(COARSE, cut(np.vstack([scenario.leads[:3000], noise]), 1000))
    assert [event["type"] for event in outcome.of_type("rotor_onset", "rotor_offset")] == [
        "rotor_onset",
        "rotor_offset",
    ]
    assert outcome.tables["tracks"]["end_s"] == pytest.approx([3.4, 3.4], abs=0.3)


def test_the_signal_is_not_lost_while_a_rotor_turns_without_beats():
    leads = np.vstack([packet.data for packet in SphereScenario(0, 18.0).packets(1.0)])
    leads = np.vstack([leads, np.full((4000, 128), np.nan)])
    outcome = run_on(COARSE, cut(leads, 1000, (22000,)))
    (lost,) = outcome.of_type("signal_lost")
    assert 18 < lost["time_s"] <= 22
    assert outcome.events == run_on(COARSE, cut(leads, 1000, (130,))).events


def test_a_given_weight_is_used_and_a_short_recording_is_analysed(scenario):
    outcome = run_on(COARSE, cut(scenario.leads[:1200], 1000), {"surface": {"weight": 0.05}})
    assert (outcome.headline["inverse_weight"], outcome.headline["inverse_weight_from"]) == (0.05, "setting")
    assert outcome.headline["rotors"] == 2


@pytest.mark.parametrize(("value", "samples"), [(0.0, 3000), (np.nan, 3000), (1.0, 7)])
def test_without_leads_nothing_is_claimed(value, samples):
    outcome = run_on(COARSE, cut(np.full((samples, 128), value), 1000))
    assert outcome.headline["inverse_weight"] is outcome.headline["ps_tracks"] is None


@pytest.mark.parametrize(
    ("transfer", "message"),
    [
        (COARSE.transfer[:100], "100 x 500, but the feed has 128 channels and the mesh 500 vertices; it"),
        (COARSE.transfer[:, :400], "128 x 400, but the feed has 128 channels and the mesh 500 vertices"),
        (COARSE.transfer.T, "transpose it"),
        (np.ones((128, 500)), "rows that differ"),
    ],
)
def test_a_matrix_that_does_not_fit_is_refused(transfer, message):
    with pytest.raises(InputError, match=message):
        run_on(replace(COARSE, transfer=transfer), cut(np.zeros((10, 128)), 1000))
