"""Checkpoints, and Ctrl-C."""

import json
import shutil
import subprocess
import sys
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import uniform
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import KFold

from skeeg import SparrowSearchCV
from skeeg._signals import with_labels
from skeeg.model_selection import compare

from helpers import SEARCHES, STORED, to_mne

X = np.sin(np.arange(24.0)).reshape(12, 2)
SPACE = {"a": uniform(0, 10), "b": ["x", "y"]}


class Killed(BaseException):
    pass


class Model(BaseEstimator):
    n_fits: ClassVar = 0
    ends: ClassVar = (np.inf, None)  # the fit that raises, and what

    def __init__(self, a=1.0, b="x", top=10):
        self.a, self.b, self.top = a, b, top

    def fit(self, X, y=None):
        Model.n_fits += 1
        if Model.n_fits == Model.ends[0]:
            raise Model.ends[1]
        if self.a > self.top:
            raise RuntimeError("too large")
        self.mean_ = np.mean(X) if isinstance(X, np.ndarray) else 0
        return self

    def score(self, X, y=None):
        return -abs(self.a - 7 - self.mean_) - (self.b == "x")


@pytest.fixture(autouse=True)
def _fresh():
    Model.n_fits, Model.ends = 0, (np.inf, None)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "search.json"


def make(kind=SparrowSearchCV, **options):
    options = {"n_iter": 30, "cv": 3, "refit": False, "random_state": 0, **options}
    return kind(options.pop("model", Model()), options.pop("space", SPACE), **options)


def broken_off(search, at, how=Killed):
    Model.n_fits, Model.ends = 0, (at, how)
    with pytest.raises(how):
        clone(search).fit(X)
    Model.n_fits, Model.ends = 0, (np.inf, None)


def assert_same(found, expected):
    assert found.stopped_by_ == expected.stopped_by_
    assert found.cv_results_.keys() == expected.cv_results_.keys()
    for key, values in expected.cv_results_.items():
        if not key.endswith("_time"):
            assert_array_equal(found.cv_results_[key], values, key)


@pytest.mark.parametrize("race", [False, True])
@pytest.mark.parametrize("kind", SEARCHES)
def test_a_resumed_search_ends_as_an_unbroken_one(kind, race, file):
    expected = make(kind, race=race, return_train_score=True).fit(X)
    n_fits, search = Model.n_fits, clone(expected).set_params(checkpoint=file)
    broken_off(search, n_fits - 2)
    assert_same(search.fit(X), expected)
    assert 0 < Model.n_fits < n_fits / 2
    Model.n_fits = 0
    assert_same(search.fit(X), expected)
    assert Model.n_fits == 0
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.slow
def test_a_killed_process_is_resumed_by_another(file):
    script = """
import os, sys
from scipy.stats import loguniform
from sklearn.datasets import load_iris
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC
from skeeg import RabbitSearchCV
calls = []
def scoring(model, X, y):
    calls.append(1)
    if len(calls) == int(sys.argv[1]):
        os._exit(9)
    return model.score(X, y)
pipe = make_pipeline(FunctionTransformer(lambda X: 2 * X), SVC())
for checkpoint in sys.argv[2], None:
    calls.clear()
    search = RabbitSearchCV(pipe, {"svc__C": loguniform(1e-3, 1)}, n_iter=15, cv=2,
                            scoring=scoring, checkpoint=checkpoint, random_state=0)
    print(search.fit(*load_iris(return_X_y=True)).best_params_, len(calls), sep=";")
"""

    def run(dies_at):
        command = [sys.executable, "-c", script, str(dies_at), str(file)]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert run(25).returncode == 9
    resumed, unbroken = (line.split(";") for line in run(-1).stdout.splitlines())
    assert (resumed, unbroken[1]) == ([unbroken[0], "10"], "30")


@pytest.mark.filterwarnings("ignore:One or more of the")
def test_an_unseeded_search_keeps_its_seed_its_folds_and_its_failures(file):
    cv, model = KFold(3, shuffle=True), Model(top=0.5)
    space = {"a": [*np.linspace(0, 0.4, 40), 1.0]}
    search = make(model=model, space=space, cv=cv, random_state=None, checkpoint=file)
    broken_off(search, 50)
    copy = shutil.copy(file, file.with_name("copy.json"))
    with pytest.warns(FitFailedWarning, match="too large"):
        first, second = (
            clone(search).set_params(checkpoint=f).fit(X) for f in (file, copy)
        )
    assert_same(first, second)


