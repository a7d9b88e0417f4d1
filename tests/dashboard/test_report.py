"""What a report says of output folders whose content is known."""

import base64
import html
import io
import re
import shutil

import numpy as np
import pytest
from PIL import Image

from cardiostream.dashboard.report.axes import Axis
from cardiostream.dashboard.report.charts import Level, Mark, Series, chart
from cardiostream.dashboard.report.writing import write_report
from cardiostream.stream.output import OutputFolder
from cardiostream.stream.results import Attachment, Maps, Rows
from support.commands import ROOT

from . import messages

MARKUP = '</title></svg><script>alert("x")</script><img src=x>'
QUIET = {
    **{"kind": "samples", "rate_hz": 500.0, "shape": [2], "received": 1000, "lost": 0, "not_analysed": 0},
    **{"time_s": 100.0, "signal_s": 100.0, "beats": 200, "cycle_ms": 500.0, "period": 1, "k_threshold": 3.0},
    **{"alternans_state": "absent", "alternans_unit": "uV", "beats_in_window": 128, "window_beats": 128},
}
CAMERA = {"kind": "frames", "shape": [8, 12], "tissue_pixels": 90, "rotor_tracks": 0, "ps_watched_s": 99.0}
SETTINGS = {"alternans": {"k_threshold": 3.0, "max_bad_fraction": 0.1}}


def report(out, figures=(), events=(), tables=(), maps=None, evidence=(), name="heart", whole=(), **options):
    folder = OutputFolder(out)
    feed = folder.add_feed(name)
    for table, columns in dict(tables).items():
        feed.append(Rows(table, {key: np.asarray(values).tolist() for key, values in columns.items()}))
    if maps:
        feed.keep(Maps(0.0, maps))
    for kept in evidence:
        feed.attach(Attachment("evidence", kept["episode"], kept))
    feed.close()
    for kind, time_s, details in events:
        folder.write_event({"type": kind, "feed": name, "time_s": time_s, **details})
    feeds = {name: QUIET | dict(figures) | {"folder": feed.path.name}}
    folder.write_summary({"complete": True, "settings": SETTINGS, "feeds": feeds} | dict(whole))
    folder.close()
    write_report(out, **options)
    return (out / "report.html").read_text("utf-8")


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def verdict(page):
    found = re.findall(r'class="finding (\w+)">.*?class="topic">(.*?)</span>(.*?)</div>', page)
    return {topic: (tone, words(said)) for tone, topic, said in found}


def sections(page):
    return dict(re.findall(r"<h2>(.*?)</h2>(.*?)</section>", page, re.DOTALL))


def twa(names, alternans):
    """`alternans` is (beats, channels)."""
    times, sizes = np.repeat(np.arange(len(alternans)) / 2, len(names)), np.ravel(alternans)
    columns = {"time_s": times, "channel": names * len(alternans), "k_score": 2 * sizes, "alternans": sizes}
    return {"twa": columns | {"bad_fraction": np.zeros(len(sizes))}}


def test_a_quiet_ecg_is_clear_and_has_no_maps(tmp_path):
    page = report(tmp_path, tables=twa(["I", "II"], np.zeros((200, 2))))
    assert list(sections(page)) == ["Verdict", "Trends", "Events", "Data quality", "Settings"]
    assert verdict(page)["Alternans"] == ("clear", "None found.")
    assert "Rotors" not in verdict(page) and "research use only" in sections(page)["Verdict"]


FAILED = [("analysis_failed", 5.0, {"reason": "no such channel"})]


