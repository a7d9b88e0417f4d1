"""The config file, with the command line laid over it."""

import copy
import dataclasses
import difflib
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, ValidationInfo, field_validator

from ..operators.settings import AnalysisSettings, Section
from ..simulators.readers.geometry import read_geometry
from ..simulators.readers.stencil import read_stencil
from ..simulators.source import Hints
from ..stream.codec import MAX_NAME_LENGTH, MAX_RATE_HZ
from ..stream.errors import InputError
from ..stream.geometry import Geometry
from ..stream.keys import Keys
from ..stream.packets import Polarity, Signal
from ..stream.recording.reader import RecordingReader, is_recording
from ..stream.results import ALERT_TYPES, NOTICE_TYPES
from ..stream.sockets import DEFAULT_FEED, DEFAULT_RESULTS
from .config_file import read_config_file
from .console import note

_GEOMETRY = ("layout", "mesh", "transfer")


class InputSettings(Section):
    rate: float | None = Field(default=None, gt=0, le=MAX_RATE_HZ)
    pixel_mm: float | None = Field(default=None, gt=0)
    unit: str | None = Field(default=None, max_length=MAX_NAME_LENGTH)
    polarity: Polarity | None = None
    signal: Signal | None = None
    beat_series: bool = False
    channels: tuple[str, ...] = ()
    variable: str | None = None
    axes: str | None = None
    interleaved: tuple[str, ...] = ()
    layout: str | None = None
    mesh: str | None = None
    transfer: str | None = None

    @field_validator("channels", "interleaved", mode="before")
    @classmethod
    def _listed(cls, names: Any) -> Any:
        names = names.split(",") if isinstance(names, str) else names
        return [str(name).strip() for name in names] if isinstance(names, list | tuple) else names

    @field_validator("interleaved")
    @classmethod
    def _several_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if names and not (2 <= len(set(names)) == len(names) <= 8 and all(names)):
            raise ValueError("must be 2 to 8 different names, such as voltage,calcium")
        return names

    @field_validator("axes")
    @classmethod
    def _axis_order(cls, axes: str | None) -> str | None:
        if axes is not None and "".join(sorted(axes.lower())) not in ("t", "ct", "txy", "ctxy"):
            raise ValueError("must order the letters t, y and x (and c) of a movie, or t and c of signals")
        return axes and axes.lower()

    def hints(self) -> Hints:
        return Hints(self.rate, **self.model_dump(exclude={"rate", *_GEOMETRY}))

    def assumed(self) -> dict[str, Any]:
        """For packets that do not say."""
        return self.model_dump(include={"pixel_mm", "unit", "polarity", "signal"}, exclude_none=True)


