"""Handing alerts to a command or a webhook, on threads of their own."""

import contextlib
import http.client
import os
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlsplit

from .alerts import is_alert
from .errors import InputError
from .results import Event
from .text import json_line

COMMAND_TIMEOUT_S = 30.0
WEBHOOK_TIMEOUT_S = 5.0
WEBHOOK_RETRY_DELAYS_S = (0.5, 2.0)
MAX_WAITING_ALERTS = 1000
_STANDARD_ERROR = 2

Failure = tuple[str | None, Event]


class DeliveryError(Exception):
    pass


class CommandTarget:
    """The shell sees only the user's own command. The alert, with its feed's text, goes to standard input."""

    name = "command"

    def __init__(self, command: str, timeout_s: float = COMMAND_TIMEOUT_S) -> None:
        self._command, self._timeout_s = command, timeout_s
        self._process: subprocess.Popen[bytes] | None = None

    def deliver(self, body: bytes) -> None:
        # Its output goes to standard error, because standard output is the stream of events.
        with subprocess.Popen(
            self._command, shell=True, stdin=subprocess.PIPE, stdout=_STANDARD_ERROR, start_new_session=True
        ) as self._process:
            try:
                self._process.communicate(body, self._timeout_s)
            except subprocess.TimeoutExpired:
                self.abort()
                raise DeliveryError(f"the command did not end within {self._timeout_s:g} s") from None
        if self._process.returncode:
            raise DeliveryError(f"the command ended with status {self._process.returncode}")

    def abort(self) -> None:
        process = self._process
        if process is not None and process.poll() is None:
            with contextlib.suppress(OSError):
                if hasattr(os, "killpg"):
                    os.killpg(process.pid, signal.SIGKILL)
                process.kill()


class WebhookTarget:
    """POSTs straight to the URL. A redirect is a failure, because following it would drop the body."""

    name = "webhook"

    def __init__(self, url: str, timeout_s: float = WEBHOOK_TIMEOUT_S) -> None:
        try:
            self._url = urlsplit(url)
            self._port = self._url.port
        except ValueError as error:
            raise InputError(f"--webhook is not a URL: {error}") from None
        if self._url.scheme not in ("http", "https") or not self._url.hostname:
            raise InputError("--webhook must be a URL that starts with http:// or https://")
        if self._url.username:
            raise InputError("--webhook takes no user name; put a token in its path, or use --on-alert")
        self._timeout_s = timeout_s
        self._aborted = threading.Event()

    def deliver(self, body: bytes) -> None:
        cause, tries = "", 0
        for delay_s in (0.0, *WEBHOOK_RETRY_DELAYS_S):
            if self._aborted.wait(delay_s):
                break
            tries += 1
            try:
                status = self._post(body)
            except (OSError, ValueError, http.client.HTTPException) as error:
                cause = getattr(error, "strerror", None) or type(error).__name__
                continue
            if 200 <= status < 300:
                return
            cause = f"HTTP status {status}"
            if status < 500 and status not in (408, 429):
                break
        raise DeliveryError(f"{cause}, after {tries} {'try' if tries == 1 else 'tries'}")

    def abort(self) -> None:
        self._aborted.set()

    def _post(self, body: bytes) -> int:
        url = self._url
        connect = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        with contextlib.closing(connect(url.hostname or "", self._port, timeout=self._timeout_s)) as link:
            path = (url.path or "/") + (f"?{url.query}" if url.query else "")
            link.request("POST", path, body, {"Content-Type": "application/json"})
            return link.getresponse().status


class Courier:
    """Delivers alerts to one target, in order. Each failure becomes a `delivery_failed` notice."""

    def __init__(self, target: CommandTarget | WebhookTarget) -> None:
        self._target = target
        self._waiting: list[Mapping[str, Any]] = []
        self._changed = threading.Condition()
        self._closed = False
        self._failures: queue.SimpleQueue[Failure] = queue.SimpleQueue()
        threading.Thread(target=self._work, name=target.name, daemon=True).start()

    def offer(self, event: Mapping[str, Any]) -> None:
        if not is_alert(event):
            return
        with self._changed:
            if len(self._waiting) >= MAX_WAITING_ALERTS:
                self._fail(event, f"{MAX_WAITING_ALERTS} alerts were already waiting")
            else:
                self._waiting.append(event)
                self._changed.notify_all()

    def take_failures(self) -> list[Failure]:
        return [self._failures.get() for _ in range(self._failures.qsize())]

    def close(self, timeout_s: float, give_up: Callable[[], bool] = lambda: False) -> None:
        deadline = time.monotonic() + timeout_s
        with self._changed:
            while self._waiting and time.monotonic() < deadline and not give_up():
                self._changed.wait(0.05)
            for event in self._waiting:
                self._fail(event, "the run ended first")
            self._closed = True
            self._changed.notify_all()
        self._target.abort()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                event = self._waiting[0]
            reason = None
            try:
                self._target.deliver(json_line(event).encode())
            except (DeliveryError, OSError) as error:
                reason = str(error)
            with self._changed:
                if reason and not self._closed:
                    self._fail(event, reason)
                self._waiting.pop(0)
                self._changed.notify_all()

    def _fail(self, event: Mapping[str, Any], reason: str) -> None:
        details = {"target": self._target.name, "alert": event["type"], "reason": reason}
        self._failures.put((event["feed"], Event("delivery_failed", event["time_s"], details)))
