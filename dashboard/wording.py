"""Numbers and events in words. Everything here is plain text, to be escaped where it is shown."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from ..stream.alerts import is_alert, is_harmless_rhythm
from ..stream.text import printable

DASH = "\N{EN DASH}"
DOT = " \N{MIDDLE DOT} "

Tone = Literal["alert", "recovery", "doubt", "user", "notice"]

THRESHOLD_NAMES = {
    "alternans.k_threshold": "K-score",
    "alternans.min_uv": "Least alternans (\N{MICRO SIGN}V)",
    "maps.min_duration_alternans_ms": "Least duration alternans (ms)",
    "maps.min_amplitude_alternans": "Least amplitude alternans (share)",
    "rotors.alert_turns": "Turns of a rotor",
    "periods.confirm_beats": "Beats to confirm a period",
}
_TITLES = {
    "alternans_onset": "Alternans began",
    "alternans_offset": "Alternans ended",
    "alternans_discordant": "Alternans turned discordant",
    "block_onset": "Block began",
    "block_offset": "Block ended",
    "rotor_onset": "Rotor appeared",
    "rotor_offset": "Rotors ended",
    "settings_changed": "Thresholds changed",
}
_RHYTHM_TITLES = {
    "regular": "Regular rhythm",
    "irregular": "Irregular rhythm",
    "tachycardia": "Tachycardia",
    "fibrillation": "Fibrillation",
    "asystole": "Asystole",
    "unreadable": "Signal unreadable",
}
_FAULTS = {"muscle": "muscle noise", "motion": "motion artefact", "implausible": "implausible size"}
_NAMED_LEADS = 6
_RECOVERIES = ("alternans_offset", "block_offset", "rotor_offset", "signal_restored", "recording_restored")
_BOOKKEEPING = (
    "type",
    "feed",
    "time_s",
    "beat",
    "wave",
    "beats_used",
    "track",
    "left_out",
    "cause",
    "alert",
    "episode",
    "outcome",
)
_MAX_DETAIL_CHARACTERS = 240


def known(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def number(value: Any, unit: str = "") -> str:
    """About three significant figures, or a dash."""
    if not known(value):
        return DASH
    if isinstance(value, int) or 99.95 <= abs(value) < 1e7:
        digits = f"{value:.0f}"
    else:
        digits = f"{value:.1f}" if 1 <= abs(value) < 100 else f"{value:.2g}"
    return f"{digits} {unit}".rstrip()


def unit_symbol(unit: str | None) -> str:
    return "\N{MICRO SIGN}V" if unit == "uV" else shortened(unit or "", 16)


def shortened(text: str, length: int) -> str:
    text = printable(text[: length + 1])
    return text if len(text) <= length else text[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def signal_time(time_s: Any) -> str:
    """Seconds, as on the trends' axes and in the output files."""
    return f"{time_s:.1f} s" if known(time_s) else DASH


def period_name(period: Any) -> str:
    return "irregular" if period == 0 else number(period)


def warm_up(status: Mapping[str, Any]) -> str:
    """Why there is no K-score."""
    have, need = status.get("beats_in_window"), status.get("window_beats")
    if have is None or need is None:
        return "waiting for beats"
    return f"{have} of {need} beats" if have < need else "waiting for the next beat"


def left_out_leads(faults: Mapping[str, str]) -> str:
    named = [f"{shortened(name, 24)} ({fault_name(fault)})" for name, fault in faults.items()]
    more = f", and {len(named) - _NAMED_LEADS} more" * (len(named) > _NAMED_LEADS)
    return ", ".join(named[:_NAMED_LEADS]) + more


def fault_name(fault: str) -> str:
    return _FAULTS.get(fault, fault)


def ends_unjudged(event: Mapping[str, Any]) -> bool:
    return event["type"] == "alternans_offset" and event.get("outcome") == "unknown"


