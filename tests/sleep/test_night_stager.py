import pickle
import sys
from itertools import product

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skeeg import (
    NightStager,
    NotchFilter,
    PersonalizedStager,
    RabbitSearchCV,
    SleepParameters,
)
from skeeg.datasets import make_polysomnography
from skeeg.io import align_hypnogram
from skeeg.metrics import stage_scorer
from skeeg.model_selection import compare
from skeeg.sleep import _fusion, suggest_epochs, transitions
from skeeg.sleep._smoothing import forward_backward

from helpers import read_npz, to_mne

pytestmark = pytest.mark.filterwarnings("ignore:No epoch is scored as")
STAGES = ["W", "N1", "N2", "N3", "R"]
PSG = make_polysomnography(3, n_epochs=300, sfreq=100, random_state=1)
NIGHTS = [PSG.data[PSG.groups == i] for i in range(3)]
STAGED = [PSG.target[PSG.groups == i] for i in range(3)]
X, Y = NIGHTS[2], STAGED[2]
GIVEN = np.where(np.arange(300) % 8 == 0, Y, "?")


def as_raw(epochs, names=PSG.ch_names, types="eeg"):
    return to_mne(np.hstack(np.asarray(epochs)), 100, names, types)


def believing(stages, trust=0.9):
    return pd.DataFrame(
        np.where(stages[:, None] == STAGES, trust, (1 - trust) / 4), columns=STAGES
    )


@pytest.fixture(scope="module")
def cohort():
    return NightStager(random_state=0).fit(NIGHTS[:2], STAGED[:2])


@pytest.fixture(scope="module")
def alone():
    return NightStager(random_state=0).fit([X])


class TestPriors:
    def test_with_none_it_is_the_personalised_stager(self, alone):
        F = SleepParameters(eeg=0, eog=(1, 2), emg=3).fit_transform(X)
        expected = PersonalizedStager(random_state=0).fit(F, GIVEN).predict(F)
        assert alone.prior_ is None
        assert_array_equal(alone.predict([X], [GIVEN])[0], expected)

    def test_a_cohort_stages_a_new_night_at_any_gain_with_nothing_scored(self, cohort):
        (found,) = cohort.predict([X])
        assert np.mean(found == Y) > 0.8
        assert_array_equal(cohort.predict([as_raw(3 * X)])[0], found)

    def test_a_night_that_lacks_the_cohorts_channels_says_so(self, cohort):
        with pytest.warns(UserWarning, match="lacks .*EOGCorrelation"):
            cohort.predict([X[:, :1]])

    def test_any_classifier_can_be_the_prior_or_the_personal_model(self):
        stager = NightStager(
            RandomForestClassifier(10), estimator=GaussianNB(), random_state=0
        )
        assert stager.fit(NIGHTS[:2], STAGED[:2]).score([X], [Y]) > 0.75

    def test_another_stagers_columns_go_by_name(self, alone):
        prior = believing(Y)
        (found,) = alone.predict([X], prior=[prior])
        assert np.mean(found == Y) > 0.93
        renamed = prior.rename(columns={"W": "Wake", "R": "REM"}).iloc[:, ::-1]
        assert_array_equal(alone.predict([X], prior=renamed)[0], found)

    def test_scored_epochs_overcome_a_wrong_prior_more_as_they_grow(self, alone):
        prior, n3 = (
            believing(np.where(Y == "N3", "N2", Y), 0.8),
            np.flatnonzero(Y == "N3"),
        )
        shares = []
        for count in (0, 2, 12):
            scored = dict.fromkeys(n3[: 2 * count : 2].tolist(), "N3")
            found = alone.predict_proba([X], [scored], [prior])[0]
            shares.append(found["N3"][n3[30:]].mean())
        assert shares[0] < shares[1] < shares[2]
        assert shares[0] < 0.2 < 0.5 < shares[2]

    def test_the_nights_rules_decide_where_the_prior_is_unsure(self):
        prior, is_blank = believing(Y), np.arange(300) // 30 % 2 == 1
        prior[is_blank] = 0.2
        stager = NightStager(smoothing=None, random_state=0).fit([X])
        assert np.mean((stager.predict([X], prior=prior)[0] == Y)[is_blank]) > 0.7

    def test_the_correction_reaches_only_epochs_that_are_alike(self):
        standard, given = (
            np.array([[0.0], [0], [0.1], [5]]),
            np.array(["R", "R", "?", "?"]),
        )
        moved = _fusion._Correction(standard, given)(np.zeros((4, 5)))
        # At the optimum, each scored epoch pushes by its remaining error.
        error = np.eye(5)[4] - np.exp(moved[0]) / np.exp(moved[0]).sum()
        assert_allclose(moved[0], 2 * _fusion._GP_VARIANCE * error, atol=1e-4)
        assert moved[2].argmax() == 4
        assert_allclose(moved[3], 0, atol=1e-9)

    def test_with_no_prior_and_no_scoring_it_guesses_and_says_so(self, alone):
        with pytest.warns(UserWarning, match="rough guess"):
            assert np.mean(alone.predict([X])[0] == Y) > 0.6

    def test_a_recording_of_one_stage_is_staged_and_has_no_rules(self, alone):
        awake = {"prior": [believing(np.full(300, "W"), 0.999)]}
        assert set(alone.explain([X], **awake)[0]["stage"]) == {"W"}
        assert alone.fit_rules([X], **awake) == [None]

    def test_a_missing_yasa_names_its_extra(self, monkeypatch):
        monkeypatch.setitem(sys.modules, "yasa", None)
        with pytest.raises(ImportError, match=r"skeeg\[yasa\]"):
            NightStager("yasa").fit([X])


