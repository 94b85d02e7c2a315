import numpy as np
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import cross_validate

from skeeg.model_selection import CalibrationSplit, NoSplit, compare

GROUPS = np.array(["b", "a"] * 20 + ["b"] * 20)  # 40 of b and 20 of a, interleaved
X = np.zeros((60, 1))


@pytest.mark.parametrize("method", ["random", "blocks"])
@pytest.mark.parametrize(
    ("size", "n_train"), [(0.1, 6), (0.001, 1), (0.98, 59), (7, 7)]
)
def test_a_share_trains_and_all_the_rest_tests(method, size, n_train):
    [(train, test)] = CalibrationSplit(size, method=method).split(X)
    assert len(train) == n_train
    assert sorted([*train, *test]) == list(range(60))
    assert (np.diff(train) > 0).all()


def test_blocks_lie_at_the_start_middle_and_end_of_each_group():
    train, _ = next(CalibrationSplit(4, method="blocks").split(X, groups=GROUPS))
    assert_array_equal(
        np.flatnonzero(GROUPS == "a").searchsorted(train[GROUPS[train] == "a"]),
        [0, 1, 10, 19],
    )
    assert_array_equal(train[GROUPS[train] == "b"], [0, 2, 40, 59])


def test_draws_differ_and_a_seed_fixes_them():
    cv = CalibrationSplit(n_splits=4, random_state=0)
    first, second = ([tuple(train) for train, _ in cv.split(X)] for _ in range(2))
    assert first == second
    assert len(set(first)) == cv.get_n_splits() == 4


def test_per_group_keeps_each_model_to_one_patient():
    cv = CalibrationSplit(n_splits=2, per_group=True)
    splits = list(cv.split(X, groups=GROUPS))
    assert len(splits) == cv.get_n_splits(groups=GROUPS)
    assert [(len(a), len(b)) for a, b in splits] == [(4, 36)] * 2 + [(2, 18)] * 2
    assert all(len(set(GROUPS[np.r_[a, b]])) == 1 for a, b in splits)


def test_it_gets_groups_under_routing_and_compare_does_not_warn():
    cv, y = CalibrationSplit(per_group=True), (GROUPS == "a") * 1.0
    options = {"cv": cv, "scoring": "neg_mean_absolute_error"}
    with sklearn.config_context(enable_metadata_routing=True):
        result = cross_validate(
            DummyRegressor(), X, y, params={"groups": GROUPS}, **options
        )
    assert list(result["test_score"]) == [0, 0]
    table = compare({"mean": DummyRegressor()}, X, y, groups=GROUPS, **options)
    assert table.mean_score["mean"] == 0


def test_no_split_trains_and_scores_on_everything():
    [(train, test)] = NoSplit().split(X, groups=GROUPS)
    assert list(train) == list(test) == list(range(60))
    assert repr(NoSplit()) == "NoSplit()"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"train_size": 1.0}, "train_size"),
        ({"train_size": 0}, "train_size"),
        ({"train_size": 60}, "nothing to test"),
        ({"method": "start"}, "method"),
        ({"method": "blocks", "n_splits": 2}, "same every time"),
        ({"per_group": True}, "needs groups"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        next(CalibrationSplit(**options).split(X))
