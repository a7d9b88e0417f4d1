"""What the page's controls do and ask for, in headless Chromium."""

import numpy as np
import pytest
from PIL import Image

from . import messages
from .messages import event, feed_status
from .rig import Tab


def test_an_alert_stays_and_sounds_until_any_tab_acknowledges_it(tab, monitor, browser, dashboard):
    feeds, events = {"camera": feed_status()}, [event("rotor_onset"), event("rotor_offset")]
    monitor.begin("alert", feeds)
    tab.see(".calm")
    tab.press("sound")
    tab.until("tones == 2")
    monitor.announce("alert", feeds, events)
    tab.see(".event.recovery", "Rotors ended")
    tab.see(".raised", "Rotor appeared")
    tab.until("tones >= 6")
    tab.press("sound")
    monitor.announce("alert", feeds, [*events, event("block_onset")])
    tab.see(".raised", "and 2 more: Rotors ended, Rotor appeared")
    other = Tab(browser, dashboard.url)
    other.press("acknowledge")
    tab.see(".calm")
    other.page.close()


def test_fibrillation_is_banded_and_nothing_is_green_until_it_is_over(tab, monitor):
    faults = {"bad_leads": {"V1": "detached"}, "period": 1}
    events = [event("rhythm_change", "ecg", 8.0, rhythm="fibrillation", alert=True)]
    monitor.begin("fibrillation", {"ecg": feed_status("samples", rhythm="fibrillation", **faults)}, events)
    monitor.send(messages.beats("ecg", 1), messages.rhythm("ecg", 8.0, "fibrillation"))
    tab.see(".tile.rhythm.alert", "fibrillation")
    tab.see(".panel.overlay", "none during fibrillation")
    tab.see(".warning", "V1 (detached)")
    tab.until("model('cycle_bands').data.start_s[0] == 8 && model('cycle_bands').data.end_s[0] == 61.5")
    tab.see(".raised", "Fibrillation")
    tab.press("acknowledge")
    tab.see(".lasting", "Fibrillation: not over")
    assert tab.page.locator(".badge.live, .recovered, .sounding, .tile.period.normal").count() == 0

    events.append(event("rhythm_change", "ecg", 70.0, rhythm="regular", previous="fibrillation", alert=True))
    monitor.announce("fibrillation", {"ecg": feed_status("samples", rhythm="regular")}, events)
    tab.see(".recovered", "Regular rhythm")
    tab.see(".badge.live")
    tab.press("acknowledge")
    tab.see(".calm")


def test_a_late_tab_shows_the_newest_evidence_and_earlier_ones_on_request(tab, monitor, browser, dashboard):
    monitor.begin("evidence", {"ecg": feed_status("samples", time_s=12.3)})
    tab.see(".tile.health", "12.3 s")
    monitor.send(messages.evidence("ecg", 1, 12, "<b>I</b>"), messages.evidence("ecg", 2, 20, "V5"))
    tab.wait_for_rows("evidence_series", 20)
    late = Tab(browser, dashboard.url)
    late.see(".panel.evidence_strip", "Onset at 8.0 s: V5")
    late.page.select_option(".evidence_menu select", label="Onset 1 at 4.8 s")
    late.see(".panel.evidence_strip", "Onset at 4.8 s: <b>I</b>")
    late.wait_for_rows("evidence_series", 12)
    assert late.page.evaluate("model('evidence_strip_dots').data.marker.slice(0, 3)") == [
        "circle",
        "triangle",
        "x",
    ]
    assert max(late.column("evidence_difference", "y")) == pytest.approx(135)
    late.page.select_option(".evidence_menu select", label="Evidence: hidden")
    late.until("!model('evidence_series').visible")
    monitor.send(messages.evidence("ecg", 3, 30, samples=1))
    late.see(".panel.evidence_series", "Onset at 12.0 s")
    assert late.page.locator(".evidence .panel:visible").count() == 1 and late.complaints == []
    late.page.close()


def test_a_click_inspects_a_pixel_and_a_drawing_a_region(tab, monitor):
    monitor.begin("inspect", {"camera": feed_status()})
    monitor.filming = "camera"
    tab.until("projected.length")
    tab.page.mouse.click(*tab.screen_point("phase", 40, 25))
    request = monitor.asked(command="inspect", feed="camera", pixel=[40, 25])
    monitor.send(messages.focus(request, trace=messages.focus_trace()))
    monitor.send(messages.focus(request, beats=messages.focus_beats()))
    tab.see(".panel.focus_trace", "pixel 40, 25")
    tab.see(".panel.focus_trace", "K 7.5 · period 2")
    tab.see(".panel.recurrence .scale", "30.0 µV")
    for panel, rows in {"overlay": 90, "spectrum": 257, "duration": 20}.items():
        tab.wait_for_rows(panel, rows)
    assert set(tab.column("duration", "ms")) == {192, 208}
    assert tab.page.evaluate("model('map_place').data.ring_x[0]") == 40
    assert monitor.asked(command="inspect") == request

    corners = [(20, 10), (70, 10), (70, 50), (20, 50)]
    points = [tab.screen_point("fluorescence", *corner) for corner in corners]
    tab.page.mouse.move(*points[0])
    tab.page.mouse.down()
    for point in points[1:]:
        tab.page.mouse.move(*point, steps=3)
    tab.page.mouse.up()
    region = monitor.asked(id=request["id"], polygon=...)
    for corner in corners:
        assert np.hypot(*(np.array(region["polygon"]) - corner).T).min() < 1
    monitor.send(messages.focus(region, error="that is off the tissue"))
    tab.see(".panel.duration .why", "off the tissue")

    tab.press("stop_inspecting")
    monitor.asked(id=request["id"], stop=True)
    tab.see(".panel.phase_index")


