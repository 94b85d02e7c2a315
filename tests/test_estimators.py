"""Rules that hold for every public estimator. A new one is found, and checked, here."""

import inspect
import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from packaging.version import parse as parse_version
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.utils import estimator_checks, get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.validation import check_is_fitted
from sktime.datatypes import convert

import skeeg
from skeeg._signals import FeatureTransformer, SignalTransformer
from skeeg.datasets import make_seizures

from helpers import to_mne

SFREQ = 256.0
NAMES = ["Fp1", "F7", "T7", "P7"]
EEG = make_seizures(4, 24, n_channels=4, length=2, sfreq=SFREQ, random_state=0)
X, Y = EEG.data, EEG.target
X.flags.writeable = False

# Settings for real signals, and one parameter with two values to search over.
FOR_SIGNALS = {
    "BandPassFilter": ({"sfreq": SFREQ}, {"h_freq": [10, 70]}),
    "BandPowerFeatures": ({"sfreq": SFREQ}, {"segment_length": [0.5, 2]}),
    "BipolarMontage": (
        {"ch_names": NAMES, "on_missing": "drop"},
        {"derivations": ["longitudinal", "bi2024"]},
    ),
    "ChannelPicker": ({"channels": [0, 1, 2, 3]}, {"channels": [[0], [1, 2]]}),
    "Resampler": ({"rate": 200, "sfreq": SFREQ}, {"rate": [100, 200]}),
    "ESNFeatures": ({"n_units": 12, "random_state": 0}, {"ridge": [1, 1000]}),
    "MFOESNTransformer": (
        {"n_iter": 6, "bounds": {"n_units": (5, 12)}, "random_state": 0},
        {"washout": [10, 100]},
    ),
    "NotchFilter": ({"sfreq": SFREQ}, {"freq": [5, 60]}),
    "PostictalFeatures": (
        {"sfreq": SFREQ, "families": "emd", "pool_channels": False},
        {"families": ["frequency", "emd"]},
    ),
    "SleepParameters": ({"sfreq": SFREQ, "eeg": (0, 1, 2)}, {"eeg": [0, 2]}),
    "RelativeFeatures": (
        {"sfreq": SFREQ, "length": 1, "transformer": skeeg.BandPowerFeatures()},
        {"length": [0.5, 1]},
    ),
    "ODEoEFeatures": ({"sfreq": SFREQ}, {"n_subepochs": [5, 20]}),
}
# scikit-learn's checks feed tables of 2 to 10 columns; these settings accept them.
FOR_TABLES = {
    "BandPassFilter": {"sfreq": 4, "l_freq": 0.5, "h_freq": 1.5},
    "BandPowerFeatures": {"sfreq": 4, "bands": {"all": (0, 2)}},
    "BipolarMontage": {"derivations": ["F7-T7"], "ch_names": ["T3-F7"]},
    "ChannelPicker": {},
    "Resampler": {"rate": 4, "sfreq": 4},
    "ClusterWeightedRF": {"n_clusters": 2, "n_estimators": 5},
    "ESNFeatures": {"n_units": 5, "washout": 0},
    "MFOESNTransformer": {"n_iter": 2, "washout": 0, "bounds": {"n_units": (5, 6)}},
    "NotchFilter": {"sfreq": 4, "freq": 1},
    "ODEoEFeatures": {
        "sfreq": 4,
        "epoch_length": None,
        "level": 0,
        "features": "shannon",
    },
}
FOR_TABLES |= {
    name: {
        "estimator": GaussianNB(),
        "param_distributions": {"var_smoothing": [1e-9, 1e-7, 1e-5, 1e-3, 0.1]},
        "n_iter": 5,
        "population_size": 4,
        "cv": 2,
        "error_score": "raise",
        "random_state": 0,
    }
    for name in skeeg.__all__
    if name.endswith("SearchCV")
}
# No table of a few random numbers is valid for these. They get the checks that need no
# data here, and the rest in their own packages' tests.
NOT_FOR_TABLES = {
    "AmplitudePGESDetector",
    "PGESDetector",
    "PostictalFeatures",
    "NightStager",
    "PersonalizedStager",
    "RelativeFeatures",
    "SeizureDetector",
    "SleepParameters",
    "SymbolicFusionStager",
    "MorphologySWIDetector",
    "TemplateSWIDetector",
}
ANY_LENGTH = "A table's columns are time points, and rows of any length are valid."
LENGTH_IS_FREE = {"check_n_features_in_after_fitting": ANY_LENGTH}
# This check also tries a shorter table, on the transformers that need fit.
FITTED_LENGTH_IS_FREE = LENGTH_IS_FREE | {"check_transformer_general": ANY_LENGTH}
EXPECTED_FAILURES = {
    "BandPassFilter": LENGTH_IS_FREE,
    "BandPowerFeatures": LENGTH_IS_FREE,
    "BipolarMontage": FITTED_LENGTH_IS_FREE,
    "ClusterWeightedRF": {
        "check_sample_weight_equivalence_on_dense_data": (
            "As in scikit-learn's forest: repeating a row changes the bootstrap."
        )
    },
    "ChannelPicker": FITTED_LENGTH_IS_FREE,
    "Resampler": LENGTH_IS_FREE,
    "ESNFeatures": FITTED_LENGTH_IS_FREE,
    "MFOESNTransformer": FITTED_LENGTH_IS_FREE,
    "NotchFilter": LENGTH_IS_FREE,
}
if parse_version(sklearn.__version__) < parse_version("1.9"):
    EXPECTED_FAILURES["ClusterWeightedRF"]["check_class_weight_classifiers"] = (
        "Weights did not yet steer the bootstrap, and so hardly move a full-grown tree."
    )
