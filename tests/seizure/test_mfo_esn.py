import numpy as np
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    LeaveOneGroupOut,
    cross_val_score,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale
from sklearn.svm import SVC

from skeeg import ESNFeatures, MFOESNTransformer
from skeeg.datasets import load_bonn, make_seizures
from skeeg.metrics import fdef
from skeeg.model_selection import compare
from skeeg.seizure._mfo_esn import _subsample

EEG = make_seizures(4, 12, n_channels=2, length=1, random_state=0)
X, Y = EEG.data, EEG.target


def tune(data=X, groups=None, **params):
    params = {"n_iter": 30, "random_state": 0, **params}
    return MFOESNTransformer(**params).fit(data, Y, groups)


def test_the_search_lowers_fdef_from_the_untuned_features():
    tuned = tune(punishment=3)
    untuned = ESNFeatures(random_state=0).fit_transform(X)
    first, best = (
        fdef(scale(F), Y, punishment=3) for F in (untuned, tuned.transform(X))
    )
    assert tuned.candidates_.fitness[0] == pytest.approx(first)
    assert tuned.best_fitness_ == pytest.approx(best)
    assert best < first
    assert tuned.history_[-1] == tuned.best_fitness_ == tuned.candidates_.fitness.min()


def test_the_best_parameters_rebuild_the_extractor_on_all_rows():
    tuned = tune(max_samples=20)
    again = ESNFeatures(**tuned.best_params_, random_state=0).fit_transform(X)
    assert_array_equal(tuned.transform(X), again)
    assert_array_equal(tuned.extractor_.transform(X), again)


@pytest.mark.parametrize("data", [X, X[:, 0]])
def test_candidates_stay_in_the_papers_ranges(data):
    tried = tune(data, n_iter=60).candidates_
    assert tried.n_units.dtype.kind == "i"
    assert tried.n_units.between(5, 100).all()
    assert tried.spectral_radius.between(0.1, 1).all()
    assert tried.density.between(0.1, 1).all()
    assert tried.input_scaling.between(0.1, 5).all()
    assert (tried.drop(columns="sample_scaling").nunique() > 5).all()
    assert not tried.duplicated().any()


def test_bounds_fix_or_free_a_parameter():
    tried = tune(bounds={"ridge": (0.3, 0.3), "sample_scaling": (0, 1)}).candidates_
    assert set(tried.ridge) == {0.3}
    assert tried.sample_scaling.nunique() > 5


def test_patience_stops_early_but_not_at_the_papers_budget():
    fixed = dict.fromkeys(
        ["spectral_radius", "density", "input_scaling", "ridge"], (1, 1)
    )
    bounds = {"n_units": (5, 5), **fixed}
    assert len(tune(n_iter=500, patience=2, bounds=bounds).history_) == 3
    paper = tune(n_iter="paper", patience=2, max_samples=20, bounds=bounds)
    assert len(paper.history_) == 100
    assert paper.best_fitness_ == pytest.approx(
        fdef(scale(paper.transform(X)), Y, punishment=8)
    )


def test_another_optimiser_tries_other_candidates():
    assert not tune(method="grey_wolf").candidates_.equals(tune().candidates_)


def test_a_cross_validated_score_can_be_the_fitness():
    knn, cv = KNeighborsClassifier(3), GroupKFold(2)
    tuned = tune(groups=EEG.groups, n_iter=8, fitness="cv", classifier=knn, cv=cv)
    model = make_pipeline(StandardScaler(), knn)
    scores = cross_val_score(model, tuned.transform(X), Y, groups=EEG.groups, cv=cv)
    assert tuned.best_fitness_ == pytest.approx(1 - scores.mean())


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("in_search", [False, True])
def test_compare_hands_groups_down_to_the_fitness(monkeypatch, routing, in_search):
    seen, split = [], GroupKFold.split
    monkeypatch.setattr(
        GroupKFold,
        "split",
        lambda cv, X, y, groups: seen.append(cv.n_splits) or split(cv, X, y, groups),
    )
    model = make_pipeline(MFOESNTransformer(2, fitness="cv", cv=2), SVC())
    if in_search:
        model = GridSearchCV(model, {"svc__C": [1]}, cv=LeaveOneGroupOut(), refit=True)
    with sklearn.config_context(enable_metadata_routing=routing):
        compare({"tuned": model}, X, Y, groups=EEG.groups, cv=LeaveOneGroupOut())
    assert seen == [2] * (16 if in_search else 4)


def test_labels_of_the_patient_alone_score_chance():
    eeg = make_seizures(24, 4, n_channels=2, length=1, seizure_share=0, random_state=0)
    search = MFOESNTransformer(8, fitness="cv", cv=GroupKFold(2), random_state=0)
    model = make_pipeline(search, StandardScaler(), SVC())
    table = compare({"tuned": model}, eeg.data, eeg.groups % 2, groups=eeg.groups, cv=3)
    assert table.mean_score["tuned"] < 0.62


def test_a_subsample_keeps_proportions_and_rare_classes():
    y = np.repeat(["a", "b", "c"], [600, 396, 4])
    rows = _subsample(y, 100, np.random.default_rng(0))
    assert np.unique(y[rows], return_counts=True)[1].tolist() == [60, 40, 4]
    assert len(set(rows)) == len(rows)


def test_the_progress_bar_shows_the_best_fitness(capsys):
    tuned = tune(n_iter=7, verbose=1)
    errors = capsys.readouterr().err
    assert "7/7" in errors
    assert f"best={tuned.best_fitness_:.4g}" in errors


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "With no labels, use ESNFeatures"),
        (0 * Y, "only one class"),
        (Y[1:], "inconsistent numbers"),
        (np.linspace(0, 1, len(Y)), "continuous"),
    ],
)
def test_bad_labels_are_explained(y, message):
    with pytest.raises(ValueError, match=message):
        MFOESNTransformer().fit_transform(X, y)


@pytest.mark.parametrize(
    "bad",
    [
        {"n_iter": "all"},
        {"max_samples": 0.5},
        {"method": "ant"},
        {"fitness": "accuracy"},
        {"punishment": -1},
        {"bounds": {"leak": (0, 1)}},
        {"bounds": {"ridge": 1}},
        {"bounds": {"ridge": (0, 1)}},
        {"bounds": {"density": (1, 0.5)}},
        {"cv": [([0], [1])], "fitness": "cv"},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        tune(**bad)


def test_real_bonn_segments_are_told_apart(data_folder):
    bonn = load_bonn(data_folder / "bonn")
    search = MFOESNTransformer(10, max_samples=64, random_state=0)
    model = make_pipeline(search, StandardScaler(), SVC())
    model.fit(bonn.data[::2], bonn.target[::2])
    assert model.score(bonn.data[1::2], bonn.target[1::2]) > 0.95


@pytest.mark.parametrize("is_random", [False, True])
def test_the_first_moth_is_the_known_setting_unless_the_start_is_random(is_random):
    eeg = make_seizures(2, 8, n_channels=2, length=1, random_state=0)
    search = MFOESNTransformer(1, random_start=is_random, random_state=0)
    first = search.fit(eeg.data, eeg.target).candidates_.iloc[0]
    assert (first["spectral_radius"] != 0.9) == is_random
