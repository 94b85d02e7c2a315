"""The grey wolf optimiser."""

import numpy as np

from skeeg.optimize._arguments import number
from skeeg.optimize._run import Run


def grey_wolf(run: Run, *, exploration: float = 2.0) -> None:
    """Close the pack in on the three best places so far."""
    number("exploration", exploration, 0, 10)
    wolves, values = run.begin()
    leaders, standing = wolves[:0], values[:0]
    for t, total in run.generations():
        leaders, standing = np.vstack([leaders, wolves]), np.r_[standing, values]
        best = np.argsort(standing, kind="stable")[:3]
        leaders, standing = leaders[best], standing[best]
        # Counted from 0, or the last generation would be one point many times over.
        reach = exploration * (1 - (t - 1) / total)
        wolves, values = run.evaluate(hunt(run.rng, wolves, leaders, reach))


def hunt(
    rng: np.random.Generator, wolves: np.ndarray, leaders: np.ndarray, reach: float
) -> np.ndarray:
    """Average, over the leaders L, ``L - reach * (2r - 1) * |2r * L - x|``."""
    lead = leaders[:, np.newaxis]
    r1, r2 = rng.random((2, len(leaders), *wolves.shape))
    return (lead - reach * (2 * r1 - 1) * np.abs(2 * r2 * lead - wolves)).mean(axis=0)
