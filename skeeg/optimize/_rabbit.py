"""Artificial rabbits optimisation."""

import numpy as np

from skeeg.optimize._arguments import check_number
from skeeg.optimize._run import Run


def rabbit(run: Run, *, energy: float = 4.0) -> None:
    """Forage near other rabbits while energy lasts, then hide; keep what is better."""
    check_number("energy", energy, 0, 100)
    points, values = run.begin()
    for t, total in run.generations():
        run.keep_better(points, values, hop(run.rng, points, t, total, energy))


def hop(
    rng: np.random.Generator, x: np.ndarray, t: int, total: int, energy: float
) -> np.ndarray:
    """Return each rabbit's trial point."""
    n, n_dims = x.shape
    r_energy, r_length, r_count, r_noise, r_hide = rng.random((5, n, 1))
    foraging = -energy * (1 - t / total) * np.log1p(-r_energy) > 1
    length = (np.e - np.exp(((t - 1) / total) ** 2)) * np.sin(2 * np.pi * r_length)
    stride = length * (rng.random(x.shape).argsort(axis=1) < np.ceil(r_count * n_dims))
    z_noise, z_burrow = rng.standard_normal((2, n, 1))

    other = x[(np.arange(n) + rng.integers(1, n, size=n)) % n]
    detour = other + stride * (x - other) + (r_noise < 0.05) * z_noise
    burrow_axis = np.arange(n_dims) == rng.integers(n_dims, size=(n, 1))
    burrow = x * (1 + burrow_axis * z_burrow * (total - t + 1) / total)
    return np.where(foraging, detour, x + stride * (r_hide * burrow - x))