@pytest.mark.parametrize(
    ("given", "topic", "said"),
    [
        ({"figures": {"alternans_state": "warming_up", "beats_in_window": 74}}, "Alternans", "74 of the 128"),
        (
            {"figures": {"alternans_state": "indeterminate", "alternans_reason": "re-entry"}},
            "Alternans",
            "re-e",
        ),
        (
            {"figures": {"alternans_state": None}, "events": FAILED},
            "Alternans",
            "Not assessed: the analysis f",
        ),
        ({"events": FAILED}, "Alternans", "But the analysis failed"),
        ({"events": FAILED}, "Period", "But the analysis failed"),
        ({"events": [("rotor_onset", 1.0, {})]}, "Alternans", "not be judged during re-entry"),
        ({"figures": {"lost": 1000}}, "Alternans", "50% of the signal was not analysed"),
        (
            {"figures": {"judged_beats": 70, "indeterminate_beats": 30}},
            "Alternans",
            "30% of the beats could not",
        ),
        ({"figures": {"period": None}}, "Period", "Not assessed"),
        ({"tables": {"periods": {"time_s": [1.0, 1.0], "period": [1, 0]}}}, "Period", "were irregular"),
        ({"figures": {"period": 0}}, "Period", "Irregular"),
        ({"figures": CAMERA | {"tissue_pixels": 0, "ps_watched_s": 0}}, "Rotors", "no beating tissue"),
        ({"figures": CAMERA | {"ps_watched_s": 2.0}}, "Rotors", "Only 2 s of 100 s"),
        ({"figures": {"beats": 0, "cycle_ms": None}}, "Rhythm", "No beats"),
        ({"whole": {"feeds": {}}}, "Run", "no feed arrived"),
    ],
)
def test_what_was_not_judged_is_never_clear(tmp_path, given, topic, said):
    tone, statement = verdict(report(tmp_path, **given))[topic]
    assert tone == "unknown" and said in statement


def test_an_episode_that_is_over_is_still_found(tmp_path):
    events = [("alternans_onset", 20.0, {"channel": "V5"}), ("alternans_offset", 3725.0, {})]
    found = verdict(report(tmp_path, events=events))["Alternans"]
    assert found == ("alert", "Alternans found at 20 s in channel V5. The alert lasted until 1 h 2 min 5 s.")


def test_an_episode_cut_by_a_restart_is_not_said_to_last(tmp_path):
    found = verdict(report(tmp_path, events=[("alternans_onset", 20.0, {}), ("restart", 0.0, {})]))
    assert "until the analysis was interrupted" in found["Alternans"][1]
    assert "restarted" in found["Data"][1]


def rhythms(*changes):
    return {"rhythm": {"time_s": [time_s for time_s, _ in changes], "rhythm": [name for _, name in changes]}}


def tones(page):
    return {tone for tone, _ in verdict(page).values()}


def test_only_a_regular_rhythm_is_ticked(tmp_path):
    regular = report(tmp_path / "a", {"rhythm": "regular"}, tables=rhythms((3.0, "regular")))
    assert tones(regular) == {"clear"} and verdict(regular)["Rhythm"][1].startswith("Regular. 200 beats")
    uneven = rhythms((3.0, "regular"), (40.0, "irregular"))
    tone, said = verdict(report(tmp_path / "b", {"rhythm": "irregular"}, tables=uneven))["Rhythm"]
    assert tone == "plain" and said.startswith("Irregular from 40 s, for 60 s.")


@pytest.mark.parametrize("danger", ["tachycardia", "fibrillation", "asystole", "unreadable"])
def test_a_dangerous_rhythm_is_a_finding_and_a_band_and_leaves_no_tick(tmp_path, danger):
    tables = rhythms((3.0, "regular"), (20.0, danger), (30.0, "regular"), (50.0, danger), (55.0, "regular"))
    page = report(tmp_path, CAMERA | {"rhythm": "regular"}, tables=tables)
    tone, said = verdict(page)["Rhythm"]
    assert tone == "alert" and danger in said.lower() and "first at 20 s, for 15 s in all" in said
    assert "clear" not in tones(page)
    # The axis spans 100 s, from 68 to 974.
    assert "M249 20H340V150H249zM521 20H566V150H521z" in sections(page)["Trends"]
    assert danger in words(sections(page)["Trends"])


