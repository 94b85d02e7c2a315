"""Seizure features and baselines on real EEG.

Usage: python benchmarks/seizure_accuracy.py [RUN ...], with the names in RUNS.
"""

import sys
import tempfile
import time
import warnings

import pandas as pd
from _common import bonn, chbmit, print_setting, print_table, siena
from _models import logistic, minirocket, scaled
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    LeaveOneGroupOut,
    StratifiedKFold,
    StratifiedShuffleSplit,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.svm import SVC

from skeeg import (
    BandPassFilter,
    BandPowerFeatures,
    ESNFeatures,
    MFOESNTransformer,
    ODEoEFeatures,
)
from skeeg.model_selection import compare

CACHE = tempfile.TemporaryDirectory()
BONN_SPLITS = StratifiedShuffleSplit(20, test_size=0.2, random_state=0)
ONE_CHANNEL = {"input_scaling": 0.2, "ridge": 3, "sample_scaling": 0.75}


def four_reservoirs(sfreq, seed):
    """Return the pipeline of docs/reservoir.md."""

    def reservoir(i, **changes):
        return ESNFeatures(**ONE_CHANNEL | changes, random_state=seed + i)

    slow = BandPassFilter(sfreq, l_freq=None, h_freq=8, order=2)
    fast = BandPassFilter(sfreq, l_freq=2, h_freq=None, order=2)
    features = make_union(
        reservoir(0),
        make_pipeline(fast, reservoir(1)),
        make_pipeline(slow, reservoir(2, spectral_radius=0.99, ridge=30)),
        make_pipeline(slow, reservoir(3, input_scaling=0.5, ridge=1, sample_scaling=1)),
        ODEoEFeatures(sfreq),
    )
    return scaled(features, SVC(C=10))


def tuned(classifiers):
    """Put classifiers behind one search, which a cache runs once a fold."""
    search = MFOESNTransformer(random_state=0)
    return {
        f"MFO-ESN + {name}": scaled(search, classifier).set_params(memory=CACHE.name)
        for name, classifier in classifiers.items()
    }


def models(eeg, main):
    """Vary the classifier on the default features, then the features on ``main``."""
    sfreq = eeg.sfreq
    forest = RandomForestClassifier(random_state=0)
    classifiers = {
        "logistic": logistic(),
        "SVM": SVC(),
        "kNN": KNeighborsClassifier(),
        "forest": forest,
    }
    variants = {
        "EoE alone": ODEoEFeatures(sfreq, features="eoe"),
        "Shannon alone": ODEoEFeatures(sfreq, features="shannon"),
        "entropy, paper's setting": ODEoEFeatures(
            sfreq,
            epoch_length=2,
            n_subepochs=20,
            amplitude_range="epoch",
            second_level="epoch_bins",
            center=False,
        ),
    }
    if eeg.data.shape[1] > 1:
        variants["entropy, pooled"] = ODEoEFeatures(sfreq, pool_channels=True)
    esn = ESNFeatures(random_state=0)
    if eeg.data.shape[1] > 1:
        both = {name: classifiers[name] for name in ("logistic", "SVM")}
        reservoirs = {f"ESN + {k}": scaled(esn, c) for k, c in both.items()} | tuned(
            both
        )
    else:
        reservoirs = bonn_reservoirs(sfreq)
    return {
        **{
            f"entropy + {k}": scaled(ODEoEFeatures(sfreq), c)
            for k, c in classifiers.items()
        },
        **{f"{k} + {main}": scaled(f, classifiers[main]) for k, f in variants.items()},
        **reservoirs,
        f"band powers + {main}": scaled(BandPowerFeatures(sfreq), classifiers[main]),
        "band powers + forest": scaled(BandPowerFeatures(sfreq), forest),
        "MiniRocket + ridge": minirocket(),
    }


def bonn_reservoirs(sfreq):
    """Return the rows of tables 1 and 2 of Tang et al.."""
    without_fdef = MFOESNTransformer(fitness="cv", random_state=0)
    return {
        "ESN + SVM": scaled(ESNFeatures(random_state=0), SVC()),
        "ESN at the search's start + SVM": scaled(
            ESNFeatures(**ONE_CHANNEL, random_state=0), SVC()
        ),
        "MFO-ESN without FDEF + SVM": scaled(without_fdef, SVC()),
        **tuned(
            {
                "SVM": SVC(),
                "kNN": KNeighborsClassifier(),
                "logistic (C=1)": LogisticRegression(max_iter=1000),
                "MLP": MLPClassifier(max_iter=1000, random_state=0),
            }
        ),
    }


