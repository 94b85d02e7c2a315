import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

from skeeg import AmplitudePGESDetector, BandPassFilter, PostictalFeatures
from skeeg._signals import second_edges
from skeeg.postictal._heartbeat import remove_heartbeat

from helpers import to_mne

RATE = 128
T = np.arange(40 * RATE) / RATE
RULE = AmplitudePGESDetector(RATE)
FIELD = np.linspace(-0.5, 1, 8)[:, np.newaxis]
NAMES = [*(f"C{i}" for i in range(8)), "ECG"]


def eeg(end=25, t=T):
    """Draw 8 channels that are quiet until ``end``, and large after it."""
    return np.random.default_rng(0).normal(size=(8, len(t))) * np.where(t < end, 1, 80)


def beats(per_minute=80, width=0.012, wave=(0.3, 0.2), jitter=0.05, t=T):
    """Draw peaks of 1, each with a wave of a given height and latency."""
    intervals = 60 / per_minute * np.random.default_rng(1).normal(1, jitter, 150)
    lags = t - intervals.cumsum()[:, np.newaxis] + 1
    peaks = np.exp(-0.5 * (lags / width) ** 2)
    return (peaks + wave[0] * np.exp(-0.5 * ((lags - wave[1]) / 0.04) ** 2)).sum(axis=0)


def clean(x, ecg=None, sfreq=RATE):
    edges = second_edges(x.shape[1], sfreq)
    live = np.ones((len(x), len(edges) - 1), bool)
    return remove_heartbeat(x, None if ecg is None else ecg[None], sfreq, edges, live)


@pytest.mark.parametrize("sfreq", [128, 173.61, 500])
@pytest.mark.parametrize("per_minute", [50, 170])
def test_a_heartbeat_is_subtracted_to_under_a_microvolt(sfreq, per_minute):
    t = np.arange(40 * sfreq) / sfreq
    x = eeg(t=t)
    left = clean(x + 30 * FIELD * beats(per_minute, t=t), sfreq=sfreq) - x
    assert left[:, (t > 1) & (t < 24)].std(axis=1).max() < 0.8


def test_a_heartbeat_is_no_activity_to_either_detector():
    x = eeg() + 30 * FIELD * beats()
    assert RULE.predict([x]) == pytest.approx(25, abs=1)
    P = PostictalFeatures(RATE, families="emd").transform([eeg(), x])
    without, with_heart = np.median(P[:, 5, :24], axis=1)
    assert with_heart < 1.3 * without


def test_without_a_heartbeat_the_signal_is_untouched():
    x = eeg()
    assert clean(x) is x
    assert clean(x, 500 * beats()) is x


@pytest.mark.parametrize(
    "activity",
    [
        80 * beats(),
        30 * beats(width=0.035, wave=(0, 0)),
        30 * beats(100, wave=(1, 0.25)),
        30 * beats(150, wave=(0.6, 0.12), jitter=0),
        30 * beats(200, wave=(0, 0), jitter=0),
    ],
    ids=["large", "wide", "large wave", "early wave", "fast"],
)
def test_discharges_are_not_taken_for_a_heartbeat(activity):
    x = eeg(99) + activity
    assert clean(x) is x


def test_delta_in_step_with_the_ecg_stays():
    heart = beats(60, jitter=0)
    x = eeg(99) + 20 * heart + 30 * np.sin(4 * np.pi * T)
    assert clean(x, 500 * heart) is x


def test_what_differs_between_beats_goes_too_but_larger_activity_stays():
    wander = BandPassFilter(RATE, h_freq=5).transform(eeg(99)[:1, ::-1])[0]
    heart = 30 * FIELD * (beats() + 0.15 * wander / wander.std())
    delta = 40 * FIELD * np.sin(4 * np.pi * T) * (T > 25)
    assert RULE.predict([eeg(99) + heart + delta]) == pytest.approx(25, abs=1)


def test_beats_are_found_though_the_quietest_seconds_have_none():
    x = eeg(30) + 30 * FIELD * beats() * (T > 6)
    assert RULE.predict([x]) == pytest.approx(30, abs=1)


@pytest.mark.parametrize("is_filtered", [False, True])
def test_an_ecg_vouches_for_a_heartbeat_too_large_to_trust(is_filtered):
    x = eeg() + 60 * beats()
    steps = [BandPassFilter(h_freq=40)] * is_filtered
    pipeline = make_pipeline(*steps, AmplitudePGESDetector())
    raw = to_mne(np.vstack([x, 900 * beats()]), RATE, NAMES)
    assert pipeline.fit([raw]).predict([raw]) == pytest.approx(25, abs=1)
    raw.info["bads"] = ["ECG"]
    assert pipeline.predict([raw]) == 0


@pytest.mark.parametrize("ecg", [0 * T, eeg(0)[0, ::-1], np.nan * T])
def test_a_flat_noisy_or_missing_ecg_changes_nothing(ecg):
    x, features = eeg() + 30 * FIELD * beats(), PostictalFeatures(families="emd")
    raw = to_mne(np.vstack([x, ecg]), RATE, NAMES)
    assert_array_equal(*features.transform([raw, raw.copy().drop_channels("ECG")]))
