"""What the banner, the log and the tiles make of alerts, dangers and recoveries."""

import re

import pytest

from cardiostream.dashboard.condition import condition_of
from cardiostream.dashboard.controls.alert_bar import banner
from cardiostream.dashboard.history.feed import MAX_EVIDENCE
from cardiostream.dashboard.history.rhythms import MAX_CHANGES, Rhythms
from cardiostream.dashboard.history.state import MonitorState
from cardiostream.dashboard.strip import StatusStrip, tiles
from cardiostream.dashboard.wording import DASH, event_details

from . import messages
from .messages import event, feed_status, status

DANGERS = [
    *(
        event("rhythm_change", rhythm=name)
        for name in ("tachycardia", "fibrillation", "asystole", "unreadable")
    ),
    event("rotor_onset"),
]
RECOVERIES = [
    event("period_change", period=1),
    event("alternans_offset", outcome="ended"),
    event("signal_restored"),
]


def after(*events, acknowledged=0, **headline):
    state = MonitorState()
    state.accept(*status({"camera": feed_status(**headline)}, events))
    state.alarm.acknowledge(acknowledged)
    return state


def shown(state):
    """The banner's look and title."""
    return re.match(r'<div class="(\w+)"[^>]*>(?:<span[^>]*>)?([^<]*)', banner(state)).groups()


def tones(state):
    return [entry.tone for entry in state.events.newest_first()]


@pytest.mark.parametrize("kind", ["rotor_onset", "rotor_offset", "gap", "marker", "rhythm_change"])
@pytest.mark.parametrize("alert", [True, False])
def test_exactly_the_alerts_reach_the_banner(kind, alert):
    state = after(event(kind, alert=alert))
    assert (shown(state)[0] != "calm") == alert
    assert "alert" not in event_details(event(kind, alert=alert))


@pytest.mark.parametrize("danger", DANGERS)
@pytest.mark.parametrize("recovery", RECOVERIES)
def test_nothing_recovers_during_a_danger(danger, recovery):
    assert (shown(after(recovery))[0], tones(after(recovery))) == ("recovered", ["recovery"])
    state = after(danger, recovery)
    assert tones(state) == ["doubt", "alert"] and ", during " in state.events.newest_first()[0].title
    assert shown(state) == shown(after(danger))
    assert "recovery" not in state.feeds["camera"].marks.by_tone
    assert condition_of(state, state.feeds["camera"]).name != "live"
    look, title = shown(after(danger, recovery, acknowledged=2))
    assert look == "lasting" and title.endswith("not over")


@pytest.mark.parametrize("rhythm", ["regular", "irregular"])
def test_a_return_to_a_harmless_rhythm_is_a_recovery_unless_a_rotor_turns(rhythm):
    back = event("rhythm_change", rhythm=rhythm, previous="fibrillation", alert=True)
    assert shown(after(DANGERS[1], back, acknowledged=1)) == ("recovered", f"{rhythm.capitalize()} rhythm")
    assert shown(after(DANGERS[1], back)) == ("raised", "Fibrillation")
    assert tones(after(DANGERS[1], event("rotor_onset"), back))[0] == "doubt"


def test_a_muted_danger_stays_off_the_banner_but_forbids_green():
    muted = DANGERS[1] | {"alert": False}
    assert shown(after(muted))[0] == "calm"
    assert shown(after(muted, event("rotor_offset", feed="other")))[0] == "lasting"


def test_a_danger_stays_on_the_banner_through_a_change_that_is_no_news():
    slower = DANGERS[0] | {"alert": False}
    assert shown(after(DANGERS[1], slower, acknowledged=1)) == ("lasting", "Tachycardia: not over")


def test_a_dangerous_rhythm_heads_the_banner_before_what_follows_from_it():
    assert shown(after(DANGERS[1], DANGERS[2], event("signal_lost"))) == ("raised", "Asystole")


def test_a_restart_ends_a_danger_and_a_bridged_gap_does_not():
    assert after(DANGERS[4], event("restart")).feeds["camera"].danger is None
    assert after(DANGERS[4], event("gap", bridged=True)).feeds["camera"].danger == "re-entry"


def test_alternans_that_can_no_longer_be_judged_is_no_recovery():
    state = after(event("alternans_offset", outcome="unknown", reason="30% bad beats"))
    assert (shown(state), tones(state)) == (("raised", "Alternans no longer judged"), ["doubt"])


@pytest.mark.parametrize("rhythm", ["fibrillation", "asystole", "unreadable"])
def test_no_tile_gives_a_result_of_beats_when_there_are_none(rhythm):
    stale = {"cycle_ms": 750.0, "period": 1, "k_score": 0.2, "alternans_state": "absent"}
    feed = after(rhythm=rhythm, **stale).feeds["camera"]
    named, *of_beats = tiles(feed.status, feed.danger)[:4]
    assert (named.value, named.tone) == (rhythm, "alert")
    assert all(tile.value == DASH and tile.tone != "normal" for tile in of_beats)


@pytest.mark.parametrize("rhythm", ["regular", "tachycardia"])
def test_a_rotor_is_not_a_rhythm_in_period_1(rhythm):
    change = event("rhythm_change", rhythm=rhythm, alert=False)
    feed = after(event("rotor_onset"), change, rhythm=rhythm, period=1).feeds["camera"]
    values = {tile.name: tile.value for tile in tiles(feed.status, feed.danger)}
    assert (values["rhythm"], values["period"]) == ("re-entry", DASH)


def test_the_strip_warns_of_bad_leads_and_an_implausible_size():
    size, strip = event("implausible_size", channel="<I>", reason="0.001 uV high", alert=False), StatusStrip()
    state = after(size, bad_leads={f"E{n}": "motion" for n in range(9)})
    strip.update(state.feeds["camera"])
    assert "Implausible size in &lt;I&gt;: 0.001 uV high" in strip.root.text and tones(state) == ["doubt"]
    assert "E5 (motion artefact), and 3 more" in strip.root.text
    strip.update(after(size, event("restart"), bad_leads={}).feeds["camera"])
    assert "warning" not in strip.root.text


def test_rhythms_and_evidence_are_bounded():
    rhythms, state = Rhythms(), after()
    rhythms.add(0.0, "fibrillation")
    for n in range(1000):
        rhythms.add(100.0 + n, ("regular", "irregular")[n % 2])
    stretches = rhythms.stretches(2000.0)
    assert (len(stretches), stretches[-1]) == (MAX_CHANGES, (1099.0, 2000.0, "irregular"))
    assert stretches[0][::2] == (0.0, "fibrillation")
    for episode in range(30):
        state.accept(*messages.evidence("camera", episode))
    assert [each["episode"] for each in state.feeds["camera"].evidence] == list(range(30 - MAX_EVIDENCE, 30))
