"""Whether what the page shows can be trusted to be current."""

from typing import NamedTuple

from .history.feed import FeedState
from .history.state import MonitorState


class Condition(NamedTuple):
    name: str
    """For the style sheets."""
    label: str
    explanation: str = ""


def condition_of(state: MonitorState, feed: FeedState | None) -> Condition:
    if state.quiet_s is None:
        return Condition("no-monitor", "Waiting for the monitor", "Nothing has been published yet.")
    if state.disconnected:
        return Condition(
            "disconnected",
            "Disconnected",
            f"No word from the monitor for {state.quiet_s:.0f}\N{NO-BREAK SPACE}s.",
        )
    if feed is None:
        return Condition(
            "no-feed", "Waiting for a feed", "The monitor is listening, and nothing has arrived."
        )
    if feed.status.get("state") == "ended":
        return Condition("ended", "Ended", "These are the feed's last results.")
    if feed.status.get("state") == "silent":
        return Condition("stale", "Stale", "The feed has stopped sending. These results are old.")
    if feed.failed:
        return Condition("failed", "Analysis failed", "These results are old; the event list has the reason.")
    if state.playback and state.playback["paused"]:
        return Condition("paused", "Paused")
    if feed.status.get("warming_up"):
        return Condition("warming-up", "Warming up", "Learning the tissue and its rhythm.")
    # Green would say that all is well.
    return Condition("live-in-danger" if feed.danger else "live", "Playing" if state.playback else "Live")
