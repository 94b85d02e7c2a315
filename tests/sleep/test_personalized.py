import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import cohen_kappa_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skeeg import PersonalizedStager, SleepParameters, SymbolicFusionStager
from skeeg.datasets import make_polysomnography
from skeeg.sleep import suggest_epochs

from helpers import read_npz

pytestmark = pytest.mark.filterwarnings("ignore:No epoch is scored as")
flat_is_expected = pytest.mark.filterwarnings("ignore:The EEG of .* is flat")
OTHERS = [RandomForestClassifier(20), make_pipeline(StandardScaler(), SVC())]


def hide(y, seed=0, share=0.05):
    order = np.random.default_rng(seed).permutation(len(y))
    return np.where(order < round(share * len(y)), y, "?")


@pytest.mark.parametrize("estimator", [None, *OTHERS])
@pytest.mark.parametrize("smoothing", ["viterbi", "rules", None])
def test_given_labels_are_kept_even_if_odd(night, estimator, smoothing):
    F, y = night
    given = hide(y)
    given[np.flatnonzero(y == "W")[[10, 11]]] = "W", "N3"
    stager = PersonalizedStager(estimator, smoothing=smoothing, random_state=0).fit(
        F, given
    )
    found, scored = stager.predict(F), given != "?"
    assert_array_equal(found[scored], given[scored])
    assert stager.score(F, y) == np.mean((found == y)[~scored]) > 0.75
    shares = stager.predict_proba(F)
    assert_allclose(shares.sum(axis=1), 1)
    assert_array_equal(stager.classes_[shares[scored].argmax(axis=1)], given[scored])


def test_labels_stay_with_their_night(night):
    F, y = night
    given = hide(y)
    given[odd := np.flatnonzero(y == "N3")[20]] = "W"
    stager = PersonalizedStager(random_state=0).fit(F, given)
    assert stager.predict(F.astype(np.float32))[odd] == "W"
    assert stager.predict(F.round(3))[odd] == "W"
    assert stager.predict(F + F.std(axis=0) / 10)[odd] == "N3"


def test_context_and_viterbi_beat_single_epochs(night):
    F, y = night
    full, bare = (
        PersonalizedStager(random_state=0, **options).fit(F, hide(y)).score(F, y)
        for options in ({}, {"context": 0, "smoothing": None})
    )
    assert full > bare + 0.02


def test_with_neither_it_is_its_classifier(night):
    F, y = night
    given, forest = hide(y), RandomForestClassifier(10, random_state=3)
    stager = PersonalizedStager(forest, context=0, smoothing=None).fit(F, given)
    expected = forest.fit(F[given != "?"], y[given != "?"]).predict(F)
    assert_array_equal(stager.predict(F)[given == "?"], expected[given == "?"])


@pytest.mark.parametrize("estimator", [None, OTHERS[0]])
def test_a_seed_fixes_it_and_a_pickle_keeps_it(night, estimator):
    F, y = night
    a, b = (PersonalizedStager(estimator, random_state=0).fit(F, hide(y)) for _ in "ab")
    assert_array_equal(
        pickle.loads(pickle.dumps(a)).predict_proba(F), b.predict_proba(F)
    )


def test_saved_thresholds_stage_the_next_night_with_no_labels(night, tmp_path):
    F, y = night
    first = PersonalizedStager(random_state=0).fit(F[:500], hide(y[:500], share=0.2))
    first.estimator_.save(tmp_path / "a.json")
    frozen = FrozenEstimator(SymbolicFusionStager.load(tmp_path / "a.json"))
    second = PersonalizedStager(frozen).fit(F[500:])
    assert_array_equal(second.predict(F[500:]), first.predict(F[500:]))
    assert second.score(F[500:], y[500:]) > 0.75


def test_explain_adds_the_final_stage(night):
    F, y = (
        pd.DataFrame(night[0], columns=SleepParameters().get_feature_names_out()),
        night[1],
    )
    stager = PersonalizedStager(random_state=0).fit(F, pd.Series(hide(y)))
    assert_array_equal(
        stager.explain(F)["final"].groupby("epoch").first(), stager.predict(F)
    )
    assert not hasattr(PersonalizedStager(SVC()), "explain")


