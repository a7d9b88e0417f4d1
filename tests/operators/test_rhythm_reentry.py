"""Rotors and the rhythm share one episode."""

import numpy as np
import pytest

from cardiostream.operators.beats.buffer import SignalBuffer
from cardiostream.operators.beats.marking import Progress
from cardiostream.operators.condition.messages import RhythmState
from cardiostream.operators.condition.reentry import RotorAnnouncer
from cardiostream.operators.rotors.alerts import RotorEpisode
from cardiostream.simulators.scenarios.catalogue import make_scenario
from cardiostream.stream.results import Event
from support.chains import Outcome, run, run_packets
from support.movies import film, plane_waves, spiral


def announced(rotors_s, fibrillating_s=()):
    """Of 60 s in which rotors turn from each first time to each second."""
    changes = []
    for start_s, end_s in rotors_s:
        offset = Event("rotor_offset", end_s, {"duration_s": end_s - start_s})
        changes += [
            RotorEpisode(start_s, True, start_s, Event("rotor_onset", start_s)),
            RotorEpisode(end_s, False, start_s, offset),
        ]
    announcer, outcome = RotorAnnouncer(1000.0), Outcome()
    for second in range(1, 60):
        messages = [
            *(change for change in changes if second - 1 < change.time_s <= second),
            Progress(SignalBuffer(1, 1), 0.0, 1000 * second),
            RhythmState(second, "fibrillation" if second in fibrillating_s else "regular"),
        ]
        outcome.add(event for message in messages for event in announcer.process(message))
    return [(event["time_s"], event.get("duration_s")) for event in outcome.events]


def test_rotors_far_apart_are_episodes_of_their_own():
    assert announced([(1.5, 4.5), (30.5, 32.5)]) == [(1.5, None), (4.5, 3), (30.5, None), (32.5, 2)]


def test_rotors_that_come_and_go_in_fibrillation_are_one_episode():
    assert announced([(1.5, 4.5), (4.7, 6.5), (20.5, 22.5)], range(3, 30)) == [(1.5, None), (30, 21)]


def test_a_rotor_that_keeps_coming_back_stops_flapping():
    rotors_s = [(start + 0.5, start + 2.5) for start in range(1, 30, 4)]
    assert announced(rotors_s) == [(1.5, None), (3.5, 2), (5.5, None), (42, 26)]


def test_the_rotor_alerts_are_the_only_ones_of_their_episode():
    paced = plane_waves(3.0, 0.25, shape=(40, 48))
    outcome = run(film(np.concatenate([paced, spiral(seconds=4.0), paced, paced, paced])), 1000, live=False)
    assert [event["type"] for event in outcome.alerts] == ["rotor_onset", "rotor_offset"]
    onset, recovery = outcome.of_type("rhythm_change")
    assert (onset["rhythm"], onset["reason"], recovery["rhythm"]) == ("tachycardia", "re-entry", "regular")
    assert recovery["time_s"] > outcome.alerts[1]["time_s"]


@pytest.mark.parametrize(("feed", "alert"), [("camera", "rotor_onset"), ("ecg", "rhythm_change")])
def test_simulated_fibrillation_is_named(feed, alert):
    packets = make_scenario("fibrillation", duration_s=7).packets(1.0)
    outcome = run_packets((packet for packet in packets if packet.feed == feed), live=False)
    assert outcome.headline["rhythm"] == "fibrillation"
    assert [event["type"] for event in outcome.alerts] == [alert]
