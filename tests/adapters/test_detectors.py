"""The adapters give the events of what they wrap, as positions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.frozen import FrozenEstimator
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sktime.performance_metrics.detection import WindowedF1Score

import skeeg
from skeeg._signals import with_labels
from skeeg.adapters import (
    PostictalAdapter,
    SeizureAdapter,
    SpikeWaveAdapter,
    TransformerAdapter,
)
from skeeg.datasets import make_postictal, make_spike_waves
from skeeg.preprocessing import make_windows
from skeeg.seizure import detect_seizures

SFREQ = 173.61
SPIKES = make_spike_waves(1, 2, n_channels=2, sfreq=SFREQ, index=50, random_state=0)
TRAIN, TEST = (pd.DataFrame(row.T, columns=["C3", "C4"]) for row in SPIKES.data)


def segments(points, closed="left", **columns):
    spans = pd.IntervalIndex.from_arrays(*np.transpose(points), closed=closed)
    return pd.DataFrame({"ilocs": spans, **columns})


def positions(found):
    return np.column_stack([found["ilocs"].array.left, found["ilocs"].array.right])


def clock(n_times, sfreq=SFREQ):
    return pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(n_times) / sfreq, "s")


@pytest.fixture(scope="module")
def fitted():
    return SpikeWaveAdapter(skeeg.MorphologySWIDetector(), sfreq=SFREQ).fit(TRAIN)


class TestSpikeWaves:
    @pytest.mark.parametrize("marked", [False, True])
    @pytest.mark.parametrize(
        "detector",
        [
            skeeg.MorphologySWIDetector(SFREQ),
            skeeg.TemplateSWIDetector(SFREQ, random_state=0),
        ],
    )
    def test_segments_are_the_detectors_events(self, detector, marked):
        marks = np.rint(SPIKES.target[0] * SFREQ).astype(int)
        adapter = SpikeWaveAdapter(detector, sfreq=SFREQ)
        found = adapter.fit(TRAIN, segments(marks) if marked else None).predict(TEST)
        assert adapter.estimator_ is not detector
        detector.fit(SPIKES.data[:1], [marks / SFREQ] if marked else None)
        assert len(found) > 5
        assert_allclose(positions(found) / SFREQ, detector.predict(SPIKES.data[1:])[0])

    def test_a_frozen_detector_keeps_its_fit_through_a_clone(self):
        detector = skeeg.MorphologySWIDetector(SFREQ).fit(SPIKES.data, SPIKES.target)
        adapter = SpikeWaveAdapter(FrozenEstimator(detector), sfreq=SFREQ).clone()
        assert (
            adapter.fit(TEST).estimator_.upper_threshold_ == detector.upper_threshold_
        )

    def test_columns_are_aligned_by_name(self):
        detector = skeeg.MorphologySWIDetector(channels="C3")
        adapter = SpikeWaveAdapter(detector, sfreq=SFREQ).fit(TRAIN)
        other = pd.DataFrame({"C4": 0.0, "EEG C3-Ref": TEST["C3"]})
        assert adapter.predict(other).equals(adapter.predict(TEST))

    def test_in_sktimes_pipeline_and_metric(self):
        notch, detector = (
            skeeg.NotchFilter(SFREQ, freq=50),
            skeeg.MorphologySWIDetector(),
        )
        pipe = TransformerAdapter(notch) * SpikeWaveAdapter(detector, sfreq=SFREQ)
        inside = SpikeWaveAdapter(make_pipeline(notch, detector), sfreq=SFREQ)
        assert pipe.fit_predict(TEST).equals(inside.fit_predict(TEST))
        onsets = pd.DataFrame({"ilocs": (SPIKES.target[1][:, 0] * SFREQ).astype(int)})
        assert WindowedF1Score(margin=20)(onsets, pipe.predict_points(TEST)) > 0.7


class TestSeries:
    @pytest.mark.parametrize(
        "index",
        [
            clock(len(TEST)),
            clock(len(TEST)).round("ms"),
            clock(len(TEST)).tz_localize("Europe/Paris"),
            pd.RangeIndex(500, 500 + len(TEST)),
        ],
    )
    def test_positions_do_not_depend_on_the_index(self, fitted, index):
        assert fitted.predict(TEST.set_axis(index)).equals(fitted.predict(TEST))

    def test_all_views_agree(self, fitted):
        spans = positions(fitted.predict(TEST))
        assert_array_equal(positions(fitted.predict_segments(TEST.to_numpy())), spans)
        assert_array_equal(fitted.predict_points(TEST)["ilocs"], spans[:, 0])
        labels = np.full(len(TEST), -1)
        for i, (start, stop) in enumerate(spans):
            labels[start:stop] = i
        assert_array_equal(fitted.transform(TEST)["labels"], labels)

    def test_clean_eeg_has_no_segment_and_no_label(self, fitted):
        clean = TEST * 0 + np.random.default_rng(0).normal(0, 20, TEST.shape)
        assert len(fitted.predict(clean)) == len(fitted.predict_points(clean)) == 0
        assert set(fitted.transform(clean)["labels"]) == {-1}

    def test_update_changes_nothing(self, fitted):
        adapter = fitted.clone().fit(TRAIN, segments([(100, 160)]))
        before = adapter.estimator_
        assert adapter.update(TEST).estimator_ is before
        with pytest.raises(ValueError, match="Call fit"):
            adapter.update(TEST, segments([(10, 70)]))

    @pytest.mark.parametrize(
        ("X", "message"),
        [
            (TEST * 1e-6, "probably in volts"),
            (TEST.set_axis(clock(len(TEST), 200)), r"sfreq=173.61.*200 Hz"),
            (TEST.drop(index=[70]), "from 69 to 71"),
            (TEST.set_axis(clock(len(TEST))).iloc[np.r_[:300, 400:900]], "evenly"),
            (TEST.where(TEST.index.to_series() != 9, axis=0), "NaN.*time point 9"),
            (TEST[:100], "minimum of 174"),
            (TEST[["C3"]], "C4"),
            (SPIKES.data, "one recording"),
            (pd.concat({0: TRAIN, 1: TEST}), "one recording"),
            (np.asarray(SPIKES.data[0]), "channel"),
        ],
    )
    def test_what_could_be_misread_is_refused(self, fitted, X, message):
        with pytest.raises(ValueError, match=message):
            fitted.predict(X)

    @pytest.mark.parametrize(
        ("y", "message"),
        [
            (SPIKES.target[0], "must be a DataFrame"),
            (segments([(1.0, 1.5)]), "not seconds"),
            (pd.DataFrame({"ilocs": [100]}), "or points"),
            (segments([(100, 160)], "right"), "closed='right'"),
            (segments([(100, 10**6)]), "outside"),
            (segments([(0, 100), (100, 160)], labels=[0, 1]), "'labels' differ"),
        ],
    )
    def test_marks_that_could_be_misread_are_refused(self, fitted, y, message):
        with pytest.raises(ValueError, match=message):
            fitted.clone().fit(TRAIN, y)

    def test_the_rate_must_be_the_detectors(self):
        with pytest.raises(ValueError, match=r"sfreq=256.*173.61 Hz"):
            SpikeWaveAdapter(skeeg.MorphologySWIDetector(256), sfreq=SFREQ).fit(TRAIN)

    @pytest.mark.parametrize("adapter", [SpikeWaveAdapter, PostictalAdapter])
    def test_another_kind_of_estimator_is_refused(self, adapter):
        with pytest.raises(ValueError, match="estimator must be"):
            adapter(GaussianNB(), sfreq=SFREQ).fit(TRAIN)


def seizure(start, stop, seed):
    """Give a minute at 100 Hz in which only F7 is loud, between two positions."""
    data = np.random.default_rng(seed).normal(0, 20, (6000, 3))
    data[start:stop, 0] *= 8
    return pd.DataFrame(data, columns=["F7", "T7", "P7"])


def classifier():
    return make_pipeline(skeeg.BandPowerFeatures(), GaussianNB())


class TestSeizures:
    first, second = seizure(2000, 4000, 0), seizure(1000, 2000, 1)
    windows = make_windows(first.to_numpy().T, 2, sfreq=100, events=[(20, 40)])

    @pytest.mark.parametrize(
        "settings", [{}, {"step": 0.5, "threshold": 0.9}, {"min_duration": 30}]
    )
    def test_a_fitted_pipeline_gives_the_events_of_detect_seizures(self, settings):
        pipe = classifier().fit(self.windows.data, self.windows.target)
        adapter = SeizureAdapter(FrozenEstimator(pipe), 2, sfreq=100, **settings)
        expected = detect_seizures(pipe, self.second.T, 2, sfreq=100, **settings)
        found = adapter.clone().fit_predict(self.second)
        assert_allclose(positions(found) / 100, expected)

    def test_it_learns_from_segments_and_aligns_columns(self):
        adapter = SeizureAdapter(classifier(), 2, sfreq=100)
        adapter.fit(self.first, segments([(2000, 4000)]))
        found = adapter.predict(self.second[["P7", "T7", "F7"]])
        assert positions(found).tolist() == [[1000, 2000]]
        with pytest.raises(ValueError, match="F7"):
            adapter.predict(self.second.rename(columns={"F7": "O1"}))

    def test_the_derivations_of_a_fitted_pipeline_are_made(self):
        named = with_labels(np.asarray(self.windows.data), 100, ("F7", "T7", "P7"))
        bipolar = skeeg.BipolarMontage(["T7-P7", "F7-T7"]).fit_transform(named)
        pipe = FrozenEstimator(classifier().fit(bipolar, self.windows.target))
        found = SeizureAdapter(pipe, 2, sfreq=100).fit_predict(self.second)
        assert positions(found).tolist() == [[1000, 2000]]
        with pytest.raises(ValueError, match="fitted at 100 Hz"):
            SeizureAdapter(pipe, 2, sfreq=200).fit_predict(self.second)

    @pytest.mark.parametrize(
        ("y", "message"), [(None, "FrozenEstimator"), (segments([(20, 40)]), "both")]
    )
    def test_with_nothing_to_learn_from_it_says_so(self, y, message):
        with pytest.raises(ValueError, match=message):
            SeizureAdapter(classifier(), 2, sfreq=100).fit(self.first, y)


class TestPostictal:
    @pytest.mark.parametrize(
        ("end", "expected"), [(0, []), (7, [[0, 700]]), (99, [[0, 2050]])]
    )
    def test_suppression_is_absent_ends_or_lasts_to_the_last_point(self, end, expected):
        t = np.arange(2050) / 100
        eeg = pd.Series(np.where(t < end, 2, 15) * np.sin(2 * np.pi * 2 * t))
        adapter = PostictalAdapter(skeeg.AmplitudePGESDetector(), sfreq=100)
        assert positions(adapter.fit_predict(eeg)).tolist() == expected

    @pytest.mark.filterwarnings("ignore:.*may be marked early")
    def test_a_learnt_detector_must_be_fitted_and_then_gives_its_end(self):
        eeg = make_postictal(6, n_channels=2, length=60, random_state=0)
        pipe = make_pipeline(
            skeeg.PostictalFeatures(eeg.sfreq, families="frequency"),
            skeeg.PGESDetector(1, n_estimators=5, random_state=0),
        )
        ends = pipe.fit(eeg.data, eeg.target).predict(eeg.data)
        series = np.asarray(eeg.data[ends.argmax()]).T
        with pytest.raises(ValueError, match="FrozenEstimator"):
            PostictalAdapter(pipe, sfreq=eeg.sfreq).fit(series)
        adapter = PostictalAdapter(FrozenEstimator(pipe), sfreq=eeg.sfreq)
        found = adapter.fit_predict(series)
        assert positions(found).tolist() == [[0, ends.max() * eeg.sfreq]]
