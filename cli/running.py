"""What `monitor`, `demo` and `analyze` share: a run with the standard chains and alert delivery."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..dashboard.report.writing import write_report
from ..operators.chains import StandardChains
from ..operators.kernels import compile_kernels
from ..stream.alerts import AlertChoice
from ..stream.delivery import CommandTarget, Courier, WebhookTarget
from ..stream.errors import InputError
from ..stream.output import REPORT
from ..stream.run import EventListener, Run
from .config import Config
from .console import fail, note
from .interrupts import Interrupts

_DELIVERY_WAIT_S, _DELIVERY_WAIT_AFTER_INTERRUPT_S = 35.0, 1.0
_compiling = threading.Lock()
_log = logging.getLogger(__name__)


class _ReportedRun(Run):
    report_failed = False


def prepare_quietly(interrupts: Interrupts) -> None:
    """Get the kernels ready without a word or another process, on any thread."""
    with _compiling:
        compile_kernels(interrupts)


class Deliveries:
    def __init__(self, config: Config) -> None:
        command, url = config.run.on_alert, config.run.webhook
        targets = [*([CommandTarget(command)] if command else []), *([WebhookTarget(url)] if url else [])]
        self.couriers = [Courier(target) for target in targets]

    def report_failures(self, run: Run) -> None:
        for courier in self.couriers:
            for feed, event in courier.take_failures():
                note("{alert} was not delivered by {target}: {reason}".format_map(event.details))
                run.report(feed, [event])

    def finish(self, run: Run, interrupts: Interrupts) -> None:
        seen = interrupts.count
        for courier in self.couriers:
            wait_s = _DELIVERY_WAIT_AFTER_INTERRUPT_S if seen else _DELIVERY_WAIT_S
            courier.close(wait_s, lambda: interrupts.count > seen)
        self.report_failures(run)


@contextmanager
def standard_run(
    config: Config, out: Path | None, listener: EventListener, interrupts: Interrupts, **chains: Any
) -> Iterator[tuple[Run, Deliveries]]:
    """However the block ends, the files are complete afterwards and the alerts have had their chance.

    `chains` are options of `StandardChains`.
    """
    stencils, assumed, deliveries = config.stencils(), config.input.assumed(), Deliveries(config)
    geometry = config.geometry()
    run = _ReportedRun(
        lambda: StandardChains(config, assumed=assumed, stencils=stencils, geometry=geometry, **chains),
        out=out,
        about={"version": version("cardiostream"), "settings": config.as_record()},
        duration_s=config.run.duration,
        exit_on=config.run.exit_on,
        alerts=AlertChoice(config.run.alert_on, config.run.mute),
        listeners=[listener, *(courier.offer for courier in deliveries.couriers)],
    )
    cut_short = ""
    try:
        yield run, deliveries
        cut_short = _why_stopped(run, interrupts, live=chains.get("live", False))
    except BaseException as error:
        cut_short = f"The run was ended by an error: {str(error).rstrip('.') or type(error).__name__}."
        raise
    finally:
        run.close_feeds()
        deliveries.finish(run, interrupts)
        run.close()
        run.report_failed = out is not None and not _reported(out, cut_short)


def _why_stopped(run: Run, interrupts: Interrupts, *, live: bool) -> str:
    if run.exit_event:
        return f"The run stopped at the first {run.exit_event['type']}, as --exit-on asked."
    # Ctrl-C is how a monitor usually ends, but it leaves part of a file unread.
    return "The run was interrupted." if interrupts() and not live else ""


def _reported(out: Path, cut_short: str) -> bool:
    """Never raises: the results are whole by now, and must not be lost with their report."""
    try:
        write_report(out, cut_short)
    except OSError as error:
        fail(f"cannot write {out / REPORT} ({error.strerror or error})")
    except Exception:
        _log.exception("%s could not be drawn", out / REPORT)
    else:
        return True
    return False


def verdict(run: Run) -> tuple[int, str | None]:
    """The exit status, and what went wrong."""
    if run.exit_event:
        return 3, None
    if failure := run.failure:
        return (
            (2, str(failure))
            if isinstance(failure, InputError)
            else (1, "an analysis failed; see the events")
        )
    if run.output_failed or run.event_counts["recording_failed"]:
        return 1, "not everything could be written; see the events"
    if isinstance(run, _ReportedRun) and run.report_failed:
        return 1, f"there is no {REPORT}; the other results are whole"
    return 0, None


def exit_status(run: Run) -> int:
    status, error = verdict(run)
    if error:
        fail(error)
    return status
