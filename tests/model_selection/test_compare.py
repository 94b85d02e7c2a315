import mne
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import make_classification
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    ShuffleSplit,
    cross_val_score,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg import BandPowerFeatures, SparrowSearchCV
from skeeg.datasets import make_seizures
from skeeg.model_selection import CalibrationSplit, compare

from helpers import to_mne

X, Y = make_classification(120, 6, flip_y=0.2, random_state=0)
GROUPS = np.arange(120) // 10
MODELS = {"knn": KNeighborsClassifier(1), "logistic": LogisticRegression()}


def test_means_spreads_and_the_corrected_test():
    cv = ShuffleSplit(12, test_size=0.25, random_state=0)
    table = compare(MODELS, X, Y, cv=cv)
    knn, logistic = (cross_val_score(m, X, Y, cv=cv) for m in MODELS.values())
    assert list(table.index) == list(MODELS)
    assert_allclose(table.mean_score, [knn.mean(), logistic.mean()])
    assert_allclose(table.std_score, [knn.std(ddof=1), logistic.std(ddof=1)])
    assert table.attrs["scores"]["score"]["knn"] == list(knn)
    t = stats.ttest_rel(logistic, knn).statistic / np.sqrt(1 + 12 * 30 / 90)
    assert_allclose(table.p_score, [2 * stats.t.sf(t, 11), np.nan])
    assert (table.fit_time > 0).all()
    assert not hasattr(MODELS["logistic"], "coef_")


@pytest.mark.parametrize(
    "cv", [lambda: KFold(4, shuffle=True), lambda: KFold(4, shuffle=True).split(X)]
)
def test_an_unseeded_splitter_or_a_generator_gives_all_the_same_folds(cv):
    table = compare(dict.fromkeys("ab", KNeighborsClassifier()), X, Y, cv=cv())
    scores = table.attrs["scores"]["score"]
    assert scores["a"] == scores["b"]
    assert table.p_score["b"] == 1


def test_several_metrics_have_their_own_columns_and_best():
    models = {"no": DummyClassifier(strategy="constant", constant=0), **MODELS}
    table = compare(models, X, Y, scoring=["sensitivity", "specificity", "accuracy"])
    assert table.loc["no", ["mean_sensitivity", "mean_specificity"]].tolist() == [0, 1]
    assert np.isnan(table.p_specificity["no"])
    assert table.p_sensitivity["no"] < 0.01


@pytest.mark.parametrize("cv", [None, 3, 40])
def test_labels_of_the_patient_alone_score_chance(cv):
    rng = np.random.default_rng(0)
    groups = np.tile(np.arange(40), 5)
    data = rng.normal(size=(40, 8))[groups] + rng.normal(0, 0.01, (200, 8))
    assert compare(MODELS, data, groups % 2).mean_score["knn"] == 1
    assert (
        compare(MODELS, data, groups % 2, groups=groups, cv=cv).mean_score.max() < 0.7
    )


def test_few_patients_get_a_fold_each():
    table = compare(MODELS, X, Y, groups=GROUPS % 3)
    assert len(table.attrs["scores"]["score"]["knn"]) == 3


def test_a_splitter_that_ignores_groups_warns():
    with pytest.warns(UserWarning, match="both sides"):
        compare(MODELS, X, Y, groups=GROUPS, cv=KFold(shuffle=True, random_state=0))


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("wrap", [False, True])
def test_an_inner_search_gets_the_groups_of_its_training_rows(routing, wrap):
    seen = []

    class Spy(GroupKFold):
        def split(self, X, y=None, groups=None):
            seen.append(len(set(groups)))
            return super().split(X, y, groups)

    search = GridSearchCV(LogisticRegression(), {"C": [1]}, cv=Spy(2))
    model = make_pipeline(StandardScaler(), search) if wrap else search
    with sklearn.config_context(enable_metadata_routing=routing):
        compare({"search": model, **MODELS}, X, Y, groups=GROUPS, cv=GroupKFold(3))
    assert seen == [8, 8, 8]