class RunSettings(Section):
    feed: str = DEFAULT_FEED
    results: str = DEFAULT_RESULTS
    control: str | None = None
    host: str = "127.0.0.1"
    port: int = Field(default=5006, ge=0, le=65535)
    no_browser: bool = False
    headless: bool = False
    out: Path | None = None
    record: Path | None = None
    record_around: float | None = Field(default=None, gt=0)
    keys: Path | None = None
    open_network: bool = False
    start: float | None = Field(default=None, ge=0)
    until_end: bool = False
    duration: float | None = Field(default=None, gt=0)
    exit_on: tuple[str, ...] = ()
    alert_on: tuple[str, ...] = ()
    mute: tuple[str, ...] = ()
    on_alert: str | None = None
    webhook: str | None = None
    speed: Annotated[float, Field(gt=0)] | Literal["max"] = 1.0
    jobs: int | None = Field(default=None, ge=1, le=1024)
    scheduler: str | None = None
    silence_s: float = Field(default=3.0, gt=0)
    max_lag_s: float = Field(default=5.0, ge=0.2)

    @field_validator("out", "record", "keys", mode="before")
    @classmethod
    def _named(cls, path: Any) -> Any:
        if path == "":
            raise ValueError("must name a path")
        return path

    @field_validator("exit_on", "alert_on", "mute", mode="before")
    @classmethod
    def _event_types(cls, types: Any) -> Any:
        types = [types] if isinstance(types, str) else types
        if isinstance(types, list | tuple) and any(name not in ALERT_TYPES + NOTICE_TYPES for name in types):
            raise ValueError("must be one of " + ", ".join(ALERT_TYPES + NOTICE_TYPES))
        return types

    @field_validator("alert_on")
    @classmethod
    def _deliverable(cls, types: tuple[str, ...]) -> tuple[str, ...]:
        if "delivery_failed" in types:  # Each failure to deliver it would raise another.
            raise ValueError("must name a type that can be delivered")
        return types

    @field_validator("mute")
    @classmethod
    def _not_also_wanted(cls, types: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        if (wanted := set(info.data.get("alert_on", ()))) and wanted <= set(types):
            raise ValueError("must leave at least one of the types that alert_on names")
        return types

    @field_validator("speed", mode="wrap")
    @classmethod
    def _one_message(cls, speed: Any, validate: Any) -> Any:
        try:
            return validate(speed)
        except ValidationError:
            raise ValueError("must be a number above 0, or max") from None

    @property
    def speed_factor(self) -> float:
        return math.inf if self.speed == "max" else self.speed

    def load_keys(self) -> Keys | None:
        return Keys.load(self.keys) if self.keys else None


class Config(AnalysisSettings):
    version: Literal[1] = 1
    input: InputSettings = InputSettings()
    run: RunSettings = RunSettings()
    _recorded_stencils: dict[str, np.ndarray] = PrivateAttr(default_factory=dict)
    _geometry: dict[str, Any] = PrivateAttr(default_factory=dict)

    def geometry(self) -> Geometry:
        """Each file is read once."""
        for part in _GEOMETRY:
            if (name := getattr(self.input, part)) and part not in self._geometry:
                self._geometry[part] = read_geometry(part, Path(name))
        geometry = Geometry(**self._geometry)
        if geometry.transfer is not None and not geometry.mesh:
            raise InputError("--transfer needs --mesh, the surface whose vertices are its columns")
        if geometry.layout and geometry.mesh:
            raise InputError("give --layout for electrodes in a plane or --mesh for a surface, not both")
        return geometry

    def carry_geometry(self, geometry: Geometry) -> None:
        """Use what this has in place of files."""
        self._geometry |= {part: value for part, value in vars(geometry).items() if value is not None}

    def stencils(self) -> dict[str, np.ndarray]:
        """The pictures that the mask and the regions name."""
        names = [name for name in (self.maps.mask, *self.maps.regions.values()) if isinstance(name, str)]
        known = self._recorded_stencils
        return {name: known[name] if name in known else read_stencil(Path(name)) for name in names}

    def carry_stencils(self, stencils: Mapping[str, np.ndarray]) -> None:
        """Use these pictures in place of the files of the same names."""
        self._recorded_stencils |= stencils

    def as_record(self) -> dict[str, Any]:
        """For `summary.json`, which gets passed around: a command or a URL's path may hold a token."""
        record = self.model_dump(mode="json")
        if self.run.webhook:
            record["run"]["webhook"] = f"(to {urlsplit(self.run.webhook).hostname})"
        if self.run.on_alert:
            record["run"]["on_alert"] = "(a command)"
        return record


_SECTION_OF_FLAG = (
    dict.fromkeys(InputSettings.model_fields, "input")
    | dict.fromkeys(RunSettings.model_fields, "run")
    | {"preset": "alternans", "mask": "maps", "regions": "maps"}
)


def load_config(source: Path | Mapping[str, Any] | None, **flags: Any) -> Config:
    """Each flag is named as its setting is. One that is None, False or empty was not given."""
    path = source if isinstance(source, Path) else None
    if path and is_recording(path):
        about = RecordingReader(path, lambda sentence: note(f"{path}: {sentence}")).about
        return under_recorded(load_config(None, **flags), about, path)
    values = (
        read_config_file(source, Config) if isinstance(source, Path) else copy.deepcopy(dict(source or {}))
    )
    from_file = _validate(values, lambda place: f"{path or 'config'}: {'.'.join(place)}")
    if flags.get("alert_on") and from_file.run.mute:  # Flags win.
        values["run"]["mute"] = [name for name in from_file.run.mute if name not in flags["alert_on"]]
    if flags.get("mask"):
        flags["mask"] = _outline(flags["mask"])
    if regions := flags.pop("region", None):
        flags["regions"] = values.get("maps", {}).get("regions", {}) | _named_outlines(regions)
    for name, value in flags.items():
        if value is not None and value is not False and value != []:
            values.setdefault(_SECTION_OF_FLAG[name], {})[name] = value
    return _validate(values, lambda place: "--" + place[1].replace("_", "-").replace("regions", "region"))


def under_recorded(config: Config, about: Mapping[str, Any], path: Path) -> Config:
    """`config` laid over a recording's settings. Only those that shape results are taken, never a command."""
    given, stored = config.model_dump(exclude_unset=True), _mapping(about.get("settings"))
    values = {name: dict(_mapping(stored.get(name))) for name in (*AnalysisSettings.model_fields, "input")}
    choice = () if config.run.alert_on or config.run.mute else ("alert_on", "mute")
    stored_run = _mapping(stored.get("run"))
    values["run"] = {name: stored_run[name] for name in ("duration", *choice) if name in stored_run}
    merged = _validate(
        given | {name: section | given.get(name, {}) for name, section in values.items()},
        lambda place: f"{path}: the recorded setting {'.'.join(place)}",
    )
    named_anew = (config.maps.mask, *config.maps.regions.values())
    for name, stencil in _mapping(about.get("stencils")).items():
        if isinstance(stencil, np.ndarray) and stencil.ndim == 2 and name not in named_anew:
            merged._recorded_stencils[name] = stencil != 0
    merged.carry_stencils(config._recorded_stencils)
    stored_geometry = Geometry.from_plain(_mapping(about.get("geometry")))
    given_anew = [part for part in _GEOMETRY if getattr(config.input, part)]
    merged.carry_geometry(dataclasses.replace(stored_geometry, **dict.fromkeys(given_anew)))
    merged.carry_geometry(Geometry(**config._geometry))
    return merged


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _outline(text: str) -> Any:
    """Numbers as the config would list them; anything else names a file."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return text
    is_polygon = len(numbers) > 4 and len(numbers) % 2 == 0
    return list(zip(numbers[::2], numbers[1::2], strict=True)) if is_polygon else numbers


def _named_outlines(texts: list[str]) -> dict[str, Any]:
    outlines = {}
    for text in texts:
        name, _, shape = text.partition("=")
        if not shape or name in outlines:
            raise InputError(
                f"--region must be a new name and a shape, such as apex=10,60,40,90, not {text!r}"
            )
        outlines[name] = _outline(shape)
    return outlines


def _validate(values: dict[str, Any], describe: Callable[[list[str]], str]) -> Config:
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        place = [str(part) for part in first["loc"]]
        if first["type"] == "extra_forbidden":
            raise InputError(f"{describe(place)} is not a setting; {_suggestion(place)}") from None
        rule = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
        given = first["input"]
        given = given[-1] if isinstance(given, list) and len(given) == 1 else given
        raise InputError(f"{describe(place)} {rule}, not {given!r}") from None


def _suggestion(place: list[str]) -> str:
    sections = {name: value for name, value in Config() if isinstance(value, Section)}
    known = [f"{section}.{name}" for section, value in sections.items() for name in type(value).model_fields]
    exact = [name for name in known if name.endswith("." + place[-1].lower())]
    close = exact or difflib.get_close_matches(".".join(place).lower(), known + list(sections), n=1)
    return f"did you mean {close[0]}?" if close else "the sections are " + ", ".join(sections)
