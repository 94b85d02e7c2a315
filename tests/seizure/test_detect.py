import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.pipeline import make_pipeline

from skeeg._core import merge_spans
from skeeg.io import read_events, read_recording, write_events
from skeeg.metrics import szcore_scores
from skeeg.preprocessing import BipolarMontage, make_windows
from skeeg.seizure import BandPowerFeatures, _detect, detect_seizures

from helpers import peak_bytes, to_mne

SEIZURES = [[20, 30], [34, 36], [80, 100]]


def recording(names=("F7", "T7", "P7"), sfreq=128):
    data = np.random.default_rng(0).normal(0, 20, (len(names), round(120 * sfreq)))
    for onset, offset in SEIZURES:
        data[1, round(onset * sfreq) : round(offset * sfreq)] *= 10
    return to_mne(data, sfreq, names)


def fit(classifier, labels=(0, 1), raw=None):
    train = make_windows(raw or recording(), 2, events=SEIZURES)
    pipe = make_pipeline(BandPowerFeatures(), classifier)
    return pipe.fit(train.data, np.array(labels)[train.target])


class Loud:
    def predict(self, X):
        return X.std(axis=2).max(axis=1) > 100


class Always:
    def predict(self, X):
        return np.ones(len(X))


@pytest.fixture(scope="module")
def pipe():
    return fit(LogisticRegression())


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, SEIZURES),
        ({"merge_gap": 3.9}, SEIZURES),
        ({"merge_gap": 4}, [[20, 36], [80, 100]]),
        ({"min_duration": 10}, [[20, 30], [80, 100]]),
        ({"min_duration": 16, "merge_gap": 4}, [[20, 36], [80, 100]]),
        ({"threshold": 0}, [[0, 120]]),
        ({"threshold": 1}, np.empty((0, 2))),
    ],
)
def test_windows_are_thresholded_then_merged_then_dropped(pipe, options, expected):
    assert_array_equal(detect_seizures(pipe, recording(), 2, **options), expected)


@pytest.mark.parametrize("values", [1, 10_000, 10**9])
def test_chunked_equals_unchunked(pipe, monkeypatch, values):
    raw = recording().crop(15, 45)
    whole = make_windows(raw, 2, step=0.75)
    scores = pipe.predict_proba(whole.data)[:, 1]
    threshold = np.sort(scores)[-30:-28].mean()  # amid the background: many events
    onsets = whole.onsets[scores >= threshold]
    monkeypatch.setattr(_detect, "_CHUNK_VALUES", values)
    found = detect_seizures(pipe, raw, 2, step=0.75, threshold=threshold)
    assert_allclose(found, merge_spans(np.column_stack([onsets, onsets + 2])))


def test_memory_is_that_of_a_chunk(monkeypatch):
    monkeypatch.setattr(_detect, "_CHUNK_VALUES", 2**15)
    eeg = np.zeros((4, 10**6), np.int16)
    peak = peak_bytes(lambda: detect_seizures(Loud(), eeg, 4, step=2, sfreq=256))
    assert peak < eeg.nbytes / 4


@pytest.mark.parametrize("labels", [("rest", "sz"), ("sz", "a"), (2, 1)])
@pytest.mark.parametrize(
    ("classifier", "threshold"),
    [(LogisticRegression(), 0.5), (RidgeClassifier(), 0), (RidgeClassifier(), None)],
)
def test_the_score_is_that_of_pos_label(classifier, threshold, labels):
    pipe = fit(classifier, labels)
    found = detect_seizures(
        pipe, recording(), 2, threshold=threshold, pos_label=labels[1]
    )
    assert found.tolist() == SEIZURES
    with pytest.raises(ValueError, match="pos_label must say"):
        detect_seizures(pipe, recording(), 2)


def test_predict_serves_where_there_is_no_score_and_by_default():
    assert detect_seizures(Loud(), recording(), 2, threshold=0.9).tolist() == SEIZURES
    tuned = fit(FixedThresholdClassifier(LogisticRegression(), threshold=0.0))
    assert detect_seizures(tuned, recording(), 2).tolist() == [[0, 120]]


def test_a_fractional_rate_does_not_break_an_event_up():
    found = detect_seizures(Always(), recording(sfreq=173.61), 2)
    assert_allclose(found, [[0, 120]], atol=0.01)


