"""Real data and timing, shared by the benchmarks."""

import multiprocessing
import os
import platform
import re
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from _tables import QUICK, ROOT
from sklearn.utils import Bunch

import skeeg
from skeeg.datasets import load_bonn
from skeeg.preprocessing import make_windows

DATA = Path(os.environ.get("SKEEG_DATA", "../shared/data"))


def bonn():
    return load_bonn(DATA / "bonn")


def siena(length=5):
    """Return windows of the Siena excerpts, grouped by patient."""
    import mne

    index = pd.read_csv(DATA / "siena" / "index.csv")
    raws = [
        mne.io.read_raw_edf(DATA / "siena" / f, verbose="error") for f in index.file
    ]
    events = [[(0, r.duration_s)] * (r.label == "ictal") for r in index.itertuples()]
    return make_windows(raws, length, events=events, groups=index.patient)


def chbmit(length=2):
    """Return windows of the 10 s CHB-MIT clips, grouped by patient."""
    index = pd.read_csv(DATA / "chbmit_clips" / "index.csv")
    index = index[index.file.str.startswith("10s/")]
    clips = [np.load(DATA / "chbmit_clips" / file) for file in index.file]
    events = [[(0, 10)] * (label == "seizure") for label in index.label]
    return make_windows(clips, length, sfreq=256, events=events, groups=index.patient)


def as_raw(microvolts, sfreq, names=None):
    import mne

    info = mne.create_info(names or len(microvolts), float(sfreq), "eeg")
    return mne.io.RawArray(1e-6 * np.asarray(microvolts, float), info, verbose="error")


def onsets(channels=(0, 1)):
    """Return the CHB-MIT recordings that run into a seizure: C3-P3 and C4-P4."""
    stored = [np.load(file) for file in sorted(DATA.glob("chbmit_onsets/*.npz"))]
    return Bunch(
        data=[as_raw(npz["signals"][[*channels]], npz["sfreq"]) for npz in stored],
        target=[npz["events"] for npz in stored],
        groups=np.array([str(npz["patient"]) for npz in stored]),
    )


def adults(gain=100):
    """Return each seizure-free adult's W and N3 epochs, concatenated."""
    files = sorted(DATA.glob("sleep/ucddb_wake_n3/*.npz"))
    return Bunch(
        data=[as_raw(gain * np.load(f)["eeg"].reshape(1, -1), 128) for f in files],
        target=[np.empty((0, 2))] * len(files),
        groups=np.array([file.stem for file in files]),
    )


def children():
    """Yield each healthy child's 19 channels at 128 Hz, at a robust SD of 1."""
    for file in sorted(DATA.glob("children/*.npz")):
        eeg = skeeg.BandPassFilter(128, h_freq=40).transform(np.load(file)["signals"])
        yield np.asarray(eeg) / (1.4826 * np.median(np.abs(eeg)))


def named_eeg(*sources):
    """Yield unfiltered EEG: source, whether set aside, µV, rate, names, and its file.

    Of Siena these are the baseline minutes, and of the child its 19 scalp channels.
    """
    patterns = {
        "night": "sleep/ucddb018_eeg.npz",
        "sleepers": "sleep/ucddb_wake_n3/*.npz",
        "newborn": "suppression/*.npz",
        "child": "clinical/absence_child.edf",
        "Siena": "siena/*_baseline.edf",
    }
    for source in sources:
        files = sorted(DATA.glob(patterns.get(source, f"{source}/*.npz")))
        patients = sorted({file.stem.split("-")[0] for file in files})
        for file in files[: 3 if QUICK else None]:
            is_aside = patients.index(file.stem.split("-")[0]) % 3 == 2
            if file.suffix == ".edf":
                raw = skeeg.io.read_recording(file)
                names = [name.removeprefix("EEG ") for name in raw.ch_names[:19]]
                x, sfreq = 1e6 * raw.get_data()[:19], round(raw.info["sfreq"])
                yield source, is_aside, x, sfreq, names, None
                continue
            stored = dict(np.load(file))
            sfreq = round(float(stored["sfreq"]))
            if "eeg" in stored:
                x, names = 100.0 * stored["eeg"].reshape(1, -1), None
            else:
                x = stored["signals"] * np.float64(stored.get("microvolts", 1))
                names = stored["channels"].tolist()
            if source == "children":  # whose unit is unknown
                band = skeeg.BandPassFilter(sfreq, h_freq=40).transform(x)
                x *= 30 / (1.4826 * np.median(np.abs(band)))
            yield source, is_aside, x, sfreq, names, stored