ANY_RATE = {"ChannelPicker", "Resampler"}
# Columns that depend on all channels: through one reservoir, or a descriptor.
MIXES_CHANNELS = {"PostictalFeatures", "ESNFeatures", "MFOESNTransformer"}


def discover():
    packages = [getattr(skeeg, name) for name in skeeg.__all__]
    return {
        name: cls
        for package in filter(inspect.ismodule, packages)
        for name in package.__all__
        if inspect.isclass(cls := getattr(package, name))
        and issubclass(cls, BaseEstimator)
    }


ESTIMATORS = discover()
ON_SIGNALS = [
    name
    for name, c in ESTIMATORS.items()
    if issubclass(c, FeatureTransformer | SignalTransformer)
]
FEATURES = [name for name, c in ESTIMATORS.items() if issubclass(c, FeatureTransformer)]


def having(parameter):
    return [name for name in ON_SIGNALS if parameter in build(name).get_params()]


def build(name, **changes):
    return ESTIMATORS[name](**{**FOR_SIGNALS[name][0], **changes})


def threaded(name, n_jobs):
    estimator = clone(build(name))
    keys = [key for key in estimator.get_params() if key.endswith("n_jobs")]
    return estimator.set_params(**dict.fromkeys(keys, n_jobs))


def on_one(name):
    changes = {"SleepParameters": {"eeg": None}, "ChannelPicker": {"channels": 0}}
    return build(name, **changes.get(name, {}))


def as_epochs(data=X, names=NAMES, sfreq=SFREQ):
    return to_mne(data, sfreq, names)


def classifier_after(step):
    features = (
        []
        if isinstance(step, FeatureTransformer)
        else [skeeg.ODEoEFeatures(None if isinstance(step, skeeg.Resampler) else SFREQ)]
    )
    if isinstance(step, skeeg.PostictalFeatures):  # it gives features by the second
        features = [
            FunctionTransformer(
                lambda P: np.arcsinh(P).mean(axis=2),
                feature_names_out=lambda *_: step.get_feature_names_out(),
            )
        ]
    return make_pipeline(step, *features, StandardScaler(), LogisticRegression(C=0.1))


