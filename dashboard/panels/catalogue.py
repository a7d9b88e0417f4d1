"""Every panel, in its order within its zone."""

from collections.abc import Callable

from .cycle import CyclePanel
from .duration import DurationPanel
from .evidence import EvidenceBeatsPanel, EvidenceDifferencePanel, EvidenceSeriesPanel, EvidenceStripPanel
from .fluorescence import FluorescencePanel
from .focus_trace import FocusTracePanel
from .k_score import KScorePanel
from .map import MapPanel
from .overlay import OverlayPanel
from .panel import Panel
from .period import PeriodPanel
from .phase import PhasePanel
from .phase_index import PhaseIndexPanel
from .recurrence import RecurrencePanel
from .rotors import RotorsPanel
from .spectrum import SpectrumPanel
from .traces import TracesPanel

PANELS: tuple[Callable[[], Panel], ...] = (
    *(FluorescencePanel, PhasePanel, MapPanel),
    *(TracesPanel, FocusTracePanel),
    *(OverlayPanel, SpectrumPanel, PhaseIndexPanel, DurationPanel, RecurrencePanel),
    *(EvidenceStripPanel, EvidenceBeatsPanel, EvidenceDifferencePanel, EvidenceSeriesPanel),
    *(CyclePanel, KScorePanel, PeriodPanel, RotorsPanel),
)
