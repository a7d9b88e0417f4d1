"""A feed's last maps."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .charts import figure, legend
from .feed import Feed
from .page import Html, grid, note, number
from .pictures import CYCLIC, DIVERGING, PERIOD_COLOURS, SEQUENTIAL, Colours, Picture, shrunk, swatch
from .wording import period_name

_WIDTH = 314


class Look(NamedTuple):
    title: str
    unit: str = ""
    scale: Literal["spread", "from_zero", "signed", "angle", "period"] = "spread"
    least: float = 0.0
    """The scale reaches at least this far from 0, so that noise stays pale."""
    sparse: bool = False
    """Mostly 0, so that each pixel counts. It is left out when all are 0."""


_LOOKS = {
    "apd_alternans_ms": Look("Duration alternans", "even minus odd (ms)", "signed", 5),
    "amplitude_alternans": Look("Amplitude alternans", "even minus odd (share of the mean)", "signed", 0.1),
    "nodal_lines": Look("Nodal lines", "1 where alternans changes sign", "from_zero", 1, sparse=True),
    "k_score": Look("K-score", "K", "from_zero", 6),
    "period": Look("Period", scale="period"),
    "block": Look("Block", "share of the last 8 waves missed", "from_zero", 1, sparse=True),
    "activation_ms": Look("Activation", "ms", "from_zero", 2),
    "apd80_ms": Look("Duration at 80% recovery", "ms"),
    "speed_cm_s": Look("Conduction speed", "cm/s"),
    "direction_deg": Look("Direction of conduction", "degrees: 0 is right, 90 is down", "angle"),
    "dominant_hz": Look("Dominant frequency", "Hz"),
    "cycle_ms": Look("Cycle length", "ms"),
    "ps_density": Look("Density of cores", "frames with a core", "from_zero", 1, sparse=True),
}
_NOT_DRAWN = ("mask", "ps_density_smooth", "x_mm", "y_mm", "z_mm")


class Maps:
    def __init__(self, feed: Feed, unreadable: dict[str, str]) -> None:
        """A damaged file is entered in `unreadable`."""
        self.shape: tuple[int, ...] = ()
        self.shown: dict[str, NDArray[np.float32]] = {}
        for name, values in stored_arrays(feed.folder / "maps.npz", unreadable):
            if values.ndim == 2 and values.size and values.dtype.kind in "biuf":
                self.shape, self.shown[name] = values.shape, shrunk(values, peaks=_look(name).sparse)

    def figures(self) -> list[Html]:
        drawn, unknown = [], []
        for name in dict.fromkeys([*_LOOKS, *sorted(self.shown)]):
            if name in _NOT_DRAWN or (values := self.shown.get(name)) is None:
                continue
            look, known = _look(name), values[np.isfinite(values)]
            if not known.size:
                unknown.append(look.title)
            elif known.any() or not look.sparse:
                drawn.append(map_figure(name, self.shape, values))
        remarks = ["The last value of each map. Grey is unknown, or off the tissue."] * bool(drawn)
        remarks += [f"Not measured at the end: {', '.join(unknown)}."] * bool(unknown)
        return [grid(drawn, 3), note(" ".join(remarks))] if remarks else []


def map_figure(name: str, shape: tuple[int, ...], values: NDArray[Any]) -> Html:
    """`shape` is the map's before it was shrunk. Some value must be known."""
    look, known = _look(name), values[np.isfinite(values)]
    drawing = Picture(shape, _WIDTH).draw(look.title, values, _colours(look, known))
    if look.scale == "period":
        periods = [period for period in range(len(PERIOD_COLOURS)) if (known == period).any()]
        return figure(
            look.title, drawing, legend([(swatch(PERIOD_COLOURS[p]), period_name(p)) for p in periods])
        )
    low, middle, high = map(number, np.percentile(known, (0, 50, 100)).tolist())
    caption = "" if look.sparse or look.scale == "angle" else f"Median {middle}; from {low} to {high}."
    return figure(look.title, drawing, caption=caption)


def _colours(look: Look, known: NDArray[Any]) -> Colours:
    if look.scale == "period":
        return Colours(PERIOD_COLOURS, 0, len(PERIOD_COLOURS) - 1, categories=True)
    if look.scale == "angle":
        return Colours(CYCLIC, 0, 360, look.unit)
    low, high = np.percentile(known, (0, 100) if look.sparse else (2, 98)).tolist()
    if look.scale == "spread":
        # A uniform map must not show its rounding as structure.
        margin = max(0.0, 0.1 * abs(low + high) / 2 - (high - low) / 2) or float(low == high)
        return Colours(SEQUENTIAL, low - margin, high + margin, look.unit)
    if look.scale == "from_zero":
        return Colours(SEQUENTIAL, 0, max(high, look.least), look.unit)
    reach = float(f"{max(high, -low, look.least):.2g}")
    return Colours(DIVERGING, -reach, reach, look.unit)


def _look(name: str) -> Look:
    if level := re.fullmatch(r"apd(\d+)_ms", name):
        return Look(f"Duration at {level[1]}% recovery", "ms")
    return _LOOKS.get(name) or Look(name, name)


def stored_arrays(path: Path, unreadable: dict[str, str]) -> Iterator[tuple[str, NDArray[Any]]]:
    """One at a time, as a large camera's maps are large."""
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            yield from arrays.items()
    except FileNotFoundError:
        return
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        unreadable[path.name] = "it is damaged"
