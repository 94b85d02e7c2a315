"""Staging a whole night from the few epochs that a person has scored."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._core import (
    STAGES,
    UNSCORED,
    VersionedPickleMixin,
    check_choice,
    check_positive,
    check_real,
    check_seed,
    check_stages,
    seeded,
    warn,
)
from skeeg.metrics import PartlyScoredMixin
from skeeg.sleep._flat import flat_epochs, warn_if_flat
from skeeg.sleep._labels import (
    Codes,
    check_enough,
    check_stage_labels,
    encode,
    find_codes,
)
from skeeg.sleep._night import accuracy, add_context, warn_if_shuffled
from skeeg.sleep._smoothing import clamp_scored, smooth_stages, viterbi
from skeeg.sleep._symbolic import SymbolicFusionStager

PROBA_EPSILON = 0.01  # added to each probability, so that no classifier is ever certain
_VOTE_WEIGHT = 0.8  # of the predicted class, if a classifier gives no probabilities


def check_smoothing(smoothing: Any) -> str | None:
    """Return the parameter ``smoothing``, if it is one of its choices."""
    if smoothing is None:
        return None
    return check_choice("smoothing, unless None,", smoothing, ("viterbi", "rules"))


def _can_explain(stager: "PersonalizedStager") -> bool:
    return stager.estimator is None or hasattr(stager.estimator, "explain")


class PersonalizedStager(
    ClassifierMixin, PartlyScoredMixin, VersionedPickleMixin, BaseEstimator
):
    """Stage the rest of a night from a few scored epochs, with any classifier.

    **Rows are not independent here:** ``X`` is one whole night, in order. Each epoch is
    averaged with its neighbours, the classifier is fitted on the scored ones, and its
    answers are smoothed over time. It sees the signals of the unscored epochs, and none
    of their labels. To test it, hide labels behind ``?``; do not drop or shuffle rows,
    as scikit-learn's splitters would. `NightStager` is the form for those.

    Parameters
    ----------
    estimator : classifier, optional
        By default a `SymbolicFusionStager`. In scikit-learn's ``FrozenEstimator``, one
        that is fitted already is used as it is, and no epoch need be scored.
    context : float, default=60.0
        How many seconds on each side are averaged in, with weights that fall to a
        quarter. 0 is the paper's.
    smoothing : {"viterbi", "rules", None}, default="viterbi"
        The likeliest sequence under scorers' rates of changing stage; the paper's
        rules, as in `skeeg.sleep.smooth_stages`; or none.
    epoch_length : float, default=30.0
        Seconds.
    random_state : int or numpy generator, optional
        Fixes the classifier, wherever it has no seed of its own.

    Attributes
    ----------
    estimator_ : classifier
        Fitted, on the averaged parameters.
    classes_ : ndarray of str
        The five stages, sorted; or the numbers that stood for them in ``fit``.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import PersonalizedStager, SleepParameters
    >>> from skeeg.datasets import make_polysomnography
    >>> night = make_polysomnography(n_epochs=300, sfreq=100, random_state=1)
    >>> F = SleepParameters(100, eeg=0, eog=(1, 2), emg=3).fit_transform(night.data)
    >>> given = np.where(np.arange(300) % 5 == 0, night.target, "?")
    >>> stager = PersonalizedStager(random_state=0).fit(F, given)
    >>> stager.score(F, night.target) > 0.8  # on the epochs that were not given
    True
    """

    _codes: Codes = None  # default for older pickles

    def __init__(
        self,
        estimator: BaseEstimator | None = None,
        *,
        context: float = 60.0,
        smoothing: str | None = "viterbi",
        epoch_length: float = 30.0,
        random_state: Any = None,
    ) -> None:
        self.estimator = estimator
        self.context = context
        self.smoothing = smoothing
        self.epoch_length = epoch_length
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the classifier on the scored epochs.

        Parameters
        ----------
        X : array-like of shape (n_epochs, n_features)
            One night in order, as from `SleepParameters`.
        y : array-like of shape (n_epochs,)
            W, N1, N2, N3 or R; ``?`` where unscored. Optional with a frozen estimator.

        Returns
        -------
        self
        """
        night = validate_data(self, X, dtype=np.float64, copy=True)
        is_frozen = isinstance(self.estimator, FrozenEstimator)
        y = [UNSCORED] * len(night) if is_frozen and y is None else y
        given = check_stage_labels(y, len(night), codes := find_codes(y, night))
        warn_if_shuffled(night)
        check_smoothing(self.smoothing)
        table = self._with_context(night)
        estimator = SymbolicFusionStager() if self.estimator is None else self.estimator
        if not is_frozen:
            stages = np.where(flat_epochs(night), UNSCORED, given)
            check_enough(stages)
            estimator = seeded(clone(estimator), check_seed(self.random_state))
            if isinstance(estimator, SymbolicFusionStager):
                estimator.fit(table, stages)  # the unscored epochs give it the scale
            else:
                estimator.fit(table[stages != UNSCORED], stages[stages != UNSCORED])
                if absent := [stage for stage in STAGES if stage not in stages]:
                    warn(
                        f"No epoch is scored as {', '.join(absent)}, so the classifier "
                        "cannot learn it. If the night has it, score a few epochs."
                    )
        check_stages(estimator.classes_, "The estimator's classes_")
        self.estimator_, self._codes = estimator, codes
        self.classes_ = encode(self._stages(), codes)
        self._night, self._given = night, given
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Stage a night. Epochs that `fit` saw keep their labels; flat ones are W.

        Parameters
        ----------
        X : array-like of shape (n_epochs, n_features)
            One night in order.

        Returns
        -------
        ndarray of str of shape (n_epochs,)
        """
        return encode(self._predict(X), self._codes)

    def _predict(self, X: Any) -> np.ndarray:
        table, given = self._read(X)
        if check_smoothing(self.smoothing) == "viterbi":
            return viterbi(self._evidence(table, given), self.epoch_length)
        scored, predicted = given != UNSCORED, self.estimator_.predict(table)
        if self._codes:  # predict only the stages that have a code
            classes = self._stages()
            proba = stage_proba(self.estimator_, table, classes)
            predicted = classes[proba.argmax(axis=1)]
        stages = np.where(scored, given, predicted).astype("U2")
        smooth = smooth_stages(stages, keep=scored)[0] if self.smoothing else stages
        return np.where(np.isin(smooth, self._stages()), smooth, stages)

    def _evidence(
        self, table: np.ndarray | pd.DataFrame, given: np.ndarray
    ) -> np.ndarray:
        """Return the log-likelihoods that are smoothed, in the order of `STAGES`."""
        evidence = np.log(stage_proba(self.estimator_, table, STAGES) + PROBA_EPSILON)
        evidence[:, ~np.isin(STAGES, self._stages())] = -np.inf
        return clamp_scored(evidence, given)

    def _stages(self) -> np.ndarray:
        return np.sort(list(self._codes or STAGES))

    def predict_proba(self, X: Any) -> np.ndarray:
        """Give the classifier's probabilities, before smoothing; given labels have 1.

        Parameters
        ----------
        X : array-like of shape (n_epochs, n_features)
            One night in order.

        Returns
        -------
        ndarray of shape (n_epochs, 5)
            In the order of ``classes_``.
        """
        table, given = self._read(X)
        proba = stage_proba(self.estimator_, table, self._stages())
        scored = given != UNSCORED
        proba[scored] = given[scored, np.newaxis] == self._stages()
        return proba / proba.sum(axis=1, keepdims=True) if self._codes else proba

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the accuracy, leaving out ``?`` and the epochs given to `fit`.

        Parameters
        ----------
        X, y
            As in `fit`.
        sample_weight : array-like of shape (n_epochs,), optional

        Returns
        -------
        float
        """
        return accuracy(*self._predict_held_out(X, y), sample_weight)

    def _predict_held_out(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the true stages, with ``?`` where given, and the predicted ones."""
        predicted = self._predict(X)
        night = validate_data(self, X, dtype=np.float64, reset=False)
        given = self._known_labels(night)
        true = check_stage_labels(y, len(given), self._codes)
        return np.where(given == UNSCORED, true, UNSCORED), predicted

    @available_if(_can_explain)
    def explain(self, X: Any) -> pd.DataFrame:
        """Give `SymbolicFusionStager.explain` of the averaged parameters.

        Parameters
        ----------
        X : array-like of shape (n_epochs, 9)
            One night in order.

        Returns
        -------
        pandas.DataFrame
            With one more column, ``final``: the stage after smoothing.
        """
        table, _ = self._read(X)
        rows = self.estimator_.explain(table)
        return rows.assign(final=self._predict(X)[rows.index.get_level_values("epoch")])

    def _with_context(self, night: np.ndarray) -> np.ndarray | pd.DataFrame:
        context = check_real("context", self.context, 0)
        step = check_positive("epoch_length", self.epoch_length, "seconds")
        table = add_context(night, context, step)
        names = getattr(self, "feature_names_in_", None)
        return table if names is None else pd.DataFrame(table, columns=names)

    def _read(self, X: Any) -> tuple[np.ndarray | pd.DataFrame, np.ndarray]:
        """Return a night with its context, and the stages of scored or flat epochs."""
        check_is_fitted(self, "estimator_")
        night = validate_data(self, X, dtype=np.float64, reset=False)
        given = self._known_labels(night)
        if given is not self._given:  # fit has already checked its own night
            warn_if_shuffled(night)
        warn_if_flat(is_flat := flat_epochs(night) & (given == UNSCORED))
        is_flat &= "W" in self._stages()
        return self._with_context(night), np.where(is_flat, "W", given)

    def _known_labels(self, night: np.ndarray) -> np.ndarray:
        """Return the labels that ``fit`` was given for any of these epochs."""
        known, labels = self._night, self._given
        # Close enough for a table that has been through float32, or a text file.
        atol = 0.01 * known.std(axis=0)
        if night.shape == known.shape and np.allclose(night, known, 1e-3, atol):
            return labels
        # For a part of the night, or an edited one, match the rows that occur once in
        # each.
        both = np.concatenate([known, night]).astype(np.float32)
        ids = np.unique(both, axis=0, return_inverse=True)[1].ravel()
        old, new = ids[: len(known)], ids[len(known) :]
        by_id = np.full(ids.max() + 1, UNSCORED, dtype="U2")
        by_id[old] = labels
        by_id[np.bincount(ids) > 2] = UNSCORED
        return by_id[new]


def stage_proba(
    estimator: BaseEstimator, table: np.ndarray | pd.DataFrame, order: ArrayLike
) -> np.ndarray:
    """Return any classifier's probabilities, with a column for each of ``order``."""
    classes = estimator.classes_
    if hasattr(estimator, "predict_proba"):
        proba = estimator.predict_proba(table)
    else:
        votes = estimator.predict(table)[:, np.newaxis] == classes
        proba = _VOTE_WEIGHT * votes + (1 - _VOTE_WEIGHT) / len(classes)
    return proba @ (classes[:, np.newaxis] == np.asarray(order))