@pytest.fixture(params=ON_SIGNALS)
def estimator(request):
    return build(request.param)


@pytest.fixture
def fitted(estimator):
    return estimator.fit(X, Y)


@pytest.mark.filterwarnings("ignore:The signal spans only")  # tables of small numbers
@pytest.mark.filterwarnings(
    "ignore::RuntimeWarning:sklearn"
)  # its own, on its own data
@parametrize_with_checks(
    [ESTIMATORS[name](**settings) for name, settings in FOR_TABLES.items()],
    expected_failed_checks=lambda e: EXPECTED_FAILURES.get(type(e).__name__, {}),
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("name", sorted(NOT_FOR_TABLES))
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_do_not_raise_errors_in_init_or_set_params,
        estimator_checks.check_estimator_cloneable,
        estimator_checks.check_estimator_repr,
        estimator_checks.check_get_params_invariance,
        estimator_checks.check_mixin_order,
        estimator_checks.check_no_attributes_set_in_init,
        estimator_checks.check_parameters_default_constructible,
        estimator_checks.check_set_params,
        estimator_checks.check_valid_tag_types,
    ],
)
def test_scikit_learn_checks_that_need_no_data(name, check):
    check(name, ESTIMATORS[name]())


def test_every_estimator_is_importable_from_the_top():
    assert set(ESTIMATORS) == set(FOR_TABLES) | NOT_FOR_TABLES
    for name, cls in ESTIMATORS.items():
        assert name in dir(skeeg)
        assert getattr(skeeg, name) is cls


class TestState:
    def test_clone_gives_the_same_result(self, fitted):
        assert_array_equal(clone(fitted).fit_transform(X, Y), fitted.transform(X))

    def test_pickle_gives_the_same_result(self, fitted):
        restored = pickle.loads(pickle.dumps(fitted))
        assert_array_equal(restored.transform(X), fitted.transform(X))

    def test_transform_leaves_the_estimator_alone(self, fitted):
        before = pickle.dumps(fitted)
        fitted.transform(3 * X)
        assert pickle.dumps(fitted) == before

    def test_a_second_fit_forgets_the_first(self, estimator):
        expected = clone(estimator).fit_transform(X, Y)
        estimator.fit(as_epochs(5 * X[:, ::-1], NAMES[::-1]), Y)
        assert_array_equal(estimator.fit_transform(X, Y), expected)

    def test_global_random_state_is_neither_used_nor_changed(self, estimator):
        np.random.seed(1)  # noqa: NPY002
        first = clone(estimator).fit_transform(X, Y)
        assert np.random.random() == np.random.RandomState(1).random()  # noqa: NPY002
        assert_array_equal(estimator.fit_transform(X, Y), first)

    def test_counts_as_fitted_at_the_end_of_a_pipeline(self, estimator):
        pipeline = make_pipeline(estimator).fit(X, Y)
        check_is_fitted(pipeline)
        assert len(pipeline.transform(X)) == len(X)

    def test_needs_fit_only_if_it_learns(self, estimator):
        if get_tags(estimator).requires_fit:
            with pytest.raises(ValueError, match="not fitted"):
                estimator.transform(X)
        else:
            assert_array_equal(estimator.transform(X), estimator.fit_transform(X))


