"""What each resolved anomaly is consistent with: gas lowers Vp most; water and melt lower Vs."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.catalogue import Phase
from kawah.processing.projection import Projection
from kawah.processing.tomography.settings import InterpretationSettings
from kawah.processing.traveltime.model3d import Model3D

_BACKGROUND_VP_VS = 1.73
"""The limits in the settings are for rock of this ratio."""

_READINGS = {
    "melt": "melt or hot fluid",
    "water": "water-saturated, fractured rock",
    "intrusion": "a solid intrusion, dyke or old conduit",
    "gas": "gas or steam",
    "transition": "fractured rock between gas and water saturation",
}


@dataclass(frozen=True)
class Anomaly:
    """One connected body of resolved cells of one kind. Its values are means over those cells."""

    kind: str
    """`gas`, `transition`, `water`, `melt` or `intrusion`."""
    interpretation: str
    latitude: float
    longitude: float
    depth_km: float
    volume_km3: float
    extent_km: tuple[float, ...]
    """East to west, north to south, and top to bottom."""
    vp_percent: float
    vs_percent: float
    vp_vs: float
    background_vp_vs: float
    """At the same depths."""

    def in_words(self) -> str:
        """Its place, size and values, and the reading."""
        size = " × ".join(f"{side_km:.3g}" for side_km in self.extent_km)
        return (
            f"At {self.latitude:.3f}°, {self.longitude:.3f}°, depth {self.depth_km:.1f} km, "
            f"{size} km: Vp {self.vp_percent:+.1f} %, Vs {self.vs_percent:+.1f} %, Vp/Vs "
            f"{self.vp_vs:.2f} against {self.background_vp_vs:.2f}; {self.interpretation}."
        )


def interpret(
    model: Model3D,
    resolved: BoolArray,
    projection: Projection,
    settings: InterpretationSettings,
    least_volume_km3: float,
) -> list[Anomaly]:
    """The resolved anomalies of at least this volume, largest first."""
    cell_km3 = float(np.prod(model.grid.spacing_km))
    anomalies = []
    unclaimed = resolved.copy()
    for kind, fits in _kinds(model.anomalies, settings).items():
        labels, count = ndimage.label(fits & unclaimed)
        sizes = np.bincount(labels.ravel(), minlength=count + 1)
        for label in 1 + np.flatnonzero(sizes[1:] * cell_km3 >= least_volume_km3):
            anomalies.append(_describe(kind, model, labels == label, projection))
            unclaimed &= labels != label
    return sorted(anomalies, key=lambda anomaly: -anomaly.volume_km3)


def _kinds(anomalies: FloatArray, settings: InterpretationSettings) -> dict[str, BoolArray]:
    """Where each reading fits. Of two that fit, the earlier is taken."""
    vp_percent, vs_percent = 100 * np.expm1(anomalies)
    ratio = _BACKGROUND_VP_VS * np.exp(anomalies[Phase.P] - anomalies[Phase.S])
    marked = settings.velocity_anomaly_percent
    low, high = ratio < settings.gas_below_vp_vs, ratio > settings.water_above_vp_vs
    return {
        "melt": (ratio >= settings.melt_above_vp_vs) & (vp_percent <= -marked),
        "water": high & (vs_percent < 0),
        "intrusion": ~high & (vp_percent >= marked) & (vs_percent >= marked),
        "gas": low & (vp_percent < marked),
        "transition": ~low & ~high & (vp_percent <= -marked),
    }


def _describe(kind: str, model: Model3D, cells: BoolArray, projection: Projection) -> Anomaly:
    places_km = model.grid.nodes_km()[cells]
    latitude, longitude, depth_km = projection.to_geographic(places_km.mean(axis=0)).tolist()
    vp_percent, vs_percent = (100 * np.expm1(model.anomalies[:, cells]).mean(axis=1)).tolist()
    vp_vs = float(np.mean((model.velocity_km_s(Phase.P) / model.velocity_km_s(Phase.S))[cells]))
    by_depth = model.background_km_s(Phase.P) / model.background_km_s(Phase.S)
    background = float(np.average(by_depth, weights=cells.sum(axis=(0, 1))))
    reading = _READINGS[kind]
    if kind == "intrusion" and vp_vs < background:
        reading += "; in a geothermal field, also steam in competent rock"
    return Anomaly(
        kind,
        f"consistent with {reading}",
        latitude,
        longitude,
        depth_km,
        float(len(places_km) * np.prod(model.grid.spacing_km)),
        tuple((np.ptp(places_km, axis=0) + model.grid.spacing_km).tolist()),
        vp_percent,
        vs_percent,
        vp_vs,
        background,
    )
