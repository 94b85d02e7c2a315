"""Time and peak memory of the shipped seizure detector on a day, against skeeg 0.6.

The EEG is real, and repeated: 23 channels at 256 Hz. Each search has a process of its
own, and the shorter of two counts. Needs Linux, and 1 GB of the temporary folder.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from _common import named_eeg, print_setting, unpack_release
from _tables import QUICK, ROOT, report_cost, report_speed
from cohort import write_edf
from scipy.signal import resample_poly

TRAIN = """
from skeeg.datasets import make_seizure_recordings
eeg = make_seizure_recordings(4, random_state=0)
skeeg.SeizureDetector(threshold=3, random_state=0).fit(eeg.data, eeg.target).save(model)
"""
SEARCH = """
is_old = skeeg.__version__.startswith("0.6")
kind = skeeg.SeizureDetector
detector = kind.load(model) if is_old else kind.pretrained()
for path in sys.argv[3:]:  # the first loads the kernels
    start = time.perf_counter()
    detector.predict(path) if is_old else detector.event_table(path)
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - start, int(peak) * 1024 / 1e6)
"""
START = """
import re, sys, time, warnings
sys.path.insert(0, sys.argv[1])
import skeeg
warnings.simplefilter("ignore")
model = sys.argv[2]
"""


def run(code, *arguments):
    output = subprocess.check_output([sys.executable, "-c", START + code, *arguments])
    return list(map(float, output.split()))


def recordings():
    """Yield EEG to repeat, and any names. Four channels are added to the 19."""
    for source in ("resting", "child"):
        people = list(named_eeg(source))
        x = np.hstack([x - x.mean(axis=1, keepdims=True) for _, _, x, *_ in people])
        x = resample_poly(np.r_[x, x[:4, ::-1]], 256, people[0][3], axis=1)
        title = {"resting": "resting adults", "child": "the child"}[source]
        yield title, x, [*people[0][4], "FT9", "FT10", "A1", "A2"]
        if source == "resting":
            yield f"{title}, unnamed", x, None


def main():
    hours = 1 if QUICK else 24
    with tempfile.TemporaryDirectory() as folder:
        old, model = unpack_release(folder), Path(folder, "model.json")
        run(TRAIN, old, model)
        for label, x, names in recordings():
            paths = [
                write_edf(Path(folder, f"{seconds}.edf"), x, 256, seconds, names=names)
                for seconds in (400, 3600 * hours)
            ]
            costs = [
                [run(SEARCH, tree, model, *paths) for tree in (old, ROOT)]
                for _ in range(2)
            ]
            title = f"seizures, {hours} h of {label}"
            report_speed(title, "skeeg 0.6", *np.min(costs, axis=0)[:, 0])
            report_cost(title, np.min(costs, 0)[1, 0], np.max(costs, 0)[1, 1])


if __name__ == "__main__":
    print_setting()
    main()