@pytest.mark.parametrize("state", [{"rhythm": "fibrillation"}, {"alternans_reason": "re-entry"}])
def test_period_1_is_not_claimed_of_fibrillation_or_re_entry(tmp_path, state):
    page = report(tmp_path, state)
    assert "clear" not in tones(page) and "Period 1" not in verdict(page)["Period"][1]


def test_an_episode_that_could_no_longer_be_judged_has_not_ended(tmp_path):
    lost = {"outcome": "unknown", "reason": "fibrillation", "alert": False}
    page = report(tmp_path, events=[("alternans_onset", 20.0, {}), ("alternans_offset", 30.0, lost)])
    assert "until 30 s, when it could no longer be judged (fibrillation)" in verdict(page)["Alternans"][1]
    assert "20 s Alternans found alert 30 s Alternans no longer judged fibrillation" in words(page)


def test_bad_leads_and_an_implausible_size_are_told_and_leave_no_tick(tmp_path):
    changes = {
        "time_s": [10.0, 35.0, 90.0],
        "channel": ["I", "I", "II"],
        "quality": ["muscle", "good", "detached"],
    }
    events = [("implausible_size", 1.0, {"channel": "I", "reason": "its beats are 0.001 uV high"})]
    page = report(tmp_path, {"bad_leads": {"II": "detached"}}, events, {"quality": changes})
    assert next(iter(verdict(page))) == "Size" and "0.001 uV" in verdict(page)["Size"][1]
    assert verdict(page)["Data"] == ("alert", "1 channel left out at the end: II (detached).")
    assert "I muscle noise 25% 10 s II detached 10% 90 s" in words(sections(page)["Data quality"])
    assert "clear" not in tones(page)


def test_the_first_onsets_have_their_evidence_and_a_lost_file_is_named(tmp_path):
    onsets = [("alternans_onset", float(n), {"episode": n}) for n in range(1, 15)]
    kept = [messages.evidence("", n, samples=1 if n == 2 else 150)[1] for n in range(1, 15) if n != 3]
    kept[0] |= {"frame_shape": np.array([8, 12]), "apd_alternans_ms": np.eye(8, 12)}
    page = report(tmp_path, events=onsets, evidence=kept)
    said = words(sections(page)["Evidence"])
    titles = ("Beat by beat", "Even and odd beats", "The signal that led to it", "Duration alternans")
    assert [said.count(title) for title in titles] == [11, 10, 10, 1]
    assert "left out" in said and "The first 12 of 14 onsets" in said
    assert "evidence_0003.npz could not be read" in verdict(page)["Data"][1]


def test_losses_are_in_the_verdict(tmp_path):
    whole = {"complete": False, "recording": {"packets_lost": 3}}
    found = verdict(report(tmp_path, {"received": 10**7, "lost": 1}, whole=whole))
    assert found["Data"] == ("alert", "1 sample lost (under 0.1%).")
    assert "incomplete" in found["Run"][1] and "3 packets" in found["Recording"][1]


def test_an_array_tells_its_bad_electrodes_spacing_and_millimetres(tmp_path):
    figures = {"rotor_tracks": 1, "spacing_mm": 3.5, "bad_electrodes": {"A7": "flat"}}
    rotor = ("rotor_onset", 1.0, {"x_px": 4, "y_px": 5, "x_mm": 2.0, "y_mm": 2.5, "z_mm": -1.0})
    dominant = {"time_s": [1.0, 1.0], "channel": ["A6", "A7"], "dominant_hz": [7.0, 50.0], "good": [1, 0]}
    page = report(tmp_path, figures, [rotor], {"dominant": dominant})
    assert all(said in verdict(page)["Rotors"][1] for said in ("(2, 2.5, -1) mm", "3.5 mm apart"))
    assert verdict(page)["Data"] == ("alert", "1 electrode left out at the end: A7 (flat).")
    assert "A6" in sections(page)["Trends"] and "A7" not in words(sections(page)["Trends"])


