"""Errors by a wild bootstrap: solve again and again with the residuals' signs drawn at random."""

from dataclasses import replace
from functools import partial

import numpy as np

from kawah.processing.arrays import Float32Array, FloatArray, IntArray, kernel
from kawah.processing.location.misfit import SOURCE_TERMS
from kawah.processing.relocation.double_difference.equations import Term
from kawah.processing.relocation.double_difference.inversion import Solution
from kawah.processing.tasks import Tasks

_BATCHES = 4
_WORTH_SHARING = 300_000_000
"""Links times resamples. Less is done sooner than workers can start and be sent the problem."""
_ROBUST_WIDENING = 1.15
"""Robust weights are held here, not fitted anew. On Gaussian errors that hides this much."""


def resampled_covariances(solution: Solution, resamples: int, tasks: Tasks) -> FloatArray:
    """Of each event's east, north and depth against its cluster's centroid, in km²."""
    if resamples * sum(len(term.links) for term in solution.terms) < _WORTH_SHARING:
        tasks = replace(tasks, executor=None)
    batches = [range(first, resamples, _BATCHES) for first in range(min(_BATCHES, resamples))]
    sums_km2 = tasks.map("Resampling", partial(_summed_products_km2, solution), batches)
    return np.asarray(np.sum(sums_km2, axis=0) / resamples)


def _summed_products_km2(solution: Solution, seeds: range) -> FloatArray:
    sums_km2 = np.zeros((len(solution.sources), 3, 3))
    widenings = [_widening(term, len(solution.sources)) for term in solution.terms]
    for seed in seeds:
        generator = np.random.default_rng([len(solution.sources), seed])
        # What the data do not resolve keeps the error that the start had.
        start_errors = solution.start_errors * generator.standard_normal(solution.sources.shape)
        pulls = solution.anchoring * start_errors
        for term, widening in zip(solution.terms, widenings, strict=True):
            pulls += _resampled_pulls(term, widening, generator)
        shifts_km = solution.equations.solve(pulls)[:, :3]
        sums_km2 += shifts_km[:, :, None] * shifts_km[:, None, :]
    return sums_km2


def _widening(term: Term, event_count: int) -> FloatArray:
    """For each ray. Residuals are smaller than errors, because each source was fitted to them."""
    event = term.links.rays.event
    counts = np.bincount(event[term.ray_weights > 0], minlength=event_count)
    return np.asarray(
        _ROBUST_WIDENING * np.sqrt(counts / np.maximum(counts - SOURCE_TERMS, 1))[event]
    )


def _resampled_pulls(
    term: Term, widening: FloatArray, generator: np.random.Generator
) -> FloatArray:
    """A pick's error is in all its links at once, so it is flipped as one; the rest, singly."""
    links = term.links
    flipped_s = term.ray_residuals_s * widening * generator.choice([-1, 1], len(links.rays))
    pulls = np.zeros(len(links.rays))
    _sum_flipped(
        links.ends,
        links.delays_s,
        term.weights,
        term.traced.computed_s + term.ray_residuals_s,
        flipped_s,
        generator.integers(0, 2, len(links), dtype=np.bool_).view(np.int8),
        pulls,
    )
    return term.by_event(pulls / (term.ray_weights + 1e-30))[:, :, 4]


@kernel
def _sum_flipped(
    ends: IntArray,
    delays_s: Float32Array,
    weights: Float32Array,
    explained_s: FloatArray,
    flipped_s: FloatArray,
    coins: IntArray,
    pulls: FloatArray,
) -> None:
    for link in range(len(ends)):
        a, b = ends[link, 0], ends[link, 1]
        own_s = (2 * coins[link] - 1) * (delays_s[link] - explained_s[a] + explained_s[b])
        pull = weights[link] * (flipped_s[a] - flipped_s[b] + own_s)
        pulls[a] += pull
        pulls[b] -= pull
