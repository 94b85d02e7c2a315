"""Windows relative to their background, and the two seizure papers, on real EEG.

Usage: python benchmarks/seizure_background.py [RUN ...], with the names in RUNS.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from _common import DATA, bonn, onsets, print_setting, print_table, siena_onsets
from _models import logistic, minirocket, scaled
from scipy.stats import loguniform, randint, uniform
from sklearn.model_selection import (
    GroupKFold,
    LeaveOneGroupOut,
    StratifiedKFold,
    StratifiedShuffleSplit,
    cross_val_score,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.svm import SVC
from sklearn.utils import Bunch

from skeeg import (
    BandPassFilter,
    BandPowerFeatures,
    BipolarMontage,
    ESNFeatures,
    MFOESNTransformer,
    MothFlameSearchCV,
    NotchFilter,
    ODEoEFeatures,
    RelativeFeatures,
    Resampler,
)
from skeeg._signals import with_labels
from skeeg.model_selection import compare
from skeeg.optimize import minimize
from skeeg.preprocessing import make_windows

LENGTH, N_BACKGROUND = 4, 8


def cut(eeg, rate=64, high_pass=1):
    """Return rows with a background, and the same windows without."""
    data = Resampler(rate).transform(eeg.data)
    if high_pass:
        data = BandPassFilter(l_freq=high_pass, h_freq=None, order=2).transform(data)
    options = {"events": eeg.target, "groups": eeg.groups, "drop_boundary": True}
    found = make_windows(data, LENGTH, n_background=N_BACKGROUND, **options)
    found.plain = found.data[..., -round(LENGTH * found.sfreq) :]
    found.recordings = np.cumsum(np.r_[0, np.diff(found.onsets) < 0])
    return found


def with_another_background(eeg):
    """Swap in the background of the patient's next recording, if there is one."""
    data, keep = np.array(eeg.data), np.zeros(len(eeg.data), bool)
    n_times = eeg.plain.shape[2]
    for patient in np.unique(eeg.groups):
        own = np.unique(eeg.recordings[eeg.groups == patient])
        for this, other in zip(own, np.roll(own, -1), strict=True):
            # The last row before a seizure has the fullest one.
            donor = np.flatnonzero((eeg.recordings == other) & (eeg.target == 0))[-1]
            rows = eeg.recordings == this
            data[rows, :, :-n_times] = eeg.data[donor, :, :-n_times]
            keep[rows] = this != other
    return with_labels(data, eeg.sfreq, None), keep


def by_patient(models, X, eeg, keep=slice(None), every=1):
    """Return the mean balanced accuracy over patients, or over each third one."""
    table = compare(
        models,
        X[keep],
        eeg.target[keep],
        groups=eeg.groups[keep],
        cv=LeaveOneGroupOut(),
        scoring="balanced_accuracy",
    )
    scores = pd.DataFrame(table.attrs["scores"]["score"])
    return scores[every - 1 :: every].mean()


def on_windows():
    entropy, svm = ODEoEFeatures(pool_channels=True), SVC(class_weight="balanced")
    powers = BandPowerFeatures(pool_channels=True)
    both = make_union(entropy, ESNFeatures(10, random_state=0))
    plain = {
        "entropies + ESN + SVM": scaled(both, svm),
        "entropies + SVM": scaled(entropy, svm),
        "entropies + logistic": scaled(entropy, logistic()),
        "band powers + SVM": scaled(powers, svm),
        "band powers + logistic": scaled(powers, logistic()),
        "MiniRocket + ridge": minirocket(840),
    }
    relative = {
        name: scaled(RelativeFeatures(model[0], length=LENGTH), model[-1])
        for name, model in plain.items()
    }
    for title, recordings in (("CHB-MIT onsets", onsets()), ("Siena", siena_onsets())):
        eeg = cut(recordings)
        swapped, keep = with_another_background(eeg)
        table = {
            "as they are": by_patient(plain, eeg.plain, eeg),
            "own background": by_patient(relative, eeg.data, eeg),
            "own, set aside": by_patient(relative, eeg.data, eeg, every=3),
            "as they are *": by_patient(plain, eeg.plain, eeg, keep),
            "another recording's *": by_patient(relative, swapped, eeg, keep),
        }
        print_table(
            f"{title}: {len(eeg.data)} windows, {eeg.target.sum()} in seizures. * The "
            f"{len(set(eeg.groups[keep]))} patients with several recordings.",
            pd.DataFrame(table),
        )


def on_levels():
    """Compare the default sub-bands of about 16 Hz with ones of 8 and 4 Hz."""
    cohorts = {"CHB-MIT onsets": onsets(), "Siena": siena_onsets()}
    table, segments = {}, bonn()
    for title, recordings in cohorts.items():
        eeg = cut(recordings, 256, None)
        steps = {
            f"{16 >> k} Hz": ODEoEFeatures(level=3 + k, pool_channels=True)
            for k in range(3)
        }
        plain = {name: scaled(own, logistic()) for name, own in steps.items()}
        relative = {
            k: scaled(RelativeFeatures(v), logistic()) for k, v in steps.items()
        }
        table[title] = by_patient(plain, eeg.plain, eeg)
        table[f"{title}, relative"] = by_patient(relative, eeg.data, eeg)
    models = {
        f"{16 >> k} Hz": scaled(ODEoEFeatures(segments.sfreq, level=3 + k), SVC())
        for k in range(3)
    }
    cv = StratifiedShuffleSplit(20, test_size=0.2, random_state=0)
    table["Bonn"] = compare(
        models, segments.data, segments.target, cv=cv, n_jobs=2
    ).mean_score
    print_table("The width of the entropies' sub-bands", pd.DataFrame(table))


