"""Style sheets for what Bokeh draws inside shadow roots, where the page's own rules do not reach."""

COMPONENT_CSS = """
:host { min-width: 0; }
.bk-clearfix { display: block !important; width: 100%; height: 100%;
  font: 1rem/1.3 var(--typeface); color: var(--text); }
.line, .label, .note, .value { white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }

.heading { display: flex; gap: .7rem; align-items: baseline; padding: .4rem .8rem 0; }
:host(.in-pictures) .heading { height: var(--target); padding-top: 0; align-items: center; }
.title { font-weight: 600; font-size: 1.1rem; white-space: nowrap; }
.note { color: var(--quiet); font-size: .9rem; }
.heading .title { flex: none; max-width: 100%; overflow: hidden; text-overflow: ellipsis; }
.heading .note { flex: 1; text-align: right; }
.key + .key { margin-left: .6rem; }
:host(.placeholder) { flex: 1; }
.why { height: 100%; display: grid; place-content: center; padding: 0 1rem; text-align: center;
  color: var(--quiet); font-size: 1.2rem; font-style: italic; }
.scale { display: flex; gap: .6rem; align-items: center; padding: 0 .8rem .45rem; white-space: nowrap;
  color: var(--quiet); font-size: .95rem; }
.scale .key + .key { margin-left: 0; }
.ramp { flex: 1; height: .7rem; border-radius: .35rem; }
.remark { display: flex; gap: 1.5rem; padding: .35rem .8rem; background: var(--card); border-radius: .5rem; }
.remark .keys { white-space: nowrap; color: var(--quiet); }
:host(.clock) .bk-clearfix { color: var(--quiet); white-space: nowrap; font-variant-numeric: tabular-nums; }
.frozen { color: var(--sky); font-weight: 700; }

.condition { display: flex; gap: .8rem; align-items: center; }
.explanation { max-width: 16rem; color: var(--quiet); line-height: 1.15; }
.badge { padding: .35rem 1.3rem; border: 3px solid; border-radius: 2rem; font-size: 1.5rem; font-weight: 700;
  white-space: nowrap; }
.badge.live { background: var(--green); border-color: var(--green); color: #000; }
.badge.live-in-danger { color: var(--text); }
.badge.no-monitor { color: var(--quiet); border-style: dotted; }
.badge.no-feed { color: var(--sky); border-style: dotted; }
.badge.warming-up { color: var(--sky); border-style: dashed; }
.badge.paused { color: var(--text); border-radius: .2rem; }
.badge.stale { background: var(--yellow); border-color: var(--yellow); color: #000; }
.badge.ended { background: var(--quiet); border-color: var(--quiet); color: #000; border-radius: .2rem; }
.badge.disconnected, .badge.failed { background: var(--vermilion); color: #fff; border-radius: .2rem; }

.calm, .raised, .lasting, .recovered { box-sizing: border-box; height: 100%; display: flex; gap: 1.2rem;
  align-items: center; padding: 0 1.2rem; border-radius: .5rem; overflow: hidden; }
.calm { justify-content: flex-end; color: var(--quiet); }
.raised { background: var(--orange); color: #000; }
.lasting { border: 3px solid; color: var(--orange); }
.recovered { border: 3px solid; color: #2fc79c; }
:is(.raised, .lasting, .recovered) .title { font-size: 2.2rem; font-weight: 700; }
.lines { min-width: 0; font-size: 1.05rem; }
.said { width: fit-content; margin: auto; padding: .8rem 1.5rem; border-radius: .5rem; font-size: 1.4rem;
  background: var(--text); color: #000; box-shadow: 0 0 2rem #000; overflow-wrap: anywhere; }
.said.failed { background: var(--vermilion); color: #fff; font-weight: 700; }

.tiles { display: flex; gap: var(--gap); }
.tile { flex: 1 1 0; min-width: 0; padding: .3rem 1rem .4rem; background: var(--card);
  border: 2px solid transparent; border-radius: .5rem; opacity: var(--result-opacity, 1); }
.tile.alternans { flex-grow: 1.55; }
.tile.rhythm { flex-grow: 1.05; }
.tile.cycle { flex-grow: 1.2; }
.tile.rotors { flex-grow: .7; }
.tile.health { flex-grow: 1.2; opacity: var(--health-opacity, 1); }
.label { color: var(--quiet); font-size: 1.1rem; }
.value { font-size: 3.5rem; line-height: 1.12; font-weight: 700; font-variant-numeric: tabular-nums; }
.value.word { font-size: 2.3rem; line-height: 3.92rem; }
.aside { font-size: 1.7rem; line-height: 1; font-weight: 400; margin-left: .6rem; }
.tile .note { font-size: 1.2rem; min-height: 1.56rem; }
.tile.unknown .value { color: var(--quiet); }
.tile.warming { border: 2px dashed var(--sky); }
.tile.warming .value, .tile.warming .note { color: var(--sky); font-weight: 400; }
.tile.doubt { border-color: var(--yellow);
  background: repeating-linear-gradient(135deg, #f0e44218 0 10px, var(--card) 10px 20px); }
.tile.doubt .note { color: var(--yellow); }
.warning { margin-top: var(--gap); padding: .2rem 1rem; border: 2px solid var(--yellow); border-radius: .5rem;
  color: var(--yellow); font-size: 1.2rem; opacity: var(--result-opacity, 1); }
.warning.size { background: var(--yellow); color: #000; font-weight: 600; }
.tile.alert { border-color: var(--orange); background: #4a2c05; }
.tile.alert .note, .tile.alert .label { color: #ffd98a; }

:host(.list) { flex: 1; min-height: 0; overflow-y: auto; scrollbar-color: var(--rule) transparent; }
.event { margin: .3rem .8rem; padding: 0 .6rem; border-left: .25rem solid; color: var(--orange); }
.event .line { display: flex; gap: .6rem; align-items: baseline; }
.event .feed { flex: 1; text-align: right; }
.event .time { flex: none; }
.details { color: var(--text); font-size: .9rem; overflow-wrap: anywhere; }
.event.recovery { color: #2fc79c; }
.event.doubt { color: var(--yellow); }
.event .title { min-width: 0; overflow: hidden; text-overflow: ellipsis; }
.event.user { color: var(--text); }
.event.notice, .event.notice .details { color: var(--quiet); border-color: var(--rule); }
.event.notice .title { font-size: .95rem; font-weight: 400; }
"""

