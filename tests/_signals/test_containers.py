import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skeeg._signals import check_length, check_values, read_signals

from helpers import to_mne

X = np.random.default_rng(0).normal(0, 30, (3, 2, 100))


def epochs(data=X, names=("C3", "C4"), sfreq=100, types="eeg"):
    return to_mne(data, sfreq, names, types)


def values(container):
    return read_signals(container).rows(slice(None))


def long_panel():
    index = pd.MultiIndex.from_product([["z", "a", "m"], range(100)])
    return pd.DataFrame(X.transpose(0, 2, 1).reshape(-1, 2), index, ["C3", "C4"])


def test_arrays_and_epochs_are_not_copied():
    small, loaded = X.astype(np.int16), epochs()
    assert np.shares_memory(read_signals(small).data, small)
    assert np.shares_memory(read_signals(loaded).data, loaded.get_data(copy=False))


def test_triggers_are_left_out_of_epochs():
    signals = read_signals(epochs(names=["STI", "C4"], types=["stim", "eeg"]))
    assert signals.ch_names == ("C4",)
    assert_allclose(signals.rows(slice(None)), X[:, 1:])


def test_channels_of_unknown_unit_are_not_guessed():
    with pytest.raises(ValueError, match="set_channel_types"):
        read_signals(epochs(types="misc"))


def test_epochs_that_are_not_loaded_are_read():
    raw = to_mne(np.hstack(X), 100)
    assert_allclose(values(mne.make_fixed_length_epochs(raw, verbose="error")), X)
    with pytest.raises(TypeError, match="make_windows"):
        read_signals(raw)


def test_a_list_of_epochs_is_aligned_by_name():
    assert_allclose(values([epochs(X[:1]), epochs(X[1:, ::-1], ["C4", "C3"])]), X)


def test_a_list_of_epochs_has_one_rate():
    with pytest.raises(ValueError, match=r"Item 1 .* 200 Hz"):
        read_signals([epochs(), epochs(sfreq=200)])


def test_a_long_panel_keeps_its_instances_in_order_and_sorts_time():
    backwards = long_panel().sort_index(level=1, ascending=False, sort_remaining=False)
    order = ["zam".index(name) for name in backwards.index.unique(0)]
    assert_array_equal(values(long_panel()), X)
    assert_array_equal(values(backwards), X[order])


def test_a_panel_with_repeated_instances_is_refused():
    with pytest.raises(ValueError, match="more than once"):
        read_signals(pd.concat([long_panel(), long_panel()]))


def test_a_table_indexed_by_patient_and_window_is_not_a_panel():
    index = pd.MultiIndex.from_tuples([("p", 0), ("p", 1), ("q", 0)])
    table = pd.DataFrame(X[:, 0], index)
    assert_array_equal(values(table), X[:, :1])
    with pytest.raises(ValueError, match="could be an sktime panel"):
        read_signals(table.add_prefix("t"))


@pytest.mark.parametrize(
    "ragged",
    [
        lambda: [X[0], X[1, :, :50]],
        lambda: long_panel().drop(("a", 7)),
        lambda: pd.DataFrame({"C3": [pd.Series(X[0, 0]), pd.Series(X[1, 0, :50])]}),
        lambda: [epochs(X[:1]), epochs(X[1:, :, :50])],
    ],
)
def test_unequal_lengths_name_the_sample(ragged):
    with pytest.raises(ValueError, match="sample 1 has"):
        read_signals(ragged())


@pytest.mark.parametrize("shape", [(100,), (2, 2, 2, 100), (2, 0, 100), (2, 2, 0)])
def test_other_shapes_show_the_expected_one(shape):
    with pytest.raises(ValueError, match=r"\(n_samples, n_channels, n_times\)"):
        read_signals(np.ones(shape))


def test_masked_values_are_gaps():
    masked = np.ma.masked_array(X, X[1, 1, 5] == X)
    with pytest.raises(ValueError, match="sample 1, channel 1"):
        check_values(read_signals(masked), needs_microvolts=False)


def test_a_trigger_or_dead_leads_do_not_hide_volts():
    extra = np.zeros((3, 4, 100))
    extra[:, 0, 50] = 255
    with pytest.raises(ValueError, match="in volts"):
        check_values(read_signals(np.hstack([X * 1e-6, extra])), needs_microvolts=True)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_some_rows_in_another_unit_are_named(factor):
    mixed = np.tile(X, (10, 1, 1))
    mixed[20:25] *= factor
    with pytest.warns(UserWarning, match="5 of 30 samples.*first sample 20"):
        check_values(read_signals(mixed), needs_microvolts=True)


def test_many_channels_on_the_last_axis_give_a_warning():
    recording = np.random.default_rng(0).normal(size=(128, 2560)).cumsum(axis=1)
    check_length(read_signals(recording.reshape(-1, 64)), 2, "")  # true short windows
    for swapped in (recording.T, recording.T.reshape(10, 256, 128)):
        with pytest.warns(UserWarning, match="wrong axis"):
            check_length(read_signals(swapped), 2, "")


def test_a_whole_dataset_points_to_its_data():
    with pytest.raises(TypeError, match=r"X\.data"):
        read_signals({"data": X, "target": None})
