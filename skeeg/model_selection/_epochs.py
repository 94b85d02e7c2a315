"""Converting MNE's Epochs to an array, which is far faster to index."""

from collections.abc import Mapping
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import FeatureUnion, Pipeline

from skeeg._signals import (
    LabelledArray,
    SignalEstimator,
    is_epochs,
    label,
    read_signals,
)


def is_split_as_array(X: Any, estimator: BaseEstimator, scoring: Any) -> bool:
    """Whether ``X`` is Epochs that only skeeg's estimators read, so an array will do.

    When Epochs are split, MNE copies their header for each epoch of each fold, which
    takes longer than the fits.
    """
    return is_epochs(X) and _starts_with_skeeg(estimator) and only_predicts(scoring)


def epochs_as_array(X: Any) -> LabelledArray:
    """Return Epochs as an array with their facts."""
    signals = read_signals(X)
    return label(signals.rows(), signals.facts)


def _starts_with_skeeg(estimator: BaseEstimator) -> bool:
    if isinstance(estimator, Pipeline):
        return _starts_with_skeeg(estimator.steps[0][1])
    if isinstance(estimator, FeatureUnion):
        return all(_starts_with_skeeg(step) for _, step in estimator.transformer_list)
    return isinstance(estimator, SignalEstimator)


def only_predicts(scoring: Any) -> bool:
    """Whether no scorer is a user's own function, which may look at ``X``."""
    if isinstance(scoring, Mapping):
        return all(map(only_predicts, scoring.values()))
    return not is_user_defined(scoring)


def is_user_defined(value: Any) -> bool:
    """Whether a scorer or a splitter comes from neither scikit-learn nor skeeg."""
    is_code = callable(value) or (
        hasattr(value, "split") and not isinstance(value, str)
    )
    return is_code and not type(value).__module__.startswith(("sklearn.", "skeeg."))
