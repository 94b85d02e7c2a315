"""Behind any step, an estimator knows what it would know without that step."""

import warnings
from functools import partial

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import skeeg
from skeeg.datasets import make_spike_waves
from skeeg.preprocessing import make_windows
from skeeg.seizure import detect_seizures

from helpers import to_mne

SFREQ = 200
NAMES = ["C3", "C4", "X1"]
QUIET = np.random.default_rng(0).normal(0, 8, (3, 60 * SFREQ))
SPIKES = make_spike_waves(1, 1, length=60, sfreq=SFREQ, index=80, random_state=0).data[
    0
]
LOUD = np.r_[QUIET[:2], SPIKES]

STEPS = {
    "notch": skeeg.NotchFilter(),
    "band-pass": skeeg.BandPassFilter(),
    "picker": skeeg.ChannelPicker([2, 0, 1]),
    "resampler": skeeg.Resampler(250),
    "montage": skeeg.BipolarMontage(["C3-REF", "C4-REF", "X1-REF"]),
}
DETECTORS = [skeeg.MorphologySWIDetector(), skeeg.TemplateSWIDetector(random_state=0)]
POOLED = [
    skeeg.ODEoEFeatures(pool_channels=True),
    skeeg.BandPowerFeatures(pool_channels=True),
]
FEATURES = [
    skeeg.ODEoEFeatures(),
    skeeg.BandPowerFeatures(),
    skeeg.ESNFeatures(10, random_state=0),
    skeeg.SleepParameters(),
]
each = partial(pytest.mark.parametrize, ids=lambda value: type(value).__name__)


def as_raw(data, third="eeg", bads=(), names=NAMES, sfreq=SFREQ):
    types = ["eeg", "eeg", third][: len(data)]
    return to_mne(data, sfreq, names[: len(data)], types, bads)


def as_epochs(raw, length=10):
    return mne.make_fixed_length_epochs(raw, length, preload=True, verbose="error")


@pytest.fixture(params=list(STEPS))
def step(request):
    return clone(STEPS[request.param])


@pytest.fixture(params=["Epochs", "windows", "recording"])
def behind(request, step):
    """Take a Raw through a step to windows, in each order that users have."""

    def run(raw, length=10):
        if request.param == "recording":
            return make_windows(step.fit_transform([raw]), length).data
        if request.param == "windows":
            return step.fit_transform(make_windows(raw, length).data)
        return step.fit_transform(as_epochs(raw, length))

    return run


@pytest.fixture(params=[{"third": "ecg"}, {"bads": ["X1"]}], ids=["ecg", "bad"])
def spoilt(request):
    return as_raw(LOUD, **request.param)


