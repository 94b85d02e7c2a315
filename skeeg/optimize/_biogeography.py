"""Biogeography with covariance-matrix migration (Zhou et al. 2022, eqs. 8 to 13)."""

import math

import numpy as np

from skeeg.optimize._arguments import check_count, check_number
from skeeg.optimize._run import Run


def biogeography(
    run: Run,
    *,
    covariance_share: float = 0.5,
    max_mutation: float = 0.005,
    max_immigration: float = 1.0,
    n_elites: int = 1,
) -> None:
    """Copy coordinates from good habitats to poor ones, mutate, and keep the elite."""
    check_number("covariance_share", covariance_share, 0, 1)
    check_number("max_mutation", max_mutation, 0, 1)
    check_number("max_immigration", max_immigration, 0, 1)
    if check_count("n_elites", n_elites, 0) >= run.size:
        raise ValueError(f"n_elites must be below the population's size, {run.size}.")
    rates = mutation_rates(run.size, max_mutation)[:, np.newaxis]
    points, values = run.begin()
    for _ in run.generations(run.size - n_elites):
        order = np.argsort(values, kind="stable")
        points, values = points[order], values[order]
        moved = migrate(run.rng, points, covariance_share, max_immigration)
        mutants = run.rng.uniform(-1, 1, points.shape)
        moved = np.where(run.rng.random(points.shape) < rates, mutants, moved)
        points[n_elites:], values[n_elites:] = run.evaluate(moved[n_elites:])


def migrate(
    rng: np.random.Generator,
    points: np.ndarray,
    covariance_share: float,
    max_immigration: float,
) -> np.ndarray:
    """Let habitats, sorted best first, take coordinates from one another."""
    n, n_dims = points.shape
    species = np.arange(n, 0, -1)
    rotated = rng.random((n, 1)) < covariance_share
    immigration = max_immigration * (1 - species / n)
    immigrates = rng.random((n, n_dims)) < immigration[:, np.newaxis]
    # Donors are drawn in proportion to E * s / n, in which the paper's E cancels.
    cumulative = np.cumsum(species) / species.sum()
    donors = cumulative.searchsorted(rng.random((n, n_dims)))

    def shift(x: np.ndarray) -> np.ndarray:
        return immigrates * (np.take_along_axis(x, donors, axis=0) - x)

    _, basis = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
    return points + np.where(rotated, shift(points @ basis) @ basis.T, shift(points))


def mutation_rates(n: int, max_mutation: float) -> np.ndarray:
    """Return each coordinate's mutation probability, best habitat first.

    Eq. 13 is misbracketed in print: the rate is ``m_max * (1 - P_s / max P)``.
    """
    likelihood = [math.comb(n, s) / math.comb(n, n // 2) for s in range(n, 0, -1)]
    return max_mutation * (1 - np.array(likelihood))