def on_reservoirs():
    """Try MFO-ESN with the background step, and with a fitness across patients."""
    eeg = cut(onsets())
    quick = {"n_iter": 40, "bounds": {"n_units": (5, 50)}, "random_state": 0}
    steps = {
        "ESN at the search's start": ESNFeatures(random_state=0),
        "MFO-ESN": MFOESNTransformer(**quick),
        "MFO-ESN, random start": MFOESNTransformer(random_start=True, **quick),
        "MFO-ESN, fitness across patients": MFOESNTransformer(
            fitness="cv", classifier=logistic(), cv=3, **quick
        ),
        "band powers": BandPowerFeatures(pool_channels=True),
    }
    plain = {name: scaled(own, logistic()) for name, own in steps.items()}
    relative = {k: scaled(RelativeFeatures(v), logistic()) for k, v in steps.items()}
    space = {
        "n_units": randint(5, 51),
        "spectral_radius": uniform(0.1, 0.9),
        "density": uniform(0.1, 0.9),
        "input_scaling": loguniform(0.1, 5),
        "ridge": loguniform(10, 10_000),
    }
    relative["moth-flame round the whole Pipeline"] = MothFlameSearchCV(
        relative["ESN at the search's start"],
        {f"relativefeatures__transformer__{k}": v for k, v in space.items()},
        n_iter=15,
        cv=GroupKFold(3),
        scoring="balanced_accuracy",
        random_state=0,
    )
    table = {
        "as they are": by_patient(plain, eeg.plain, eeg),
        "own background": by_patient(relative, eeg.data, eeg),
    }
    print_table("CHB-MIT onsets at 64 Hz", pd.DataFrame(table).loc[[*relative]])


def clips():
    """Return the CHB-MIT clips, and the Siena excerpts, as Bi et al. prepare them."""
    index = pd.read_csv(DATA / "chbmit_clips" / "index.csv")
    index = index[index.file.str.startswith("10s/")]
    summary = (DATA / "chbmit_annotations" / "chb01" / "chb01-summary.txt").read_text()
    names = [
        line.split(": ")[1]
        for line in summary.splitlines()
        if line.startswith("Channel ")
    ]
    signals = np.array([np.load(DATA / "chbmit_clips" / file) for file in index.file])
    # The last channel repeats an earlier one.
    chbmit = with_labels(signals[:, :22], 256, tuple(names[:22]))
    yield "CHB-MIT clips", chbmit, index.label == "seizure", index.patient
    index = pd.read_csv(DATA / "siena" / "index.csv")
    yield (
        "Siena",
        [DATA / "siena" / f for f in index.file],
        index.label == "ictal",
        index.patient,
    )


def on_bi():
    """Run the whole system: its search maximises the accuracy that it reports."""
    steps = BipolarMontage("bi2024", on_missing="drop"), BandPassFilter(), NotchFilter()
    tenfold, rows = StratifiedKFold(10, shuffle=True, random_state=0), {}
    for title, X, is_ictal, groups in clips():
        X = make_pipeline(*steps).fit_transform(X)
        X = [np.asarray(own) for own in X]
        rate = 256 if title.startswith("CHB") else 500
        events = [
            [(0, x.shape[1] / rate)] * k for x, k in zip(X, is_ictal, strict=True)
        ]
        eeg = Bunch(data=X, sfreq=rate, target=events, groups=groups.to_numpy())
        fixed = {f"t = {t} s, j = 20": (t, 20) for t in (1, 2, 6)}
        best = minimize(
            lambda point, eeg=eeg: -accuracy(eeg, *point, tenfold),
            [(2, 8), (5, 30)],
            "sparrow",
            max_evaluations=75,
            population_size=10,
            random_state=0,
        ).x
        tuned = {f"searched: t = {best[0]:.1f} s, j = {best[1]:.0f}": best}
        for name, point in (fixed | tuned).items():
            rows[f"{title}, {name}"] = {
                "shuffled tenfold": accuracy(eeg, *point, tenfold),
                "by patient": accuracy(eeg, *point, LeaveOneGroupOut()),
            }
    print_table("Bi et al.'s system", pd.DataFrame.from_dict(rows, orient="index"))


def accuracy(eeg, seconds, n_subepochs, cv):
    windows = make_windows(
        eeg.data, seconds, sfreq=eeg.sfreq, events=eeg.target, groups=eeg.groups
    )
    entropy = ODEoEFeatures(
        epoch_length=None,
        n_subepochs=round(n_subepochs),
        amplitude_range="epoch",
        second_level="epoch_bins",
        center=False,
    )
    table = entropy.fit_transform(windows.data)  # with own ranges, it learns nothing
    groups = windows.groups if isinstance(cv, LeaveOneGroupOut) else None
    return cross_val_score(
        KNeighborsClassifier(), table, windows.target, groups=groups, cv=cv
    ).mean()


RUNS = {
    "windows": on_windows,
    "levels": on_levels,
    "reservoirs": on_reservoirs,
    "bi": on_bi,
}

if __name__ == "__main__":
    print_setting("sktime")
    warnings.filterwarnings("ignore", ".* is shorter than")
    warnings.filterwarnings("ignore", "The signal spans")  # an artifact in Siena
    for name in sys.argv[1:] or RUNS:
        RUNS[name]()
