"""The base class of the six searches."""

import inspect
import time
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.metrics import check_scoring
from sklearn.model_selection import BaseCrossValidator, check_cv
from sklearn.model_selection._search import BaseSearchCV
from sklearn.utils import indexable
from tqdm.auto import tqdm

from skeeg._core import (
    PathLike,
    VersionedPickleMixin,
    check_flag,
    check_int,
    check_positive,
    check_real,
    check_seed,
    open_workers,
    warn,
)
from skeeg.model_selection._callbacks import Task, with_callbacks
from skeeg.model_selection._checkpoint import Checkpoint
from skeeg.model_selection._epochs import (
    epochs_as_array,
    is_split_as_array,
    is_user_defined,
    only_predicts,
)
from skeeg.model_selection._evaluation import Evaluation
from skeeg.model_selection._fit import (
    IS_INSIDE_FIT,
    SINGLE_METRIC,
    Candidate,
    Fold,
    fit,
)
from skeeg.model_selection._generations import Generations
from skeeg.model_selection._results import Results
from skeeg.model_selection._rows import Splits, as_positions, count_rows
from skeeg.model_selection._space import Space
from skeeg.model_selection._steps import Steps
from skeeg.optimize import METHODS, Run, option_names

_T = TypeVar("_T", bound=type)

_PARAMETERS = """estimator : estimator
        What to tune. Its current parameters are the first candidate, as far as they
        lie in the space. The leading steps of a Pipeline that candidates agree on are
        fitted and applied once a fold, and count in the times of each.
    param_distributions : dict or list of dicts
        Parameter names, and for each a scipy.stats distribution or a list. The search
        moves along a distribution's quantiles and along a list's order. An unbounded
        distribution ends about where ``n_iter`` random draws would.
    n_iter : int, default=10
        The budget of candidates, all different. A smaller space ends the search early.
    scoring, n_jobs, refit, cv, pre_dispatch, error_score, return_train_score
        As in RandomizedSearchCV. All generations get the same folds. Of several
        metrics, the one that ``refit`` names steers the search, or else the first.
    verbose : int, default=0
        1 shows a progress bar with the best score; more also prints each fit.
    random_state : int or numpy generator, optional
        Fixes the candidates, at any ``n_jobs``.
    population_size : int, optional
        At least 4. By default ``1.25 * sqrt(n_iter)``, within 5 to 50.
    patience : int, optional
        Stop after this many generations without a gain of more than ``tol``.
    tol : float, default=0.0
        See ``patience``.
    target_score : float, optional
        Stop once a candidate's mean score reaches this.
    max_time : float, optional
        Start no new generation after this many seconds. The refit comes on top.
    race : bool, default=False
        Fit fold by fold, and drop a candidate that is clearly behind the best so far.
    checkpoint : path-like, optional
        A JSON file, written after each generation. If it exists, the search goes on
        from it. One of other data or settings is refused, but the four rules for
        stopping early may change."""

_ATTRIBUTES = """cv_results_ : dict
        As in RandomizedSearchCV, with each candidate's ``generation``, from 0. In a
        race, ``dropped`` marks those that were not fitted on every fold. They have NaN
        for those folds and as their mean, and rank below all finished ones.
    best_estimator_, best_score_, best_params_, best_index_, scorer_, n_splits_
        As in RandomizedSearchCV, like the other attributes and the methods.
    stopped_by_ : {"budget", "exhausted", "patience", "target", "time", "interrupt"}
        What ended the search. After Ctrl-C it warns, and refits the best so far."""

# Parameters that may change without making a checkpoint invalid.
_MAY_CHANGE = (
    "n_jobs verbose pre_dispatch checkpoint patience tol target_score max_time"
)


def with_shared_docs(cls: _T) -> _T:
    """Fill in the parts of a search's docstring that all searches share."""
    doc = inspect.cleandoc(cls.__doc__ or "")
    doc = doc.replace("<parameters>", inspect.cleandoc(_PARAMETERS))
    cls.__doc__ = doc.replace("<attributes>", inspect.cleandoc(_ATTRIBUTES)) + "\n"
    return cls


def _without_seed(cv: BaseCrossValidator) -> tuple[type, dict[str, Any]]:
    return type(cv), {k: v for k, v in vars(cv).items() if k != "random_state"}


