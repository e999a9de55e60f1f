"""How the classes part in frequency and duration."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from matplotlib.ticker import LogLocator, NullFormatter

from kawah.processing.catalogue import Event
from kawah.processing.plots.style import CLASS_COLOURS, class_colour, saved_figure


def plot_classes(events: Sequence[Event], path: Path) -> None:
    """Each event's duration against its dominant frequency."""
    points: dict[str, list[tuple[float, float]]] = {}
    for event in events:
        kind, measured = event.classification, event.measurements
        if kind and measured and measured.dominant_frequency_hz and measured.duration_s:
            point = (measured.dominant_frequency_hz, measured.duration_s)
            points.setdefault(kind.label, []).append(point)
    spare = cycle([colour for label, colour in CLASS_COLOURS.items() if label not in points] or "k")
    with saved_figure(path, 8, 5.5) as figure:
        axes = figure.add_subplot(xscale="log", yscale="log", title="Events by class")
        for (label, members), marker in zip(sorted(points.items()), cycle("os^Dv"), strict=False):
            colour = class_colour(label) if label in (*CLASS_COLOURS, "unknown") else next(spare)
            name = f"{label} ({len(members)})"
            x, y = zip(*members, strict=True)
            axes.scatter(x, y, 22, colour, marker=marker, alpha=0.75, linewidths=0, label=name)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        axes.set(xlabel="Dominant frequency (Hz)", ylabel="Duration (s)")
        axes.grid()
        if points:
            figure.legend(loc="outside right upper")
