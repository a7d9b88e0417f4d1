"""`cardiostream analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options


def analyze(
    paths: Annotated[list[Path], typer.Argument(help="Recordings, or folders of them.", show_default=False)],
    out: options.Out = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    start: options.Start = None,
    duration: options.Duration = None,
    exit_on: options.ExitOn = None,
    alert_on: options.AlertOn = None,
    mute: options.Mute = None,
    on_alert: options.OnAlert = None,
    webhook: options.Webhook = None,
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
    """Run the monitor's chain on files, as fast as possible.

    Several recordings get a folder each and a row in recordings.csv, and the same command resumes.
    """
    flags = {name: value for name, value in locals().items() if name not in ("paths", "config")}
    from ..stream.errors import InputError
    from .archive.finding import is_archive
    from .archive.running import analyze_archive
    from .config import load_config
    from .interrupts import Interrupts
    from .offline import analyze_file

    interrupts, settings = Interrupts(), load_config(config, **flags)
    if settings.run.out is None:
        raise InputError("analyze needs --out, the folder to write the results in")
    if settings.run.jobs and settings.run.scheduler:
        raise InputError("give --jobs or --scheduler, not both; a cluster runs a job on each of its threads")
    if is_archive(paths) or settings.run.scheduler:
        raise typer.Exit(analyze_archive(paths, settings.run.out, settings, interrupts))
    raise typer.Exit(analyze_file(paths[0], settings.run.out, settings, interrupts))


def worker() -> None:
    """One of the processes of `analyze --jobs`."""
    from .archive.processes import serve_jobs

    serve_jobs()
