"""A detector that was trained on simulation alone, on real EEG."""

import numpy as np
import pytest

from skeeg import (
    AmplitudePGESDetector,
    BandPassFilter,
    BipolarMontage,
    NotchFilter,
    PGESDetector,
    PostictalFeatures,
    Resampler,
)
from skeeg.datasets import make_postictal

from helpers import read_npz, to_mne

FEATURES, RATE = PostictalFeatures(), 100


def train(n_recordings):
    eeg = make_postictal(n_recordings, n_channels=14, length=60, random_state=0)
    P = PostictalFeatures(eeg.sfreq).transform(eeg.data)
    return PGESDetector(n_estimators=50, random_state=0).fit(P, eeg.target)


@pytest.fixture(scope="module")
def detector(data_folder):
    return train(90)


@pytest.fixture(scope="module")
def full_detector(data_folder):
    """Train on as many as the command does. With 90, close cases depend on the seed."""
    return train(240)


@pytest.fixture(scope="module")
def minutes(data_folder):
    """Return the first normal minute of each Siena patient."""
    files = {f.name[:4]: f for f in sorted(data_folder.glob("siena/*base*.edf"))[::-1]}
    assert len(files) == 9
    leads = BipolarMontage(on_missing="drop").fit_transform(list(files.values()))
    return np.array(Resampler(RATE).transform(leads))


def as_raw(x, rate=RATE, names=None):
    return to_mne(x, rate, names)


def level(x):
    band = BandPassFilter(RATE, h_freq=30).transform(x[np.newaxis])
    return np.median(np.ptp(band.reshape(len(x), -1, RATE), axis=2))


def test_normal_minutes_have_no_suppression(detector, minutes):
    assert detector.predict(FEATURES.transform(list(map(as_raw, minutes)))).max() < 5


@pytest.mark.slow
def test_made_suppression_is_timed(full_detector, minutes):
    X, levels = minutes.copy(), np.linspace(3, 9, len(minutes))
    for x, wanted in zip(X, levels, strict=True):
        x[:, :3000] *= wanted / level(x[:, :3000])
    ends = full_detector.predict(FEATURES.transform(list(map(as_raw, X))))
    assert (np.abs(ends - 30) <= 5).sum() >= 7


@pytest.mark.slow
def test_three_quarters_of_the_channels_are_not_generalised(full_detector, minutes):
    X = minutes[:, :12].copy()
    for x in X:
        x[:9] *= 4 / level(x)
    ends = full_detector.predict(FEATURES.transform(list(map(as_raw, X))))
    assert (ends < 5).sum() >= 8


def test_a_newborns_quiet_stretches_end_at_their_bursts(detector, data_folder):
    stored = read_npz(data_folder / "suppression" / "neonatal_burst_suppression.npz")
    raw = as_raw(stored["signals"], 256, stored["channels"].tolist())
    # Model-labelled from a plot.
    quiet = np.array([(0, 19), (25, 58), (66, 79), (109, 122), (172, 196)])
    crops = BipolarMontage().fit_transform(
        [raw.copy().crop(a, b + 6) for a, b in quiet]
    )
    ends = detector.predict(FEATURES.transform(crops))
    assert (np.abs(ends - np.diff(quiet)[:, 0]) <= 5).sum() >= 4


T = np.arange(55 * RATE) / RATE
STARTS = {
    "zeros": 0 * T,
    "rail": 3200 + 0 * T,
    "rails": 3200 * np.sign(np.sin(2 * T + 1)),
    "last bit": 0.1 * np.random.default_rng(0).integers(-1, 2, len(T)),
}
STEPS = {
    "notch": lambda raw: NotchFilter(freq=40).transform([raw]),
    "band-pass": lambda raw: BandPassFilter(h_freq=40).transform([raw]),
    "MNE's, which forgets": lambda raw: [raw.filter(0.1, 30, verbose="error")],
}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("step", STEPS)
def test_a_dead_start_is_never_prolonged_suppression(detector, minutes, start, step):
    x = minutes[len(start + step) % len(minutes)]
    X = STEPS[step](as_raw(np.hstack([np.tile(STARTS[start], (len(x), 1)), x])))
    for table in (
        detector.duration_table(FEATURES.transform(X)),
        AmplitudePGESDetector().duration_table(X),
    ):
        assert table["duration"].item() < 5
        if (start, step) != ("rails", "MNE's, which forgets"):  # that is just loud
            assert table["ending"].item() == "hidden"
