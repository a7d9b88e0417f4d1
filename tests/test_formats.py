"""What users stored with format version 1 still opens, and new results still hold all that it held.

The samples in `formats/` are never regenerated. The output folder's tables are cut to a few rows.
"""

import shutil
import tomllib

import numpy as np
import pytest
import zmq

from cardiostream.cli.config import load_config
from cardiostream.dashboard.report.writing import write_report
from cardiostream.operators.chains import StandardChains
from cardiostream.operators.settings import AnalysisSettings
from cardiostream.simulators.saving import save_scenario
from cardiostream.simulators.scenarios.catalogue import make_scenario
from cardiostream.stream.keys import Keys
from cardiostream.stream.recording.reader import RecordingReader
from cardiostream.stream.run import Run
from support.chains import cut
from support.commands import ROOT, cardiostream, events, summary, table
from support.hearts import alternating, ecg, steady_times
from support.movies import film, spiral

SAMPLES = ROOT / "tests" / "formats"
FEEDS = {
    "camera": lambda: cut(film(spiral(1.0, shape=(16, 16), core=(8, 8))), 1000),
    "ecg": lambda: cut(ecg(steady_times(135), alternating(135, 50)), 500, unit="mV"),
}


def write_output(feed, out):
    run = Run(lambda: StandardChains(AnalysisSettings(), live=False), out=out)
    run.analyse(FEEDS[feed]())
    run.close_feeds()
    run.close()


def test_a_config_of_version_1_keeps_every_value():
    loaded = load_config(SAMPLES / "config-1.toml").model_dump(mode="json")
    stored = tomllib.loads((SAMPLES / "config-1.toml").read_text())
    del stored["version"]
    for section, values in stored.items():
        assert {name: loaded[section][name] for name in values} == values


@pytest.mark.parametrize("feed", FEEDS)
def test_the_output_folder_has_every_file_column_and_key_of_version_1(feed, tmp_path):
    old = SAMPLES / f"output-1-{feed}"
    write_output(feed, tmp_path)
    assert summary(old).keys() <= summary(tmp_path).keys()
    assert summary(old)["feeds"]["test"].keys() <= summary(tmp_path)["feeds"]["test"].keys()
    keys = {event["type"]: event.keys() for event in events(tmp_path)}
    assert all(event.keys() <= keys[event["type"]] for event in events(old))
    for path in (old / "test").iterdir():
        new = tmp_path / "test" / path.name
        if path.suffix == ".csv":
            assert new.read_text().startswith(path.read_text().splitlines()[0])
            assert bool(table(new)) == bool(table(path))
        else:
            with np.load(path) as then, np.load(new) as now:
                assert all(now[name].ndim == then[name].ndim for name in then)


def test_evidence_has_every_array_of_version_1_and_that_is_still_drawn(tmp_path):
    write_output("ecg", tmp_path)
    old, new = SAMPLES / "evidence-1.npz", tmp_path / "test" / "evidence_0001.npz"
    with np.load(old) as then, np.load(new) as now:
        assert then["format_version"] == now["format_version"] == 1
        assert all(
            (now[name].ndim, now[name].dtype.kind) == (then[name].ndim, then[name].dtype.kind)
            for name in then
        )
    shutil.copy(old, new)
    write_report(tmp_path)
    assert "Even minus odd median" in (tmp_path / "report.html").read_text("utf-8")


def test_a_recording_of_version_1_opens_whole_with_its_settings(tmp_path):
    said = []
    packets = list(RecordingReader(SAMPLES / "recording-1.csr", said.append).packets())
    assert ([type(packet).__name__ for packet in packets], said) == (
        ["Frames", "End", "Samples", "End", "CutBeat", "End"],
        [],
    )
    np.testing.assert_array_equal(packets[0].data, np.arange(60).reshape(3, 4, 5))
    cardiostream("analyze", SAMPLES / "recording-1.csr", "--out", tmp_path)
    assert summary(tmp_path)["settings"]["maps"]["mask"] == "mask.npy"
    assert [feed["received"] for feed in summary(tmp_path)["feeds"].values()] == [3, 10, 1]


def test_a_key_file_of_version_1_opens(tmp_path):
    """It is written here, so that no secret is kept in the repository."""
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = f'version = 1\npublic = "{public}"\nsecret = "{secret}"\nmonitor = "{public}"\n'
    text += f'clients = ["{public}"]\n'
    (tmp_path / "monitor.keys").write_text(text)
    assert Keys.load(tmp_path / "monitor.keys") == Keys(public, secret, public, (public,))


def test_truth_has_every_key_of_version_1(tmp_path):
    save_scenario(make_scenario("alternans", duration_s=3), tmp_path / "ecg.npy")
    with np.load(SAMPLES / "truth-1.npz") as then, np.load(tmp_path / "ecg.truth.npz") as now:
        assert then["format_version"] == 1
        assert set(then) <= set(now)
