"""Traces, the spike-wave index and suppression."""

import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skeeg import MorphologySWIDetector, NotchFilter
from skeeg.datasets import make_spike_waves
from skeeg.io import read_recording
from skeeg.plot import plot_foci, plot_spike_wave_index, plot_suppression, plot_traces


def spans(bars):
    return [path.get_extents().intervalx.tolist() for path in bars.get_paths()]


@pytest.fixture(scope="module")
def found():
    eeg = make_spike_waves(1, 6, sfreq=100, random_state=0)
    return MorphologySWIDetector(100).fit(eeg.data), eeg.data


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skeeg\[plot\]"):
        plot_suppression([0.5])


def test_a_raw_is_drawn_in_microvolts_from_its_first_sample(data_folder):
    raw = read_recording(data_folder / "formats" / "edf" / "MB0400FU.EDF").crop(4)
    display = plot_traces(raw, channels=["T7", "Fp1"], start=2, duration=3, spacing=70)
    expected = 1e6 * raw.get_data("EEG Fp1-Ref", 400, 1000)[0]
    times, values = display.lines_[1].get_data()
    assert_allclose(values, expected - np.median(expected) - 70, atol=1e-9)
    assert (times[0], display.ax_.get_xlim()) == (2, (2, 5))
    assert display.ax_.get_yticklabels()[0].get_text() == "EEG T3-Ref"
    assert display.ax_.texts[0].get_text() == "70 µV"


def test_a_night_keeps_a_spike_of_one_sample():
    night = np.zeros(3_600_000)
    night[1_234_567] = -300
    times, values = plot_traces(night, sfreq=100).lines_[0].get_data()
    assert len(times) < 20_000
    assert values.min() == -300
    assert abs(times[values.argmin()] - 12_345.67) < 10


def test_events_are_drawn_where_they_are_and_may_be_none():
    table = pd.DataFrame({"onset": [1.0, 50.0], "duration": [2.0, 1.0]})
    eeg = np.full((19, 1000), np.nan)
    display = plot_traces(eeg, sfreq=100, y_true=table, y_pred=[])
    display.figure_.canvas.draw()
    assert (spans(display.true_), spans(display.pred_)) == ([[1, 3]], [])
    assert plot_traces(eeg, sfreq=100).true_ is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sfreq": None}, "rate is unknown"),
        ({"start": 10}, "lasts 10 s"),
        ({"y_true": [(5, 1)]}, "not a duration"),
        ({"ax": [1, 2]}, "one matplotlib Axes"),
    ],
)
def test_traces_refuse(options, message):
    with pytest.raises(ValueError, match=message):
        plot_traces(np.zeros((2, 1000)), **{"sfreq": 100} | options)


def test_each_bin_is_the_detectors_index_of_that_time(found):
    detector, X = found
    display = plot_spike_wave_index(detector, X, bin_length=20)
    for method in ("duration", "seconds"):
        expected = [detector.spike_wave_index(row[None], method) for row in X]
        assert_allclose(display[f"{method}_"].get_data().values, expected)


def test_the_legend_gives_the_index_of_nrem(found):
    detector, X = found
    stages = ["W", "N2", "?", "N3"]
    display = plot_spike_wave_index(detector, X, hypnogram=stages)
    index = detector.spike_wave_index(X, hypnogram=stages)
    assert f"{index:.1f}% in NREM" in display.duration_.get_label()
    assert display.axes_[0].get_xlim() == display.axes_[1].get_xlim() == (0, 2)


def test_rejected_time_is_a_hole_and_clean_time_is_zero(found):
    detector, X = found
    X = np.random.default_rng(0).normal(0, 5, X.shape)
    X[2, :, ::20] = 20_000
    values = plot_spike_wave_index(detector, X, bin_length=20).duration_.get_data()[0]
    assert_allclose(values, [0, 0, np.nan, 0, 0, 0])


def test_suppression_is_drawn_into_the_given_axes():
    ax = pyplot.figure().add_subplot()
    display = plot_suppression([1, 1, 0.5], y_true=np.inf, y_pred=2, ax=ax)
    assert (display.ax_, len(pyplot.get_fignums())) == (ax, 1)
    assert display.probability_.get_data().edges.tolist() == [0, 1, 2, 3]
    assert (display.pred_.get_xdata()[0], display.true_.get_xdata()[0]) == (2, 3)
    assert "not reached" in display.true_.get_label()


@pytest.mark.parametrize("probability", [[[0.5]], [], [50]])
def test_suppression_takes_one_row_of_probabilities(probability):
    with pytest.raises(ValueError, match="Pass a row"):
        plot_suppression(probability)


def test_each_focus_is_drawn_as_its_mean_waveform():
    eeg = make_spike_waves(2, 1, length=60, index=30, n_healthy=1, random_state=3)
    patient, detector = eeg.patients.iloc[0], MorphologySWIDetector(eeg.sfreq)
    pipe = make_pipeline(NotchFilter(eeg.sfreq), detector).fit(eeg.data)
    times, mean = plot_foci(pipe, eeg.data).lines_[0].get_data()
    sign = 1 if patient["polarity"] == "positive" else -1
    assert times[np.argmax(sign * mean)] == 0
    assert 0.6 < np.max(sign * mean) / patient["amplitude"] < 1  # the filter lowers it
    assert plot_foci(pipe, eeg.data[1:]).lines_ == []
