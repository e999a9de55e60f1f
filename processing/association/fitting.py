"""From a trial cell to the source that best explains the picks around it, and its odds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.association.evidence import NO_PICK, PickTable, weigh_source
from kawah.processing.association.forecast import Forecast, forecast_of
from kawah.processing.association.grid import log_prior
from kawah.processing.traveltime.times import TravelTimes

_BLURS = (1.0, 0.5, 0.0, 0.0)
"""At each step, how much of the cell's size is still allowed for in matching picks."""
_ERROR_SCALES = {1.0: 0.0, 2.5: -2.0}
"""With the log of each one's chance: a model may be poor, or an onset vaguer than it looks."""
_LOG_EVENTS_PER_CELL_S = math.log(1 / 300 / 3000)
"""Before any pick is seen: an event in five minutes, in one of some thousands of cells."""


class Source(NamedTuple):
    """A place and a time, known to within a cell of some size."""

    position_km: FloatArray
    origin_s: float
    size_km: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A source, and the picks that it explains."""

    source: Source
    forecast: Forecast
    matches: IntArray
    """Rows of the pick table, by the forecast's rank and by phase."""
    log_odds: float
    doubt_s: FloatArray
    """What the source's own uncertainty adds to the error of each forecast time."""

    @property
    def rows(self) -> IntArray:
        """The picks that it explains."""
        return np.asarray(self.matches[self.matches != NO_PICK])


@dataclass(frozen=True, eq=False)
class SourceFitter:
    """Matches picks to a source and moves the source to fit them, by turns."""

    times: TravelTimes
    picks: PickTable
    live: IntArray
    model_error: float

    def fit(self, start: Source) -> Fit:
        """The best source near this one."""
        source, size_km = np.append(start.position_km, start.origin_s), start.size_km
        prior = np.diag([size_km**-2] * 3 + [1e-6])
        fits = []
        for blur in _BLURS:
            forecast, slopes = self._forecast(source, blur * size_km)
            evidence, forecast, matches = self._match(forecast, source[3])
            found = matches != NO_PICK
            rows = matches[found]
            residuals_s = self.picks.time_s[rows] - source[3] - forecast.travel_s[0, found]
            variances = forecast.error_s[0, found] ** 2 + self.picks.uncertainty_s[rows] ** 2
            weighted = slopes[found].T * 5 / (4 * variances + residuals_s**2)
            covariance = np.linalg.inv(weighted @ slopes[found] + prior)
            if not blur:
                log_odds = evidence + self._log_prior_share(source, covariance, size_km)
                doubt_s = np.sqrt(np.vecdot(slopes @ covariance, slopes))
                fitted = Source(source[:3], source[3], size_km)
                fits.append(Fit(fitted, forecast, matches, log_odds, doubt_s))
            source = source + covariance @ weighted @ residuals_s
            source[2] = max(source[2], float(self.times.ground.depth_km(source[:3])))
        return max(fits, key=lambda fit: fit.log_odds)

    def _forecast(self, source: FloatArray, blur_km: float) -> tuple[Forecast, FloatArray]:
        """Also the derivatives of each arrival time by the source's four numbers."""
        forecast, gradients_s_km = forecast_of(
            self.times, source[None, :3], self.live[None], self.model_error
        )
        slopes = np.ones((len(self.live), 2, 4))
        slopes[..., :3] = gradients_s_km[0]
        blur_s2 = ((slopes - slopes[0, 0]) ** 2).sum(axis=-1) * blur_km**2 / 12
        return forecast._replace(error_s=np.sqrt(forecast.error_s**2 + blur_s2)), slopes

    def _match(self, forecast: Forecast, origin_s: float) -> tuple[float, Forecast, IntArray]:
        trials = []
        for scale, log_chance in _ERROR_SCALES.items():
            scaled = forecast._replace(error_s=scale * forecast.error_s)
            matches = np.empty((len(self.live), 2), dtype=np.int64)
            evidence = weigh_source(self.picks, scaled, 0, origin_s, matches) + log_chance
            trials.append((evidence, scaled, matches))
        return max(trials, key=lambda trial: trial[0])

    def _log_prior_share(self, source: FloatArray, covariance: FloatArray, size_km: float) -> float:
        """The log of the chance of an event at just this place and time, after Laplace.

        It is what a source pays for being free to move to wherever the picks are.
        """
        log_volume = float(np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
        remoteness = float(log_prior(source[None, :3], self.times.network)[0])
        return _LOG_EVENTS_PER_CELL_S + remoteness + log_volume - 3 * math.log(size_km)
