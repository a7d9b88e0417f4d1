"""Which events are alerts, by default and by the user's choice."""

import numpy as np
import pytest

from cardiostream.stream.alerts import AlertChoice, is_alert
from cardiostream.stream.codec import encode
from cardiostream.stream.delivery import CommandTarget, Courier
from cardiostream.stream.packets import FeedInfo, Samples
from cardiostream.stream.recording.live import LiveRecording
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


@pytest.mark.parametrize(("only", "alerts"), [((), []), (["rhythm_change"], [1, 2, 5, 7])])
def test_rhythms_that_leave_the_news_to_a_rotor_are_told_once_to_one_who_wants_only_them(only, alerts):
    names = ["irregular", *["tachycardia", "fibrillation"] * 2, "regular", "irregular", "fibrillation"]
    changes = [Event("rhythm_change", n, {"rhythm": name}, routine=True) for n, name in enumerate(names)]
    lines = logged(changes, alerts=AlertChoice(only)).recent_events
    assert [line["time_s"] for line in lines if line["alert"]] == alerts


@pytest.mark.parametrize(("muted", "alerts"), [((), [1]), (["rotor_onset", "alternans_onset"], [2])])
def test_in_re_entry_an_untold_offset_is_an_alert_but_never_period_1(muted, alerts):
    offset = Event("alternans_offset", 2, {"outcome": "unknown"}, routine=True)
    events = [Event("rotor_onset", 1), offset, Event("period_change", 3, {"period": 1}, routine=True)]
    lines = logged(events, alerts=AlertChoice(muted=muted)).recent_events
    assert [line["time_s"] for line in lines if line["alert"]] == alerts


@pytest.mark.parametrize(("kind", "time_s"), [("rhythm_change", 5.0), ("period_change", 2.0), ("gap", 3.0)])
def test_exit_on_ignores_the_choice_and_waits_for_a_dangerous_rhythm(kind, time_s):
    run = logged(EVENTS.values(), exit_on=[kind], alerts=AlertChoice(muted=[kind]))
    assert (run.exit_event["type"], run.exit_event["time_s"]) == (kind, time_s)


def test_a_failed_delivery_names_the_alert_and_is_none_itself():
    courier = Courier(CommandTarget("exit 1"))
    logged([EVENTS["onset"]], listeners=[courier.offer])
    courier.close(30)
    (line,) = logged(event for _, event in courier.take_failures()).recent_events
    assert (line["type"], line["alert"], is_alert(line)) == ("delivery_failed", "alternans_onset", False)


def test_events_of_earlier_releases_go_by_their_type():
    assert is_alert({"type": "rotor_onset"}) and not is_alert({"type": "gap"})
    assert not is_alert({"type": "delivery_failed", "alert": "rotor_onset"})
    assert is_alert({"type": "gap", "alert": True}) and not is_alert({"type": "rotor_onset", "alert": False})


@pytest.mark.parametrize(
    ("event", "choice", "kept"),
    [
        (EVENTS["onset"], {}, True),
        (EVENTS["onset"], {"muted": ["alternans_onset"]}, False),
        (EVENTS["irregular"], {}, False),
        (EVENTS["gap"], {"only": ["gap"]}, True),
        (Event("overloaded", 1.0), {}, False),
        (Event("marker", 1.0), {}, True),
    ],
)
def test_clips_are_kept_around_markers_and_alerts_about_the_signal(tmp_path, event, choice, kept):
    recording = LiveRecording(tmp_path / "run.csr", {}, around_s=10)
    packet = Samples("heart", FeedInfo("samples", 100.0, (1,)), 0, np.zeros((100, 1)))
    recording.add(packet, encode(packet))
    logged([event], alerts=AlertChoice(**choice), listeners=[recording.hear])
    recording.recorder.close()
    assert recording.recorder.figures()["packets"] == kept