class TestChannels:
    @each("detector", DETECTORS)
    def test_detectors_leave_out_a_heart_or_a_bad_channel(
        self, detector, behind, spoilt
    ):
        for raw, least, most in ((spoilt, 0, 0), (as_raw(LOUD), 40, 100)):
            X = behind(raw)
            assert least <= clone(detector).fit(X).spike_wave_index(X) <= most

    @each("detector", DETECTORS)
    def test_and_so_they_do_in_whole_recordings(self, detector, step, spoilt):
        pipe = make_pipeline(step, clone(detector))
        assert len(pipe.fit([spoilt]).predict([spoilt])[0]) == 0
        assert len(pipe.fit([as_raw(LOUD)]).predict([as_raw(LOUD)])[0]) > 40
        assert len(pipe.predict([spoilt])[0]) == 0

    @each("features", POOLED)
    def test_pooling_leaves_them_out_in_fit_and_after(self, features, behind, spoilt):
        X = behind(spoilt)
        eeg = X[:, [i for i, name in enumerate(X.ch_names) if "X1" not in name]]
        fitted = clone(features).fit(eeg)
        assert_array_equal(fitted.transform(X), fitted.transform(eeg))
        assert_array_equal(clone(features).fit_transform(X), fitted.transform(eeg))

    @each("features", POOLED)
    def test_pooling_takes_other_sensors_only_if_fit_had_no_eeg(self, features):
        heart = as_epochs(as_raw(LOUD, "ecg").pick("ecg"))
        assert np.ptp(clone(features).fit_transform(heart)) > 0
        with pytest.raises(ValueError, match="is good EEG"):
            clone(features).fit(as_epochs(as_raw(LOUD))).transform(heart)

    @each("features", FEATURES)
    def test_features_that_keep_a_bad_channel_say_so(self, features, behind):
        X = behind(as_raw(LOUD, bads=["X1"]))
        with pytest.warns(UserWarning, match=r"X1.* marked bad"):
            clone(features).fit(X)

    def test_sleep_and_suppression_leave_out_a_heart(self, behind):
        X = behind(as_raw(LOUD * [[0.1], [0.1], [1]], "ecg"))
        eeg = X[:, [i for i, name in enumerate(X.ch_names) if "X1" not in name]]
        assert_array_equal(skeeg.AmplitudePGESDetector().predict(X), 10)
        for features in (
            skeeg.SleepParameters(),
            skeeg.PostictalFeatures(families="time"),
        ):
            assert_array_equal(features.transform(X), features.transform(eeg))

    def test_a_channel_is_bad_in_its_own_recording_only(self):
        raws = [as_raw(LOUD, bads=["X1"]), as_raw(LOUD)]
        windows = make_windows(raws, 60).data
        for X in (raws, windows, [as_epochs(raw, 60) for raw in raws]):
            first, second = skeeg.MorphologySWIDetector().fit(X).predict(X)
            assert len(first) == 0 < len(second)
        powers = skeeg.BandPowerFeatures(pool_channels=True)
        apart = [powers.transform(windows[[row]]) for row in (0, 1)]
        assert_array_equal(powers.transform(windows), np.vstack(apart))
        assert_array_equal(apart[0], powers.transform(windows[:1, :2]))