class TestRows:
    def test_a_row_does_not_depend_on_the_others(self, fitted):
        whole = fitted.transform(X)
        for rows in ([3, 70], [70, 3], [70], range(1, 20)):
            assert_array_equal(fitted.transform(X[rows]), whole[rows])

    @pytest.mark.parametrize("name", having("n_jobs"))
    @pytest.mark.parametrize("n_jobs", [2, -1])
    def test_threads_change_nothing_and_do_not_linger(self, name, n_jobs):
        before = threading.active_count()
        threaded = build(name, n_jobs=n_jobs).fit_transform(X, Y)
        assert_array_equal(threaded, build(name).fit_transform(X, Y))
        assert threading.active_count() == before

    def test_several_python_threads_can_share_one(self, fitted):
        batches = [X[i::4] for i in range(4)]
        with ThreadPoolExecutor(4) as pool:
            results = list(pool.map(fitted.transform, batches))
        for batch, result in zip(batches, results, strict=True):
            assert_array_equal(result, fitted.transform(batch))


class TestNames:
    def test_one_distinct_name_a_column(self, fitted):
        names = fitted.get_feature_names_out()
        assert len(set(names)) == len(names) == fitted.transform(X).shape[1]

    @pytest.mark.parametrize("name", FEATURES)
    def test_pandas_output_is_the_same_with_threads(self, name):
        frames = [
            threaded(name, n).set_output(transform="pandas").fit_transform(X, Y)
            for n in (None, 2)
        ]
        pd.testing.assert_frame_equal(*frames, check_exact=True)
        assert list(frames[0]) == list(build(name).fit(X, Y).get_feature_names_out())

    @pytest.mark.parametrize("name", sorted(set(FEATURES) - {"SleepParameters"}))
    def test_columns_carry_the_names_of_mne_channels(self, name):
        assert "Fp1" in build(name).fit(as_epochs(), Y).get_feature_names_out()[0]

    @pytest.mark.parametrize("container", [np.asarray, as_epochs])
    def test_a_whole_pipeline_can_be_set_to_pandas(self, estimator, container):
        steps = classifier_after(estimator)[:-1].set_output(transform="pandas")
        frame = steps.fit_transform(container(X), Y)
        assert list(frame) == list(steps.get_feature_names_out())

    @pytest.mark.filterwarnings("ignore::DeprecationWarning:sktime")
    @pytest.mark.parametrize("nested", [False, True])
    def test_a_union_with_a_filtered_branch_keeps_rows_together(self, nested):
        frame = (
            convert(X[:9], "numpy3D", "nested_univ")
            if nested
            else pd.DataFrame(X[:9, 0])
        )
        frame = frame.iloc[[7, 2, 5, 8]]
        branch = make_pipeline(
            build("NotchFilter"), build("BandPassFilter"), build("ODEoEFeatures")
        )
        union = make_union(branch, build("BandPowerFeatures"))
        expected = union.fit_transform(frame)
        result = union.set_output(transform="pandas").fit_transform(frame)
        assert list(result.index) == [7, 2, 5, 8]
        assert_array_equal(result, expected)


class TestModelSelection:
    def test_cross_validation_beats_chance(self, estimator):
        rows = X
        if isinstance(estimator, skeeg.RelativeFeatures):  # after a calm second
            calm = [X[(Y == 0) & (group == EEG.groups)][0] for group in EEG.groups]
            rows = np.concatenate([calm, X], axis=2)[..., :768]
        scores = cross_val_score(
            classifier_after(estimator), rows, Y, scoring="roc_auc"
        )
        assert scores.mean() > 0.6

    def test_cross_validation_splits_mne_epochs(self, estimator):
        pipeline = classifier_after(estimator)
        expected = cross_val_score(pipeline, X, Y, cv=2)
        pipeline.set_params(**{k: None for k in pipeline.get_params() if "sfreq" in k})
        assert_allclose(cross_val_score(pipeline, as_epochs(), Y, cv=2), expected)

    def test_grid_search_reaches_the_parameters(self, estimator):
        name = type(estimator).__name__
        grid = {f"{name.lower()}__{k}": v for k, v in FOR_SIGNALS[name][1].items()}
        search = GridSearchCV(
            classifier_after(estimator), grid, cv=GroupKFold(2), scoring="neg_log_loss"
        )
        scores = search.fit(X, Y, groups=EEG.groups).cv_results_["mean_test_score"]
        assert scores[0] != scores[1]


