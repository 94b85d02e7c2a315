"""The grey wolf optimiser."""

import numpy as np

from skeeg.optimize._arguments import check_number
from skeeg.optimize._run import Run


def grey_wolf(run: Run, *, exploration: float = 2.0) -> None:
    """Move the wolves towards the three best points so far."""
    check_number("exploration", exploration, 0, 10)
    wolves, values = run.begin()
    leaders, fitness = wolves[:0], values[:0]
    for t, total in run.generations():
        leaders, fitness = np.vstack([leaders, wolves]), np.r_[fitness, values]
        best = np.argsort(fitness, kind="stable")[:3]
        leaders, fitness = leaders[best], fitness[best]
        # Count from 0, or all wolves of the last generation would be at one point.
        a = exploration * (1 - (t - 1) / total)
        wolves, values = run.evaluate(hunt(run.rng, wolves, leaders, a))


def hunt(
    rng: np.random.Generator, wolves: np.ndarray, leaders: np.ndarray, a: float
) -> np.ndarray:
    """Average, over the leaders L, ``L - a * (2r - 1) * |2r * L - x|``."""
    lead = leaders[:, np.newaxis]
    r1, r2 = rng.random((2, len(leaders), *wolves.shape))
    return (lead - a * (2 * r1 - 1) * np.abs(2 * r2 * lead - wolves)).mean(axis=0)
