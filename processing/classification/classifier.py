"""A site's own classes, as learned by `training`: multinomial logistic regression."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from kawah.processing.arrays import FloatArray
from kawah.processing.catalogue import Classification
from kawah.processing.classification.portrait import portrait_of
from kawah.processing.classification.signal import Signal

# One wild measure must not outvote the rest.
_LARGEST_SCORE = 4.0


@dataclass(frozen=True, slots=True, eq=False)
class Classifier:
    """Plain numbers, which need no learning library to apply."""

    labels: tuple[str, ...]
    measures: tuple[str, ...]
    means: FloatArray
    spreads: FloatArray
    weights: FloatArray
    """By label and measure."""
    offsets: FloatArray

    def classify(self, signals: Sequence[Signal]) -> Classification:
        """The likeliest class, with its probability and what counted most for it."""
        return self.classify_portrait(portrait_of(signals))

    def classify_portrait(self, portrait: Mapping[str, float]) -> Classification:
        """As `classify`, for an event that is already measured."""
        values = np.array([portrait[name] for name in self.measures])
        scores = standard_scores(values, self.means, self.spreads)
        chances = softmax(self.weights @ scores + self.offsets)
        first, second = np.argsort(-chances, kind="stable")[:2]
        evidence = (self.weights[first] - self.weights[second]) * scores
        grounds = " and ".join(
            f"{'high' if scores[index] > 0 else 'low'} {self.measures[index]}"
            for index in np.argsort(-evidence, kind="stable")[:2]
        )
        reason = (
            f"the trained classifier prefers it to {self.labels[second]} "
            f"({chances[second]:.0%}), most of all for its {grounds}"
        )
        return Classification(self.labels[first], round(float(chances[first]), 2), reason)


def standard_scores(values: FloatArray, means: FloatArray, spreads: FloatArray) -> FloatArray:
    """How many standard deviations each value is from the training events' mean."""
    return np.asarray(np.clip((values - means) / spreads, -_LARGEST_SCORE, _LARGEST_SCORE))