@pytest.mark.filterwarnings("ignore:Specificity is undefined")
def test_a_fold_with_no_score_is_left_out_with_a_warning():
    y = np.where(GROUPS == 0, 1, Y)
    with pytest.warns(UserWarning, match="NaN on 1 of 12"):
        table = compare(
            MODELS, X, y, groups=GROUPS, cv=LeaveOneGroupOut(), scoring="specificity"
        )
    assert table.mean_score["knn"] == np.nanmean(table.attrs["scores"]["score"]["knn"])


def test_regression_one_split_and_processes():
    models = {"weak": Ridge(1e4), "strong": Ridge()}
    cv = ShuffleSplit(1, random_state=0)
    table = compare(models, X, X[:, 0], cv=cv, n_jobs=2)
    assert table.p_score.isna().all()
    assert table.mean_score.equals(compare(models, X, X[:, 0], cv=cv).mean_score)


@pytest.mark.parametrize(
    ("models", "groups", "message"),
    [
        ([Ridge()], None, "dict of names"),
        ({}, None, "dict of names"),
        ({"bad": LogisticRegression(C=-1)}, None, "'C' parameter"),
        (MODELS, np.zeros(120), "one group"),
        (MODELS, np.where(GROUPS == 1, np.nan, GROUPS), "no label for row 10"),
    ],
)
def test_bad_input_is_explained(models, groups, message):
    with pytest.raises(ValueError, match=message):
        compare(models, X, Y, groups=groups)


def test_an_inner_search_that_ignores_groups_warns():
    with pytest.warns(UserWarning, match="GridSearchCV ignores groups"):
        compare({"search": GridSearchCV(Ridge(), {"alpha": [1]})}, X, Y, groups=GROUPS)


def test_folds_with_no_row_in_common_get_the_plain_paired_test():
    X, y = make_classification(240, random_state=0)
    estimators = {"a": GaussianNB(), "b": KNeighborsClassifier()}
    cv = CalibrationSplit(0.3, per_group=True, random_state=0)
    table = compare(estimators, X, y, groups=np.arange(240) % 6, cv=cv)
    expected = stats.ttest_rel(*table.attrs["scores"]["score"].values()).pvalue
    assert table["p_score"].max() == pytest.approx(expected)


def test_epochs_are_cut_one_by_one_only_for_code_that_may_want_them(monkeypatch):
    eeg = make_seizures(2, 10, n_channels=2, length=2, random_state=0)
    epochs, cut = to_mne(eeg.data, eeg.sfreq), []
    take = mne.EpochsArray.__getitem__
    monkeypatch.setattr(
        mne.EpochsArray, "__getitem__", lambda *a: cut.append(1) or take(*a)
    )
    ours = make_pipeline(BandPowerFeatures(), GaussianNB())
    quick = compare({"": ours}, epochs, eeg.target).attrs["scores"]
    space = {"gaussiannb__var_smoothing": [1e-9, 0.1]}
    SparrowSearchCV(ours, space, n_iter=2).fit(epochs, eeg.target)
    assert not cut

    class ByLength:
        def split(self, X, y=None, groups=None):
            yield np.arange(int(X.tmax), 15), np.arange(15, 20)

        def get_n_splits(self, *_, **__):
            return 1

    SparrowSearchCV(ours, space, n_iter=2, cv=ByLength()).fit(epochs, eeg.target)
    theirs = make_pipeline(FunctionTransformer(), ours)
    assert compare({"": theirs}, epochs, eeg.target).attrs["scores"] == quick
    table = compare({"": ours}, epochs, eeg.target, scoring=lambda _, X, y: X[0].tmax)
    assert table["mean_score"].item() == epochs.tmax


def test_per_group_scores_each_patient_by_the_model_that_did_not_see_them():
    X, groups = np.zeros((8, 1)), list("zzyyxxww")
    y = np.array([0, 0, 0, 1, 1, 1, 1, 1])
    folds = [(np.arange(4, 8), np.arange(4)), (np.arange(4), np.arange(4, 8))]
    options = {"groups": groups, "cv": folds, "per_group": True}
    table = compare({"commonest": DummyClassifier()}, X, y, **options)
    assert table.index.names == ["estimator", "group"]
    assert table.loc["commonest", "score"].to_dict() == {
        "z": 0,
        "y": 0.5,
        "x": 0,
        "w": 0,
    }
    with pytest.raises(ValueError, match="needs groups"):
        compare({"commonest": DummyClassifier()}, X, y, per_group=True)
