"""Each update rule, on a step worked out from its equation with scripted draws."""

from math import e, exp

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.optimize import minimize
from skeeg.optimize._biogeography import migrate, mutation_rates
from skeeg.optimize._differential_evolution import trials
from skeeg.optimize._grey_wolf import hunt
from skeeg.optimize._moth_flame import fly
from skeeg.optimize._rabbit import hop
from skeeg.optimize._sparrow import follow, produce, scout, tent, walk

X = np.array([[0.1, 0.2], [0.3, -0.4], [-0.5, 0.6], [0.7, 0.8]])


class Draws:
    """A generator that returns the given numbers in turn, in the shape asked for."""

    def __init__(self, *draws):
        self.draws = list(draws)

    def random(self, size=()):
        return np.broadcast_to(np.array(self.draws.pop(0), dtype=float), size).copy()

    standard_normal = random

    def uniform(self, low, high, size):
        return low + (high - low) * self.random(size)

    def integers(self, *_, size):
        return self.random(size).astype(int)


def test_differential_evolution_crosses_with_a_plus_f_times_b_minus_c():
    # The lots make a, b and c the three other members in order.
    result = trials(Draws([0.1, 0.2, 0.3, 0.4], [0.5, 0.95], [0, 1, 0, 0]), X, 0.5, 0.9)
    assert_allclose(result[0], [0.3 + 0.5 * (-0.5 - 0.7), 0.2])
    assert_allclose(result[1], [0.1 + 0.5 * (-0.5 - 0.7), 0.2 + 0.5 * (0.6 - 0.8)])


def test_habitats_copy_by_rank():
    # Immigration is 0, 1/4, 2/4, 3/4; donors' stretches end at .4, .7, .9 and 1.
    result = migrate(Draws(0.9, [0.3, 0.6], [0.65, 0.39]), X, 0.5, 1)
    assert_allclose(result, [X[0], X[1], [0.3, 0.6], [0.3, 0.2]])


def test_covariance_migration_copies_along_a_principal_axis():
    # The axes are the diagonals; only the long one is copied, from the best habitat.
    points = np.array([[0.5, 0.5], [-0.5, -0.5], [0.1, -0.1], [-0.1, 0.1]])
    result = migrate(Draws(0.1, [0.99, 0.6], 0), points, 0.5, 1)
    assert_allclose(result, [*points[:3], [0.4, 0.6]])


def test_middling_habitats_mutate_least():
    assert_allclose(mutation_rates(4, 0.06), [0.05, 0.02, 0, 0.02])  # C(4, s) over 6


def test_producers_shrink_when_safe_and_scatter_at_an_alarm():
    safe = produce(Draws(0.59, 0.5), X[:2], 10, 0.6)
    assert_allclose(safe, [X[0] * exp(-1 / 5), X[1] * exp(-2 / 5)])
    scattered = produce(Draws(0.61, [[1], [-2]]), X[:2], 10, 0.6)
    assert_allclose(scattered, [X[0] + 1, X[1] - 2])


def test_followers_join_the_leader_or_fly_off():
    result = follow(Draws([0.9, 0.1], 0.5), X, 1, leader=np.array([0.2, 0.0]))
    assert_allclose(result[0], np.array([0.2, 0]) + (0.1 - 0.4) / 2)
    assert_allclose(result[1], np.array([0.2, 0]) + (0.7 - 0.6) / 2)
    result = follow(Draws(0.9, 0.5), X, 0, leader=X[0])
    assert_allclose(result[2], [0.5 * exp(1.2 / 9), 0.5 * exp(0.2 / 9)])


def test_scouts_approach_the_best_and_the_best_steps_aside():
    result = scout(Draws([1, -1], 0.75), X, np.array([1.0, 2, 3, 5]), np.array([2, 0]))
    assert_allclose(result, [[0.1 + 0.6, 0.2 - 0.4], X[0] + 0.5 * 0.6 / -4])


def test_the_tent_map_folds_at_its_peak_and_does_not_collapse():
    z = [0.2 / 0.4, 0.5 / 0.6, (1 - 0.5 / 0.6) / 0.6]
    assert_allclose(tent(Draws(0.25, 0.2), 3, 1)[:, 0], 2 * np.array(z) - 1, atol=1e-12)
    assert (tent(np.random.default_rng(0), 500, 20)[-100:].std(axis=0) > 0.4).all()


@pytest.mark.parametrize(("progress", "step"), [(0, -1), (1 / 3, -0.1 / 3), (1, 1e-3)])
def test_a_rising_walk_crosses_a_shrinking_box(progress, step):
    assert_allclose(walk(Draws(0.9), X[:1], progress), X[:1] + step)


def test_moths_spiral_round_the_flames_still_in_use():
    # Two thirds through, 2 of 4 flames are in use, and theta spans -5/3 to 1.
    flames = np.array([[0.0, 0], [0.5, 0.5], [9, 9], [9, 9]])
    result = fly(Draws([0.25, 0.8125]), X, flames, 2 / 3, 1)  # theta = -1 and 1/2
    assert_allclose(result[0], [0.1 / e, -0.2 * exp(0.5)])
    assert_allclose(result[3], [0.5 + 0.2 / e, 0.5 - 0.3 * exp(0.5)])


def test_wolves_average_their_moves_toward_three_leaders():
    draws = Draws(np.reshape([0.75, 0.25], (2, 1, 1, 1)))
    moves = [lead - 1.2 * 0.5 * np.abs(0.5 * lead - X[3]) for lead in X[:3]]
    assert_allclose(hunt(draws, X[3:], X[:3], 1.2)[0], sum(moves) / 3)


def test_rabbits_forage_with_energy_and_hide_without():
    r = np.full((5, 4, 1), 0.5)
    r[0, :, 0] = [0.5, 0.5, 0.3, 0.3]  # A = 2 ln(1 / (1 - r)): 1.39 and 0.71
    r[1] = 0.25  # sin(2 pi r) = 1
    r[2, :, 0] = [0.4, 0.6, 0.6, 0.4]  # one or two coordinates
    r[3, 1] = 0.04  # noise, one time in twenty
    z = np.reshape([0.01, 2], (2, 1, 1))
    result = hop(Draws(r, [0.1, 0.2], z, 1, 1), X, 5, 10, 4)
    length = e - exp(0.16)
    assert_allclose(result[0], [0.3 + length * (0.1 - 0.3), -0.4])
    assert_allclose(result[1], X[2] + length * (X[1] - X[2]) + 0.01)
    burrow = np.array([-0.5, 0.6 * (1 + 2 * 6 / 10)])
    assert_allclose(result[2], X[2] + length * (0.5 * burrow - X[2]))
    assert_allclose(result[3], [0.7 + length * (0.35 - 0.7), 0.8])


@pytest.mark.parametrize("is_random", [False, True])
def test_moths_can_start_at_random(is_random):
    options = {
        "max_evaluations": 1,
        "x0": [0.25],
        "options": {"random_start": is_random},
    }
    found = minimize(lambda x: x[0], [(0, 1)], "moth_flame", random_state=0, **options)
    assert (found.x[0] != 0.25) == is_random
