"""Alternans of duration and amplitude: its maps, its pattern, and whether it deserves an alert."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import stdtrit

from ...stream.chain import Start
from ...stream.results import Headline, Maps
from ..alternans.significance import BEATS_PER_DAY
from ..alternans.spectrum import WINDOW_BEATS
from ..settings import AlternansSettings, MapSettings
from ..thresholds import Retuned
from .block import Capture
from .history import WaveHistory
from .messages import FieldVerdict, Wave
from .places import describe_place
from .zigzag import MIN_WAVES, alternation, patch_alternation

_STRETCHES = (MIN_WAVES, 16, 32, 64)
_SITE_T, _CLEAR_T = 2.5, 5.0
_SMALLEST_SHARE = 0.02
_GROSS = (0.15, 0.25)
"""Shares of the duration and of the amplitude. Chance does not repeat a swing this large for 8 beats."""
_INDEPENDENT_STRETCHES, _WAVES_PER_DEGREE = 4, 2.0
_TESTS = 64
"""Measures, stretches and independent parts of the field, among which the false alarms are shared."""
_STEADY_SHARE = 0.25
_NODE_REACH = 0.15
_VALID_CYCLES = 6


class _Finding(NamedTuple):
    signs: np.ndarray
    """+1 or -1 at the sites of every patch that clearly alternates, else 0."""
    largest: np.ndarray
    """bool: the largest of those patches."""
    sizes: np.ndarray
    waves: int
    proven: bool
    """Some patch also passes the test that limits false alarms."""

    @property
    def pattern(self) -> str:
        return "discordant" if self.signs.min() < 0 < self.signs.max() else "concordant"


@dataclass(frozen=True, eq=False)
class Alternation:
    wave: Wave
    duration_ms: np.ndarray
    amplitude: np.ndarray
    pattern: str | None


class AlternansMaps:
    """Sites that alternate in one sense form patches, and each patch is tested on its own mean series.

    Alternans is discordant when patches of both senses stand together. Sites near a block are left out.
    """

    consumes = (Start, Retuned, Capture)

    def __init__(
        self,
        rate_hz: float,
        settings: MapSettings,
        alerts: AlternansSettings,
        regions: Mapping[str, np.ndarray],
    ) -> None:
        self._settings, self._regions = settings, regions
        self._frame_ms = 1000 / rate_hz
        self._thresholds = _thresholds(alerts.false_alarms_per_day)
        length = max(_STRETCHES[-1], settings.alternans_beats)
        self._histories = (WaveHistory(length), WaveHistory(length))
        self._intervals_s: deque[float] = deque(maxlen=MIN_WAVES - 1)
        self._measured: dict[tuple[int, int], tuple[np.ndarray, ...]] = {}
        self._present, self._blocked_s = False, -math.inf

    @property
    def _least_ms(self) -> float:
        """Beats that fall on and between frames in turn differ by up to one."""
        return max(self._settings.min_duration_alternans_ms, self._frame_ms)

    def process(self, message: Start | Retuned | Capture) -> Iterator[object]:
        if isinstance(message, Retuned):
            self._settings = message.settings.maps
            return
        if isinstance(message, Start):
            yield Headline({"alternans_pattern": None, "alternans_share": None})
            return
        wave = message.wave
        if self._histories[0].stays_in_reentry(wave):
            unknown = np.full(wave.sites.count, np.nan, np.float32)
            yield Alternation(wave, unknown, unknown, None)
            return
        for history, values in zip(self._histories, (wave.durations_ms[:, 0], wave.amplitude), strict=True):
            history.add(wave, values, unknown=message.doubtful)
        self._intervals_s.append(wave.interval_s)
        self._measured.clear()
        duration_ms = amplitude = np.full(wave.sites.count, np.nan, np.float32)
        if (shown := min(self._settings.alternans_beats, self._histories[0].filled)) >= MIN_WAVES:
            duration_ms, (difference, _, mean) = (
                self._measure(0, shown, wave)[1],
                self._measure(1, shown, wave)[1:],
            )
            amplitude = difference / mean
        steady = not any(abs(each / wave.cycle_s - 1) > _STEADY_SHARE for each in self._intervals_s)
        judged = steady and self._histories[0].filled >= MIN_WAVES and bool(np.isfinite(amplitude).any())
        found = self._judge(wave) if judged else None
        self._present = found is not None and found.proven
        self._blocked_s = wave.known_s if message.blocked else self._blocked_s
        expires_s = wave.known_s + _VALID_CYCLES * wave.cycle_s
        details = self._details(wave, found) if found else None
        found = found if self._present else None
        pattern = found.pattern if found else "none" if judged else None

        nodes = _nodes(wave, found) if found and pattern == "discordant" else np.zeros(wave.sites.count)
        maps = {"apd_alternans_ms": duration_ms, "amplitude_alternans": amplitude}
        maps["nodal_lines"] = np.where(np.isfinite(amplitude), nodes, np.nan)
        yield Maps(wave.time_s, {name: wave.sites.to_map(values) for name, values in maps.items()})
        share = np.count_nonzero(found.signs) / wave.sites.live.sum() if found else 0.0
        yield Headline(
            {"alternans_pattern": pattern, "alternans_share": round(float(share), 4) if judged else None}
        )
        yield Alternation(wave, duration_ms, amplitude, pattern)
        yield FieldVerdict(wave.known_s, expires_s, self._blocked_s, self._present, details)

    def finish(self) -> tuple[()]:
        return ()

    def _measure(self, measure: int, waves: int, wave: Wave) -> tuple[np.ndarray, ...]:
        """The series, and its `alternation`."""
        if (measure, waves) not in self._measured:
            series = self._histories[measure].recent(waves)
            self._measured[measure, waves] = (series, *alternation(series, wave.number))
        return self._measured[measure, waves]

    def _judge(self, wave: Wave) -> _Finding | None:
        """The widest finding, of recent stretches if they will do. It is proven if any is, or has lasted."""
        findings: list[_Finding] = []
        for waves in sorted({min(waves, self._histories[0].filled) for waves in _STRETCHES}):
            findings += filter(None, (self._find(measure, waves, wave) for measure in (0, 1)))
            if waves >= _STRETCHES[1] and any(self._present or each.proven for each in findings):
                break
        widest = max(findings, key=lambda each: np.count_nonzero(each.signs), default=None)
        return widest and widest._replace(proven=self._present or any(each.proven for each in findings))

    def _find(self, measure: int, waves: int, wave: Wave) -> _Finding | None:
        (series, sizes, t, means), sites = self._measure(measure, waves, wave), wave.sites
        least = self._settings.min_amplitude_alternans * means if measure else self._least_ms
        candidates = np.where((np.abs(t) >= _SITE_T) & (np.abs(sizes) >= least), np.sign(sizes), 0)
        smallest = sites.smallest_patch(_SMALLEST_SHARE)
        signs, largest, proven = np.zeros(sites.count), np.zeros(sites.count, bool), False
        for sign in (1, -1):
            for patch in _patches((candidates == sign).reshape(sites.shape), smallest):
                size, patch_t, mean = np.abs(patch_alternation(series, patch, wave.number))
                if patch_t >= _CLEAR_T:
                    signs[patch] = sign
                    largest = patch if patch.sum() > largest.sum() else largest
                    proven |= bool(size >= _GROSS[measure] * mean or patch_t >= self._thresholds[waves])
        return _Finding(signs, largest, sizes, waves, proven) if largest.any() else None

    def _details(self, wave: Wave, found: _Finding) -> dict[str, Any]:
        duration_ms, amplitude = (
            patch_alternation(self._measure(measure, found.waves, wave)[0], found.largest, wave.number)
            for measure in (0, 1)
        )
        return describe_place(wave, found.largest, self._regions) | {
            "pattern": found.pattern,
            "wave": wave.number,
            "beats_used": found.waves,
            "apd_alternans_ms": round(float(duration_ms[0]), 2),
            "amplitude_alternans": round(float(amplitude[0] / amplitude[2]), 4),
        }


def _patches(chosen: np.ndarray, smallest: int) -> list[np.ndarray]:
    if chosen.sum() < smallest:
        return []
    labels = np.empty(chosen.shape, np.int32)
    ndimage.label(chosen, output=labels)
    flat = labels.ravel()
    return [flat == label for label in np.flatnonzero(np.bincount(flat) >= smallest) if label]


def _nodes(wave: Wave, found: _Finding) -> np.ndarray:
    """Where the alternans changes sign, between patches of opposite sense."""
    shape = wave.sites.shape
    width = 2 * max(wave.sites.per_bin, round(_NODE_REACH * max(shape))) + 1
    between = np.logical_and(
        *(ndimage.maximum_filter(found.signs.reshape(shape) == sign, width) for sign in (1, -1))
    )
    sizes, nodes = ndimage.uniform_filter(np.nan_to_num(found.sizes).reshape(shape), 3), np.zeros(shape, bool)
    for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        crossed, closer = sizes[here] * sizes[there] < 0, np.abs(sizes[here]) <= np.abs(sizes[there])
        nodes[here] |= crossed & closer
        nodes[there] |= crossed & ~closer
    return (nodes & between).ravel()


def _thresholds(false_alarms_per_day: float) -> np.ndarray:
    """Student's t that noise alone exceeds that rarely in any of the tests, by the number of waves held."""
    chance = false_alarms_per_day / (BEATS_PER_DAY * _TESTS * _INDEPENDENT_STRETCHES)
    degrees = np.maximum(np.arange(WINDOW_BEATS + 1) - 3, 1) / _WAVES_PER_DEGREE
    return -np.asarray(stdtrit(degrees, chance / 2))
