"""The results socket."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

import zmq

from .results import Arrays, Attachment, Maps, Result, Rows, Update
from .sockets import bind
from .topics import encode_message

_MIN_PICTURE_INTERVAL_S = 0.02
_QUEUE_MESSAGES = 2000
"""For each subscriber. No message holds more than a picture or a map, so this bounds its bytes too."""


class Publisher:
    def __init__(self, socket: zmq.Socket, address: str) -> None:
        self._socket = socket
        self._socket.sndhwm = _QUEUE_MESSAGES
        self._socket.linger = 500
        self._last_picture_at: dict[tuple[str, str], float] = {}
        self.address = bind(self._socket, address, "--results")

    def send(self, topic: str, payload: Mapping[str, Any]) -> None:
        self._socket.send_multipart(encode_message(topic, payload))

    def send_results(self, feed: str, results: Iterable[Result]) -> None:
        """Publish all but events, which reach the socket by way of the run's log."""
        for result in results:
            if isinstance(result, Update):
                if not (result.replaceable and self._too_soon(feed, result.topic)):
                    self.send(result.topic, {"feed": feed, **result.payload})
            elif isinstance(result, Rows) and len(result):
                self.send(result.table, {"feed": feed, **result.columns})
            elif isinstance(result, Maps):
                for name, values in result.maps.items():
                    self.send("maps", {"feed": feed, "time_s": result.time_s, "maps": {name: values}})
            elif isinstance(result, Arrays):
                self.send(result.name, {"feed": feed, **(result.news or result.arrays)})
            elif isinstance(result, Attachment):
                self.send(result.name, {"feed": feed, **result.arrays})

    def _too_soon(self, feed: str, topic: str) -> bool:
        now = time.monotonic()
        if now - self._last_picture_at.get((feed, topic), -1.0) < _MIN_PICTURE_INTERVAL_S:
            return True
        self._last_picture_at[feed, topic] = now
        return False
