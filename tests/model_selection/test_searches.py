import inspect
import pickle
import types
from typing import ClassVar

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import loguniform, norm, poisson, randint, uniform
from sklearn.base import BaseEstimator, clone
from sklearn.datasets import make_classification
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    RandomizedSearchCV,
    cross_val_score,
    cross_validate,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skeeg import GreyWolfSearchCV, ODEoEFeatures, SparrowSearchCV
from skeeg.datasets import make_seizures
from skeeg.model_selection import NoSplit, _base_search, compare
from skeeg.optimize._methods import METHODS, option_names

from helpers import SEARCHES

X, Y = make_classification(60, 5, flip_y=0.1, random_state=0)
GROUPS = np.arange(60) // 5
SVC_SPACE = {"C": loguniform(0.01, 100), "gamma": loguniform(1e-3, 1)}
BOX = {"a": uniform(0, 10), "b": uniform(0, 10)}


class Bowl(BaseEstimator):
    """Scores best at a = 8, b = 3, and logs its fits."""

    log: ClassVar = []

    def __init__(self, a=-1, b=-1, fails=None):
        self.a, self.b, self.fails = a, b, fails

    def fit(self, X, y=None):
        self.log.append((self.a, self.b, hash(X.tobytes())))
        if self.fails and self.fails(self):
            raise RuntimeError("cannot be\nfitted")
        return self

    def score(self, X, y=None):
        return -((self.a - 8) ** 2) - (self.b - 3) ** 2


@pytest.fixture(autouse=True)
def _empty_log():
    Bowl.log.clear()


@pytest.fixture(params=SEARCHES)
def kind(request):
    return request.param


def tune(kind, space=BOX, model=None, **options):
    options = {"cv": NoSplit(), "refit": False, "random_state": 0, **options}
    return kind(model or Bowl(), space, **options).fit(X, Y)


def tried(search, name):
    return [params[name] for params in search.cv_results_["params"]]


class TestDropIn:
    def test_it_takes_every_argument_of_randomized_search(self, kind):
        ours = inspect.signature(kind).parameters
        for name, theirs in inspect.signature(RandomizedSearchCV).parameters.items():
            assert (ours[name].kind, repr(ours[name].default)) == (
                theirs.kind,
                repr(theirs.default),
            )

    def test_control_parameters_match_the_optimiser_and_are_documented(self, kind):
        ours = inspect.signature(kind).parameters
        theirs = inspect.signature(METHODS[kind._method]).parameters
        assert all(
            ours[k].default == theirs[k].default for k in option_names(kind._method)
        )
        assert all(name in kind.__doc__ for name in ours)
        assert {search._method for search in SEARCHES} == set(METHODS)

    def test_results_equal_those_of_a_grid_over_the_same_candidates(self, kind):
        shared = {"scoring": ["f1", "roc_auc"], "refit": "roc_auc", "cv": 3}
        shared["return_train_score"] = True
        search = kind(SVC(), SVC_SPACE, n_iter=13, random_state=0, **shared).fit(X, Y)
        grids = [{k: [v] for k, v in p.items()} for p in search.cv_results_["params"]]
        grid = GridSearchCV(SVC(), grids, **shared).fit(X, Y)
        assert set(search.cv_results_) == {*grid.cv_results_, "generation"}
        for key, expected in grid.cv_results_.items():
            if not key.endswith("_time"):
                assert_array_equal(search.cv_results_[key], expected, key)
        assert (search.best_index_, search.n_splits_) == (grid.best_index_, 3)
        assert_array_equal(
            pickle.loads(pickle.dumps(search)).predict(X), grid.predict(X)
        )
        assert list(search.cv_results_["generation"][:6]) == [0] * 5 + [1]

    @pytest.mark.slow
    def test_n_jobs_changes_nothing(self, kind):
        one, two = (
            kind(SVC(), SVC_SPACE, n_iter=14, cv=2, n_jobs=n, random_state=3).fit(X, Y)
            for n in (None, 2)
        )
        assert one.cv_results_["params"] == two.cv_results_["params"]
        assert_array_equal(*(s.cv_results_["mean_test_score"] for s in (one, two)))

    def test_the_global_random_state_is_untouched(self, kind):
        np.random.seed(1)  # noqa: NPY002
        tune(kind, random_state=None)
        assert np.random.random() == np.random.RandomState(1).random()  # noqa: NPY002

    def test_a_list_of_dicts_gives_each_its_own_parameters(self):
        space = [
            {"model": [SVC()], "model__C": loguniform(0.1, 10)},
            {"model": [KNeighborsClassifier()], "model__n_neighbors": randint(1, 9)},
        ]
        search = tune(SparrowSearchCV, space, Pipeline([("model", SVC())]), n_iter=20)
        assert {tuple(p) for p in search.cv_results_["params"]} == set(
            map(tuple, space)
        )
        assert search.cv_results_["params"][0]["model__C"] == 1

    def test_odd_but_valid_distributions(self):
        only_rvs = types.SimpleNamespace(rvs=lambda random_state: random_state.rand())
        search = tune(GreyWolfSearchCV, {"a": only_rvs, "b": norm(0, 5)}, n_iter=40)
        assert 0.5 < search.best_params_["a"] < 1
        assert np.abs(tried(search, "b")).max() < 3 * 5
        search = tune(
            GreyWolfSearchCV, {"a": poisson(3), "b": np.array([3.0])}, n_iter=99
        )
        assert search.best_params_ == {"a": 8, "b": 3}
        assert tune(GreyWolfSearchCV, {}).cv_results_["params"] == [{}]

    def test_sample_weights_reach_the_estimator(self):
        search = SparrowSearchCV(LogisticRegression(), {"C": [1, 2]})
        assert search.fit(X, Y, sample_weight=1e-6 + Y).predict(X).all()


