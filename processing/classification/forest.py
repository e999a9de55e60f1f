"""A site's own classes, learned by a forest of trees and held as plain numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray
from kawah.processing.catalogue import Classification
from kawah.processing.classification.portrait import portrait_of
from kawah.processing.classification.signal import Signal

LEAF = -1
_TREES = 500


@dataclass(frozen=True, slots=True, eq=False)
class Classifier:
    """All the trees' nodes in one table. Children come after their parents."""

    labels: tuple[str, ...]
    roots: IntArray
    features: IntArray
    """What each node tests, or `LEAF`."""
    thresholds: FloatArray
    children: IntArray
    """Where to go at or below the threshold, and above it. At a leaf, the label's index, twice."""

    def votes(self, portrait: FloatArray) -> FloatArray:
        """The share of the trees that chooses each label."""
        nodes = self.roots.copy()
        while (descending := self.features[nodes] != LEAF).any():
            inner = nodes[descending]
            is_above = portrait[self.features[inner]] > self.thresholds[inner]
            nodes[descending] = self.children[inner, is_above.astype(np.int64)]
        counts = np.bincount(self.children[nodes, 0], minlength=len(self.labels))
        return np.asarray(counts / len(nodes))

    def classify(self, signals: Sequence[Signal]) -> Classification:
        """The label with most votes, whose share is the confidence."""
        votes = self.votes(portrait_of(signals))
        first, second = np.argsort(-votes, kind="stable")[:2]
        reason = (
            f"{votes[first]:.0%} of the trained classifier's votes, "
            f"against {votes[second]:.0%} for {self.labels[second]}"
        )
        return Classification(self.labels[first], round(float(votes[first]), 2), reason)