class TestNights:
    def test_every_container_gives_the_same(self, cohort, tmp_path):
        signals = [
            edfio.EdfSignal(x, 100, label=name, physical_dimension="uV")
            for x, name in zip(np.hstack(X), PSG.ch_names, strict=True)
        ]
        fast = edfio.EdfSignal(
            np.sin(np.arange(300 * 30 * 400)), 400, label="ECG", physical_dimension="mV"
        )
        edfio.Edf([fast, *signals[::-1]]).write(path := tmp_path / "night.edf")
        typed = as_raw(X, ["a", "b", "c", "d"], ["eeg", "eog", "eog", "emg"])
        epochs = mne.make_fixed_length_epochs(typed, 30, preload=True, verbose="error")
        expected, *others = cohort.predict([X, path, typed, epochs])
        for found in others:
            assert np.mean(found == expected) > 0.99
        plain = pickle.loads(pickle.dumps(cohort)).set_params(
            sfreq=100, eeg=0, eog=(1, 2), emg=3
        )
        assert_array_equal(plain.predict([np.hstack(np.asarray(X))])[0], expected)

    def test_a_night_does_not_depend_on_the_others(self, cohort):
        together = cohort.predict_proba(NIGHTS[1:], [None, GIVEN])
        pd.testing.assert_frame_equal(together[1], cohort.predict_proba([X], GIVEN)[0])

    @pytest.mark.parametrize("is_filtered", [False, True])
    def test_flat_and_marked_epochs_get_no_stage_unless_scored(
        self, cohort, is_filtered
    ):
        x = np.array(X)
        x[100:110, 0] = 0
        raw = as_raw(x).set_annotations(mne.Annotations(200 * 30 + 5, 10, "BAD_test"))
        source = NotchFilter(freq=45).fit_transform(raw) if is_filtered else raw
        with pytest.warns(UserWarning, match="10 epoch.* flat or clipped"):
            (table,) = cohort.explain(source, [{105: "N2"}])
        lost = [*range(100, 105), *range(106, 110), 200]
        assert table.index[table["stage"] == "?"].tolist() == lost
        assert table.index[table["confidence"].isna()].tolist() == lost
        assert table.loc[105, ["stage", "confidence"]].tolist() == ["N2", 1]

    def test_a_recording_of_one_epoch_is_staged_by_saved_rules(self, cohort):
        saved = FrozenEstimator(cohort.fit_rules([X])[0])
        raw = as_raw(X[:1])
        assert NightStager(None, estimator=saved).fit(raw).predict(raw)[0].tolist() == [
            "W"
        ]

    def test_a_rate_that_conflicts_is_refused(self):
        with pytest.raises(ValueError, match="sampled at 100 Hz"):
            NightStager(sfreq=256).fit([X])

    def test_a_dead_channel_is_left_out(self, cohort):
        raw = as_raw(np.hstack([0 * X[:, :1], X]), ["C4", *PSG.ch_names])
        with pytest.warns(UserWarning, match=r"\['C4'\] .* left out"):
            assert_array_equal(cohort.predict(raw)[0], cohort.predict([X])[0])

    @pytest.mark.parametrize("is_aligned", [False, True])
    def test_a_timed_scoring_sets_the_grid_of_a_crop(self, cohort, is_aligned):
        raw = as_raw(X).crop(20)
        scoring = pd.Series(GIVEN, pd.Index(30.0 * np.arange(300), name="onset"))
        scoring = align_hypnogram(scoring, raw) if is_aligned else scoring
        (table,) = cohort.explain(raw, scoring)
        assert_array_equal(table["onset"], 10 + 30 * np.arange(299))
        assert_array_equal(table["stage"], cohort.predict([X[1:]], [GIVEN[1:]])[0])

    @pytest.mark.parametrize(
        ("nights", "options", "message"),
        [
            (X, {}, r"pass \[epochs\]"),
            ([X], {"scored": [GIVEN[:-5]]}, "300 epochs of 30 s, and its scoring 295"),
            ([X], {"scored": [{300: "W"}]}, "from 0 to 299"),
            ([X], {"scored": [np.zeros(300, int)]}, "must be the strings"),
            ([X, X], {"scored": GIVEN}, "each of 2 night"),
            ([X], {"prior": [believing(Y).to_numpy()]}, "DataFrame"),
            ([X], {"prior": [believing(Y)[:-3]]}, "its prior 297"),
            ([X], {"prior": [100 * believing(Y)]}, "add up to 1"),
            ([np.hstack(np.asarray(X))[:1]], {}, "rate is unknown"),
            ([as_raw(0 * X)], {}, "flat or clipped"),
            ([as_raw(1e-6 * X)], {}, "probably in volts"),
        ],
    )
    def test_bad_input_is_named(self, cohort, nights, options, message):
        with pytest.raises(ValueError, match=message):
            cohort.predict(nights, **options)


