"""Figures and events in plain words."""

from collections.abc import Mapping
from typing import Any

from ..wording import shared_title
from .page import number

_MILLIMETRES = ("x_mm", "y_mm", "z_mm")
_SAID = (
    "type",
    "feed",
    "time_s",
    "alert",
    "region",
    "channel",
    "x_px",
    "y_px",
    "unit",
    "left_out",
    *_MILLIMETRES,
)
_TITLES = {
    "alternans_onset": "Alternans found",
    "alternans_offset": "Alternans ended",
    "alternans_discordant": "Alternans turned discordant",
    "block_onset": "Block found",
    "block_offset": "Block ended",
    "rotor_onset": "Rotor found",
    "rotor_offset": "Rotor ended",
    "period_change": "Period changed",
}


def duration(seconds: float) -> str:
    if abs(seconds) <= 240:
        return f"{round(seconds, 2 if abs(seconds) < 10 else 1):g} s"
    hours, rest = divmod(round(seconds), 3600)
    return f"{hours:,} h " * (hours != 0) + f"{rest // 60} min" + f" {rest % 60} s" * (rest % 60 != 0)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def percent(share: float) -> str:
    """Never rounded to none or all."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99%" if 0.99 < share < 1 else f"{number(100 * share, 2)}%"


def unit_name(unit: str | None) -> str:
    return "\N{MICRO SIGN}V" if unit == "uV" else unit or "a.u."


def period_name(period: int) -> str:
    return f"period {period}" if period else "irregular"


def event_title(event: Mapping[str, Any]) -> str:
    return shared_title(event) or _TITLES.get(kind := event["type"]) or kind.replace("_", " ").capitalize()


def place(event: Mapping[str, Any]) -> str:
    """Where an event happened, to follow a verb."""
    known = {key: value for key, value in event.items() if value is not None}
    parts = []
    if "region" in known:
        parts.append("across the field" if known["region"] == "all" else f"in region {known['region']}")
    elif "channel" in known:
        parts.append(f"in channel {known['channel']}")
    if "x_px" in known and "y_px" in known:
        parts.append(f"near x = {known['x_px']:.0f}, y = {known['y_px']:.0f} px")
    if millimetres := [number(known[key]) for key in _MILLIMETRES if key in known]:
        parts.append(f"which is ({', '.join(millimetres)}) mm")
    return ", ".join(parts)


def event_details(event: Mapping[str, Any]) -> str:
    """Keys that this release does not know are shown by name."""
    if event["type"] == "marker":
        return str(event.get("text"))
    if event["type"] == "settings_changed":
        return ", ".join(f"{name} = {value}" for name, value in event.get("settings", {}).items())
    parts = [
        _detail(key, value, event) for key, value in event.items() if key not in _SAID and value is not None
    ]
    return "; ".join(filter(None, [place(event), *parts]))


def _detail(key: str, value: Any, event: Mapping[str, Any]) -> str:
    match key:
        case "reason" | "pattern":
            return str(value)
        case "method":
            return f"{value} method"
        case "k_score":
            return f"K = {number(value)}"
        case "alternans":
            return f"{number(value)} {unit_name(event.get('unit'))}"
        case "beats_used":
            return f"from {counted(value, 'beat')}"
        case "area_share":
            return f"{percent(value)} of the tissue"
        case "apd_alternans_ms":
            return f"duration alternates by {number(abs(value))} ms"
        case "amplitude_alternans":
            return f"amplitude alternates by {percent(abs(value))}"
        case "duration_s":
            return f"lasted {duration(value)}"
        case "period":
            return f"now {period_name(value)}"
        case "previous":
            return f"was {period_name(value) if isinstance(value, int) else value}"
        case "rhythm" | "outcome":
            return ""
        case "rate_bpm":
            return f"{value:.0f} a minute"
        case "charge":
            return sense(value)
        case "bridged":
            return "the analysis carried on" if value else "the analysis began again"
    return f"{key.replace('_', ' ')} {number(value) if isinstance(value, float) else value}"


def sense(charge: float) -> str:
    return "clockwise" if charge > 0 else "anticlockwise"
