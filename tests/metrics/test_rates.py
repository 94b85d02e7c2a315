import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.exceptions import UndefinedMetricWarning

from skeeg.metrics import sensitivity_score, specificity_score, specificity_scorer


@pytest.mark.parametrize(
    ("y_true", "y_pred", "options", "expected"),
    [
        ([0, 0, 0, 1], [0, 1, 1, 0], {}, 1 / 3),
        ([-1, -1, 1], [-1, 1, 1], {}, 0.5),
        ([False, False], [False, False], {}, 1),
        ([0, 0, 1], [0, 1, 1], {"sample_weight": [3, 1, 9]}, 0.75),
        ([0, 0, 1, 1, 2], [1, 2, 0, 1, 2], {"pos_label": 2}, 0.75),
        (["sz", "bg", "bg"], ["bg", "sz", "bg"], {"pos_label": "sz"}, 0.5),
        (["bg", "bg"], ["bg", "bg"], {"pos_label": "sz"}, 1),
        ([0, 1], [0, 1], {"pos_label": 0}, 1),
    ],
)
def test_true_negatives_over_all_negatives(y_true, y_pred, options, expected):
    assert specificity_score(y_true, y_pred, **options) == pytest.approx(expected)


def test_true_positives_over_all_positives():
    assert sensitivity_score([2, 2, 2, 2, 1], [2, 0, 1, 0, 2], pos_label=2) == 0.25


@pytest.mark.parametrize(
    ("score", "only"), [(specificity_score, 1), (sensitivity_score, 0)]
)
def test_a_share_of_nothing_is_undefined(score, only):
    with pytest.warns(UndefinedMetricWarning):
        assert np.isnan(score([only, only], [0, 1]))


@pytest.mark.parametrize(
    ("labels", "pos_label"), [([0, 1, 2], None), (["a", "b"], None), (["a", "b"], "c")]
)
def test_the_positive_class_is_never_guessed(labels, pos_label):
    with pytest.raises(ValueError, match="pos_label"):
        specificity_score(labels, labels, pos_label=pos_label)


@pytest.mark.parametrize("answer", [0, 1])
def test_the_scorer_rewards_saying_no(answer):
    X, y = np.zeros((4, 1)), [0, 0, 1, 1]
    model = DummyClassifier(strategy="constant", constant=answer).fit(X, y)
    assert specificity_scorer(model, X, y) == 1 - answer
