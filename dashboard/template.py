"""The HTML around the panels. Each panel is a Bokeh root, so that a change in one lays out no other."""

import re

from bokeh import __version__ as bokeh_version

from . import theme
from .scripts import SCRIPTS

_VARIABLES = (
    *("BACKGROUND", "CARD", "RULE", "TEXT", "QUIET", "TYPEFACE"),
    *("SKY", "ORANGE", "GREEN", "YELLOW", "VERMILION", "FOCUS"),
)

_PAGE_CSS = """
html { font-size: clamp(11px, min(.84vw, 1.6vh), 32px); color-scheme: dark;
  --gap: .5rem; --target: max(3rem, 40px); }
body { background: var(--background); color: var(--text); font: 1rem/1.3 var(--typeface); }
#page { box-sizing: border-box; height: 100vh; min-height: 600px; min-width: 1100px; padding: var(--gap);
  background: var(--background); }
#page, main, header, footer, section, .zone, .bar { display: flex; gap: var(--gap); }
#page, footer, section, .zone.trends { flex-direction: column; }
main, section, .zone, .panel { flex: 1 1 0; min-width: 0; min-height: 0; }

header { height: 3.8rem; flex: none; align-items: center; }
h1 { margin: 0 .6rem 0 .4rem; font-size: 1.3rem; }
.control { flex: none; width: auto; height: var(--target); align-self: center; }
.selector { width: 13rem; }
.banner { flex: none; width: auto; align-self: center; }
.alarm { flex: 1 1 0; height: 100%; }
.acknowledge { height: 100%; }
.sound, .freeze, .play { width: 8.5rem; }

.panel { background: var(--card); border-radius: .5rem; contain: size layout; width: auto; height: auto; }
.zone:not(:has(.shown)) { display: none; }
.signal { flex-grow: 2.45; }
.pictures { flex-grow: 2.2; }
.details { flex-grow: 1.1; }
.signal:not(:has(.pictures .shown)) .signals { flex-grow: 2.6; flex-direction: column; }
.signal:not(:has(.pictures .shown)) .traces { flex-grow: 2.6; }
.evidence { flex-grow: 1.5; }
.signal:has(.pictures .shown) .evidence { flex-grow: 1.2; }
.evidence .panel { box-shadow: 0 -2px 0 var(--orange); }
.evidence_strip { flex-grow: 1.7; }
.events { flex-grow: .9; }
.trends { flex-grow: 2.6; }
.layout_note { flex: none; }
main:has(.duration.shown) :is(.focus_trace, .details .panel) { box-shadow: 0 0 0 2px var(--focus); }
body:has(.kind-beat) main { flex-direction: column-reverse; }
body:has(.kind-beat) .signal { flex-grow: .5; }
body:has(.kind-beat):has(.focus_trace.shown, .evidence .shown) .signal { flex-grow: 1; }
body:has(.kind-beat) .signals { flex-grow: 1 !important; }
body:has(.kind-beat) :is(.scrub, .frozen_at) { visibility: hidden; }
body:has(.kind-beat) .run { flex-direction: row-reverse; }

.bar { align-items: center; }
.bar.playback:not(:has(.playable)) { display: none; }
.scrub, .seek { flex: 1 1 0; min-width: 6rem; }
.clock { flex: none; width: 13rem; align-self: center; }
.inspect { width: 13rem; }
.evidence_menu { width: 15rem; }
.marker { width: 19rem; margin-left: 1.5rem; }
.thresholds { margin-left: 1.5rem; }
.sheet, .message { position: fixed; z-index: 200; bottom: calc(var(--target) + 1.2rem); }
.sheet { right: var(--gap); width: 24rem; padding: 1rem; background: var(--card); border-radius: .5rem;
  box-shadow: 0 0 0 2px var(--sky), 0 0 3rem #000; }
.message { left: 25%; width: 46%; pointer-events: none; }
body:has(.freeze.lit) .zone .panel { outline: 2px dashed var(--sky); outline-offset: -2px; }

body:has(.is-stale, .is-disconnected, .is-failed) .zone, body:is(.stalled, .lost) #page { opacity: .4; }
body:has(.is-stale, .is-disconnected, .is-failed) { --result-opacity: .4; }
body:has(.is-disconnected) { --health-opacity: .4; }
#stalled { display: none; position: fixed; inset: 0 0 auto; padding: 1rem; text-align: center;
  background: var(--vermilion); color: #fff; font-size: 1.8rem; font-weight: 700; }
body:is(.stalled, .lost) #stalled { display: block; }
"""

_BODY = """
<div id="page">
  <header><h1>cardiostream</h1>[header]</header>
  [strip]
  <main>
    <section class="signal">
      <div class="zone pictures">[pictures]</div>
      [note]
      <div class="zone signals">[signals]</div>
      <div class="zone details">[details]</div>
      <div class="zone evidence">[evidence]</div>
    </section>
    <section class="run">[events]<div class="zone trends">[trends]</div></section>
  </main>
  <footer><div class="bar playback">[playback]</div><div class="bar">[tools]</div></footer>
</div>
[floating]
<div id="stalled">Not live: this page has lost its server. It reloads when the server is back.</div>
"""
"""Each [slot] takes the roots that the page lists for it."""


def page_template() -> str:
    variables = "".join(f"--{name.lower()}: {getattr(theme, name)};" for name in _VARIABLES)
    # Only the two bundles in use, and always from this server, whatever BOKEH_RESOURCES says.
    bundles = "".join(
        f'<script src="static/js/{bundle}.min.js?v={bokeh_version}"></script>'
        for bundle in ("bokeh", "bokeh-widgets")
    )
    blocks = {
        "js_resources": f'{bundles}<script>Bokeh.set_log_level("warn");{SCRIPTS}</script>',
        "postamble": f'<link rel="icon" href="data:,"><style>html {{ {variables} }}{_PAGE_CSS}</style>',
        "contents": re.sub(
            r"\[(\w+)\]", r"{% for name in slots.\1 %}{{ embed(roots[name]) }}{% endfor %}", _BODY
        ),
    }
    return "".join(f"{{% block {name} %}}{content}{{% endblock %}}" for name, content in blocks.items())
