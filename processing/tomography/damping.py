"""How strongly, and how smoothly, an image is held to the 1-D model."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
from scipy.fft import dct

from kawah.processing.arrays import Float32Array, FloatArray
from kawah.processing.traveltime.grid import Grid

_ORDER = 4
PROFILE_SPREADS = (0.1, 0.03)
"""How far ln Vp and ln Vp/Vs of the best 1-D model may be from the mean of the 3-D one."""
_PROFILE_LENGTH = 0.3
"""As a share of the model's height."""


@dataclass(frozen=True)
class Damping:
    """The anomalies that are expected before any pick is seen. Smaller damps harder."""

    length_km: float
    """Anomalies much shorter than this are damped most."""
    vp_spread: float
    """The standard deviation of ln Vp."""
    second_spread: float
    """That of ln Vp/Vs, or of ln Vs where the inversion is for that."""

    @classmethod
    def usual(cls, node_spacing_km: float) -> Self:
        """For a volcano of which nothing is known."""
        return cls(2 * float(node_spacing_km), 0.045, 0.03)

    def admitting(self, spread: float, length_km: float) -> Self:
        """Weakened where it must be to let through anomalies so strong and so short."""
        return replace(
            self,
            length_km=min(self.length_km, length_km),
            vp_spread=max(self.vp_spread, spread),
            second_spread=max(self.second_spread, spread),
        )


class Smoother:
    """Turns white noise of unit variance into smooth anomalies of unit variance, on a lattice.

    Damping the noise equals the penalty m·(1 − ℓ²∇²)⁴ m on the anomalies m: on their amplitude,
    their gradient and their higher derivatives. LSQR converges far sooner in this form.
    """

    def __init__(self, lattice: Grid, length_km: float) -> None:
        self._waves = [
            dct(np.eye(n, dtype=np.float32), norm="ortho", axis=0) for n in lattice.shape
        ]
        squares = [
            (np.pi * np.arange(count) / (count * spacing_km)) ** 2
            for count, spacing_km in zip(lattice.shape, lattice.spacing_km, strict=True)
        ]
        roughness = length_km**2 / (2 * _ORDER - 3) * reduce(np.add.outer, squares)
        gains = (1 + roughness) ** (-_ORDER / 2)
        self._gains = (gains / np.sqrt(np.mean(gains**2))).astype(np.float32)
        self.size = int(gains.size)

    def smooth(self, noise: Float32Array) -> Float32Array:
        """Each row of noise as anomalies at the lattice's points."""
        waves = noise.reshape(-1, *self._gains.shape) * self._gains
        return _along_each_axis([matrix.T for matrix in self._waves], waves).reshape(len(noise), -1)

    def adjoint(self, anomalies: Float32Array) -> Float32Array:
        """The transpose of `smooth`."""
        waves = _along_each_axis(self._waves, anomalies.reshape(-1, *self._gains.shape))
        return np.asarray(waves * self._gains).reshape(len(anomalies), -1)


def profile_shapes(count: int) -> FloatArray:
    """By depth and shape: weighted by white noise, they add up to a profile of unit variance."""
    levels = np.linspace(0, 1 / _PROFILE_LENGTH, count)
    apart = np.abs(levels[:, None] - levels)
    variances, shapes = np.linalg.eigh((1 + apart) * np.exp(-apart))
    return np.asarray(shapes * np.sqrt(np.maximum(variances, 0)))


def _along_each_axis(matrices: list[Float32Array], values: Float32Array) -> Float32Array:
    east, north, down = matrices
    values = north @ (values.reshape(-1, len(down)) @ down.T).reshape(values.shape)
    return (east @ values.reshape(len(values), len(east), -1)).reshape(values.shape)
