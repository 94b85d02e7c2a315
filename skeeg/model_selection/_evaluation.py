"""Fitting a search's candidates, a batch at a time, through ``BaseSearchCV``.

That class was made for one large batch. Three things would go wrong with many small
ones: a shuffling splitter would give each its own folds, a batch that fails entirely
would end the search, and all results would be formatted again after each.
"""

import re
import time
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import check_cv

_ALL_FAILED = re.compile(r"\s*All the \d+ fits failed")
_SCORES = ("test_scores", "train_scores")


class _SameFolds:
    """Asks the search's splitter once, and repeats its answer."""

    def __init__(self, search: Any) -> None:
        self._search = search
        self.folds: list[Any] = []

    def split(self, X: Any, y: Any = None, **params: Any) -> list[Any]:
        if not self.folds:
            classifier = is_classifier(self._search.estimator)
            cv = check_cv(self._search.cv, y, classifier=classifier)
            self.folds = list(cv.split(X, y, **params))
        return self.folds


class Evaluation:
    """The candidates of one search, and a record for each of their fits."""

    def __init__(self, search: Any, evaluate_candidates: Callable[..., Any]) -> None:
        self._search, self._evaluate = search, evaluate_candidates
        # BaseSearchCV has already made a list of an iterable of splits.
        fixed = np.iterable(search.cv) and not hasattr(search.cv, "split")
        self._cv = None if fixed else _SameFolds(search)
        self.candidates: list[dict[str, Any]] = []
        self.generations: list[int] = []
        self.results: dict[str, Any] = {}  # the dict that becomes cv_results_
        self._fits: list[list[dict[str, Any]] | float] = []  # or a failure's seconds
        self._errors: Counter[str] = Counter()
        self.n_splits = 0

    def score(self, candidates: list[dict[str, Any]], generation: int) -> np.ndarray:
        """Fit the candidates, and return their mean test scores."""
        self.candidates += candidates
        self.generations += [generation] * len(candidates)
        started = time.perf_counter()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FitFailedWarning)  # one, in `records`
                self.results = self._evaluate(candidates, cv=self._cv)
        except ValueError as error:
            if self._search.error_score == "raise" or not _ALL_FAILED.match(str(error)):
                raise
            self._errors[_last_line(str(error))] += 1
            seconds = (time.perf_counter() - started) / len(candidates)
            self._fits += [seconds] * len(candidates)
            return np.full(len(candidates), self._search.error_score, dtype=np.float64)
        n = self.n_splits = self.results["n_splits"]
        fits = self.results["fits"][-n * len(candidates) :]
        self._fits += [fits[i : i + n] for i in range(0, len(fits), n)]
        self._errors.update(_last_line(f["fit_error"]) for f in fits if f["fit_error"])
        scores = [self._steering(fit["test_scores"]) for fit in fits]
        return np.reshape(scores, (-1, n)).mean(axis=1)

    def records(self) -> list[dict[str, Any]]:
        """Return a record for each candidate and split, and report the failures."""
        causes = "".join(f"\n  {text}" for text, _ in self._errors.most_common(3))
        advice = f"Use error_score='raise' for a traceback. Common errors:{causes}"
        real = [fit for fits in self._fits if isinstance(fits, list) for fit in fits]
        if not real:
            raise ValueError(
                f"All the fits of all {len(self.candidates)} candidates failed. Check "
                f"the data and param_distributions. {advice}"
            )
        model = next((f for f in real if isinstance(f["test_scores"], dict)), real[0])
        failed = {**model, "score_time": 0.0, "fit_error": "failed"}
        for key in set(_SCORES) & set(model):
            score = self._search.error_score
            several = isinstance(model[key], dict)
            failed[key] = dict.fromkeys(model[key], score) if several else score
        records = []
        for fits in self._fits:
            if not isinstance(fits, list):
                fits = [{**failed, "fit_time": fits / self.n_splits}] * self.n_splits
            records += fits
        scores = [self._steering(record["test_scores"]) for record in records]
        undefined = np.isnan(scores).reshape(-1, self.n_splits)
        if undefined.any(axis=1).all():
            raise ValueError(
                "No candidate has a score on every split, so none is best; splits "
                f"{np.flatnonzero(undefined.all(axis=0)).tolist()} gave NaN for all. "
                "Choose a cv whose test parts hold all classes, or another scoring. "
                + advice
                * bool(causes)
            )
        if n_failed := sum(bool(record["fit_error"]) for record in records):
            warnings.warn(
                f"{n_failed} fits failed out of a total of {len(records)}, and score "
                f"{self._search.error_score}. {advice}",
                FitFailedWarning,
                stacklevel=2,
            )
        return records

    def _steering(self, scores: Any) -> float:
        """Pick the metric that steers: the one named by ``refit``, or the first."""
        if not isinstance(scores, dict):
            return scores
        refit = self._search.refit
        named = isinstance(refit, str) and refit in scores
        return scores[refit if named else next(iter(scores))]


def _last_line(traceback: str) -> str:
    """Return the last exception of a formatted traceback, with its message."""
    tail = re.split(r"\n  File .*(?:\n    .*)*", traceback)[-1]
    return " ".join(tail.split())
