"""Differential evolution, rand/1/bin."""

import numpy as np

from skeeg.optimize._arguments import check_number
from skeeg.optimize._run import Run


def differential_evolution(
    run: Run, *, mutation: float = 0.5, crossover: float = 0.9
) -> None:
    """Cross each member with ``a + mutation * (b - c)``, and keep the better."""
    check_number("mutation", mutation, 0, 2)
    check_number("crossover", crossover, 0, 1)
    points, values = run.begin()
    for _ in run.generations():
        run.keep_better(points, values, trials(run.rng, points, mutation, crossover))


def trials(
    rng: np.random.Generator, points: np.ndarray, mutation: float, crossover: float
) -> np.ndarray:
    """Build each member's trial from three others, all different."""
    n, n_dims = points.shape
    keys = rng.random((n, n))
    np.fill_diagonal(keys, np.inf)
    a, b, c = points[np.argpartition(keys, (0, 1, 2), axis=1)[:, :3].T]
    crossed = rng.random((n, n_dims)) < crossover
    crossed[np.arange(n), rng.integers(n_dims, size=n)] = True
    return np.where(crossed, a + mutation * (b - c), points)
