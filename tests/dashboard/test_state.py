import numpy as np
import pytest

from cardiostream.dashboard.condition import condition_of
from cardiostream.dashboard.history.event_log import MAX_ALERTS, MAX_NOTICES
from cardiostream.dashboard.history.feed import PHASE_INDEX_BEATS
from cardiostream.dashboard.history.film import MAX_BYTES, SCRUB_S
from cardiostream.dashboard.history.focus import Focus
from cardiostream.dashboard.history.marks import MAX_MARKS
from cardiostream.dashboard.history.state import MonitorState
from cardiostream.dashboard.history.trails import TRAIL_POINTS
from cardiostream.dashboard.history.trend import BINS, Trend
from cardiostream.dashboard.panels.traces import envelope
from cardiostream.stream.topics import decode_message, encode_message

from . import messages
from .messages import event, feed_status, status


def tell(state, *sent):
    for message in sent:
        state.accept(*decode_message(encode_message(*message)))


@pytest.fixture
def state():
    state = MonitorState()
    tell(state, status({"camera": feed_status()}))
    return state


@pytest.fixture
def feed(state):
    return state.feeds["camera"]


def test_each_condition_is_told_apart():
    now = [0.0]
    state = MonitorState(lambda: now[0])

    def condition(*sent):
        tell(state, *sent)
        return condition_of(state, state.default_feed()).name

    assert condition() == "no-monitor"
    assert condition(status()) == "no-feed"
    assert condition(status({"camera": feed_status(warming_up=True)})) == "warming-up"
    assert condition(status({"camera": feed_status()})) == "live"
    assert condition(("event", event("analysis_failed", reason="no"))) == "failed"
    assert condition(messages.image("camera", 1.0)) == "live"
    assert condition(status({"camera": feed_status(state="silent")})) == "stale"
    assert condition(status({"camera": feed_status(state="ended")})) == "ended"
    now[0] += 10
    assert condition() == "disconnected"
    assert condition(status({"camera": feed_status()})) == "live"


@pytest.mark.parametrize(("camera", "expected"), [("live", "camera"), ("silent", "camera"), ("ended", "ecg")])
def test_the_default_feed_is_a_camera_that_has_not_ended(state, camera, expected):
    tell(state, status({"ecg": feed_status("samples"), "camera": feed_status(state=camera)}))
    assert state.default_feed().name == expected


def test_results_that_come_before_their_feeds_status_are_kept(state):
    tell(state, messages.image("late", 0.0), ("event", event("bad_packet", "nobody")))
    assert list(state.feeds) == ["camera"]
    tell(state, status({"late": feed_status()}))
    assert list(state.feeds) == ["late"]
    assert state.feeds["late"].film.frame()


def test_a_restart_clears_that_feed_only(state, feed):
    tell(state, status({"camera": feed_status(), "ecg": feed_status("samples")}))
    for name in state.feeds:
        tell(state, *messages.beat_results(name, range(128, 131)), messages.image(name, 1.0))
    tell(state, ("event", event("restart")))
    assert not (feed.k_scores or feed.periods or feed.phase_indices or feed.film.frames or feed.alternans)
    assert state.feeds["ecg"].k_scores.added == 3


def test_a_new_run_clears_everything(state):
    tell(state, *messages.beat_results("camera", range(128, 131)))
    tell(state, status({"camera": feed_status()}, [event("rotor_onset")] * 2))
    tell(state, status({"camera": feed_status()}, [event("gap")], run="second"))
    assert not state.feeds["camera"].k_scores
    assert [entry.event["type"] for entry in state.events.newest_first()] == ["gap"]


def test_time_that_runs_back_clears_history_even_if_the_restart_was_missed(state, feed):
    for beat, time_s in ((300, 9.0), (301, 9.02), (130, 1.0)):
        tell(state, *messages.beat_results("camera", [beat]), messages.rotors("camera", time_s))
        tell(state, messages.traces("camera", time_s, np.ones((10, 5))))
    assert len(feed.k_scores.rows()[0]) == len(feed.periods.rows()[0]) == len(feed.phase_indices) == 1
    assert [len(trail.points) for trail in feed.trails.current] == [1, 1]
    assert np.isfinite(feed.traces.between(0, 5000)[:, 0]).sum() == 10


