import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import uniform
from sklearn.base import BaseEstimator
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import KFold

from skeeg import GreyWolfSearchCV
from skeeg.model_selection import NoSplit
from skeeg.model_selection._racing import race_step

from helpers import SEARCHES

FOLDS = np.arange(5)[:, np.newaxis]  # each row is the number of its own fold


class Runner(BaseEstimator):
    """Scores best at a = 7. The first fold is by far the easiest."""

    def __init__(self, a=0.0, fails_on=None):
        self.a, self.fails_on = a, fails_on

    def fit(self, X, y=None):
        if self.fails_on and self.fails_on(self.a, {*range(5)} - {*X[:, 0]}):
            raise RuntimeError("cannot be fitted")
        return self

    def score(self, X, y=None):
        fold = X[0, 0]
        return 100 * (fold == 0) - abs(self.a - 7) + 0.1 * np.sin(50 * self.a * fold)


def race(kind=GreyWolfSearchCV, model=None, **options):
    options = {"n_iter": 40, "cv": KFold(5), "race": True, "random_state": 0, **options}
    return kind(model or Runner(), {"a": uniform(0, 10)}, **options).fit(FOLDS)


def by_fold(results):
    return np.transpose([results[f"split{i}_test_score"] for i in range(5)])


@pytest.mark.parametrize("kind", SEARCHES)
def test_the_dropped_are_marked_and_rank_below_all_that_finished(kind):
    search = race(kind)
    results, scores = search.cv_results_, by_fold(search.cv_results_)
    dropped, ranks = results["dropped"], results["rank_test_score"]
    assert_array_equal(dropped, np.isnan(scores).any(axis=1))
    assert_array_equal(dropped, np.isnan(results["mean_test_score"]))
    assert np.isnan(scores).mean() > 0.3
    assert ranks[~dropped].max() <= (~dropped).sum() < ranks[dropped].min()
    truth = np.array(
        [[Runner(**p).score(f[None]) for f in FOLDS] for p in results["params"]]
    )
    assert_array_equal(scores, np.where(np.isnan(scores), np.nan, truth))
    assert search.best_score_ == pytest.approx(truth.mean(axis=1).max(), abs=0.05)
    assert np.isfinite(results["mean_fit_time"]).all()


def test_an_easy_first_fold_does_not_mislead_the_optimiser():
    late = race(n_iter=80).cv_results_["param_a"].data[-20:]
    assert np.median(abs(late - 7)) < 0.3
    assert race(target_score=20.5).stopped_by_ == "budget"


def test_it_is_the_same_at_any_n_jobs():
    with parallel_config("threading"):
        one, two = (race(n_jobs=n).cv_results_ for n in (None, 3))
    assert_array_equal(by_fold(one), by_fold(two))


def test_with_one_split_or_unasked_nothing_is_dropped():
    assert not race(cv=NoSplit()).cv_results_["dropped"].any()
    assert "dropped" not in race(race=False).cv_results_


@pytest.mark.filterwarnings("ignore:One or more of the")
def test_if_the_leaders_fail_on_the_last_fold_the_dropped_run_on():
    model = Runner(fails_on=lambda a, tested: a > 3 and tested == {4})
    with pytest.warns(FitFailedWarning):
        search = race(model=model, n_iter=8, population_size=8)
    tried = search.cv_results_["param_a"]
    assert search.best_params_["a"] == tried[tried <= 3].max()


def test_only_what_is_clearly_behind_is_dropped():
    leader = np.array([0.9, 0.5, 0.7, 0.6])
    noise = 0.05 * np.array([1, -1, 1, -1])
    scores = np.array([leader, leader - 0.01 + noise, leader - 0.02, leader - 0.3])
    survives, expected = race_step(scores, np.array([4, 4, 1, 1]))
    assert survives.tolist() == [False, False, True, False]
    assert_allclose(expected, leader.mean() - [0, 0.01, 0.02, 0.3])
