"""A 1-D model as unknowns: how they are counted, what is expected of them, and their limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from kawah.processing.arrays import BoolArray, FloatArray
from kawah.processing.arrivals import Arrivals
from kawah.processing.catalogue import Phase
from kawah.processing.relocation.settings import CalibrationSettings
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.sensitivity import velocity_derivatives_s
from kawah.processing.traveltime.times import TravelTimes

_LEAST_VP_KM_S = 1.5
_GREATEST_VP_KM_S = {100.0: 8.3, 400.0: 9.5, 700.0: 11.5}
"""By depth: a little over the mantle's."""
_VP_VS_RANGE = (1.45, 2.6)
"""These limits stretch to take in a start that lies outside them."""

_SPREAD, _ROUGHNESS = (0.4, 0.15), (0.06, 0.02)
"""For ln Vp and ln Vp/Vs: the likely size of a change, and of its step between two entries."""

_ANCHOR = 3.0
"""An entry that rays do not reach is expected to change by a step's size over this."""

_FEWEST_ENTRIES = 3
_SPLITS = np.array([0.12, 0.28, 0.48, 0.72, 1.0])


@dataclass(frozen=True, eq=False)
class Velocities:
    """The unknowns are the changes from the start in ln Vp, then in ln Vp/Vs, of each entry."""

    start: Model1D
    sampled: BoolArray
    """For each entry, whether rays reach it. The others keep to what is expected."""
    settings: CalibrationSettings
    roughness: tuple[float, ...] = _ROUGHNESS
    expected: FloatArray | float = 0.0
    """The changes that the prior pulls toward."""

    def __len__(self) -> int:
        return 2 * len(self.start.depths_km)

    def model(self, changes: FloatArray) -> Model1D:
        """The start with these changes."""
        in_vp, in_ratio = np.split(changes, 2)
        vp_km_s = np.exp(in_vp) * self.start.vp_km_s
        vs_km_s = np.exp(in_vp - in_ratio) * self.start.vs_km_s
        return replace(self.start, vp_km_s=tuple(vp_km_s.tolist()), vs_km_s=tuple(vs_km_s.tolist()))

    def informed_by(self, changes: FloatArray) -> Self:
        """Expecting what a trial found: any bias that all its entries share, and its smoothness."""
        sampled = changes.reshape(2, -1)[:, self.sampled]
        bias, roughness = np.zeros(2), np.array(_ROUGHNESS)
        if sampled.shape[1] >= _FEWEST_ENTRIES:
            bias = np.clip(0.0, sampled.min(axis=1), sampled.max(axis=1))
            steps = np.sqrt(np.mean(np.diff(sampled) ** 2, axis=1))
            roughness = np.clip(steps, roughness / 10, roughness)
        in_vp, in_ratio = np.split(changes, 2)
        of_vp = self._in_order(bias[0], in_vp, self.start.vp_km_s)
        of_vs = self._in_order(bias[0] - bias[1], in_vp - in_ratio, self.start.vs_km_s)
        expected = np.concatenate([of_vp, of_vp - of_vs])
        return replace(self, expected=expected, roughness=tuple(roughness.tolist()))

    def _in_order(self, bias: float, found: FloatArray, start_km_s: Sequence[float]) -> FloatArray:
        """The bias, moved in each unsampled entry until it keeps its order with the sampled ones.

        Velocity may not fall with depth, so an entry that lagged would hold the others back.
        """
        expected, ln_start = np.full(len(found), bias), np.log(start_km_s)
        for entry in np.flatnonzero(~self.sampled):
            rise = ln_start - ln_start[entry]
            level = found + rise
            above = (self.sampled & (rise <= 0))[:entry]
            below = (self.sampled & (rise >= 0))[entry:]
            least = level[:entry][above].max(initial=bias)
            expected[entry] = level[entry:][below].min(initial=least)
        return expected

    def columns(
        self, times: TravelTimes, sources_km: FloatArray, arrivals: Arrivals
    ) -> sparse.sparray:
        """Each time's derivatives with the unknowns."""
        by_own_s = velocity_derivatives_s(times, sources_km, arrivals.station, arrivals.phase)
        by_ratio_s = -by_own_s * (arrivals.phase == Phase.S)[:, None]
        return sparse.csr_array(np.hstack([by_own_s, by_ratio_s]))

    @cached_property
    def prior(self) -> FloatArray:
        """Rows that give about one for likely departures from `expected`: small, smooth ones."""
        same = np.eye(len(self) // 2)
        sizes = same[self.sampled] / np.sqrt(max(self.sampled.sum(), 1))
        steps = np.vstack([np.diff(same[self.sampled], axis=0), _ANCHOR * same[~self.sampled]])
        return np.vstack(
            [
                np.kron(np.diag(np.reciprocal(_SPREAD)), sizes),
                np.kron(np.diag(np.reciprocal(self.roughness)), steps),
            ]
        )

    @cached_property
    def limits(self) -> tuple[FloatArray, FloatArray]:
        """Rows and floors: a model is physical if rows @ changes ≥ floors, as the start is."""
        same = np.eye(len(self) // 2)
        vp, ratio, vs = (np.kron(mix, same) for mix in ([1, 0], [0, 1], [1, -1]))
        ln_vp, ln_vs = np.log(self.start.vp_km_s), np.log(self.start.vs_km_s)
        reach = np.full(len(same), np.log(self.settings.max_velocity_factor))
        greatest_km_s = np.interp(
            self.start.depths_km, list(_GREATEST_VP_KM_S), list(_GREATEST_VP_KM_S.values())
        )
        limits = [
            (vp, np.maximum(np.log(_LEAST_VP_KM_S) - ln_vp, -reach)),
            (-vp, np.maximum(ln_vp - np.log(greatest_km_s), -reach)),
            (vs, -reach),
            (-vs, -reach),
            (ratio, np.log(_VP_VS_RANGE[0]) - ln_vp + ln_vs),
            (-ratio, ln_vp - ln_vs - np.log(_VP_VS_RANGE[1])),
        ]
        if not self.settings.low_velocity_layers:
            for rows, start in (vp, ln_vp), (vs, ln_vs):
                rises = np.diff(start) >= 0
                limits.append((np.diff(rows, axis=0)[rises], -np.diff(start)[rises]))
        all_rows, floors = zip(*limits, strict=True)
        return np.vstack(all_rows), np.minimum(np.concatenate(floors), 0.0)


def detailed(model: Model1D, surface_km: float, deepest_km: float) -> Model1D:
    """The same model, with more entries if it has too few for the rock over the sources."""
    depths_km = np.array(model.depths_km)
    if np.sum(depths_km < deepest_km) >= _FEWEST_ENTRIES or deepest_km < surface_km + 0.5:
        return model
    span_km = deepest_km - surface_km
    added_km = np.round(surface_km + span_km * _SPLITS, 2)
    clear = np.abs(added_km[:, None] - depths_km).min(axis=1) > _SPLITS[0] * span_km / 2
    added_km = np.unique(added_km[clear])
    if np.append(depths_km, added_km).min() > surface_km + _SPLITS[0] * span_km / 2:
        added_km = np.append(round(surface_km, 2), added_km)
    given = np.array([model.depths_km, model.vp_km_s, model.vs_km_s])
    added = np.array([added_km, *(model.velocity_km_s(added_km, phase) for phase in Phase)])
    # The given entries are kept as they are, because two nodes at one depth make a step.
    merged = np.insert(given, np.searchsorted(depths_km, added_km), added, axis=1)
    depths, vp_km_s, vs_km_s = map(tuple, merged.tolist())
    return replace(model, depths_km=depths, vp_km_s=vp_km_s, vs_km_s=vs_km_s)
