import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skeeg import ODEoEFeatures
from skeeg.datasets import load_bonn

X = np.random.default_rng(0).normal(0, 30, (40, 3, 1024))


@pytest.mark.parametrize(
    ("sfreq", "level"), [(100, 3), (173.61, 3), (256, 3), (512, 4), (1000, 5)]
)
def test_the_level_follows_the_rate(sfreq, level):
    assert ODEoEFeatures(sfreq).fit(X).level_ == level


@pytest.mark.parametrize("sfreq", [256, 1000])
@pytest.mark.parametrize("band", range(8))
def test_sub_bands_are_in_frequency_order(sfreq, band):
    model = ODEoEFeatures(sfreq, epoch_length=None)
    centre = model.fit(X).bands_[band].mean()
    tone = 50 * np.hanning(1024) * np.sin(2 * np.pi * centre * np.arange(1024) / sfreq)
    assert model.fit([tone]).amplitude_range_[0, :, 1].argmax() == band


def test_a_learnt_range_sees_amplitude_and_an_epoch_range_does_not():
    learnt = ODEoEFeatures(256, features="shannon").fit(X)
    assert (learnt.transform(X / 4) < learnt.transform(X) - 0.5).all()
    own = ODEoEFeatures(256, amplitude_range="epoch").fit(X)
    assert_allclose(own.transform(X * 1e-6), own.transform(X))


def test_neither_gain_nor_offset_nor_row_order_changes_what_is_learnt():
    expected = ODEoEFeatures(256).fit_transform(X)
    assert_allclose(ODEoEFeatures(256).fit_transform(7 * X + 2000), expected)
    assert_array_equal(ODEoEFeatures(256).fit(X[::-1]).transform(X), expected)


def test_an_offset_counts_without_centring():
    model = ODEoEFeatures(256, center=False, features="shannon").fit(X)
    assert (model.transform(X + 2000)[:, 0] == 0).all()


def test_one_artifact_does_not_set_the_range():
    spoilt = X.copy()
    spoilt[5] *= 1000
    ranges = [ODEoEFeatures(256).fit(data).amplitude_range_ for data in (X, spoilt)]
    assert_allclose(*ranges, rtol=0.1)


def test_flat_epochs_do_not_shrink_the_range():
    padded = np.concatenate([X[:3], np.zeros_like(X)])
    ranges = [ODEoEFeatures(256).fit(data).amplitude_range_ for data in (X[:3], padded)]
    assert_array_equal(*ranges)


def test_a_large_training_set_gives_nearly_the_range_of_all_rows():
    many = np.random.default_rng(1).normal(0, 30, (8192, 256))
    many[1::2] *= 5  # in step with any even stride
    ranges = [ODEoEFeatures(256).fit(d).amplitude_range_ for d in (many, many[:4096])]
    assert_allclose(*ranges, rtol=0.05)


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize("amplitude_range", ["fit", "epoch"])
def test_a_flat_channel_gives_zeros(center, amplitude_range):
    model = ODEoEFeatures(256, center=center, amplitude_range=amplitude_range).fit(X)
    assert not model.transform(np.full((1, 3, 1024), 12.345)).any()


def test_a_channel_flat_in_training_is_named_once():
    with pytest.warns(UserWarning, match="flat in channel 0, channel 2") as caught:
        model = ODEoEFeatures(256).fit(X * [[0], [1], [0]])
    assert len(caught) == 1
    assert not model.transform(X)[:, :16].any()


def test_a_row_is_the_mean_of_its_whole_epochs():
    model = ODEoEFeatures(256, epoch_length=1.5).fit(X)
    parts = model.transform(X[..., :384]), model.transform(X[..., 384:768])
    assert_allclose(model.transform(X), np.mean(parts, axis=0))


def test_no_epoch_length_is_the_whole_row_and_fixes_its_length():
    whole = ODEoEFeatures(256, epoch_length=None).fit(X)
    expected = ODEoEFeatures(256, epoch_length=4).fit_transform(X)
    assert_array_equal(whole.transform(X), expected)
    with pytest.raises(ValueError, match="epoch_length=None"):
        whole.transform(np.tile(X, 2))


