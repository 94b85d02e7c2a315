"""Each family of kernels gives the same numbers on joblib's threads and processes."""

import os
import threading

import pytest
from joblib import Parallel, delayed
from numpy.testing import assert_equal
from sklearn.base import clone

import skeeg
from skeeg import datasets


def entropy():
    eeg = datasets.make_seizures(1, 16, n_channels=2, length=2, random_state=0)
    return skeeg.ODEoEFeatures(eeg.sfreq, n_jobs=2), "transform", eeg.data, eeg.target


def reservoir():
    return skeeg.ESNFeatures(n_units=12, n_jobs=2, random_state=0), *entropy()[1:]


def morphology():
    eeg = datasets.make_spike_waves(1, 8, n_channels=2, index=50, random_state=0)
    detector = skeeg.MorphologySWIDetector(eeg.sfreq, n_jobs=2)
    return detector, "predict", eeg.data, eeg.target


def sift():
    eeg = datasets.make_postictal(8, n_channels=2, length=10, random_state=0)
    features = skeeg.PostictalFeatures(eeg.sfreq, families="emd", n_jobs=2)
    return features, "transform", eeg.data, eeg.target


def sleep_thresholds():
    night = datasets.make_polysomnography(1, 160, random_state=0)
    parameters = skeeg.SleepParameters(night.sfreq, eeg=0, eog=(1, 2), emg=3)
    stager = skeeg.SymbolicFusionStager(n_generations=5, random_state=0)
    return stager, "predict_proba", parameters.fit_transform(night.data), night.target


@pytest.mark.filterwarnings("ignore:.*scored epoch")
@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.parametrize(
    "family", [entropy, reservoir, morphology, sift, sleep_thresholds]
)
@pytest.mark.slow
def test_results_equal_the_serial_ones(family, backend):
    estimator, method, X, y = family()

    def run(X, y):
        result = getattr(clone(estimator).fit(X, y), method)(X)
        return list(result), (os.getpid(), threading.get_ident())

    parts = [(X[i::4].copy(), y[i::4]) for i in range(4)]
    expected, here = zip(*(run(*part) for part in parts), strict=True)
    # Processes get even these small arrays as read-only memory maps.
    parallel = Parallel(2, backend=backend, max_nbytes=1000)
    found, there = zip(*parallel(delayed(run)(*part) for part in parts), strict=True)
    assert_equal(found, expected)
    assert not set(here) & set(there)
