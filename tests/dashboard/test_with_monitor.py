"""The page on real monitors, in headless Chromium."""

import signal
from contextlib import ExitStack, closing

import numpy as np
import pytest

from cardiostream.stream import Sender
from support import commands

from .rig import Dashboard, Tab

DURATIONS_MS = 200 + 8 * (-1) ** np.arange(900) + np.random.default_rng(0).normal(size=900)


def _send_beats(address, feed, count):
    sender = Sender(feed, 1000, address=address, channels=["apd"], unit="ms")
    for number, duration_ms in enumerate(DURATIONS_MS[:count]):
        sender.send_beat(np.array([[duration_ms]]), time_s=0.4 * number)
    return sender


def _stop(process):
    process.send_signal(signal.SIGINT)
    process.finish()


def test_controls_reach_the_monitor_and_the_page_outlives_it(browser, tmp_path):
    with ExitStack() as stack:
        first = stack.enter_context(commands.monitor("--headless", "--out", tmp_path / "out"))
        dashboard = Dashboard(first.results)
        stack.callback(dashboard.stop)
        tab = Tab(browser, dashboard.url)
        stack.callback(tab.page.close)
        tab.see(".badge", "Waiting for a feed")
        with _send_beats(first.feed, "cell", 140):
            tab.see(".event", "Alternans began")
            tab.see(".panel.evidence_series", "Onset at")
            tab.page.select_option(".inspect select", label="apd")
            tab.wait_for_rows("duration", 128)
            assert tab.column("duration", "ms") == pytest.approx(DURATIONS_MS[12:140], abs=1e-3)

            tab.page.fill(".marker input", "<b>drug</b> on")
            tab.page.keyboard.press("Enter")
            tab.see(".event.user", "<b>drug</b> on")
            tab.press("thresholds")
            for typed, said in (("-1", "must be greater than 0"), ("4.5", "Thresholds changed")):
                tab.page.fill(".alternans-k_threshold input", typed)
                tab.press("apply")
                tab.see(".said", said)
            tab.see(".event.user", "K-score: 4.5")
        _stop(first)
        logged = {event["type"]: event for event in commands.events(tmp_path / "out")}
        assert logged["marker"]["text"] == "<b>drug</b> on"
        assert logged["settings_changed"]["settings"] == {"alternans.k_threshold": 4.5}

        tab.see(".badge", "Disconnected")
        second = stack.enter_context(commands.monitor("--headless", "--results", first.results))
        tab.see(".badge", "Waiting for a feed")
        tab.see(".raised")
        with _send_beats(second.feed, "cell", 20):
            tab.wait_for_rows("duration", 20)
            tab.press("mark")
            tab.see(".event.user", "mark")
            assert tab.page.locator(".event.user").count() == 1
        assert tab.complaints == tab.strangers() == []


def test_view_pauses_seeks_and_changes_speed(browser, tmp_path, monkeypatch):
    rows = (f"{0.4 * number:.1f},{duration_ms:.2f}\n" for number, duration_ms in enumerate(DURATIONS_MS))
    (path := tmp_path / "cell.csv").write_text("time_s,apd_ms\n" + "".join(rows))
    monkeypatch.setenv("CARDIOSTREAM_TOKEN", "secret")
    flags = ("--beat-series", "--no-browser", "--port", 0, "--host", "localhost")
    with commands.monitor(path, *flags, command="view") as viewer:
        url = viewer.stdout.readline().split()[-1]
        assert url.endswith("/?token=secret")
        with closing((tab := Tab(browser, url)).page):
            tab.see(".badge", "Playing")
            tab.press("play")
            tab.see(".badge", "Paused")
            tab.see(".play", "Play")
            tab.drag("seek", 0.75)
            tab.until("/^2(69|70)/.test(model('position').text.replace(/<.*?>/g, ''))")
            tab.press("play")
            tab.until("model('cycle_data').data.time_s[0] > 265")
            tab.press("speed-6")
            tab.see(".speed-6.lit", "20")
            tab.see(".badge", "Ended")
            tab.see(".play", "Again").click()
            tab.until("model('cycle_data').data.time_s[0] < 5")
            assert tab.complaints == tab.strangers() == []
        _stop(viewer)
