"""The standard chains: the same for a live feed and for a file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..stream.chain import Chain, Operator
from ..stream.geometry import Geometry
from ..stream.packets import FeedInfo, Samples
from ..stream.pipeline import Pipeline
from .alternans.alerts import AlternansAlerts
from .alternans.display import AlternansDisplay
from .alternans.measures import AlternansMeter
from .alternans.onset_evidence import OnsetEvidence
from .alternans.resets import PhaseResets
from .alternans.trigger import PacingTrigger
from .arrays.chain import array_beats, array_operators
from .beatmaps.chain import beat_map_operators
from .beats.cutting import BeatCutter
from .beats.marking import BeatMarker
from .beats.packets import PacketBeats
from .beats.rhythm import Rhythm
from .beats.template import TemplateAligner
from .beats.upstroke_alignment import UpstrokeAligner
from .beats.upstrokes import UpstrokeDetector
from .beats.windows import RepolarisationWindows
from .condition.preparation import ConditionJudge
from .condition.quality import SignalQuality
from .condition.reentry import RotorAnnouncer
from .condition.rhythm import RhythmJudge, TimingJudge
from .inspection.chain import focus_operators
from .maps.cycle import CycleMap
from .maps.phase import PhaseFilter
from .maps.pictures import Pictures
from .maps.regions import Layout
from .maps.sites import site_side
from .maps.smoothing import SpatialFilter
from .maps.survey import TissueSurvey
from .numbering import Numbering
from .periods.alerts import PeriodAlerts
from .periods.estimator import PeriodEstimator
from .periods.recurrence import Recurrence
from .qrs.detector import QrsDetector
from .rotors.chain import rotor_operators
from .settings import AnalysisSettings
from .signals.conditioning import Conditioner
from .signals.display import TraceDisplay
from .signals.probes import Probes, probe_info
from .signals.traces import MICROVOLTS, TraceFormat
from .surfaces.chain import surface_operators
from .thresholds import Retuned, retuned

OperatorMaker = Callable[[FeedInfo], Operator]

_AP_PREMATURE_FRACTION = 0.3
"""Conduction alternates with duration, so the intervals at one site may swing by more than an ECG's 10%."""


def preview_chain(info: FeedInfo) -> Chain:
    """A camera's own pictures, which need no compiled kernel."""
    return Chain([Pictures(info)] if info.kind == "frames" else [])


