"""The sparrow search, with MEPEM-SSA's tent map and random walk (Bi et al. 2024)."""

import numpy as np

from skeeg.optimize._arguments import check_number
from skeeg.optimize._run import Run

_WALK_STEPS = 100


def sparrow(
    run: Run,
    *,
    safety_threshold: float = 0.6,
    producer_share: float = 0.7,
    scout_share: float = 0.2,
    tent_map: bool = True,
    random_walk: bool = True,
) -> None:
    """Move producers, then followers and scouts; each sparrow keeps its best place."""
    check_number("safety_threshold", safety_threshold, 0, 1)
    check_number("producer_share", producer_share, 0, 1)
    check_number("scout_share", scout_share, 0, 1)
    if not {tent_map, random_walk} <= {True, False}:
        raise ValueError("tent_map and random_walk must be True or False.")
    rng, n = run.rng, run.size
    n_producers, n_scouts = max(1, round(producer_share * n)), round(scout_share * n)
    points, values = run.begin(tent(rng, n, run.n_dims) if tent_map else None)
    for t, total in run.generations(n + n_scouts + random_walk):
        order = np.argsort(values, kind="stable")
        points, values = points[order], values[order]
        producers = produce(rng, points[:n_producers], total, safety_threshold)
        producers, producer_values = run.evaluate(producers)
        leader = producers[producer_values.argmin()]
        followers = follow(rng, points, n_producers, leader)
        scouts = rng.permutation(n)[:n_scouts]
        others, new_values = run.evaluate(
            np.vstack([followers, scout(rng, points, values, scouts)])
        )
        moved = np.vstack([producers, others])
        new_values = np.r_[producer_values, new_values]
        for members, rows in ((np.arange(n), slice(n)), (scouts, slice(n, None))):
            better = new_values[rows] <= values[members]
            points[members[better]] = moved[rows][better]
            values[members[better]] = new_values[rows][better]
        if random_walk:
            best = slice(values.argmin(), values.argmin() + 1)
            run.keep_better(
                points[best], values[best], walk(rng, points[best], t / total)
            )


def tent(rng: np.random.Generator, n: int, n_dims: int) -> np.ndarray:
    """Spread a population along a tent map's orbit (eqs. 17 and 18)."""
    # The peak is random, because at exactly 0.5 the orbit collapses to zero.
    peak, z = rng.uniform(0.3, 0.7, n_dims), rng.random(n_dims)
    orbit = np.empty((n, n_dims))
    for row in orbit:
        row[:] = z = np.where(z <= peak, z / peak, (1 - z) / (1 - peak))
    return 2 * orbit - 1


def produce(
    rng: np.random.Generator, producers: np.ndarray, total: int, safety_threshold: float
) -> np.ndarray:
    """Shrink toward the centre while all is safe; at an alarm, scatter."""
    n = len(producers)
    if rng.random() < safety_threshold:
        ranks = np.arange(1, n + 1)[:, np.newaxis]
        return producers * np.exp(-ranks / ((1 - rng.random((n, 1))) * total))
    return producers + rng.standard_normal((n, 1))


def follow(
    rng: np.random.Generator, points: np.ndarray, n_producers: int, leader: np.ndarray
) -> np.ndarray:
    """Send the better half of the rest to the leading producer, and the worse away."""
    middle = (len(points) + n_producers + 1) // 2
    near, starving = points[n_producers:middle], points[middle:]
    signs = np.where(rng.random(near.shape) < 0.5, -1, 1)
    near = leader + (signs * np.abs(near - leader)).mean(axis=1, keepdims=True)
    ranks = np.arange(middle + 1, len(points) + 1)[:, np.newaxis]
    flight = np.exp((points[-1] - starving) / ranks**2)
    return np.vstack([near, rng.standard_normal((len(starving), 1)) * flight])


def scout(
    rng: np.random.Generator, points: np.ndarray, values: np.ndarray, scouts: np.ndarray
) -> np.ndarray:
    """Move scouts towards the best point; the best steps away from the worst."""
    x = points[scouts]
    inward = points[0] + rng.standard_normal(x.shape) * np.abs(x - points[0])
    gap = values[0] - values[-1] - 1e-50 if np.isfinite(values[[0, -1]]).all() else -1
    aside = x + rng.uniform(-1, 1, (len(x), 1)) * np.abs(x - points[-1]) / gap
    return np.where((values[scouts] > values[0])[:, np.newaxis], inward, aside)


def walk(rng: np.random.Generator, best: np.ndarray, progress: float) -> np.ndarray:
    """Scale a walk of steps of ±1 into a box round the best (eqs. 19 and 20).

    The paper does not say how the box shrinks. Ours goes geometrically to 1/1000.
    """
    path = np.where(rng.random((_WALK_STEPS, *best.shape)) < 0.5, -1, 1).cumsum(axis=0)
    step = round(progress * (_WALK_STEPS - 1))
    position = (path[step] - path.min(0)) / np.ptp(path, 0)
    return best + 1e-3**progress * (2 * position - 1)