WIDGET_CSS = """
.bk-input, .bk-btn, .bk-btn.bk-btn-default { box-sizing: border-box; min-height: var(--target);
  font: 1.15rem var(--typeface); color: var(--text); background-color: #222a36; border: 1px solid #3a4556;
  border-radius: .5rem; padding: 0 1.2rem; color-scheme: dark; }
.bk-btn.bk-btn-default:hover { background-color: #2f3a4a; border-color: var(--quiet); }
.bk-btn[disabled] { opacity: .4; }
input.bk-input { background-color: var(--background); padding: 0 .8rem; }
select.bk-input:not([multiple]):not([size]) { appearance: auto; background-image: none; padding: 0 .6rem; }
label { font: 1rem var(--typeface); color: var(--quiet); }
:host(.title-menu) select.bk-input { font-size: 1.1rem; font-weight: 600; }
:host(.lit) .bk-btn.bk-btn-default, .bk-btn.bk-btn-default.bk-active {
  background-color: var(--sky); color: #000; }
:host(.lit) select.bk-input { border: 2px solid var(--focus); }
:host(.acknowledge) .bk-btn.bk-btn-default { background-color: var(--text); color: #000; font-size: 1.5rem;
  font-weight: 700; }

.bk-slider-title { display: none; }
.noUi-target.noUi-horizontal { height: 1rem; margin: calc(var(--target) / 2 - .5rem) 1.4rem; width: auto;
  padding: 0; border: none; box-shadow: none; background: var(--rule); }
.noUi-base::before { content: ""; position: absolute; inset: -1rem 0; }
.noUi-connect { background: #4b586c !important; }
.noUi-target.noUi-horizontal .noUi-handle { width: 2.4rem; height: 2.4rem; top: -.7rem; right: -1.2rem;
  border: none; border-radius: 50%; box-shadow: none; background: var(--quiet); }
"""
