"""A config's keys, choices and numbers, spelled as the settings' model expects. Users' own text is kept."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

from ..simulators.readers.units import conversion, millimetres, seconds, voltage
from ..stream.errors import InputError

_NUMBER = re.compile(r"(?P<number>[-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)\s*(?P<unit>(?:[^\W\d]|%)\S*)?", re.I)
_THOUSAND_OR_ONE = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_HERTZ = {"hz": 1.0, "fps": 1.0, "khz": 1e3}
# Other settings end with their unit.
_UNITS = {"rate": "hz", "duration": "s", "start": "s", "record_around": "s", "max_speed_mm_per_ms": "mm/ms"}
# Choices that the model checks with a validator, and so does not list.
_LOWER_CASE = ("exit_on", "alert_on", "mute")


def key_of(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def as_in_model(values: dict[str, Any], model: type[BaseModel], section: str = "") -> dict[str, Any]:
    """Unknown keys stay as they are, for validation to name."""
    spelled: dict[str, Any] = {}
    for given, value in values.items():
        field = model.model_fields.get(key := key_of(given))
        if field is None:
            spelled[given] = value
        elif key in spelled:
            raise InputError(f"{section}{key} is given twice, in different spellings; keep one")
        elif isinstance(value, dict) and isinstance(field.default, BaseModel):
            spelled[key] = as_in_model(value, type(field.default), f"{key}.")
        else:
            spelled[key] = _value(value, list(_kinds(field.annotation)), key, section + key)
    return spelled


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types and the literal values that an annotation allows, at any depth."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from (*parts, *(int for part in parts if isinstance(part, int)))
    elif origin is None:
        yield annotation
    else:
        for part in parts[:1] if origin is Annotated else parts:
            yield from _kinds(part)


def _value(value: Any, kinds: list[Any], key: str, place: str) -> Any:
    if isinstance(value, list):
        return [_value(each, kinds, key, place) if isinstance(each, str) else each for each in value]
    if not isinstance(value, str):
        return value
    if key in _LOWER_CASE or value.strip().lower() in kinds:
        return value.strip().lower()
    numeric = str not in kinds and (float in kinds or int in kinds)
    if not numeric or not (match := _NUMBER.fullmatch(value.strip())):
        return value
    if _THOUSAND_OR_ONE.fullmatch(number := match["number"]):
        raise InputError(
            f"{place} = {value} is ambiguous; write {number.replace(',', '')} or {number.replace(',', '.')}"
        )
    own = _UNITS.get(key, key.rpartition("_")[2])
    factor = _factor(match["unit"], own) if match["unit"] else 1.0
    if factor is None:
        raise InputError(
            f"{place} cannot be in {match['unit']}; write a plain number, as docs/settings.md shows"
        )
    result = float(f"{float(number.replace(',', '.')) * factor:.15g}")
    return int(result) if result.is_integer() else result


def _factor(given: str, own: str) -> float | None:
    if voltage(own) or given.lower() == own:
        return conversion(given, own)
    for scale in (seconds, millimetres, lambda unit: _HERTZ.get(unit.lower())):
        if (source := scale(given)) and (target := scale(own)):
            return source / target
    return None