def test_history_is_bounded(state, feed):
    for beat in range(1500):
        tell(state, messages.twa("camera", beat, [1] * 5), messages.rotors("camera", 0.02 * beat))
    assert BINS / 2 <= len(feed.k_scores.rows()[0]) <= BINS
    assert len(feed.phase_indices) == PHASE_INDEX_BEATS
    assert len(feed.trails.current[0].points) == TRAIL_POINTS


@pytest.mark.parametrize("side", [8, 1024])
def test_the_film_is_bounded_in_time_and_in_bytes(feed, side):
    picture = np.ones((side, side), np.uint8)
    for number in range(400):
        feed.accept("image", {"time_s": number / 25, "fluorescence": picture, "phase": picture})
    assert feed.scrub_s == pytest.approx(min(SCRUB_S, (MAX_BYTES / 2 / side**2 - 1) / 25), abs=0.05)
    assert feed.film.frame(0.49).time_s == 387 / 25


def test_a_trend_spans_a_whole_day_and_keeps_every_extreme():
    times_s = np.cumsum(np.random.default_rng(0).uniform(1, 30, 6000))
    values, trend = np.random.default_rng(1).normal(size=6000).astype(np.float32), Trend()
    for time_s, value in zip(times_s, values, strict=True):
        trend.add(time_s, [value])
    middles_s, low, high = trend.rows()
    bins = np.abs(times_s[:, None] - middles_s).argmin(axis=1)
    assert BINS / 2 <= len(middles_s) <= BINS
    assert low[:, 0].tolist() == [values[bins == n].min() for n in range(len(low))]
    assert high[:, 0].tolist() == [values[bins == n].max() for n in range(len(low))]


@pytest.mark.parametrize("count", [1, 256])
def test_a_beat_keeps_its_highest_k_score_and_unknown_is_not_zero(state, feed, count):
    channels = [str(n) for n in range(count)]
    for beat, scores in enumerate((np.arange(count) + 2.0, [np.nan] * count, [None] * count)):
        tell(state, messages.twa("camera", beat, scores, channels))
    assert feed.k_scores.rows()[2].tolist() == [[count + 1]]


def test_a_message_may_hold_several_beats_and_unknown_periods(state, feed):
    found = [1, 2, 2, 2, None], [None] * 5, [0] * 5
    tables = [messages.periods("camera", beat, row)[1] for beat, row in enumerate(found)]
    joined = {key: [cell for table in tables for cell in table[key]] for key in ("beat", "time_s", "period")}
    tell(state, ("periods", {"feed": "camera", **joined}))
    np.testing.assert_allclose(feed.periods.rows()[2][:, :3], [[np.nan, 0.2, 0.6], [1, np.nan, np.nan]])


def test_a_frozen_copy_takes_no_later_message(state, feed):
    def beat(number):
        tell(state, *messages.beat_results("camera", [number]), messages.image("camera", number))
        tell(state, messages.traces("camera", number, np.ones((500, 5))))
        tell(state, messages.maps("camera", cycle_ms=np.full((2, 2), number)))

    beat(1)
    still = feed.frozen()
    beat(2)
    for each, number in ((still, 1), (feed, 2)):
        assert each.film.frame().time_s == each.k_scores.added == each.maps["cycle_ms"][0, 0] == number
        assert each.traces.span_s == len(each.phase_indices) == number


def test_a_trail_is_broken_at_the_seam_of_an_unfolding(state, feed):
    for step, x_px in enumerate((94, 95, -3, -2)):
        core = {"track": 1, "x_px": x_px, "y_px": 7, "charge": -1}
        tell(state, ("rotors", {"feed": "camera", "time_s": 0.02 * step, "singularities": [core]}))
    assert feed.trails.outlines()[0].plain() == [-2, 7, -1, [94, 7, 95, 7], [-3, 7, -2, 7, -2, 7]]


def test_a_focus_takes_only_answers_about_its_own_place(state):
    focus = state.foci["mine"] = Focus("camera", {"pixel": [3, 4]})
    request = {"feed": "camera", "id": "mine", "pixel": [3, 4]}
    for other in ({"id": "yours"}, {"pixel": [9, 9]}, {"feed": "ecg"}):
        tell(state, messages.focus(request | other, error="not mine"))
    assert focus.error is None
    tell(state, messages.focus(request, beats=messages.focus_beats()))
    assert focus.beats["k_score"] == 7.5
    tell(state, ("event", event("restart")))
    assert focus.beats is None


