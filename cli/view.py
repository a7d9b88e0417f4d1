"""`cardiostream view`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options

_PACKET_S = 0.01
_ANY_PORT = "tcp://127.0.0.1:*"


def view(
    file: Annotated[Path, typer.Argument(help="A movie or a signal.", show_default=False)],
    speed: options.Speed = None,
    start: options.Start = None,
    port: options.Port = None,
    host: options.Host = None,
    no_browser: options.NoBrowser = False,
    feed: options.Feed = None,
    results: options.Results = None,
    control: options.Control = None,
    alert_on: options.AlertOn = None,
    mute: options.Mute = None,
    preset: options.Preset = None,
    rate: options.Rate = None,
    pixel_mm: options.PixelMm = None,
    unit: options.Unit = None,
    polarity: options.Polarity = None,
    signal: options.Signal = None,
    beat_series: options.BeatSeries = False,
    channels: options.Channels = None,
    variable: options.Variable = None,
    axes: options.Axes = None,
    interleaved: options.Interleaved = None,
    layout: options.LayoutFile = None,
    mesh: options.MeshFile = None,
    transfer: options.Transfer = None,
    mask: options.Mask = None,
    region: options.Region = None,
    config: options.ConfigFile = None,
) -> None:
    """Open a recording in the dashboard, with pause, speed and seek."""
    flags = {name: value for name, value in locals().items() if name not in ("file", "config")}
    from ..operators.thresholds import thresholds_of
    from ..stream.player import Player
    from .config import load_config
    from .live import run_monitor
    from .sources import open_file

    opened = open_file(file, load_config(config, **flags))
    settings = opened.config
    player = Player(
        lambda start_s: opened.packets_from(_PACKET_S, settings.run.start if start_s is None else start_s),
        opened.span_s(),
        settings.run.speed_factor,
        thresholds_of(settings),
    )
    # A rig's config must not make a viewer take its monitor's ports, write its files or page anybody.
    own = settings.run.model_dump(include={"port", "host", "no_browser", "alert_on", "mute"})
    places = {"feed": feed or _ANY_PORT, "results": results or _ANY_PORT, "control": control}
    run = type(settings.run)(**own, **places)
    raise typer.Exit(run_monitor(settings.model_copy(update={"run": run}), player=player))
