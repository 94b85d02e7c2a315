"""The spike-wave detectors on simulated patients."""

import numpy as np
from _common import night, print_setting
from _tables import report
from joblib import Parallel, delayed
from scipy.signal import resample_poly

from skeeg import (
    BandPassFilter,
    BiogeographySearchCV,
    MorphologySWIDetector,
    TemplateSWIDetector,
)
from skeeg.datasets import make_spike_waves
from skeeg.metrics import event_f1_scorer, index_error_scorer, spike_wave_scorer
from skeeg.model_selection import CalibrationSplit, NoSplit

SFREQ, N_ITER = 256, 200
NREM = ["N1", "N2", "N3"]


def patient(number):
    """Simulate two hours. Odd patients have the real night's NREM as background."""
    sleep = None
    if number % 2:
        whole = night()
        sleep = resample_poly(whole.data[np.isin(whole.target, NREM)].ravel(), 2, 1)
    eeg = make_spike_waves(1, 360, sfreq=SFREQ, background=sleep, random_state=number)
    return BandPassFilter(SFREQ, h_freq=40).fit_transform(eeg.data), eeg.target


def split(number, fraction):
    X, y = patient(number)
    train, test = next(CalibrationSplit(fraction, random_state=number).split(X))
    return (X[train], y[train]), (X[test], y[test])


def tune(X, y, scoring=spike_wave_scorer, n_jobs=None):
    detector = MorphologySWIDetector(SFREQ, band=None)
    options = {"n_iter": N_ITER, "cv": NoSplit(), "scoring": scoring, "random_state": 0}
    return BiogeographySearchCV(
        detector, detector.search_space(), n_jobs=n_jobs, **options
    ).fit(X, y)


def evaluate(detector, test):
    return event_f1_scorer(detector, *test), -index_error_scorer(detector, *test)


def one_patient(number, shared):
    train, test = split(number, 0.1)
    plain = {"sfreq": SFREQ, "band": None}
    fixed = MorphologySWIDetector(**plain, lower_threshold=-25)
    detectors = {
        "tuned on a tenth": tune(*train),
        "tuned for F1 alone": tune(*train, scoring=None),
        "one setting for all": shared,
        "no labels": MorphologySWIDetector(**plain).fit(train[0]),
        "fixed thresholds, no labels": fixed.fit(train[0]),
        "clustered templates": TemplateSWIDetector(**plain, random_state=0).fit(*train),
    }
    return {name: evaluate(detector, test) for name, detector in detectors.items()}


def pooled_training_set():
    """Concatenate the labelled tenth of every patient."""
    X, y = zip(*(split(n, 0.1)[0] for n in range(20)), strict=True)
    return np.concatenate(X), np.concatenate(y)


def simulated():
    shared = tune(*pooled_training_set(), n_jobs=-1)
    results = Parallel(-1)(delayed(one_patient)(n, shared) for n in range(20))
    rows = {}
    for name in results[0]:
        f1, error = np.transpose([result[name] for result in results])
        rows[name] = {
            "event F1": f1.mean(),
            "lowest F1": f1.min(),
            "index error": error.mean(),
            "largest error": error.max(),
        }
    report("spikewave_simulated", rows, 2)


if __name__ == "__main__":
    print_setting()
    simulated()
