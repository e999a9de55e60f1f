"""The figure of a network test."""

from pathlib import Path

import numpy as np

from kawah.processing.network import Network
from kawah.processing.plots.change import draw_frame
from kawah.processing.plots.style import saved_figure
from kawah.processing.tomography.resolution import CHECKER_AMPLITUDE, Resolution

_MOST_SLICES = 3


def plot_network_test(resolution: Resolution, network: Network, path: Path) -> None:
    """The recovered checkerboards, through the middle of each of their top layers."""
    layout, limit = resolution.layout, 100 * CHECKER_AMPLITUDE
    nodes_km = layout.grid.nodes_km()
    east_km, north_km, depths_km = nodes_km[:, 0, 0, 0], nodes_km[0, :, 0, 1], nodes_km[0, 0, :, 2]
    middles_km = depths_km[0] + layout.checker_km * (np.arange(_MOST_SLICES) + 0.5)
    middles_km = middles_km[: max(np.sum(middles_km <= depths_km[-1]), 1)]
    levels = np.unique(np.abs(depths_km - middles_km[:, None]).argmin(axis=1))
    with saved_figure(path, 1.5 + 3.3 * len(levels), 7) as figure:
        panels = figure.subplots(2, len(levels), squeeze=False)
        for (field, column), axes in np.ndenumerate(panels):
            recovered, passed = (
                values[field, ..., levels[column]].T
                for values in (100 * resolution.recovered, resolution.passed)
            )
            mesh = axes.pcolormesh(
                east_km,
                north_km,
                recovered,
                cmap="RdBu",
                vmin=-limit,
                vmax=limit,
                shading="gouraud",
            )
            if passed.any():
                axes.contour(east_km, north_km, np.asarray(passed, float), [0.5], colors="black")
            draw_frame(axes, network, (0, 1))
            axes.set_title(f"{('Vp', 'Vp/Vs')[field]} at {depths_km[levels[column]]:z.1f} km")
        figure.colorbar(mesh, ax=panels, label="Recovered anomaly (%)", shrink=0.6)
        figure.suptitle(
            f"Simulated checkerboard: ±{limit:g} %, cells of {layout.checker_km:.2g} km. "
            "The line encloses what is resolved.",
            x=0.01,
            ha="left",
        )
