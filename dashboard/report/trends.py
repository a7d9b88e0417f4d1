"""A feed's results over time, on one axis, with its events marked."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...stream.alerts import is_alert
from ..theme import RHYTHM_COLOURS
from .axes import Axis
from .charts import Band, Level, Mark, Series, chart
from .digest import Digest
from .event_log import Event
from .feed import Feed
from .page import Html, note, number, table
from .pictures import PERIOD_COLOURS
from .style import COLOURS, INK, MUTED
from .traces import STRETCHES, ChannelTraces, Trace
from .wording import event_details, event_title, percent, period_name, unit_name

_ALERT = "#c24e00"
_MARKED = {
    **dict.fromkeys(("marker", "settings_changed"), INK),
    "rhythm_change": _ALERT,
    **dict.fromkeys(("alternans_onset", "rotor_onset", "block_onset", "alternans_discordant"), _ALERT),
    **dict.fromkeys(("alternans_offset", "rotor_offset", "block_offset", "period_change"), _ALERT),
    **dict.fromkeys(("analysis_failed", "signal_lost", "restart", "gap"), MUTED),
}
"""Those that come first have the first claim to a label."""
_MOST_MARKS, _MOST_CHANNELS = 40, 12
_FROM_ZERO = (0.0, None)


class Timeline:
    def __init__(self, feed: Feed, digest: Digest) -> None:
        self._feed, self._digest = feed, digest
        events = [event for kind in _MARKED for event in feed.all(kind)[:_MOST_MARKS]]
        # The bands show the changes of rhythm that were no news.
        events = [event for event in events if event["type"] != "rhythm_change" or is_alert(event)]
        events = [
            event for event in (*feed.shared_markers[:_MOST_MARKS], *events) if event["time_s"] is not None
        ]
        traces = (digest.cycle_ms, *digest.periods.values())
        end_s = feed.get("time_s") or 0.0
        ends = [max(0.0, end_s - (feed.get("signal_s") or 0)), end_s]
        # A sender may give a marker any time.
        ends += [event["time_s"] for event in events if event["type"] != "marker"]
        times = np.concatenate([ends, *(trace.times for trace in traces)])
        self._ends = first, last = float(times.min()), float(times.max())
        name, self._unit_s = next(
            (name, seconds)
            for name, seconds in (("h", 3600), ("min", 60), ("s", 1))
            if seconds == 1 or (feed.timed and last - first > 4 * seconds)
        )
        limits = (first / self._unit_s, last / self._unit_s)
        self._axis = Axis("Time", name, limits) if feed.timed else Axis("Beat", "", limits)
        self._marks = [
            Mark(event["time_s"] / self._unit_s, _mark_label(event), _MARKED[event["type"]])
            for event in events
        ]
        self._bands = [
            Band(start_s / self._unit_s, end_s / self._unit_s, rhythm, RHYTHM_COLOURS[rhythm])
            for start_s, end_s, rhythm in digest.rhythms.stretches
            if rhythm in RHYTHM_COLOURS
        ]
        self._unmarked = any(feed.counts[kind] > _MOST_MARKS for kind in _MARKED)

    def trends(self) -> list[Html]:
        parts = [*self._rhythm(), *self._alternans(), *self._periods(), *self._waves()]
        if parts and self._unmarked:
            parts.append(note(f"Only the first {_MOST_MARKS} events of each type are marked."))
        if parts and (sampled := self._digest.sampled):
            shares = ", ".join(f"{percent(share)} of {name}" for name, share in sampled.items())
            parts.append(note(f"Long tables were sampled: {shares}. {_SAMPLING}"))
        return parts

    def bad_beats(self) -> Html:
        trace, limit = self._digest.bad_fraction, self._feed.setting("alternans.max_bad_fraction")
        if not (trace and trace.peak()[1]):
            return Html()
        return self._chart(
            "Bad beats among the last 128, in the best channel",
            Axis("Replaced", "%", _FROM_ZERO),
            [self._series("", trace)],
            [] if limit is None else [Level(100 * limit, "limit for judging alternans")],
        )

    def _rhythm(self) -> Iterator[Html]:
        digest = self._digest
        if self._bands and not digest.cycle_ms:
            yield self._chart("Rhythm", Axis("", "", (0, 1), {0: ""}), [])
        if digest.cycle_ms:
            lines = [self._series("", digest.cycle_ms)]
            if digest.odd_cycle_ms:
                lines.append(self._series("beat not normal", digest.odd_cycle_ms, dots=True))
            yield self._chart("Cycle length", _steady("Cycle", "ms", [digest.cycle_ms]), lines)
        if (hz := digest.dominant_hz).highest:
            axis = _steady("Frequency", "Hz", [hz.highest, hz.lowest])
            yield self._chart("Dominant frequency, in good channels", axis, self._lines(hz, lowest=True))

    def _alternans(self) -> Iterator[Html]:
        feed, digest = self._feed, self._digest
        unit = unit_name(feed.get("alternans_unit"))
        if digest.alternans.highest:
            axis = Axis("Alternans", unit, _FROM_ZERO)
            yield self._chart(
                "Alternans over the 128 beats up to each time", axis, self._lines(digest.alternans)
            )
        if digest.k_score.highest:
            lines = [*self._lines(digest.k_score), *self._threshold()]
            caption = "Noise alone takes K over its threshold now and then, so that alone is no finding."
            yield self._chart("K-score", Axis("K"), lines, caption=caption)
        if len(digest.k_score.peaks) > 1:
            yield from self._channels(unit)

    def _threshold(self) -> list[Series]:
        name, times, levels = "alternans.k_threshold", [self._ends[0]], []
        if (level := self._feed.setting(name)) is None:
            return []
        for event in self._feed.all("settings_changed"):
            if name in event["settings"]:
                times += [event["time_s"] or self._ends[0]] * 2
                levels += [level] * 2
                level = event["settings"][name]
        x = np.array([*times, self._ends[1]]) / self._unit_s
        return [Series("threshold", x, [*levels, level, level], colour=INK)]

    def _channels(self, unit: str) -> Iterator[Html]:
        k_scores, sizes = self._digest.k_score.peaks, self._digest.significant.peaks
        ranked = sorted(
            k_scores, key=lambda name: (sizes.get(name, (-1.0,))[0], k_scores[name]), reverse=True
        )
        rows = []
        for name in ranked[:_MOST_CHANNELS]:
            (k_score, k_s), (size, size_s) = k_scores[name], sizes.get(name, (None, None))
            rows.append(
                (name, size, None if size is None else self._feed.when(size_s), k_score, self._feed.when(k_s))
            )
        yield table(("Channel", f"Largest alternans ({unit})", "at", "Highest K", "at"), rows)
        some = f" The first {len(rows)} of {len(ranked):,} channels are listed." * (len(ranked) > len(rows))
        threshold = self._feed.get("k_threshold")
        least = "its threshold" if threshold is None else number(threshold)
        yield note(f"Alternans counts here only while K reached {least} and few beats were bad.{some}")

    def _periods(self) -> Iterator[Html]:
        periods, shares = self._digest.periods, self._digest.shares
        if set(periods) - {1}:
            top = max(2, *periods)
            ticks = {float(period): str(period or "irreg.") for period in range(top + 1)}
            dots = [self._series("", periods[p], PERIOD_COLOURS[p], dots=True) for p in sorted(periods)]
            yield self._chart(
                "Periods that some channel showed", Axis("Period", "", (-0.5, top + 0.5), ticks), dots
            )
        lines = [
            self._series(period_name(period), trace, PERIOD_COLOURS[period])
            for period, trace in enumerate(shares.values())
            if len(trace) > 1 and trace.peak()[1]
        ]
        if lines:
            yield self._chart("Periods of the tissue", Axis("Tissue", "%", (0, 100)), lines)

    def _waves(self) -> Iterator[Html]:
        for name, title, label, unit in (
            ("apd80_ms", "Duration at 80% recovery (APD80)", "Median", "ms"),
            ("speed_cm_s", "Conduction speed", "Median", "cm/s"),
            ("apd_alternans_ms", "Duration alternans, even minus odd", "Median", "ms"),
            ("amplitude_alternans", "Amplitude alternans, even minus odd", "Median", "of the mean"),
        ):
            if len((traces := self._digest.waves[name]).highest) > 1:
                signed = "alternans" in name
                yield self._chart(
                    title,
                    Axis(label, unit) if signed else _steady(label, unit, [traces.highest, traces.lowest]),
                    self._lines(traces, lowest=True, of="regions"),
                    [Level(0)] if signed else [],
                    "Regions of opposite sign cancel in a median; see the maps." if signed else "",
                )

    def _lines(self, traces: ChannelTraces, *, lowest: bool = False, of: str = "channels") -> list[Series]:
        if traces.each:
            whole = "whole field" if len(traces.each) > 1 else ""
            return [
                self._series(whole if (name, of) == ("all", "regions") else name, trace, colour)
                for (name, trace), colour in zip(traces.each.items(), COLOURS, strict=False)
                if trace
            ]
        lines = [self._series(f"highest of {len(traces.peaks):,} {of}", traces.highest)]
        return [*lines, self._series("lowest", traces.lowest)] if lowest else lines

    def _series(self, label: str, trace: Trace, colour: str | None = None, *, dots: bool = False) -> Series:
        times, values = trace.line()
        style = "points" if dots else "line_points" if len(times) <= STRETCHES // 4 else "line"
        return Series(label, times / self._unit_s, values, style, colour=colour)

    def _chart(
        self, title: str, y: Axis, lines: Sequence[Series], levels: Sequence[Level] = (), caption: str = ""
    ) -> Html:
        return chart(
            title,
            self._axis,
            y,
            lines,
            levels=levels,
            marks=self._marks,
            bands=self._bands,
            caption=caption,
            size=(990, 190),
        )


_SAMPLING = (
    "They were read at evenly spread places, at alerts, and closely around the highest K and alternans. "
    "A change briefer than the spacing can be missing here; the tables have everything."
)


def _steady(label: str, unit: str, traces: Sequence[Trace]) -> Axis:
    """At least a tenth of the value high, so that rounding in a steady rhythm does not look like change."""
    values = np.concatenate([trace.values for trace in traces])
    middle = (values.max() + values.min()) / 2
    return (
        Axis(label, unit, (0.95 * middle, 1.05 * middle))
        if np.ptp(values) < 0.09 * middle
        else Axis(label, unit)
    )


def _mark_label(event: Event) -> str:
    if event["type"] in ("marker", "settings_changed"):
        return event_details(event).removeprefix("alternans." if "settings" in event else "")
    return period_name(event["period"]) if event["type"] == "period_change" else event_title(event).lower()
