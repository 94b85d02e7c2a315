"""Leading steps are fitted once a fold, and the scores are those of a plain grid."""

from collections import Counter
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.stats import loguniform, uniform
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.datasets import make_classification
from sklearn.dummy import DummyClassifier
from sklearn.exceptions import FitFailedWarning
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import get_scorer, log_loss
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from skeeg import BandPassFilter, ESNFeatures, GreyWolfSearchCV, MorphologySWIDetector
from skeeg.datasets import make_seizures, make_spike_waves
from skeeg.metrics import spike_wave_scorer
from skeeg.model_selection import compare

from helpers import peak_bytes

X, Y = make_classification(90, 5, flip_y=0.1, random_state=0)
C = {"model__C": loguniform(0.01, 100)}
WEIGHTS = np.random.default_rng(0).uniform(0.1, 2, len(Y))


class Shift(TransformerMixin, BaseEstimator):
    """Takes off the mean, in place if asked, and counts its calls."""

    calls: ClassVar = Counter()

    def __init__(self, name="a", by=0.0, in_place=False):
        self.name, self.by, self.in_place = name, by, in_place

    def fit(self, X, y=None, sample_weight=None, gain=None):
        self.calls[self.name, "fit"] += 1
        if self.by < 0:
            raise RuntimeError("no negative shift")
        self.mean_ = np.average(X, axis=0, weights=sample_weight) + self.by
        return self

    def transform(self, X, gain=None):
        self.calls[self.name, "transform"] += 1
        X = np.subtract(X, self.mean_, out=X if self.in_place else None)
        return X if gain is None else X * gain[:, np.newaxis]


@pytest.fixture(autouse=True)
def _no_calls():
    Shift.calls.clear()


def pipe(*steps, **options):
    named = [(getattr(step, "name", f"s{i}"), step) for i, step in enumerate(steps)]
    return Pipeline([*named, ("model", LogisticRegression())], **options)


def search(model, space=C, data=(X, Y), params=None, n_iter=12, **options):
    """Return the calls that a search made, having checked it against a grid."""
    options = {"cv": 3, "scoring": "neg_log_loss", "refit": False, **options}
    ours = GreyWolfSearchCV(model, space, n_iter=n_iter, random_state=0, **options)
    found = ours.fit(*data, **params or {}).cv_results_
    calls = Shift.calls.copy()
    grids = [{k: [v] for k, v in own.items()} for own in found["params"]]
    options = {
        k: v for k, v in options.items() if k not in ("n_jobs", "population_size")
    }
    grid = GridSearchCV(model, grids, **options).fit(*data, **params or {})
    for key, expected in grid.cv_results_.items():
        if not key.endswith("_time") and not key.startswith("param"):
            assert_array_equal(found[key], expected, key)
    return calls


@pytest.mark.parametrize("n_jobs", [None, 3])
def test_untuned_steps_are_fitted_and_applied_once_a_fold(n_jobs):
    with parallel_config("threading"):
        calls = search(pipe(Shift("a"), "passthrough", Shift("b")), n_jobs=n_jobs)
    assert calls == {
        (name, method): count
        for name in "ab"
        for method, count in (("fit", 3), ("transform", 6))
    }


@pytest.mark.parametrize("n_jobs", [None, 3])
def test_candidates_that_agree_on_a_longer_prefix_share_that_too(n_jobs):
    model = pipe(Shift("a"), Shift("b"), Shift("c"))
    space = {"b__by": [0, 1], "c__by": uniform(), **C}
    with parallel_config("threading"):
        calls = search(model, space, n_jobs=n_jobs, population_size=12)
    assert [calls[name, "fit"] for name in "ab"] == [3, 2 * 3]


def test_steps_of_nested_pipelines_are_shared():
    model = pipe(Pipeline([("a", Shift("a")), ("b", Shift("b"))]))
    params = {"s0__a__sample_weight": WEIGHTS, "model__sample_weight": WEIGHTS[::-1]}
    assert search(model, {"s0__b__by": uniform(), **C}, params=params)["a", "fit"] == 3


def test_a_step_that_changes_its_input_spoils_nothing():
    model = pipe(Shift("a"), Shift("b", in_place=True))
    search(model, {"b__by": uniform()}, return_train_score=True)


def test_an_output_that_cannot_be_copied_is_not_shared():
    lazily = FunctionTransformer(lambda X, xp=np: (row for row in X))
    gather = FunctionTransformer(lambda rows, gain: gain * np.array([*rows]))
    search(pipe(lazily, gather), {"s1__kw_args": [{"gain": 1}, {"gain": 2}], **C})


def test_training_scores_use_transform_and_not_fit_transform():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Shift, "fit_transform", lambda s, X, y: s.fit(X).transform(-X))
        search(pipe(Shift()), return_train_score=True)


def test_a_scorer_of_the_users_gets_the_whole_pipeline_and_its_input():
    def scoring(model, rows, y):
        assert np.isin(rows, X).all()
        assert list(model.named_steps) == ["s0", "model"]
        loss = log_loss(y, model.predict_proba(rows)) + model[0][0].mean_.sum()
        model[0][0].fit(rows)  # which no other candidate may see
        return -loss

    calls = search(pipe(make_pipeline(Shift("a"), Shift("b"))), scoring=scoring)
    assert calls["b", "fit"] == 3


