"""Each data set in two parts, by subject. Constants are chosen on the tuned part alone."""

from pathlib import Path

TUNED, UNTOUCHED = PARTS = ("tuned", "untouched")

_UNTOUCHED_AFPDB = ("n09", "n17", "n25", "n33", "n45", "p01", "p09", "p17", "p25", "p33", "p41", "p49")
"""The first of each person's two consecutive records."""
_UNTOUCHED = {
    "afpdb": {f"{name[0]}{int(name[1:]) + second:02}" for name in _UNTOUCHED_AFPDB for second in (0, 1)},
    "vfdb": {"420", "424", "429", "607", "612"},
    "twadb": {"twa30", "twa67", "twa70", "twa21", "twa06", "twa09"},
    "qtdb": {
        *("sel14157", "sel16272", "sel16786", "sel17152", "sel221", "sel306", "sel31", "sel39", "sel45"),
        *("sel821", "sel873", "sele0110", "sele0122", "sele0166", "sele0405", "sele0604"),
    },
}


def records(data: Path, data_set: str, part: str) -> list[Path]:
    """Without an extension."""
    paths = [path.with_suffix("") for path in sorted((data / "ecg" / data_set).glob("*.hea"))]
    return [path for path in paths if (path.name in _UNTOUCHED[data_set]) == (part == UNTOUCHED)]
