"""Messages as docs/topics.md describes them."""

import numpy as np

PATCHES = ("centre", "top_left", "top_right", "bottom_left", "bottom_right")
SHAPE = (60, 100)
CORES = ((1, 30.0, 25.0, 1), (2, 72.0, 38.0, -1))
"""Track, x, y and charge."""


def status(feeds=None, events=(), run="first", event_count=None, **more):
    count = len(events) if event_count is None else event_count
    return "status", {"run": run, "feeds": feeds or {}, "events": list(events), "event_count": count, **more}


def feed_status(kind="frames", **headline):
    shape = list(SHAPE) if kind == "frames" else [12]
    health = {
        "state": "live",
        "time_s": 61.5,
        "received": 61500,
        "lost": 0,
        "arriving_hz": 1000.2,
        "lag_s": 0.012,
    }
    window = {"window_beats": 128, "k_threshold": 3.0, "alternans_unit": "uV"}
    return {"kind": kind, "rate_hz": 1000.0, "shape": shape} | health | window | headline


def event(kind, feed="camera", time_s=1.0, **details):
    return {"type": kind, "feed": feed, "time_s": time_s, **details}


def image(feed, time_s):
    y, x = np.indices(SHAPE)
    angle = sum(charge * np.arctan2(y - cy, x - cx) for _, cx, cy, charge in CORES) - 9 * time_s
    turns, tissue = angle / (2 * np.pi) % 1, np.hypot((x - 50) / 52, (y - 30) / 33) < 1
    phase, light = ((1 + 254 * share).astype(np.uint8) * tissue for share in (turns, (1 - turns) ** 2))
    return "image", {"feed": feed, "time_s": time_s, "fluorescence": light, "phase": phase, "raw": False}


def raw_image(feed, picture):
    return "image", {"feed": feed, "time_s": 0.0, "fluorescence": picture, "phase": None, "raw": True}


def rotors(feed, time_s, cores=CORES):
    dx, dy = 4 * np.cos(7 * time_s), 4 * np.sin(7 * time_s)
    found = [{"track": n, "x_px": x + dx, "y_px": y + dy, "charge": charge} for n, x, y, charge in cores]
    return "rotors", {"feed": feed, "time_s": time_s, "sent_at": None, "singularities": found}


def maps(feed, **arrays):
    return "maps", {"feed": feed, "time_s": 1.0, "maps": arrays}


def traces(feed, time_s, values, channels=PATCHES, unit="uV", rate_hz=500.0):
    described = {"rate_hz": rate_hz, "channels": list(channels), "unit": unit}
    return "traces", {"feed": feed, "time_s": time_s, "values": np.float32(values), **described}


def waves(time_s, count, channels):
    times_s = time_s + np.arange(count)[:, None] / 500 + 0.02 * np.arange(channels)
    return 900 * np.exp(-((times_s % 0.4 / 0.15) ** 3))


def beats(feed, beat, cycle_ms=400.0):
    return "beats", {"feed": feed, "beat": [beat], "time_s": [0.4 * beat], "cycle_ms": [cycle_ms]}


def layout(feed, kind="array", columns=8, rows=4, bad=(9,), note="expect little"):
    """Electrode n is `e<n>`. They are spread evenly over the picture, row by row."""
    y_px, x_px = (
        np.mgrid[0 : SHAPE[0] - 1 : 1j * rows, 0 : SHAPE[1] - 1 : 1j * columns].reshape(2, -1).tolist()
    )
    numbers = range(rows * columns)
    each = {"channels": [f"e{n}" for n in numbers], "good": [n not in bad for n in numbers]}
    grid = {"kind": kind, "shape": list(SHAPE), "pixel_mm": 0.5 if kind == "array" else None, "note": note}
    return "layout", {"feed": feed, "origin_mm": [0, 0], "x_px": x_px, "y_px": y_px} | grid | each


def focus(request, **content):
    """The answer to an `inspect` request."""
    place = {key: request[key] for key in ("channel", "pixel", "polygon") if key in request}
    return "focus", {"feed": request["feed"], "id": request["id"], "place": place, "unit": "uV", **content}


