import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from cardiostream.stream import delivery
from cardiostream.stream.delivery import CommandTarget, Courier, WebhookTarget
from cardiostream.stream.errors import InputError

ALERT = {"type": "alternans_onset", "feed": "a", "time_s": 1.0, "alert": True}
PYTHON = f'"{sys.executable}" -c'


def deliver(target, *events, wait_s=30):
    courier = Courier(target)
    for event in events:
        courier.offer(event)
    courier.close(wait_s)
    return [event.details["reason"] for _, event in courier.take_failures()]


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(delivery, "WEBHOOK_RETRY_DELAYS_S", (0.01, 0.01))
    released = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            httpd.posts.append((self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
            if status := httpd.statuses.pop(0):
                self.send_response(status)
                self.end_headers()
            else:
                released.wait(30)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.posts, httpd.url = [], f"http://127.0.0.1:{httpd.server_port}/hook?key=1"
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        released.set()
        httpd.shutdown()


def test_a_command_gets_alerts_on_its_input_and_no_notices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    alert = ALERT | {"feed": "$(touch x); `touch y` & touch z"}
    command = f'{PYTHON} "import sys; print(sys.stdin.read(), end=str())" >> got'
    assert deliver(CommandTarget(command), alert, ALERT | {"alert": False}) == []
    assert [path.name for path in tmp_path.iterdir()] == ["got"]
    assert json.loads((tmp_path / "got").read_text()) == alert


def test_a_failing_or_hanging_command_is_reported():
    hang = f'{PYTHON} "import time; time.sleep(60)"'
    assert deliver(CommandTarget("exit 4"), ALERT) == ["the command ended with status 4"]
    assert deliver(CommandTarget(hang, timeout_s=0.2), ALERT) == ["the command did not end within 0.2 s"]
    assert deliver(CommandTarget(hang), ALERT, ALERT, wait_s=0.3) == ["the run ended first"] * 2


def test_a_webhook_is_retried_until_it_answers(server):
    server.statuses = [503, 500, 204]
    assert deliver(WebhookTarget(server.url), ALERT) == []
    assert server.posts == [("/hook?key=1", ALERT)] * 3


@pytest.mark.parametrize(
    ("statuses", "reason"),
    [
        ([500] * 3, "HTTP status 500, after 3 tries"),
        ([404], "HTTP status 404, after 1 try"),
        ([0] * 3, "TimeoutError, after 3 tries"),
    ],
)
def test_retries_are_bounded(server, statuses, reason):
    server.statuses = list(statuses)
    assert deliver(WebhookTarget(server.url, timeout_s=5 if statuses[0] else 0.1), ALERT) == [reason]


def test_a_webhook_must_be_http():
    with pytest.raises(InputError, match="http://"):
        WebhookTarget("hook")
