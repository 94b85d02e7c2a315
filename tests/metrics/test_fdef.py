import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skeeg.metrics import fdef


@given(st.integers(0, 2**32 - 1), st.integers(2, 5), st.floats(0, 50))
def test_it_follows_equation_12_with_the_nearest_other_centre(seed, n_classes, alpha):
    X, y = np.random.default_rng(seed).normal(size=(30, 3)), np.arange(30) % n_classes
    terms = []
    for x, label in zip(X, y, strict=True):
        distances = [
            np.linalg.norm(x - X[y == c].mean(axis=0)) for c in range(n_classes)
        ]
        ratio = distances.pop(label) / min(distances)
        terms.append(ratio + alpha * max(ratio - 1, 0))
    assert fdef(X, y, punishment=alpha) == pytest.approx(np.mean(terms))


def test_scale_offset_and_the_number_of_rows_change_nothing():
    X, y = np.random.default_rng(0).normal(size=(20, 4)), np.arange(20) % 2
    assert fdef(np.tile(1e-6 * X + 1, (3, 1)), np.tile(y, 3)) == pytest.approx(
        fdef(X, y)
    )


def test_degenerate_features_stay_finite():
    assert fdef([[0], [0], [1], [1]], [0, 0, 1, 1]) == 0
    assert fdef(np.ones((4, 2)), [0, 0, 1, 1]) == 1
    assert 1e6 < fdef([[0], [2], [2], [2]], [0, 0, 1, 1]) < np.inf


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([[0], [1]], [1, 1], "one class"),
        ([[0], [np.nan]], [0, 1], "NaN"),
        ([[0], [1]], [0.5, 1.5], "continuous"),
    ],
)
def test_bad_input_is_explained(X, y, message):
    with pytest.raises(ValueError, match=message):
        fdef(X, y)