class TestContainers:
    @pytest.mark.parametrize("kind", ["float32", "int16", ">f8", "strided", "memmap"])
    def test_storage_changes_nothing(self, estimator, kind, tmp_path):
        values = X.round()
        if kind == "strided":
            stored = np.asfortranarray(np.repeat(values, 2, axis=2))[..., ::2]
        elif kind == "memmap":
            np.save(tmp_path / "x.npy", values)
            stored = np.load(tmp_path / "x.npy", mmap_mode="r")
        else:
            stored = values.astype(kind)
        expected = clone(estimator).fit_transform(values, Y)
        assert_array_equal(estimator.fit_transform(stored, Y), expected)
        assert_array_equal(stored, X.round())
        assert_array_equal(values, X.round())

    @pytest.mark.parametrize("name", sorted(set(ON_SIGNALS) - {"BipolarMontage"}))
    def test_a_table_is_one_channel(self, name):
        expected, result = (
            on_one(name).fit_transform(x, Y) for x in (X[:, :1], X[:, 0])
        )
        assert_array_equal(
            result, expected[:, 0] if result.ndim < expected.ndim else expected
        )

    def test_epochs_in_volts_equal_an_array_in_microvolts(self, fitted):
        epochs = as_epochs()
        assert_allclose(fitted.transform(epochs), fitted.transform(X), atol=1e-7)
        assert_array_equal(epochs.get_data(), X * 1e-6)

    @pytest.mark.filterwarnings("ignore::DeprecationWarning:sktime")
    @pytest.mark.parametrize("mtype", ["pd-multiindex", "nested_univ", "df-list"])
    def test_sktime_panels_equal_the_array(self, fitted, mtype):
        panel = convert(X[:5], "numpy3D", mtype)
        assert_array_equal(fitted.transform(panel), fitted.transform(X[:5]))

    @pytest.mark.parametrize("name", FEATURES)
    def test_a_long_panel_gives_a_line_an_instance(self, name):
        panel = convert(X[:5], "numpy3D", "pd-multiindex").loc[[4, 1]]
        fitted = build(name).fit(X, Y)
        expected = fitted.transform(X[[4, 1]])
        frame = fitted.set_output(transform="pandas").transform(panel)
        assert list(frame.index) == [4, 1]
        assert_array_equal(frame, expected)

    def test_reordered_and_respelled_channels_are_aligned(self, estimator):
        expected = estimator.fit_transform(as_epochs(), Y)
        other = as_epochs(X[:, [2, 0, 3, 1, 0]], ["T3", "FP1", "EEG T5-Ref", "F7", "X"])
        assert_array_equal(estimator.transform(other), expected)


