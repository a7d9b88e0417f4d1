"""The banner that holds an alert until somebody acknowledges it, and its sound."""

from collections.abc import Mapping, Sequence
from typing import Any

from bokeh.models import CustomJS, Toggle

from ..history.event_log import Entry
from ..history.state import MonitorState
from ..markup import Html, HtmlBox, tag
from ..wording import DOT, event_details, event_title, shortened, signal_time
from .widgets import button, widget

_SWITCH_SOUND = 'setSound(cb_obj.active); cb_obj.label = cb_obj.active ? "Sound on" : "Sound off"'
_BEEP = "if (cb_obj.text.startsWith('<div class=\"raised\"')) beep()"


class AlertBar:
    def __init__(self, state: MonitorState) -> None:
        self._state = state
        self._box = HtmlBox(name="alarm")
        # A hidden tab's timers are slowed, but its messages are not.
        self._box.model.js_on_change("text", CustomJS(code=_BEEP))
        self._acknowledge = button("acknowledge", "Acknowledge", self._acknowledge_shown)
        sound = widget(Toggle, "sound", label="Sound off")
        sound.js_on_change("active", CustomJS(code=_SWITCH_SOUND))
        self.roots = [self._box.model, self._acknowledge, sound]
        self._raised = 0
        self._drawn: tuple[object, ...] = ()

    def update(self) -> None:
        state, alarm = self._state, self._state.alarm
        shown = (alarm.raised, alarm.acknowledged, state.events.count, [f.name for f in state.endangered()])
        if shown != self._drawn:
            self._drawn, self._raised = shown, alarm.raised
            self._acknowledge.visible = alarm.raised > alarm.acknowledged
            self._box.model.css_classes = ["alarm", *(["sounding"] if alarm.most_urgent else [])]
            self._box.show(banner(state))

    def _acknowledge_shown(self) -> None:
        with self._state.lock:
            self._state.alarm.acknowledge(self._raised)


def banner(state: MonitorState) -> Html:
    """An alert that waits; else a danger that lasts, although acknowledged; and only then a recovery."""
    alarm, dangers, endangered = state.alarm, state.events.dangers, state.endangered()
    waiting, count = alarm.waiting, alarm.raised - alarm.acknowledged
    if urgent := alarm.most_urgent:
        others = [entry for entry in waiting if entry is not urgent]
        return _draw("raised", urgent.title, urgent.event, others, count - 1)
    for feed in endangered:
        if feed.name in dangers.alerted and (onset := dangers.onset(feed.name)):
            title = "Re-entry" if onset["type"] == "rotor_onset" else event_title(onset)
            return _draw("lasting", f"{title}: not over", onset, waiting, count)
    if waiting:
        look = "lasting" if endangered else "recovered"
        return _draw(look, waiting[0].title, waiting[0].event, waiting[1:], count - 1)
    return tag("div", "calm", "No alert to acknowledge")


def _draw(look: str, title: str, event: Mapping[str, Any], others: Sequence[Entry], count: int) -> Html:
    about = (shortened(event.get("feed") or "", 24), signal_time(event.get("time_s")), event_details(event))
    titles = ", ".join(dict.fromkeys(entry.title for entry in others))
    lines = DOT.join(filter(None, about)), f"and {count} more: {titles}" if count else ""
    notes = tag("div", "lines", *(tag("div", "line", line) for line in lines))
    return tag("div", look, tag("span", "title", title), notes)
