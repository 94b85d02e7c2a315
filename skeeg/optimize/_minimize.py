"""The one entry point of the optimisers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from skeeg.optimize._arguments import check_count
from skeeg.optimize._methods import METHODS, option_names
from skeeg.optimize._run import Run

_MESSAGES = {
    None: "Running.",
    "budget": "Spent the budget of evaluations.",
    "target": "Reached the target.",
    "patience": "Stopped improving.",
    "callback": "Stopped by the callback.",
}


def minimize(
    f: Callable[[np.ndarray], Any],
    bounds: ArrayLike | Bounds,
    method: str = "differential_evolution",
    *,
    max_evaluations: int = 5000,
    population_size: int | None = None,
    x0: ArrayLike | None = None,
    target: float | None = None,
    patience: int | None = None,
    tol: float = 0.0,
    vectorized: bool = False,
    callback: Callable[[OptimizeResult], Any] | None = None,
    options: Mapping[str, Any] | None = None,
    random_state: Any = None,
) -> OptimizeResult:
    """Minimise a function inside a box, with a population-based method.

    Parameters
    ----------
    f : callable
        Takes a point of shape (n_dims,) and returns a number. NaN marks an invalid
        point, which ranks last.
    bounds : array-like of shape (n_dims, 2) or scipy.optimize.Bounds
        The finite low and high end of each coordinate. ``f`` sees no point outside.
    method : str, default="differential_evolution"
        Or "biogeography", "sparrow", "moth_flame", "grey_wolf" or "rabbit".
    max_evaluations : int, default=5000
        The exact number of points evaluated, unless another rule stops the run first.
        The methods spread their schedules over it.
    population_size : int, optional
        At least 4. By default ``1.25 * sqrt(max_evaluations)``, within 5 to 50.
    x0 : array-like of shape (n_dims,), optional
        A point for the first generation, so the result is no worse than it.
    target : float, optional
        Stop after the batch of points in which a value is at or below this.
    patience : int, optional
        Stop after this many generations without a gain of more than ``tol``.
    tol : float, default=0.0
        See ``patience``.
    vectorized : bool, default=False
        ``f`` takes points of shape (n_points, n_dims) and returns (n_points,).
    callback : callable, optional
        Gets the result so far after each generation. To stop the run, it returns True
        or raises StopIteration.
    options : dict, optional
        The method's control parameters: those of its search in
        `skeeg.model_selection`, such as ``{"tent_map": False}`` for "sparrow".
    random_state : int or numpy generator, optional
        Fixes the result.

    Returns
    -------
    scipy.optimize.OptimizeResult
        The best point ``x`` and its value ``fun``; the numbers of evaluations ``nfev``
        and of generations after the first ``nit``; ``message``; ``success``, False only
        if a ``target`` was missed; and for each generation the best value so far,
        ``history``, and the evaluations so far, ``history_nfev``.

    Examples
    --------
    >>> from skeeg.optimize import minimize
    >>> def bowl(x):
    ...     return (x[0] - 3) ** 2 + (x[1] + 1) ** 2
    >>> result = minimize(bowl, [(-5, 5)] * 2, max_evaluations=2000, random_state=0)
    >>> result.x.round(2), result.nfev
    (array([ 3., -1.]), 2000)
    """
    if method not in METHODS:
        raise ValueError(f"method must be one of {list(METHODS)}; got {method!r}.")
    options = dict(options or {})
    if unknown := sorted(set(options) - set(option_names(method))):
        raise ValueError(
            f"{method} has no options {unknown}; it has {option_names(method)}."
        )
    box = _Box(bounds, x0)

    def objective(points: np.ndarray) -> np.ndarray:
        x = box.to_bounds(points)
        values = np.asarray(f(x) if vectorized else [f(row) for row in x])
        if values.size != len(x) or values.dtype.kind not in "biuf":
            raise ValueError(
                f"f must return one real number a point, but for {len(x)} points it "
                f"gave {values.dtype} of shape {values.shape}."
            )
        return values.ravel()

    def result(run: Run) -> OptimizeResult:
        return OptimizeResult(
            x=box.to_bounds(run.best),
            fun=run.best_value,
            nfev=run.n_evaluations,
            nit=len(run.history) - 1,
            success=target is None or run.stopped_by == "target",
            message=_MESSAGES[run.stopped_by],
            history=np.array(run.history),
            history_nfev=np.array(run.history_evaluations),
        )

    def after_generation(run: Run) -> bool:
        try:
            return callback is not None and bool(callback(result(run)))
        except StopIteration:
            return True

    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    run = Run(
        objective,
        len(box.low),
        np.random.default_rng(random_state),
        budget=check_count("max_evaluations", max_evaluations, 1),
        population_size=population_size,
        start=box.start,
        target=target,
        patience=patience,
        tol=tol,
        after_generation=after_generation,
    )
    METHODS[method](run, **options)
    if run.best_value == np.inf:
        raise ValueError(
            f"f was NaN or infinite at all {run.n_evaluations} points tried. "
            "Check f and the bounds, or give a valid x0."
        )
    return result(run)


class _Box:
    """The map from the optimisers' ``[-1, 1]`` to the caller's bounds."""

    def __init__(self, bounds: ArrayLike | Bounds, x0: ArrayLike | None) -> None:
        if isinstance(bounds, Bounds):
            bounds = np.column_stack([bounds.lb, bounds.ub])
        ends = np.asarray(bounds, dtype=np.float64)
        is_pairs = ends.ndim == 2 and ends.shape[1] == 2 and len(ends) > 0
        if not (is_pairs and np.isfinite(ends).all() and (np.diff(ends) >= 0).all()):
            raise ValueError(
                "bounds must hold a finite (low, high), with low <= high, for each "
                f"coordinate, as [(0, 1), (-5, 5)]; got {bounds!r}."
            )
        self.low, self.high = ends.T
        self.start: np.ndarray | None = None
        if x0 is not None:
            x = self.x0 = np.array(x0, dtype=np.float64)
            if x.shape != self.low.shape or not all((self.low <= x) & (x <= self.high)):
                raise ValueError(f"x0 must be a point inside the bounds; got {x0!r}.")
            width = np.where(self.high > self.low, self.high - self.low, 1)
            self.start = 2 * (x - self.low) / width - 1

    def to_bounds(self, points: np.ndarray) -> np.ndarray:
        x = self.low + (points + 1) / 2 * (self.high - self.low)
        if self.start is not None:  # return x0 exactly, without rounding errors
            x = np.where(points == self.start, self.x0, x)
        return np.clip(x, self.low, self.high)