def test_an_alert_waits_through_its_end_and_a_new_run_until_it_is_acknowledged(state):
    quiet = [event("rotor_offset"), event("period_change", period=1), event("gap"), event("marker", text="x")]
    tell(state, status(events=[event("rotor_onset"), *quiet]))
    seen = state.alarm.raised
    tell(state, status(events=[event("block_onset")], run="second"))
    waiting = [each.event["type"] for each in state.alarm.waiting]
    assert waiting == ["block_onset", "period_change", "rotor_offset", "rotor_onset"]
    state.alarm.acknowledge(seen)
    assert [each.event["type"] for each in state.alarm.waiting] == ["block_onset"]


def test_a_flood_of_alerts_leaves_the_early_marks_and_every_marker(state, feed):
    markers = [event("marker", time_s=time_s, text=text) for time_s, text in ((5, "drug on"), (6, "off"))]
    flood = [event("block_onset", time_s=time_s) for time_s in (1, 50, *range(100, 170))]
    tell(state, status({"camera": feed_status()}, markers + flood))
    assert [each.event["text"] for each in state.events.newest_first()[-2:]] == ["off", "drug on"]
    more = [event("block_onset", time_s=time_s) for time_s in range(170, 470)]
    tell(state, status({"camera": feed_status()}, markers + flood + more))
    times_s = [mark.time_s for mark in feed.marks.by_tone["alert"]]
    assert (len(times_s), times_s[:2], times_s[-1]) == (MAX_MARKS, [1, 50], 469)
    assert [mark.label for mark in feed.marks.by_tone["user"]] == ["drug on", "off"]


def test_a_core_keeps_its_trail_through_a_short_absence_only(state, feed):
    def points_after(*sightings):
        for time_s, seen in sightings:
            tell(state, messages.rotors("camera", time_s, messages.CORES[:seen]))
        return [len(trail.points) for trail in feed.trails.current]

    assert points_after((0.0, 2), (0.002, 2), (0.02, 2), (0.04, 1)) == [3]
    assert points_after((0.06, 2)) == [4, 3]
    assert points_after((1.0, 0), (1.02, 2)) == [1, 1]


def test_missing_samples_stay_missing_and_old_ones_do_not_wrap_round(state, feed):
    tell(state, messages.traces("camera", 0.0, np.ones((15_000, 5))))
    tell(state, messages.traces("camera", 30.1, np.full((50, 5), 2)))
    expected = np.repeat([np.nan, 1, np.nan, 2], [2099, 12901, 50, 50])
    np.testing.assert_equal(feed.traces.between(0, feed.traces.end)[:, 0], expected)


def test_thinned_traces_keep_a_one_sample_spike(state, feed):
    values = np.zeros((8000, 5))
    values[4321, 2] = -7
    tell(state, messages.traces("camera", 0.0, values))
    times_s, thinned = envelope(feed.traces, 16)
    assert thinned.shape == (5, 800)
    assert thinned.min(axis=1).tolist() == [0, 0, -7, 0, 0]
    assert times_s[thinned[2].argmin()] == pytest.approx(4321 / 500 - 16, abs=0.04)


def test_an_event_is_listed_once_whichever_way_it_came(state):
    early, late = event("rotor_onset"), event("rotor_offset")
    tell(state, status(events=[early]), ("event", late), *[status(events=[early, late])] * 2)
    assert [entry.event for entry in state.events.newest_first()] == [late, early]


def test_a_flood_of_notices_does_not_hide_an_alert(state):
    flood = [event("rotor_onset"), *[event("bad_packet", None, None)] * 200]
    tell(state, *(("event", each) for each in flood), status(events=flood[-100:], event_count=201))
    listed = [(entry.event["type"], entry.repeats) for entry in state.events.newest_first()]
    assert listed == [("bad_packet", 200), ("rotor_onset", 1)]


def test_the_event_log_is_bounded(state):
    tell(state, status(events=[event("gap"), event("period_change")] * 300))
    assert len(state.events.newest_first()) == MAX_ALERTS + MAX_NOTICES