class TestReading:
    def test_rules_are_fitted_to_a_night_with_nothing_scored(self, cohort):
        (rules,), (louder,) = cohort.fit_rules([X]), cohort.fit_rules([as_raw(10 * X)])
        assert "slow-wave power is high" in rules.export_rules()
        place = ("N3", "EEGLowWaveEnergy"), "lower"
        gain = louder.thresholds_.loc[place] - rules.thresholds_.loc[place]
        assert gain == pytest.approx(20, abs=2)

    def test_explain_names_what_overruled_the_rules(self, alone):
        believed = Y.copy()
        believed[(n3 := np.flatnonzero(Y == "N3")[20:26])] = "R"
        (table,) = alone.explain([X], [{0: "N3"}], [believing(believed, 0.9999)])
        assert set(table["rules"][n3]) == {"N3"}
        assert table["overruled_by"][0] == "scorer"
        assert "EEGLowWaveEnergy is low" in table["unmet"][0]
        assert set(table["overruled_by"][n3][table["stage"] == "R"]) == {"prior"}
        assert_array_equal(
            table["overruled_by"] == "", table["rules"] == table["stage"]
        )

    def test_explain_names_the_smoothing_where_it_alone_differs(self, alone):
        (table,) = alone.explain([X], GIVEN)
        plain = NightStager(smoothing=None, random_state=0).fit([X]).predict([X], GIVEN)
        is_smoothed = table["stage"] != plain[0]
        assert is_smoothed.any()
        assert_array_equal(table["overruled_by"] == "smoothing", is_smoothed)

    def test_forward_backward_equals_the_sum_over_all_hypnograms(self):
        evidence, changes = np.random.default_rng(0).random((4, 5)), transitions(30)
        expected = np.zeros((4, 5))
        for path in map(list, product(range(5), repeat=4)):
            expected[range(4), path] += (
                evidence[range(4), path].prod() * changes[path[:-1], path[1:]].prod()
            )
        assert_allclose(
            forward_backward(np.log(evidence), 30), expected / expected[0].sum()
        )

    def test_doubt_finds_errors_and_asks_for_no_scored_epoch(self, cohort):
        (shares,), (found,) = (
            cohort.predict_proba([X], GIVEN),
            cohort.predict([X], GIVEN),
        )
        chosen = suggest_epochs(shares, 15, by="doubt")
        assert set(GIVEN[chosen]) == {"?"}
        assert np.mean((found != Y)[chosen]) > 3 * np.mean(found != Y)
        assert len(suggest_epochs(shares, 300, by="doubt")) == (GIVEN == "?").sum()
        with pytest.raises(ValueError, match="probabilities"):
            suggest_epochs(np.ones((20, 9)), by="doubt")


