"""Flags that several commands share. None means "not given", so that the config file shows through."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


ConfigFile = Annotated[Path | None, _option("--config", "FILE", "Settings in TOML; flags win.")]

Feed = Annotated[str | None, _option("--feed", "ADDR", "Where the monitor listens (tcp://127.0.0.1:5570).")]
Results = Annotated[str | None, _option("--results", "ADDR", "Where results go (tcp://127.0.0.1:5571).")]
Control = Annotated[str | None, _option("--control", "ADDR", "Where requests go (tcp://127.0.0.1:5572).")]
Host = Annotated[
    str | None, _option("--host", "IP", "Serve the dashboard here (127.0.0.1); elsewhere it needs its token.")
]
Port = Annotated[int | None, _option("--port", "N", "The dashboard's port (5006); 0 picks a free one.")]
NoBrowser = Annotated[bool, _option("--no-browser", None, "Do not open a browser.")]
Headless = Annotated[bool, _option("--headless", None, "No dashboard; print events as JSON lines.")]

Out = Annotated[Path | None, _option("--out", "DIR", "Write events, tables and maps in this folder.")]
Record = Annotated[Path | None, _option("--record", "FILE", "Keep every packet, for replay and analyze.")]
RecordAround = Annotated[
    float | None, _option("--record-around", "S", "Keep only S seconds each side of an alert.")
]
KeyFile = Annotated[Path | None, _option("--keys", "FILE", "A file made by `cardiostream keys`.")]
OpenNetwork = Annotated[bool, _option("--open-network", None, "Listen beyond this machine without keys.")]
Start = Annotated[float | None, _option("--start", "S", "Begin at this signal time.")]
UntilEnd = Annotated[bool, _option("--until-end", None, "Exit once every feed seen has ended.")]
Duration = Annotated[float | None, _option("--duration", "S", "Stop after S seconds of signal.")]
ExitOn = Annotated[
    list[str] | None, _option("--exit-on", "TYPE", "Exit with status 3 at the first such event; repeatable.")
]
AlertOn = Annotated[
    list[str] | None, _option("--alert-on", "TYPE", "Only events of this type are alerts; repeatable.")
]
Mute = Annotated[
    list[str] | None, _option("--mute", "TYPE", "Log this type, but not as an alert; repeatable.")
]
OnAlert = Annotated[str | None, _option("--on-alert", "CMD", "Run this with each alert's JSON as its input.")]
Webhook = Annotated[str | None, _option("--webhook", "URL", "POST each alert's JSON here.")]
Preset = Annotated[str | None, _option("--preset", "research|clinical", "The rule for alternans alerts.")]
Speed = Annotated[str | None, _option("--speed", "X|max", "1 is real time, the default.")]
Seed = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="Of the scenario's noise and timing.")]

Rate = Annotated[float | None, _option("--rate", "HZ", "Frames or samples per second.")]
PixelMm = Annotated[float | None, _option("--pixel-mm", "MM", "The width of a pixel.")]
Unit = Annotated[str | None, _option("--unit", "U", "uV, mV, V, or any other text for uncalibrated input.")]
Polarity = Annotated[
    str | None, _option("--polarity", "up|down|auto", "down: the signal falls on depolarisation.")
]
BeatSeries = Annotated[bool, _option("--beat-series", None, "The table has one row for each beat.")]
Channels = Annotated[
    str | None, _option("--channels", "A,B,...", "Read only these: names, numbers from 0, or ranges as 4-7.")
]
Variable = Annotated[str | None, _option("--variable", "NAME", "Which array of a .mat, HDF5 or .npz file.")]
Axes = Annotated[
    str | None, _option("--axes", "ORDER", "Of the array, from t, y, x and c: such as tyx, yxt, tc or ct.")
]
Interleaved = Annotated[
    str | None,
    _option("--interleaved", "A,B", "Frames take turns: a feed for each name, as voltage:down,calcium:up."),
]
LayoutFile = Annotated[str | None, _option("--layout", "FILE", "A table of each electrode's x and y, in mm.")]
MeshFile = Annotated[
    str | None, _option("--mesh", "FILE", "Triangles, in mm, whose vertices are the channels.")
]
Transfer = Annotated[
    str | None, _option("--transfer", "FILE", "A matrix (leads, vertices) from the mesh to the body surface.")
]
Jobs = Annotated[int | None, _option("--jobs", "N", "Analyse N recordings at once, each on one core.")]
Scheduler = Annotated[str | None, _option("--scheduler", "ADDR", "Run the jobs on this Dask cluster.")]
Mask = Annotated[
    str | None, _option("--mask", "SHAPE", "Seek tissue only here: a picture file, or X0,Y0,X1,Y1.")
]
Region = Annotated[
    list[str] | None,
    _option("--region", "NAME=SHAPE", "Follow a picture file, X,Y,RADIUS or X0,Y0,X1,Y1; repeatable."),
]
Signal = Annotated[
    str | None,
    _option(
        "--signal", "ecg|egm|ap", "Surface ECG (default), electrograms, or action potentials or calcium."
    ),
]
