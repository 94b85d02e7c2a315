import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skeeg import (
    BandPowerFeatures,
    MFOESNTransformer,
    NotchFilter,
    ODEoEFeatures,
    RelativeFeatures,
    Resampler,
)
from skeeg.model_selection import compare
from skeeg.preprocessing import make_windows

from helpers import to_mne

RATE = 128


def record(seed, seconds=120, loud=(60, 120), gain=1):
    noise = np.random.default_rng(seed).normal(0, 10 * gain, (2, seconds * RATE))
    x = lfilter([0.7], [1, -0.7], noise)
    x[:, loud[0] * RATE : loud[1] * RATE] *= 3
    return x


def cut(recordings, **options):
    return make_windows(recordings, 2, sfreq=RATE, n_background=4, **options)


class TestRows:
    def test_a_row_is_earlier_windows_and_then_its_own(self):
        x = record(0)
        rows, plain = cut(x), make_windows(x, 2, sfreq=RATE)
        assert_array_equal(rows.onsets, plain.onsets[3:])
        assert_array_equal(rows.data[..., -2 * RATE :], plain.data[3:])
        starts = {
            window[0, 0]: at
            for window, at in zip(plain.data, plain.onsets, strict=True)
        }
        sources = np.vectorize(starts.get)(
            np.asarray(rows.data)[:, 0, : -2 * RATE : 2 * RATE]
        )
        assert (sources < rows.onsets[:, np.newaxis]).all()
        # Spread over the quiet time, less its last 20 s, and never from the seizure.
        assert_array_equal(sources[-1], [4, 14, 24, 34])

    def test_flat_time_is_no_background(self):
        x = record(0, loud=(0, 0))
        x[:, 10 * RATE : 90 * RATE] = 0
        rows = np.asarray(cut(x, step=1).data)
        assert rows[..., : -2 * RATE].reshape(-1, 2 * RATE).std(axis=1).min() > 5

    def test_a_recording_with_no_background_says_so(self):
        with pytest.warns(UserWarning, match="recording 1 has too little live EEG"):
            rows = cut([record(0), record(1)[:, : 5 * RATE]])
        assert set(rows.groups) == {0}

    def test_the_length_of_a_window_travels_with_the_rows(self):
        rows = pickle.loads(pickle.dumps(cut(record(0)).data))[::2, [1]]
        pipe = make_pipeline(NotchFilter(), Resampler(64), RelativeFeatures())
        assert pipe.fit(rows)[-1].n_times_ == 128
        with pytest.raises(ValueError, match="last 2 s, and not 4 s"):
            RelativeFeatures(length=4).fit(rows)
        with pytest.raises(ValueError, match="n_background=8"):
            RelativeFeatures(sfreq=RATE).fit(np.asarray(rows))


def test_features_are_the_last_windows_less_the_median_of_the_others():
    sizes = np.array([[9, 1, 2, 3, 5], [9, 4, 4, 1, 2]])  # the first is a part of one
    rows = (10 * sizes.repeat(RATE, 1) * np.cos(np.pi * (np.arange(640) + 0.5) / 2))[
        :, 64:
    ]
    spread = FunctionTransformer(lambda w: np.asarray(w).std(axis=2))
    found = RelativeFeatures(spread, length=1, sfreq=RATE).fit_transform(rows)
    assert_allclose(found[:, 0], [20 * (5 / 2 - 1), 20 * (2 / 4 - 1)])


def test_each_channels_gain_drops_out():
    rows = cut(record(0)).data
    step = RelativeFeatures(length=2, sfreq=RATE).fit(rows)
    assert_allclose(step.transform(rows * [[0.3], [7]]), step.transform(rows))


def test_epochs_that_start_before_their_event_are_rows():
    raw = to_mne(record(0), RATE)
    epochs = mne.Epochs(
        raw, [[30 * RATE, 0, 1], [60 * RATE, 0, 1]], None, -20, 2, None, verbose=0
    )
    found = RelativeFeatures(BandPowerFeatures(), length=2).fit_transform(epochs)
    assert_allclose(found[:, 4], [0, np.log10(9)], atol=0.2)


@pytest.mark.parametrize(
    "step",
    [
        ODEoEFeatures(),
        MFOESNTransformer(2, fitness="cv", bounds={"n_units": (5, 6)}, random_state=0),
    ],
)
def test_both_papers_features_then_carry_over_to_other_gains(step):
    recordings = [record(i, gain=gain) for i, gain in enumerate([1, 3, 9, 27])]
    eeg = cut(recordings, events=[[(60, 120)]] * 4)
    tail = StandardScaler(), LogisticRegression()
    plain = make_pipeline(step, *tail)
    last = eeg.data[..., -2 * RATE :]
    assert (
        cross_val_score(
            plain, last, eeg.target, groups=eeg.groups, cv=GroupKFold(4)
        ).mean()
        < 0.8
    )
    relative = {"relative": make_pipeline(NotchFilter(), RelativeFeatures(step), *tail)}
    assert (
        compare(relative, eeg.data, eeg.target, groups=eeg.groups)["mean_score"].item()
        > 0.97
    )
