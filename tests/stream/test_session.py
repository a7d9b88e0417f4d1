from dataclasses import replace

import pytest

from cardiostream.stream.chain import Chain, HeldUntil
from cardiostream.stream.errors import InputError
from cardiostream.stream.packets import End
from cardiostream.stream.results import Event
from cardiostream.stream.session import FeedSession
from support.chains import Outcome
from support.probes import INFO, samples, tally_chain


def play(*packets, make_chain=tally_chain, **options):
    session = FeedSession(make_chain, **options)
    return session, Outcome([result for packet in packets for result in session.accept(packet)])


def test_joining_late_is_no_loss():
    session, outcome = play(samples(5000), samples(5010))
    assert (session.received, session.lost, session.time_s, outcome.events) == (
        20,
        0,
        pytest.approx(50.19),
        [],
    )


def test_a_short_gap_is_counted_and_passed_to_the_chain():
    session, outcome = play(samples(0), samples(30))
    assert outcome.events == [
        {"type": "gap", "time_s": 0.3, "index": 10, "lost": 20, "bridged": True, "shed": 0, "alert": False}
    ]
    assert outcome.tables["gaps"] == {"index": [10], "count": [20]}
    assert outcome.tables["packets"]["seen"] == [10, 20]
    assert session.lost == 20


def test_a_long_gap_starts_a_new_chain():
    session, outcome = play(samples(0), samples(10**12))
    assert outcome.tables["packets"]["seen"] == [10, 10]
    assert session.lost == 10**12 - 10


@pytest.mark.parametrize(
    ("later", "reason"),
    [
        ([samples(3)], "went back"),
        ([samples(10, info=replace(INFO, rate_hz=50.0))], "rate_hz changed"),
        ([samples(10, info=replace(INFO, shape=(2,)))], "shape changed"),
        ([End("a"), samples(10)], "after its end"),
    ],
)
def test_a_restart_finishes_the_chain_and_starts_another(later, reason):
    session, outcome = play(samples(0), *later)
    (restart,) = outcome.events
    assert restart["type"] == "restart"
    assert reason in restart["reason"]
    assert outcome.headline == {"finished_after": 10}
    assert outcome.tables["packets"]["seen"] == [10, 10]
    assert (session.received, session.lost) == (20, 0)


def test_a_loss_at_the_very_end_is_counted():
    session, outcome = play(samples(0), End("a", 25))
    assert (session.lost, outcome.events[0]["type"]) == (15, "gap")


def test_duration_stops_at_the_exact_sample():
    session, outcome = play(samples(0), samples(10), samples(20), duration_s=0.13)
    assert session.duration_reached
    assert session.received == outcome.headline["finished_after"] == 13


def test_a_failing_operator_is_reported_and_tried_again():
    session, outcome = play(samples(0, value=-1), samples(10, 500), samples(510, 600))
    assert [(e["type"], e["reason"]) for e in outcome.events] == [
        ("analysis_failed", "ZeroDivisionError: broken")
    ]
    assert outcome.tables["packets"]["index"][0] == 510
    assert isinstance(session.failure, ZeroDivisionError)


def test_a_feed_that_does_not_fit_the_settings_is_reported_once():
    def refuse(_info):
        raise InputError("no such lead")

    _, outcome = play(samples(0, 5000), samples(5000, 5000), make_chain=refuse)
    assert [event["reason"] for event in outcome.events] == ["no such lead"]


def test_a_chain_orders_events_and_dates_none_before_a_hold():
    class Says:
        consumes = (str,)

        def __init__(self, *messages):
            self.messages = messages

        def process(self, _message):
            return self.messages

    chain = Chain([Says(HeldUntil(2.0), Event("late", 5.0)), Says(Event("held", 1.0), Event("soon", 3.0))])
    assert [(e.type, e.time_s) for e in chain.process("go")] == [("held", 2.0), ("soon", 3.0), ("late", 5.0)]
