"""Seizure features and baselines on real EEG.

Usage: python benchmarks/seizure_accuracy.py [bonn] [siena] [chbmit]
"""

import sys

import pandas as pd
from _common import bonn, chbmit, print_setting, print_table, siena
from _models import logistic, minirocket, scaled
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import (
    LeaveOneGroupOut,
    StratifiedKFold,
    StratifiedShuffleSplit,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from skeeg import BandPowerFeatures, ODEoEFeatures
from skeeg.model_selection import compare


def models(eeg, main, classifier):
    """Vary the classifier on the default features, then the features on ``main``."""
    sfreq = eeg.sfreq
    forest = RandomForestClassifier(random_state=0)
    classifiers = {
        main: classifier,
        "logistic": logistic(),
        "SVM": SVC(),
        "kNN": KNeighborsClassifier(),
        "forest": forest,
    }
    features = {
        "EoE alone": ODEoEFeatures(sfreq, features="eoe"),
        "Shannon alone": ODEoEFeatures(sfreq, features="shannon"),
        "both, pooled": ODEoEFeatures(sfreq, pool_channels=True),
        "both, paper's setting": ODEoEFeatures(
            sfreq,
            epoch_length=2,
            n_subepochs=20,
            amplitude_range="epoch",
            second_level="epoch_bins",
            center=False,
        ),
        "band powers": BandPowerFeatures(sfreq),
    }
    pooled_powers = BandPowerFeatures(sfreq, pool_channels=True)
    rows = {
        **{
            f"both + {k}": scaled(ODEoEFeatures(sfreq), c)
            for k, c in classifiers.items()
        },
        **{f"{k} + {main}": scaled(f, classifier) for k, f in features.items()},
        "band powers + forest": scaled(features["band powers"], forest),
        "band powers, pooled + forest": scaled(pooled_powers, forest),
        "MiniRocket + ridge": minirocket(),
    }
    several = eeg.data.shape[1] > 1
    return {name: m for name, m in rows.items() if several or "pooled" not in name}


def on_bonn():
    eeg = bonn()
    cv = StratifiedShuffleSplit(20, test_size=0.2, random_state=0)
    result = compare(models(eeg, "SVM", SVC()), eeg.data, eeg.target, cv=cv, n_jobs=2)
    table = result[["mean_score", "std_score", "p_score"]]
    print_table(
        "Bonn AB/CD/E (real), 20 stratified 80:20 splits",
        table.set_axis(["accuracy", "SD", "p"], axis=1),
    )


def on_groups(title, eeg, metric):
    rows = models(eeg, "logistic", logistic())
    result = compare(
        rows,
        eeg.data,
        eeg.target,
        groups=eeg.groups,
        cv=LeaveOneGroupOut(),
        scoring=[metric, "sensitivity", "specificity"],
        n_jobs=2,
    )
    shuffled = StratifiedKFold(10, shuffle=True, random_state=0)
    leaking = compare(rows, eeg.data, eeg.target, cv=shuffled, scoring=metric, n_jobs=2)
    table = {
        metric.replace("_", " "): result[f"mean_{metric}"],
        "SD": result[f"std_{metric}"],
        "p": result[f"p_{metric}"],
        "sensitivity": result.mean_sensitivity,
        "specificity": result.mean_specificity,
        "shuffled tenfold (leaks)": leaking.mean_score,
    }
    counts = f"{len(eeg.data)} windows, {eeg.target.sum()} in seizures"
    print_table(f"{title}: {counts}", pd.DataFrame(table))


RUNS = {
    "bonn": on_bonn,
    "chbmit": lambda: on_groups(
        "CHB-MIT clips (real), 2 s, leave one record out", chbmit(), "accuracy"
    ),
    "siena": lambda: on_groups(
        "Siena (real), 5 s, leave one patient out", siena(), "balanced_accuracy"
    ),
}

if __name__ == "__main__":
    print_setting("sktime")
    for name in sys.argv[1:] or RUNS:
        RUNS[name]()
