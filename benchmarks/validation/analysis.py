"""Running the standard chain with default settings, and reading back the files that it wrote."""

import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cardiostream.operators.chains import StandardChains
from cardiostream.operators.kernels import compile_kernels
from cardiostream.operators.settings import AnalysisSettings
from cardiostream.simulators.cutting import cut_into_packets
from cardiostream.simulators.readers.opening import open_recording
from cardiostream.simulators.source import Hints
from cardiostream.stream.packets import Data, FeedInfo
from cardiostream.stream.run import Run

PACKET_S = 2.0


@dataclass
class Output:
    events: list[dict[str, Any]]
    summary: dict[str, Any]
    tables: dict[str, list[dict[str, str]]]
    maps: dict[str, np.ndarray]

    @property
    def alerts(self) -> list[dict[str, Any]]:
        return [event for event in self.events if event["alert"]]

    @property
    def onsets(self) -> list[dict[str, Any]]:
        return [event for event in self.events if event["type"] == "alternans_onset"]

    def column(self, table: str, name: str) -> np.ndarray:
        return np.array([float(row[name] or "nan") for row in self.tables[table]])


def analyse(packets: Iterable[Data], tables: Iterable[str] = ()) -> Output:
    compile_kernels()
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        run = Run(lambda: StandardChains(AnalysisSettings(), live=False), out=out)
        run.analyse(packets)
        run.close_feeds()
        run.close()
        if run.failure:
            raise run.failure
        (summary,) = json.loads((out / "summary.json").read_text("utf-8"))["feeds"].values()
        texts = {name: (out / summary["folder"] / f"{name}.csv").read_text("utf-8") for name in tables}
        events = [json.loads(line) for line in (out / "events.jsonl").read_text("utf-8").splitlines()]
        maps = {}
        for path in (out / summary["folder"]).glob("maps.npz"):
            with np.load(path) as stored:
                maps = dict(stored)
    rows = {name: list(csv.DictReader(text.splitlines())) for name, text in texts.items()}
    return Output(events, summary, rows, maps)


def analyse_file(path: Path, tables: Iterable[str] = (), **hints: Any) -> Output:
    return analyse(open_recording(path, Hints(**hints)).packets(PACKET_S), tables)


def ecg_packets(blocks: Iterable[np.ndarray], rate_hz: float, channels: int) -> Iterable[Data]:
    return cut_into_packets("ecg", FeedInfo("samples", rate_hz, (channels,), unit="mV"), blocks, PACKET_S)


def film_rotors(data: Path, name: str, noise: float, movie: Path) -> None:
    """Write a noisy camera movie of a simulated rotor, by the script that comes with the data."""
    folder = data / "rotors"
    subprocess.run(
        [sys.executable, folder / "camera.py", folder / f"{name}.npz", str(noise), movie], check=True
    )
