"""Fitting and scoring one estimator on one fold. This is what a worker runs."""

import copy
import time
import traceback
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from skeeg._core import Either, Message, warn
from skeeg._signals import Recording
from skeeg.model_selection._callbacks import Task
from skeeg.model_selection._prefixes import Prefix
from skeeg.model_selection._rows import take, take_each
from skeeg.model_selection._steps import Steps, is_skipped

SINGLE_METRIC = ""  # the name of the metric, if there is just one
IS_INSIDE_FIT: ContextVar[bool] = ContextVar("is_inside_fit", default=False)


class Fold(NamedTuple):
    """The rows to train on, and named sets of rows to score."""

    train: np.ndarray
    parts: dict[Any, np.ndarray]
    n_rows: int | None


@dataclass(frozen=True)
class Candidate:
    """An unfitted estimator, with everything that its fits need except the data."""

    steps: Steps
    scorer: Any
    only_predicts: bool  # so the scorer can be given the last step and its input
    fit_params: dict[str, Any]
    score_params: dict[str, Any]
    error_score: float | str

    @property
    def scores_last_step(self) -> bool:
        """Whether the scored rows may go through the leading steps beforehand."""
        return self.only_predicts and not self.steps.transform_needs(self.score_params)


@dataclass
class Record:
    """The result of one fit. A part that could not be scored has no metrics."""

    fit_time: float = 0.0
    score_time: float = 0.0
    scores: dict[Any, dict[str, float]] = field(default_factory=dict)
    error: str | None = None  # why the fit failed


class Job(NamedTuple):
    """One fit. ``cuts`` maps the length of each prefix to return to its byte limit."""

    candidate: Candidate
    fold: Fold
    cuts: dict[int, float]
    task: Task


def fit_and_score(
    job: Job, X: Any, y: Any, start: Prefix | None
) -> tuple[Record, list[Prefix]]:
    """Run ``job`` from the fitted steps in ``start``. Return the new prefixes too."""
    token = IS_INSIDE_FIT.set(True)
    try:
        fit = _Fit(job, X, y, start)
        return fit.run(), fit.new_prefixes
    finally:
        IS_INSIDE_FIT.reset(token)


