"""Cores told in mm, and tracks in three dimensions."""

import numpy as np
import pytest

from cardiostream.operators.condition.reentry import RotorAnnouncer
from cardiostream.operators.kernels import compile_kernels
from cardiostream.operators.maps.messages import Movie, Phase, Tissue
from cardiostream.operators.numbering import Numbering
from cardiostream.operators.rotors import singularities as core
from cardiostream.operators.rotors.chain import rotor_operators, track_operators
from cardiostream.operators.rotors.places import Places
from cardiostream.operators.settings import RotorSettings
from cardiostream.stream.chain import Chain, Start
from cardiostream.stream.packets import FeedInfo
from support.chains import Outcome

INFO = FeedInfo("frames", 1000.0, (30, 40), pixel_mm=0.5)
TURNING = np.exp(0.02j * np.pi * np.arange(300))


def run(operators, message):
    compile_kernels()
    chain, outcome, ones = (
        Chain([*operators, RotorAnnouncer(INFO.rate_hz)]),
        Outcome([]),
        np.ones(INFO.shape, np.float32),
    )
    for each in (Start(), Tissue(ones > 0, 10, "up", None, ones, ones, ones), message):
        outcome.add(chain.process(each))
    outcome.add(chain.finish())
    return outcome


def test_an_origin_adds_millimetres_to_every_place():
    y, x = np.indices(INFO.shape)
    offset = x - 20.4 - 1j * (y - 12.2)
    fields = TURNING[:, None, None] * offset / np.hypot(np.abs(offset), 1)
    vectors = np.stack([fields.real, fields.imag], axis=1).astype(np.float32)
    operators = rotor_operators(INFO, RotorSettings(), Numbering(), {}, origin_mm=(-3.0, 100.0))
    outcome = run(operators, Phase(Movie(0, vectors[:, 0], None, True), vectors, 0))
    for axis, mm in (("x_mm", 7.2), ("y_mm", 106.1)):
        assert outcome.column("singularities", axis) == pytest.approx(mm, abs=0.05)
        assert outcome.column("tracks", f"mean_{axis}") == pytest.approx([mm], abs=0.05)
        assert outcome.events[0][axis] == pytest.approx(mm, abs=0.05)
        assert outcome.headline["ps_density_peaks"][0][axis] == pytest.approx(mm, abs=0.25)


def test_cores_that_differ_only_in_depth_keep_their_own_tracks():
    found = np.zeros((300, core.MAX_PER_FRAME, core.FIELDS))
    found[:, :2, [core.X, core.Y, core.CHARGE, core.STRENGTH]] = 5, 5, 1, 1
    found[:, :2, core.ANGLE] = np.angle(TURNING)[:, None]
    found[:, 0, core.Z], found[:, 1, core.Z] = np.linspace(0, 10, 300), 30
    found[1::2, :2] = found[1::2, 1::-1]
    phase = Phase(Movie(0, found, None, True), found, 0)
    operators = track_operators(INFO, RotorSettings(), Numbering(), {}, Places(INFO, (0, 0, 1)), live=True)
    tracks = run(operators, core.Singularities(phase, np.full(300, 2), found)).tables["tracks"]
    assert tracks["mean_z_mm"] == pytest.approx([3.5, 16])
    assert tracks["path_mm"] == tracks["displacement_mm"] == pytest.approx([5, 0])
