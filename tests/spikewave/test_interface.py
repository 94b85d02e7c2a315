"""What holds for both spike-wave detectors."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score

from skeeg import MorphologySWIDetector, TemplateSWIDetector
from skeeg.datasets import make_spike_waves
from skeeg.metrics import event_f1_score
from skeeg.preprocessing import make_windows

from helpers import same_events, to_mne

EEG = make_spike_waves(
    1, 8, n_channels=3, length=10, sfreq=250, index=40, random_state=3
)
X, Y = EEG.data, EEG.target
X.flags.writeable = False
NAMES = ["C3", "Cz", "T7"]


@pytest.fixture(
    params=[MorphologySWIDetector, partial(TemplateSWIDetector, random_state=0)],
    ids=["morphology", "template"],
)
def build(request):
    return partial(request.param, sfreq=250)


@pytest.fixture
def fitted(build):
    return build().fit(X, Y)


def as_raw(data, names=NAMES, types="eeg"):
    return to_mne(data, 250, names, types)


class TestEstimator:
    def test_events_are_ordered_and_never_overlap(self, fitted):
        for events in fitted.predict(X):
            assert len(events) > 0
            assert (np.diff(events.ravel()) >= 0).all()
            assert 0 <= events.min() < events.max() <= 10

    def test_it_passes_through_cross_validation(self, build):
        predicted = cross_val_predict(build(), X, Y, cv=2)
        assert event_f1_score(Y, predicted) > 0.75
        assert cross_val_score(build(), X, list(Y), cv=2).min() > 0.7
        search = GridSearchCV(build(), {"artifact_limit": [None, 5000]}, cv=2).fit(X, Y)
        assert search.best_score_ > 0.7

    def test_rows_are_independent(self, build):
        for detector in (build().fit(X), build().fit(X, Y)):
            whole = detector.predict(X)
            for rows in ([3, 5], [5, 3], [5]):
                assert same_events(detector.predict(X[rows]), whole[rows])

    def test_clones_pickles_and_threads_agree(self, fitted):
        expected, state = fitted.predict(X), pickle.dumps(fitted)
        assert same_events(pickle.loads(state).predict(X), expected)
        assert same_events(
            clone(fitted).set_params(n_jobs=2).fit(X, Y).predict(X), expected
        )
        with ThreadPoolExecutor(3) as pool:
            assert all(
                same_events(r, expected) for r in pool.map(fitted.predict, [X] * 3)
            )
        assert pickle.dumps(fitted) == state

    @pytest.mark.parametrize("dtype", ["float32", "int16", ">f8"])
    def test_storage_changes_nothing(self, fitted, dtype):
        stored = np.asfortranarray(X.round().astype(dtype))
        assert same_events(fitted.predict(stored), fitted.predict(X.round()))

    def test_no_events_give_empty_arrays_and_an_index_of_zero(self, build, draw):
        clean = 10 * np.array([draw([]), -draw([])])
        detector = build().fit(clean)
        assert [events.shape for events in detector.predict(clean)] == [(0, 2)] * 2
        assert detector.spike_wave_index(clean) == 0
        assert detector.event_table(clean).shape == (0, 9)
        assert detector.foci(clean).empty
        assert detector.score(clean, [[], []]) == 1

    @pytest.mark.parametrize("level", [0, 7.3])
    def test_a_dead_channel_has_no_index(self, build, level):
        flat = np.full((2, 2500), level)
        with (
            pytest.warns(UserWarning, match="undefined"),
            pytest.warns(UserWarning, match="flat"),
        ):
            assert np.isnan(build().fit(flat).spike_wave_index(flat))


class TestChannels:
    def test_a_complex_in_any_channel_counts_once(self, build, draw):
        x = np.array([[draw([2, 6]), -1.5 * draw([2.012, 4]), draw([])]])
        found = build().fit(x).event_table(x)
        assert_allclose(found["onset"], [2, 4, 6], atol=0.04)
        assert list(found["channel"]) == [1, 1, 0]

    def test_channels_go_by_index_or_by_name(self, build, draw):
        x = [draw([2]), draw([4]), draw([6])]
        for channels, data in ((2, np.array([x])), ("T3", as_raw(x))):
            found = build(channels=channels).fit(data).event_table(data)
            assert found["onset"].round().tolist() == [6]

    def test_heart_and_bad_channels_are_left_out(self, build, draw):
        x = [draw([2]), draw([4]), draw([6]), draw([8])]
        raw = as_raw(x, ["C3", "EKG", "X1", "C4"], ["eeg", "eeg", "ecg", "eeg"])
        raw.info["bads"] = ["C4"]
        detector = build().fit(raw)
        assert detector.channels_ == ("C3",)
        assert len(detector.predict(raw.copy().pick(["C3"]))[0]) == 1

    def test_a_row_whose_channels_are_all_bad_is_rejected(self, build):
        raws = [as_raw(X[0, :1], ["C3"]), as_raw(X[0, :1], ["C3"])]
        raws[1].info["bads"] = ["C3"]
        windows = make_windows(raws, 10).data
        table = build().fit(windows).summary(windows)
        assert table[["analysed", "rejected"]].to_numpy().tolist() == [[10, 10]]

    def test_mne_channels_are_aligned_by_name(self, build):
        detector = build(sfreq=None).fit(as_raw(X[0] * [[1], [-1], [1]]), Y[:1])
        expected = detector.event_table(as_raw(X[1] * [[1], [-1], [1]]))
        other = as_raw((X[1] * [[1], [-1], [1]])[[1, 2, 0]], ["Cz", "T7", "C3"])
        assert detector.event_table(other).equals(expected)
        with pytest.raises(ValueError, match="T7"):
            detector.predict(as_raw(X[1, :2], NAMES[:2]))

    def test_epochs_in_volts_equal_an_array(self, fitted):
        epochs = to_mne(X, 250, NAMES)
        assert same_events(fitted.predict(epochs), fitted.predict(X))


class TestIndex:
    def test_one_complex_a_second_is_36_percent_and_100(self, build, draw):
        x = [draw(np.arange(10) + 0.3)]
        y = [np.add.outer(np.arange(10) + 0.3, [0, 0.36])]
        detector = build().fit(x, y)
        assert detector.spike_wave_index(x) == pytest.approx(36, abs=4)
        assert detector.spike_wave_index(x, "seconds") == 100

    def test_an_artifact_leaves_numerator_and_denominator(self, build, draw):
        clean = draw(np.arange(40) + 0.3, seconds=40)
        spoilt = clean.copy()
        spoilt[5000:5500] += 3000 * np.sin(np.arange(500) / 10)
        detector = build().fit([clean])
        before, after = (detector.summary([x]).iloc[0] for x in (clean, spoilt))
        assert 2.8 < after["rejected"] < 4
        assert after["analysed"] + after["rejected"] == pytest.approx(40)
        assert after["index_duration"] == pytest.approx(
            before["index_duration"], abs=1.5
        )
        assert after["index_seconds"] == 100

    def test_bad_annotations_of_a_cropped_raw_are_rejected(self, build, draw):
        raw = as_raw([draw([2, 4, 6, 8])], ["C3"])
        raw.set_annotations(mne.Annotations([3.5, 7.5], [1.5, 1], ["BAD_x", "eyes"]))
        detector = build().fit(raw.crop(1))
        assert detector.event_table(raw)["onset"].round().tolist() == [1, 5, 7]
        assert detector.summary(raw)["rejected"].item() == 1.5

    def test_a_channel_that_spoils_the_index_is_named(self, fitted):
        spoilt = X * [[1], [25], [1]]
        with pytest.warns(UserWarning, match="Channel 1 passes artifact_limit"):
            assert len(fitted.predict(spoilt)[0]) == 0

    def test_a_hypnogram_restricts_it_to_nrem(self, build, draw):
        x = draw([*range(1, 29), *range(61, 75)], seconds=120)
        stages = ["W", "N2", "N3", "?"]
        detector = build().fit([x])
        for rows in (x.reshape(1, -1), x.reshape(4, -1)):
            index = detector.spike_wave_index(rows, "seconds", hypnogram=stages)
            assert index == pytest.approx(100 * 14 / 60)
            table = detector.summary(rows, hypnogram=stages, by="stage")
            assert table["n_complexes"].to_dict() == {"N2": 0, "N3": 14}

    def test_a_series_brings_its_own_onsets(self, build, draw):
        x = [draw([3, 12, 28], seconds=50)]
        stages = pd.Series(["N2", "W", "N3"], pd.Index([-5, 15, 35], name="onset"))
        table = build().fit(x).summary(x, hypnogram=stages, by="stage")
        assert table["analysed"].to_dict() == {"N2": 15, "N3": 15}
        assert table["n_complexes"].to_dict() == {"N2": 2, "N3": 0}

    def test_hours_add_up(self, draw):
        x = [draw([10, 3599.9, 3700], seconds=4000)]
        detector = MorphologySWIDetector(250).fit(x)
        table = detector.summary(x, by="hour")
        assert table["analysed"].tolist() == [3600, 400]
        assert table["n_complexes"].tolist() == [2, 1]
        mean = np.average(table["index_duration"], weights=table["analysed"])
        assert mean == pytest.approx(detector.spike_wave_index(x))

    def test_no_nrem_gives_nan_with_a_warning(self, fitted):
        with pytest.warns(UserWarning, match="undefined"):
            assert np.isnan(fitted.spike_wave_index(X[:3], hypnogram=["W"]))

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"hypnogram": ["N2"] * 8}, "to 240 s, but the EEG lasts 80 s"),
            ({"hypnogram": [2, 2, 3]}, "must be the strings"),
            ({"by": "stage"}, "needs a hypnogram"),
            ({"by": "day"}, "by must be one of"),
        ],
    )
    def test_what_does_not_fit_is_refused(self, fitted, options, message):
        with pytest.raises(ValueError, match=message):
            fitted.summary(X, **options)


class TestBadInput:
    @pytest.mark.parametrize(
        ("data", "message"),
        [
            (X * 1e-6, "probably in volts"),
            (X[..., :100], "minimum of 250"),
            (X.swapaxes(1, 2), r"\(n_samples, n_channels, n_times\)"),
            (np.where(np.arange(2500) == 7, np.nan, X), "sample 0, channel 0.*point 7"),
        ],
    )
    def test_signals(self, build, fitted, data, message):
        for call in (build().fit, fitted.predict):
            with pytest.raises(ValueError, match=message):
                call(data)

    @pytest.mark.parametrize(
        ("y", "message"),
        [
            (Y[:3], "8 row.* for 3"),
            ([events * 250 for events in Y], "outside the 10 s"),
            (np.zeros(8), r"shape \(n_events, 2\)"),
            ([[(2, 0.3)]] * 8, "offset, not a duration"),
        ],
    )
    def test_labels(self, build, y, message):
        with pytest.raises(ValueError, match=message):
            build().fit(X, y)

    def test_marks_of_whole_trains_warn(self, build):
        with pytest.warns(UserWarning, match="each should be one complex"):
            build().fit(X, [[(1, 9)]] * 8)

    @pytest.mark.parametrize(
        "wrong",
        [
            {"sfreq": None},
            {"sfreq": 20},
            {"band": 40},
            {"band": (40, 1)},
            {"polarity": 1},
            {"channels": 3},
            {"channels": "C3"},
            {"artifact_limit": 0},
        ],
    )
    def test_parameters(self, build, wrong):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            build(**wrong).fit(X)

    def test_predict_needs_fit(self, build):
        with pytest.raises(ValueError, match="not fitted"):
            build().predict(X)


def test_clustering_learns_a_spike_that_the_triangle_fits_badly():
    eeg = make_spike_waves(2, 12, random_state=100)
    X, y = eeg.data[12:], eeg.target[12:]
    plain, clustered = (
        TemplateSWIDetector(256, clustering=c, random_state=0).fit(X[:4], y[:4])
        for c in (False, True)
    )
    assert len(plain.templates_) == 1 < len(clustered.templates_)
    assert clustered.score(X[4:], y[4:]) > plain.score(X[4:], y[4:]) + 0.1
    assert_array_equal(
        clone(clustered).fit(X[:4], y[:4]).templates_, clustered.templates_
    )
