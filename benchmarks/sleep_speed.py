"""The real night from its EDF file to its hypnogram, against YASA, both warm."""

import tempfile
import warnings
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
from _common import best_times, night, print_setting
from _tables import report_speed
from sleep_accuracy import with_yasa

from skeeg import NightStager


def measure(path):
    eeg = night()
    signal = edfio.EdfSignal(
        eeg.data.ravel(), 128, label="C3-A2", physical_dimension="uV"
    )
    edfio.Edf([signal]).write(path)
    scored = np.where(np.arange(len(eeg.data)) % 20, "?", eeg.target)

    def stage(prior):
        stager = NightStager(prior, random_state=0).fit([path])
        return stager.predict([path], [scored])[0]

    calls = {
        "YASA": lambda: with_yasa(mne.io.read_raw_edf(path, verbose="error")).idxmax(
            axis=1
        ),
        "YASA as the prior": lambda: stage("yasa"),
        "no prior": lambda: stage(None),
    }
    if min(np.mean(call() == eeg.target) for call in calls.values()) < 0.8:
        raise SystemExit("An output is wrong, so the times would mean nothing.")
    times = pd.Series(best_times(*calls.values(), repeat=9), calls)
    for name in ("YASA as the prior", "no prior"):
        report_speed(f"a night, {name}", "YASA", times["YASA"], times[name])


def main():
    with (
        warnings.catch_warnings(action="ignore"),  # of YASA's old pickles
        mne.use_log_level("error"),
        tempfile.TemporaryDirectory() as folder,
    ):
        measure(Path(folder, "night.edf"))


if __name__ == "__main__":
    print_setting("yasa")
    main()