def test_a_series_without_times_counts_in_beats(tmp_path):
    page = report(tmp_path, {"kind": "beat", "cycle_ms": None}, [("period_change", 40.0, {"period": 2})])
    assert "period 2 at beat 40" in verdict(page)["Period"][1]
    assert not re.search(r"\d s\b", words(sections(page)["Verdict"] + sections(page)["Events"]))


def test_markers_and_changes_show_in_events_and_trends(tmp_path):
    events = [
        ("marker", 10.0, {"text": "drug on"}),
        ("settings_changed", 60.0, {"settings": {"alternans.k_threshold": 5}}),
    ]
    parts = sections(report(tmp_path, events=events, tables=twa(["I"], np.ones((200, 1)))))
    for said in ("drug on", "k_threshold = 5"):
        assert said in parts["Events"] and f"{said}</text>" in parts["Trends"]


def test_a_flood_of_notices_is_counted_and_hides_no_alert(tmp_path):
    events = [("gap", n / 100, {"lost": 1, "bridged": True}) for n in range(5000)]
    page = report(tmp_path, events=[*events, ("alternans_onset", 60.0, {})])
    assert "4,990 gap" in page and "Gaps 5,000" in words(page) and len(page) < 30_000
    assert "Alternans found" in sections(page)["Events"]


@pytest.mark.parametrize("centre", [70, 1501, 2222, 5950])
def test_a_sampled_table_keeps_a_peak_of_one_channel_that_raised_no_alert(tmp_path, centre):
    sizes = np.random.default_rng(0).uniform(0, 1, (6000, 12))
    sizes[:, 7] += np.clip(42 * (1 - abs(np.arange(6000) - centre) / 64), 0, None) - sizes[centre, 7]
    page = report(tmp_path, tables=twa([f"E{n}" for n in range(12)], sizes), most_table_bytes=600_000)
    assert "Long tables were sampled" in page
    assert "Highest K at E7 42 " in words(sections(page)["Trends"])


