"""SeizureDetector, on recordings in which a seizure is a rhythm on noise."""

import json
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, resample_poly
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    cross_val_predict,
    cross_validate,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg import (
    BandPowerFeatures,
    BipolarMontage,
    MFOESNTransformer,
    MothFlameSearchCV,
    NotchFilter,
    ODEoEFeatures,
    SeizureDetector,
)
from skeeg.metrics import seizure_latencies, szcore_scorer, szcore_scores
from skeeg.model_selection import compare
from skeeg.seizure import _scan, _training

from helpers import peak_bytes, read_npz, to_mne

RATE = 128
DEFAULT = "ignore:Choosing a threshold"


def record(seed, seconds=400, seizures=(), n_channels=2, gain=1, bursts=0):
    rng = np.random.default_rng(seed)
    x = lfilter([6], [1, -0.9], rng.normal(size=(n_channels, seconds * RATE)))
    for onset, offset in seizures:
        t = np.arange((offset - onset) * RATE) / RATE
        rhythm = np.sin(2 * np.pi * rng.uniform(4.5, 6) * t) ** 3
        x[:, onset * RATE : offset * RATE] += rng.uniform(70, 110) * rhythm
    for at in rng.integers(0, seconds - 12, bursts):
        x[:, at * RATE : (at + 12) * RATE] *= rng.uniform(1, 4)
    return gain * x


def as_raw(x, names=None, types="eeg", rate=RATE):
    return to_mne(x, rate, names, types)


def powers(classifier=None):
    steps = (
        BandPowerFeatures(),
        StandardScaler(),
        LogisticRegression() if classifier is None else classifier,
    )
    return make_pipeline(*steps)


EVENTS = [[(100, 140), (300, 330)], [(200, 260)], [], [(120, 160)], [(250, 300)], []]
X = [record(i, 400 + i, own, gain=0.5 + i / 2) for i, own in enumerate(EVENTS)]
GROUPS = ["a", "a", "b", "b", "c", "c"]
NEW = record(10, seizures=[(200, 240)])


@pytest.fixture(scope="module")
def detector():
    unfitted = SeizureDetector(sfreq=RATE, threshold=0, random_state=0)
    return unfitted.fit(X, EVENTS, GROUPS)


def scores(detector, recording):
    return detector.score_samples([recording])[0]["score"].to_numpy()


def assert_finds(found, onset, offset):
    ((first, last),) = found
    assert (first, last) == pytest.approx((onset, offset), abs=1)


