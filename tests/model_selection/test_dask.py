"""Searches, `compare` and the map on a real cluster, on loopback."""

import os
import warnings
from functools import partial

import numpy as np
import pandas as pd
import psutil
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from scipy.stats import loguniform
from sklearn.base import clone
from sklearn.metrics import log_loss
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import BandPowerFeatures, BipolarMontage, SparrowSearchCV
from skeeg._core.dask_cluster import active_cluster
from skeeg._signals import with_labels
from skeeg.datasets import make_seizures
from skeeg.io import read_recording
from skeeg.model_selection import compare, map_recordings

from helpers import PATIENCE, new_cluster, write_edf

# Enough rows that joblib would scatter the folds' indices too, and not only X.
EEG = make_seizures(3, 80, n_channels=2, length=1, sfreq=128, random_state=0)
# The steps get the rate and the names from X alone, so these must reach each worker.
X = with_labels(np.asarray(EEG.data), 128.0, ("F7", "T7"))
PIPE = make_pipeline(BipolarMontage(["F7-T7"]), BandPowerFeatures(), GaussianNB())
N_ITER, POPULATION, N_FOLDS = 12, 4, 3


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    with new_cluster() as client:
        yield client


@pytest.fixture
def on_cluster(client):
    client.wait_for_workers(2, timeout=PATIENCE)
    return partial(
        parallel_config, "dask", client=client, wait_for_workers_timeout=PATIENCE
    )


def search(scoring):
    return SparrowSearchCV(
        PIPE,
        {"gaussiannb__var_smoothing": loguniform(1e-4, 1)},
        n_iter=N_ITER,
        population_size=POPULATION,
        cv=GroupKFold(N_FOLDS),
        scoring=scoring,
        error_score="raise",
        random_state=0,
    ).fit(X, EEG.target, groups=EEG.groups)


def assert_same_search(found, expected):
    assert found.best_params_ == expected.best_params_
    for key in expected.cv_results_:
        if not key.endswith("_time"):
            assert_array_equal(found.cv_results_[key], expected.cv_results_[key])


def logging_scorer(folder, die_after=None):
    """Leave a file for each score; after so many, let one process die in mid-fit."""

    def score(estimator, X, y):  # local, so that it is pickled by value
        n_done = len(list(folder.glob("fit-*")))
        if die_after is not None and n_done >= die_after:
            try:
                (folder / "death").mkdir()  # only one caller can
            except FileExistsError:
                pass
            else:
                (folder / "death" / f"{os.getpid()}-{n_done}").touch()
                os._exit(1)
        (folder / f"fit-{os.getpid()}-{os.urandom(8).hex()}").touch()
        return -log_loss(y, estimator.predict_proba(X))

    return score


@pytest.fixture(scope="module")
def serial_search(tmp_path_factory):
    return search(logging_scorer(tmp_path_factory.mktemp("serial")))


def scorers(folder):
    return {int(path.name.split("-")[1]) for path in folder.glob("fit-*")}


def workers(client):
    return set(client.run(os.getpid).values())


def test_the_cluster_is_of_other_processes_on_loopback(client):
    assert len(workers(client) - {os.getpid()}) == 2
    for process in map(psutil.Process, workers(client)):
        assert {link.laddr.ip for link in process.net_connections()} == {"127.0.0.1"}
    assert client.scheduler.address.startswith("tcp://127.0.0.1:")


@pytest.mark.parametrize("scatter", [[X], None], ids=["scattered", "plain"])
def test_fresh_workers_get_the_facts_through_scikit_learn(scatter):
    with new_cluster() as client:
        loaded = client.run(lambda: "skeeg" in __import__("sys").modules)
        assert list(loaded.values()) == [False, False]
        with parallel_config("dask", client=client, scatter=scatter):
            found = cross_validate(PIPE, X, EEG.target, error_score="raise")
    expected = cross_validate(PIPE, X, EEG.target)
    assert_array_equal(found["test_score"], expected["test_score"])


def test_a_search_equals_the_serial_one(client, on_cluster, serial_search, tmp_path):
    with on_cluster():
        found = search(logging_scorer(tmp_path))
    assert_same_search(found, serial_search)
    assert set() < scorers(tmp_path) <= workers(client)