def print_scores(title, result):
    table = result[["mean_score", "std_score", "p_score"]]
    print_table(title, table.set_axis(["accuracy", "SD", "p"], axis=1), digits=4)


def on_bonn():
    eeg = bonn()
    result = compare(models(eeg, "SVM"), eeg.data, eeg.target, cv=BONN_SPLITS, n_jobs=2)
    print_scores("Bonn AB/CD/E (real), 20 stratified 80:20 splits", result)


def on_bonn_best():
    """Run the best pipeline on the main splits, and on fresh splits and reservoirs."""
    eeg, rows = bonn(), {}
    for seed in (0, 101, 202, 303):
        cv = StratifiedShuffleSplit(20, test_size=0.2, random_state=seed)
        pair = {
            "four reservoirs + entropy + SVM": four_reservoirs(eeg.sfreq, seed),
            "MiniRocket + ridge": minirocket(),
        }
        rows[f"seed {seed}"] = compare(
            pair, eeg.data, eeg.target, cv=cv, n_jobs=2
        ).mean_score
    table = pd.DataFrame(rows)
    print_table(
        "Bonn, 20 splits a seed", table.assign(mean=table.mean(axis=1)), digits=4
    )


def on_paper_budget():
    eeg, rows = bonn(), {}
    train, test = next(BONN_SPLITS.split(eeg.data, eeg.target))
    for n_iter, n_jobs in [(100, 1), (100, 2), ("paper", 2)]:
        search = MFOESNTransformer(n_iter, n_jobs=n_jobs, random_state=0)
        start = time.perf_counter()
        model = scaled(search, SVC()).fit(eeg.data[train], eeg.target[train])
        rows[f"n_iter={n_iter!r}, n_jobs={n_jobs}"] = {
            "fit, s": round(time.perf_counter() - start),
            "FDEF": search.best_fitness_,
            "units": search.best_params_["n_units"],
            "accuracy": model.score(eeg.data[test], eeg.target[test]),
        }
    title = "MFO-ESN + SVM on Bonn's first split: 400 segments to train, 100 to test"
    print_table(title, pd.DataFrame.from_dict(rows, orient="index"))


def on_groups(title, eeg, metric, with_leak=True):
    rows = models(eeg, "logistic")
    result = compare(
        rows,
        eeg.data,
        eeg.target,
        groups=eeg.groups,
        cv=LeaveOneGroupOut(),
        scoring=[metric, "sensitivity", "specificity"],
        n_jobs=2,
    )
    table = {
        metric.replace("_", " "): result[f"mean_{metric}"],
        "SD": result[f"std_{metric}"],
        "p": result[f"p_{metric}"],
        "sensitivity": result.mean_sensitivity,
        "specificity": result.mean_specificity,
    }
    if with_leak:
        cv = StratifiedKFold(10, shuffle=True, random_state=0)
        leaking = compare(rows, eeg.data, eeg.target, cv=cv, scoring=metric, n_jobs=2)
        table["shuffled tenfold (leaks)"] = leaking.mean_score
    counts = f"{len(eeg.data)} windows, {eeg.target.sum()} in seizures"
    print_table(f"{title}: {counts}", pd.DataFrame(table))


RUNS = {
    "bonn": on_bonn,
    "chbmit": lambda: on_groups(
        "CHB-MIT clips (real), 2 s, leave one record out", chbmit(), "accuracy"
    ),
    "chbmit_patients": lambda: on_groups(
        "CHB-MIT clips (real), 2 s, leave one patient out",
        chbmit(by="patient"),
        "accuracy",
        with_leak=False,
    ),
    "siena": lambda: on_groups(
        "Siena (real), 5 s, leave one patient out", siena(), "balanced_accuracy"
    ),
    "bonn_best": on_bonn_best,
    "paper_budget": on_paper_budget,
}

if __name__ == "__main__":
    print_setting("sktime")
    warnings.filterwarnings(
        "ignore", "Sensitivity is undefined"
    )  # compare sums them up
    for name in sys.argv[1:] or RUNS:
        RUNS[name]()
