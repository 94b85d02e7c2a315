"""Echo state features that tune themselves (Tang et al. 2023)."""

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import GroupKFold, check_cv, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils import Tags, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted
from tqdm.auto import tqdm

from skeeg._core import (
    check_choice,
    check_flag,
    check_int,
    check_real,
    check_seed,
    integer_seed,
)
from skeeg._signals import FeatureTransformer, Rows, Signals
from skeeg.metrics import fdef
from skeeg.optimize import minimize
from skeeg.seizure._esn import ESNFeatures

# The low end, the start and the high end of each parameter.
_SEVERAL_CHANNELS = {
    "n_units": (5, 50, 100),
    "spectral_radius": (0.1, 0.9, 1),
    "density": (0.1, 0.3, 1),
    "input_scaling": (0.1, 2, 5),
    "ridge": (10, 1000, 10_000),
    "sample_scaling": (0, 0, 0),
}
# One channel's readout has few weights, and needs little ridge. Given more, the search
# finds a lower FDEF that classifies worse.
_ONE_CHANNEL = _SEVERAL_CHANNELS | {
    "input_scaling": (0.1, 0.2, 5),
    "ridge": (0.01, 3, 3),
    "sample_scaling": (0.75, 0.75, 0.75),
}
_NAMES = list(_SEVERAL_CHANNELS)
_LOG_SCALED = ("input_scaling", "ridge")
_PAPER_MOTHS, _PAPER_ITERATIONS = 20, 100


