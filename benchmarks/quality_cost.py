"""What judging the signal's quality costs each command, in time and in memory.

The EEG is real: the absence child's export of 33 channels, as it is and repeated. The
day takes 1.2 GB of the temporary folder. Each command runs in a process of its own,
with and without the judging, and its start-up counts. Needs Linux.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
from _common import DATA, print_setting
from _tables import QUICK, report

import skeeg
from skeeg.datasets import make_postictal, make_seizure_recordings

CHILD = DATA / "clinical" / "absence_child.edf"
COMMANDS = {
    "info": "",
    "swi": "",
    "stage": "",
    "seizures": "--load seizures.json",
    "pges": "--load pges.json --seizure-end 1383",
}
UNJUDGED = """
import pandas, skeeg._signals._quality as quality, skeeg.workflows._describe as info
quality._MIN_RATE = float("inf")
info._judge_sample = lambda *_: (pandas.DataFrame(), 0)
"""
RUN = """
import atexit, re, skeeg.cli
status = open("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:.*", status.read())[0]))
skeeg.cli.main()
"""


def repeat(path, hours):
    """Write the child's data records over and over, without the notes."""
    edf = edfio.read_edf(CHILD)
    stored = edfio.Edf(edf.signals).to_bytes()
    size, count = 256 * (len(edf.signals) + 1), round(hours * 3600 / edf.duration)
    header = bytearray(stored[:size])
    header[236:244] = f"{count * int(header[236:244]):<8}".encode()
    with path.open("wb") as file:
        file.writelines([header, *[stored[size:]] * count])
    return path


def save_models(folder):
    eeg = make_seizure_recordings(2, n_channels=2, random_state=0)
    detector = skeeg.SeizureDetector(threshold=0, random_state=0)
    detector.fit(eeg.data, eeg.target).save(folder / "seizures.json")
    eeg = make_postictal(12, length=60, random_state=0)
    P = skeeg.PostictalFeatures(eeg.sfreq).transform(eeg.data)
    skeeg.PGESDetector(random_state=0).fit(P, eeg.target).save(folder / "pges.json")


def run(name, file, folder, is_judged=True):
    """Return a command's seconds, and its peak of resident megabytes."""
    code = RUN if is_judged else UNJUDGED + RUN
    words = [sys.executable, "-c", code, name, file.absolute(), *COMMANDS[name].split()]
    start = time.perf_counter()
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, int(done.stdout.split()[-2]) * 1024 / 1e6


def ratio(name, file, folder):
    times = [
        [run(name, file, folder, is_judged)[0] for is_judged in (True, False)]
        for _ in range(1 if QUICK else 3)
    ]
    return np.divide(*np.min(times, axis=0))


def main():
    with tempfile.TemporaryDirectory() as name:
        save_models(folder := Path(name))
        hours = repeat(folder / "hours.edf", 1 if QUICK else 4)
        day, rows = hours if QUICK else repeat(folder / "day.edf", 24), {}
        for name in COMMANDS:
            seconds, megabytes = run(name, day, folder)
            rows[f"`{name}`"] = {
                "times as long, 30 min": ratio(name, CHILD, folder),
                "times as long, 4 h": ratio(name, hours, folder),
                "a day, s": round(seconds),
                "a day, peak MB": round(megabytes),
            }
            print(name, rows[f"`{name}`"], flush=True)
    report("quality_cost", rows, 2)


if __name__ == "__main__":
    print_setting("mne", "yasa")
    main()