class StandardChains:
    """Makes one feed's chain, and another after each restart.

    `live` adds the topics that only subscribers use; no file or event depends on it. `assumed` fills in what
    the feed's packets do not say. `stencils` holds the pictures that the settings name as mask or region.
    """

    def __init__(
        self,
        settings: AnalysisSettings,
        *,
        live: bool,
        assumed: dict[str, Any] | None = None,
        stencils: Mapping[str, np.ndarray] | None = None,
        geometry: Geometry | None = None,
        two_cores: bool = True,
        own_operators: Sequence[OperatorMaker] = (),
    ) -> None:
        self._stencils, self._two_cores, self._own_operators = stencils or {}, two_cores, own_operators
        self._settings, self._live, self._assumed = settings, live, assumed or {}
        self._geometry, self._numbering = geometry or Geometry(), Numbering()

    def retune(self, changes: Mapping[str, float]) -> Retuned:
        self._settings = retuned(self._settings, changes)
        return Retuned(self._settings)

    def __call__(self, info: FeedInfo) -> Chain:
        info = replace(
            info, **{key: value for key, value in self._assumed.items() if getattr(info, key) is None}
        )
        if info.kind == "samples" and not self._geometry.mesh:
            info = self._placed(info)
        own = [make(info) for make in self._own_operators]
        if info.kind == "frames":
            return self._for_frames(info, own)
        form = TraceFormat.of(info, self._settings.signal)
        if info.kind == "samples":
            conditioner = Conditioner(info, form, self._settings.signal)
            return Chain(
                [
                    *self._for_places(info),
                    conditioner,
                    *self._for_traces(info, form),
                    *self._for_beats(form, cut_by_sender=False),
                    *self._for_focus(info, form),
                    *own,
                ]
            )
        beats = PacketBeats(form, self._settings.beats, self._rhythm(form), self._numbering)
        after = [*self._for_beats(form, cut_by_sender=True), *self._for_focus(info, form), *own]
        return Chain([beats, TimingJudge(form), *after])

    def _for_frames(self, info: FeedInfo, own: list[Operator]) -> Pipeline:
        settings = self._settings
        layout = Layout.of(info.shape, settings, self._stencils)
        side = site_side(info.shape, settings.maps)
        patches = probe_info(info, layout.regions)
        form = TraceFormat.of(patches, settings.signal)
        first = [
            TissueSurvey(info, settings.phase, settings.signal, layout.mask),
            SpatialFilter(info.shape, settings.maps),
            PhaseFilter(info, settings.phase, side),
            CycleMap(info, side),
            *([Pictures(info)] if self._live else []),
            *rotor_operators(info, settings.rotors, self._numbering, layout.regions, side, live=self._live),
            Probes(info, layout.regions),
            # The probes pass the feed's gaps on themselves, in their place among held frames.
            Conditioner(patches, form, settings.signal, consumes=(Samples,)),
            *self._for_traces(patches, form),
        ]
        maps = beat_map_operators(info, settings, self._numbering, layout.regions)
        second = [*maps, *self._for_beats(form, cut_by_sender=False), *self._for_focus(info, form), *own]
        return Pipeline(first, second, self._two_cores)

    def _placed(self, info: FeedInfo) -> FeedInfo:
        """Channels that have places on the tissue are electrograms, unless the feed says otherwise."""
        if self._geometry.layout and info.positions_mm is None:
            info = self._geometry.layout.applied_to(info)
        return replace(info, signal=info.signal or "egm") if any(info.positions_mm or ()) else info

    def _for_places(self, info: FeedInfo) -> list[Operator]:
        geometry, settings = self._geometry, self._settings
        if geometry.mesh:
            return surface_operators(info, settings, geometry, self._numbering, live=self._live)
        return array_operators(info, settings, self._numbering, live=self._live)

    def _for_traces(self, info: FeedInfo, form: TraceFormat) -> list[Operator]:
        channels, settings = len(form.channels), self._settings.beats
        if form.signal == "ap":
            detector = UpstrokeDetector(
                form.rate_hz, channels, info.polarity, microvolts=form.unit == MICROVOLTS
            )
            aligner = UpstrokeAligner(form.rate_hz, channels, detector)
        else:
            detector = array_beats(info, form) or QrsDetector(form.rate_hz, channels, form.signal)
            aligner = TemplateAligner(form.rate_hz, channels, settings)
        marker = BeatMarker(form, detector, aligner, self._rhythm(form), self._numbering)
        return [
            *([TraceDisplay(form)] if self._live else []),
            marker,
            BeatCutter(form, settings),
            RhythmJudge(form, marker.trust),
            RotorAnnouncer(form.rate_hz),
        ]

    def _for_beats(self, form: TraceFormat, *, cut_by_sender: bool) -> list[Operator]:
        alternans, periods = self._settings.alternans, self._settings.periods
        return [
            RepolarisationWindows(form, cut_by_sender=cut_by_sender),
            ConditionJudge(form),
            SignalQuality(form),
            AlternansMeter(form, alternans),
            AlternansAlerts(form, alternans, self._numbering),
            OnsetEvidence(form, cut_by_sender=cut_by_sender),
            PhaseResets(form),
            *([PacingTrigger(form, alternans), AlternansDisplay(form)] if self._live else []),
            PeriodEstimator(form, periods, cut_by_sender=cut_by_sender),
            PeriodAlerts(form, periods),
            Recurrence(form, periods),
        ]

    def _for_focus(self, info: FeedInfo, form: TraceFormat) -> list[Operator]:
        return focus_operators(info, form, self._settings) if self._live else []

    def _rhythm(self, form: TraceFormat) -> Rhythm:
        settings = self._settings.beats
        fraction = settings.premature_fraction
        if form.signal == "ap":
            fraction = max(fraction, _AP_PREMATURE_FRACTION)
        return Rhythm(fraction, settings.allow_uneven_rhythm)