class TestSteering:
    def test_it_beats_random_search(self, kind):
        ours = [tune(kind, n_iter=150, random_state=s).best_score_ for s in range(3)]
        a, b = np.random.default_rng(0).uniform(0, 10, (2, 99, 150))
        assert np.median(ours) > np.median(Bowl(a, b).score(X).max(axis=1))

    @pytest.mark.parametrize(("refit", "low"), [("low", True), (False, False)])
    def test_refit_or_else_the_first_metric_steers(self, refit, low):
        def scoring(model, X, y):
            return {"high": model.a, "low": -model.a}

        search = tune(GreyWolfSearchCV, scoring=scoring, refit=refit, n_iter=40)
        assert (np.mean(tried(search, "a")[-10:]) < 5) == low

    def test_current_parameters_come_first_exactly(self, kind):
        space = {"a": loguniform(0.01, 100), "b": randint(0, 50)}
        search = tune(kind, space, Bowl(7.3, 49))
        assert search.cv_results_["params"][0] == {"a": 7.3, "b": 49}

    def test_only_those_inside_the_space(self):
        first = tune(SparrowSearchCV, {"a": [1, 2, 3], "b": uniform()}, Bowl(3.0, 7))
        assert tried(first, "a")[0] == 3
        assert 0 < tried(first, "b")[0] < 1


class TestBudget:
    def test_an_integer_in_1_to_3_is_fitted_once_each(self, kind):
        search = tune(kind, {"a": randint(1, 4)}, n_iter=1000)
        assert sorted(a for a, *_ in Bowl.log) == [1, 2, 3]
        assert {type(a) for a in tried(search, "a")} == {int}
        assert search.stopped_by_ == "exhausted"

    @pytest.mark.parametrize(("n_iter", "expected"), [(1, 1), (45, 45), (99, 60)])
    def test_the_budget_is_spent_on_different_candidates(self, kind, n_iter, expected):
        search = tune(kind, {"a": range(10), "b": [0, 1, 1, 2, 3, 4, 5]}, n_iter=n_iter)
        assert len(Bowl.log) == len(set(Bowl.log)) == expected
        assert len(search.cv_results_["params"]) == expected

    def test_an_int_and_a_float_are_different_candidates(self):
        search = tune(SparrowSearchCV, [{"a": [1, 1.0]}, {"a": [1]}])
        assert sorted(map(repr, tried(search, "a"))) == ["1", "1.0"]

    def test_patience_and_target(self, kind):
        search = tune(kind, n_iter=500, patience=2, model=Bowl(8, 3))
        assert (search.stopped_by_, search.cv_results_["generation"][-1]) == (
            "patience",
            2,
        )
        search = tune(kind, n_iter=500, target_score=-0.5)
        assert search.stopped_by_ == "target"
        assert search.best_score_ >= -0.5

    def test_a_time_limit_ends_after_a_generation(self, monkeypatch):
        clock = types.SimpleNamespace(monotonic=lambda: len(Bowl.log))  # a second a fit
        monkeypatch.setattr(_base_search, "time", clock)
        search = tune(GreyWolfSearchCV, n_iter=500, population_size=10, max_time=25)
        assert (search.stopped_by_, len(Bowl.log)) == ("time", 30)

    def test_the_progress_bar_shows_the_best_score(self, capsys):
        search = tune(SparrowSearchCV, n_iter=20, verbose=1)
        output, errors = capsys.readouterr()
        assert (output, search.verbose) == ("", 1)
        assert "20/20" in errors
        assert f"best={search.best_score_:.4g}" in errors


