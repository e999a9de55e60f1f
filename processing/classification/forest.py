"""Moved to `classifier`."""

from kawah.processing.classification.classifier import Classifier

__all__ = ["Classifier"]
