"""Windows relative to their background, and the system of Bi et al., on real EEG."""

import warnings

import numpy as np
import pandas as pd
from _common import DATA, onsets, print_setting, siena_onsets
from _models import minirocket, scaled
from _tables import report
from sklearn.model_selection import (
    LeaveOneGroupOut,
    StratifiedKFold,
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


def cut_windows(eeg):
    """Return rows with a background, and the same windows without."""
    data = Resampler(64).transform(eeg.data)
    data = BandPassFilter(l_freq=1, h_freq=None, order=2).transform(data)
    options = {"events": eeg.target, "groups": eeg.groups, "drop_boundary": True}
    windows = make_windows(data, LENGTH, n_background=N_BACKGROUND, **options)
    windows.plain = windows.data[..., -round(LENGTH * windows.sfreq) :]
    windows.recordings = np.cumsum(np.r_[0, np.diff(windows.onsets) < 0])
    return windows


def with_another_background(eeg):
    """Swap in the background of the patient's next recording, if there is one."""
    data, keep = np.array(eeg.data), np.zeros(len(eeg.data), bool)
    n_times = eeg.plain.shape[2]
    for patient in np.unique(eeg.groups):
        recordings = np.unique(eeg.recordings[eeg.groups == patient])
        for this, other in zip(recordings, np.roll(recordings, -1), strict=True):
            # The last row before a seizure has the most complete background.
            donor = np.flatnonzero((eeg.recordings == other) & (eeg.target == 0))[-1]
            rows = eeg.recordings == this
            data[rows, :, :-n_times] = eeg.data[donor, :, :-n_times]
            keep[rows] = this != other
    return with_labels(data, eeg.sfreq, None), keep


def by_patient(models, X, eeg, keep=slice(None)):
    """Return the mean balanced accuracy over patients."""
    return compare(
        models,
        X[keep],
        eeg.target[keep],
        groups=eeg.groups[keep],
        cv=LeaveOneGroupOut(),
        scoring="balanced_accuracy",
    ).mean_score


def on_windows():
    entropy, svm = ODEoEFeatures(pool_channels=True), SVC(class_weight="balanced")
    both = make_union(entropy, ESNFeatures(10, random_state=0))
    plain = {
        "entropies and ESN": scaled(both, svm),
        "band powers": scaled(BandPowerFeatures(pool_channels=True), svm),
        "MiniRocket": minirocket(840),
    }
    relative = {
        name: scaled(RelativeFeatures(model[0], length=LENGTH), model[-1])
        for name, model in plain.items()
    }
    table = {}
    for title, recordings in (("CHB-MIT", onsets()), ("Siena", siena_onsets())):
        eeg = cut_windows(recordings)
        swapped, keep = with_another_background(eeg)
        print(f"{title}: {keep.sum()} windows of {len(set(eeg.groups[keep]))} patients")
        table[f"{title}: none"] = by_patient(plain, eeg.plain, eeg, keep)
        table[f"{title}: own"] = by_patient(relative, eeg.data, eeg, keep)
        table[f"{title}: another's"] = by_patient(relative, swapped, eeg, keep)
    report("seizure_background", pd.DataFrame(table).rename_axis(None))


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
        X = [np.asarray(recording) for recording in X]
        rate = 256 if title.startswith("CHB") else 500
        events = [
            [(0, x.shape[1] / rate)] * k for x, k in zip(X, is_ictal, strict=True)
        ]
        eeg = Bunch(data=X, sfreq=rate, target=events, groups=groups.to_numpy())
        best = minimize(
            lambda point, eeg=eeg: -accuracy(eeg, *point, tenfold),
            [(2, 8), (5, 30)],
            "sparrow",
            max_evaluations=75,
            population_size=10,
            random_state=0,
        ).x
        rows[title] = {
            "shuffled tenfold": accuracy(eeg, *best, tenfold),
            "by patient": accuracy(eeg, *best, LeaveOneGroupOut()),
        }
    report("bi_system", rows)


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
    table = entropy.fit_transform(windows.data)  # per-epoch ranges: nothing leaks
    groups = windows.groups if isinstance(cv, LeaveOneGroupOut) else None
    return cross_val_score(
        KNeighborsClassifier(), table, windows.target, groups=groups, cv=cv
    ).mean()


if __name__ == "__main__":
    print_setting("sktime")
    warnings.filterwarnings("ignore", ".* is shorter than")
    warnings.filterwarnings("ignore", "The signal spans")  # an artifact in Siena
    on_windows()
    on_bi()