@pytest.mark.filterwarnings("ignore:One or more of the")
class TestFailures:
    def test_the_search_outlives_failed_generations(self, kind):
        model = Bowl(fails=lambda bowl: len(bowl.log) <= 44 or bowl.a < 5)
        with pytest.warns(
            FitFailedWarning, match="RuntimeError: cannot be fitted"
        ) as w:
            search = tune(kind, model=model, n_iter=60, cv=2, return_train_score=True)
        results = search.cv_results_
        failed = np.isnan(results["mean_test_score"])
        assert sum(item.category is FitFailedWarning for item in w) == 1
        assert len(Bowl.log) == 120
        assert_array_equal(failed, (np.arange(60) < 22) | (results["param_a"] < 5))
        assert results["rank_test_score"][failed].min() > (~failed).sum()
        expected = [Bowl(**params).score(X) for params in results["params"]]
        assert_allclose(
            results["mean_train_score"][~failed], np.array(expected)[~failed]
        )

    def test_a_numeric_error_score_with_several_metrics(self):
        model = Bowl(fails=lambda bowl: len(bowl.log) <= 7)
        scoring = lambda model, X, y: {"a": model.a, "b": model.b}  # noqa: E731
        with pytest.warns(FitFailedWarning, match="7 fits failed out of a total of 10"):
            search = tune(
                GreyWolfSearchCV, model=model, scoring=scoring, error_score=-5
            )
        assert (
            list(search.cv_results_["mean_test_b"]) == [-5] * 7 + tried(search, "b")[7:]
        )

    def test_all_invalid_is_an_error_with_the_cause(self, kind):
        with pytest.raises(
            ValueError, match=r"(?s)all 10 candidates failed.*cannot be"
        ):
            tune(kind, model=Bowl(fails=bool))

    def test_a_split_that_no_candidate_can_score_is_an_error(self):
        def scoring(model, test, y):
            return np.nan if X[-1, 0] in test[:, 0] else 1

        with pytest.raises(ValueError, match=r"splits \[2\] gave NaN for all"):
            tune(SparrowSearchCV, scoring=scoring, cv=3)

    def test_error_score_raise_raises_and_restores(self):
        search = SparrowSearchCV(Bowl(fails=bool), BOX, error_score="raise", verbose=1)
        with pytest.raises(RuntimeError, match="cannot be"):
            search.fit(X)
        assert search.verbose == 1

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"space": {"c": [1]}}, "Invalid parameter 'c'"),
            ({"space": {"a": 3}}, "single value in a list"),
            ({"space": {"a": "rbf"}}, "single value in a list"),
            ({"space": {"a": []}}, "not empty"),
            ({"space": {"a": randint(3, 3)}}, "stops before high"),
            ({"space": []}, "param_distributions"),
            ({"n_iter": 0}, "n_iter"),
            ({"population_size": 2}, "population_size"),
            ({"max_time": -1}, "max_time"),
            ({"target_score": "high"}, "target_score"),
            ({"scout_share": 20}, "scout_share"),
        ],
    )
    def test_bad_arguments_are_named(self, options, message):
        with pytest.raises(ValueError, match=message):
            tune(SparrowSearchCV, **options)


class TestSplits:
    @pytest.mark.parametrize(
        "cv", [lambda: KFold(3, shuffle=True), lambda: KFold(3, shuffle=True).split(X)]
    )
    def test_every_generation_gets_the_same_folds(self, kind, cv):
        tune(kind, n_iter=20, cv=cv())
        assert len({rows for *_, rows in Bowl.log}) == 3

    @pytest.mark.parametrize("routing", [False, True])
    def test_no_patient_is_on_both_sides_of_a_nested_split(self, kind, routing):
        class Remembers(Bowl):
            def fit(self, X, y=None):
                self.patients_ = set(X[:, 0])
                return self

        overlaps = []

        def scoring(model, X, y=None):
            model = getattr(model, "best_estimator_", model)
            overlaps.append(model.patients_ & set(X[:, 0]))
            return 0

        patients = np.random.default_rng(0).permutation(GROUPS)
        search = kind(Remembers(), BOX, cv=GroupKFold(2), scoring=scoring)
        outer = {
            "cv": GroupKFold(3),
            "scoring": scoring,
            "params": {"groups": patients},
        }
        outer["groups"] = None if routing else patients
        with sklearn.config_context(enable_metadata_routing=routing):
            cross_validate(search, patients[:, np.newaxis], **outer)
        assert overlaps == [set()] * 3 * (10 * 2 + 1)

    def test_the_entropy_recipe_scores_chance_on_labels_of_the_patient_alone(self):
        eeg = make_seizures(24, 6, n_channels=4, seizure_share=0, random_state=0)
        y = eeg.groups % 2
        knn = make_pipeline(
            ODEoEFeatures(256), StandardScaler(), KNeighborsClassifier(1)
        )
        space = {"odeoefeatures__n_subepochs": randint(5, 31)}
        search = SparrowSearchCV(knn, space, n_iter=6, cv=GroupKFold(2), random_state=0)
        table = compare({"tuned": clone(search)}, eeg.data, y, groups=eeg.groups, cv=4)
        assert (
            table.mean_score["tuned"]
            < 0.62
            < cross_val_score(
                knn, eeg.data, y, cv=KFold(shuffle=True, random_state=0)
            ).mean()
        )
