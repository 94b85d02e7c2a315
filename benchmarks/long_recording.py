"""Time and peak memory of finding seizures in EDF files of 4 and 24 hours.

The EEG is simulated: 23 channels at 256 Hz, with a seizure every 48 minutes. The longer
file takes 1 GB of the temporary folder. Each file is searched by a process of its own,
whose peak resident memory includes Python and every import. Needs Linux.
"""

import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from _common import in_new_process, peak_memory, print_setting
from _tables import QUICK, report_cost
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skeeg import ODEoEFeatures, SeizureDetector
from skeeg._core import merge_spans
from skeeg.io import read_recording
from skeeg.metrics import szcore_scores
from skeeg.preprocessing import make_windows
from skeeg.seizure import detect_seizures

N_CHANNELS, SFREQ, LENGTH, STEP = 23, 256, 4, 2
BLOCK, SEIZURE = 2880, (1200, 1260)  # seconds


def write_edf(path, n_blocks, seed):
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


def search(model, path):
    def detect(recording):
        if isinstance(model, SeizureDetector):
            return model.predict(recording)[0]
        return detect_seizures(model, recording, LENGTH, step=STEP)

    detect(read_recording(path).crop(0, 60))  # loads the kernels
    return measure(lambda: detect(path))


def train(path, seizures):
    """Fit on two copies of a file, so that each sets the threshold for the other."""
    detector = SeizureDetector(random_state=0)
    return measure(lambda: detector.fit([path] * 2, [seizures] * 2))


def measure(call):
    start = time.perf_counter()
    return call(), time.perf_counter() - start, peak_memory()


def check_against_unchunked(pipe, path, events):
    raw = read_recording(path)
    whole = make_windows(raw, LENGTH, step=STEP)
    scores = pipe.predict_proba(whole.data)[:, 1]
    # The low threshold cuts through the background, where any change would show.
    low = np.quantile(scores, 0.9) * (1 + 1e-9)
    low_events = detect_seizures(pipe, raw, LENGTH, step=STEP, threshold=low)
    for threshold, detected in ((0.5, events), (low, low_events)):
        onsets = whole.onsets[scores >= threshold]
        expected = merge_spans(np.column_stack([onsets, onsets + LENGTH]))
        np.testing.assert_array_equal(detected, expected)
        print(f"Chunked equals unchunked at {threshold:.2g}: {len(detected)} events.")


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.edf")
        seizures = write_edf(path, 1, seed=0)
        raw = read_recording(path).crop(900, 1500)
        windows = make_windows(raw, LENGTH, events=seizures - 900)
        pipe = make_pipeline(ODEoEFeatures(), StandardScaler(), LogisticRegression())
        pipe.fit(windows.data, windows.target)
        models = {"detect_seizures": pipe}
        for n_blocks in (5,) if QUICK else (5, 30):
            hours = n_blocks * BLOCK / 3600
            seizures = write_edf(path, n_blocks, seed=100 + n_blocks)
            detector, *costs = in_new_process(train, path, seizures)
            report_cost(f"`SeizureDetector.fit`, {2 * hours:g} h", *costs)
            models.setdefault("SeizureDetector.predict", detector)
            seizures = write_edf(path, n_blocks, seed=n_blocks)
            for name, model in models.items():
                events, *costs = in_new_process(search, model, path)
                if szcore_scores([seizures], [events], n_blocks * BLOCK)["f1"] < 1:
                    raise SystemExit(f"{name} is wrong, so its time means nothing.")
                if n_blocks == 30:
                    report_cost(f"`{name}`, {hours:g} h", *costs)
                elif model is pipe:
                    check_against_unchunked(pipe, path, events)


if __name__ == "__main__":
    print_setting("mne", "timescoring")
    main()
