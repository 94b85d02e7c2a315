"""What all optimisers share: the box, the budget, the stopping rules and the history.

An optimiser is a function of a `Run`. It evaluates a first population, then loops over
`Run.generations`. It works in the box ``[-1, 1]``: several methods are drawn toward the
origin, and in a positive box they would pile up at the lower bound.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from skeeg.optimize._arguments import check_count, check_number

# Takes points (n, n_dims), and may move them in place. Returns their values; fewer
# than n means that there is nothing left to try.
Objective = Callable[[np.ndarray], np.ndarray]


class Run:
    """One minimisation. Coordinates of ``start`` that are NaN are drawn at random."""

    def __init__(
        self,
        objective: Objective,
        n_dims: int,
        rng: np.random.Generator,
        *,
        budget: int,
        population_size: int | None,
        start: np.ndarray | None,
        target: float | None,
        patience: int | None,
        tol: float,
        after_generation: Callable[["Run"], bool],
    ) -> None:
        if population_size is None:
            # About as many generations as members, whatever the budget.
            population_size = min(max(round(1.25 * math.sqrt(budget)), 5), 50)
        if target is not None:
            check_number("target", target)
        check_number("tol", tol, 0)
        self.size = check_count("population_size", population_size, 4)
        self.n_dims, self.rng, self.budget = n_dims, rng, budget
        self._objective, self._after_generation = objective, after_generation
        self._start, self._target, self._tol = start, target, tol
        self._patience = (
            None if patience is None else check_count("patience", patience, 1)
        )
        self._last_improvement = (0, math.inf)  # the generation and the value

        self.best, self.best_value = np.zeros(n_dims), math.inf
        self.n_evaluations = 0
        self.history: list[float] = []  # the best value after each generation
        self.history_evaluations: list[int] = []
        self.stopped_by: str | None = None

    def begin(
        self, points: np.ndarray | None = None, *, uses_start: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """Evaluate the first population: uniform by default, with ``start`` first."""
        if points is None:
            points = self.rng.uniform(-1, 1, (self.size, self.n_dims))
        if uses_start and self._start is not None:
            points[0] = np.where(np.isnan(self._start), points[0], self._start)
        return self.evaluate(points)

    def evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points, clipped to the box, and their values.

        NaN becomes infinity, as do the points that come after the run has stopped.
        """
        points = np.clip(points, -1, 1)
        values = np.full(len(points), np.inf)
        n = min(len(points), self.budget - self.n_evaluations)
        if self.stopped_by or n == 0:
            return points, values
        new_values = self._objective(points[:n])
        values[: len(new_values)] = np.where(np.isnan(new_values), np.inf, new_values)
        self.n_evaluations += len(new_values)
        if values.min() < self.best_value:
            self.best = points[values.argmin()].copy()
            self.best_value = float(values.min())
        if self._target is not None and self.best_value <= self._target:
            self.stopped_by = "target"
        elif len(new_values) < n:
            self.stopped_by = "exhausted"
        elif self.n_evaluations == self.budget:
            self.stopped_by = "budget"
        return points, values

    def generations(self, cost: int | None = None) -> Iterator[tuple[int, int]]:
        """Yield ``(t, T)``, from 1, for generations of ``cost`` evaluations each."""
        total = math.ceil((self.budget - self.n_evaluations) / (cost or self.size))
        while not self._end_generation():
            yield len(self.history), total

    def keep_better(
        self, points: np.ndarray, values: np.ndarray, trials: np.ndarray
    ) -> None:
        """Evaluate ``trials``; each takes its parent's place unless it is worse."""
        trials, new_values = self.evaluate(trials)
        better = new_values <= values  # accept ties, so that a plateau can be crossed
        points[better], values[better] = trials[better], new_values[better]

    def _end_generation(self) -> bool:
        generation = len(self.history)
        self.history.append(self.best_value)
        self.history_evaluations.append(self.n_evaluations)
        # Patience is counted only once there is a valid point.
        if (
            self.best_value == math.inf
            or self.best_value < self._last_improvement[1] - self._tol
        ):
            self._last_improvement = (generation, self.best_value)
        if self._after_generation(self):
            self.stopped_by = self.stopped_by or "callback"
        if self._patience and generation - self._last_improvement[0] >= self._patience:
            self.stopped_by = self.stopped_by or "patience"
        return self.stopped_by is not None
