"""The look of all figures. After an edit here, the next run draws them again."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import chain, count, cycle
from typing import Any

from pipeline.figures.chart import Look
from pipeline.results.points import KEYS

# Colours from the palettes of Okabe and Ito and of Paul Tol. In grey, the markers tell.
PRECODERS = {
    "perfect_csi": Look("Perfect CSI (paper’s iteration)", "#000000", "*"),
    "perfect_linear": Look("Perfect CSI (linear)", "#444466", "8"),
    "capacity": Look("Capacity (upper bound)", "#666666", (5, 0, 180)),
    "mmse": Look("MMSE", "#009E73", "v"),
    "iwmmse": Look("IWMMSE", "#E69F00", "^"),
    "awamse": Look("AWAMSE", "#0072B2", "o"),
    "siwmmse": Look("SIWMMSE", "#D55E00", "s"),
    "fast_awamse": Look("Fast AWAMSE", "#56B4E9", "P"),
    "ergodic": Look("Ergodic", "#882255", "D"),
    "awamse_rs": Look("AWAMSE-RS", "#332288", "X"),
    "gpip": Look("GPIP", "#CC79A7", "p"),
    "awamse_mimo": Look("AWAMSE (MIMO)", "#004488", (8, 1, 0)),
    "block_diagonalisation": Look("Block diagonalisation", "#225522", (5, 1, 180)),
    "zero_forcing": Look("Zero forcing", "#999933", "<"),
    "rzf": Look("RZF", "#AA7744", "h"),
    "matched_filter": Look("Matched filter", "#888888", ">"),
    "iwmmse_bisection": Look("IWMMSE (bisection)", "#997700", "d"),
    "siwmmse_bisection": Look("SIWMMSE (bisection)", "#663333", "H"),
}
OWN_COLOURS = ("#117733", "#AA4499", "#44AA99", "#CC6677", "#555555", "#6699CC", "#EE3377")
# Stars, as (points, 1, angle). A marker made of lines would vanish in its error bar.
OWN_MARKERS = ((4, 1, 0), (6, 1, 0), (3, 1, 0), (4, 1, 45), (3, 1, 180), (7, 1, 0))
NEUTRAL = Look("", "#333333", ".")

# Dashes, marker fill and bar hatching of a chart's first, second ... variant.
VARIANTS: tuple[tuple[Any, Any, str], ...] = (
    ("-", "full", ""),
    ((0, (4, 2)), "none", "/////"),
    ((0, (1, 1.5)), "left", "....."),
    ((0, (5, 1.5, 1, 1.5)), "bottom", "xxxxx"),
    ((0, (8, 3)), "right", "-----"),
)
# For the values of any other setting, in the order of the study. No precoder has one of these
# markers in a similar colour.
STAGE_COLOURS = ("#CC3311", "#0077BB", "#009988", "#EE7733", "#AA3377", "#33BBEE", "#777711")
STAGE_MARKERS = ("o", "s", "^", "D", "v", "<", "P", ">")
# These come first, so that they look the same in scenarios that sweep different ones.
STAGE_ORDER = {
    "pilot_design": ("dft", "bank", "random", "optimized", "dft_first", "antennas"),
    "estimator": ("auto", "per_subcarrier", "wiener", "latest", "least_squares", "omp"),
    "feedback": ("learned", "nr_etype2", "nr_type2", "nr_type1", "lloyd", "rvq", "component"),
}
# For what is no key of the link: the label of a value, that of an axis, and its name in a sentence.
OTHER_KEYS = {
    "antennas": ("$M$ = {}", "Number of antennas $M$", "the number of antennas"),
    "receive_antennas": (
        "{} receive antennas",
        "Antennas of each user",
        "the antennas of each user",
    ),
    "subcarriers": ("{} subcarriers", "Number of subcarriers", "the number of subcarriers"),
    "generator.speed_kmh": ("{} km/h", "Speed (km/h)", "the users' speed"),
    "bank.components": ("{} components", "Components of the bank", "the size of the bank"),
    "components": ("{} components", "Components of the bank", "the size of the bank"),
    "bits_used": ("{} bits", "Feedback bits per user", "the bits that a user sends"),
    "scenario": ("{}", "Scenario", "the scenario"),
}
SETTING_LABELS = {column: key.label for column, key in KEYS.items()}
SETTING_LABELS |= {key: label for key, (label, _, _) in OTHER_KEYS.items()}
PNG_DPI = 300
TICKS = {"major.size": 2.5, "major.width": 0.5, "major.pad": 2}
TICKS |= {"minor.size": 1.3, "minor.width": 0.4}


def precoder_looks(own: Sequence[str]) -> dict[str, Look]:
    """Return the look of each built-in precoder, and of the study's `own` ones."""
    looks = map(Look, own, cycle(OWN_COLOURS), cycle(OWN_MARKERS))
    return PRECODERS | {look.label: look for look in looks}


