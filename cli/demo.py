"""`cardiostream demo`."""

from typing import Annotated

import typer

from . import options


def demo(
    scenario: Annotated[str, typer.Argument(help="See `simulate --help`.")] = "tour",
    seed: options.Seed = 0,
    speed: options.Speed = None,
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
    until_end: options.UntilEnd = False,
    duration: options.Duration = None,
    exit_on: options.ExitOn = None,
    alert_on: options.AlertOn = None,
    mute: options.Mute = None,
    on_alert: options.OnAlert = None,
    webhook: options.Webhook = None,
    config: options.ConfigFile = None,
) -> None:
    """Run a simulator, the monitor and the dashboard together.

    It runs until Ctrl-C, or with --until-end for the scenario's own length.
    """
    flags = {name: value for name, value in locals().items() if name not in ("scenario", "seed", "config")}
    from ..simulators.scenarios.catalogue import SCENARIOS, scenario_geometry
    from ..stream.errors import InputError
    from .config import load_config
    from .live import run_monitor

    if scenario not in SCENARIOS:
        raise InputError(f"there is no scenario {scenario!r}; choose one of {', '.join(SCENARIOS)}")
    settings = load_config(config, **flags)
    settings.carry_geometry(scenario_geometry(scenario))
    simulate = [scenario, "--seed", str(seed), "--speed", str(settings.run.speed)]
    if settings.run.duration or not settings.run.until_end:
        simulate += ["--duration", "inf"]
    raise typer.Exit(run_monitor(settings, simulate))
