"""Which events are alerts, by default and by the user's choice."""

import pytest

from cardiostream.stream.alerts import AlertChoice, is_alert
from cardiostream.stream.delivery import CommandTarget, Courier
from cardiostream.stream.results import Event
from cardiostream.stream.run import Run

EVENTS = {
    "onset": Event("alternans_onset", 1.0),
    "period 2": Event("period_change", 2.0, {"period": 2}, routine=True),
    "gap": Event("gap", 3.0),
    "irregular": Event("rhythm_change", 4.0, {"rhythm": "irregular"}, routine=True),
    "fibrillation": Event("rhythm_change", 5.0, {"rhythm": "fibrillation"}),
    "offset": Event("alternans_offset", 5.0, {"outcome": "unknown"}, routine=True),
    "recovery": Event("rhythm_change", 6.0, {"rhythm": "regular"}),
}


def logged(events, **options):
    run = Run(lambda: None, **options)
    run.report("heart", list(events))
    return run


@pytest.mark.parametrize(
    ("choice", "alerts"),
    [
        ({}, ["onset", "fibrillation", "recovery"]),
        ({"only": ["rhythm_change"]}, ["fibrillation", "recovery"]),
        ({"only": ["gap"]}, ["gap"]),
        ({"only": ["period_change"]}, ["period 2"]),
        ({"only": ["period_change", "alternans_onset"]}, ["onset"]),
        ({"only": ["alternans_onset", "alternans_offset"]}, ["onset", "offset"]),
        ({"muted": ["rhythm_change"]}, ["onset", "offset"]),
        ({"muted": ["alternans_onset", "period_change"]}, ["fibrillation", "recovery"]),
        ({"only": ["gap", "rhythm_change"], "muted": ["rhythm_change"]}, ["gap"]),
    ],
)
def test_the_choice_decides_and_leaves_no_wanted_type_silent(choice, alerts):
    lines = logged(EVENTS.values(), alerts=AlertChoice(**choice)).recent_events
    assert [name for name, line in zip(EVENTS, lines, strict=True) if line["alert"]] == alerts


@pytest.mark.parametrize(("kind", "time_s"), [("rhythm_change", 5.0), ("period_change", 2.0), ("gap", 3.0)])
def test_exit_on_ignores_the_choice_and_waits_for_a_dangerous_rhythm(kind, time_s):
    run = logged(EVENTS.values(), exit_on=[kind], alerts=AlertChoice(muted=[kind]))
    assert (run.exit_event["type"], run.exit_event["time_s"]) == (kind, time_s)


def test_a_failed_delivery_names_the_alert_and_is_none_itself():
    courier = Courier(CommandTarget("exit 1"))
    logged([EVENTS["onset"]], listeners=[courier.offer])
    courier.close(30)
    (line,) = logged(event for _, event in courier.take_failures()).recent_events
    assert (line["type"], line["undelivered"], line["alert"]) == ("delivery_failed", "alternans_onset", False)


def test_events_of_earlier_releases_go_by_their_type():
    assert is_alert({"type": "rotor_onset"}) and not is_alert({"type": "gap"})
    assert not is_alert({"type": "delivery_failed", "alert": "rotor_onset"})
    assert is_alert({"type": "gap", "alert": True}) and not is_alert({"type": "rotor_onset", "alert": False})