@pytest.mark.parametrize("date", [None, 1e9])
def test_events_of_a_crop_land_on_their_seizures(pipe, tmp_path, date):
    raw = recording().set_meas_date(date)
    raw.set_annotations(mne.Annotations([96], [2], ["BAD_cable"]))
    found = detect_seizures(pipe, raw.crop(50), 2)
    assert found.tolist() == [[30, 46], [48, 50]]
    write_events(found, tmp_path / "found.tsv", raw=raw)
    written = read_events(tmp_path / "found.tsv")
    assert written["onset"].tolist() == [80, 98]
    assert szcore_scores([SEIZURES[2:]], [written], 120)["f1"] == 1


def test_no_window_or_event_crosses_a_gap_or_a_join(data_folder):
    raw = read_recording(data_folder / "formats" / "edf" / "edfPlusD.edf", "ramp")
    found = detect_seizures(Always(), raw, 1, step=0.5, merge_gap=60)
    assert found.tolist() == [[0, 1], [2, 3], [4, 10], [12, 13], [15, 16], [19, 20]]
    with pytest.raises(ValueError, match="Every window"):
        detect_seizures(Always(), raw, 7)
    joined = mne.concatenate_raws([recording(), recording()], verbose="error")
    assert detect_seizures(Always(), joined, 2).tolist() == [[0, 120], [120, 240]]


def test_channels_are_found_by_name_and_others_are_not_read(pipe):
    raw = recording(["EEG P7-Ref", "EEG T3-Ref", "Oz", "f7"])
    raw[2, :] = np.nan
    raw.info["bads"] = ["Oz"]
    assert detect_seizures(pipe, raw, 2).tolist() == SEIZURES
    with pytest.raises(ValueError, match=r"\['P7'\] are missing"):
        detect_seizures(pipe, recording(["F7", "T7"]), 2)
    with pytest.raises(ValueError, match="fitted at 128 Hz"):
        detect_seizures(pipe, recording(sfreq=200), 2)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda pipe: pipe,
        lambda pipe: GridSearchCV(pipe, {}, cv=2),
        lambda pipe: CalibratedClassifierCV(pipe, cv=2),
    ],
)
def test_fitted_derivations_are_derived_from_a_referential_recording(wrap):
    train = make_windows(recording(), 2, events=SEIZURES)
    bipolar = BipolarMontage(on_missing="drop").fit_transform(train.data)
    model = wrap(make_pipeline(BandPowerFeatures(), LogisticRegression()))
    model.fit(bipolar, train.target)
    assert detect_seizures(model, recording(), 2).tolist() == SEIZURES


def test_a_nan_is_reported_with_its_time(pipe, monkeypatch):
    monkeypatch.setattr(_detect, "_CHUNK_VALUES", 3 * 128 * 60)
    raw = recording()
    raw[0, 70 * 128] = np.nan
    with pytest.raises(ValueError, match=r"(?s)NaN.*from 60 s on"):
        detect_seizures(pipe, raw, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 512}, "seconds, not samples"),
        ({"step": 3}, "no signal is skipped"),
        ({"step": 1e-4}, "one time point"),
        ({"threshold": 50}, "on predict_proba, must be a number from 0 to 1"),
        ({"merge_gap": -1}, "merge_gap"),
        ({"min_duration": np.nan}, "min_duration"),
        ({"sfreq": 100}, "sampled at 128"),
        ({"recording": {}}, "Expected a path, an mne Raw"),
        ({"estimator": BandPowerFeatures()}, "has no predict"),
    ],
)
def test_bad_input_names_its_cause(pipe, options, message):
    given = {"estimator": pipe, "recording": recording(), "length": 2} | options
    with pytest.raises(ValueError, match=message):
        detect_seizures(**given)


def test_what_is_no_fitted_classifier_is_refused():
    class Amplitude:
        def predict(self, X):
            return X.std(axis=(1, 2))

    with pytest.raises(ValueError, match="Pass a classifier"):
        detect_seizures(Amplitude(), recording(), 2)
    unfitted = make_pipeline(BandPowerFeatures(), RidgeClassifier())
    with pytest.raises(NotFittedError):
        detect_seizures(unfitted, recording(), 2)
