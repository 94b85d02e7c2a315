"""Staging whole nights, from a prior and from the epochs that a person has scored."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._core import (
    STAGES,
    UNSCORED,
    Argument,
    Message,
    VersionedPickleMixin,
    as_object_array,
    check_choice,
    check_positive,
    check_real,
    check_seed,
    ignoring_warnings,
    integer_seed,
    seeded,
    warn,
)
from skeeg._signals import Analyser, resolve_sfreq
from skeeg.metrics import PartlyScoredMixin, stage_accuracy_scorer
from skeeg.sleep._analysis import NightAnalysis
from skeeg.sleep._fusion import Staged, stage_with_prior, stage_without_prior
from skeeg.sleep._labels import check_enough, has_enough
from skeeg.sleep._personalized import PersonalizedStager, check_smoothing
from skeeg.sleep._priors import (
    CohortPrior,
    import_yasa,
    prior_features,
    read_probabilities,
    typical_prior,
    yasa_prior,
)
from skeeg.sleep._read_night import Night, list_nights, open_night, read_night


class NightStager(
    Analyser[Iterator[NightAnalysis]],
    PartlyScoredMixin,
    VersionedPickleMixin,
    BaseEstimator,
):
    """Stage whole nights from a prior, and better with each epoch that you score.

    A row is a night, so scikit-learn's tools split a cohort by night or by subject.
    Readable rules are fitted to each night: to its scored epochs, and to those of which
    the prior is sure. Prior and rules are weighed together, corrected toward the scored
    epochs wherever others resemble them, and smoothed over time.

    An epoch in which every EEG channel is mostly flat, clipped, detached or popping, or
    that reaches into a gap or a span marked bad, stays ``?`` unless it is scored.

    Parameters
    ----------
    prior : {"auto", "yasa"}, classifier or None, default="auto"
        "yasa" is YASA's pretrained stager, and needs the ``yasa`` extra. A classifier
        is fitted on the cohort given to `fit`, with parameters relative to each night;
        "auto" does so with a logistic regression if `fit` gets hypnograms. With None, a
        night is staged as by `PersonalizedStager`.
    estimator : classifier, optional
        The personal model. By default a `SymbolicFusionStager`.
    sfreq : float, optional
        The sampling rate of plain arrays, in hertz. Files and Raws have their own,
        which in `fit` must agree with it.
    eeg, eog, emg : int, str or a list, optional
        As in `SleepParameters`. By default each night's are found by type and name, and
        derived if need be. YASA gets the first of each.
    context, smoothing, epoch_length
        As in `PersonalizedStager`. YASA needs epochs of 30 s.
    reveal : float, default=0.05
        The share of each night's scored epochs that `score` reveals, at random.
    random_state : int or numpy generator, optional
        Fixes the rules, and the epochs that are revealed.

    Attributes
    ----------
    prior_ : {"yasa", "cohort", None}
        The prior in use.
    classes_ : ndarray of str
        The five stages, sorted.

    Examples
    --------
    >>> from skeeg import NightStager
    >>> from skeeg.datasets import make_polysomnography
    >>> psg = make_polysomnography(3, n_epochs=300, sfreq=100, random_state=1)
    >>> nights = [psg.data[psg.groups == i] for i in range(3)]
    >>> hypnograms = [psg.target[psg.groups == i] for i in range(3)]
    >>> stager = NightStager(random_state=0).fit(nights[:2], hypnograms[:2])
    >>> stager.predict(nights[2:], scored=[{0: "W", 100: "N2"}])[0].shape
    (300,)
    >>> stager.score(nights[2:], hypnograms[2:]) > 0.8  # simulated, and not seen in fit
    True
    """

    def __init__(
        self,
        prior: Any = "auto",
        *,
        estimator: BaseEstimator | None = None,
        sfreq: float | None = None,
        eeg: Any = None,
        eog: Any = None,
        emg: Any = None,
        context: float = 60.0,
        smoothing: str | None = "viterbi",
        epoch_length: float = 30.0,
        reveal: float = 0.05,
        random_state: Any = None,
    ) -> None:
        self.prior = prior
        self.estimator = estimator
        self.sfreq = sfreq
        self.eeg = eeg
        self.eog = eog
        self.emg = emg
        self.context = context
        self.smoothing = smoothing
        self.epoch_length = epoch_length
        self.reveal = reveal
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn a prior from a scored cohort; for other priors, check the nights.

        Parameters
        ----------
        X : list of paths, Raws or arrays of shape (n_channels, n_times)
            The nights, of any lengths and rates. Arrays are in microvolts. A night may
            also be its consecutive epochs, as an array or as ``mne.Epochs``.
        y : list with a scoring for each night, optional
            A stage or ``?`` for each epoch from the first sample on; a dict of stages
            by epoch, from 0; or a file or a Series for `skeeg.io.align_hypnogram`,
            whose grid the epochs then follow.

        Returns
        -------
        self
        """
        kind, rng = self._check(y), check_seed(self.random_state)
        seed = integer_seed(self.random_state, rng)
        for i, item in enumerate(list_nights(X)):
            resolve_sfreq(self.sfreq, open_night(item, i, self)[0])
        cohort = None
        if kind == "cohort":
            rows, stages = [], []
            for night in self._read(X, y, "y"):
                rows.append(prior_features(night.table, self.epoch_length))
                stages.append(night.given[night.good])
            classifier = (
                None if isinstance(self.prior, str) else seeded(clone(self.prior), rng)
            )
            cohort = CohortPrior(classifier, rows, stages)
        self.prior_, self.classes_ = kind, np.sort(STAGES)
        self._cohort, self._seed = cohort, seed
        return self

    def predict(self, X: Any, scored: Any = None, prior: Any = None) -> np.ndarray:
        """Stage each night. Scored epochs keep their stage.

        Parameters
        ----------
        X : list of nights
            As in `fit`. A path or a Raw alone is one night.
        scored : list with a scoring or None for each night, optional
            The epochs that a person has scored, in any form that `fit` takes for ``y``.
        prior : list with a DataFrame or None for each night, optional
            Any other stager's probabilities, in place of the prior: a line for each
            epoch, and the columns W, N1, N2, N3 and R.

        Returns
        -------
        ndarray of shape (n_nights,), of objects
            For each night, an array with the stage of each epoch.
        """
        return as_object_array(
            [analysis.stages() for analysis in self._analyse(X, scored, prior)]
        )

    def predict_proba(
        self, X: Any, scored: Any = None, prior: Any = None
    ) -> np.ndarray:
        """Give each epoch's probabilities after smoothing, by forward-backward.

        Parameters
        ----------
        X, scored, prior
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_nights,), of objects
            For each night, a DataFrame with a line for each epoch and a column for each
            of ``classes_``. A scored epoch has 1, and one that is not staged has NaN.
        """
        return as_object_array(
            [analysis.proba() for analysis in self._analyse(X, scored, prior)]
        )

    def explain(self, X: Any, scored: Any = None, prior: Any = None) -> np.ndarray:
        """Tell, for each epoch, what the rules found and what overruled them.

        Parameters
        ----------
        X, scored, prior
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_nights,), of objects
            For each night, a DataFrame by epoch: ``onset`` in seconds; its ``stage``
            and the ``confidence`` in it; the stage that the ``rules`` found;
            ``overruled_by``, which is "", "prior", "scored epochs", "smoothing" or
            "scorer"; and ``unmet``, the conditions of its stage's rule that fail.
        """
        return as_object_array(
            [analysis.explain() for analysis in self._analyse(X, scored, prior)]
        )

    def fit_rules(
        self, X: Any, scored: Any = None, prior: Any = None
    ) -> list[BaseEstimator | None]:
        """Give each night's personal model, to read with ``export_rules`` or to save.

        Parameters
        ----------
        X, scored, prior
            As in `predict`.

        Returns
        -------
        list of SymbolicFusionStager, or of ``estimator``
            Fitted on the parameters with their context. None for a night that shows
            only one stage.
        """
        return [analysis.staged.rules for analysis in self._analyse(X, scored, prior)]

    def score(self, X: Any, y: Any) -> float:
        """Reveal a share of each night's stages, and compute the accuracy on the rest.

        Parameters
        ----------
        X, y
            As in `fit`.

        Returns
        -------
        float
            Over the epochs of all nights that are neither revealed nor ``?``.
        """
        return stage_accuracy_scorer(self, X, y)

    def _predict_held_out(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the true stages, with ``?`` where revealed, and the predicted ones."""
        check_is_fitted(self)
        reveal, true, predicted = check_real("reveal", self.reveal, 0, 0.99), [], []
        for night in self._read(X, y, "y"):
            known = np.flatnonzero(night.given != UNSCORED)
            drawn = np.random.default_rng(self._seed).permutation(known)
            is_revealed = np.zeros(len(night.given), bool)
            is_revealed[drawn[: round(reveal * len(known))]] = True
            true.append(np.where(is_revealed, UNSCORED, night.given))
            night = replace(night, given=np.where(is_revealed, night.given, UNSCORED))
            # A revealed 5% often misses a stage.
            with ignoring_warnings("No epoch is scored as"):
                analysis = NightAnalysis(night, self._stage(night, None))
                predicted.append(analysis.stages())
        return np.concatenate(true), np.concatenate(predicted)

    def _analyse(
        self, X: Any, scored: Any = None, prior: Any = None, *, may_guess: bool = True
    ) -> Iterator[NightAnalysis]:
        """Stage one night at a time, as each holds its signals."""
        check_is_fitted(self)
        priors = _one_per_night(prior, len(list_nights(X)), "prior")
        nights = self._read(X, scored, "scored")
        for night, night_prior in zip(nights, priors, strict=True):
            if not may_guess:
                check_enough(night.given[night.good])
            yield NightAnalysis(night, self._stage(night, night_prior))

    def _read(self, X: Any, scorings: Any, name: str) -> Iterator[Night]:
        items = list_nights(X)
        for i, scoring in enumerate(_one_per_night(scorings, len(items), name)):
            yield read_night(items[i], i, scoring, self)

    def _stage(self, night: Night, prior: pd.DataFrame | None) -> Staged:
        given = night.given[night.good]
        personal = PersonalizedStager(
            self.estimator,
            context=self.context,
            smoothing=self.smoothing,
            epoch_length=self.epoch_length,
            random_state=self._seed,
        )
        if prior is not None:
            proba = read_probabilities(prior, night)
        elif self.prior_ == "yasa":
            proba = yasa_prior(night)
        elif self._cohort:
            proba = self._cohort(night, self.epoch_length)
        elif has_enough(given) or isinstance(self.estimator, FrozenEstimator):
            return stage_without_prior(night.table, given, personal)
        else:
            warn(
                f"{night.name} has no prior and too few scored epochs, so its stages "
                "are a rough guess. Pass prior='yasa', or score more epochs."
            )
            proba = typical_prior(night, self.context, self.epoch_length)
        return stage_with_prior(night.table, given, proba, personal)

    def _check(self, y: Any) -> str | None:
        """Check the parameters, and return the kind of prior."""
        check_real("context", self.context, 0)
        check_real("reveal", self.reveal, 0, 0.99)
        length = check_positive("epoch_length", self.epoch_length, "seconds")
        check_smoothing(self.smoothing)
        if self.prior is None:
            return None
        if hasattr(self.prior, "predict_proba"):
            if y is None:
                raise ValueError(
                    "A classifier as prior needs y: each night's hypnogram."
                )
            return "cohort"
        what = "prior, unless None or a classifier with predict_proba,"
        if check_choice(what, self.prior, ("auto", "yasa")) == "auto":
            return None if y is None else "cohort"
        if length != 30:
            raise ValueError(
                Message(
                    "YASA stages epochs of 30 s; got {setting}.",
                    setting=Argument("epoch_length", f"{length:g}"),
                )
            )
        import_yasa()
        return "yasa"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _one_per_night(values: Any, count: int, name: str) -> list[Any]:
    """Return an entry for each night. A single night's need not be in a list."""
    if values is None:
        return [None] * count
    is_one = isinstance(values, str | os.PathLike | Mapping | pd.DataFrame)
    if is_one or not np.iterable(values) or _is_hypnogram(values):
        values = [values]
    if len(values := list(values)) != count:
        raise ValueError(
            f"{name} needs an entry for each of {count} night(s); got {len(values)}."
        )
    return values


def _is_hypnogram(values: Any) -> bool:
    return len(values) > 1 and all(
        isinstance(value, str) and len(value) <= 4 and "." not in value
        for value in values
    )
