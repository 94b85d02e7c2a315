"""Import time, and the time of a first call with and without Numba's cache."""

import os
import subprocess
import sys
import tempfile

from _common import best_times, print_setting
from _tables import report

SETUP = """
import time, warnings, numpy as np, skeeg
from numba.core import event
warnings.simplefilter("ignore")
X = 30 * np.random.default_rng(0).normal(size=(12, 2, 1024))
skeeg.seizure, skeeg.sleep, skeeg.spikewave, skeeg.postictal
start = time.perf_counter()
with event.install_recorder("numba:compile") as record:
    {}
print(time.perf_counter() - start, len(record.buffer) // 2)
"""
CALLS = {
    "BandPassFilter": "(256).fit_transform(X)",
    "ODEoEFeatures": "(256).fit_transform(X)",
    "ESNFeatures": "().fit_transform(X)",
    "MorphologySWIDetector": "(256).fit(X, [[(1, 1.4)]] * 12).score(X, [[]] * 12)",
    "SymbolicFusionStager": "().fit(X[:, 0, :9], ['W', 'R'] * 6)",
    "PostictalFeatures": "(256).fit_transform(X)",
}


def python(code, **variables):
    command, env = [sys.executable, "-c", code], os.environ | variables
    return subprocess.run(command, env=env, check=True, capture_output=True).stdout


def main():
    imports = ["sklearn", "sklearn, skeeg", "sklearn, skeeg.seizure"]
    times = best_times(
        *(lambda name=name: python(f"import {name}") for name in imports)
    )
    print(
        "\n"
        + "; ".join(
            f"import {n}: {t:.2f} s" for n, t in zip(imports, times, strict=True)
        )
    )
    rows = {}
    for name, call in CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            code = SETUP.format(f"skeeg.{name}{call}")
            first, second = (python(code, NUMBA_CACHE_DIR=cache).split() for _ in "12")
        if int(second[1]):
            raise SystemExit(f"{name} compiles again in a second process.")
        rows[name] = {
            "first process, s": float(first[0]),
            "second, s": float(second[0]),
        }
    report("cold_start", rows, 1)


if __name__ == "__main__":
    print_setting()
    main()