def dead(kind, first=0, last=25):
    data, span = 4 * QUIET, np.s_[:, round(first * SFREQ) : round(last * SFREQ)]
    rails = np.where(np.arange(data[span].shape[1]) // 70 % 2, 800.0, -800.0)
    data[span] = {"zeros": 0, "held": 800, "railed": rails}[kind]
    return as_raw(data)


class TestLostTime:
    @pytest.mark.parametrize("kind", ["zeros", "held", "railed"])
    def test_dead_seconds_are_no_suppression(self, behind, kind):
        X = behind(dead(kind), 60)
        live = skeeg.PostictalFeatures(families="time").transform(X)[0, 0]
        assert_array_equal(live, np.arange(60) >= 25)
        with pytest.warns(UserWarning, match="dead or clipped"):
            assert skeeg.AmplitudePGESDetector().predict(X) == 0

    def test_a_plain_array_carries_them_too_and_a_slice_moves_them(self):
        X = 1e6 * dead("zeros", 10.3, 25.5).get_data()[np.newaxis]
        features = skeeg.PostictalFeatures(SFREQ, families="time")
        filtered = skeeg.NotchFilter(SFREQ).fit_transform(X)
        for part in (np.s_[:], np.s_[:, 1:, 1060:], np.s_[..., 3000:5500]):
            assert_array_equal(
                features.transform(filtered[part])[:, 0],
                features.transform(X[part])[:, 0],
            )

    def test_volts_are_not_taken_for_dead(self):
        X = skeeg.NotchFilter(SFREQ).fit_transform(dead("zeros").get_data()[np.newaxis])
        X *= 1e6
        live = skeeg.PostictalFeatures(families="time").transform(X)[0, 0]
        assert_array_equal(live, np.arange(60) >= 25)

    def test_a_derivation_is_lost_where_either_electrode_is(self):
        pipe = make_pipeline(
            skeeg.NotchFilter(),
            skeeg.BipolarMontage(["C3-C4"]),
            skeeg.PostictalFeatures(families="time"),
        )
        data = 4 * QUIET
        data[0, : 10 * SFREQ] = data[1, 5 * SFREQ : 15 * SFREQ] = 0
        data[1, 20 * SFREQ : 22 * SFREQ] = 800 * np.sign(data[1, : 2 * SFREQ])
        live = pipe.fit_transform(as_epochs(as_raw(data), 60))[0, 0]
        assert np.flatnonzero(live == 0).tolist() == [*range(15), 20, 21]

    @each("features", FEATURES)
    def test_a_flat_window_gives_the_features_of_one(self, features, behind):
        X = behind(dead("held", 20, 30))
        fitted = clone(features).fit(X)
        assert_allclose(
            fitted.transform(X)[2], fitted.transform(zeroed(X))[2], atol=1e-9
        )

    @each("detector", DETECTORS)
    def test_time_annotated_as_bad_stays_rejected(self, detector, step):
        raw = as_raw(LOUD).set_annotations(mne.Annotations(12, 20, "BAD_move"))
        windows = make_windows(raw, 20, reject_by_annotation=False).data
        epochs = mne.make_fixed_length_epochs(
            raw, 20, reject_by_annotation=False, verbose="error"
        ).load_data()
        split = [epochs[i] for i in (2, 0, 1)]
        for X in map(step.fit_transform, ([raw], windows[[2, 1, 0]], epochs, split)):
            assert clone(detector).fit(X).summary(X)["rejected"].item() == 20


def zeroed(X):
    X = X.copy()
    X[:] = 0
    return X


class TestProjectors:
    def raw(self):
        common = 20 * SPIKES[:, ::-1]
        raw = as_raw(np.clip(common, -600, 600) + QUIET * np.repeat([1, 6, 1], 4000))
        return raw.set_eeg_reference(projection=True, verbose="error")

    def test_a_raw_gives_the_signal_of_its_epochs(self, behind, step):
        raw = self.raw()
        applied = raw.copy().apply_proj(verbose="error")
        assert_allclose(behind(raw), behind(applied), atol=1e-9)
        assert not raw.proj

    def test_a_classifier_of_epochs_finds_the_seizure_alone(self):
        raw = self.raw()
        pipe = make_pipeline(skeeg.BandPowerFeatures(), LogisticRegression())
        pipe.fit(as_epochs(raw, 2), np.repeat([0, 1, 0], 10))
        assert_array_equal(detect_seizures(pipe, raw, 2), [[20, 40]])


@each("features", [*FEATURES[:3], skeeg.NotchFilter()])
def test_a_cached_pipeline_tells_rates_names_and_marks_apart(features, tmp_path):
    def describe(X, memory):
        pipe = make_pipeline(clone(features), "passthrough", memory=memory)
        with warnings.catch_warnings(action="ignore"):
            out = pipe.fit_transform(X)
        bads = getattr(getattr(out, "_facts", None), "bads", None)
        return pipe[0].sfreq_, pipe[0].ch_names_, np.sum(out), bads is None

    for raw, length in (
        (as_raw(LOUD), 10),
        (as_raw(LOUD, sfreq=400), 5),
        (as_raw(LOUD, names=["a", "b", "c"]), 10),
        (as_raw(LOUD, bads=["C4"]), 10),
    ):
        X = make_windows(raw, length).data
        expected = describe(X, None)
        assert describe(X, str(tmp_path)) == describe(X, str(tmp_path)) == expected


class TestAThousandTimesTooLarge:
    @each(
        "estimator",
        [
            *DETECTORS,
            *FEATURES,
            skeeg.PostictalFeatures(),
            skeeg.AmplitudePGESDetector(),
        ],
    )
    @pytest.mark.parametrize(
        ("gains", "name"), [([1e3] * 3, "C3"), ([1, 1e3, 1], "C4")]
    )
    def test_the_channel_and_the_unit_are_named(self, estimator, gains, name):
        windows = make_windows(as_raw(QUIET * np.c_[gains]), 10).data
        with pytest.warns(UserWarning, match=rf"\({name}\).*thousand times.*mV"):
            clone(estimator).fit(skeeg.NotchFilter().fit_transform(windows))

    def test_a_recording_is_named_too(self):
        raws = skeeg.NotchFilter().fit_transform([as_raw(QUIET), as_raw(1e3 * QUIET)])
        with pytest.warns(UserWarning, match="of recording 1 .*thousand times"):
            skeeg.MorphologySWIDetector().fit(raws)

    def test_drift_and_jolts_are_not(self):
        drifting = QUIET + np.linspace(0, 50_000, QUIET.shape[1])
        drifting[:, ::1700] += 30_000
        assert np.isfinite(skeeg.BandPowerFeatures(SFREQ).transform([drifting])).all()
