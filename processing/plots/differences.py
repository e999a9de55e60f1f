"""What double difference has done to the residuals that it fits."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from kawah.processing.arrays import FloatArray
from kawah.processing.plots.style import ACCENT, MUTED, saved_figure

_BINS = 61


def plot_differences(residuals_s: Mapping[str, FloatArray], path: Path) -> None:
    """A histogram for each kind of link, whose two rows of residuals are before and after."""
    with saved_figure(path, 5.0 * len(residuals_s), 3.6) as figure:
        for column, (kind, rows_s) in enumerate(residuals_s.items(), start=1):
            axes = figure.add_subplot(1, len(residuals_s), column)
            rows_ms = 1000 * rows_s
            reach_ms = max(1.3 * float(np.quantile(np.abs(rows_ms), 0.95)), 1.0)
            bins = np.linspace(-reach_ms, reach_ms, _BINS + 1).tolist()
            old, new = (f"median size {np.median(np.abs(row)):.1f} ms" for row in rows_ms)
            axes.hist(rows_ms[0], bins, color=MUTED, alpha=0.6, label=f"before: {old}")
            axes.hist(rows_ms[1], bins, color=ACCENT, histtype="step", label=f"after: {new}")
            axes.set(title=f"{kind.capitalize()} times", xlabel="Double difference (ms)")
            axes.set_ylabel("Links, sampled")
            axes.margins(y=0.25)
            axes.legend(loc="upper left")