class MFOESNTransformer(FeatureTransformer):
    """`ESNFeatures`, with parameters that moth-flame optimisation finds in ``fit``.

    The search minimises `skeeg.metrics.fdef` of the standardised training features, so
    no classifier is involved. With several channels it starts from the defaults of
    `ESNFeatures`; with one, from ``input_scaling=0.2, ridge=3, sample_scaling=0.75``.

    Parameters
    ----------
    n_iter : int or "paper", default=100
        The budget of candidates. "paper" is 20 moths for 100 iterations on all rows,
        whatever ``population_size``, ``max_samples`` and ``patience`` say.
    population_size : int, optional
        At least 4. By default ``1.25 * sqrt(n_iter)``, within 5 to 50.
    max_samples : int or None, default=256
        Judge candidates on about this many rows, drawn once from each class in
        proportion. None uses all.
    patience : int or None, default=5
        Stop after this many generations without a gain.
    method : str, default="moth_flame"
        Any method of `skeeg.optimize.minimize`.
    random_start : bool, default=False
        Draw the whole first generation at random, as the paper does.
    fitness : {"fdef", "cv"}, default="fdef"
        "cv" minimises one less the cross-validated score of ``classifier``.
    punishment : float, default=8.0
        See `skeeg.metrics.fdef`.
    classifier : estimator, optional
        For ``fitness="cv"``; it gets standardised features. By default an SVC.
    cv : int or splitter, default=5
        For ``fitness="cv"``. All candidates get the same folds. With ``groups``, a
        number of folds keeps each group whole.
    bounds : dict of str to (low, high), optional
        Changes to the ranges; equal ends fix a parameter. The paper's are ``n_units``
        5-100, ``spectral_radius`` and ``density`` 0.1-1 and ``input_scaling`` 0.1-5.
        Ours, for one channel, are ``ridge`` 0.01-3 and ``sample_scaling`` 0.75; for
        several, 10-10,000 and 0. Input scaling and ridge are searched as logarithms.
    washout : int, default=50
        See `ESNFeatures`.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.
    verbose : int, default=0
        1 shows a progress bar with the best fitness.
    random_state : int or numpy generator, optional
        Fixes the reservoir, the rows drawn and the search. A shuffling ``cv`` or a
        random ``classifier`` needs a seed of its own.

    Attributes
    ----------
    extractor_ : ESNFeatures
        With the best parameters, fitted on all training rows.
    best_params_ : dict
    best_fitness_ : float
        Lower is better.
    history_ : ndarray of shape (n_generations,)
        The best fitness after each generation.
    candidates_ : pandas.DataFrame
        The parameters and the ``fitness`` of every candidate, in order.
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> from skeeg import MFOESNTransformer
    >>> from skeeg.datasets import make_seizures
    >>> eeg = make_seizures(n_patients=2, n_windows=16, n_channels=1, random_state=0)
    >>> tuned = MFOESNTransformer(n_iter=20, random_state=0).fit(eeg.data, eeg.target)
    >>> tuned.transform(eeg.data).shape == (32, tuned.best_params_["n_units"] + 1)
    True
    """

    __metadata_request__fit: ClassVar = {"groups": True}
    random_start = False  # default for older pickles

    def __init__(
        self,
        n_iter: int | str = 100,
        *,
        population_size: int | None = None,
        max_samples: int | None = 256,
        patience: int | None = 5,
        method: str = "moth_flame",
        random_start: bool = False,
        fitness: str = "fdef",
        punishment: float = 8.0,
        classifier: BaseEstimator | None = None,
        cv: Any = 5,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        washout: int = 50,
        n_jobs: int | None = None,
        verbose: int = 0,
        random_state: Any = None,
    ) -> None:
        self.n_iter = n_iter
        self.population_size = population_size
        self.max_samples = max_samples
        self.patience = patience
        self.method = method
        self.random_start = random_start
        self.fitness = fitness
        self.punishment = punishment
        self.classifier = classifier
        self.cv = cv
        self.bounds = bounds
        self.washout = washout
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Search for the reservoir's parameters, and fit the best.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG; arrays in microvolts.
        y : array-like of shape (n_samples,)
            The labels, of two or more classes. They are required.
        groups : array-like of shape (n_samples,), optional
            The patient of each row, for ``cv``.

        Returns
        -------
        self
        """
        signals = self._read(X)
        rng = check_seed(self.random_state)
        seed = integer_seed(self.random_state, rng)
        fixed: dict[str, Any] = {
            "washout": self.washout,
            "n_jobs": self.n_jobs,
            "random_state": seed,
        }
        ESNFeatures(**fixed)._check(signals)
        labels = _check_labels(y, signals, groups)
        space = _SearchSpace(self.bounds, signals.shape[1])
        is_random = check_flag("random_start", self.random_start)
        budget, max_samples = self._budget()
        rows = _subsample(labels, max_samples, rng)
        sample = signals.take(rows)
        groups = None if groups is None else np.asarray(groups)[rows]
        fitness_of = self._make_fitness(labels[rows], groups)
        evaluated: dict[tuple[float, ...], float] = {}

        def objective(point: np.ndarray) -> float:
            params = space.decode(point)
            if (key := tuple(params.values())) not in evaluated:
                extractor = ESNFeatures(**params, **fixed)._fit(sample)
                evaluated[key] = fitness_of(extractor._transform(sample, self.n_jobs))
            bar.set_postfix_str(f"best={min(evaluated.values()):.4g}", refresh=False)
            bar.update()
            return evaluated[key]

        total, name = budget["max_evaluations"], type(self).__name__
        with tqdm(
            total=total, desc=name, unit="candidate", disable=not self.verbose
        ) as bar:
            result = minimize(
                objective,
                space.bounds,
                self.method,
                x0=None if is_random else space.start,
                random_state=rng,
                **budget,
            )
        self.best_params_ = space.decode(result.x)
        self.extractor_ = ESNFeatures(**self.best_params_, **fixed)._fit(signals)
        self.best_fitness_, self.history_ = result.fun, result.history
        self.candidates_ = pd.DataFrame(
            [(*key, value) for key, value in evaluated.items()],
            columns=[*_NAMES, "fitness"],
        )
        self._remember(signals)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the features of the best reservoir.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG, of any length; arrays in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_channels * (n_units + n_channels))
        """
        signals = self._read_as_fitted(X)
        return self._table(self.extractor_._transform(signals, self.n_jobs), signals)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns, as `ESNFeatures` does.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default those seen in ``fit``, or ``ch0, ch1, ...``.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        return self.extractor_.get_feature_names_out(input_features)

    def _budget(self) -> tuple[dict[str, Any], int | None]:
        """Return the stopping rules of `minimize`, and the subsample's size."""
        if self.n_iter == "paper":
            total = _PAPER_MOTHS * _PAPER_ITERATIONS
            return {"max_evaluations": total, "population_size": _PAPER_MOTHS}, None
        if self.max_samples is not None:
            check_int("max_samples", self.max_samples, 2)
        return {
            "max_evaluations": check_int("n_iter, unless 'paper',", self.n_iter, 1),
            "population_size": self.population_size,
            "patience": self.patience,
        }, self.max_samples

    def _make_fitness(
        self, y: np.ndarray, groups: np.ndarray | None
    ) -> Callable[[np.ndarray], float]:
        """Return the function of features that the search minimises."""
        punishment = check_real("punishment", self.punishment, 0)
        if check_choice("fitness", self.fitness, ("fdef", "cv")) == "fdef":
            scale = StandardScaler().fit_transform
            return lambda features: fdef(scale(features), y, punishment=punishment)
        if np.iterable(self.cv) and not hasattr(self.cv, "split"):
            raise ValueError(
                "cv must be a number or a splitter: a list of splits would not fit the "
                "rows that max_samples draws."
            )
        classifier = SVC() if self.classifier is None else self.classifier
        model = make_pipeline(StandardScaler(), classifier)
        cv = self.cv
        if groups is not None and isinstance(cv, Integral):
            cv = GroupKFold(min(int(cv), len(set(groups))))
        folds = list(check_cv(cv, y, classifier=True).split(y, y, groups))
        # With metadata routing on, scikit-learn 1.6.0 fails unless it is given params.
        options = {"cv": folds, "error_score": "raise", "params": {}}
        return lambda features: (
            1 - cross_val_score(model, features, y, **options).mean()
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class _SearchSpace:
    """The ranges of `ESNFeatures`' parameters, as bounds for `minimize`."""

    def __init__(self, changes: Any, n_channels: int) -> None:
        changes = {} if changes is None else changes
        known = isinstance(changes, Mapping) and set(changes) <= set(_NAMES)
        if not known or any(np.shape(ends) != (2,) for ends in changes.values()):
            raise ValueError(
                f"bounds must map some of {_NAMES} to (low, high); got {changes!r}."
            )
        ranges = _ONE_CHANNEL if n_channels == 1 else _SEVERAL_CHANNELS
        self.ends = np.array([changes.get(k, v[::2]) for k, v in ranges.items()], float)
        self.logarithmic = np.isin(_NAMES, _LOG_SCALED)
        for name, (low, high) in zip(_NAMES, self.ends, strict=True):
            if not low <= high < np.inf or (name in _LOG_SCALED and low <= 0):
                above = "0 < " if name in _LOG_SCALED else ""
                raise ValueError(
                    f"The bounds of {name!r} must be finite, with {above}low <= high; "
                    f"got ({low:g}, {high:g})."
                )
        self.initial = np.clip([start for _, start, _ in ranges.values()], *self.ends.T)
        self.bounds = np.column_stack([self._encode(end) for end in self.ends.T])
        self.start = self._encode(self.initial)

    def _encode(self, values: np.ndarray) -> np.ndarray:
        return np.log(values, out=values.copy(), where=self.logarithmic)

    def decode(self, point: np.ndarray) -> dict[str, Any]:
        values = np.exp(point, out=point.copy(), where=self.logarithmic)
        # Return the initial values exactly, as exp(log(x)) would round them.
        values = np.where(point == self.start, self.initial, values)
        params = dict(zip(_NAMES, np.clip(values, *self.ends.T).tolist(), strict=True))
        return params | {"n_units": round(params["n_units"])}


def _check_labels(y: Any, signals: Signals, groups: Any) -> np.ndarray:
    if y is None:
        raise ValueError(
            "MFOESNTransformer requires y to be passed, but the target y is None: it "
            "tunes the reservoir to separate classes. With no labels, use ESNFeatures."
        )
    labels = column_or_1d(y, warn=True)
    check_consistent_length(signals.data, labels, groups)
    check_classification_targets(labels)
    if len(np.unique(labels)) < 2:
        raise ValueError("y has only one class, and the search separates two or more.")
    return labels


def _subsample(y: np.ndarray, size: int | None, rng: np.random.Generator) -> Rows:
    """Draw about ``size`` rows, stratified and sorted. A rare class keeps up to ten."""
    if size is None or size >= len(y):
        return slice(None)
    classes = [np.flatnonzero(y == label) for label in np.unique(y)]
    drawn = [
        rng.permutation(c)[: max(10, round(size * len(c) / len(y)))] for c in classes
    ]
    return np.sort(np.concatenate(drawn))