@pytest.mark.filterwarnings("ignore:This object .* consumes metadata")
@pytest.mark.parametrize("routes_gain", [False, True])
def test_metadata_routing(routes_gain):
    with config_context(enable_metadata_routing=True):
        first = Shift("a").set_fit_request(sample_weight="weights", gain=routes_gain)
        model = pipe(first.set_transform_request(gain=routes_gain), Shift("b"))
        model[-1].set_fit_request(sample_weight=True)
        model[-1].set_score_request(sample_weight=True)
        if hasattr(model, "set_score_request"):  # the oldest scikit-learn needs it
            model.set_score_request(sample_weight=True)
        model[1].set_fit_request(sample_weight=False, gain=False)
        model[1].set_transform_request(gain=False)
        params = {"weights": WEIGHTS, "sample_weight": WEIGHTS[::-1]}
        params |= (
            {"groups": np.arange(90) % 6} | {"gain": WEIGHTS} if routes_gain else {}
        )
        cv = GroupKFold(3) if routes_gain else 3
        assert search(model, params=params, scoring=None, cv=cv)["a", "fit"] == 3


def test_steps_that_differ_in_anything_are_not_shared():
    def scaled(gain):
        return FunctionTransformer(lambda X: gain * X)

    frozen = [FrozenEstimator(StandardScaler().fit(k * X)) for k in (1, 9)]
    steps = [scaled(1), scaled(9), *frozen, Shift(by=np.float64(1)), Shift(by=2)]
    search(pipe(Shift("a")), {"a": steps, "model__C": [0.1, 1]})


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (pipe(StandardScaler().set_output(transform="pandas")), pd.DataFrame(X)),
        (pipe(StandardScaler(with_mean=False)), sparse.coo_matrix(X)),
        (pipe(StandardScaler()), X.tolist()),
        (Pipeline([("model", SVC(kernel="precomputed"))]), X @ X.T),
    ],
    ids=["frame", "sparse", "list", "kernel"],
)
def test_rows_are_taken_as_scikit_learn_takes_them(model, data):
    search(model, data=(data, Y), scoring="roc_auc", n_iter=5)


@pytest.mark.filterwarnings("ignore:One or more of the")
@pytest.mark.parametrize("n_jobs", [None, pytest.param(2, marks=pytest.mark.slow)])
def test_a_shared_step_that_fails_fails_each_of_its_candidates(n_jobs):
    with pytest.warns(FitFailedWarning), parallel_config("threading"):
        search(pipe(Shift()), {"a__by": [-1, 1], **C}, n_jobs=n_jobs)


@pytest.mark.parametrize("n_jobs", [None, pytest.param(2, marks=pytest.mark.slow)])
def test_eeg_behind_a_filter_scores_the_same_to_the_bit(n_jobs):
    eeg = make_seizures(3, 10, n_channels=2, length=1, random_state=0)
    steps = BandPassFilter(eeg.sfreq), ESNFeatures(8, random_state=0), StandardScaler()
    space = {"s1__ridge": [0.1, 1.0], **C}
    search(pipe(*steps), space, (eeg.data, eeg.target), n_iter=6, n_jobs=n_jobs)


def test_skeegs_scorers_get_filtered_signals():
    eeg = make_spike_waves(1, 4, random_state=0)
    model = make_pipeline(BandPassFilter(eeg.sfreq), MorphologySWIDetector(eeg.sfreq))
    space = model[-1].search_space("morphologyswidetector")
    search(
        model, space, (eeg.data, eeg.target), n_iter=3, cv=2, scoring=spike_wave_scorer
    )


class TestMemory:
    BIG = np.zeros((90, 10_000))  # 7 MB

    def peak(self, space, n_iter):
        model = Pipeline([("a", Shift()), ("model", DummyClassifier())])
        tuned = GreyWolfSearchCV(model, space, n_iter=n_iter, cv=3, random_state=0)
        return peak_bytes(lambda: tuned.fit(self.BIG, Y)) / 2**20

    def test_it_does_not_grow_with_the_candidates(self):
        assert self.peak({"a__by": uniform()}, 30) < 32 + 5 * 7

    def test_it_stays_within_working_memory(self):
        space = {"a__by": range(4), "model__random_state": range(9)}
        with config_context(working_memory=10):
            assert self.peak(space, 24) < 10 + 5 * 7
        assert self.peak(space, 24) > 10 + 5 * 7

    def test_too_little_of_it_changes_no_score(self):
        with config_context(working_memory=0.006):  # for one fold's rows
            calls = search(pipe(Shift()), n_iter=20)
        assert 3 < calls["a", "fit"] < 20 * 3


class TestCompare:
    def test_equal_prefixes_are_shared_between_estimators(self):
        models = {
            "one": pipe(Shift("a"), Shift("b")),
            "two": make_pipeline(Shift("a"), Shift("b"), SVC()),
            "three": pipe(Shift("a"), Shift("c")),
            "bare": SVC(),
        }
        table = compare(models, X, Y, cv=3, scoring="roc_auc")
        assert [Shift.calls[name, "fit"] for name in "abc"] == [3, 3, 3]
        for name, model in models.items():
            expected = cross_val_score(model, X, Y, cv=3, scoring=get_scorer("roc_auc"))
            assert table.attrs["scores"]["score"][name] == expected.tolist()

    def test_each_estimator_is_timed_with_the_steps_that_it_shares(self, monkeypatch):
        monkeypatch.setattr("time.perf_counter", lambda: Shift.calls["a", "fit"])
        models = {"one": pipe(Shift()), "two": clone(pipe(Shift())), "bare": SVC()}
        assert compare(models, X, Y, cv=3).fit_time.tolist() == [1, 1, 0]