@pytest.mark.parametrize("sfreq", [50, 100, 128, 173.61, 256])
@pytest.mark.parametrize("n_subepochs", [None, 5, 30])
def test_an_automatic_epoch_holds_its_sub_epochs(sfreq, n_subepochs):
    model = ODEoEFeatures(sfreq, n_subepochs=n_subepochs, features="eoe")
    assert model.fit_transform(X).std(axis=0).all()
    assert n_subepochs or model.epoch_times_ == round(sfreq)


@pytest.mark.parametrize("sfreq", [256, 1000])
def test_the_stated_minimum_is_the_true_one(sfreq):
    model = ODEoEFeatures(sfreq, epoch_length=None, n_subepochs=10)
    with pytest.raises(ValueError, match="minimum") as error:
        model.fit(X[..., :30])
    minimum = int(re.search(r"minimum of (\d+)", str(error.value))[1])
    assert model.fit_transform(X[..., :minimum])[:, ::2].any()
    with pytest.raises(ValueError, match="minimum"):
        model.fit(X[..., : minimum - 1])


@pytest.mark.parametrize("sfreq", [256, 512, 1000])
@pytest.mark.parametrize("n_subepochs", [20, 30])
def test_the_papers_epochs_of_one_second_run(sfreq, n_subepochs):
    rows = np.random.default_rng(0).normal(0, 20, (4, 1, sfreq))
    model = ODEoEFeatures(
        sfreq, epoch_length=1, n_subepochs=n_subepochs, features="eoe"
    )
    assert model.fit_transform(rows).std(axis=0).mean() > 0.01
    assert (model.epoch_times_, model.n_subepochs_) == (sfreq, n_subepochs)


def test_features_select_and_order_the_columns():
    def frame(features):
        model = ODEoEFeatures(256, features=features).set_output(transform="pandas")
        return model.fit_transform(X)

    both = frame(("eoe", "shannon"))
    for features in ("eoe", ["shannon"], ("shannon", "eoe")):
        part = frame(features)
        assert part.columns[0].endswith(np.ravel(features)[0])
        assert part.equals(both[part.columns])


def test_pooling_ignores_the_order_and_number_of_channels():
    data = X * [[1], [3], [0.5]]
    model = ODEoEFeatures(256, pool_channels=True).fit(data)
    pooled = model.transform(data)
    assert_array_equal(model.transform(data[:, [2, 0, 1]]), pooled)
    single = [model.transform(data[:, i])[:, :16] for i in range(3)]
    expected = np.quantile(single, [0, 0.25, 0.5, 0.75, 1], axis=0)
    assert_allclose(pooled, np.hstack(expected))


@pytest.mark.parametrize(
    "bad",
    [
        {"sfreq": 0},
        {"sfreq": np.nan},
        {"epoch_length": -1},
        {"epoch_length": "2"},
        {"epoch_length": 0.5, "n_subepochs": 30},
        {"epoch_length": 5},
        {"n_subepochs": 1},
        {"n_subepochs": 7.5},
        {"features": "sample"},
        {"features": ()},
        {"features": None},
        {"features": ("eoe", "eoe")},
        {"pool_channels": "no"},
        {"n_slices": 10**9},
        {"amplitude_range": (-1, 1)},
        {"range_quantile": 90},
        {"second_level": None},
        {"wavelet": "morl"},
        {"level": -1},
        {"n_jobs": 0},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named_in_fit(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ODEoEFeatures(**{"sfreq": 256, **bad}).fit(X)


def test_real_bonn_segments_need_the_learnt_range(data_folder):
    bonn = load_bonn(data_folder / "bonn")
    folds = StratifiedKFold(5, shuffle=True, random_state=0)

    def accuracy(**options):
        model = make_pipeline(
            ODEoEFeatures(bonn.sfreq, **options), StandardScaler(), SVC()
        )
        return cross_val_score(model, bonn.data, bonn.target, cv=folds).mean()

    assert accuracy() > 0.96
    assert accuracy(amplitude_range="epoch") < 0.9
