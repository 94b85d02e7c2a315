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
    """Shift the minimum, which is 0, to a random point, and rotate the axes."""
    rng = np.random.default_rng([1, seed])
    shift = rng.uniform(-4, 4, N_DIMS)
    rotation = stats.special_ortho_group.rvs(N_DIMS, random_state=rng)
    return lambda x: function((x - shift) @ rotation)


def skeeg_solver(method, population_size=None, **options):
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
    "differential_evolution": skeeg_solver("differential_evolution"),
    "biogeography": skeeg_solver("biogeography"),
    "biogeography, plain": skeeg_solver("biogeography", covariance_share=0),
    "sparrow": skeeg_solver("sparrow"),
    "sparrow, plain": skeeg_solver("sparrow", tent_map=False, random_walk=False),
    "moth_flame": skeeg_solver("moth_flame"),
    "grey_wolf": skeeg_solver("grey_wolf"),
    "rabbit": skeeg_solver("rabbit"),
}


def main():
    minima = pd.DataFrame(
        {
            name: {
                solver: np.array([solve(problem(f, seed), seed) for seed in SEEDS])
                for solver, solve in SOLVERS.items()
            }
            for name, f in FUNCTIONS.items()
        }
    )
    table = minima.map(lambda values: f"{float(f'{np.median(values):.2g}'):g}")
    for name in ("biogeography", "sparrow"):
        gains = minima.loc[f"{name}, plain"] - minima.loc[name]
        is_better = [
            stats.wilcoxon(gain).pvalue < 0.05 and np.median(gain) > 0 for gain in gains
        ]
        table.loc[name, is_better] += "*"
    report("optimisers", table)


if __name__ == "__main__":
    print_setting()
    main()
