"""The optimisers on shifted, rotated test functions."""

import numpy as np
import pandas as pd
from _common import print_setting
from _tables import report
from scipy import optimize, stats

from skeeg.optimize import minimize

N_DIMS, BUDGET, SEEDS = 8, 5000, range(20)
BOUNDS = [(-5, 5)] * N_DIMS


def rosenbrock(z):
    z = z + 1
    return (100 * (z[:, 1:] - z[:, :-1] ** 2) ** 2 + (1 - z[:, :-1]) ** 2).sum(axis=1)


FUNCTIONS = {
    "sphere": lambda z: (z**2).sum(axis=1),
    "Rosenbrock": rosenbrock,
    "Rastrigin": lambda z: (z**2 + 10 * (1 - np.cos(2 * np.pi * z))).sum(axis=1),
    # Rotating a sphere changes nothing; this one shows what the rotation does.
    "ellipsoid": lambda z: (np.logspace(0, 3, N_DIMS) * z**2).sum(axis=1),
}


def problem(function, seed):
    """Move the minimum, which is 0, to a random place, and turn the axes."""
    rng = np.random.default_rng([1, seed])
    shift = rng.uniform(-4, 4, N_DIMS)
    rotation = stats.special_ortho_group.rvs(N_DIMS, random_state=rng)
    return lambda x: function((x - shift) @ rotation)


def ours(method, population_size=None, **options):
    return lambda f, seed: (
        minimize(
            f,
            BOUNDS,
            method,
            max_evaluations=BUDGET,
            population_size=population_size,
            vectorized=True,
            options=options,
            random_state=seed,
        ).fun
    )


def random_search(f, seed):
    return f(np.random.default_rng(seed).uniform(-5, 5, (BUDGET, N_DIMS))).min()


def scipy_evolution(f, seed):
    """Run SciPy's defaults, without its gradient polish, on the same budget."""
    values = []

    def counted(x):
        values.append(f(x[np.newaxis])[0])
        return values[-1]

    generations = BUDGET // (15 * N_DIMS)
    optimize.differential_evolution(
        counted, BOUNDS, maxiter=generations, tol=0, polish=False, seed=seed
    )
    return min(values[:BUDGET])


SOLVERS = {
    "random search": random_search,
    "SciPy's differential evolution": scipy_evolution,
    "differential_evolution": ours("differential_evolution"),
    "biogeography": ours("biogeography"),
    "biogeography, plain": ours("biogeography", covariance_share=0),
    "sparrow": ours("sparrow"),
    "sparrow, plain": ours("sparrow", tent_map=False, random_walk=False),
    "moth_flame": ours("moth_flame"),
    "grey_wolf": ours("grey_wolf"),
    "rabbit": ours("rabbit"),
}


def main():
    found = pd.DataFrame(
        {
            name: {
                solver: np.array([solve(problem(f, seed), seed) for seed in SEEDS])
                for solver, solve in SOLVERS.items()
            }
            for name, f in FUNCTIONS.items()
        }
    )
    table = found.map(lambda values: f"{float(f'{np.median(values):.2g}'):g}")
    for name in ("biogeography", "sparrow"):
        gains = found.loc[f"{name}, plain"] - found.loc[name]
        is_better = [
            stats.wilcoxon(own).pvalue < 0.05 and np.median(own) > 0 for own in gains
        ]
        table.loc[name, is_better] += "*"
    report("optimisers", table)


if __name__ == "__main__":
    print_setting()
    main()
