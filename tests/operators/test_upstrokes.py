import struct

import numpy as np
import pytest
from scipy.signal import lfilter

from support.chains import run
from support.hearts import action_potentials


def beats_s(trace, rate_hz=1000, **options):
    return run(trace, rate_hz, signal="ap", **options).column("beats", "time_s")


def resting(seconds, size):
    """A membrane's noise is slow, so the steps from sample to sample understate it."""
    noise = lfilter([1], [1, -0.99], np.random.default_rng(0).normal(size=1000 * seconds))
    return size * noise / noise.std()


def pacemaker(upstroke_s, downstroke_s, cycle_s):
    """In mV: a diastolic drift, and an upstroke that starts at 0.7 of each of 12 cycles."""
    knots = 0.7 * cycle_s + np.array([0, upstroke_s, upstroke_s + downstroke_s])
    trace = np.interp(np.arange(0, 12.5 * cycle_s, 0.001), knots, [-45, 20, -62], period=cycle_s)
    return trace + np.random.default_rng(0).normal(0, 0.2, len(trace))


@pytest.mark.parametrize("unit", [None, "mV"])
def test_a_patched_cell_has_no_beats_while_it_rests_or_oscillates(data, unit):
    content = (data / "cells/19114000.abf").read_bytes()
    block, _, count = struct.unpack_from("<IIq", content, 236)  # the header's entry for the data section
    trace = 0.61 * np.frombuffer(content, "<i2", count, 512 * block)
    found_s = beats_s(trace, 20_000, sizes=(20_000,), unit=unit)
    overshoots_s = np.flatnonzero(trace > 10) / 20_000
    overshoots_s = overshoots_s[np.diff(overshoots_s, prepend=0) > 0.1]
    assert len(overshoots_s) == 45
    # A graded response at 10.55 s, of half the height, may count or not.
    np.testing.assert_allclose(found_s[np.abs(found_s - 10.55) > 0.01], overshoots_s, atol=0.005)


@pytest.mark.parametrize("cycle_s", [0.2, 1.0])
def test_the_threshold_does_not_follow_a_long_rest_down(cycle_s):
    burst = action_potentials([0.5] * 10, cycle_s, noise=0.001)[: round(10_200 * cycle_s)]
    trace = np.r_[burst, np.zeros(60_000), burst]
    trace += resting(81, 0.015)[: len(trace)]
    assert len(beats_s(trace)) == 20


def test_beats_that_shrink_at_once_and_then_bleach_are_followed():
    trace = action_potentials([0.5] * 300, noise=0.001)
    trace[4040:] *= 0.2 * np.geomspace(1, 0.15, len(trace) - 4040)
    assert len(beats_s(trace)) == 300


def test_noise_that_was_taken_for_beats_is_dropped_once_real_ones_come():
    trace = np.r_[np.zeros(10_000), action_potentials([0.2] * 30, 1.0, noise=0.001)]
    found_s = beats_s(trace + resting(41, 0.015)[: len(trace)])
    np.testing.assert_allclose(found_s[(found_s > 33) & (found_s < 40)], np.arange(33, 40) + 0.31, atol=0.04)


@pytest.mark.parametrize(
    ("downstroke_s", "cycle_s", "unit", "sign"),
    [(0.02, 0.2, "mV", 1), (0.07, 0.25, "mV", 1), (0.07, 0.6, None, 1), (0.07, 0.6, None, -1)],
)
def test_an_upstroke_that_is_slower_than_repolarisation_is_still_the_beat(downstroke_s, cycle_s, unit, sign):
    found_s = beats_s(sign * pacemaker(0.1, downstroke_s, cycle_s), unit=unit)
    np.testing.assert_allclose(found_s[-12:], (np.arange(12) + 0.7) * cycle_s + 0.05, atol=0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_plateau_is_not_taken_for_diastole(sign):
    found_s = beats_s(sign * action_potentials([0.8] * 12, 0.3), unit="V")
    np.testing.assert_allclose(found_s[-12:] / 0.3, np.arange(12) + 0.31, atol=0.02)


def test_beats_do_not_depend_on_how_the_input_is_cut():
    burst = action_potentials([0.5] * 10, noise=0.001)[:2040]
    trace = np.r_[burst, resting(5, 0.01), 0.2 * burst]
    np.testing.assert_array_equal(beats_s(trace, sizes=(7, 311)), beats_s(trace))
