"""The spike-wave detectors on simulated patients."""

import numpy as np
import pandas as pd
from _common import night, print_setting, print_table
from joblib import Parallel, delayed
from scipy.signal import resample_poly
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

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
    """Simulate two hours. Odd patients lie on the real night's NREM sleep."""
    sleep = None
    if number % 2:
        whole = night()
        sleep = resample_poly(whole.data[np.isin(whole.target, NREM)].ravel(), 2, 1)
    eeg = make_spike_waves(1, 360, sfreq=SFREQ, background=sleep, random_state=number)
    return BandPassFilter(SFREQ, h_freq=40).fit_transform(eeg.data), eeg.target


def split(number, share):
    X, y = patient(number)
    train, test = next(CalibrationSplit(share, random_state=number).split(X))
    return (X[train], y[train]), (X[test], y[test])


def tune(X, y, scoring=spike_wave_scorer, n_jobs=None):
    detector = MorphologySWIDetector(SFREQ, band=None)
    options = {"n_iter": N_ITER, "cv": NoSplit(), "scoring": scoring, "random_state": 0}
    return BiogeographySearchCV(
        detector, detector.search_space(), n_jobs=n_jobs, **options
    ).fit(X, y)


def judge(detector, test):
    return event_f1_scorer(detector, *test), -index_error_scorer(detector, *test)


def one_patient(number, shared):
    train, test = split(number, 0.1)
    plain = {"sfreq": SFREQ, "band": None}
    detectors = {
        "tuned on the patient's 10%": tune(*train),
        "  for F1 alone": tune(*train, scoring=None),
        "untuned, focus from the 10%": MorphologySWIDetector(**plain).fit(*train),
        "untuned, no labels": MorphologySWIDetector(**plain).fit(train[0]),
        "fixed thresholds, no labels": MorphologySWIDetector(
            **plain, lower_threshold=-25
        ).fit(train[0]),
        "one setting for all patients": shared,
        "clustered templates": TemplateSWIDetector(**plain, random_state=0).fit(*train),
        "one template": TemplateSWIDetector(**plain, clustering=False).fit(*train),
    }
    scores = {name: judge(detector, test) for name, detector in detectors.items()}
    for share in (0.2, 0.5, 0.8):
        train, test = split(number, share)
        scores[f"tuned on {share:.0%}"] = judge(tune(*train), test)
    return scores


def tenths():
    """Return all patients' tenths, and whose each row is."""
    X, y = zip(*(split(n, 0.1)[0] for n in range(20)), strict=True)
    return np.concatenate(X), np.concatenate(y), np.repeat(range(20), list(map(len, X)))


def simulated():
    X, y, groups = tenths()
    shared = tune(X, y, n_jobs=2)
    results = Parallel(2)(delayed(one_patient)(n, shared) for n in range(20))
    lines = {}
    for name in results[0]:
        f1, error = np.transpose([result[name] for result in results])
        lines[name] = {
            "event F1": f1.mean(),
            "lowest F1": f1.min(),
            "index error": error.mean(),
            "largest error": error.max(),
            "F1, real sleep": f1[1::2].mean(),
            "error, real sleep": error[1::2].mean(),
        }
    print_table("20 SIMULATED patients, on their other rows", pd.DataFrame(lines).T)
    detector = MorphologySWIDetector(SFREQ, band=None)
    scores = cross_val_score(detector, X, y, groups=groups, cv=LeaveOneGroupOut())
    print(f"Leaving a patient out: F1 {scores.mean():.3f}, at least {scores.min():.3f}")


if __name__ == "__main__":
    print_setting()
    simulated()
