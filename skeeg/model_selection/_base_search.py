"""What the six searches share."""

import inspect
import time
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from sklearn.model_selection._search import BaseSearchCV
from tqdm.auto import tqdm

from skeeg._core import Stamped, check_int, check_positive, check_real, check_seed
from skeeg.model_selection._dask import surviving_lost_workers
from skeeg.model_selection._epochs import for_splitting, is_users
from skeeg.model_selection._evaluation import Evaluation
from skeeg.model_selection._space import Space
from skeeg.optimize import METHODS, Run, option_names

_T = TypeVar("_T", bound=type)

_PARAMETERS = """estimator : estimator
        What to tune. Its current parameters are the first candidate, as far as they
        lie in the space.
    param_distributions : dict or list of dicts
        Parameter names, and for each a scipy.stats distribution or a list. The search
        moves along a distribution's quantiles and along a list's order.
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
        Start no new generation after this many seconds. The refit comes on top."""

_ATTRIBUTES = """cv_results_ : dict
        As in RandomizedSearchCV, with each candidate's ``generation``, from 0.
    best_estimator_, best_score_, best_params_, best_index_, scorer_, n_splits_
        As in RandomizedSearchCV, like the other attributes and the methods.
    stopped_by_ : {"budget", "exhausted", "patience", "target", "time"}
        What ended the search."""


def with_shared_docs(cls: _T) -> _T:
    """Fill in the parts of a search's docstring that all searches share."""
    doc = inspect.cleandoc(cls.__doc__ or "")
    doc = doc.replace("<parameters>", inspect.cleandoc(_PARAMETERS))
    cls.__doc__ = doc.replace("<attributes>", inspect.cleandoc(_ATTRIBUTES)) + "\n"
    return cls


# A dataclass writes the explicit signature that scikit-learn needs, so that a search
# declares only its own control parameters.
@dataclass(repr=False, eq=False)
class PopulationSearchCV(Stamped, BaseSearchCV):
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
        # A user's splitter, or a step that a candidate puts first, may want the Epochs.
        spaces = self.param_distributions
        spaces = spaces if isinstance(spaces, list | tuple) else [spaces]
        first = getattr(self.estimator, "steps", [[None]])[0][0]
        is_kept = any(isinstance(space, Mapping) and first in space for space in spaces)
        if not (is_kept or is_users(self.cv)):
            X = for_splitting(X, self.estimator, self.scoring)
        return super().fit(X, y, **params)

    def _run_search(self, evaluate_candidates: Callable[..., Any]) -> None:
        evaluation = Evaluation(self, evaluate_candidates)
        # Else BaseSearchCV prints a line for each batch, through the progress bar.
        verbose, self.verbose = self.verbose, 0
        try:
            with surviving_lost_workers():
                self.stopped_by_ = self._optimise(evaluation, bool(verbose))
        finally:
            self.verbose = verbose
        results = super()._format_results(
            evaluation.candidates,
            evaluation.n_splits,
            evaluation.records(),
            {"generation": evaluation.generations},
        )
        evaluation.results.clear()
        evaluation.results.update(results)

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: Any, more_results: Any = None
    ) -> dict[str, Any]:
        """Hand back the raw fits; `_run_search` formats them once, at the end."""
        return {"fits": out, "n_splits": n_splits}

    def _optimise(self, evaluation: Evaluation, show: bool) -> str:
        budget = check_int("n_iter", self.n_iter, 1)
        deadline, target = np.inf, None
        if self.max_time is not None:
            seconds = check_positive("max_time", self.max_time, "seconds")
            deadline = time.monotonic() + seconds
        if self.target_score is not None:
            target = -check_real("target_score", self.target_score, -np.inf)
        rng = check_seed(self.random_state)
        space = Space(self.param_distributions, budget, rng)

        def objective(points: np.ndarray) -> np.ndarray:
            if not (candidates := space.claim(points)):
                return np.empty(0)
            losses = -evaluation.score(candidates, len(run.history))
            best = -np.nanmin([run.best_value, *losses])
            bar.set_postfix_str(f"best={best:.4g}", refresh=False)
            bar.update(len(candidates))
            return losses

        run = Run(
            objective,
            space.n_dims,
            rng,
            budget=budget,
            population_size=self.population_size,
            start=space.seed(self.estimator.get_params()),
            target=target,
            patience=self.patience,
            tol=self.tol,
            after_generation=lambda _: time.monotonic() >= deadline,
        )
        options = {name: getattr(self, name) for name in option_names(self._method)}
        name = type(self).__name__
        with tqdm(total=budget, desc=name, unit="candidate", disable=not show) as bar:
            METHODS[self._method](run, **options)
        return "time" if run.stopped_by == "callback" else str(run.stopped_by)