class TestScoring:
    def test_only_the_hidden_epochs_count_and_their_stages_stay_hidden(self):
        noise = np.random.default_rng(0).choice(STAGES, 300)
        stager = NightStager(None, reveal=0.5, random_state=0).fit([X])
        assert stager.score([X], [noise]) < 0.3
        true, found = stager._predict_held_out(
            [X], [np.where(np.arange(300) < 100, "?", Y)]
        )
        assert (true != "?").sum() == 100
        assert np.mean((true == found)[true != "?"]) > 0.8

    def test_scikit_learn_splits_a_cohort_by_subject_behind_a_filter(self):
        pipe = make_pipeline(NotchFilter(freq=45), NightStager(random_state=0))
        raws = list(map(as_raw, NIGHTS))
        scores = cross_val_score(pipe, raws, STAGED, groups=[0, 1, 2], cv=GroupKFold(3))
        assert scores.min() > 0.75

    @pytest.mark.parametrize("kind", [GridSearchCV, RabbitSearchCV])
    def test_a_search_finds_that_a_short_context_beats_an_hour(self, kind):
        stager = NightStager(None, reveal=0.1, random_state=0)
        search = kind(stager, {"context": [3600, 60]}, cv=3).fit(NIGHTS, STAGED)
        assert search.best_params_ == {"context": 60}

    def test_compare_gives_three_scores_for_each_subject(self, cohort):
        options = {"groups": list("abc"), "scoring": stage_scorer, "per_group": True}
        table = compare({"ours": cohort}, NIGHTS, STAGED, **options).loc["ours"]
        assert list(table) == ["accuracy", "kappa", "f1"]
        assert table["accuracy"]["c"] == cohort.score([X], [Y])


def test_a_cohort_of_real_adults_tells_wake_from_n3_in_others(data_folder):
    stored = [
        read_npz(f) for f in sorted(data_folder.glob("sleep/ucddb_wake_n3/*.npz"))
    ]
    nights, stages = ([own[key] for own in stored] for key in ("eeg", "stages"))
    nights = [100 * own.reshape(1, -1) for own in nights]
    stager = NightStager(sfreq=128, reveal=0, random_state=0)
    with pytest.warns(UserWarning, match="flat or clipped"):
        stager.fit(nights[:6], stages[:6])
    with pytest.warns(UserWarning, match="flat or clipped"):
        assert stager.score(nights[6:], stages[6:]) > 0.92


@pytest.mark.slow
def test_on_the_real_night_it_beats_yasa_and_is_about_as_sure_as_it_is_right(
    data_folder,
):
    stored = read_npz(data_folder / "sleep" / "ucddb018_eeg.npz")
    night, y = [100.0 * stored["eeg"][np.newaxis]], stored["stages"]
    stager = NightStager("yasa", sfreq=128, random_state=0).fit(night)
    assert np.mean(stager.predict(night)[0] == y) > 0.875  # YASA has 0.867
    given = np.where(np.arange(822) % 20 == 0, y, "?")
    table = stager.explain(night, [given])[0].assign(true=y)[given == "?"]
    accuracy = np.mean(table["stage"] == table["true"])
    assert accuracy > 0.89
    assert table["confidence"].mean() == pytest.approx(accuracy, abs=0.03)
