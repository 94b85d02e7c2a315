"""Moth-flame optimisation (Tang et al. 2023, eqs. 7 to 9)."""

import numpy as np

from skeeg.optimize._arguments import number
from skeeg.optimize._run import Run


def moth_flame(run: Run, *, spiral: float = 1.0, random_start: bool = False) -> None:
    """Spiral each moth round one of the best places so far; ever fewer count."""
    number("spiral", spiral, 0, 10)
    if not isinstance(random_start, bool | np.bool_):
        raise ValueError(f"random_start must be True or False; got {random_start!r}.")
    moths, values = run.begin(is_led=not random_start)
    flames, heat = moths[:0], values[:0]
    for t, total in run.generations():
        flames, heat = np.vstack([flames, moths]), np.r_[heat, values]
        best = np.argsort(heat, kind="stable")[: run.size]
        flames, heat = flames[best], heat[best]
        moths, values = run.evaluate(fly(run.rng, moths, flames, t / total, spiral))


def fly(
    rng: np.random.Generator,
    moths: np.ndarray,
    flames: np.ndarray,
    progress: float,
    spiral: float,
) -> np.ndarray:
    """Move each moth round its flame; those beyond the last in use share that one."""
    n = len(moths)
    in_use = round(n - progress * (n - 1))
    own = flames[np.minimum(np.arange(n), in_use - 1)]
    theta = rng.uniform(-1 - progress, 1, moths.shape)
    return (
        np.abs(own - moths) * np.exp(spiral * theta) * np.cos(2 * np.pi * theta) + own
    )
