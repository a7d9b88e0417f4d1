"""Signal quality of each lead at each beat, `quality.csv` and `implausible_size`."""

from collections.abc import Iterator

import numpy as np

from ...stream.chain import Start
from ...stream.results import Event, Headline, Rows
from ..beats.beat import WindowedBeat, time_scale
from ..kernels import inlined, kernel
from ..signals.traces import MICROVOLTS, TraceFormat
from .messages import CheckedBeat

QUALITY_COLUMNS = ("beat", "time_s", "channel", "quality")
QUALITIES = ("good", "missing", "detached", "saturated", "muscle", "motion", "implausible")
_GOOD, _MISSING, _DETACHED, _SATURATED, _MUSCLE, _MOTION, _IMPLAUSIBLE = range(len(QUALITIES))
_HEIGHT, _NOISE, _CLIPPED = range(3)

_STEP, _STEP_IF_BAD = 0.03, 0.002
"""How far a beat moves what is usual. A lasting change is accepted in the end, but a fault not soon."""
_HALF_QRS_S, _NOISE_STEP_S, _CLIPPED_S = 0.05, 0.008, 0.05
"""In a human heart."""
_AT_RAIL, _NEAR_RAIL, _CLIPPED_SHARE = 0.04, 0.2, 0.7
"""The first two are shares of a beat's range. Of the samples near a round peak, under half are at it."""
# Shares of a lead's usual height.
_VANISHED, _THROWN, _DRIFTED = 0.2, 2.0, 1.0
_NOTICEABLE_NOISE, _DROWNING_NOISE = 0.08, 0.25
_NOISE_ALONE = 0.1
"""Of a lead's own height. Noise with no beat in it has about 0.2."""
_BURST = 3.0
"""Times the lead's usual noise."""
_SMALL_LEAD = 0.5
"""A lead across the heart's axis has small beats, so it is measured against this much of the others'."""
_PLAUSIBLE_UV = {"ecg": (20.0, 5e4), "egm": (5.0, 2e5), "ap": (20.0, 5e5)}
"""Of a beat's height. A wrong unit is a factor of 1,000."""
_LASTING_BEATS = 8


@inlined
def _clipped(row: np.ndarray, slope: float, rail: float, extent: float) -> int:
    """How many samples, as recorded, lie at an extreme that is flat and far from the baseline."""
    at = near = 0
    for i in range(row.size):
        distance = abs(row[i] + slope * i - rail)
        at, near = at + (distance < _AT_RAIL * extent), near + (distance < _NEAR_RAIL * extent)
    return at if at > _CLIPPED_SHARE * near and abs(rail) > extent / 3 else 0


@kernel("void(f4[:, ::1], f4[::1], i8, i8[:, ::1], i8, f4[:, ::1])")
def _measure(
    samples: np.ndarray, slopes: np.ndarray, first: int, windows: np.ndarray, step: int, out: np.ndarray
) -> None:
    """From column `first` to the end of each lead's window; the noise is of the window alone."""
    for c in range(len(samples)):
        row = samples[c, first : windows[c, 1]]
        low = high = raw_low = raw_high = row[0]
        for i in range(row.size):
            low, high = min(low, row[i]), max(high, row[i])
            raw_low, raw_high = min(raw_low, row[i] + slopes[c] * i), max(raw_high, row[i] + slopes[c] * i)
        total = count = 0.0
        for i in range(max(step, windows[c, 0] - first), row.size - step):
            total, count = total + abs(row[i - step] - 2 * row[i] + row[i + step]), count + 1
        out[c, _HEIGHT] = high - low
        out[c, _NOISE] = 0.51 * total / max(count, 1.0)  # The standard deviation, if it is white.
        extent = raw_high - raw_low
        out[c, _CLIPPED] = max(
            _clipped(row, slopes[c], raw_low, extent), _clipped(row, slopes[c], raw_high, extent)
        )


@kernel("void(f4[:, ::1], f4[:, ::1], f4[::1], f8, f8, f8, i8[::1])")
def _grade(
    now: np.ndarray,
    usual: np.ndarray,
    slopes: np.ndarray,
    cycle: float,
    clipped_run: float,
    least_height: float,
    out: np.ndarray,
) -> None:
    for c in range(len(now)):
        height, noise = max(usual[c, _HEIGHT], least_height), now[c, _NOISE]
        burst = noise > max(_NOTICEABLE_NOISE * height, _BURST * usual[c, _NOISE])
        beatless = now[c, _HEIGHT] < _VANISHED * height and noise > _NOISE_ALONE * now[c, _HEIGHT]
        if beatless or not now[c, _HEIGHT] > _VANISHED * usual[c, _HEIGHT]:
            out[c] = _DETACHED
        elif now[c, _CLIPPED] >= clipped_run:
            out[c] = _SATURATED
        elif burst or noise > _DROWNING_NOISE * height:
            out[c] = _MUSCLE
        elif now[c, _HEIGHT] > _THROWN * height or abs(slopes[c]) * cycle > _DRIFTED * height:
            out[c] = _MOTION


