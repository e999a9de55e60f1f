"""What a tomography gives, and its summary."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.catalogue import Event, Phase
from kawah.processing.tomography.damping import Damping
from kawah.processing.tomography.interpretation import Anomaly
from kawah.processing.tomography.resolution import Resolution
from kawah.processing.tomography.sources import Sources
from kawah.processing.traveltime.model3d import Model3D
from kawah.processing.traveltime.times import TravelTimes

_BLUNDER = 5.0
"""In standard deviations."""
_CLEAR_GAIN = 2.0
"""In standard errors."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """How the same picks fit the best 1-D model and the 3-D one, with events located in each."""

    residuals_s: FloatArray
    """In 1-D, then in 3-D."""
    misses: FloatArray
    """The same in standard deviations."""
    phase: IntArray

    @classmethod
    def of(cls, layered: Sources, imaged: Sources, precisions: FloatArray) -> Self:
        """Over the picks that have a precision here, less those that are blunders in both."""
        residuals_s = np.stack([layered.fit.residuals_s, imaged.fit.residuals_s])
        misses = np.abs(residuals_s) * precisions
        rows = (precisions > 0) & (misses.min(axis=0) < _BLUNDER)
        return cls(residuals_s[:, rows], misses[:, rows], imaged.arrivals.phase[rows])

    @property
    def favours_3d(self) -> bool:
        """By more than chance would."""
        gains = -np.diff(np.minimum(self.misses, _BLUNDER) ** 2, axis=0)
        return bool(gains.sum() > _CLEAR_GAIN * np.sqrt(np.sum(gains**2)))

    def summary(self, prefix: str = "") -> dict[str, float | None]:
        """Counts, and plain RMS residuals: of all picks, then of each phase."""
        figures: dict[str, float | None] = {}
        groups = {"": self.phase >= 0, "p_": self.phase == Phase.P, "s_": self.phase == Phase.S}
        for name, rows in groups.items():
            figures[f"{prefix}{name}picks"] = count = int(np.count_nonzero(rows))
            for model, residuals_s in zip(("1d", "3d"), self.residuals_s[:, rows], strict=True):
                rms_s = float(np.sqrt(np.mean(residuals_s**2))) if count else None
                figures[f"{prefix}{name}rms_{model}_s"] = rms_s
        return figures


@dataclass(frozen=True, eq=False)
class Tomography:
    """A 3-D model, how far it can be believed, and the catalogue located in it."""

    events: list[Event]
    model: Model3D
    times: TravelTimes
    """Through the model, with its station terms as corrections."""
    damping: Damping
    resolution: Resolution
    anomalies: list[Anomaly]
    fit: Comparison
    held_out: Comparison
    """Of picks that neither model had seen."""
    events_used: int
    events_left_out: Mapping[str, int]

    def verdict(self) -> str:
        """How much has been learnt, in two sentences."""
        fit = (
            "The 3-D model predicts held-out picks better than the best 1-D model."
            if self.held_out.favours_3d
            else "The 3-D model predicts held-out picks no better than the best 1-D model does."
        )
        tests = self.resolution
        if not tests.tested:
            return f"{fit} Resolution was not tested, so nothing is marked as resolved."
        scale = f"at a scale of {tests.layout.checker_km:.3g} km"
        if not tests.resolved.any():
            what = "Vp/Vs is nowhere" if tests.passed[0].any() else "Nothing is"
            return f"{fit} {what} resolved {scale}, so no anomaly is interpreted."
        volume = f"{tests.resolved_km3:,.{0 if tests.resolved_km3 >= 10 else 2}f} km³"
        return f"{fit} {volume}, or {tests.resolved.mean():.1%} of the model, is resolved {scale}."

    def summary(self) -> dict[str, object]:
        """The figures for `summary.json`."""
        return {
            "model": self.times.name,
            "reference_model": self.model.reference.name,
            "verdict": self.verdict(),
            "unknowns": "vp-vpvs" if self.resolution.layout.for_ratio else "vp-vs",
            "events_used": self.events_used,
            "events_left_out": dict(self.events_left_out),
            **self.fit.summary(),
            **self.held_out.summary("held_out_"),
            "better_than_1d": self.held_out.favours_3d,
            "grid_spacing_km": self.model.grid.spacing_km.tolist(),
            "node_spacing_km": self.resolution.layout.node_spacing_km.tolist(),
            "damping": asdict(self.damping),
            **self.resolution.summary(),
            "anomalies": [asdict(anomaly) for anomaly in self.anomalies],
        }
