import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import (
    GroupKFold,
    LeaveOneOut,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, QuantileTransformer
from sklearn.svm import SVC

from skeeg import (
    AmplitudePGESDetector,
    GreyWolfSearchCV,
    NotchFilter,
    PGESDetector,
    PostictalFeatures,
)
from skeeg.datasets import make_postictal
from skeeg.metrics import (
    mean_time_distance,
    time_distance_scorer,
    tolerance_accuracy_score,
    tolerance_accuracy_scorer,
)
from skeeg.model_selection import compare
from skeeg.postictal._decoding import change_point, find_end, first_run

from helpers import STORED, to_mne

FEATURES = PostictalFeatures(200, families=("time", "frequency", "correlation"))
T = np.arange(12_000) / 200
# In a few simulated recordings, an artifact at the start looks like the seizure.
ALLOW_DELAYS = pytest.mark.filterwarnings("ignore:.*may be marked early")


@pytest.fixture(scope="module")
def eeg():
    eeg = make_postictal(48, n_channels=8, length=70, random_state=5)
    eeg.P = FEATURES.transform(eeg.data)
    return eeg


def detector(*args, **options):
    return PGESDetector(*args, **{"n_estimators": 25, "random_state": 0, **options})


@pytest.fixture(scope="module")
def fitted(eeg):
    return detector(2).fit(eeg.P, eeg.target)


def clean(end):
    """Draw a minute of 8 channels, quiet until ``end`` and slow after it."""
    rng = np.random.default_rng(0)
    waves = np.sin(
        2 * np.pi * rng.uniform(1, 3, (8, 1)) * T + rng.uniform(0, 6, (8, 1))
    )
    return rng.normal(0, 1.5, (8, len(T))) + 30 * waves * (end <= T)


class TestCorrection:
    @pytest.mark.parametrize(
        ("seconds", "likeliest", "three_running"),
        [
            ("++++++", 0, 0),
            ("------", 6, 6),
            ("---+++", 3, 3),
            ("+" + "-" * 12 + "+++", 13, 13),
            ("--++---++-+++", 2, 10),
        ],
    )
    def test_an_artifact_is_passed_over_and_a_first_burst_is_not(
        self, seconds, likeliest, three_running
    ):
        odds = np.array([3.0 if sign == "+" else -3.0 for sign in seconds])
        assert (change_point(odds), first_run(odds, 3)) == (likeliest, three_running)

    def test_a_run_of_doubtful_seconds_is_no_suppression(self):
        doubtful, sure = np.r_[[-0.3] * 10, [2] * 5], np.r_[[-3] * 2, [2] * 5]
        assert change_point(doubtful) == 10
        assert (change_point(doubtful, 4), change_point(sure, 4)) == (0, 2)

    @pytest.mark.parametrize(
        ("seconds", "least", "most", "hidden"),
        [
            ("---+++", 3, 3, 0),
            ("------", 6, np.inf, 0),
            ("---???", 3, np.inf, 0),
            ("???" + "+" * 9, 0, 7, 0),  # a filter rings for four seconds
            ("--???-----" + "+" * 9, 10, 10, 3),
            ("----++??++--------+++", 18, 18, 6),
            ("-" + "?" * 20 + "----+++", 1, 25, 0),
            ("-" + "?" * 20 + "-----+++", 26, 26, 20),
            ("?" * 20 + "~" * 15 + "+++", 0, 35, 0),  # doubt vouches for nothing
        ],
    )
    def test_hidden_seconds_count_only_if_enough_suppression_follows(
        self, seconds, least, most, hidden
    ):
        marks = np.array(list(seconds))
        odds = np.select([marks == "+", marks == "~"], [3, -0.5], -3)
        end = find_end(odds, np.where(marks == "?", 0.4, 1), change_point)
        assert (end.duration, end.at_most, end.hidden) == (least, most, hidden)
        assert end.length == len(seconds)


class TestPGESDetector:
    @ALLOW_DELAYS
    def test_it_beats_the_amplitude_rule_on_unseen_patients(self, eeg):
        ends = cross_val_predict(
            detector(2), eeg.P, eeg.target, groups=eeg.groups, cv=GroupKFold(3)
        )
        rule = AmplitudePGESDetector(200).score(eeg.data, eeg.target)
        assert tolerance_accuracy_score(eeg.target, ends) > rule + 0.1

    def test_none_some_and_not_ended(self, fitted):
        P = FEATURES.transform([clean(0), clean(25), clean(55), clean(99)])
        assert_allclose(fitted.predict(P), [0, 25, 55, 60], atol=2)
        assert fitted.predict(P)[[0, 3]].tolist() == [0, 60]
        assert fitted.is_prolonged(P).tolist() == [False, False, True, True]
        assert fitted.score(P, [0, 36, 55, np.inf]) == 0.75
        chance = fitted.suppression_probability(P)[1]
        assert chance[:20].mean() > 0.6 > 0.4 > chance[28:].mean()
        with pytest.raises(ValueError, match="still suppressed when it stops at 40 s"):
            fitted.is_prolonged(P[..., :40])

    @ALLOW_DELAYS
    def test_leave_one_out_trains_one_forest_a_fold(self, eeg, monkeypatch):
        fits, fit = [], RandomForestClassifier.fit

        def counted(forest, X, y, sample_weight=None):
            fits.append(forest)
            return fit(forest, X, y, sample_weight)

        monkeypatch.setattr(RandomForestClassifier, "fit", counted)
        ends = cross_val_predict(
            detector(50, n_estimators=3), eeg.P[:8], eeg.target[:8], cv=LeaveOneOut()
        )
        assert len(fits) == len(ends) == 8

    def test_on_demand_threads_pickles_and_batches_change_nothing(self, eeg, fitted):
        eager = detector(2, on_demand=False, n_jobs=2).fit(eeg.P, eeg.target)
        expected = eager.suppression_probability(eeg.P)[[9, 2]]
        restored = pickle.loads(pickle.dumps(fitted))
        assert_array_equal(restored.suppression_probability(eeg.P[[9, 2]]), expected)

    @ALLOW_DELAYS
    def test_a_search_reaches_its_parameters(self, eeg):
        space = {
            "correction": ["change_point", "consecutive"],
            "max_seconds": [6, None],
        }
        search = GreyWolfSearchCV(
            detector(1, n_estimators=3),
            space,
            n_iter=4,
            cv=GroupKFold(2),
            scoring=time_distance_scorer,
            random_state=0,
        )
        search.fit(eeg.P, eeg.target, groups=eeg.groups)
        assert len(set(search.cv_results_["mean_test_score"])) == 4

    def test_loud_seconds_never_show_suppression(self, eeg):
        credulous = DummyClassifier(strategy="constant", constant=0)
        fitted = detector(estimator=credulous).fit(eeg.P, eeg.target)
        assert fitted.predict(
            FEATURES.transform([clean(0) / 3, 9 * clean(0)])
        ).tolist() == [60, 0]

    @ALLOW_DELAYS
    def test_a_classifier_without_probabilities_serves(self, eeg):
        svm = make_pipeline(QuantileTransformer(n_quantiles=50), SVC())
        fitted = detector(estimator=svm).fit(eeg.P[:24], eeg.target[:24])
        assert tolerance_accuracy_scorer(fitted, eeg.P[:24], eeg.target[:24]) > 0.7

    @pytest.mark.parametrize(
        ("y", "message"),
        [
            ([0] * 48, "both suppressed and recovered"),
            ([5] * 3, "each of the 48"),
            ([-1] * 48, "0 for none"),
            ([np.nan] * 48, "0 for none"),
            ([0, 7000] * 24, "time points"),
        ],
    )
    def test_wrong_ends_are_named(self, eeg, y, message):
        with pytest.raises(ValueError, match=message):
            detector().fit(eeg.P, y)

    def test_wrong_features_are_named(self, eeg, fitted):
        for X in (eeg.data, eeg.P[:, 6:], eeg.P[:, :, 0]):
            with pytest.raises(ValueError, match="not what PostictalFeatures gives"):
                fitted.predict(X)
        with pytest.raises(ValueError, match="X holds recordings"):
            fitted.predict(["night.edf"])
        with pytest.raises(ValueError, match="same settings"):
            fitted.predict(eeg.P[:, :20])


@pytest.fixture(params=["features", "amplitude"])
def find(request, fitted):
    if request.param == "amplitude":
        return lambda x: AmplitudePGESDetector(200).predict([x]).item()
    return lambda x: fitted.predict(FEATURES.transform([x])).item()


class TestDeadLeads:
    def test_they_make_no_suppression(self, find):
        x = clean(0)
        x[:5] = 0
        assert find(x) == 0

    def test_a_clipped_one_does_not_end_it(self, find):
        x = clean(30)
        x[2] = 800 * np.sign(np.sin(5 * T))
        assert find(x) == pytest.approx(30, abs=2)

    @pytest.mark.parametrize("level", [0, 3000])
    def test_suppression_goes_on_across_a_short_dead_stretch(self, find, level):
        x = clean(45)
        x[:, 2000:3000] = level
        assert find(x) == pytest.approx(45, abs=2)

    def test_one_quiet_lead_among_dead_ones_is_no_evidence(self, find):
        x = clean(40)
        x[1:, :8000] = 0
        with pytest.warns(UserWarning, match="only a lower bound"):
            assert find(x) == 0

    def test_a_dead_stretch_is_not_counted_and_warns(self, find):
        x = clean(40)
        x[:, 2000:8000] = 0
        with pytest.warns(UserWarning, match="every lead is dead"):
            assert find(x) in (9, 10)
        with pytest.warns(UserWarning, match="every lead is dead"):
            assert find(0 * x) == 0


def test_a_quiet_region_is_not_generalised_suppression(find):
    x = clean(0)
    x[:3] = clean(99)[:3]
    assert find(x) == 0


def test_a_heart_channel_does_not_end_suppression():
    x = np.array([clean(30)])
    x[0, :2] = clean(0)[:2]
    names = ["X", "EKG", *(f"C{i}" for i in range(6))]
    epochs = to_mne(x, 200, names, ["ecg"] + ["eeg"] * 7)
    assert AmplitudePGESDetector().fit(epochs).predict(epochs) == pytest.approx(
        30, abs=2
    )
    assert_allclose(
        FEATURES.transform(epochs), FEATURES.transform(x[:, 2:]), 1e-3, 1e-4
    )


def test_the_amplitude_rule_needs_one_channel_over_ten_microvolts():
    X = np.array([clean(99)] * 2) / 3
    X[:, 4] += np.outer([3.5, 6.5], np.sin(4 * np.pi * T) * (T >= 20))
    assert AmplitudePGESDetector(200).fit(X).predict(X).tolist() == [60, 20]


def test_the_scores_are_equations_3_to_5():
    true, found = [0, 10, 20, 30], [5, 0, 20, 41]
    assert mean_time_distance(true, found) == 6.5
    assert tolerance_accuracy_score(true, found, 5) == 0.5
    assert tolerance_accuracy_score(true, found) == 0.75
    with pytest.raises(ValueError, match="recording's length"):
        mean_time_distance([np.inf], [300])


def test_the_table_says_which_durations_are_bounds():
    hidden = clean(40)
    hidden[:, 2000:8000] = 0
    X = [clean(55), clean(99)[:, :6000], clean(99), hidden]
    table = AmplitudePGESDetector(200).duration_table(X, limit=40)
    assert table["duration"].tolist() == pytest.approx([55, 30, 60, 10], abs=1)
    assert table["at_most"].tolist() == pytest.approx([55, np.inf, np.inf, 44], abs=1)
    assert table["ending"].tolist() == ["seen", "not reached", "not reached", "hidden"]
    assert table["prolonged"].tolist() == [True, pd.NA, True, pd.NA]


def test_bad_channels_and_bad_time_are_no_evidence():
    x = clean(40)
    x[0] = clean(0)[0]
    raw = to_mne(x, 200)
    rule = AmplitudePGESDetector()
    assert rule.predict(raw) == 0
    raw.info["bads"] = ["0"]
    assert rule.predict(raw) == pytest.approx(40, abs=1)
    raw.annotations.append(20, 25, "BAD_movement")
    assert rule.duration_table(raw).iloc[0, :3].tolist() == [20, 49, "hidden"]


class TestUnequalLengths:
    @pytest.fixture
    def crops(self, eeg):
        return [
            x[: 8 - i % 2, : 200 * (70 - 3 * i)] for i, x in enumerate(eeg.data[:9])
        ]

    def test_a_row_is_as_it_would_be_alone(self, crops, fitted):
        P = FEATURES.transform(crops[:3])
        chances = fitted.suppression_probability(P)
        for x, own, chance in zip(crops, P, chances, strict=False):
            alone = FEATURES.transform(x[np.newaxis])
            assert_array_equal(own, alone[0])
            assert_array_equal(chance, fitted.suppression_probability(alone)[0])
        assert list(map(len, chances)) == [70, 67, 64]

    def test_raws_of_any_rate_pass_a_pipeline(self, crops, eeg):
        raws = [to_mne(x, 200) for x in crops]
        features = clone(FEATURES).set_params(sfreq=None)
        pipeline = make_pipeline(features, detector(2)).fit(raws, eeg.target[:9])
        expected = pipeline.predict(raws[:2])
        assert_allclose(expected, eeg.target[:2], atol=5)
        other = [raws[0].copy().resample(256), raws[1]]
        assert_allclose(pipeline.predict(other), expected, atol=1)

    def test_one_comparison_holds_the_rule_and_computes_features_once(
        self, crops, eeg, monkeypatch
    ):
        def learnt(k):
            return make_pipeline(
                NotchFilter(200), FEATURES, detector(k, n_estimators=5)
            )

        y, calls, describe = eeg.target[:9], [], PostictalFeatures._describe
        expected = cross_val_score(learnt(2), crops, y, cv=2)
        monkeypatch.setattr(
            PostictalFeatures, "_describe", lambda *a: calls.append(1) or describe(*a)
        )
        rule = AmplitudePGESDetector(200)
        table = compare({"a": learnt(1), "b": learnt(2), "c": rule}, crops, y, cv=2)
        assert len(calls) == len(crops)
        assert table.attrs["scores"]["score"]["b"] == expected.tolist()

    def test_a_step_that_may_learn_is_not_shared(self, eeg):
        seen = []
        note = FunctionTransformer(lambda X: seen.append(len(X)) or X)
        pipeline = make_pipeline(note, FEATURES, detector(n_estimators=2))
        compare({"a": pipeline}, eeg.data[:6, :2], eeg.target[:6], cv=2)
        assert seen == [3] * 4


class TestClusters:
    """Two kinds of recording, in which one feature means opposite things."""

    @pytest.fixture
    def kinds(self):
        rng = np.random.default_rng(0)
        ends, kinds = np.repeat([10, 15, 20, 25, 30], 2), np.arange(10) % 2
        P = np.ones((10, 7, 40))
        P[:, 1:6] = (2 + 20 * kinds)[:, None, None] * rng.uniform(1, 1.1, (10, 1, 40))
        P[:, 6] = (np.arange(40) >= ends[:, None]) ^ kinds[:, None]
        return P, ends, kinds

    def test_each_recording_gets_the_forest_that_heeds_its_own_kind(self, kinds):
        P, ends, kinds = kinds
        clustered = detector(2, unevenness=None, max_seconds=20).fit(P[:8], ends[:8])
        assert len(set(zip(clustered.labels_, kinds, strict=False))) == 2
        assert clustered.predict(P[8:]).tolist() == [30, 30]
        chances = clustered.suppression_probability(P[8:])
        assert_allclose(chances[:, [0, -1]], [[0.75, 0.25]] * 2, atol=0.05)
        level = clustered.set_params(cluster_weight=1).fit(P[:8], ends[:8])
        assert_allclose(level.suppression_probability(P[8:]), 0.5, atol=0.05)

    def test_the_descriptor_can_be_the_papers(self, kinds):
        P, ends, _ = kinds
        for is_logged, expected in ((False, P[:, 1:6]), (True, np.log1p(P[:, 1:6]))):
            centres = detector(log_artifacts=is_logged).fit(P, ends).cluster_centers_
            assert_allclose(centres[0], expected.mean(axis=0), rtol=1e-5)


class TestSaving:
    @ALLOW_DELAYS
    def test_a_loaded_detector_gives_the_same_answers(self, eeg, fitted, tmp_path):
        fitted.save(path := tmp_path / "model.json")
        loaded = PGESDetector.load(path)
        assert loaded.get_params() == fitted.get_params()
        assert_allclose(
            loaded.suppression_probability(eeg.P), fitted.suppression_probability(eeg.P)
        )
        assert_array_equal(loaded.predict(eeg.P), fitted.predict(eeg.P))
        loaded.save(tmp_path / "again.json")
        assert (tmp_path / "again.json").read_bytes() == path.read_bytes()

    def test_version_1_keeps_its_answers(self):
        P = np.ones((1, 7, 30))
        P[0, 6] = np.arange(30) >= 12
        assert PGESDetector.load(STORED / "pges_1.json").predict(P) == 12

    @pytest.mark.parametrize(
        ("key", "value"),
        [
            ("left", [0, 0, 0]),
            ("right", [-1, 0, 0]),
            ("right", [3, 0, 0]),
            ("feature", [99, -1, -1]),
            ("feature", [0.5, -1, -1]),
            ("value", [0.5, 0, 7]),
            ("value", "import os"),
            ("roots", []),
            ("sizes", [5]),
            ("centres", [[1]]),
            ("prior", None),
            ("forests", []),
        ],
    )
    def test_a_damaged_file_is_named(self, key, value, tmp_path):
        record = json.loads((STORED / "pges_1.json").read_text())
        learnt = record["learnt"]
        (learnt if key in learnt else learnt["forests"][0])[key] = value
        (path := tmp_path / "model.json").write_text(json.dumps(record))
        with pytest.raises(ValueError, match=r"model\.json is damaged"):
            PGESDetector.load(path)

    def test_only_forests_are_saved(self, eeg, tmp_path):
        svm = detector(estimator=SVC()).fit(eeg.P[:6], eeg.target[:6])
        with pytest.raises(ValueError, match=r"joblib\.dump"):
            svm.save(tmp_path / "model.json")
