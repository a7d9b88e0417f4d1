"""`cardiostream monitor`."""

import typer

from . import options


def monitor(
    feed: options.Feed = None,
    results: options.Results = None,
    control: options.Control = None,
    host: options.Host = None,
    port: options.Port = None,
    no_browser: options.NoBrowser = False,
    headless: options.Headless = False,
    out: options.Out = None,
    record: options.Record = None,
    record_around: options.RecordAround = None,
    keys: options.KeyFile = None,
    open_network: options.OpenNetwork = False,
    until_end: options.UntilEnd = False,
    duration: options.Duration = None,
    exit_on: options.ExitOn = None,
    alert_on: options.AlertOn = None,
    mute: options.Mute = None,
    on_alert: options.OnAlert = None,
    webhook: options.Webhook = None,
    preset: options.Preset = None,
    pixel_mm: options.PixelMm = None,
    unit: options.Unit = None,
    polarity: options.Polarity = None,
    signal: options.Signal = None,
    layout: options.LayoutFile = None,
    mesh: options.MeshFile = None,
    transfer: options.Transfer = None,
    mask: options.Mask = None,
    region: options.Region = None,
    config: options.ConfigFile = None,
) -> None:
    """Listen for feeds, analyse them, and serve the dashboard.

    --pixel-mm, --unit, --polarity and --signal apply to feeds whose packets do not say.
    """
    flags = dict(locals())
    from .config import load_config
    from .live import run_monitor

    raise typer.Exit(run_monitor(load_config(flags.pop("config"), **flags)))
