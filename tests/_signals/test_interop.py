"""Each trick on a dependency's internals: that it works, and that it is needed."""

import pickle

import joblib
import numpy as np
import pytest
from dask.base import tokenize
from distributed.protocol import deserialize, serialize
from sktime.datatypes import check_is_mtype

from skeeg._signals import with_labels

from helpers import run_python

X = np.random.default_rng(0).normal(0, 30, (3, 2, 100))
LABELLED = with_labels(X, 100.0, ("C3", "C4"))
OTHERS = [
    with_labels(X, 200.0, ("C3", "C4")),
    with_labels(X, 100.0, ("C4", "C3")),
    with_labels(X, 100.0, ("C3", "C4"), None, ("eeg", "ecg")),
    with_labels(X, 100.0, ("C3", "C4"), bads=np.eye(3, 2, dtype=bool)),
    with_labels(X, 100.0, ("C3", "C4"), lost=np.array([[0, 0, 0, 50, 0]])),
]


class Naive(np.ndarray):
    def __reduce_ex__(self, protocol):
        return with_labels, (np.asarray(self), self.sfreq, None)


def naive(sfreq):
    array = X.view(Naive)
    array.sfreq = sfreq
    return array


def test_sktime_takes_it():
    assert check_is_mtype(LABELLED, "numpy3D", "Panel")
    assert not check_is_mtype(naive(1), "numpy3D", "Panel"), "The trick can go."


@pytest.mark.parametrize("digest", [joblib.hash, tokenize])
def test_a_digest_covers_the_facts(digest):
    assert digest(LABELLED) == digest(LABELLED.copy())
    assert len({digest(array) for array in (LABELLED, *OTHERS)}) == 1 + len(OTHERS)
    assert digest(naive(1)) == digest(naive(2)), "The trick can go."


def test_its_strides_are_a_tuple_to_everyone_else():
    assert LABELLED.strides == X.strides
    assert type(pickle.loads(pickle.dumps(LABELLED.strides))) is tuple


def test_dask_sends_the_facts():
    assert deserialize(*serialize(LABELLED)).ch_names == ("C3", "C4")
    assert type(deserialize(*serialize(naive(1)))) is np.ndarray, "The trick can go."


@pytest.mark.slow
def test_dask_may_be_imported_after_the_windows_are_made():
    code = """
import numpy as np
from skeeg.preprocessing import make_windows
windows = make_windows(np.zeros(100), 1, sfreq=50).data
from distributed.protocol import serialize
print(serialize(windows)[0]["serializer"])
"""
    assert run_python(code) == "pickle"