def test_a_channel_is_chosen_by_its_electrode_its_trace_or_its_name(tab, monitor):
    channels = [f"e{n}" for n in range(32)]
    monitor.begin("channels", {"array": feed_status("samples", channels=channels)})
    monitor.send(messages.layout("array"), messages.image("array", 0.0))
    monitor.send(messages.traces("array", 0.0, messages.waves(0, 2000, 3), channels[:3]))
    tab.see(".remark")
    tab.page.mouse.click(*tab.screen_point("phase", 31, 22))
    monitor.asked(feed="array", channel="e10")
    tab.see(".panel.focus_trace")
    tab.page.mouse.click(*tab.screen_point("traces", -1, -2))
    monitor.asked(channel="e2")
    tab.page.select_option(".inspect select", label="e31")
    monitor.asked(channel="e31")
    tab.press("stop_inspecting")

    topic, behind_torso = messages.layout("array", "surface", note="a torso")
    monitor.send((topic, behind_torso | {"x_px": [], "y_px": []}))
    tab.see(".remark", "a torso")
    tab.page.mouse.click(*tab.screen_point("phase", 31, 22))
    tab.see(".said", "No channel lies in this picture")


def test_a_frozen_view_can_be_scrubbed_while_the_strip_goes_on(tab, monitor):
    def film(start, stop):
        monitor.send(*(messages.image("camera", number / 10) for number in range(start, stop)))

    monitor.begin("freeze", {"camera": feed_status()})
    film(0, 201)
    tab.until("projected.at(-1) == 20")
    tab.press("freeze")
    tab.see(".frozen", "frozen at 20.00 s")
    film(201, 401)
    monitor.announce("freeze", {"camera": feed_status(cycle_ms=321.0)})
    tab.see(".tile.cycle", "321")
    assert tab.page.evaluate("projected.at(-1)") == 20
    tab.drag("scrub", 0.3)
    tab.until("Math.abs(projected.at(-1) - 13) < 0.15")
    tab.press("freeze")
    tab.until("projected.at(-1) == 40 && model('scrub').value == 0")


def test_a_snapshot_looks_like_the_page(browser, dashboard, monitor, tmp_path, request):
    tab = Tab(browser, dashboard.url)  # The shared one may still show a notice, which a snapshot leaves out.
    request.addfinalizer(tab.page.close)
    monitor.begin("snapshot", {"camera": feed_status(period=2, cycle_ms=123.0)})
    monitor.send(messages.image("camera", 77.0), *messages.beat_results("camera", range(128, 140)))
    tab.see(".tile.cycle", "123")
    tab.wait_for_rows("k_score", 12)
    tab.screen_point("phase", 0, 0)
    with tab.page.expect_download() as download:
        tab.press("snapshot")
    download.value.save_as(tmp_path / "saved.png")
    tab.page.screenshot(path=tmp_path / "seen.png")
    saved, seen = (
        np.array(Image.open(tmp_path / name).convert("L").reduce(4)) for name in ("saved.png", "seen.png")
    )
    assert download.value.suggested_filename.endswith(".png")
    assert np.corrcoef(saved.ravel(), seen.ravel())[0, 1] > 0.95
    assert tab.complaints == []


def test_a_failed_request_is_shown_keeps_what_was_typed_and_stops_no_picture(tab, monitor):
    monitor.begin("refusal", {"camera": feed_status()})
    monitor.filming, monitor.reply = "camera", {"ok": False, "error": "<b>no</b>"}
    tab.page.fill(".marker input", "drug on")
    tab.press("mark")
    tab.see(".said.failed", "Not marked: <b>no</b>")

    monitor.reply = None
    for _ in range(5):
        tab.press("mark")
    tab.see(".said.failed", "no monitor answers")
    monitor.reply = {"ok": False, "error": "late"}
    tab.page.evaluate("projected = []")
    tab.until("projected.length > 2")
    tab.see(".said.failed", "late")
    assert tab.page.input_value(".marker input") == "drug on"


@pytest.mark.parametrize("typed", ["", "drug on"])
def test_a_marker_needs_no_typing(tab, monitor, typed):
    monitor.begin("marker", {"camera": feed_status()})
    tab.page.fill(".marker input", typed)
    tab.press("mark")
    assert monitor.asked(text=typed or "mark") == {"command": "marker", "text": typed or "mark"}
    tab.see(".said", f"Marked: {typed or 'mark'}")
    tab.until("model('marker').value == ''")
