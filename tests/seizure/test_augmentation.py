"""The rows that are made for training."""

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from skeeg.seizure._augmentation import augment
from skeeg.seizure._scan import Scan
from skeeg.seizure._training import Sample

SCAN = Scan(64, 1, 4, 4, 300, 12, per_channel=True, keeps_absolute=True)


@pytest.fixture(scope="module")
def made():
    """Each row's background median is its fold, so a blend of two folds shows."""
    folds, y = np.arange(400) % 2 * 1000, (np.arange(400) < 40).astype(int)
    signals = np.random.default_rng(0).normal(0, 20, (400, 256))
    size = signals.std(axis=1)
    sample = Sample(np.c_[size - folds, size, signals], y, np.arange(400))
    features = FunctionTransformer(lambda windows: np.asarray(windows).std(axis=2))
    return augment(sample, folds, SCAN, features, np.random.default_rng(0))


def test_a_made_row_holds_nothing_of_another_fold(made):
    assert len(made.y) > 2 * 400
    medians = made.rows[:, 1] - made.rows[:, 0]
    np.testing.assert_allclose(medians, made.recordings % 2 * 1000, atol=0.01)


def test_amplitude_alone_does_not_tell_the_made_classes_apart(made):
    is_loud = made.rows[:, 1] > 50
    assert 0.25 < made.y[is_loud].mean() < 0.6
    assert made.rows[:, 1].max() == pytest.approx(120, rel=0.02)
