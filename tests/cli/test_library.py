import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import cardiostream as library
from cardiostream.stream import Sender
from support.commands import ROOT, cardiostream, events, monitor
from support.hearts import alternating, ecg, steady_times
from support.movies import film, spiral

ECG = ecg(steady_times(140), alternating(140, 50))


def test_an_array_gives_what_the_command_gives_for_its_file(tmp_path):
    np.save(tmp_path / "array.npy", ECG)
    cardiostream("analyze", tmp_path / "array.npy", "--rate", 500, "--unit", "mV", "--out", tmp_path / "out")
    handler = signal.getsignal(signal.SIGINT)
    results = library.analyze(ECG, rate_hz=500, unit="mV")
    assert signal.getsignal(signal.SIGINT) == handler
    assert results.events == events(tmp_path / "out")
    assert results.summary["alternans_state"] == "present"
    stored = pd.read_csv(tmp_path / "out/array/twa.csv")
    np.testing.assert_allclose(results.tables["twa"]["k_score"], stored["k_score"], rtol=1e-5)
    assert library.analyze(tmp_path / "array.npy", rate_hz=500, unit="mV").events == results.events


def test_a_movie_gives_maps_and_takes_settings(tmp_path):
    movie = film(spiral(1.5, shape=(32, 32), core=(16, 16)))
    results = library.analyze(movie, rate_hz=1000, out=tmp_path)
    assert results.maps["mask"].shape == (32, 32)
    assert [event["type"] for event in results.events if event["alert"]] == ["rotor_onset"]
    assert results.events == events(tmp_path)
    patient = library.analyze(movie, rate_hz=1000, config={"rotors": {"alert_turns": 100}})
    assert "rotor_onset" not in [event["type"] for event in patient.events]


def test_interleaved_frames_are_two_feeds_at_half_the_rate():
    turning = film(spiral(1.5, shape=(32, 32), core=(16, 16)))
    both = np.stack([turning, turning[:, ::-1]], axis=1).reshape(-1, 32, 32)[:-1]
    results = library.analyze(both, rate_hz=2000, config={"input": {"interleaved": "voltage,calcium"}})
    charges = {name: set(feed.tables["tracks"]["charge"]) for name, feed in results.feeds.items()}
    assert sorted(charges["array_voltage"] | charges["array_calcium"]) == [-1, 1]
    assert [feed.summary["rate_hz"] for feed in results.feeds.values()] == [1000, 1000]
    assert any("incomplete" in sentence for sentence in results.notes)
    with pytest.raises(ValueError, match="2 feeds"):
        _ = results.tables


@pytest.mark.parametrize(
    ("array", "arguments", "cause"),
    [
        (ECG, {}, "rate_hz"),
        (ECG.T, {"rate_hz": 500}, "transpose"),
        (ECG, {"rate_hz": 500, "channel_names": ["I"]}, "1 channel_names"),
        (ECG, {"rate_hz": 500, "config": {"alternans": {"k_treshold": 4}}}, "k_threshold"),
        (np.array(["a"]), {"rate_hz": 500}, "type"),
    ],
)
def test_bad_input_names_its_cause(array, arguments, cause):
    with pytest.raises(library.InputError, match=cause):
        library.analyze(array, **arguments)


def test_the_error_of_a_users_operator_reaches_the_user():
    class Faulty:
        consumes = (library.Samples,)

        def process(self, _):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        library.analyze(ECG, rate_hz=500, operators=[lambda _: Faulty()])


def test_the_example_operator_sees_the_beats_shrink(tmp_path):
    fading = ECG * np.linspace(1, 0.3, len(ECG))[:, None]
    np.savetxt(
        tmp_path / "ecg.csv",
        np.c_[np.arange(len(ECG)) / 500, fading],
        "%.4f",
        ",",
        header="time (s),a,b,c",
        comments="",
    )
    example = [sys.executable, "-P", ROOT / "examples/own_operator.py", tmp_path / "ecg.csv"]
    assert (
        subprocess.run(example, capture_output=True, text=True, check=True).stdout.count("height_halved") == 1
    )


def test_a_subscriber_gets_only_its_topics_and_can_time_out():
    with monitor("--headless") as process:
        with library.subscribe(process.results, topics=["status", "beats"], timeout_s=30) as messages:
            assert next(messages)[0] == "status"
            with Sender("ecg", 500, address=process.feed, block=True) as sender:
                sender.send_samples(ECG[:5000])
            topic, beats = next(message for message in messages if message[0] != "status")
            assert (topic, beats["feed"], beats["time_s"][0]) == (
                "beats",
                "ecg",
                pytest.approx(0.5, abs=0.02),
            )
        with (
            library.subscribe(process.results, topics="stat", timeout_s=0.6) as none,
            pytest.raises(TimeoutError),
        ):
            next(none)