def stage_looks(key: str, values: Sequence[Any]) -> dict[Any, Look]:
    """Return a look for each value of a setting.

    Analog feedback and perfect estimates are the ceiling for the others, and are grey.
    """
    is_named = all(isinstance(value, str) for value in values) and key in KEYS
    label = value_label if is_named else describe
    ceiling = {"feedback": "analog", "estimator": "perfect"}.get(key, "")
    coloured = [value for value in values if value != ceiling]
    return {ceiling: Look(ceiling, "#555555", "d")} | {
        value: Look(
            label(key, value),
            STAGE_COLOURS[place % len(STAGE_COLOURS)],
            STAGE_MARKERS[place % len(STAGE_MARKERS)],
        )
        for value, place in _places(coloured, STAGE_ORDER.get(key, ())).items()
    }


def _places(values: Sequence[Any], built_in: Sequence[str]) -> dict[Any, int]:
    """Return each value's place in the palette. A colour repeats only when all are in use."""
    places = {name: place for place, name in enumerate(built_in) if name in values}
    free = chain(
        range(len(built_in), len(STAGE_COLOURS)),
        (place for place, name in enumerate(built_in) if name not in values),
        count(len(STAGE_COLOURS)),
    )
    return places | {value: next(free) for value in values if value not in places}


def value_label(key: str, value: Any) -> str:
    """Return a setting's value in Matplotlib's markup, in which users' text stays text."""
    if isinstance(value, float | int) and not isinstance(value, bool):
        return format(value, "d" if isinstance(value, int) else "g").replace("-", "−")
    if key == "precoder" and value in PRECODERS:
        return PRECODERS[value].label
    known = KEYS[key].words if key in KEYS else {}
    return known.get(value, str(value).replace("$", r"\$"))


def describe(key: str, value: Any) -> str:
    """Return a setting with its value, in Matplotlib's markup.

    >>> describe("pilots", 4), describe("feedback_bits", 1), describe("feedback", "nr_type2")
    ('$T$ = 4', '1 bit', 'NR Type II feedback')
    """
    if key in SETTING_LABELS:
        text = SETTING_LABELS[key].format(value_label(key, value))
        return text.removesuffix("s") if value == 1 else text
    return f"{value_label('', key)} = {value_label(key, value)}"


def noun(key: str) -> str:
    """Return what a sentence calls a setting, such as "the number of users"."""
    if key in OTHER_KEYS:
        return OTHER_KEYS[key][2]
    return f"the {re.split(' [$(]', KEYS[key].axis)[0].lower()}" if key in KEYS else key


def context(font_size: float) -> AbstractContextManager[None]:
    """Return a context to draw and save in. A user's matplotlibrc has no effect in it."""
    import matplotlib.style

    return matplotlib.style.context(["default", parameters(font_size)])


def parameters(font_size: float) -> dict[str, Any]:
    """Return Matplotlib's settings. STIX ships with it, and matches IEEE's Times."""
    unit = font_size / 8
    return {
        "font.family": ["STIXGeneral", "DejaVu Serif"],
        "font.size": font_size,
        "mathtext.fontset": "stix",
        "text.hinting": "no_hinting",  # it costs time, and does not show at this resolution
        "pdf.fonttype": 42,  # TrueType; publishers refuse the default, Type 3
        "axes.linewidth": 0.5 * unit,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.labelpad": 3 * unit,
        "axes.xmargin": 0.03,
        "axes.formatter.useoffset": False,
        "grid.color": "#DDDDDD",
        "grid.linewidth": 0.4 * unit,
        "hatch.linewidth": 0.5 * unit,
        "patch.linewidth": 0.6 * unit,
        "lines.linewidth": 0.9 * unit,
        "lines.markersize": 3.8 * unit,
        "lines.markeredgewidth": 0.7 * unit,
        "legend.frameon": False,
        "legend.borderpad": 0,
        "legend.borderaxespad": 0,
        "legend.columnspacing": 1.0,
        "legend.handletextpad": 0.5,
        "legend.labelspacing": 0.25,
        **{f"{axis}tick.{name}": size * unit for axis in "xy" for name, size in TICKS.items()},
    }
