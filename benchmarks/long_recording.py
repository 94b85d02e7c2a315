"""Time and peak memory of detect_seizures on EDF files of 2.4 and 24 hours.

The EEG is simulated: 23 channels at 256 Hz, with a seizure every 48 minutes. The longer
file takes 1 GB of the temporary folder. Each file is searched by a process of its own,
whose peak resident memory includes Python and every import. Needs Linux.
"""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from _common import peak_memory, print_setting, print_table
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import ODEoEFeatures
from skeeg._core import merge_spans
from skeeg.io import read_recording
from skeeg.metrics import szcore_scores
from skeeg.preprocessing import make_windows
from skeeg.seizure import detect_seizures

N_CHANNELS, SFREQ, LENGTH, STEP = 23, 256, 4, 2
BLOCK, SEIZURE = 2880, (1200, 1260)  # seconds


def write(path, n_blocks, seed):
    """Write a block at a time, after a header that edfio has made for one second."""
    signals = [
        edfio.EdfSignal(
            np.zeros(SFREQ),
            SFREQ,
            label=f"EEG X{i}",
            physical_dimension="uV",
            physical_range=(-3276.8, 3276.7),
        )
        for i in range(N_CHANNELS)
    ]
    header = bytearray(edfio.Edf(signals).to_bytes()[: 256 * (N_CHANNELS + 1)])
    header[236:244] = f"{n_blocks * BLOCK:<8}".encode()
    rng = np.random.default_rng(seed)
    rhythm = 120 * np.sin(2 * np.pi * 3 * np.arange(SFREQ) / SFREQ)
    with path.open("wb") as file:
        file.write(header)
        for _ in range(n_blocks):
            records = 30 * rng.standard_normal((BLOCK, N_CHANNELS, SFREQ), np.float32)
            records[slice(*SEIZURE), :8] += rhythm
            file.write((10 * records).astype("<i2").tobytes())
    return np.add(SEIZURE, BLOCK * np.arange(n_blocks)[:, np.newaxis])


def search(pipe, path):
    detect_seizures(pipe, read_recording(path).crop(0, 60), LENGTH)  # loads the kernels
    start, cpu = time.perf_counter(), time.process_time()
    events = detect_seizures(pipe, read_recording(path), LENGTH, step=STEP)
    times = time.perf_counter() - start, time.process_time() - cpu
    return events, *times, peak_memory()


def check_against_whole(pipe, path, events):
    raw = read_recording(path)
    whole = make_windows(raw, LENGTH, step=STEP)
    scores = pipe.predict_proba(whole.data)[:, 1]
    # The low threshold cuts through the background, where any change would show.
    low = np.quantile(scores, 0.9) * (1 + 1e-9)
    many = detect_seizures(pipe, raw, LENGTH, step=STEP, threshold=low)
    for threshold, found in ((0.5, events), (low, many)):
        onsets = whole.onsets[scores >= threshold]
        expected = merge_spans(np.column_stack([onsets, onsets + LENGTH]))
        np.testing.assert_array_equal(found, expected)
        print(f"Chunked equals unchunked at {threshold:.2g}: {len(found)} events.")


def main():
    print_setting("mne", "timescoring")
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.edf")
        seizures = write(path, 1, seed=0)
        raw = read_recording(path).crop(900, 1500)
        train = make_windows(raw, LENGTH, events=seizures - 900)
        pipe = make_pipeline(ODEoEFeatures(), StandardScaler(), LogisticRegression())
        pipe.fit(train.data, train.target)
        for n_blocks in (3, 30):
            seizures = write(path, n_blocks, seed=n_blocks)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                events, wall, cpu, peak = pool.submit(search, pipe, path).result()
            scores = szcore_scores([seizures], [events], n_blocks * BLOCK)
            rows[f"{n_blocks * BLOCK / 3600:g} h"] = {
                "file (MB)": path.stat().st_size / 1e6,
                "time (s)": wall,
                "CPU time (s)": cpu,
                "peak memory (MB)": peak,
                "seizures": scores["n_seizures"],
                "hits": scores["n_hits"],
                "false alarms": scores["n_false_alarms"],
            }
            if n_blocks == 3:
                check_against_whole(pipe, path, events)
    table = pd.DataFrame.from_dict(rows, orient="index")
    print_table("Entropy features and logistic regression, one thread", table, 1)
    short, long = table["time (s)"]
    print(f"Ten times the EEG takes {long / short:.1f} times as long.")


if __name__ == "__main__":
    main()
