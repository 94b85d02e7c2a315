"""The workflows on one recording."""

import numpy as np
import pandas as pd
import pytest

from skeeg.datasets import make_polysomnography, make_spike_waves
from skeeg.io import read_recording
from skeeg.workflows import (
    choose_channels,
    compare_task,
    list_epochs_to_score,
    measure_spike_waves,
    stage_recording,
    tune_spike_wave_detector,
)

from helpers import write_edf


@pytest.fixture(scope="module")
def spikes(tmp_path_factory):
    eeg = make_spike_waves(1, 1, length=120, sfreq=128, index=50, random_state=0)
    channels = dict.fromkeys(["C3", "ECG"], eeg.data[0, 0])
    path = write_edf(tmp_path_factory.mktemp("swi") / "a.edf", channels, 128)
    return str(path), eeg.target[0]


def test_marks_and_recordings_in_any_form_tune_the_same(spikes, tmp_path, capsys):
    path, true = spikes
    marks = true[true[:, 1] < 60]
    table = pd.DataFrame({"onset": marks[:, 0], "duration": np.diff(marks)[:, 0]})
    table.to_csv(tmp_path / "marks.csv", index=False)
    raw = read_recording(path)
    detectors = [
        tune_spike_wave_detector(path, tmp_path / "marks.csv", n_iter=8),
        tune_spike_wave_detector(raw, table, n_iter=8),
        tune_spike_wave_detector(1e6 * raw.get_data("C3"), marks, sfreq=128, n_iter=8),
        measure_spike_waves(path, marked=marks, n_iter=8).detector,
    ]
    assert len({(d.spike_width, d.upper_threshold_) for d in detectors}) == 1
    assert detectors[1].score(path, [true]) > 0.85
    assert capsys.readouterr().out == ""


def test_rows_that_are_wholly_marked_tune_too():
    eeg = make_spike_waves(1, 12, index=50, random_state=0)
    X, y = eeg.data, eeg.target
    detector = tune_spike_wave_detector(X[:3], y[:3], sfreq=eeg.sfreq, n_iter=8)
    assert detector.score(X[3:], y[3:]) > 0.9


def test_a_night_is_staged_from_the_epochs_that_were_listed(tmp_path):
    night = make_polysomnography(n_epochs=300, sfreq=100, random_state=0)
    names = "C3-M2", "E1-M2", "E2-M2", "Chin"
    path = write_edf(
        tmp_path / "n.edf", dict(zip(names, np.hstack(night.data), strict=True)), 100
    )
    assert choose_channels(path, "sleep") == {
        "eeg": ["C3-M2"],
        "eog": ["E1-M2", "E2-M2"],
        "emg": ["Chin"],
    }
    listed = list_epochs_to_score(path, n_epochs=40).sheet["epoch"] - 1
    given = np.where(np.isin(np.arange(300), listed), night.target, "?")
    staged = stage_recording(path, given)
    assert np.mean(staged.hypnogram == night.target) > 0.8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda path: measure_spike_waves(path, offset=0),
            "`offset` needs `hypnogram`",
        ),
        (lambda path: measure_spike_waves(path, out="a.txt"), "`out` must end in"),
        (lambda path: measure_spike_waves(path, hypnogram=[2] * 4), "strings 'W'"),
        (lambda path: stage_recording(path, prior="none"), "give `scored`"),
        (lambda path: choose_channels(path, "dreams"), "'spikewave', 'sleep'"),
        (lambda path: compare_task("postictal", path), "Leave out `data`"),
    ],
)
def test_messages_name_arguments_and_not_flags(spikes, call, message):
    with pytest.raises(ValueError, match=message):
        call(spikes[0])


@pytest.mark.parametrize(
    ("task", "command"),
    [
        ("seizure", "seizures"),
        ("spikewave", "swi"),
        ("sleep", "stage"),
        ("postictal", "pges"),
    ],
)
def test_a_task_goes_by_its_commands_name_too(tmp_path, task, command):
    noise = np.random.default_rng(0).normal(0, 20, 6000)
    path = write_edf(tmp_path / "a.edf", dict.fromkeys(["C3", "LOC"], noise), 100)
    roles = choose_channels(path, command)
    assert roles == choose_channels(path, task)
    assert ("eog" in roles) == (task == "sleep")
