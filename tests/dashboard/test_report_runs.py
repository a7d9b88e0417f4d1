"""Every way in which a run ends leaves a report, or says why not."""

import signal

import numpy as np
import pytest

from cardiostream import InputError
from cardiostream.cli import running
from cardiostream.cli.config import load_config
from cardiostream.cli.interrupts import Interrupts
from support.commands import cardiostream, events, monitor, summary


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    noise = np.random.default_rng(0).normal(size=200)
    np.savetxt(folder / "steady.txt", 200 + noise)
    np.savetxt(folder / "swinging.txt", np.resize([180, 220], 200) + noise)
    return folder


def page(out):
    return (out / "report.html").read_text("utf-8")


def run_in(out, interrupts=None):
    return running.standard_run(
        load_config(None), out, lambda _: None, interrupts or Interrupts(from_signals=False), live=False
    )


def test_each_recording_of_an_archive_has_its_own(series, tmp_path):
    cardiostream("analyze", *series.iterdir(), "--beat-series", "--out", tmp_path)
    assert "None found." in page(tmp_path / "steady")
    (onset,) = (event for event in events(tmp_path / "swinging") if event["type"] == "alternans_onset")
    assert f"Alternans found at beat {onset['time_s']:.0f}" in page(tmp_path / "swinging")


def test_exit_on_is_told(series, tmp_path):
    flags = ("--beat-series", "--exit-on", "alternans_onset", "--out", tmp_path)
    cardiostream("analyze", series / "swinging.txt", *flags, status=3)
    assert "stopped at the first alternans_onset" in page(tmp_path)


def test_a_monitor_writes_it_after_ctrl_c(tmp_path):
    with monitor("--headless", "--out", tmp_path) as process:
        process.send_signal(signal.SIGINT)
        process.finish()
    assert "no feed arrived" in page(tmp_path)


def test_a_file_that_was_not_read_to_its_end_is_told(tmp_path):
    with run_in(tmp_path / "a", interrupts := Interrupts(from_signals=False)):
        interrupts.request()
    with pytest.raises(InputError), run_in(tmp_path / "b"):
        raise InputError("frame 9 is damaged")
    assert "was interrupted" in page(tmp_path / "a") and "frame 9 is damaged" in page(tmp_path / "b")


def test_a_failure_to_write_it_is_told_and_loses_nothing_else(tmp_path, capfd):
    with run_in(tmp_path) as (run, _):
        (tmp_path / "report.html").mkdir()
    assert running.exit_status(run) == 1 and summary(tmp_path)["complete"]
    said = capfd.readouterr().err
    assert "cannot write" in said and "the other results are whole" in said
    assert not list(tmp_path.glob(".*"))


def test_an_earlier_report_is_not_overwritten(tmp_path):
    (tmp_path / "report.html").write_text("earlier")
    with pytest.raises(InputError, match="holds earlier results"), run_in(tmp_path):
        pass
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
