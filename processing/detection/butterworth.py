"""Butterworth filters as second-order sections.

The same as scipy's `butter`, which takes two seconds to import: a tenth of a day's scan.
"""

import numpy as np
from numpy.typing import NDArray

from kawah.processing.arrays import FloatArray


def low_pass(order: int, corner_hz: float, rate_hz: float) -> FloatArray:
    """Of an even order."""
    return _sections(_warped(corner_hz, rate_hz) * _prototype(order), (1, 2, 1), unity_z=1)


def high_pass(order: int, corner_hz: float, rate_hz: float) -> FloatArray:
    """Of an even order."""
    return _sections(_warped(corner_hz, rate_hz) / _prototype(order), (1, -2, 1), unity_z=-1)


def band_pass(low_hz: float, high_hz: float, rate_hz: float) -> FloatArray:
    """Of four poles."""
    low, high = _warped(low_hz, rate_hz), _warped(high_hz, rate_hz)
    middle, centre = _prototype(2) * (high - low) / 2, 1j * (low * high) ** 0.5
    poles = middle + np.array([-1, 1]) * np.sqrt(middle**2 + centre**2)
    return _sections(poles, (1, 0, -1), unity_z=(1 + centre) / (1 - centre))


def _warped(frequency_hz: float, rate_hz: float) -> float:
    return float(np.tan(np.pi * frequency_hz / rate_hz))


def _prototype(order: int) -> NDArray[np.complex128]:
    """One pole of each conjugate pair of the analogue low-pass with its corner at 1."""
    return np.asarray(np.exp(0.5j * np.pi * (1 + np.arange(1, order, 2) / order)))


def _sections(
    analogue_poles: NDArray[np.complex128], numerator: tuple[int, int, int], unity_z: complex
) -> FloatArray:
    """By the bilinear transform, each section with a gain of 1 at `unity_z`."""
    poles = (1 + analogue_poles) / (1 - analogue_poles)
    denominators = np.column_stack([np.ones(len(poles)), -2 * poles.real, abs(poles) ** 2])
    delays = complex(unity_z) ** -np.arange(3)
    gains = abs(denominators @ delays / (delays @ np.array(numerator)))
    return np.hstack([np.outer(gains, numerator), denominators])