def test_a_search_that_ran_out_of_time_goes_on(file):
    first = make(checkpoint=file, max_time=1e-9).fit(X)
    second = clone(first).fit(X)
    assert len(first.cv_results_["params"]) <= len(second.cv_results_["params"]) < 30
    assert_same(second.set_params(max_time=None).fit(X), make().fit(X))


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"space": SPACE | {"a": uniform(0, 11)}}, "param_distributions"),
        ({"space": SPACE | {"b": ["x", "z"]}}, "param_distributions"),
        ({"model": Model(top=11)}, "estimator"),
        ({"cv": KFold(3, shuffle=True, random_state=0)}, "cv"),
        ({"cv": KFold(3, shuffle=True)}, "cv"),
        ({"scoring": lambda model, X: 0}, "scoring"),
        ({"n_iter": 31}, "n_iter"),
        ({"race": True}, "race"),
        ({"random_state": 1}, "random_state"),
        ({"scout_share": 0.5}, "scout_share"),
    ],
)
def test_a_checkpoint_of_other_settings_is_refused_and_kept(file, changes, named):
    make(checkpoint=file).fit(X)
    before = file.read_bytes()
    with pytest.raises(ValueError, match=f"differs in its {named}. Delete"):
        make(checkpoint=file, **changes).fit(X)
    assert file.read_bytes() == before


def raws(value=1.0, bads=()):
    signal = 10 * np.sin(np.arange(400.0)).reshape(2, -1)
    return [to_mne(k * signal, 100, ["C3", "C4"], bads=bads) for k in (1, 2, value)]


def paths(folder, content):
    for name in "abc":
        (folder / name).write_text(name + content)
    return [str(folder / name) for name in "abc"]


@pytest.mark.parametrize(
    "data",
    [
        lambda other, _: {"X": X + 1e-12 * other},
        lambda other, _: {"X": X, "y": np.arange(12) > 5 + other},
        lambda other, _: {"X": with_labels(X, 100.0 + other, None)},
        lambda other, _: {"X": raws(1 + other)},
        lambda other, _: {"X": raws(bads=["C3"] * other)},
        lambda other, folder: {"X": paths(folder, str(other))},
    ],
    ids=["values", "labels", "rate", "Raws", "bad channels", "files"],
)
def test_a_checkpoint_of_other_data_is_refused(file, data):
    search = make(checkpoint=file, n_iter=5)
    for _ in range(2):
        search.fit(**data(0, file.parent))
    assert Model.n_fits == 5 * 3
    with pytest.raises(ValueError, match="differs in its data"):
        search.fit(**data(1, file.parent))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-50], "not a file that a search wrote"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "Upgrade skeeg"),
        (lambda text: text.replace('"fits"', '"fit"'), "damaged: it lacks 'fits'"),
        (
            lambda text: text.replace('"fingerprint": "', '"fingerprint": "0'),
            "candidates",
        ),
    ],
)
def test_a_damaged_checkpoint_is_refused(file, damage, message):
    make(checkpoint=file).fit(X)
    file.write_text(damage(file.read_text()))
    with pytest.raises(ValueError, match=message):
        make(checkpoint=file).fit(X)


def test_a_path_that_cannot_be_written_fails_before_any_fit(file):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        make(checkpoint=file / "missing.json").fit(X)
    assert Model.n_fits == 0


def test_a_checkpoint_of_version_1_is_resumed(file):
    shutil.copy(STORED / "checkpoint_v1.json", file)
    n_stored = len(json.loads(file.read_text())["candidates"])
    found = make(checkpoint=file).fit(X.round(3))
    assert 0 < Model.n_fits == 3 * (30 - n_stored) < 90
    assert found.best_params_ == pytest.approx(make().fit(X.round(3)).best_params_)


class TestInterrupt:
    def test_the_best_so_far_is_kept_and_refitted(self):
        whole = make().fit(X).cv_results_
        Model.n_fits, Model.ends = 0, (3 * 9 + 2, KeyboardInterrupt)
        with pytest.warns(
            UserWarning, match="interrupted, and keeps the best of its 9"
        ):
            search = make(refit=True).fit(X)
        assert search.stopped_by_ == "interrupt"
        assert search.cv_results_["params"] == whole["params"][:9]
        assert search.best_score_ == whole["mean_test_score"][:9].max()
        assert search.best_estimator_.mean_ == X.mean()

    def test_the_checkpoint_still_leads_to_the_unbroken_result(self, file):
        Model.ends = (30, KeyboardInterrupt)
        search = make(checkpoint=file, race=True)
        with pytest.warns(UserWarning, match="interrupted"):
            search.fit(X)
        assert_same(search.fit(X), make(race=True).fit(X))

    def test_with_nothing_finished_it_is_raised(self):
        broken_off(make(), 2, KeyboardInterrupt)

    def test_a_comparison_does_not_go_on_with_half_a_search(self):
        Model.ends = (20, KeyboardInterrupt)
        with pytest.raises(KeyboardInterrupt):
            compare({"tuned": make(refit=True)}, X, np.zeros(12), cv=2)
