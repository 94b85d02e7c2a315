"""How far predicted stages hold, with simulated complexes laid on the real night."""

import tempfile
import warnings
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from _common import night, print_setting
from _tables import report

from skeeg.datasets import make_spike_waves
from skeeg.workflows import stage_recording

NREM = ["N1", "N2", "N3"]
INDICES = (0, 0), (15, 0), (30, 5), (70, 10), (70, 70)  # by duration: in NREM, and else


def lay(whole, index, seed):
    """Return the night's epochs with complexes, and their share of seconds with one."""
    eeg = make_spike_waves(
        1,
        len(whole.target),
        length=30,
        sfreq=whole.sfreq,
        index=index,
        background=whole.data.ravel(),
        random_state=seed,
    )
    shares = [len(set(events[:, 0].astype(int))) / 30 for events in eeg.target]
    return np.asarray(eeg.data)[:, 0], np.array(shares)


def measure(whole, indices, seed, path):
    stages, is_nrem = whole.target, np.isin(whole.target, NREM)
    (asleep, in_nrem), (awake, elsewhere) = (lay(whole, i, seed) for i in indices)
    x = np.where(is_nrem[:, np.newaxis], asleep, awake).ravel()
    signal = edfio.EdfSignal(x, whole.sfreq, label="C3-A2", physical_dimension="uV")
    edfio.Edf([signal]).write(path)
    with warnings.catch_warnings(action="ignore"):  # of the missing EOG and EMG
        predicted = stage_recording(path).hypnogram.to_numpy(str)
    return {
        "spikes in NREM": in_nrem[is_nrem].mean(),
        "spikes in W": elsewhere[stages == "W"].mean(),
        "NREM kept": np.isin(predicted[is_nrem], NREM).mean(),
        **{f"{s} kept": np.mean(predicted[stages == s] == s) for s in ("W", "R", "N2")},
    }


def main():
    whole, rows = night(), {}
    with tempfile.TemporaryDirectory() as folder:
        for indices in INDICES:
            seeds = range(3 if any(indices) else 1)
            path = Path(folder, "night.edf")
            table = pd.DataFrame([measure(whole, indices, s, path) for s in seeds])
            rows["{}% and {}%".format(*indices)] = {
                name: "-".join(
                    dict.fromkeys(f"{100 * x:.0f}" for x in (min(v), max(v)))
                )
                for name, v in table.items()
            }
    report("spikewave_staging", rows)


if __name__ == "__main__":
    print_setting("yasa")
    main()
