"""Measure accuracy against every target: python benchmarks/validate.py [SECTION...]

Exits with status 1 if a target is missed. The recordings are described in docs/accuracy.md.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each of the two workers has one core.

from validation import (
    alternans,
    arrays,
    beat_maps,
    ecg,
    holter,
    optical,
    periods,
    quiet_day,
    resolution,
    rhythm,
    rotors,
    surfaces,
)
from validation.report import chosen_sections, data_folder, report

SECTIONS = {
    "optical": optical.recordings,
    "maps": beat_maps.recordings,
    "plane-waves": beat_maps.plane_waves,
    "periods": periods.regions,
    "chick": periods.chick,
    "rotors": rotors.targets,
    "array": arrays.simulated,
    "atria": arrays.atrial_fibrillation,
    "sphere": surfaces.body_surface,
    "resolution": resolution.curves,
    "beats": ecg.beats,
    "waves": ecg.waves,
    "rhythm": rhythm.targets,
    "twadb": alternans.challenge,
    "healthy": alternans.healthy,
    "afpdb": holter.false_alerts,
    "injected": holter.injected,
    "resets": alternans.resets,
    "quiet-day": quiet_day.false_alerts,
}

if __name__ == "__main__":
    data, sections = data_folder(), chosen_sections(SECTIONS)
    with ProcessPoolExecutor(2) as pool:
        sys.exit(report(figure for section in sections for figure in section(data, pool)))