def is_recovery(event: Mapping[str, Any]) -> bool:
    if event["type"] == "period_change":
        return event.get("period") == 1
    return is_harmless_rhythm(event) or (event["type"] in _RECOVERIES and not ends_unjudged(event))


def event_tone(event: Mapping[str, Any], danger: str | None = None) -> Tone:
    """`danger` is what the feed is in once the event has happened."""
    if event["type"] in ("marker", "settings_changed"):
        return "user"
    if not is_alert(event):
        return "doubt" if event["type"] == "implausible_size" else "notice"
    if is_recovery(event):
        return "doubt" if danger else "recovery"
    return "doubt" if ends_unjudged(event) else "alert"


def shared_title(event: Mapping[str, Any]) -> str | None:
    """Those that depend on more than the type, and that the report uses too."""
    if event["type"] == "rhythm_change":
        return _RHYTHM_TITLES.get(event.get("rhythm") or "")
    return "Alternans no longer judged" if ends_unjudged(event) else None


def event_title(event: Mapping[str, Any]) -> str:
    kind = event["type"]
    if kind == "period_change":
        period, previous = period_name(event.get("period")), event.get("previous")
        return f"Period {period}" if previous is None else f"Period {period_name(previous)} to {period}"
    return shared_title(event) or _TITLES.get(kind) or shortened(kind.replace("_", " ").capitalize(), 40)


def event_details(event: Mapping[str, Any]) -> str:
    """Keys that this version does not know are shown as `key value`."""
    left = {key: value for key, value in event.items() if value is not None}
    in_title = {"period_change": ("period", "previous"), "rhythm_change": ("rhythm",)}.get(event["type"], ())
    for key in (*_BOOKKEEPING, *in_title):
        left.pop(key, None)
    if left.get("region") == left.get("channel"):
        left.pop("channel", None)
    parts = [str(left.pop(key)) for key in ("text", "reason", "pattern") if key in left]
    if places := [str(left.pop(key)) for key in ("region", "channel") if key in left]:
        parts.append(f"in {', '.join(places)}")
    if isinstance(left.get("settings"), dict):
        parts += [f"{THRESHOLD_NAMES.get(name, name)}: {to:g}" for name, to in left.pop("settings").items()]
    if known(left.get("area_share")):
        parts.append(f"{left.pop('area_share'):.0%} of the tissue")
    if known(left.get("apd_alternans_ms")):
        parts.append(f"duration {left.pop('apd_alternans_ms'):+.1f} ms")
    if known(left.get("amplitude_alternans")):
        parts.append(f"amplitude {left.pop('amplitude_alternans'):+.0%}")
    if known(left.get("rate_bpm")):
        parts.append(f"{left.pop('rate_bpm'):.0f} a minute")
    if "previous" in left:
        parts.append(f"was {left.pop('previous')}")
    if "k_score" in left:
        parts.append(f"K {number(left.pop('k_score'))}")
    if "alternans" in left:
        parts.append(number(left.pop("alternans"), unit_symbol(left.pop("unit", None))))
    if left.get("charge") in (1, -1):
        parts.append("clockwise" if left.pop("charge") == 1 else "anticlockwise")
    if place_mm := [left.pop(key) for key in ("x_mm", "y_mm", "z_mm") if key in left]:
        parts.append(f"at ({', '.join(map(number, place_mm))}) mm")
        left = {key: value for key, value in left.items() if key not in ("x_px", "y_px")}
    if known(left.get("x_px")) and known(left.get("y_px")):
        parts.append(f"at ({left.pop('x_px'):.0f}, {left.pop('y_px'):.0f}) px")
    if "method" in left:
        parts.append(f"{left.pop('method')} method")
    if "duration_s" in left:
        parts.append(f"lasted {number(left.pop('duration_s'), 's')}")
    parts += [f"{key.replace('_', ' ')} {_value(value)}" for key, value in left.items()]
    return shortened(DOT.join(parts), _MAX_DETAIL_CHARACTERS)


def _value(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value) if isinstance(value, int | float) else str(value)
