"""EMD sifting against the emd package, and the cost of a cohort of the paper's size."""

import time
import warnings

import numpy as np
from _common import best_times, in_new_process, night, peak_memory, print_setting
from _tables import QUICK, report_cost, report_speed
from scipy.signal import resample_poly

from skeeg import BandPassFilter, PGESDetector, PostictalFeatures
from skeeg.datasets import make_postictal
from skeeg.postictal import empirical_modes, hilbert_huang_amplitude


def five_minutes(epoch):
    eeg = resample_poly(night().data[epoch : epoch + 10].ravel(), 25, 16)
    return BandPassFilter(200, h_freq=30).fit_transform([eeg])[0]


def sift():
    import emd

    x = five_minutes(500)  # in N2
    with warnings.catch_warnings(action="ignore"):
        n_modes = emd.sift.sift(x).shape[1] - 1  # the last is its residue
        times = best_times(
            lambda: emd.sift.sift(x), lambda: empirical_modes(x, n_modes)
        )
    slow = [
        hilbert_huang_amplitude(x, 200, (0.5, 5), engine=e) for e in ("numba", "emd")
    ]
    if np.corrcoef(slow)[0, 1] < 0.99:
        raise SystemExit("The outputs disagree, so the times would mean nothing.")
    report_speed("sifting five minutes", "emd", *times)


def papers_scale():
    eeg, start = make_postictal(268, random_state=0), time.perf_counter()
    P = PostictalFeatures(eeg.sfreq).fit_transform(eeg.data)
    PGESDetector(50, random_state=0).fit(P[1:], eeg.target[1:]).predict(P[:1])
    return time.perf_counter() - start, peak_memory()


def main():
    sift()
    if not QUICK:
        label = "postictal: 268 recordings in memory, 50 clusters"
        report_cost(label, *in_new_process(papers_scale))


if __name__ == "__main__":
    print_setting("emd")
    main()
