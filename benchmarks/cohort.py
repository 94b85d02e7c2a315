"""Memory of the spike-wave detector on files, and the cost of splitting Epochs.

The files are real EEG, repeated: a Siena minute with two channels doubled, and the
absence clip, which is spike-and-wave throughout and so gives the most events. Each case
runs in a new process, whose peak resident memory includes Python and every import.
It needs Linux, and 700 MB of the temporary folder.
"""

import os
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from _common import DATA, best_times, in_new_process, peak_memory, print_setting, siena
from _tables import report_cost, report_speed
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import MorphologySWIDetector, NotchFilter, ODEoEFeatures
from skeeg.io import read_recording
from skeeg.model_selection import compare

HOURS, GAP = 10, 3 * 86_400


def write_edf(path, eeg, sfreq, seconds, gap=0, names=None):
    """Write whole seconds of ``eeg`` repeatedly, with ``gap`` seconds in the middle."""
    eeg = eeg[:, : eeg.shape[1] // sfreq * sfreq].clip(-3000, 3000)
    names = names or [f"EEG X{i}" for i in range(len(eeg))]
    signals = [
        edfio.EdfSignal(x, sfreq, label=name, physical_dimension="uV")
        for name, x in zip(names, eeg, strict=True)
    ]
    placeholder = [edfio.EdfAnnotation(0, None, "x" * 8)]
    content = edfio.Edf(signals, annotations=placeholder).to_bytes()
    size = 256 * (len(eeg) + 2)
    header = bytearray(content[:size].replace(b"EDF+C", b"EDF+D"))
    header[236:244] = f"{seconds:<8}".encode()
    records = np.frombuffer(content[size:], np.uint8).reshape(eeg.shape[1] // sfreq, -1)
    n_bytes = 2 * sfreq * len(eeg)
    with path.open("wb") as file:
        file.write(header)
        for i in range(seconds):
            stamp = f"+{i + gap * (2 * i >= seconds)}\x14\x14".encode()
            file.write(records[i % len(records), :n_bytes].tobytes())
            file.write(stamp.ljust(records.shape[1] - n_bytes, b"\0"))
    return path


def search(paths, labelled=False):
    pipe = make_pipeline(NotchFilter(), MorphologySWIDetector())
    start = time.perf_counter()
    events = pipe.fit(paths).predict(paths)
    if labelled:
        pipe.fit(paths, events).predict(paths)
    return time.perf_counter() - start, peak_memory()


def files():
    index = pd.read_csv(DATA / "siena" / "index.csv")
    normal = read_recording(DATA / "siena" / index.file[index.label != "ictal"].iloc[0])
    normal = 1e6 * normal.get_data()[np.arange(19) % 17]
    absence = np.loadtxt(DATA / "absence" / "EEG_absence.txt", skiprows=1).T[:19]

    def measure(label, *paths):
        report_cost(f"spike-wave, {label}", *in_new_process(search, paths))

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "0.edf")
        in_new_process(search, [write_edf(path, absence, 256, 60)], True)  # JIT warm-up
        measure("a gap of three days", write_edf(path, normal, 500, 52, GAP))
        measure("10 h with no complex", write_edf(path, normal, 500, 3600 * HOURS))
        measure("10 h of complexes", write_edf(path, absence, 256, 3600 * HOURS))
        links = [path.with_stem(name) for name in "12"]
        for link in links:
            os.link(path, link)
        measure("three such files", path, *links)


def epochs():
    import mne

    eeg = siena()
    info = mne.create_info(eeg.ch_names, eeg.sfreq, "eeg")
    inputs = eeg.data, mne.EpochsArray(eeg.data * 1e-6, info, verbose="error")
    model = make_pipeline(ODEoEFeatures(), StandardScaler(), LogisticRegression(C=0.1))
    options = {"y": eeg.target, "groups": eeg.groups, "cv": GroupKFold(5)}
    calls = {
        "compare": lambda X: compare({"": model}, X, **options),
        "cross_val_score": lambda X: cross_val_score(model, X, **options),
    }
    times = best_times(
        *(lambda f=f, X=X: f(X) for f in calls.values() for X in inputs), repeat=3
    )
    for name, (array_s, epochs_s) in zip(calls, times.reshape(-1, 2), strict=True):
        report_speed(f"`{name}` on Epochs", "on their array", array_s, epochs_s)


def main():
    epochs()
    files()


if __name__ == "__main__":
    print_setting("mne")
    main()