def focus_trace(time_s=0.0):
    return {"time_s": time_s, "rate_hz": 500.0, "values": np.float32(waves(time_s, 1000, 1)[:, 0])}


def focus_beats(count=20, name="APD80"):
    numbers = np.arange(count)
    duration = {"name": name, "time_s": 0.4 * numbers, "ms": np.float32(200 + 8 * (-1) ** numbers)}
    recurrence = {"beat": numbers, "distance": np.float32(900 * ((numbers + numbers[:, None]) % 2))}
    view = {
        key: value for key, value in alternans("", samples=90)[1].items() if key not in ("feed", "channel")
    }
    return view | {
        "k_score": 7.5,
        "period": 2,
        "beats_seen": 128,
        "duration": duration,
        "recurrence": recurrence,
    }


def twa(feed, beat, k_scores, channels=PATCHES):
    indices = [(-1) ** (beat + n) for n in range(len(channels))]
    return "twa", _table(feed, beat, channels) | {"k_score": list(k_scores), "phase_index": indices}


def periods(feed, beat, found, channels=PATCHES):
    return "periods", _table(feed, beat, channels) | {"period": list(found)}


def alternans(feed, channel="centre", unit="uV", samples=150, scored=True):
    beat = waves(0, samples, 1)[:, 0].astype(np.float32)
    spectrum = np.random.default_rng(0).gamma(4, size=257) + 900 * np.linspace(0, 1, 257) ** 150
    medians = {"beat_ms": 2 * np.arange(samples, dtype=np.float32), "even": beat, "odd": 0.85 * beat}
    spectral = {"spectrum": spectrum if scored else None, "noise_band": [0.4, 0.46]}
    about = {"feed": feed, "time_s": 1.0, "channel": channel, "unit": unit}
    return "alternans", about | medians | spectral | {"window_ms": [0.6 * samples, 1.6 * samples]}


def rhythm(feed, time_s, name):
    return "rhythm", {"feed": feed, "time_s": [time_s], "rhythm": [name], "rate_bpm": [None]}


def evidence(feed, episode, count=12, channel="V5", unit="uV", samples=150):
    """Of `count` beats, the third of which was left out. With one sample a beat, it is of a series."""
    numbers = np.arange(count)
    role = np.where(numbers == 2, -1, numbers % 2).astype(np.int8)
    even = waves(0, samples, 1)[:, 0].astype(np.float32)
    beats = np.where(role[:, None] < 0, np.nan, even * (1 - 0.15 * role[:, None])).astype(np.float32)
    strip = np.float32(waves(0, 200 * count, 1)[:, 0] if samples > 1 else [])
    about = {"feed": feed, "format_version": 1, "episode": episode, "time_s": 0.4 * count}
    each = {"beat": numbers, "beat_s": 0.4 * numbers, "role": role, "beats": beats, "series": beats[:, 0]}
    shapes = {
        "beat_ms": 2.0 * np.arange(samples),
        "even": even,
        "odd": 0.85 * even,
        "difference": 0.15 * even,
    }
    windows = {"window_ms": np.array([0, 1.6]) * samples, "series_ms": np.array([0, 0.4]) * samples}
    signal = {"channel": channel, "unit": unit, "strip": strip, "strip_s": np.arange(len(strip)) / 500}
    return "evidence", about | each | shapes | windows | signal


def beat_results(feed, numbers, channels=PATCHES, unit="uV"):
    """Alternans that grows from nothing."""
    for beat in numbers:
        k_scores = np.linspace(0.1, 1, len(channels)) * 1.1 ** (beat - numbers[0]) - 1
        yield beats(feed, beat)
        yield twa(feed, beat, k_scores, channels)
        yield periods(feed, beat, np.where(k_scores > 10, 2, 1), channels)
    yield alternans(feed, channels[0], unit)


def _table(feed, beat, channels):
    count = len(channels)
    return {"feed": feed, "beat": [beat] * count, "time_s": [0.4 * beat] * count, "channel": list(channels)}