class TestBadInput:
    def test_a_missing_channel_is_named(self, estimator):
        estimator.fit(as_epochs(), Y)
        with pytest.raises(ValueError, match="P7"):
            estimator.transform(as_epochs(names=["Fp1", "F7", "T7", "O1"]))

    @pytest.mark.parametrize("name", [*FEATURES, "PostictalFeatures"])
    def test_a_channel_marked_bad_is_not_used_in_silence(self, name):
        fitted, epochs = build(name).fit(X, Y), as_epochs()
        epochs.info["bads"] = ["F7"]
        for container in (epochs, [as_epochs()[0], epochs[1]]):
            with pytest.warns(UserWarning, match=r"\['F7'\] are marked bad"):
                fitted.transform(container)

    def test_an_array_with_other_channels_is_refused(self, fitted):
        with pytest.raises(ValueError, match="has 3 channel"):
            fitted.transform(X[:, :3])

    @pytest.mark.parametrize("name", sorted(set(ON_SIGNALS) - ANY_RATE))
    def test_another_rate_is_refused(self, name):
        estimator = build(name).fit(as_epochs(), Y)
        with pytest.raises(ValueError, match=r"200 Hz.*256 Hz"):
            estimator.transform(as_epochs(sfreq=200))

    @pytest.mark.parametrize("name", having("sfreq"))
    def test_the_rate_is_never_guessed(self, name):
        with pytest.raises(ValueError, match="sfreq"):
            build(name, sfreq=None).fit(X, Y)
        with pytest.raises(ValueError, match="sfreq"):
            build(name, sfreq=None).fit(as_epochs(), Y).transform(X)
        with pytest.raises(ValueError, match=r"sfreq=200.*256 Hz"):
            build(name, sfreq=200).fit(as_epochs(), Y)

    @pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
    def test_the_first_gap_is_named(self, fitted, value):
        bad = X.copy()
        bad[80, 2, 17] = bad[90, 1, 3] = value
        for call in (fitted.transform, lambda data: fitted.fit(data, Y)):
            with pytest.raises(ValueError, match=r"sample 80, channel 2.*point 17"):
                call(bad)

    @pytest.mark.parametrize("name", FEATURES)
    def test_wrong_units_are_named(self, name):
        fitted = build(name).fit(X, Y)
        for call in (fitted.transform, lambda data: clone(fitted).fit(data, Y)):
            with pytest.raises(ValueError, match="probably in volts"):
                call(X * 1e-6)
            with pytest.raises(ValueError, match="million times too much"):
                call(as_epochs(X * 1e6))
        with pytest.warns(UserWarning, match="millivolts"):
            fitted.transform(X * 1e-3)

    def test_suppression_is_not_taken_for_a_wrong_unit(self, fitted):
        suppressed = 5 * X / np.ptp(X, axis=2, keepdims=True)
        assert np.isfinite(fitted.transform(suppressed)).all()

    def test_time_on_the_wrong_axis_shows_the_expected_shape(self, estimator):
        takes_any_length = isinstance(estimator, skeeg.ChannelPicker)
        for swapped in (X.swapaxes(1, 2), X[0].T[: len(Y)])[: 2 - takes_any_length]:
            with pytest.raises(ValueError, match=r"\(n_samples, n_channels, n_times\)"):
                estimator.fit(swapped, Y)

    @pytest.mark.parametrize(
        "name", sorted(set(ON_SIGNALS) - {"BipolarMontage", "ChannelPicker"})
    )
    def test_a_short_window_gives_the_minimum(self, name):
        with pytest.raises(ValueError, match=r"minimum of \d+"):
            build(name).fit(X[..., :20], Y)
        with pytest.raises(ValueError, match=r"minimum of \d+"):
            build(name).fit(X, Y).transform(X[..., :20])

    @pytest.mark.parametrize("fault", ["flat", "stretch", "twin", "average", "all"])
    def test_degenerate_channels_give_finite_values(self, estimator, fault):
        data = X.copy()
        if fault == "average":
            data -= data.mean(axis=1, keepdims=True)
        elif fault == "twin":
            data[:, 3] = data[:, 0]
        else:
            where = {"flat": np.s_[:, 3], "stretch": np.s_[:, 3, :300], "all": np.s_[:]}
            data[where[fault]] = 7.3
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = estimator.fit_transform(data, Y)
        assert np.isfinite(result).all()
        assert len(caught) <= 1

    @pytest.mark.filterwarnings("ignore:The training rows are flat")
    @pytest.mark.parametrize("name", sorted(set(ON_SIGNALS) - MIXES_CHANNELS))
    def test_a_flat_channel_leaves_the_others_alone(self, name):
        fitted = build(name).fit(X, Y)
        data = X.copy()
        data[:, 3] = 0
        names = fitted.get_feature_names_out(NAMES)
        others = [i for i, name in enumerate(names) if "P7" not in name]
        result = clone(fitted).fit_transform(data, Y)
        assert_array_equal(result[:, others], fitted.transform(X)[:, others])
