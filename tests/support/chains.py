"""Running the standard chain on arrays, and collecting what comes out."""

from collections import defaultdict
from itertools import cycle

import numpy as np

from cardiostream.operators.chains import StandardChains
from cardiostream.operators.kernels import compile_kernels
from cardiostream.operators.settings import AnalysisSettings
from cardiostream.stream.packets import CutBeat, FeedInfo, continuous_packet
from cardiostream.stream.results import Arrays, Attachment, Event, Headline, Maps, Rows, Update
from cardiostream.stream.session import FeedSession
from cardiostream.stream.text import plain


class Outcome:
    def __init__(self, results=()):
        self.events, self.headline, self.maps, self.arrays = [], {}, {}, {}
        self.updates, self.evidence = defaultdict(list), {}
        self.tables = defaultdict(lambda: defaultdict(list))
        self.add(results)

    def add(self, results):
        for result in results:
            if isinstance(result, Event):
                said = {"type": result.type, "time_s": result.time_s, "alert": result.alert}
                self.events.append(plain(said | dict(result.details)))
            elif isinstance(result, Rows):
                for name, values in result.columns.items():
                    self.tables[result.table][name] += values
            elif isinstance(result, Headline):
                self.headline |= plain(result.values)
            elif isinstance(result, Maps):
                self.maps |= result.maps
            elif isinstance(result, Arrays):
                self.arrays[result.name] = result.arrays
            elif isinstance(result, Attachment):
                self.evidence[result.number] = result.arrays
            elif isinstance(result, Update):
                self.updates[result.topic].append(result.payload)

    def column(self, table, name, channel=None):
        columns = self.tables[table]
        values = np.array([np.nan if value is None else value for value in columns[name]])
        return values if channel is None else values[np.array(columns["channel"]) == channel]

    @property
    def alerts(self):
        return [event for event in self.events if event["alert"]]

    def of_type(self, *types):
        return [event for event in self.events if event["type"] in types]

    def assert_same(self, other):
        assert self.events == other.events
        assert self.headline == other.headline
        np.testing.assert_equal(self.maps, other.maps)
        np.testing.assert_equal(self.arrays, other.arrays)
        np.testing.assert_equal(self.evidence, other.evidence)
        assert self.tables.keys() == other.tables.keys()
        for name, columns in self.tables.items():
            np.testing.assert_equal(dict(columns), dict(other.tables[name]), err_msg=name)
        assert self.updates["trigger"] == other.updates["trigger"]


def new_session(settings=None, live=True):
    compile_kernels()
    return FeedSession(StandardChains(AnalysisSettings.model_validate(settings or {}), live=live))


def run_packets(packets, settings=None, live=True):
    session, outcome = new_session(settings, live), Outcome()
    for packet in packets:
        outcome.add(session.accept(packet))
    outcome.add(session.close())
    if session.failure:
        raise session.failure
    outcome.session = session
    return outcome


def cut(data, rate_hz, sizes=(500,), index=0, **described):
    """Packets of the given sizes in turn: frames if `data` has three axes, else samples."""
    data = data[:, None] if data.ndim == 1 else data
    info = FeedInfo("frames" if data.ndim == 3 else "samples", float(rate_hz), data.shape[1:], **described)
    start = 0
    for size in cycle(sizes):
        if start >= len(data):
            return
        yield continuous_packet("test", info, index + start, data[start : start + size])
        start += size


def run(data, rate_hz, sizes=(500,), settings=None, live=True, **described):
    return run_packets(cut(data, rate_hz, sizes, **described), settings, live)


def beat_packets(beats, cycle_s=0.5, rate_hz=500.0, fiducial=0, **described):
    """From (beats,), (beats, channels) or (beats, n, channels)."""
    beats = np.asarray(beats, float)
    beats = beats.reshape(len(beats), 1, -1) if beats.ndim < 3 else beats
    info = FeedInfo("beat", rate_hz, beats.shape[2:], **described)
    return [
        CutBeat("test", info, n, beat, time_s=n * cycle_s, fiducial=fiducial) for n, beat in enumerate(beats)
    ]