def pictures(markup):
    found = re.findall(r"base64,([^\"]*)", markup)
    return [np.array(Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB"), int) for png in found]


def test_signed_maps_diverge_and_unknown_is_not_zero(tmp_path):
    signed = np.tile([-9.0, 0, 9, np.nan], (8, 3))
    maps = {"apd_alternans_ms": signed, "k_score": signed * np.nan, "period": np.tile([0, 1, 2, 4], (8, 3))}
    part = sections(report(tmp_path, CAMERA, maps=maps))["Maps"]
    drawn, _bar, periods = pictures(part)
    low, zero, high, unknown = drawn[0, :4]
    assert drawn.shape == (8, 12, 3) and low[2] > low[0] and high[0] > high[2]
    assert zero.min() > 240 > unknown.max()
    assert len(np.unique(periods[0], axis=0)) == 4
    assert all(
        said in words(part) for said in ("(ms)", "irregular", "period 4", "measured at the end: K-score")
    )


def test_a_large_density_map_keeps_its_one_pixel(tmp_path):
    density = np.zeros((1000, 1000))
    density[501, 503] = 77
    drawn, bar = pictures(sections(report(tmp_path, CAMERA, maps={"ps_density": density}))["Maps"])
    assert max(drawn.shape) <= 320 and (drawn == bar[0, -1]).all(axis=2).sum() == 1


@pytest.mark.parametrize("most_table_bytes", [1 << 20, 60_000])
def test_the_longest_tracks_are_drawn_without_maps_and_despite_further_columns(tmp_path, most_table_bytes):
    frames = np.where(np.arange(40) == 23, 190, 140 - np.arange(40))
    starts, numbers = np.arange(40) / 5, np.repeat(np.arange(40), frames)
    times = np.concatenate([start + np.arange(n) / 1000 for start, n in zip(starts, frames, strict=True)])
    tracks = {"track": range(40), "start_s": starts, "end_s": starts + frames / 1000, "charge": [-1] * 40}
    points = {"time_s": times, "track": numbers, "z_mm": times, "x_px": numbers, "y_px": times}
    tables = {"tracks": tracks, "singularities": points}
    part = sections(report(tmp_path, tables=tables, most_table_bytes=most_table_bytes))["Tracks"]
    assert re.findall(r"<tr><td[^>]*>(\d+)<", part)[:2] == ["23", "0"]
    assert ">23</text>" in part and "anticlockwise" in part


def test_damaged_files_are_named_and_the_rest_is_reported(tmp_path):
    report(tmp_path, tables=twa(["I"], np.ones((9, 1))))
    (tmp_path / "heart" / "maps.npz").write_bytes(b"PK\3\4 cut short")
    (tmp_path / "heart" / "beats.csv").write_text("beat,time_s,cycle_ms\n0,1,2\n1,2\n2,3,4\n")
    (tmp_path / "heart" / "periods.csv").write_text("beat;time_s;period\n0;1;2\n")
    write_report(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(
        f"{name} could not be read" in verdict(page)["Data"][1]
        for name in ("maps.npz", "beats.csv", "periods.csv")
    )
    assert "K-score" in sections(page)["Trends"]


@pytest.mark.parametrize("kind", ["camera", "ecg"])
def test_a_folder_of_the_first_format_is_reported(tmp_path, kind):
    write_report(out := shutil.copytree(ROOT / "tests" / "formats" / f"output-1-{kind}", tmp_path / "out"))
    parts = sections((out / "report.html").read_text("utf-8"))
    assert "Trends" in parts and ("Maps" in parts) == ("Tracks" in parts) == (kind == "camera")


def test_a_chart_puts_values_where_its_ticks_say():
    line = Series("a", [0, 5, 10], [2, np.nan, 4], "points", low=[1, 1, 1], high=[4, 4, 4])
    svg = chart("t", Axis("x", "mm"), Axis("y"), [line], levels=[Level(3)], marks=[Mark(10), Mark(99)])
    x = {label: float(at) for at, label in re.findall(r'x="([\d.]+)" y="197"[^>]*>(\d+)<', svg)}
    y = {label: float(at) - 4 for at, label in re.findall(r'x="62" y="([\d.]+)"[^>]*>(\d+)<', svg)}
    assert f'"M{x["0"]:g} {y["2"]:g}h0M{x["10"]:g} {y["4"]:g}h0"' in svg
    assert f"M68 {y['3']:g}H" in svg and svg.count("<title>") == 1 and "x (mm)" in svg


def test_markup_stays_text_and_a_browser_asks_for_nothing(tmp_path, chromium):
    from playwright.sync_api import sync_playwright

    events = [
        ("marker", 1.0, {"text": MARKUP}),
        ("alternans_onset", 2.0, {"channel": MARKUP, "unit": MARKUP, "episode": 1}),
        ("implausible_size", 2.0, {"channel": MARKUP, "reason": MARKUP}),
    ]
    given = {
        "evidence": [messages.evidence("", 1, channel=MARKUP, unit=MARKUP)[1]],
        "tables": twa([MARKUP, "II"], np.full((9, 2), 5.0)),
        "maps": {MARKUP.replace("/", ""): np.eye(3)},
    }
    whole = {"settings": SETTINGS | {MARKUP: {MARKUP: MARKUP}}}
    report(tmp_path, {"alternans_unit": MARKUP}, events, name=MARKUP, whole=whole, **given)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests, logged = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: logged.append(message.text))
        page.goto(address := (tmp_path / "report.html").as_uri())
        assert page.title() == page.inner_text("h1") == MARKUP
        assert f"in channel {MARKUP}" in page.inner_text("#verdict")
        assert page.locator("script, img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert [url for url in requests if not url.startswith("data:")] == [address] and not logged
