"""The look that all figures share. Figures are made without pyplot, so without global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

INK = "#1f2933"
MUTED = "#9aa5b1"
ACCENT = "#c2410c"
PHASE_COLOURS = ("#0072b2", "#d55e00")
"""Indexed by `Phase`."""

CLASS_COLOURS = {
    "VA": "#d55e00",
    "VB": "#e69f00",
    "LF": "#009e73",
    "TL": "#0072b2",
    "TJ": "#56b4e9",
    "explosion": "#000000",
    "tremor-harmonic": "#cc79a7",
    "tremor-spasmodic": "#7b3294",
}


def class_colour(label: str | None) -> str:
    """Safe for colour-blind readers; grey for any other class, or none."""
    return CLASS_COLOURS.get(label or "", "#616e7c")


@contextmanager
def saved_figure(path: Path, width_in: float = 9.0, height_in: float = 6.0) -> Iterator[Figure]:
    """A figure to draw on, written to the path when the block ends."""
    with matplotlib.rc_context(
        {
            "font.size": 9,
            "text.color": INK,
            "text.parse_math": False,  # Station and class names are users' text.
            "axes.edgecolor": MUTED,
            "axes.labelcolor": INK,
            "axes.titlesize": 10,
            "axes.titlelocation": "left",
            "axes.axisbelow": True,
            "axes.formatter.useoffset": False,
            "grid.color": "#e4e7eb",
            "legend.frameon": False,
        }
    ):
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        yield figure
        figure.savefig(path, dpi=130)
