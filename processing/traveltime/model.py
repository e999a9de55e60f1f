"""1-D velocity models."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Phase


@dataclass(frozen=True)
class Model1D:
    """Velocity against depth below sea level. The first and last values extend for ever."""

    depths_km: tuple[float, ...]
    """Ascending: the tops of constant layers, or nodes with gradients between."""
    vp_km_s: tuple[float, ...]
    vs_km_s: tuple[float, ...]
    layered: bool
    name: str = ""

    def velocity_km_s(self, depth_km: ArrayLike, phase: Phase) -> FloatArray:
        """The phase's velocity at each depth. An interface belongs to the layer below it."""
        velocities = np.array(self.vs_km_s if phase == Phase.S else self.vp_km_s)
        depths = np.asarray(depth_km, dtype=float)
        if self.layered:
            layer = np.searchsorted(self.depths_km, depths, side="right") - 1
            return np.asarray(velocities[np.maximum(layer, 0)])
        return np.asarray(np.interp(depths, self.depths_km, velocities))
