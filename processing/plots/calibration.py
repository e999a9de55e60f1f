"""Figures of a calibration: the 1-D models, the station corrections and the Wadati diagram."""

from pathlib import Path

import numpy as np

from kawah.processing.catalogue import Phase
from kawah.processing.location.wadati import WadatiFit
from kawah.processing.plots.style import ACCENT, INK, MUTED, PHASE_COLOURS, saved_figure
from kawah.processing.relocation.calibration import Calibration
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.times import TravelTimes

_MOST_NAMED_STATIONS = 25


def plot_models(calibration: Calibration, start: Model1D, path: Path) -> None:
    """Vp, Vs and Vp/Vs against depth, before and after, beside the depths of the events."""
    sources_km = [event.origin.depth_km for event in calibration.events if event.origin]
    top_km = min(float(calibration.times.network.positions_km[:, 2].min()), *sources_km)
    span_km = max(1.4 * (float(np.quantile(sources_km, 0.97)) - top_km), 2.0)
    depths_km = np.linspace(top_km, top_km + span_km, 1200)
    with saved_figure(path, 9.5, 5.5) as figure:
        speeds, ratios, counts = figure.subplots(1, 3, sharey=True, width_ratios=[3, 2, 1.5])
        for model, name, style in (start, "start", ":"), (calibration.model, "calibrated", "-"):
            vp_km_s, vs_km_s = (model.velocity_km_s(depths_km, phase) for phase in Phase)
            speeds.plot(vp_km_s, depths_km, style, color=PHASE_COLOURS[0], label=f"Vp, {name}")
            speeds.plot(vs_km_s, depths_km, style, color=PHASE_COLOURS[1], label=f"Vs, {name}")
            ratios.plot(vp_km_s / vs_km_s, depths_km, style, color=INK)
        counts.hist(sources_km, depths_km[::40], orientation="horizontal", color=MUTED)
        speeds.set(xlabel="Velocity (km/s)", ylabel="Depth below sea level (km)")
        speeds.set(ylim=depths_km[[-1, 0]], title=calibration.model.name)
        low, high = ratios.get_xlim()
        ratios.set(xlabel="Vp/Vs", xlim=(min(low, 1.6), max(high, 1.9)))
        counts.set(xlabel="Events")
        figure.legend(loc="outside lower center", ncols=4)
        for axes in speeds, ratios, counts:
            axes.grid()


def plot_corrections(times: TravelTimes, path: Path) -> None:
    """Maps of the P and S corrections. Red is late."""
    network = times.network
    places_km = network.positions_km[:, :2]
    east_km, north_km = places_km.T
    reach_s = max(float(np.quantile(np.abs(times.corrections_s), 0.98)), 1e-3)
    with saved_figure(path, 11.0, 5.2) as figure:
        panels = figure.subplots(1, 2)
        for axes, phase in zip(panels, Phase, strict=True):
            corrections_s = times.corrections_s[:, phase]
            marks = axes.scatter(
                east_km, north_km, 110, c=corrections_s, marker="^", cmap="RdBu_r", edgecolors=INK
            )
            marks.set_clim(-reach_s, reach_s)
            axes.set(title=f"{phase.name} corrections", xlabel="East (km)", ylabel="North (km)")
            axes.set_aspect("equal", "datalim")
            axes.margins(0.12)
            axes.grid()
            if len(network) <= _MOST_NAMED_STATIONS:
                for station, place_km in zip(network.stations, places_km, strict=True):
                    axes.annotate(
                        station.code, place_km, (6, 4), textcoords="offset points", size=7
                    )
        figure.colorbar(marks, ax=panels, label="Added to computed times (s)", extend="both")


def plot_wadati(fit: WadatiFit, path: Path) -> None:
    """S−P against P travel time, with the fitted line."""
    lags_s, kept = fit.s_times_s - fit.p_times_s, fit.weights > 0
    size = float(np.clip(250 / np.sqrt(len(kept)), 2.0, 16.0))
    ends_s = np.array([0.0, 1.05 * fit.p_times_s[kept].max()])
    error = "" if fit.error is None else f" ± {fit.error:.3f}"
    with saved_figure(path, 6.5, 5.0) as figure:
        axes = figure.subplots()
        axes.scatter(fit.p_times_s[kept], lags_s[kept], size, INK, lw=0, alpha=0.5, label="used")
        axes.scatter(fit.p_times_s[~kept], lags_s[~kept], size, MUTED, marker="x", label="rejected")
        axes.plot(ends_s, (fit.vp_vs - 1) * ends_s, color=ACCENT, lw=1)
        axes.set(xlim=ends_s, ylim=1.15 * (fit.vp_vs - 1) * ends_s)
        axes.set(xlabel="P travel time (s)", ylabel="S−P (s)")
        axes.set_title(f"Wadati diagram: Vp/Vs = {fit.vp_vs:.3f}{error}")
        axes.grid()
        axes.legend(loc="upper left")
