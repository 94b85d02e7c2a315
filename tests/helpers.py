"""What the tests of several packages share."""

import os
import subprocess
import sys
import tracemalloc
import warnings
from contextlib import contextmanager
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest

import skeeg

ROOT = Path(__file__).parents[1]
PATIENCE = 120  # seconds; only a hang takes this long
STORED = ROOT / "tests" / "stored"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SEARCHES = [getattr(skeeg, name) for name in skeeg.__all__ if name.endswith("SearchCV")]


def read_npz(path):
    """Return the arrays and close the file, or it may warn in some later test."""
    with np.load(path) as stored:
        return dict(stored)


def to_mne(microvolts, sfreq, names=None, types="eeg", bads=()):
    """Return a Raw of a 2-D array, or Epochs of a 3-D one."""
    volts = 1e-6 * np.asarray(microvolts)
    info = mne.create_info(list(names) if names else volts.shape[-2], sfreq, types)
    info["bads"] = list(bads)
    kind = mne.io.RawArray if volts.ndim == 2 else mne.EpochsArray
    return kind(volts, info, verbose="error")


def write_edf(path, channels, sfreq, **header):
    """Write microvolts, given by the channel's name, and return the path."""
    signals = [
        edfio.EdfSignal(values, sfreq, label=name, physical_dimension="uV")
        for name, values in channels.items()
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, **header).write(path)
    return path


def run_python(code, **options):
    """Run code in a new process, and return what it prints."""
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def peak_bytes(call):
    """Return the most memory that a call holds at once."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def same_events(first, second):
    return len(first) == len(second) and all(map(np.array_equal, first, second))


def event_rows(table):
    return table[["onset", "duration", "label"]].to_numpy().tolist()


def szcore_module(name):
    """Import a part of SzCORE's own tools, or skip the test."""
    reason = "SzCORE's evaluator is absent; on Python 3.11, install it as .ci/run does"
    return pytest.importorskip(name, reason=reason)


def szcore_evaluate(reference, hypothesis, average="subjects"):
    """Return what SzCORE's evaluator gives, by events and by samples, in our words."""
    evaluate = szcore_module("szcore_evaluation.evaluate").evaluate_dataset
    with warnings.catch_warnings():
        # It takes the mean of a score that no subject has.
        warnings.filterwarnings("ignore", "Mean of empty|Degrees of", RuntimeWarning)
        results = evaluate(reference, hypothesis, os.devnull, average == "subjects")
    return {
        f"{by}s": {
            name.replace("fpRate", "false_alarms_per_day"): value
            for name, value in results[f"{by}_results"].items()
        }
        for by in ("event", "sample")
    }


@contextmanager
def new_cluster():
    """Yield the client of two worker processes on loopback."""
    import dask
    from distributed import Client, LocalCluster

    settings = {
        "distributed.scheduler.allowed-failures": 1,
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
    }
    with (
        dask.config.set(settings),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
        ) as cluster,
        Client(cluster, set_as_default=False, timeout=PATIENCE) as client,
    ):
        yield client
