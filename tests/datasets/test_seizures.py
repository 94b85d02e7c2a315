import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skeeg import BandPowerFeatures
from skeeg.datasets import make_seizure_recordings, make_seizures
from skeeg.preprocessing import make_windows


def test_a_seed_fixes_each_patient():
    two, three = (make_seizures(n, 5, random_state=1) for n in (2, 3))
    assert_array_equal(two.data, three.data[:10])
    assert not np.allclose(two.data, make_seizures(2, 5, random_state=2).data)


@pytest.mark.parametrize(("sfreq", "length"), [(64, 0.5), (173.61, 3), (1000, 1)])
def test_shapes_shares_and_microvolts(sfreq, length):
    eeg = make_seizures(
        3,
        8,
        n_channels=1,
        sfreq=sfreq,
        length=length,
        seizure_share=0.25,
        random_state=0,
    )
    assert eeg.data.shape == (24, 1, round(sfreq * length))
    assert_array_equal(np.bincount(eeg.groups, eeg.target), [2, 2, 2])
    assert 10 < eeg.data.std() < 150


def test_patients_differ_and_the_baseline_is_neither_perfect_nor_chance():
    eeg = make_seizures(random_state=0)
    quiet = eeg.data[eeg.target == 0].std(axis=2).reshape(10, -1)
    assert np.median(quiet, axis=1).max() > 1.5 * np.median(quiet, axis=1).min()
    model = make_pipeline(BandPowerFeatures(eeg.sfreq), StandardScaler(), SVC())
    scores = cross_val_score(
        model, eeg.data, eeg.target, groups=eeg.groups, cv=GroupKFold()
    )
    assert 0.62 < scores.mean() < 0.95


@pytest.mark.parametrize(
    "bad",
    [{"n_patients": 0}, {"sfreq": 10}, {"seizure_share": 40}, {"random_state": -1}],
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_seizures(**bad)


def test_a_simulated_recording_is_louder_in_its_seizures():
    eeg = make_seizure_recordings(4, length=400, n_seizures=2, random_state=0)
    windows = make_windows(eeg.data, 4, events=eeg.target, drop_boundary=True)
    sizes = windows.data.std(axis=2).max(axis=1)
    assert np.median(sizes[windows.target == 1]) > 1.2 * np.median(
        sizes[windows.target == 0]
    )
    fewer = make_seizure_recordings(1, length=400, n_seizures=2, random_state=0)
    np.testing.assert_array_equal(fewer.data, eeg.data[:1])
