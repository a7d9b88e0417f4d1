"""`cardiostream.analyze`: the command's work, for a Python program."""

import logging
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..simulators.readers.in_memory import array_recording
from ..stream.errors import InputError
from ..stream.packets import FeedInfo, Polarity, Signal
from .collecting import Collector, Results
from .config import load_config
from .interrupts import Interrupts
from .kernel_cache import choose_kernel_cache
from .offline import analyse_opened
from .sources import open_file, opened_recording

_log = logging.getLogger("cardiostream")


def analyze(
    source: str | os.PathLike[str] | ArrayLike,
    *,
    rate_hz: float | None = None,
    pixel_mm: float | None = None,
    unit: str | None = None,
    polarity: Polarity | None = None,
    signal: Signal | None = None,
    beat_series: bool = False,
    channel_names: Sequence[str] | None = None,
    alert_on: Sequence[str] = (),
    mute: Sequence[str] = (),
    config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    operators: Sequence[Callable[[FeedInfo], Any]] = (),
) -> Results:
    """Run the monitor's chain on a file or an array, and return the results. No socket is opened.

    An array is (frames, rows, columns), (samples, channels) or (samples,), and needs `rate_hz`. `config` is
    a config file, or a dict of the same form. `out` also writes the output folder. Each of `operators` is
    called with a feed's description and returns an operator of your own, which runs after the standard ones.
    `alert_on` and `mute` choose the types whose `alert` is true, as the flags do.
    Bad input raises `InputError`.
    """
    described = {"rate": rate_hz, "pixel_mm": pixel_mm, "unit": unit, "polarity": polarity, "signal": signal}
    settings = load_config(
        config if config is None or isinstance(config, Mapping) else Path(config),
        **described,
        beat_series=beat_series,
        alert_on=alert_on or None,
        mute=mute or None,
        out=out and Path(out),
    )
    collector = Collector()

    def report(sentence: str) -> None:
        collector.notes.append(sentence)
        _log.warning("%s", sentence)

    if not isinstance(source, str | os.PathLike):
        recording = array_recording(np.asarray(source), settings.input.hints(), channel_names)
        opened = opened_recording(recording, settings, report)
    elif channel_names is None:
        opened = open_file(Path(source), settings, report)
    else:
        raise InputError("channel_names is for an array; to choose a file's channels, set input.channels")

    if "numba" not in sys.modules:
        choose_kernel_cache()
    from .running import prepare_quietly

    interrupts, switch_s = Interrupts(from_signals=False), sys.getswitchinterval()
    prepare_quietly(interrupts)
    try:
        run = analyse_opened(
            opened,
            settings.run.out,
            collector.events.append,
            interrupts,
            # A user's operator gets each message at once, before its buffer can be reused.
            two_cores=not operators,
            own_operators=operators,
            observer=collector.observe,
        )
    finally:
        sys.setswitchinterval(switch_s)
    if run.failure:
        raise run.failure
    if run.output_failed:
        raise OSError(f"not all the results could be written in {out}")
    return collector.results(run.summary(complete=True))
