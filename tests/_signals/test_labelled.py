"""What keeps the facts of an array, and what drops them."""

import copy
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skeeg._signals import with_labels

X = np.random.default_rng(0).normal(0, 30, (4, 3, 100))
NAMES, TYPES = np.array(["C3", "C4", "X1"]), np.array(["eeg", "eeg", "ecg"])
BADS, INDEX = np.eye(4, 3, dtype=bool), pd.Index([10, 11, 12, 13])
LOST = np.array([[0, 1, 10, 30, 0], [2, -1, 50, 90, 2], [2, 2, 0, 20, 1]])
LABELLED = with_labels(X, 100.0, tuple(NAMES), INDEX, tuple(TYPES), BADS, LOST)


def painted(array):
    """Draw the lost time into an array, for numpy's own indexing to judge by."""
    mask = np.zeros((len(array), *array.shape[1:-1], array.shape[-1]), int)
    cube = mask.reshape(len(array), -1, array.shape[-1])
    for row, channel, start, stop, kind in array._facts.lost:
        cube[row, slice(None) if channel < 0 else channel, start:stop] = kind + 1
    return mask


def dumped(array, tmp_path):
    joblib.dump(array, tmp_path / "x")
    return joblib.load(tmp_path / "x", mmap_mode="r")


@pytest.mark.parametrize(
    "make",
    [
        lambda x, _: x.copy(),
        lambda x, _: x.astype(np.float32),
        lambda x, _: copy.copy(x),
        lambda x, _: copy.deepcopy(x),
        lambda x, _: pickle.loads(pickle.dumps(x)),
        dumped,
    ],
)
def test_a_copy_keeps_everything(make, tmp_path):
    made = make(LABELLED, tmp_path)
    assert not np.shares_memory(made, X)
    assert (made.sfreq, made.ch_names) == (100, tuple(NAMES))
    assert made._facts.ch_types == tuple(TYPES)
    assert_array_equal(made._facts.bads, BADS)
    assert_array_equal(painted(made), painted(LABELLED))


@pytest.mark.parametrize(
    ("rows", "channels", "times"),
    [
        np.s_[1:, :, :],
        np.s_[[2, 0, 2], :, :],
        np.s_[np.array([True, False, True, False]), 1:, :],
        np.s_[:, [2, -3], 15:-30],
        np.s_[::-1, ::-1, 60:],
        np.s_[:, np.array([False, True, True]), :25],
    ],
)
def test_a_selection_keeps_its_part(rows, channels, times):
    part = LABELLED[rows, channels, times]
    assert_array_equal(part, X[rows, channels, times])
    assert (part.sfreq, part.ch_names) == (100, tuple(NAMES[channels]))
    assert part._facts.ch_types == tuple(TYPES[channels])
    assert_array_equal(part.row_index, INDEX[rows])
    assert_array_equal(part._facts.bads, BADS[rows, channels])
    assert_array_equal(painted(part), painted(LABELLED)[rows, channels, times])


@pytest.mark.parametrize("key", [np.s_[:, -1], np.s_[..., 20:], np.s_[[2], ...]])
def test_short_keys_work_too(key):
    assert LABELLED[key].sfreq == 100
    assert_array_equal(painted(LABELLED[key]), painted(LABELLED)[key])


def test_what_could_go_stale_is_plain():
    x = LABELLED
    for made in (x[0], x[..., ::2], x[[0, 1], [0, 1]], x[None], x[x > 0], x * 2, x.T):
        assert getattr(made, "sfreq", None) is None
    assert isinstance(x.mean(), float)
