"""Memory of the spike-wave detector on files, and the cost of splitting Epochs.

The files are real EEG, repeated: a Siena minute with two channels doubled, and the
absence clip, which is spike-and-wave throughout and so the most to keep. Each case runs
in a process of its own, whose peak resident memory includes Python and every import.
It needs Linux, and 700 MB of the temporary folder.
"""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from _common import (
    DATA,
    QUICK,
    best_times,
    peak_memory,
    print_setting,
    print_table,
    siena,
)
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import MorphologySWIDetector, NotchFilter, ODEoEFeatures
from skeeg.io import read_recording
from skeeg.model_selection import compare

HOURS, GAP = 10, 3 * 86_400


def write(path, eeg, sfreq, seconds, gap=0):
    """Repeat whole seconds of ``eeg``. With a gap, it lies in the middle."""
    eeg = eeg[:, : eeg.shape[1] // sfreq * sfreq].clip(-3000, 3000)
    signals = [
        edfio.EdfSignal(x, sfreq, label=f"EEG X{i}", physical_dimension="uV")
        for i, x in enumerate(eeg)
    ]
    room = [edfio.EdfAnnotation(0, None, "x" * 8)]
    content, size = (
        edfio.Edf(signals, annotations=room).to_bytes(),
        256 * (len(eeg) + 2),
    )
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


def search(paths, labelled):
    pipe = make_pipeline(NotchFilter(), MorphologySWIDetector())
    start = time.perf_counter()
    events = pipe.fit(paths).predict(paths)
    if labelled:
        pipe.fit(paths, events).predict(paths)
    return {
        "file, MB": paths[0].stat().st_size / 1e6,
        "complexes": sum(map(len, events)),
        "time, s": time.perf_counter() - start,
        "peak memory, MB": peak_memory(),
    }


def alone(paths, labelled=False):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(search, paths, labelled).result()


def files():
    index = pd.read_csv(DATA / "siena" / "index.csv")
    calm = read_recording(DATA / "siena" / index.file[index.label != "ictal"].iloc[0])
    calm = 1e6 * calm.get_data()[np.arange(19) % 17]
    busy = np.loadtxt(DATA / "absence" / "EEG_absence.txt", skiprows=1).T[:19]
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "0.edf")
        alone([write(path, busy, 256, 60)], labelled=True)  # compiles
        rows["a minute"] = alone([path])
        rows["a gap of three days, 500 Hz"] = alone([write(path, calm, 500, 52, GAP)])
        rows["10 h of Siena, 500 Hz"] = alone([write(path, calm, 500, 3600 * HOURS)])
        write(path, busy, 256, 3600 * HOURS)
        rows["10 h of spike-wave, 256 Hz"] = alone([path])
        rows["  and fitted on all its complexes"] = alone([path], labelled=True)
        if not QUICK:
            links = [path.with_stem(str(i)) for i in range(1, 20)]
            for link in links:
                os.link(path, link)
            rows["  twenty such files"] = alone([path, *links])
    table = pd.DataFrame.from_dict(rows, orient="index")
    print_table("NotchFilter and MorphologySWIDetector on paths, 19 channels", table, 0)


def epochs():
    import mne

    eeg = siena()
    info = mne.create_info(eeg.ch_names, eeg.sfreq, "eeg")
    both = eeg.data, mne.EpochsArray(eeg.data * 1e-6, info, verbose="error")
    model = make_pipeline(ODEoEFeatures(), StandardScaler(), LogisticRegression(C=0.1))
    given = {"y": eeg.target, "groups": eeg.groups, "cv": GroupKFold(5)}
    calls = {
        "compare": lambda X: compare({"": model}, X, **given),
        "cross_val_score": lambda X: cross_val_score(model, X, **given),
        "  of a DummyClassifier": lambda X: cross_val_score(
            DummyClassifier(), X, **given
        ),
    }
    times = best_times(
        *(lambda f=f, X=X: f(X) for f in calls.values() for X in both), repeat=3
    )
    table = pd.DataFrame(times.reshape(-1, 2), list(calls), ["array, s", "Epochs, s"])
    table["Epochs, of the array's entropy"] = (
        table["Epochs, s"] / table["array, s"].iloc[[0, 1, 1]].to_numpy()
    )
    print_table("Entropy and logistic regression on Siena, 5 folds", table, 2)


def main():
    epochs()
    files()


if __name__ == "__main__":
    print_setting("mne")
    main()