@flat_is_expected
def test_a_short_nap_with_flat_epochs_runs_through_a_pipeline():
    nap = make_polysomnography(n_epochs=40, sfreq=100, random_state=105)
    X = np.array(nap.data)
    X[[17, 30]] = 0
    parameters = SleepParameters(100, eeg=0, eog=(1, 2), emg=3)
    pipeline = make_pipeline(parameters, PersonalizedStager(random_state=0))
    given = np.where(np.arange(40) % 4 == 0, nap.target, "?")
    assert pipeline.fit(X, given).score(X, nap.target) > 0.6


def test_flat_epochs_add_no_sleep(night):
    F, y = night[0].copy(), night[1]
    F[y == "N3"] = SleepParameters(100).transform(np.zeros((1, 3000)))
    stager = PersonalizedStager(SVC()).fit(F, np.where(y == "N3", "?", hide(y)))
    with pytest.warns(UserWarning, match="staged W"):
        assert set(stager.predict(F)[y == "N3"]) == {"W"}


def test_a_part_of_the_night_is_not_scored_on_given_epochs(night):
    F, y = night
    forest, hidden = RandomForestClassifier(10), np.arange(900) % 2 == 1
    stager = PersonalizedStager(forest, context=0, smoothing=None, random_state=0)
    right = stager.fit(F, np.where(hidden, "?", y)).predict(F) == y
    assert stager.score(F[100:], y[100:]) == right[100:][hidden[100:]].mean()


@flat_is_expected
def test_flat_epochs_do_not_spoil_the_others(night):
    F, y = night
    spoilt, given = F.copy(), hide(y)
    spoilt[100:130] = SleepParameters(100).transform(np.zeros((1, 3000)))
    given[100:130] = "?"
    rest = np.where((np.arange(900) < 97) | (np.arange(900) > 132), y, "?")
    clean, flat = (
        PersonalizedStager(random_state=0).fit(X, given).score(X, rest)
        for X in (F, spoilt)
    )
    assert flat == pytest.approx(clean, abs=0.03)


def test_what_cannot_be_learnt_or_tested_is_said(night):
    F, y = night
    with pytest.raises(ValueError, match=r"0 epoch.*suggest_epochs"):
        PersonalizedStager(SVC()).fit(F, ["?"] * 900)
    with pytest.raises(ValueError, match="smoothing"):
        PersonalizedStager(smoothing="none").fit(F, y)
    with pytest.warns(UserWarning, match="as R, so the classifier cannot learn"):
        PersonalizedStager(SVC()).fit(F, np.where(y == "R", "?", y))
    with pytest.raises(ValueError, match="No epoch is left"):
        PersonalizedStager(SVC()).fit(F, y).score(F, y)


def test_the_real_night_from_five_percent(data_folder):
    stored = read_npz(data_folder / "sleep/ucddb018_eeg.npz")
    F, y = (
        SleepParameters(128).transform(100 * stored["eeg"].reshape(822, -1)),
        stored["stages"],
    )
    scores = []
    for seed in range(10):
        rest = (given := hide(y, seed)) == "?"
        found = PersonalizedStager(random_state=seed).fit(F, given).predict(F)[rest]
        scores.append([np.mean(found == y[rest]), cohen_kappa_score(found, y[rest])])
    assert (np.mean(scores, axis=0) >= [0.87, 0.81]).all()


class TestSuggestions:
    @pytest.mark.parametrize(
        ("size", "count"), [(0.05, 45), (7, 7), (0.001, 4), (900, 900)]
    )
    def test_they_are_distinct_ordered_and_as_many_as_asked(self, night, size, count):
        run = 2 if count < 900 else 70
        chosen = suggest_epochs(night[0], size, run_length=run, random_state=0)
        assert len(chosen) == count
        assert (np.diff(chosen) > 0).all()

    def test_they_come_in_runs(self, night):
        chosen = suggest_epochs(night[0], 30, run_length=3, random_state=0)
        assert (np.diff(chosen.reshape(-1, 3)) == 1).all()

    def test_a_rare_kind_of_epoch_gets_a_run(self):
        F = np.random.default_rng(0).normal(size=(800, 9))
        F[300:308] += 4
        for seed in range(5):
            assert np.isin(
                suggest_epochs(F, run_length=2, random_state=seed), range(300, 308)
            ).any()

    def test_a_flat_night_still_gets_them(self):
        assert len(suggest_epochs(np.zeros((100, 9)), 10)) == 10
