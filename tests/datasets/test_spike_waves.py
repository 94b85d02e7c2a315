import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg import MorphologySWIDetector
from skeeg.datasets import make_spike_waves


def test_a_seed_fixes_it_and_more_patients_leave_the_first_alone():
    few, more = (make_spike_waves(n, 3, random_state=1) for n in (1, 2))
    assert_array_equal(few.data, more.data[:3])
    assert_array_equal(np.vstack(few.target), np.vstack(more.target[:3]))


@pytest.mark.parametrize("index", [0, 5, 50, 95])
def test_the_events_make_up_the_index(index):
    eeg = make_spike_waves(1, 60, index=index, sfreq=100, random_state=0)
    share = np.diff(np.vstack(eeg.target)).sum() / 12
    assert share == pytest.approx(eeg.patients["spike_wave_index"].item())
    assert share == pytest.approx(index, abs=4)
    assert all((np.diff(events.ravel()) >= 0).all() for events in eeg.target)


def test_patients_differ_and_complexes_touch():
    eeg = make_spike_waves(30, 2, sfreq=100, random_state=0)
    assert set(eeg.patients["polarity"]) == {"positive", "negative"}
    assert np.ptp(eeg.patients["spike_wave_index"]) > 60
    assert sum((e[1:, 0] == e[:-1, 1]).sum() for e in eeg.target) > 100


def test_a_real_background_changes_only_at_the_events():
    background = 20 * np.sin(np.arange(10_240) / 9)
    eeg = make_spike_waves(1, 2, index=30, background=background, random_state=0)
    added = eeg.data[:, 0] - background.reshape(2, -1)
    for row, events in zip(added, eeg.target, strict=True):
        inside = np.zeros(5120, dtype=bool)
        for onset, offset in np.rint(events * 256).astype(int):
            inside[onset:offset] = True
        assert_allclose(row[~inside], 0, atol=1e-9)
        assert row[inside].std() > 20


@pytest.mark.parametrize(
    ("background", "message"),
    [(np.ones(100), "at least 10240"), (1e-5 * np.sin(np.arange(20_000)), "volts")],
)
def test_a_wrong_background_is_refused(background, message):
    with pytest.raises(ValueError, match=message):
        make_spike_waves(1, 2, background=background)


def test_the_last_patients_can_be_healthy_and_leave_the_others_as_they_were():
    ill, mixed = (make_spike_waves(3, 2, n_healthy=n, random_state=0) for n in (0, 1))
    assert mixed.patients["spike_wave_index"].gt(0).tolist() == [True, True, False]
    assert np.array_equal(mixed.data[:4], ill.data[:4])


def test_a_childs_background_is_loud_and_misleads_fixed_thresholds():
    eeg = make_spike_waves(
        6, 1, n_channels=5, length=60, background="child", n_healthy=6, random_state=0
    )
    assert 20 < 1.4826 * np.median(np.abs(eeg.data)) < 50
    fixed = MorphologySWIDetector(eeg.sfreq, upper_threshold=71).fit(eeg.data)
    assert fixed.spike_wave_index(eeg.data, "seconds") > 20
    with pytest.raises(ValueError, match="'child'"):
        make_spike_waves(background="children")
