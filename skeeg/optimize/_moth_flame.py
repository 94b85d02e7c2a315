"""Moth-flame optimisation (Tang et al. 2023, eqs. 7 to 9)."""

import numpy as np

from skeeg.optimize._arguments import check_number
from skeeg.optimize._run import Run


def moth_flame(run: Run, *, spiral: float = 1.0, random_start: bool = False) -> None:
    """Spiral each moth round a flame: one of a shrinking set of the best points."""
    check_number("spiral", spiral, 0, 10)
    if not isinstance(random_start, bool | np.bool_):
        raise ValueError(f"random_start must be True or False; got {random_start!r}.")
    moths, values = run.begin(uses_start=not random_start)
    flames, fitness = moths[:0], values[:0]
    for t, total in run.generations():
        flames, fitness = np.vstack([flames, moths]), np.r_[fitness, values]
        best = np.argsort(fitness, kind="stable")[: run.size]
        flames, fitness = flames[best], fitness[best]
        moths, values = run.evaluate(fly(run.rng, moths, flames, t / total, spiral))


def fly(
    rng: np.random.Generator,
    moths: np.ndarray,
    flames: np.ndarray,
    progress: float,
    spiral: float,
) -> np.ndarray:
    """Move each moth round its flame. Surplus moths share the last flame in use."""
    n = len(moths)
    n_flames = round(n - progress * (n - 1))
    flame = flames[np.minimum(np.arange(n), n_flames - 1)]
    theta = rng.uniform(-1 - progress, 1, moths.shape)
    return (
        np.abs(flame - moths) * np.exp(spiral * theta) * np.cos(2 * np.pi * theta)
        + flame
    )
