"""What the commands print. Standard output carries results; standard error, everything else."""

import math
import os
import sys
from collections.abc import Mapping
from typing import Any, TextIO

from ..dashboard.wording import left_out_leads
from ..stream.alerts import is_alert
from ..stream.text import json_line, printable

_IN_COLUMNS = ("type", "feed", "time_s", "alert")


def _write(stream: TextIO, text: str) -> None:
    try:
        encoding = stream.encoding or "ascii"
        rest = text.encode(encoding, "backslashreplace")
        if stream.isatty():
            stream.write(rest.decode(encoding))
            stream.flush()
        else:
            # Past the stream's lock, which a thread stuck on a full pipe would still hold at exit.
            while rest:
                rest = rest[os.write(stream.fileno(), rest) :]
    except OSError:
        # A full disk, or a reader that left such as `head`, must not end an experiment's analysis.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show(text: str) -> None:
    _write(sys.stdout, printable(text) + "\n")


def note(text: str) -> None:
    _write(sys.stderr, printable(text) + "\n")


def fail(message: str) -> None:
    note(f"error: {message}")


def show_json(event: Mapping[str, Any]) -> None:
    _write(sys.stdout, json_line(event))


def show_event(event: Mapping[str, Any]) -> None:
    when = "" if event["time_s"] is None else f"{event['time_s']:.3f} s"
    details = [f"{k}={v}" for k, v in event.items() if k not in _IN_COLUMNS and v is not None]
    rank = "ALERT" if is_alert(event) else "CHECK" if event["type"] == "implausible_size" else ""
    show(f"{rank:5}{when:>12}  {event['feed'] or '-'}  {event['type']}  {' '.join(details)}")


def show_summary(name: str, feed: Mapping[str, Any]) -> None:
    unit = {"frames": "frames", "beat": "beats"}.get(feed.get("kind", ""), "samples")
    parts = [f"{feed['received']} {unit}", f"{feed['lost']} lost"]
    if feed.get("shed"):
        parts[-1] += f" ({feed['shed']} of them to overload)"
    if feed.get("tissue_pixels") == 0:
        parts.append("no beating tissue")
    if feed.get("rhythm"):
        parts.append(f"rhythm {feed['rhythm']}")
    if feed.get("cycle_ms"):
        parts.append(f"cycle {feed['cycle_ms']:.1f} ms")
    if feed.get("period") is not None:
        parts.append(f"period {feed['period'] or 'irregular'}")
    if feed.get("k_score") is not None:
        parts.append(f"K {feed['k_score']:.1f} with {feed['alternans']:.3g} {feed['alternans_unit']}")
    elif "beats_in_window" in feed:
        parts.append(f"no K-score ({feed['beats_in_window']} of {feed['window_beats']} beats)")
    if feed.get("alternans_state") in ("present", "absent", "indeterminate"):
        reason = feed.get("alternans_reason")
        parts.append(f"alternans {feed['alternans_state']}" + (f" ({reason})" if reason else ""))
    if feed.get("alternans_pattern") in ("concordant", "discordant"):
        parts.append(f"{feed['alternans_pattern']} in {feed['alternans_share']:.0%} of the tissue")
    if feed.get("block_share"):
        parts.append(f"block in {feed['block_share']:.0%}")
    for key, shown in (("apd80_ms", "APD80 {:.1f} ms"), ("speed_cm_s", "speed {:.1f} cm/s")):
        if feed.get(key) is not None and math.isfinite(feed[key]):
            parts.append(shown.format(feed[key]))
    if "rotor_tracks" in feed:
        parts.append(f"rotor tracks {feed['rotor_tracks']}")
    if faults := feed.get("bad_leads"):
        parts.append(f"left out {left_out_leads(faults)}")
    show(f"{name}: {', '.join(parts)}")
    if feed.get("events", {}).get("implausible_size"):
        note(f"warning: {name}: the signal's size is implausible for its unit; check --unit and the gain")