# A dataclass writes the explicit signature that scikit-learn needs, so that a search
# declares only its own control parameters.
@dataclass(repr=False, eq=False)
class PopulationSearchCV(VersionedPickleMixin, BaseSearchCV):
    """Runs the optimiser ``_method`` over the cross-validated score."""

    _method: ClassVar[str]

    estimator: Any
    param_distributions: Any
    _: KW_ONLY
    n_iter: int = 10
    scoring: Any = None
    n_jobs: int | None = None
    refit: bool | str | Callable[..., int] = True
    cv: Any = None
    verbose: int = 0
    pre_dispatch: int | str = "2*n_jobs"
    random_state: Any = None
    error_score: float | str = np.nan
    return_train_score: bool = False
    population_size: int | None = None
    patience: int | None = None
    tol: float = 0.0
    target_score: float | None = None
    max_time: float | None = None
    race: bool = False
    checkpoint: PathLike | None = None

    @with_callbacks
    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Run the search.

        Parameters
        ----------
        X, y
            Whatever the estimator takes.
        **params
            As in RandomizedSearchCV, such as ``groups`` for the splitter.

        Returns
        -------
        self
        """
        self._validate_params()
        n_iter, _ = check_int("n_iter", self.n_iter, 1), check_flag("race", self.race)
        X, y = indexable(self._convert_epochs(X), y)
        scorer, metric = self._get_scorers()
        routed = self._get_routed_params_for_fit(params)
        cv = check_cv(self.cv, y, classifier=is_classifier(self.estimator))
        splits, checkpoint = self._split(cv, X, y, routed.splitter.split), None
        if self.checkpoint is not None:
            settings = self._checkpoint_settings(cv, splits) | {"data": (X, y, params)}
            checkpoint = Checkpoint(self.checkpoint, settings, splits)
            splits = checkpoint.splits
        parts = ["test", "train"] if self.return_train_score else ["test"]
        folds = [
            Fold(train, dict(zip(parts, (test, train), strict=False)), count_rows(X))
            for train, test in splits
        ]

        def build(params: dict[str, Any]) -> Candidate:
            return Candidate(
                Steps(self._clone_with(params)),
                scorer,
                only_predicts(self.scoring),
                routed.estimator.fit,
                routed.scorer.score,
                self.error_score,
            )

        root = Task.root(self, 1 + bool(self.refit))
        task = root.subtask("search", n_iter * len(folds), is_ordered=False)
        results = Results(len(folds), self.refit, self.error_score)
        with root.running(X, y, params):
            with (
                task.running(),
                open_workers(
                    self.n_jobs, (X, y), pre_dispatch=self.pre_dispatch
                ) as workers,
                tqdm(
                    total=n_iter,
                    desc=type(self).__name__,
                    unit="candidate",
                    disable=not self.verbose,
                ) as bar,
            ):
                evaluation = Evaluation(X, y, folds, workers, task, expects_more=True)
                generations = Generations(
                    build, evaluation, results, checkpoint, self.race, bar, self.verbose
                )
                self.stopped_by_ = self._optimise(generations, checkpoint)
                evaluation.close()
            self._set_search_results(results, parts, scorer, metric)
            if self.refit:
                task = root.subtask("refit-with-best-params")
                self._refit(X, y, routed.estimator.fit, task)
        return self

    def _convert_epochs(self, X: Any) -> Any:
        # Convert Epochs to an array, unless a custom splitter or a candidate's
        # replacement for the first step may need them as Epochs.
        spaces = self.param_distributions
        spaces = spaces if isinstance(spaces, list | tuple) else [spaces]
        first = getattr(self.estimator, "steps", [[None]])[0][0]
        tunes_first = any(isinstance(s, Mapping) and first in s for s in spaces)
        if tunes_first or is_user_defined(self.cv):
            return X
        as_array = is_split_as_array(X, self.estimator, self.scoring)
        return epochs_as_array(X) if as_array else X

    def _split(
        self, cv: BaseCrossValidator, X: Any, y: Any, params: dict[str, Any]
    ) -> Splits:
        """Ask the splitter once, so that all generations get the same folds."""
        splits = [
            (as_positions(a), as_positions(b)) for a, b in cv.split(X, y, **params)
        ]
        if not splits:
            raise ValueError("cv gave no splits. A generator of them serves only once.")
        return splits

    def _checkpoint_settings(
        self, cv: BaseCrossValidator, splits: Splits
    ) -> dict[str, Any]:
        """Return the settings that must match those of a checkpoint."""
        settings = self.get_params(deep=False)
        for name in _MAY_CHANGE.split():
            del settings[name]
        # Unseeded splits differ from run to run, so the checkpoint's are used instead.
        is_unseeded = getattr(cv, "shuffle", True) and not isinstance(
            getattr(cv, "random_state", 0), Integral
        )
        settings["cv"] = _without_seed(cv) if is_unseeded else splits
        if not isinstance(self.random_state, int):
            settings["random_state"] = self.random_state is None
        # Of refit, only the metric that it names affects the stored scores.
        settings["refit"] = isinstance(self.refit, str) and self.refit
        return {"method": self._method, **settings}

    def _clone_with(self, params: dict[str, Any]) -> BaseEstimator:
        return clone(self.estimator).set_params(**clone(params, safe=False))

    def _optimise(self, generations: Generations, checkpoint: Checkpoint | None) -> str:
        """Run the optimiser, and return what stopped it."""
        deadline, target = np.inf, None
        if self.max_time is not None:
            seconds = check_positive("max_time", self.max_time, "seconds")
            deadline = time.monotonic() + seconds
        if self.target_score is not None:
            target = -check_real("target_score", self.target_score, -np.inf)
        seed = self.random_state
        if seed is None and checkpoint is not None:
            seed = checkpoint.seed
        rng = check_seed(seed)
        space = Space(self.param_distributions, self.n_iter, rng)
        run: Run = Run(
            lambda points: -generations.score(space.propose(points), len(run.history)),
            space.n_dims,
            rng,
            budget=self.n_iter,
            population_size=self.population_size,
            start=space.encode(self.estimator.get_params()),
            target=target,
            patience=self.patience,
            tol=self.tol,
            after_generation=lambda _: (
                not generations.is_restoring and time.monotonic() >= deadline
            ),
        )
        options = {name: getattr(self, name) for name in option_names(self._method)}
        try:
            METHODS[self._method](run, **options)
        except KeyboardInterrupt:
            # `compare`, or an outer search, must not continue with a partial search.
            if IS_INSIDE_FIT.get() or not (n_kept := generations.interrupt()):
                raise
            warn(
                f"The search was interrupted, and keeps the best of its {n_kept} "
                "candidate(s) so far."
            )
            return "interrupt"
        return "time" if run.stopped_by == "callback" else str(run.stopped_by)

    def _set_search_results(
        self, results: Results, parts: list[str], scorer: Any, metric: Any
    ) -> None:
        """Set the attributes that RandomizedSearchCV has before its refit."""
        results.report_failures()
        self.n_splits_ = results.n_folds
        self.multimetric_ = results.metrics != [SINGLE_METRIC]
        self.cv_results_ = table = results.table(parts, self.race)
        self.scorer_ = scorer
        if callable(self.scoring) and self.multimetric_:
            self._check_refit_for_multimetric(results.metrics)
            metric = self.refit
        elif self.multimetric_:
            is_named = isinstance(self.scoring, Mapping)
            self.scorer_ = {
                name: check_scoring(
                    self.estimator, self.scoring[name] if is_named else name
                )
                for name in self.scoring
            }
        if self.refit or not self.multimetric_:
            metric = metric if self.multimetric_ else "score"
            self.best_index_ = self._select_best_index(self.refit, metric, table)
            self.best_params_ = table["params"][self.best_index_]
            if not callable(self.refit):
                self.best_score_ = table[f"mean_test_{metric}"][self.best_index_]

    def _refit(self, X: Any, y: Any, params: dict[str, Any], task: Task) -> None:
        best, start_time = self._clone_with(self.best_params_), time.perf_counter()
        with task.propagated_to(best), task.running(X, y, params):
            self.best_estimator_ = fit(best, X, y, params)
        self.refit_time_ = time.perf_counter() - start_time
        if hasattr(best, "feature_names_in_"):
            self.feature_names_in_ = best.feature_names_in_
