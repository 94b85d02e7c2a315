"""The stagers of epochs, among scikit-learn's steps and meta-estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.model_selection import (
    KFold,
    ShuffleSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import (
    LabelEncoder,
    MinMaxScaler,
    RobustScaler,
    StandardScaler,
)

from skeeg import (
    BandPowerFeatures,
    PersonalizedStager,
    SleepParameters,
    SymbolicFusionStager,
    metrics,
)
from skeeg.datasets import make_polysomnography
from skeeg.sleep import PARAMETERS, sleep_statistics

from helpers import to_mne

pytestmark = pytest.mark.filterwarnings("ignore:No epoch is scored as")
PSG = make_polysomnography(n_epochs=300, sfreq=100, random_state=1)
FOLDS = KFold(3, shuffle=True, random_state=0)


def quick(**options):
    return SymbolicFusionStager(n_generations=10, random_state=0, **options)


class TestFlatEpochs:
    @pytest.mark.parametrize("n_flat", [1, 120])
    @pytest.mark.parametrize(
        "steps",
        [
            (SleepParameters(), StandardScaler(), quick()),
            (SleepParameters(), MinMaxScaler(), quick()),
            (SleepParameters(), RobustScaler(), PersonalizedStager(quick())),
            (
                make_union(BandPowerFeatures(), SleepParameters()),
                PersonalizedStager(GaussianNB()),
            ),
            (
                make_union(BandPowerFeatures(), SleepParameters()),
                StandardScaler(),
                PersonalizedStager(GaussianNB()),
            ),
        ],
    )
    def test_they_are_found_behind_scalers_and_in_unions(self, steps, n_flat):
        X, y = PSG.data.copy(), PSG.target.copy()
        X[101 : 101 + n_flat, 0], y[101 : 101 + n_flat], y[::2] = 0, "?", "?"
        with pytest.warns(UserWarning, match=f"The EEG of {n_flat} epoch"):
            found = make_pipeline(*steps).fit(X, y).predict(X)
        assert set(found[101 : 101 + n_flat]) == {"W"}

    def test_scaled_thresholds_are_not_called_decibels(self, night, tmp_path):
        F, y = night
        assert " dB" in quick().fit(F, y).export_rules()
        quick().fit(StandardScaler().fit_transform(F), y).save(tmp_path / "a.json")
        text = SymbolicFusionStager.load(tmp_path / "a.json").export_rules()
        assert "dB" not in text
        assert "scaled units" in text


class TestChannels:
    @pytest.mark.parametrize(
        ("names", "types", "roles"),
        [
            ("a b c d", "eeg eog eog emg", {"eog": (1, 2), "emg": 3}),
            ("C3 LOC ROC Chin", "eeg eeg eeg eeg", {"eog": (1, 2), "emg": 3}),
            ("C3 LOC ECG Leg", "eeg eog ecg emg", {"eog": 1}),
        ],
    )
    def test_eyes_and_chin_are_found_by_type_and_name(self, names, types, roles):
        epochs = to_mne(PSG.data[:20], 100, names.split(), types.split())
        expected = SleepParameters(eeg=0, **roles).fit_transform(epochs)
        assert_array_equal(SleepParameters().fit_transform(epochs), expected)
        assert_array_equal(SleepParameters().transform(epochs), expected)

    def test_naming_one_channel_leaves_the_others_out(self):
        assert not SleepParameters(eeg="C3").fit_transform(PSG.data[:5])[:, 6:8].any()


class TestEncodedLabels:
    @pytest.mark.parametrize("absent", [(), ("N1",), ("R",), ("N1", "W")])
    def test_probabilities_are_those_of_the_stages(self, night, absent):
        F, y = (own[~np.isin(night[1], absent)] for own in night)
        named, coded = (
            quick().fit(F, y),
            quick().fit(F, LabelEncoder().fit_transform(y)),
        )
        pd.testing.assert_frame_equal(coded.thresholds_, named.thresholds_)
        expected = named.predict_proba(F)[:, ~np.isin(named.classes_, absent)]
        assert_allclose(
            coded.predict_proba(F), expected / expected.sum(1, keepdims=True)
        )
        shares = cross_val_predict(quick(), F, y, cv=FOLDS, method="predict_proba")
        assert np.mean(np.unique(y)[shares.argmax(axis=1)] == y) > 0.7

    @pytest.mark.parametrize(
        "model",
        [
            VotingClassifier([("a", quick())], voting="soft"),
            VotingClassifier([("a", PersonalizedStager(quick())), ("b", GaussianNB())]),
            StackingClassifier([("a", quick())], cv=FOLDS),
            CalibratedClassifierCV(quick(), cv=FOLDS, ensemble=False),
        ],
    )
    def test_ensembles_and_calibration_work(self, night, model):
        assert model.fit(*night).score(*night) > 0.75

    def test_unscored_epochs_stay_unscored_when_encoded(self, night):
        F, y = night
        given = np.where(np.arange(len(y)) % 5, "?", y)
        encoder = LabelEncoder().fit(given)
        coded = PersonalizedStager(quick()).fit(F, encoder.transform(given))
        expected = PersonalizedStager(quick()).fit(F, given).predict(F)
        assert_array_equal(encoder.inverse_transform(coded.predict(F)), expected)

    @pytest.mark.parametrize("order", ["W N1 N2 N3 R", "W R N1 N2 N3", "N3 N2 N1 R W"])
    def test_another_programs_numbers_are_refused(self, night, order):
        with pytest.raises(ValueError, match="must be the strings"):
            quick().fit(night[0], [order.split().index(stage) for stage in night[1]])


class TestRules:
    def test_a_weight_moves_the_threshold_and_zero_is_unscored(self):
        F = 30 * (np.arange(9) == 5) + np.outer(np.arange(8), np.arange(9) == 8)
        y = np.array(list("RRRWRWWW"))
        stager = SymbolicFusionStager(
            {"W": {"EMGActivity": "high"}, "R": {"EMGActivity": "low"}},
            softness=0,
            random_state=0,
        )
        for heavy, expected in ((3, "WW"), (4, "RR")):
            stager.fit(F, y, sample_weight=np.where(np.arange(8) == heavy, 5, 1))
            assert "".join(stager.predict(F[3:5])) == expected
        hidden = stager.fit(F, np.where(np.arange(8) == 3, "?", y)).thresholds_
        pd.testing.assert_frame_equal(
            stager.fit(F, y, np.arange(8) != 3).thresholds_, hidden
        )

    @pytest.mark.parametrize(
        "change", [{"mutation": 0.9}, {"crossover": 0.3}, {"population_factor": 2}]
    )
    def test_the_papers_settings_reach_the_search(self, night, change):
        assert (
            not quick(**change)
            .fit(*night)
            .thresholds_.equals(quick().fit(*night).thresholds_)
        )

    def test_feature_names_are_kept_until_the_next_fit(self, night):
        stager = quick().fit(pd.DataFrame(night[0], columns=PARAMETERS), night[1])
        assert tuple(stager.feature_names_in_) == PARAMETERS
        assert not hasattr(stager.fit(*night), "feature_names_in_")


def test_a_shuffled_night_gives_a_warning(night):
    with pytest.warns(UserWarning, match="out of order.*NightStager"):
        cross_val_score(
            PersonalizedStager(quick()), *night, cv=ShuffleSplit(1, random_state=0)
        )


def test_scorers_pass_over_unscored_and_given_epochs(night):
    F, y = night
    given = np.where(np.arange(len(y)) % 20, "?", y)
    rules = quick().fit(F, y)
    assert metrics.stage_accuracy_scorer(rules, F, given) == rules.score(
        F[::20], y[::20]
    )
    stager = make_pipeline(StandardScaler(), PersonalizedStager(quick())).fit(F, given)
    true, found = y[given == "?"], stager.predict(F)[given == "?"]
    assert metrics.stage_kappa_scorer(stager, F, y) == metrics.stage_kappa_score(
        true, found
    )
    assert metrics.stage_f1_scorer(stager, F, y) == metrics.stage_f1_score(true, found)


def test_the_aasms_wake_after_sleep_onset_holds_the_final_wake():
    report = sleep_statistics("W N2 W N2 W W ?".split())
    assert report["wake_after_sleep_onset"] == 0.5
    assert report["wake_after_sleep_onset_aasm"] == 1.5
