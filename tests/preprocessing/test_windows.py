import datetime

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skeeg import BandPowerFeatures
from skeeg.preprocessing import make_windows

from helpers import to_mne

RAMP = np.arange(2100.0).reshape(2, 1050)  # 10.5 s at 100 Hz


def raw(data=RAMP, names=("C3", "C4"), sfreq=100):
    return to_mne(data, sfreq, names)


def test_windows_start_a_step_apart_and_the_partial_one_is_left_out():
    windows = make_windows(RAMP, 4, sfreq=100, step=3, groups="p07")
    assert_array_equal(windows.onsets, [0, 3, 6])
    assert_array_equal(windows.data[2], RAMP[:, 600:1000])
    assert list(windows.groups) == ["p07"] * 3
    assert windows.target is None
    assert not np.shares_memory(windows.data, RAMP)


def test_onsets_do_not_drift_at_a_fractional_rate():
    windows = make_windows(np.arange(200_000), 1, sfreq=173.61)
    assert_allclose(windows.onsets, np.arange(1152), atol=0.51 / 173.61)
    assert_allclose(windows.data[:, 0, 0] / 173.61, windows.onsets)


@given(
    st.lists(st.tuples(st.integers(0, 1049), st.integers(1, 400)), max_size=5),
    st.integers(1, 300),
    st.sampled_from([0, 0.3, 0.5, 1]),
    st.booleans(),
)
def test_labels_equal_those_of_a_mask(spans, step, min_overlap, drop):
    mask = np.zeros(1050, bool)
    for start, n in spans:
        mask[start : start + n] = True
    starts = np.arange(0, 951, step)
    share = np.array([mask[start : start + 100].mean() for start in starts])
    keep = np.isin(share, [0, 1]) | (not drop)
    windows = make_windows(
        RAMP,
        1,
        sfreq=100,
        step=step / 100,
        events=[(start / 100, (start + n) / 100) for start, n in spans],
        min_overlap=min_overlap,
        drop_boundary=drop,
    )
    assert_array_equal(windows.data[:, 0, 0], starts[keep])
    assert_array_equal(windows.target, ((share >= min_overlap) & (share > 0))[keep])


def test_a_raw_read_in_stretches_equals_the_array(monkeypatch):
    monkeypatch.setattr("skeeg._signals._windowing.READ_VALUES", 700)
    windows = make_windows(raw(), 2, step=0.7)
    assert_allclose(windows.data, make_windows(RAMP, 2, sfreq=100, step=0.7).data)
    assert (windows.sfreq, windows.ch_names) == (100, ["C3", "C4"])


@pytest.mark.parametrize(
    "date", [None, datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)]
)
def test_annotations_of_a_cropped_raw_land_on_their_signal(date):
    marked = raw().set_meas_date(date)
    marked.set_annotations(mne.Annotations([5, 8], [2, 1], ["Seizure", "blink"]))
    windows = make_windows(marked.crop(tmin=3), 1, events="seizure")
    assert_allclose(windows.data[windows.target == 1, 0, 0], [500, 600])


def test_no_window_spans_a_join_or_a_bad_stretch():
    joined = mne.concatenate_raws([raw(), raw()], verbose="error")
    joined.annotations.append(2, 2.5, "BAD_movement")
    assert_array_equal(make_windows(joined, 2).onsets, [0, 6, 8, 12, 14, 16, 18])
    assert len(make_windows(joined, 2, reject_by_annotation=False).data) == 10


def test_several_recordings_are_aligned_and_grouped():
    both = [raw(), raw(RAMP[::-1, :500], ["EEG C4-Ref", "c3"])]
    windows = make_windows(both, 5, events=[[], [(0, 5)]], groups=["p", "q"])
    assert_array_equal(windows.data[2], windows.data[0])
    assert_array_equal(windows.target, [0, 0, 1])
    assert_array_equal(windows.onsets, [0, 5, 0])
    assert_array_equal(windows.groups, ["p", "p", "q"])
    assert_array_equal(make_windows(both, 5).groups, [0, 0, 1])


def test_a_short_recording_is_named():
    with pytest.warns(UserWarning, match="recording 0 is shorter"):
        windows = make_windows([RAMP[:, :50], RAMP], 5, sfreq=100)
    assert_array_equal(windows.groups, [1, 1])


@pytest.mark.parametrize("end", [{"duration": [4]}, {"Offset": [6]}])
def test_a_table_of_events_is_read_by_its_names(end):
    events = pd.DataFrame({**end, "onset": [2], "label": "sz"})
    assert_array_equal(make_windows(raw(), 2, events=events).target, [0, 1, 1, 0, 0])


def test_windows_carry_their_rate_and_names_through_splits():
    data = np.random.default_rng(0).normal(0, 1, RAMP.shape) * [[10], [50]]
    windows = make_windows(raw(data), 1, events=[(0, 4)])
    model = make_pipeline(BandPowerFeatures(), DummyClassifier())
    assert (
        cross_val_score(model, windows.data, windows.target, cv=2, n_jobs=2).mean()
        == 0.6
    )
    powers = BandPowerFeatures().fit(windows.data)
    swapped = make_windows(raw(data[::-1], ["C4", "C3"]), 1).data
    assert_array_equal(powers.transform(swapped), powers.transform(windows.data))
    with pytest.raises(ValueError, match="200 Hz"):
        powers.transform(make_windows(raw(data, sfreq=200), 1).data)


def test_labels_that_cannot_be_meant_warn():
    with pytest.warns(UserWarning, match=r"outside the 10\.5 s"):
        make_windows(RAMP, 1, sfreq=100, events=[(300, 500)])
    marked = raw().set_annotations(mne.Annotations([5], [2], ["sz"]))
    with pytest.warns(UserWarning, match=r"descriptions are \['sz'\]"):
        make_windows(marked, 1, events="seizure")


@pytest.mark.parametrize(
    ("recording", "options", "message"),
    [
        (RAMP, {"sfreq": None}, "sampling rate is unknown"),
        (raw(), {"sfreq": 256}, "sampled at 100 Hz"),
        (RAMP.T, {}, r"\(n_channels, n_times\)"),
        (RAMP[np.newaxis], {}, r"\(n_channels, n_times\)"),
        (RAMP.tolist(), {}, "numpy.array"),
        (RAMP, {"length": 512}, "seconds, not samples"),
        (RAMP, {"step": 0.001}, "at least one time point"),
        (RAMP, {"events": [(5, 2)]}, "not a duration"),
        (RAMP, {"events": [1, 2, 3]}, r"\(n_events, 2\)"),
        (RAMP, {"events": pd.DataFrame({"t": [1], "d": [2]})}, "'onset' and either"),
        (RAMP, {"events": "seizure"}, "only an mne Raw"),
        ([RAMP, RAMP], {"events": [[(1, 2)]]}, "each of the 2"),
        ([RAMP, RAMP], {"events": [(1, 2), (3, 4)]}, r"\(n_events, 2\)"),
        ([RAMP, RAMP], {"groups": ["p"]}, "each of the 2"),
        ([RAMP, RAMP[:1]], {}, "has 1 channels"),
        ([raw(), raw(sfreq=200)], {"sfreq": None}, "one rate"),
        (
            raw().set_annotations(mne.Annotations([5], [0], ["sz"])),
            {"events": "sz"},
            "no duration",
        ),
    ],
)
def test_bad_input_is_explained(recording, options, message):
    with pytest.raises(ValueError, match=message):
        make_windows(recording, **{"length": 1, "sfreq": 100, **options})
