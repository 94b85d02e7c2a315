"""The contract that every optimiser keeps."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import Bounds, OptimizeResult

from skeeg.optimize import minimize
from skeeg.optimize._methods import METHODS, option_names

BOUNDS = np.array([(10, 20), (-300, 100), (0, 1e-3)])
OPTIMUM = np.array([18, -220, 7e-4])  # far from the centre and from the low corner


def bowl(x):
    return (((x - OPTIMUM) / np.ptp(BOUNDS, axis=1)) ** 2).sum(axis=-1)


@pytest.fixture(params=METHODS)
def run(request):
    def run(f=bowl, bounds=BOUNDS, **options):
        options = {"max_evaluations": 1500, "random_state": 0, **options}
        return minimize(f, bounds, request.param, **options)

    return run


def test_a_shifted_optimum_is_found_better_than_at_random(run):
    found = [run(vectorized=True, random_state=seed).fun for seed in range(5)]
    draws = np.random.default_rng(0).uniform(*BOUNDS.T, (5, 1500, 3))
    assert np.median(found) < np.median(bowl(draws).min(axis=1)) / 5


@pytest.mark.parametrize("budget", [1, 3, 5, 6, 47, 333])
def test_the_budget_is_exact_and_the_bounds_hold(run, budget):
    seen = []
    result = run(lambda x: seen.append(x) or bowl(x), max_evaluations=budget)
    assert isinstance(result, OptimizeResult)
    assert result.success
    assert len(seen) == result.nfev == budget == result.history_nfev[-1]
    assert_array_equal(np.clip(seen, *BOUNDS.T), seen)
    assert result.fun == bowl(result.x) == min(map(bowl, seen))
    assert len(result.history) == result.nit + 1
    best_so_far = np.minimum.accumulate(bowl(np.array(seen)))
    assert_array_equal(result.history, best_so_far[result.history_nfev - 1])


def test_a_seed_fixes_the_run_vectorised_or_not(run):
    np.random.seed(1)  # noqa: NPY002
    first = run()
    assert np.random.random() == np.random.RandomState(1).random()  # noqa: NPY002
    assert_array_equal(run(vectorized=True, bounds=Bounds(*BOUNDS.T)).x, first.x)
    assert run(random_state=np.random.RandomState(1)).fun != first.fun


def test_the_starting_point_is_tried_as_it_is(run):
    result = run(x0=OPTIMUM, max_evaluations=20)
    assert result.fun == 0
    assert_array_equal(result.x, OPTIMUM)


def test_a_target_stops_the_run(run):
    result = run(target=0.002, max_evaluations=5000, population_size=20)
    assert result.success
    assert result.fun <= 0.002 < result.history[-2]
    assert not run(target=-1, max_evaluations=50).success


def test_patience_counts_generations_without_a_gain_over_tol(run):
    assert run(lambda x: 1.0, patience=3).nit == 3
    assert run(patience=2, tol=10).nit == 2


def test_a_callback_sees_each_generation_and_can_stop(run):
    seen = []
    result = run(callback=lambda now: seen.append(now.fun) or now.nit == 4)
    assert_array_equal(seen, result.history)
    assert (result.nit, result.message) == (4, "Stopped by the callback.")
    assert run(callback=lambda now: next(iter([]))).nit == 0


def test_invalid_points_rank_last_even_a_whole_generation(run):
    calls = []

    def partly(x):
        calls.append(1)
        return np.nan if len(calls) <= 100 or x[0] < 15 else bowl(x)

    assert run(partly).fun < 0.01
    with pytest.raises(ValueError, match="NaN or infinite at all 40"):
        run(lambda x: np.nan, max_evaluations=40, patience=1)


def test_one_coordinate_a_fixed_one_and_a_function_that_scribbles(run):
    def scribble(x):
        value, x[:] = (x[0] - 0.7) ** 2, 99
        return value

    assert_allclose(run(scribble, [(0, 1)]).x, 0.7, atol=0.02)
    assert run(scribble, [(0, 1), (5, 5)], x0=[0, 5], population_size=4).x[1] == 5


@pytest.mark.parametrize(
    ("method", "option"), [(m, name) for m in METHODS for name in option_names(m)]
)
def test_every_option_acts_and_is_checked(method, option):
    def points(**options):
        seen = []
        f = lambda x: seen.append(x) or bowl(x)  # noqa: E731
        minimize(
            f,
            BOUNDS,
            method,
            x0=start,
            max_evaluations=900,
            options=options,
            random_state=0,
        )
        return seen

    default = inspect.signature(METHODS[method]).parameters[option].default
    start = np.mean(BOUNDS, axis=1) if option == "random_start" else None
    assert not np.array_equal(points(**{option: type(default)(not default)}), points())
    with pytest.raises(ValueError, match=option):
        points(**{option: -1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ant"}, "grey_wolf"),
        ({"options": {"F": 1}}, r"no options \['F'\].*mutation"),
        ({"bounds": (0, 1)}, "bounds"),
        ({"bounds": [(1, 0)]}, "bounds"),
        ({"bounds": [(0, None)]}, "bounds"),
        ({"x0": [0, 0, 0]}, "x0"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"population_size": 3}, "population_size"),
        ({"patience": 0}, "patience"),
        ({"f": lambda x: x}, "one real number"),
        ({"f": lambda x: None}, "one real number"),
        ({"f": np.sum, "vectorized": True}, "one real number"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"f": bowl, "bounds": BOUNDS, **options})
