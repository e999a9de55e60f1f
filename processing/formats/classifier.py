"""The classifier file: versioned JSON of names and numbers, so that loading runs no code."""

import json
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from kawah.processing.classification.classifier import Classifier
from kawah.processing.classification.portrait import measure_names
from kawah.processing.errors import InputError
from kawah.processing.formats.text import read_text

_FORMAT = "kawah-classifier"
_VERSION = 1

_Number = Annotated[float, Field(ge=-1e6, le=1e6)]


class _Measure(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    mean: _Number
    spread: float = Field(ge=1e-6)
    weights: list[_Number]


class _Contents(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    labels: list[Annotated[str, Field(min_length=1)]] = Field(min_length=2)
    offsets: list[_Number]
    measures: dict[str, _Measure] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        rows = [self.offsets, *(measure.weights for measure in self.measures.values())]
        if any(len(row) != len(self.labels) for row in rows):
            raise ValueError("offsets and weights must have one value for each label")
        if unknown := set(self.measures) - measure_names():
            raise ValueError(f"there is no measure called {min(unknown)!r}")
        return self


def write_classifier(classifier: Classifier, path: Path) -> None:
    """Replaces the file in one step, so that a service never reads half of one."""
    measures = {
        name: _Measure(mean=mean, spread=spread, weights=weights.tolist())
        for name, mean, spread, weights in zip(
            classifier.measures,
            classifier.means,
            classifier.spreads,
            classifier.weights.T,
            strict=True,
        )
    }
    contents = _Contents(
        labels=list(classifier.labels), offsets=classifier.offsets.tolist(), measures=measures
    )
    document = {"format": _FORMAT, "version": _VERSION, **contents.model_dump()}
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(json.dumps(document, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    draft.replace(path)


def read_classifier(path: Path | str) -> Classifier:
    """The classifier in a file that `kawah train` wrote."""
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError("is not a classifier from `kawah train`, or is cut short", path)
    if document.get("version") != _VERSION:
        cause = f"is not of version {_VERSION}, which this Kawah reads: upgrade, or train again"
        raise InputError(cause, path)
    try:
        contents = _Contents.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        place = "".join(f"{key}: " for key in fault["loc"])
        cause = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"is a damaged classifier: {place}{cause}", path) from None
    measures = contents.measures.values()
    return Classifier(
        labels=tuple(contents.labels),
        measures=tuple(contents.measures),
        means=np.array([measure.mean for measure in measures]),
        spreads=np.array([measure.spread for measure in measures]),
        weights=np.array([measure.weights for measure in measures]).T,
        offsets=np.array(contents.offsets),
    )
