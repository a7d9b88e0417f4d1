"""The states of a feed in which nothing may be shown as well, or as a recovery."""

from collections.abc import Mapping
from typing import Any

from ..stream.alerts import DANGEROUS_RHYTHMS, REENTRY

WITHOUT_BEATS = ("fibrillation", "asystole", "unreadable")
"""Whatever is then counted as a beat is none."""


def in_words(danger: str) -> str:
    """To follow "during"."""
    return "an unreadable signal" if danger == "unreadable" else danger


def danger_in(headline: Mapping[str, Any]) -> str | None:
    """As far as a feed's headline results tell."""
    rhythm = headline.get("rhythm")
    if headline.get("alternans_reason") == REENTRY and rhythm not in WITHOUT_BEATS:
        return REENTRY
    return rhythm if rhythm in DANGEROUS_RHYTHMS else None