def test_compare_equals_the_serial_one(client, on_cluster, tmp_path):
    space = {"gaussiannb__var_smoothing": [1e-3, 0.1]}
    tuned = SparrowSearchCV(PIPE, space, n_iter=2, cv=GroupKFold(2), random_state=0)
    run = partial(
        compare, {"plain": PIPE, "tuned": tuned}, X, EEG.target, groups=EEG.groups
    )
    with on_cluster():
        found = run(scoring=logging_scorer(tmp_path))
    assert set() < scorers(tmp_path) <= workers(client)
    expected = run(scoring=logging_scorer(tmp_path))
    pd.testing.assert_frame_equal(found.iloc[:, :3], expected.iloc[:, :3], atol=0)
    assert found.attrs == expected.attrs


def test_the_map_equals_the_serial_one_and_reports_a_bad_file(on_cluster, tmp_path):
    paths = [tmp_path / f"{i}.edf" for i in range(4)]
    for path, rows in zip(paths, EEG.data.reshape(4, -1), strict=True):
        write_edf(path, {"C3": rows}, 128)
    paths[1].write_bytes(b"not a recording")
    paths[2].write_bytes(paths[2].read_bytes()[:-100])

    def spread(path):
        return read_recording(path).get_data().std(), os.getpid()

    with pytest.warns(UserWarning, match=r"1 failed and 1 gave"), on_cluster():
        found = map_recordings(spread, paths)
    with warnings.catch_warnings(action="ignore"):
        expected = map_recordings(spread, paths)
    assert list(found.errors) == [paths[1]]
    assert list(found.warnings) == [paths[2]]
    assert (found.errors, found.warnings) == (expected.errors, expected.warnings)
    assert list(found.results) == [paths[0], *paths[2:]]
    for path, (value, process) in found.results.items():
        assert value == expected.results[path][0]
        assert process != os.getpid()


def test_joblibs_back_end_still_shows_its_client(client, on_cluster):
    # Else searches would fall back on joblib, which does not outlive a worker.
    assert active_cluster(()) is None
    with on_cluster():
        assert active_cluster(())._client is client
        with pytest.raises(ValueError, match="var_smoothing"):
            compare({"bad": GaussianNB(var_smoothing=-1)}, X[:, 0], EEG.target)


def test_shared_steps_are_fitted_once_a_fold_in_a_race(on_cluster, tmp_path):
    def note(X):
        (tmp_path / os.urandom(8).hex()).touch()
        return X

    pipe = make_pipeline(FunctionTransformer(note), *(step for _, step in PIPE.steps))
    space = {"gaussiannb__var_smoothing": loguniform(1e-4, 100)}
    race = SparrowSearchCV(pipe, space, cv=3, race=True, refit=False, random_state=0)
    with on_cluster():
        found = clone(race).fit(X, EEG.target)
    assert len(list(tmp_path.iterdir())) == 3 * 2  # training and validation rows
    assert_same_search(found, race.fit(X, EEG.target))


def test_a_search_survives_a_worker_killed_in_its_middle(
    client, on_cluster, serial_search, tmp_path
):
    before = workers(client)
    # As a generation starts, its data is not yet on both workers: the worst moment.
    with on_cluster():
        found = search(logging_scorer(tmp_path, die_after=POPULATION * N_FOLDS))
    assert_same_search(found, serial_search)

    (death,) = (tmp_path / "death").iterdir()
    victim, n_done = map(int, death.name.split("-"))
    assert victim in before - workers(client)
    # A whole generation was scored before it, and another was still to come.
    generations = found.cv_results_["generation"]
    assert 0 < generations[n_done // N_FOLDS] < generations[-1]


def test_a_batch_that_dask_gives_up_on_does_not_hang_the_map(on_cluster, tmp_path):
    with pytest.warns(UserWarning, match="crash: Its worker died"), on_cluster():
        cohort = map_recordings(lambda _: os._exit(1), [tmp_path / "crash"])
    assert cohort.results == {}
