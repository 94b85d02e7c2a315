"""Every signal transformer on sktime's panels and in its pipelines."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sktime.classification.compose import ClassifierPipeline, SklearnClassifierPipeline
from sktime.classification.distance_based import KNeighborsTimeSeriesClassifier
from sktime.classification.model_selection import TSCGridSearchCV
from sktime.datatypes import convert, convert_to
from sktime.transformations.compose import Id

import skeeg
from skeeg._signals import FeatureTransformer, SignalTransformer
from skeeg.adapters import TransformerAdapter
from skeeg.datasets import make_seizures

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:sktime")

SFREQ, NAMES = 128.0, ["Fp1", "F7", "T7"]
EEG = make_seizures(1, 12, n_channels=3, length=2, sfreq=SFREQ, random_state=0)
X, Y = np.asarray(EEG.data), np.array(["none", "seizure"])[EEG.target]
SETTINGS = {
    "BandPassFilter": {"sfreq": SFREQ, "h_freq": 30},
    "BandPowerFeatures": {"sfreq": SFREQ},
    "BipolarMontage": {"derivations": ["Fp1-F7", "F7-T7"], "ch_names": NAMES},
    "ChannelPicker": {"channels": ["T7", "Fp1"], "ch_names": NAMES},
    "Resampler": {"rate": 100, "sfreq": SFREQ},
    "ESNFeatures": {"n_units": 5, "random_state": 0},
    "MFOESNTransformer": {
        "n_iter": 2,
        "bounds": {"n_units": (5, 6)},
        "random_state": 0,
    },
    "NotchFilter": {"sfreq": SFREQ, "freq": 50},
    "ODEoEFeatures": {"sfreq": SFREQ},
    "PostictalFeatures": {"sfreq": SFREQ, "families": "frequency"},
    "RelativeFeatures": {"sfreq": SFREQ, "length": 1},
    "SleepParameters": {"sfreq": SFREQ, "eeg": (0, 1, 2)},
}


def public(kind):
    found = {name: getattr(skeeg, name) for name in skeeg.__all__}
    return [n for n, c in found.items() if isinstance(c, type) and issubclass(c, kind)]


SERIES, FEATURES = public(SignalTransformer), public(FeatureTransformer)


def build(name):
    return getattr(skeeg, name)(**SETTINGS[name])


def long_panel(data=X, instances=None, times=None):
    n_rows, n_channels, n_times = data.shape
    levels = [
        range(n_rows) if instances is None else instances,
        range(n_times) if times is None else times,
    ]
    index = pd.MultiIndex.from_product(levels, names=["window", "time"])
    return pd.DataFrame(data.transpose(0, 2, 1).reshape(-1, n_channels), index, NAMES)


def values(out, name):
    return np.asarray(out) if name in FEATURES else convert_to(out, "numpy3D", "Panel")


@pytest.mark.parametrize("name", SERIES + FEATURES)
class TestEveryTransformer:
    @pytest.mark.parametrize(
        "mtype", ["numpy3D", "pd-multiindex", "nested_univ", "df-list"]
    )
    def test_a_panel_gives_what_the_array_does(self, name, mtype):
        panel = convert(X, "numpy3D", mtype)
        out = TransformerAdapter(build(name)).fit_transform(panel, Y)
        assert_array_equal(values(out, name), build(name).fit_transform(X, Y))

    def test_instances_keep_their_labels_and_order(self, name):
        fitted = TransformerAdapter(build(name)).fit(long_panel(), Y)
        out = fitted.transform(long_panel(X[:3], ["b", "c", "a"]))
        assert list(out.index.unique(0)) == ["b", "c", "a"]
        expected = build(name).fit(X, Y).transform(X[:3])
        assert_array_equal(out.loc["c"].T, expected[1])

    def test_columns_are_aligned_by_name(self, name):
        fitted = TransformerAdapter(build(name)).fit(long_panel(), Y)
        expected = fitted.transform(long_panel())
        assert_allclose(fitted.transform(long_panel()[NAMES[::-1]]), expected)
        assert list(expected) == list(fitted.estimator_.get_feature_names_out())

    def test_before_a_scikit_learn_classifier(self, name):
        classifier = make_pipeline(StandardScaler(), LogisticRegression())
        table = np.reshape(build(name).fit_transform(X, Y), (len(X), -1))
        expected = clone(classifier).fit(table, Y).predict_proba(table)
        step, panel = TransformerAdapter(build(name)), long_panel(X, range(12, 0, -1))
        for pipe in (step * classifier, SklearnClassifierPipeline(classifier, [step])):
            assert_allclose(pipe.fit(panel, Y).predict_proba(panel), expected, 1e-4)

    @pytest.mark.filterwarnings("ignore:.*time may be on the wrong axis")
    def test_bare_on_sktimes_table_route_it_is_refused(self, name):
        with pytest.raises(ValueError, match=r"n_times\)|channel|requires y"):
            (build(name) * KNeighborsTimeSeriesClassifier()).fit(X, Y)


@pytest.mark.parametrize("name", SERIES)
def test_signals_go_on_to_an_sktime_classifier(name):
    classifier = KNeighborsTimeSeriesClassifier(3, distance="euclidean")
    signals = np.asarray(build(name).fit_transform(X), dtype=float)
    expected = classifier.clone().fit(signals[:8], Y[:8]).predict_proba(signals[8:])
    step = TransformerAdapter(build(name))
    for pipe in (step * classifier, ClassifierPipeline(classifier, [Id(), step])):
        assert_array_equal(pipe.fit(X[:8], Y[:8]).predict_proba(X[8:]), expected)


def test_a_chain_carries_names_from_the_frame_to_the_features():
    steps = [skeeg.BipolarMontage(["F7-T7"]), build("NotchFilter"), build(FEATURES[0])]
    first, second, third = map(TransformerAdapter, steps)
    chained = (first * second * third).fit_transform(long_panel())
    whole = TransformerAdapter(make_pipeline(*steps)).fit_transform(long_panel())
    pd.testing.assert_frame_equal(chained, whole)
    assert chained.columns[0].startswith("F7-T7")


def test_a_frozen_union_is_not_fitted_again():
    union = make_union(build("ESNFeatures"), build("BandPowerFeatures")).fit(X)
    out = TransformerAdapter(FrozenEstimator(union)).fit_transform(3 * X[:2])
    assert_array_equal(out, union.transform(3 * X[:2]))


def test_a_search_reaches_the_wrapped_parameters():
    pipe = TransformerAdapter(build("BandPowerFeatures")) * LogisticRegression()
    grid = {"TransformerAdapter__estimator__segment_length": [0.5, 2]}
    search = TSCGridSearchCV(pipe, grid, cv=2, scoring="neg_log_loss").fit(X, Y)
    assert len(set(search.cv_results_["mean_test_score"])) == 2


def test_a_hierarchy_is_fitted_as_one_panel():
    panel = pd.concat({"p2": long_panel(X[:6]), "p1": long_panel(X[6:])})
    out = TransformerAdapter(build("ESNFeatures")).fit_transform(panel)
    assert out.index[7] == ("p1", 1)
    assert_array_equal(out, build("ESNFeatures").fit_transform(X))


def test_one_series_is_filtered_along_time():
    series = long_panel().loc[0]
    out = TransformerAdapter(build("NotchFilter")).fit_transform(series)
    assert_array_equal(out.T, build("NotchFilter").fit_transform(X[:1])[0])
    assert list(out) == NAMES


def test_a_clock_is_kept_and_checked():
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(256) / SFREQ, "s")
    panel = long_panel(times=times)
    out = TransformerAdapter(build("NotchFilter")).fit_transform(panel)
    assert out.index.equals(panel.index)
    with pytest.raises(ValueError, match=r"sfreq=200.*128 Hz"):
        TransformerAdapter(make_pipeline(skeeg.NotchFilter(200, freq=50))).fit(panel)


def test_a_gap_is_refused():
    panel = long_panel(times=np.r_[:100, 150:306])
    with pytest.raises(ValueError, match="from 99 to 150"):
        TransformerAdapter(build("NotchFilter")).fit(panel)


def test_signals_from_an_unknown_step_are_not_taken_for_a_table():
    with pytest.raises(ValueError, match="must give a table"):
        TransformerAdapter(FunctionTransformer()).fit_transform(X)
