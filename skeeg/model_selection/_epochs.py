"""Converting MNE's Epochs to an array, which splitters cut far faster."""

from collections.abc import Mapping
from typing import Any

from sklearn.pipeline import FeatureUnion, Pipeline

from skeeg._signals import SignalEstimator, is_epochs, label, read_signals


def is_split_as_array(X: Any, estimator: Any, scoring: Any) -> bool:
    """Whether ``X`` is Epochs that only skeeg's gate will see.

    Otherwise MNE copies its header for each epoch of each fold, which takes longer than
    the fits.
    """
    return is_epochs(X) and _reaches_gate(estimator) and only_predicts(scoring)


def epochs_as_array(X: Any) -> Any:
    """Return Epochs as an array with their facts."""
    signals = read_signals(X)
    return label(signals.rows(), signals.facts)


def _reaches_gate(estimator: Any) -> bool:
    if isinstance(estimator, Pipeline):
        return _reaches_gate(estimator.steps[0][1])
    if isinstance(estimator, FeatureUnion):
        return all(_reaches_gate(step) for _, step in estimator.transformer_list)
    return isinstance(estimator, SignalEstimator)


def only_predicts(scoring: Any) -> bool:
    """Whether no scorer is a user's own function, which may look at ``X``."""
    if isinstance(scoring, Mapping):
        return all(map(only_predicts, scoring.values()))
    return not is_users(scoring)


def is_users(tool: Any) -> bool:
    """Whether a scorer or a splitter is code of the user's."""
    is_code = callable(tool) or (hasattr(tool, "split") and not isinstance(tool, str))
    return is_code and not type(tool).__module__.startswith(("sklearn.", "skeeg."))
