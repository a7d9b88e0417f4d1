"""Colours. The named ones are Okabe and Ito's, which stay distinct for colour-blind eyes."""

from bokeh.palettes import Cividis256, Greys256, Inferno256, Viridis256, interp_palette

BACKGROUND, CARD, RULE = "#0b0e13", "#151a22", "#2a323f"
TEXT, QUIET = "#e9edf3", "#9aa6b6"
SKY, ORANGE, GREEN, YELLOW = "#56b4e9", "#e69f00", "#009e73", "#f0e442"
VERMILION, PURPLE, BLUE = "#d55e00", "#cc79a7", "#0072b2"
EVEN, ODD, FOCUS = SKY, ORANGE, PURPLE
TYPEFACE = "system-ui, sans-serif"

RHYTHM_COLOURS = {
    "irregular": BLUE,
    "tachycardia": "#ff9500",
    "fibrillation": "#ff1f4b",
    "asystole": "#9b6dff",
    "unreadable": QUIET,
}
"""Of the bands on the trends. A regular rhythm has none. Yellow would look green on the dark page."""
PERIOD_COLOURS = (QUIET, SKY, ORANGE, GREEN, VERMILION, BLUE, YELLOW, TEXT, PURPLE)
"""By period; 0 is irregular."""

# 255 colours each, since byte 0 of a picture is "not known". None starts as dark as the card behind it.
FLUORESCENCE = interp_palette(Inferno256[28:], 255)
CAMERA = Greys256[1:]
PHASE = interp_palette(
    ("#3a2352", "#3f55a8", "#5d9fd0", "#b9d6e2", "#f1ece4", "#ecc27e", "#d47f35", "#933a40", "#3a2352"), 255
)
"""Cyclic: lightness rises through blues and falls through oranges."""
MAP = Viridis256
DISTANCE = interp_palette(Cividis256, 255)
SIGNED = interp_palette((ODD, "#8a5f10", "#343a44", "#2f6f96", EVEN), 255)
"""Diverging and dark in the middle, so that no alternans looks like nothing."""
