"""The evidence for a change anywhere, and how often chance gives as much."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logsumexp

from kawah.processing.arrays import FloatArray

TYPICAL_CHANGE = 0.06
"""The size of change in Vp/Vs that the test is most powerful against. Validity does not need it."""
_FIRST_DRAWS = 200
_MOST_DRAWS = 100_000
_ENOUGH_EXCEEDANCES = 20
_DRAWS_AT_ONCE = 500
_LEAST_P_VALUE = 1e-12
"""No model of errors deserves belief further out than this."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The Bayes factor of a change in some one region against none.

    Unlike the largest standard score, it pays little for regions that no rays sample.
    """

    shares: FloatArray
    """Each block's part in each region's shrunken standard score."""
    log_weights: FloatArray
    inflation: float

    @classmethod
    def of(
        cls,
        scores: FloatArray,
        information: FloatArray,
        prior: FloatArray,
        inflation: float,
        variance: FloatArray | None = None,
    ) -> Self:
        """From scores (block, region) and information, both for a unit change of Vp/Vs.

        The variance of each region's total score is by default that under changes of sign.
        """
        if variance is None:
            variance = np.einsum("br,br->r", scores, scores)
        variance = np.maximum(variance, 1e-12)
        signal = TYPICAL_CHANGE**2 * information**2 / (variance * inflation)
        shares = scores * np.sqrt(signal / (1 + signal) / variance)
        return cls(shares, np.log(prior / prior.sum()) - np.log1p(signal) / 2, inflation)

    @property
    def log_terms(self) -> FloatArray:
        """Each region's part in the Bayes factor."""
        return np.asarray(self.log_weights + self.shares.sum(axis=0) ** 2 / (2 * self.inflation))

    @property
    def log_factor(self) -> float:
        """The logarithm of the Bayes factor."""
        return float(logsumexp(self.log_terms))

    def p_value(self, level: float) -> float:
        """The share of random sign changes of whole blocks that give as large a factor.

        There are enough draws to judge it at this level. Under them the factor's mean is at most 1,
        so its inverse bounds what draws cannot reach.
        """
        log_factor = self.log_factor
        bound = max(math.exp(-max(log_factor, 0)), _LEAST_P_VALUE)
        if bound < level / _ENOUGH_EXCEEDANCES:
            return bound
        random = np.random.default_rng(self.shares.shape)
        shares = self.shares.astype(np.float32)
        log_weights = (self.log_weights - log_factor).astype(np.float32)
        draws = exceedances = 0
        most = min(_ENOUGH_EXCEEDANCES / level, _MOST_DRAWS)
        while draws < most and exceedances < _ENOUGH_EXCEEDANCES:
            count = _DRAWS_AT_ONCE if draws else _FIRST_DRAWS
            signs = random.choice(np.array([-1, 1], np.float32), (count, len(shares)))
            terms = np.exp(np.clip((signs @ shares) ** 2 / 2 + log_weights, -60, 1))
            exceedances += int(np.sum(terms.sum(axis=1) >= 1 - 1e-4))
            draws += count
        return min((exceedances + 1) / (draws + 1), bound)