def siena_onsets():
    """Return each Siena seizure after a baseline minute, in bipolar derivations.

    The baseline and the seizure are not contiguous in the original recording.
    """
    index = pd.read_csv(DATA / "siena" / "index.csv")
    montage = skeeg.BipolarMontage(on_missing="drop")
    signals = {
        file: np.asarray(montage.fit_transform(DATA / "siena" / file)[0])
        for file in index.file
    }
    cohort = Bunch(data=[], target=[], groups=[])
    for row in index[index.label == "ictal"].itertuples():
        files = [row.file.replace("ictal", "baseline"), row.file]
        raw = as_raw(np.hstack([signals[file] for file in files]), 500)
        cohort.data.append(raw)
        cohort.target.append(60 + np.array([[0, row.duration_s]]))
        cohort.groups.append(row.patient)
    return Bunch(**cohort | {"groups": np.array(cohort.groups)})


def unpack_release(folder, commit="fde964a"):
    """Put an earlier skeeg, by default 0.6, in a folder. It needs git's history."""
    code = subprocess.check_output(["git", "archive", commit, "skeeg"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=code, check=True)
    return folder


def print_setting(*packages):
    cpu = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [x for x in info.read_text().splitlines() if x.startswith("model name")]
        cpu = names[0].partition(":")[2].strip() if names else cpu
    packages = ("numpy", "scipy", "scikit-learn", "numba", *packages)
    print(
        f"{cpu}, {os.cpu_count()} cores; Python {platform.python_version()}, "
        f"skeeg {skeeg.__version__}, "
        + ", ".join(f"{name} {version(name)}" for name in packages)
    )


def best_times(*calls, repeat=7):
    """Return the shortest time of each call, in seconds."""
    return all_times(*calls, repeat=repeat).min(axis=0)


def all_times(*calls, repeat):
    """Time the calls after a warm-up, interleaved so that load affects all equally."""
    times = np.empty(((2 if QUICK else repeat) + 1, len(calls)))
    for row in times:
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            row[i] = time.perf_counter() - start
    return times[1:]


def working_memory(call):
    """Return the peak of what a call allocates, less its result, in megabytes."""
    import tracemalloc

    call()
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - getattr(result, "nbytes", 0)) / 1e6


def in_new_process(function, *arguments):
    """Call a function in a new process, so that `peak_memory` measures it alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_memory():
    """Return the resident peak of this process in megabytes, on Linux."""
    # Not getrusage, whose peak starts at that of the parent process.
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return int(peak) * 1024 / 1e6


def night():
    """Return the whole night as 30 s epochs in plausible microvolts, and its stages."""
    stored = np.load(DATA / "sleep" / "ucddb018_eeg.npz")
    stages, sfreq = stored["stages"], float(stored["sfreq"])
    epochs = stored["eeg"][: round(len(stages) * 30 * sfreq)].reshape(
        len(stages), 1, -1
    )
    return Bunch(data=100 * epochs.astype(float), target=stages, sfreq=sfreq)


def segment():
    """Return the 84-minute recording as 30 s epochs on its scorer's grid."""
    eeg = np.loadtxt(DATA / "sleep" / "segment_data.csv")[1001:]
    changes = pd.read_csv(DATA / "sleep" / "segment_stages.csv")
    epochs = eeg[: len(eeg) // 3000 * 3000].reshape(-1, 1, 3000)
    middles = 25.01 + 30 * np.arange(len(epochs))
    codes = changes.Stage.to_numpy()[changes.Time.searchsorted(middles) - 1]
    stages = np.array(["?", "N3", "N2", "N1", "R", "W"])[codes]
    return Bunch(data=epochs, target=stages, sfreq=100.0)
