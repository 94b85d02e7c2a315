"""Scores of sleep stages, which ignore unscored epochs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.metrics import cohen_kappa_score, f1_score

from skeeg._core import UNSCORED, check_stages
from skeeg._signals import last_step_and_input


def stage_accuracy_score(y_true: Any, y_pred: Any) -> float:
    """Compute the share of the scored epochs that are staged rightly.

    ``stage_accuracy_scorer`` is its scorer, and ``stage_scorer`` gives it with kappa
    and F1. They also leave out the epochs that a stager was given, and take
    `skeeg.NightStager`'s whole nights.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_epochs,)
        W, N1, N2, N3, R or ``?``. An epoch that is ``?`` in ``y_true`` does not count;
        one that is ``?`` only in ``y_pred`` is wrong.

    Returns
    -------
    float

    Examples
    --------
    >>> from skeeg.metrics import stage_accuracy_score
    >>> stage_accuracy_score(["W", "?", "?", "N2"], ["W", "W", "N1", "N3"])
    0.5
    """
    return float(np.mean(np.equal(*_scored(y_true, y_pred))))


def stage_kappa_score(y_true: Any, y_pred: Any) -> float:
    """Compute Cohen's kappa on the scored epochs. ``stage_kappa_scorer`` is its scorer.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_epochs,)
        As in `stage_accuracy_score`.

    Returns
    -------
    float
        NaN if both hold one and the same stage throughout.

    Examples
    --------
    >>> from skeeg.metrics import stage_kappa_score
    >>> stage_kappa_score(["W", "W", "?", "R", "R"], ["W", "R", "W", "R", "R"])
    0.5
    """
    true, predicted = _scored(y_true, y_pred)
    if len({*true, *predicted}) == 1:
        return np.nan
    return float(cohen_kappa_score(true, predicted))


def stage_f1_score(y_true: Any, y_pred: Any) -> float:
    """Compute the macro F1 on the scored epochs. ``stage_f1_scorer`` is its scorer.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_epochs,)
        As in `stage_accuracy_score`.

    Returns
    -------
    float
        The mean over the stages that occur in either.

    Examples
    --------
    >>> from skeeg.metrics import stage_f1_score
    >>> round(stage_f1_score(["W", "W", "?", "R", "R"], ["W", "R", "N3", "R", "R"]), 3)
    0.733
    """
    true, predicted = _scored(y_true, y_pred)
    stages = sorted({*true, *predicted} - {UNSCORED})
    return float(f1_score(true, predicted, labels=stages, average="macro"))


def _scored(y_true: Any, y_pred: Any) -> tuple[np.ndarray, np.ndarray]:
    true, predicted = check_stages(y_true, "y_true"), check_stages(y_pred, "y_pred")
    if len(true) != len(predicted):
        raise ValueError(f"y_true has {len(true)} epochs and y_pred {len(predicted)}.")
    if not (is_scored := true != UNSCORED).any():
        raise ValueError(
            "No epoch is left to test on: each is '?', or was given to the stager. "
            "Give y the stages of other epochs."
        )
    return true[is_scored], predicted[is_scored]


class PartlyScoredMixin:
    """A stager that is given some of a night's stages, on which it is not tested."""

    def _predict_held_out(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return true and predicted stages; true ones that it was given are ``?``."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Scorer:
    """A scorer that leaves out the epochs whose stages the stager was given."""

    name: str | None  # None for all scores, from one staging

    def __call__(self, estimator: BaseEstimator, X: Any, y: Any) -> Any:
        estimator, X = last_step_and_input(estimator, X)
        if isinstance(estimator, PartlyScoredMixin):
            pair = estimator._predict_held_out(X, y)
        else:
            pair = y, estimator.predict(X)
        if self.name is None:
            return {name: metric(*pair) for name, metric in _METRICS.items()}
        return _METRICS[self.name](*pair)


_METRICS = {
    "accuracy": stage_accuracy_score,
    "kappa": stage_kappa_score,
    "f1": stage_f1_score,
}
stage_scorer = _Scorer(None)
stage_accuracy_scorer = _Scorer("accuracy")
stage_kappa_scorer = _Scorer("kappa")
stage_f1_scorer = _Scorer("f1")