@kernel("void(f4[:, ::1], i8[::1], i8, f4[:, ::1])")
def _follow(now: np.ndarray, qualities: np.ndarray, beats: int, usual: np.ndarray) -> None:
    """Steps of one size towards each beat's value settle on the median."""
    for c in range(len(now)):
        step = 1 + max(1 / beats, _STEP_IF_BAD if _DETACHED <= qualities[c] <= _MUSCLE else _STEP)
        for k in range(usual.shape[1]):
            if not usual[c, k] > 0:
                usual[c, k] = now[c, k]
            elif now[c, k] > 0:
                usual[c, k] = min(max(now[c, k], usual[c, k] / step), usual[c, k] * step)


class SignalQuality:
    """Grades each lead of each normal beat against its usual ones, so that a bad one can drop out.

    Action potentials have flat tops and change their size by nature, and a beat without a QRS has nothing to
    be measured against. Those are only checked for being there, and for their unit.
    """

    consumes = (Start, WindowedBeat)

    def __init__(self, form: TraceFormat) -> None:
        self._form, channels = form, len(form.channels)
        self._usual = np.zeros((channels, _CLIPPED), np.float32)
        self._beats = 0
        self._measures = np.empty((channels, 3), np.float32)
        self._qualities, self._faults, self._bad_beats = np.zeros((3, channels), np.int64)
        self._bad_leads: dict[str, str] = {}
        self._warned = False

    def process(self, message: Start | WindowedBeat) -> Iterator[object]:
        if isinstance(message, Start):
            yield Rows.declare("quality", QUALITY_COLUMNS)
            yield Headline({"bad_leads": {}})
            return
        beat = message.beat
        if beat.timing.normal:
            qualities = self._graded(message)
            yield from self._check_unit(message, qualities)
            if qualities.any() or self._bad_beats.any():
                yield from self._report(message, qualities)
        sound = beat.usable & (self._qualities == _GOOD) if beat.timing.normal else beat.usable
        yield CheckedBeat(message, sound, self._bad_leads)

    def finish(self) -> tuple[()]:
        return ()

    def _graded(self, windowed: WindowedBeat) -> np.ndarray:
        beat, now, rate_hz = windowed.beat, self._measures, self._form.rate_hz
        unit = time_scale(beat.timing.cycle_s) * rate_hz
        first = max(0, beat.fiducial - round(_HALF_QRS_S * unit))
        slopes = np.zeros(len(now), np.float32) if beat.slope is None else beat.slope
        _measure(beat.samples, slopes, first, windowed.windows, max(1, round(_NOISE_STEP_S * unit)), now)
        if not self._beats:
            self._usual[:] = now[:, :_CLIPPED]
        self._beats += 1
        qualities = np.zeros(len(now), np.int64)
        if windowed.qrs is not None:
            usual, clipped_run = self._usual, max(4.0, _CLIPPED_S * unit)
            heights = sorted(height for height in usual[:, _HEIGHT].tolist() if height > 0) or [0.0]
            least = _SMALL_LEAD * heights[(len(heights) - 1) // 2]
            _grade(now, usual, slopes, beat.timing.cycle_s * rate_hz, clipped_run, least, qualities)
        qualities[np.isnan(slopes)] = _MISSING
        _follow(now, qualities, self._beats, self._usual)
        return qualities

    def _check_unit(self, windowed: WindowedBeat, qualities: np.ndarray) -> Iterator[Event]:
        form, beat = self._form, windowed.beat
        whole_beats = windowed.qrs is not None or (form.signal == "ap" and beat.samples.shape[1] > 1)
        if form.unit != MICROVOLTS or not whole_beats:
            return
        heights, (least, most) = self._usual[:, _HEIGHT], _PLAUSIBLE_UV[form.signal]
        tallest = max(heights.tolist())
        if not (0 < tallest < least or tallest > most):
            return
        # One small lead may lie across the heart's axis; all of them cannot.
        qualities[heights > (most if tallest > most else 0)] = _IMPLAUSIBLE
        if not self._warned and self._beats >= _LASTING_BEATS:
            self._warned = True
            reason = (
                f"beats are {tallest:.3g} uV high, where {least:g} uV to {most / 1000:g} mV is plausible; "
                "check the unit, or give the right one with --unit"
            )
            channel = form.channels[int(np.argmax(heights))]
            yield Event("implausible_size", beat.known_s, {"channel": channel, "reason": reason})

    def _report(self, windowed: WindowedBeat, qualities: np.ndarray) -> Iterator[Rows | Headline]:
        timing, names = windowed.beat.timing, self._form.channels
        if changed := np.flatnonzero(qualities != self._qualities).tolist():
            columns = (
                [timing.number] * len(changed),
                [timing.time_s] * len(changed),
                [names[c] for c in changed],
                [QUALITIES[qualities[c]] for c in changed],
            )
            yield Rows("quality", dict(zip(QUALITY_COLUMNS, columns, strict=True)))
        self._qualities = qualities
        # A lead is named once bad beats have outnumbered good ones by 8, and until good ones have made up.
        self._bad_beats = np.clip(self._bad_beats + np.where(qualities, 1, -1), 0, _LASTING_BEATS)
        self._faults = np.where(self._bad_beats == _LASTING_BEATS, qualities, self._faults)
        self._faults[self._bad_beats == 0] = _GOOD
        bad_leads = {names[c]: QUALITIES[self._faults[c]] for c in np.flatnonzero(self._faults).tolist()}
        if bad_leads != self._bad_leads:
            self._bad_leads = bad_leads
            yield Headline({"bad_leads": bad_leads})
