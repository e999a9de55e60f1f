"""Learns a classifier from labelled events, and says how well it does on events left out."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from sklearn.linear_model import LogisticRegression

from kawah.processing.classification.classifier import Classifier, standard_scores
from kawah.processing.errors import InputError
from kawah.processing.times import DAY_S

_INVERSE_PENALTY = 0.05
_LEAST_SPREAD = 0.05
_FOLDS = 5


@dataclass(frozen=True, slots=True)
class Example:
    """One labelled event."""

    label: str
    time_s: float
    portrait: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class Validation:
    """How events were classed by classifiers that had not seen them."""

    left_out: str
    """`days`, or `events` where there are too few days."""
    answers: Mapping[str, Counter[str]]
    """For each true label, how often each label was given."""

    def recall(self, label: str) -> float:
        """The share of this class's events that were given it."""
        return self.answers[label][label] / self.answers[label].total()

    @property
    def balanced_accuracy(self) -> float:
        """The mean of the classes' recalls."""
        return fmean(map(self.recall, self.answers))


def train(examples: Sequence[Example]) -> Classifier:
    """Every class weighs the same, however few its events."""
    labels = sorted({example.label for example in examples})
    if len(labels) < 2:
        raise InputError(f"training needs events of at least two classes, and has {len(labels)}")
    measures = tuple(examples[0].portrait)
    values = np.array([[example.portrait[name] for name in measures] for example in examples])
    means, spreads = values.mean(axis=0), np.maximum(values.std(axis=0), _LEAST_SPREAD)
    model = LogisticRegression(C=_INVERSE_PENALTY, class_weight="balanced", max_iter=1000).fit(
        standard_scores(values, means, spreads), [labels.index(each.label) for each in examples]
    )
    weights, offsets = model.coef_, model.intercept_
    if len(labels) == 2:  # Two classes come as one row: the second's odds against the first.
        weights, offsets = np.vstack([-weights, weights]) / 2, np.hstack([-offsets, offsets]) / 2
    return Classifier(tuple(labels), measures, means, spreads, weights, offsets)


def validate(examples: Sequence[Example]) -> Validation | None:
    """Cross-validate by day, since a day's events are often near twins. None if too few."""
    days: list[Hashable] = [example.time_s // DAY_S for example in examples]
    events: list[Hashable] = list(range(len(examples)))
    ordered = sorted(range(len(examples)), key=lambda i: (examples[i].label, examples[i].time_s))
    for left_out, groups in (("days", days), ("events", events)):
        ranks = {
            group: rank for rank, group in enumerate(dict.fromkeys(groups[i] for i in ordered))
        }
        folds = [ranks[group] % _FOLDS for group in groups]
        spans = Counter(label for label, _ in set(zip(_labels(examples), folds, strict=True)))
        if len(ranks) >= _FOLDS and min(spans.values()) > 1:
            return Validation(left_out, _held_out_answers(examples, folds))
    return None


def _labels(examples: Sequence[Example]) -> list[str]:
    return [example.label for example in examples]


def _held_out_answers(examples: Sequence[Example], folds: Sequence[int]) -> dict[str, Counter[str]]:
    answers = {label: Counter[str]() for label in sorted(set(_labels(examples)))}
    pairs = list(zip(examples, folds, strict=True))
    for held in range(_FOLDS):
        classifier = train([example for example, fold in pairs if fold != held])
        for example in (example for example, fold in pairs if fold == held):
            answers[example.label][classifier.classify_portrait(example.portrait).label] += 1
    return answers