class TestDetecting:
    def test_a_seizure_is_found_and_nothing_else(self, detector):
        ill, well = detector.predict([NEW, record(11)])
        assert_finds(ill, 200, 240)
        assert well.shape == (0, 2)

    def test_without_context_events_are_the_scores_over_the_threshold(self, detector):
        detector = clone(detector).set_params(context=False, augment=False)
        detector.fit(X, EVENTS)
        (table,) = detector.score_samples([NEW[:, :-100]])
        assert_array_equal(table["onset"][1:], table["offset"][:-1])
        assert (table["onset"].min(), table["offset"].max()) == (0, 400 - 100 / RATE)
        assert table["onset"][table["score"].first_valid_index()] == 20
        above = table[table["score"] >= 0]
        span = above["onset"].min(), above["offset"].max()
        assert_array_equal(detector.predict([NEW])[0], [span])

    @pytest.mark.parametrize("gain", [0.2, 3, 20])
    def test_gain_changes_no_score(self, detector, gain):
        assert_allclose(scores(detector, gain * NEW), scores(detector, NEW), atol=0.05)

    @pytest.mark.parametrize(("up", "down"), [(4, 1), (25, 16), (25, 32)])
    def test_another_rate_gives_the_same(self, detector, up, down):
        raw = as_raw(resample_poly(NEW, up, down, axis=1), rate=RATE * up / down)
        assert_array_equal(detector.predict(raw)[0], detector.predict([NEW])[0])

    def test_copies_of_a_channel_give_its_score(self, detector):
        assert_allclose(scores(detector, NEW[[0] * 5]), scores(detector, NEW[:1]), 1e-5)

    def test_a_focal_seizure_is_found_and_one_lead_of_many_raises_no_alarm(
        self, detector
    ):
        calm, ill = record(12, n_channels=12), record(13, 400, [(200, 240)], 4)
        focal, loose = detector.predict([np.r_[calm[4:], ill], np.r_[calm, ill[:1]]])
        assert_finds(focal, 200, 240)
        assert not len(loose)

    def test_a_heart_and_a_bad_channel_are_left_out(self, detector):
        x = np.r_[record(12, n_channels=1), NEW]
        raw = as_raw(x, ["C3", "X1", "C4"], ["eeg", "ecg", "eeg"])
        raw.info["bads"] = ["C4"]
        assert_allclose(scores(detector, raw), scores(detector, x[:1]), atol=1e-3)

    def test_a_patients_own_rhythm_is_taken_off_their_features(self, detector):
        always = record(12, seizures=[(0, 400)])
        usual = np.nanmedian(scores(detector, record(11)))
        assert np.nanmedian(scores(detector, always)) == pytest.approx(usual, abs=2)

    def test_the_future_changes_no_score(self, detector):
        changed = np.hstack([NEW[:, : 160 * RATE], 5 * NEW[:, 160 * RATE :]])
        before = slice(150 // 4)  # the filters reach a few seconds ahead
        assert_allclose(
            scores(detector, changed)[before], scores(detector, NEW)[before], atol=1e-4
        )

    def test_a_long_seizure_is_no_background_of_its_own(self, detector):
        assert_finds(detector.predict([record(14, 1500, [(60, 1260)])])[0], 60, 1260)

    def test_a_seizure_larger_than_any_in_training_is_found(self, detector):
        x = NEW.copy()
        x[:, 200 * RATE : 240 * RATE] *= 10
        assert_finds(detector.predict([x])[0], 200, 240)

    @pytest.mark.parametrize("kind", ["flat", "railed", "marked"])
    @pytest.mark.parametrize("is_filtered", [False, True])
    def test_lost_time_raises_no_alarm_and_is_no_background(
        self, detector, kind, is_filtered
    ):
        x, lost = record(15, 1000, [(800, 840)]), slice(100 * RATE, 700 * RATE)
        if kind == "flat":
            x[:, lost] = 0
        elif kind == "railed":
            x[:, lost] = (100 * x[:, lost]).clip(-500, 500)
        else:
            x[:, lost] = record(16, 600, [(0, 600)], gain=0.4)
        raw = as_raw(x)
        if kind == "marked":
            raw.set_annotations(mne.Annotations(100, 600, "BAD_test"))
        source = NotchFilter().fit_transform(raw)[0] if is_filtered else raw
        assert np.isnan(scores(detector, source)[25:175]).all()
        assert_finds(detector.predict(source)[0], 800, 840)

    def test_no_event_reaches_across_lost_time(self, detector):
        raw = as_raw(record(17, 400, [(200, 300)]))
        raw.set_annotations(mne.Annotations(250, 1, "BAD_test"))
        first, second = detector.predict(raw)[0]
        assert first[1] <= 250 < 251 <= second[0]

    @pytest.mark.parametrize("x", [NEW[:, :9], NEW[:, : 15 * RATE], 0 * NEW])
    def test_a_recording_that_cannot_be_searched_says_so(self, detector, x):
        with pytest.warns(UserWarning, match="No part of recording 0"):
            assert detector.predict([x])[0].shape == (0, 2)

    def test_chunks_threads_and_other_rows_change_nothing(self, detector, monkeypatch):
        expected = scores(detector, NEW)
        monkeypatch.setattr(_scan, "_MAX_CHUNK_ROWS", 14)
        threaded = pickle.loads(pickle.dumps(detector)).set_params(n_jobs=2)
        tables = threaded.score_samples([X[0], NEW, X[1]])
        assert_allclose(tables[1]["score"], expected, atol=1e-3)


class Spy(ClassifierMixin, BaseEstimator):
    """Scores a window by its first feature; notes which marks it was trained on."""

    def fit(self, X, y):
        self.classes_, self.marks_ = np.unique(y), set(X[:, 1].round())
        return self

    def decision_function(self, X):
        MEETINGS.append(bool(self.marks_ & set(X[:, 1].round())))
        return X[:, 0]

    predict = decision_function


MEETINGS = []


class TestThreshold:
    @pytest.mark.parametrize("per_day", [60, 200])
    def test_new_recordings_have_about_the_stated_false_alarms(self, per_day):
        def cohort(first):
            return [
                record(first + i, 3000, [(100, 140)], 1, bursts=20) for i in range(5)
            ]

        events = [[(100, 140)]] * 5
        size = FunctionTransformer(lambda w: np.log(np.asarray(w).std(axis=2)))
        model = make_pipeline(size, LogisticRegression())
        detector = SeizureDetector(
            model, sfreq=RATE, false_alarms_per_day=per_day, random_state=0
        )
        found = detector.fit(cohort(0), events).predict(cohort(10) + cohort(20))
        rate = szcore_scores(events * 2, found, 3000)["false_alarms_per_day"]
        assert 0.6 * per_day < rate < 1.4 * per_day
        assert detector.threshold_hours_ == pytest.approx(5 * 2850 / 3600, 0.01)

    @pytest.mark.parametrize("groups", [GROUPS, None])
    def test_it_is_chosen_on_patients_that_the_classifier_has_not_seen(self, groups):
        # Each patient carries a tone of their own, from which the spy knows them.
        tones = [
            np.sin(2 * np.pi * (20 + 4 * (i // 2)) * np.arange(x.shape[1]) / RATE)
            for i, x in enumerate(X)
        ]

        def describe(windows):
            spectrum = np.abs(np.fft.rfft(np.asarray(windows)[:, 0]))
            return np.c_[spectrum[:, 8:30].sum(1), spectrum[:, 70:].argmax(1)]

        MEETINGS.clear()
        model = make_pipeline(FunctionTransformer(describe), Spy())
        detector = SeizureDetector(
            model, sfreq=RATE, background=None, context=False, false_alarms_per_day=500
        )
        detector.fit(
            [x + 200 * t for x, t in zip(X, tones, strict=True)], EVENTS, groups
        )
        assert len(MEETINGS) == 6
        assert any(MEETINGS) == (groups is None)

    @pytest.mark.parametrize("count", [1, 6])
    @pytest.mark.slow
    def test_too_little_time_gives_a_warning_and_a_default_that_works(self, count):
        detector = SeizureDetector(sfreq=RATE, random_state=0)
        with pytest.warns(UserWarning, match="takes 6 h of seizure-free EEG"):
            detector.fit(X[:count], EVENTS[:count])
        assert detector.threshold_hours_ == 0
        assert detector.threshold_ > 0
        (found,) = detector.predict([NEW])
        assert len(found) == 1
        assert 0 <= seizure_latencies([[(200, 240)]], [found])[0] <= 16

    def test_alarms_that_merge_into_the_seizure_of_a_clip_still_count(self):
        clips = [record(i, 110, [(80, 110)], 1) for i in range(20)]
        detector = SeizureDetector(powers(), sfreq=RATE, false_alarms_per_day=500)
        detector.fit(clips, [[(80, 110)]] * 20)
        assert (scores(detector, record(30, 2000)) >= detector.threshold_).mean() < 0.2


class TestTraining:
    def test_a_seed_fixes_everything_at_any_n_jobs(self, detector):
        again = clone(detector).set_params(n_jobs=2).fit(X, EVENTS, GROUPS)
        assert_array_equal(scores(again, NEW), scores(detector, NEW))

    @pytest.mark.slow
    def test_pandas_output_for_all_transformers_changes_nothing(self, detector):
        with config_context(transform_output="pandas"):
            pipe = make_pipeline(NotchFilter(RATE), clone(detector)).fit(X, EVENTS)
            found = pipe.score_samples([NEW])[0]["score"]
        assert_allclose(found, scores(pipe.fit(X, EVENTS), NEW), atol=1e-4)

    @pytest.mark.slow
    def test_a_thousand_to_one_is_learnt_in_bounded_memory(self):
        def peak(n_calm):
            rows = [NEW[:1]] + [calm] * n_calm
            events = [[(200, 240)]] + [[]] * n_calm
            return peak_bytes(lambda: detector.fit(rows, events))

        calm = record(20, 4000, n_channels=1)
        detector = SeizureDetector(powers(), sfreq=RATE, threshold=0, rate=64)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_training, "_MAX_BYTES", 2**16)
            assert peak(10) < 1.2 * peak(2)
        assert_finds(detector.predict([record(21, 400, [(100, 140)])])[0], 100, 140)

    def test_marked_seizures_are_no_background_in_training(self):
        clip = record(22, 60, [(0, 60)])
        detector = SeizureDetector(sfreq=RATE, threshold=0)
        with pytest.warns(UserWarning, match="1 of 2 seizures are not learnt from"):
            detector.fit([clip, NEW], [[(0, 60)], [(200, 240)]])
        with pytest.raises(ValueError, match="put EEG of the same patient before"):
            detector.fit([clip, X[2]], [[(0, 60)], []])

    def test_only_the_seizures_of_a_table_count(self, detector):
        def table(own):
            rows = [(a, b - a, "sz_foc") for a, b in own] + [(10, 60, "bckg")]
            return pd.DataFrame(rows, columns=["onset", "duration", "label"])

        tables = list(map(table, EVENTS))
        again = clone(detector).fit(X, tables, GROUPS)
        assert_array_equal(scores(again, NEW), scores(detector, NEW))
        assert detector.score(X, tables) == 1
        tables[0].loc[2, "label"] = "chewing"
        with pytest.raises(ValueError, match=r"y\[0\] has the labels \['chewing', 'sz"):
            again.fit(X, tables)

    @pytest.mark.parametrize(
        ("estimator", "options"),
        [
            (powers(RandomForestClassifier(10)), {}),
            (powers(), {"step": 1, "length": 2, "smoothing": 6}),
            (powers(), {"per_channel": False}),
            (make_pipeline(NotchFilter(), ODEoEFeatures(256), GaussianNB()), {}),
            (
                make_pipeline("passthrough", make_pipeline(powers()[:2]), GaussianNB()),
                {},
            ),
            (
                make_pipeline(
                    MFOESNTransformer(2, bounds={"n_units": (5, 6)}), GaussianNB()
                ),
                {},
            ),
            (GridSearchCV(powers(), {"standardscaler__with_mean": [True]}, cv=2), {}),
        ],
        ids="forest short all-channels own-rate nested supervised search".split(),
    )
    @pytest.mark.filterwarnings("ignore:.*lacks the highest frequencies")
    @pytest.mark.slow
    def test_it_wraps_any_classifier_of_windows(self, estimator, options):
        detector = SeizureDetector(
            estimator, sfreq=RATE, threshold=0, random_state=0, **options
        )
        found = detector.fit(X, EVENTS, GROUPS).predict([4 * NEW])
        assert detector.score([4 * NEW], [[(200, 240)]]) == 1
        assert found[0][0, 0] == pytest.approx(200, abs=1)

    def test_without_a_background_voltage_misleads(self):
        size = FunctionTransformer(lambda w: np.log(np.asarray(w).std(axis=2)))
        detector = SeizureDetector(
            make_pipeline(size, GaussianNB()), sfreq=RATE, threshold=0
        )
        loud = [record(23, gain=4)]
        assert not len(detector.fit([NEW], [[(200, 240)]]).predict(loud)[0])
        detector.set_params(background=None).fit([NEW], [[(200, 240)]])
        assert np.diff(detector.predict(loud)[0]).sum() > 300

    def test_a_montage_inside_needs_all_channels_and_finds_them_by_name(self):
        model = make_pipeline(BipolarMontage(["C3-P3"]), powers())
        raws = [as_raw(x * [[1], [-1]], ["C3", "P3"]) for x in X]
        with pytest.raises(ValueError, match="per_channel=False"):
            SeizureDetector(model).fit(raws, EVENTS)
        detector = SeizureDetector(model, per_channel=False, threshold=0).fit(
            raws, EVENTS
        )
        swapped = as_raw(
            np.r_[X[2][:1, : NEW.shape[1]], NEW * [[1], [-1]]], ["O1", "P3", "C3"]
        )
        assert_finds(detector.predict(swapped)[0], 200, 240)
        with pytest.raises(ValueError, match="P3"):
            detector.predict(as_raw(NEW, ["C3", "O1"]))

    @pytest.mark.parametrize(
        ("changes", "rows", "y", "message"),
        [
            ({}, X, None, "requires y"),
            ({}, X, [None, *EVENTS[1:]], r"give it \[\]"),
            ({}, X, [[]] * 6, "holds no seizure"),
            ({}, NEW, [[(200, 240)]], r"pass \[array\]"),
            ({}, [NEW], [[(2000, 2400)]], "outside the 400 s"),
            ({}, [NEW], [[(0, 400)]], "No seizure gives a window"),
            ({}, [NEW * 1e-6], [[(200, 240)]], "probably in volts"),
            ({}, [np.where(NEW > 100, np.nan, NEW)], [[(200, 240)]], "NaN"),
            ({}, [as_raw(NEW, rate=256)], [[(100, 120)]], "sampled at 256 Hz"),
            ({}, [as_raw(NEW, types="ecg")], [[(200, 240)]], "is good EEG"),
            ({"sfreq": None}, X, EVENTS, "rate is unknown"),
            ({"estimator": 256}, X, EVENTS, "sfreq=256"),
            ({"estimator": LogisticRegression()}, X, EVENTS, "windows of 4 s"),
            ({"augment": "yes"}, X, EVENTS, "augment, unless True or False"),
            ({"augment": True, "background": None}, X, EVENTS, "needs per_channel"),
            ({"augment": True, "estimator": Spy()}, X, EVENTS, "needs features"),
            ({"length": 0.25}, X, EVENTS, "Raise length or rate|too short|at least"),
            ({"step": 5}, X, EVENTS, "step, in seconds"),
            ({"background": True}, X, EVENTS, "background, in seconds"),
            ({"false_alarms_per_day": 0}, X, EVENTS, "positive"),
        ],
    )
    def test_bad_input_is_named(self, changes, rows, y, message):
        with pytest.raises(ValueError, match=message):
            SeizureDetector(sfreq=RATE).set_params(**changes).fit(rows, y)


@pytest.mark.filterwarnings(DEFAULT)
@pytest.mark.slow
class TestTools:
    detector = SeizureDetector(powers(), sfreq=RATE, threshold=0, random_state=0)

    def test_cross_validation_behind_a_filter(self):
        pipe = make_pipeline(
            NotchFilter(RATE), clone(self.detector).set_params(sfreq=None)
        )
        options = {"groups": GROUPS, "cv": GroupKFold(3)}
        found = cross_validate(pipe, X, EVENTS, scoring=szcore_scorer, **options)
        assert_array_equal(found["test_sensitivity"], 1)
        assert_array_equal(found["test_neg_false_alarms_per_day"], 0)
        events = cross_val_predict(pipe, X, EVENTS, **options)
        assert list(map(len, events)) == list(map(len, EVENTS))
        tables = pipe.fit(X, EVENTS).score_samples(X)
        assert [table["offset"].max() for table in tables] == list(range(400, 406))

    @pytest.mark.parametrize("kind", [GridSearchCV, MothFlameSearchCV])
    def test_a_search_tunes_it_on_several_scores(self, kind):
        space = {"threshold": [0, 1000]}
        search = kind(
            self.detector, space, scoring=szcore_scorer, refit="f1", cv=GroupKFold(3)
        )
        with pytest.warns(UserWarning, match="non-finite"):  # no alarm has no latency
            search.fit(X, EVENTS, groups=GROUPS)
        assert (search.best_params_, search.best_score_) == ({"threshold": 0}, 1)
        assert szcore_scorer(search, [NEW], [[(200, 240)]])["f1"] == 1

    @pytest.mark.parametrize("is_routed", [False, True])
    def test_compare_hands_on_groups_and_gives_a_line_a_patient(
        self, is_routed, monkeypatch
    ):
        seen, fit = [], _training.Cohort.draw
        monkeypatch.setattr(
            _training.Cohort,
            "draw",
            lambda own, *rest: seen.append(own.groups.tolist()) or fit(own, *rest),
        )
        with config_context(enable_metadata_routing=is_routed):
            table = compare(
                {"ours": self.detector},
                X,
                EVENTS,
                groups=GROUPS,
                scoring=szcore_scorer,
                per_group=True,
            )
        assert table.loc["ours", "f1"].to_dict() == {"a": 1, "b": 1, "c": 1}
        assert seen == [[0, 0, 1, 1]] * 6


class TestFiles:
    def test_json_gives_the_same_scores(self, detector, tmp_path):
        detector.save(tmp_path / "model.json")
        loaded = SeizureDetector.load(tmp_path / "model.json")
        assert loaded.get_params() == detector.get_params()
        assert_array_equal(scores(loaded, NEW), scores(detector, NEW))
        loaded.save(tmp_path / "again.json")
        assert (tmp_path / "again.json").read_text() == (
            tmp_path / "model.json"
        ).read_text()

    @pytest.mark.parametrize("n_channels", [2, 18])
    @pytest.mark.slow
    def test_a_model_of_all_channels_is_saved_too(self, tmp_path, n_channels):
        names = [f"EEG {i}" for i in range(n_channels)]
        train, new = (np.resize(x, (n_channels, x.shape[1])) for x in (NEW, X[0]))
        detector = SeizureDetector(per_channel=False, threshold=0, step=2)
        detector.fit([as_raw(train, names)], [[(200, 240)]]).save(tmp_path / "m.json")
        new = as_raw(new, names[::-1])
        loaded = SeizureDetector.load(tmp_path / "m.json")
        assert_array_equal(scores(loaded, new), scores(detector, new))

    def test_an_estimator_of_ones_own_is_refused(self, tmp_path):
        detector = clone(TestTools.detector).fit(X, EVENTS)
        with pytest.raises(ValueError, match="joblib"):
            detector.save(tmp_path / "model.json")

    @pytest.mark.parametrize(
        ("keys", "value"),
        [
            (("threshold",), "high"),
            (("scan", "step"), 0),
            (("scan", "rate"), None),
            (("scan", "keeps_absolute"), False),
            (("usual_score",), "low"),
            (("corrections",), [{"scale": [1], "centres": [[1]], "weights": [1]}]),
            (("networks", "weights", 1), [1.0]),
            (("networks", "scale", 3), 0),
            (("networks", "biases", 2, 0), [None]),
            (("reservoir", "parameters", "n_units"), 11),
            (("entropies", "parameters", "wavelet"), "none"),
        ],
    )
    def test_damage_is_named(self, detector, tmp_path, keys, value):
        detector.save(path := tmp_path / "model.json")
        content = json.loads(path.read_text())
        place = content["learnt"]
        for key in keys[:-1]:
            place = place[key]
        place[keys[-1]] = value
        path.write_text(json.dumps(content))
        with pytest.raises(ValueError, match=r"model\.json is damaged"):
            SeizureDetector.load(path)


@pytest.mark.filterwarnings("ignore:1 of .* seizures are not learnt")
@pytest.mark.slow
def test_real_seizures_of_new_children_are_found_at_the_stated_rate(data_folder):
    ill = [read_npz(f) for f in sorted(data_folder.glob("chbmit_onsets/*.npz"))]
    well = [read_npz(f) for f in sorted(data_folder.glob("sleep/ucddb_wake_n3/*.npz"))]
    assert (len(ill), len(well)) == (47, 12)
    rows = [as_raw(own["signals"].astype(float), rate=250) for own in ill]
    rows += [as_raw(100.0 * own["eeg"].reshape(1, -1)) for own in well]
    y = [own["events"] for own in ill] + [[]] * 12
    groups = [str(own["patient"]) for own in ill] + list(map(str, range(12)))
    found = cross_val_predict(
        SeizureDetector(random_state=0),
        rows,
        y,
        cv=GroupKFold(2),
        groups=groups,
    )
    delays = seizure_latencies(y[:47], found[:47])
    assert np.isfinite(delays).mean() >= 0.7
    assert np.nanmedian(delays) <= 20
    durations = [raw.duration for raw in rows[47:]]
    assert szcore_scores(y[47:], found[47:], durations)["false_alarms_per_day"] <= 18