class _Fit:
    def __init__(self, job: Job, X: Any, y: Any, start: Prefix | None) -> None:
        self._candidate, self._fold, self._cuts, self._task = job
        self._X, self._y, self._prefix = X, y, start
        self._steps = self._candidate.steps
        self.new_prefixes: list[Prefix] = []

    def run(self) -> Record:
        """Fit and score. Shared steps are timed as if this fit had done them."""
        record, fold, start_time = Record(), self._fold, time.perf_counter()
        cached_seconds = self._prefix.seconds if self._prefix else 0.0
        y = take(self._y, fold.train)
        params = take_each(self._candidate.fit_params, fold.train, fold.n_rows)
        try:
            model = self._fit(y, params)
        except Exception as error:
            if self._candidate.error_score == "raise":
                raise
            record.error = " ".join(traceback.format_exception_only(error)[0].split())
        fitted = time.perf_counter()
        if record.error is None:
            record.scores = {name: self._score(model, name) for name in fold.parts}
        transform_seconds = self._prefix.transform_seconds if self._prefix else 0.0
        record.fit_time = fitted - start_time + cached_seconds - transform_seconds
        record.score_time = time.perf_counter() - fitted + transform_seconds
        return record

    def _take(self, rows: np.ndarray) -> Any:
        X, shape = take(self._X, rows), getattr(self._X, "shape", ())
        is_square = shape == shape[:1] * 2
        if is_square and get_tags(self._steps.estimator).input_tags.pairwise:
            return getattr(X, "iloc", X)[:, self._fold.train]  # a precomputed kernel
        return X

    def _fit(self, y: Any, params: dict[str, Any]) -> BaseEstimator:
        if self._cuts or self._prefix:
            try:
                return self._fit_rest(y, params)
            except _CopyError:  # for example, a step returned a generator
                self._prefix, self.new_prefixes, self._task = None, [], Task()
        return self._fit_whole(y, params)

    def _fit_whole(self, y: Any, params: dict[str, Any]) -> BaseEstimator:
        model, X = clone(self._steps.estimator), self._take(self._fold.train)
        with self._task.propagated_to(model), self._task.running(X, y, params):
            return fit(model, X, y, params)

    def _fit_rest(self, y: Any, params: dict[str, Any]) -> Pipeline:
        """Fit and return a Pipeline of the steps after the longest prefix."""
        prefix: Any = self._prefix
        with self._task.running(lambda: self._take(self._fold.train), y, params):
            for length, max_bytes in self._cuts.items():
                prefix = self._prefix = self._extend(length, y, params)
                if prefix.n_bytes <= max_bytes:
                    self.new_prefixes.append(prefix)
            model, params = self._steps.sub_pipeline(len(prefix.steps), None, params)
            with self._task.subtask("fit-last-steps").propagated_to(model):
                return fit(model, _copy_output(prefix.train), y, params)

    def _extend(self, length: int, y: Any, params: dict[str, Any]) -> Prefix:
        """Fit the steps up to ``length``, and transform the scored rows with them."""
        old, start_time = self._prefix, time.perf_counter()
        before = old.steps if old else []
        pipeline, params = self._steps.sub_pipeline(len(before), length, params)
        with self._task.subtask("fit-shared-steps").propagated_to(pipeline):
            X = _copy_output(old.train) if old else self._take(self._fold.train)
            train = pipeline.fit_transform(X, y, **params)
        steps, fitted = [step for _, step in pipeline.steps[:-1]], time.perf_counter()
        parts = (
            self._transform_parts(steps) if self._candidate.scores_last_step else None
        )
        now = time.perf_counter()
        return Prefix(
            before + steps,
            train,
            parts,
            now - start_time + (old.seconds if old else 0),
            now - fitted + (old.transform_seconds if old else 0),
        )

    def _transform_parts(self, steps: list[Any]) -> dict[Any, Any] | None:
        old, parts = self._prefix, {}
        if old and old.parts is None:
            return None
        try:
            for name, rows in self._fold.parts.items():
                if old and old.parts:
                    X = _copy_output(old.parts[name])
                else:
                    X = self._take(rows)
                for step in steps:
                    X = X if is_skipped(step) else step.transform(X)
                parts[name] = X
        except Exception:  # the scorer will raise it again, and report it
            return None
        return parts

    def _score(self, model: BaseEstimator, name: Any) -> dict[str, float]:
        candidate, prefix, rows = self._candidate, self._prefix, self._fold.parts[name]
        if prefix and prefix.parts and candidate.scores_last_step:
            X = _copy_output(prefix.parts[name])
        else:
            X = self._take(rows)
            if prefix:
                model = self._steps.with_fitted(
                    prefix.steps + [s for _, s in model.steps]
                )
        data = (X,) if self._y is None else (X, take(self._y, rows))
        params = take_each(candidate.score_params, rows, self._fold.n_rows)
        try:
            scores = candidate.scorer(model, *data, **params)
        except Exception:
            if candidate.error_score == "raise":
                raise
            self._warn(traceback.format_exc())
            return {}
        if not isinstance(scores, dict):
            return {SINGLE_METRIC: _as_number(scores)}
        # scikit-learn's multimetric scorer returns a failed metric's traceback as text.
        for metric, value in scores.items():
            if isinstance(value, str) and candidate.error_score != "raise":
                self._warn(value)
                scores[metric] = candidate.error_score
        return {metric: _as_number(value) for metric, value in scores.items()}

    def _warn(self, trace: str) -> None:
        warn(
            Message(
                "Scoring failed. The score on this split will be set to {score}."
                "{trace}",
                score=self._candidate.error_score,
                trace=Either(f" Details:\n{trace}", ""),
            )
        )


def fit(
    estimator: BaseEstimator, X: Any, y: Any, params: dict[str, Any]
) -> BaseEstimator:
    """Fit and return ``estimator``, which need not take a ``y`` if there is none."""
    estimator.fit(*((X,) if y is None else (X, y)), **params)
    return estimator


class _CopyError(Exception):
    """A step's output cannot be copied, and so cannot be shared."""


def _copy_output(X: Any) -> Any:
    """Copy a shared output, as the next step may change its input in place."""
    rows = X if isinstance(X, list) else ()
    try:
        return copy.deepcopy(X, {id(r): r for r in rows if isinstance(r, Recording)})
    except TypeError as error:
        raise _CopyError from error


def _as_number(score: Any) -> float:
    number = score.item() if hasattr(score, "item") and np.size(score) == 1 else score
    if not isinstance(number, Number):
        raise ValueError(f"scoring must return a number; got {score!r}.")
    return float(number)  # type: ignore[arg-type]
