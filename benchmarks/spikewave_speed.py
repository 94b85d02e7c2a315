"""The spike-wave detector: a candidate against scipy.ndimage, a night against 0.6.

The second needs the repository's history, and 350 MB of the temporary folder.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from _common import DATA, best_times, named_eeg, print_setting, unpack_release
from _tables import QUICK, ROOT, report_speed
from cohort import write_edf
from scipy import ndimage
from scipy.signal import resample_poly

from skeeg import BandPassFilter, MorphologySWIDetector
from skeeg.datasets import make_spike_waves
from skeeg.metrics import spike_wave_scorer
from skeeg.spikewave import dome, peak_detector, pit_detector

SFREQ = 500
TIME_FILE = """
import sys, time, warnings
sys.path.insert(0, sys.argv[1])
import skeeg
warnings.simplefilter("ignore")
for path in sys.argv[2:]:  # the first loads the kernels
    start = time.perf_counter()
    skeeg.MorphologySWIDetector().fit([path]).predict([path])
print(time.perf_counter() - start)
"""


def labelled_minutes():
    """Return 18 labelled minutes, filtered."""
    eeg = make_spike_waves(1, 18, length=60, sfreq=SFREQ, index=50, random_state=0)
    return BandPassFilter(SFREQ, h_freq=40).fit_transform(eeg.data), eeg.target


def time_candidate(**parameters):
    X, y = labelled_minutes()
    detector = MorphologySWIDetector(SFREQ, band=None, **parameters)
    g1, g2, g3, g4 = (
        dome(round(getattr(detector, f"{kind}_{part}") * SFREQ / 2), 3)
        for kind in ("spike", "wave")
        for part in ("smoothing", "width")
    )
    x = X.ravel()

    def peer():
        opened = ndimage.grey_opening(x, structure=g1)
        closed = ndimage.grey_closing(x, structure=g3)
        return (
            opened - ndimage.grey_closing(opened, structure=g2),
            closed - ndimage.grey_opening(closed, structure=g4),
        )

    def detectors():
        return peak_detector(x, g1, g2), pit_detector(x, g3, g4)

    np.testing.assert_array_equal(detectors(), peer())
    return best_times(
        peer, lambda: spike_wave_scorer(detector.fit(X, y), X, y), repeat=15
    )


def long_recordings():
    """Yield real EEG of 19 channels at 256 Hz to repeat, and any names for them."""
    children = list(named_eeg("children"))[:12]
    x = np.hstack([x - x.mean(axis=1, keepdims=True) for _, _, x, *_ in children])
    x, names = resample_poly(x, 2, 1, axis=1), children[0][4]
    clip = np.loadtxt(DATA / "absence" / "EEG_absence.txt", skiprows=1).T[:19]
    yield "healthy children", x, names
    yield "healthy children, unnamed", x, None
    yield "continuous complexes", clip, names


def time_long_recordings():
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(folder)
        hours = 1 if QUICK else 10
        for label, x, names in long_recordings():
            paths = [
                write_edf(Path(folder, f"{seconds}.edf"), x, 256, seconds, names=names)
                for seconds in (400, 3600 * hours)
            ]
            times = (
                float(
                    subprocess.check_output(
                        [sys.executable, "-c", TIME_FILE, tree, *paths]
                    )
                )
                for tree in (folder, ROOT)
            )
            report_speed(f"spike-wave, {hours} h of {label}", "skeeg 0.6", *times)


def main():
    narrow = {"spike_width": 0.06, "wave_smoothing": 0.01, "wave_width": 0.3}
    for name, parameters in {"default": {}, "narrow": narrow}.items():
        label = f"a spike-wave candidate, {name} elements"
        report_speed(label, "scipy's eight erosions", *time_candidate(**parameters))
    time_long_recordings()


if __name__ == "__main__":
    print_setting()
    main()
