"""The comparison of the task "seizure"."""

from pathlib import Path
from typing import Any

from scipy.stats import randint, uniform
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import make_scorer
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils import Bunch

from skeeg.datasets import find_loader, load_bonn, make_seizures
from skeeg.metrics import sensitivity_score, specificity_score
from skeeg.model_selection import SparrowSearchCV
from skeeg.seizure import (
    BandPowerFeatures,
    ESNFeatures,
    MFOESNTransformer,
    ODEoEFeatures,
)
from skeeg.workflows.comparisons._comparison import SIMULATED, Comparison


def build(path: Path | None, seed: int) -> Comparison:
    """Classify windows: simulated, of CHB-MIT or Siena, or Bonn segments."""
    if path is None:
        eeg = make_seizures(10, 40, random_state=seed)
        cv, ictal = GroupKFold(5), 1
        description = (
            f"{SIMULATED}: {len(eeg.data)} windows of {len(set(eeg.groups))} "
            "patients, in 5 folds by patient."
        )
    elif loader := find_loader(path):
        eeg, ictal = loader(path, max_seizure_windows=20, random_state=seed), 1
        unit = "patient" if len(set(eeg.groups)) >= 3 else "recording"
        if unit == "recording":
            eeg.groups = eeg.recordings
        n_groups = len(set(eeg.groups[eeg.target == 1]))
        if n_groups < 3:
            raise ValueError(
                f"{path} holds seizures of {n_groups} {unit}(s), and tuning inside a "
                "cross-validation needs three. Add more of the database."
            )
        cv = StratifiedGroupKFold(min(5, n_groups))
        _check_folds(path, eeg, cv)
        description = (
            f"Real EEG: {len(eeg.data)} windows of {len(set(eeg.groups))} {unit}s, "
            f"{eeg.target.sum()} of them in seizures, in {cv.n_splits} folds by {unit}."
        )
        if unit == "recording":
            description += " Patients are on both sides of each split."
    else:
        eeg = _load_bonn(path)
        cv, ictal = StratifiedKFold(5, shuffle=True, random_state=seed), 2
        description = (
            "Real EEG: the 500 Bonn segments as AB/CD/E, in 5 stratified folds. Bonn "
            "names no subjects, so they can be on both sides of a split. Sensitivity "
            "and specificity are for E, the seizures."
        )
    return Comparison(
        description,
        eeg,
        cv,
        scoring={
            "accuracy": "accuracy",
            "sensitivity": make_scorer(sensitivity_score, pos_label=ictal),
            "specificity": make_scorer(specificity_score, pos_label=ictal),
        },
        estimators=_estimators(eeg, cv.n_splits, seed),
    )


def _inner_cv(n_folds: int) -> StratifiedGroupKFold:
    return StratifiedGroupKFold(min(3, n_folds - 1))


def _check_folds(path: Path, eeg: Bunch, cv: StratifiedGroupKFold) -> None:
    """Refuse a folder so small that a search would have too few neighbours."""
    y, groups, needed = eeg.target, eeg.groups, KNeighborsClassifier().n_neighbors
    fewest = min(
        len(inner)
        for train, _ in cv.split(y, y, groups)
        for inner, _ in _inner_cv(cv.n_splits).split(train, y[train], groups[train])
    )
    if fewest < needed:
        raise ValueError(
            f"{path} holds too few seizure windows: a fold would be tuned on {fewest} "
            f"windows, and needs {needed}. Add more of the database."
        )


def _load_bonn(path: Path) -> Bunch:
    try:
        return load_bonn(path)
    except (ValueError, FileNotFoundError) as error:
        raise ValueError(
            f"{error} No file there is named as in CHB-MIT (chb01_03.edf) or Siena "
            "(PN00-1.edf) either."
        ) from error


def _estimators(eeg: Bunch, n_folds: int, seed: int) -> dict[str, Any]:
    entropy, powers = ODEoEFeatures(eeg.sfreq), BandPowerFeatures(eeg.sfreq)
    logistic = LogisticRegression(class_weight="balanced")
    # scikit-learn 1.10 replaces C by its inverse.
    logistic.set_params(**{"alpha": 10} if hasattr(logistic, "alpha") else {"C": 0.1})
    forest = RandomForestClassifier(random_state=seed)
    seconds = eeg.data.shape[2] / eeg.sfreq
    # The paper's 2 to 8 s and 5 to 30 sub-epochs, as far as the windows allow.
    most_subepochs = min(30, int(eeg.sfreq / 8))
    ours = {
        "entropy + logistic": _scaled(entropy, logistic),
        "entropy + SVM": _scaled(entropy, SVC()),
        "entropy + kNN": _scaled(entropy, KNeighborsClassifier()),
    }
    ours["entropy + kNN, sparrow"] = SparrowSearchCV(
        ours["entropy + kNN"],
        {
            "odeoefeatures__epoch_length": uniform(2, min(8, seconds) - 2),
            "odeoefeatures__n_subepochs": randint(5, most_subepochs + 1),
        },
        n_iter=12,
        cv=_inner_cv(n_folds) if "groups" in eeg else 3,
        random_state=seed,
    )
    ours["ESN + SVM"] = _scaled(ESNFeatures(random_state=seed), SVC())
    # Far under the default budget, so that the command stays quick.
    quick = MFOESNTransformer(12, max_samples=96, random_state=seed)
    ours["MFO-ESN (12 tries) + SVM"] = _scaled(quick, SVC())
    baselines = {
        "powers + SVM": _scaled(powers, SVC()),
        "powers + forest": make_pipeline(powers, forest),
    }
    if eeg.data.shape[1] > 1:
        entropy = ODEoEFeatures(eeg.sfreq, pool_channels=True)
        powers = BandPowerFeatures(eeg.sfreq, pool_channels=True)
        ours["pooled entropy + logistic"] = _scaled(entropy, logistic)
        baselines["pooled powers + SVM"] = _scaled(powers, SVC())
    baselines["commonest class"] = DummyClassifier()
    return ours | {f"baseline: {name}": model for name, model in baselines.items()}


def _scaled(features: Any, classifier: Any) -> Pipeline:
    return make_pipeline(features, StandardScaler(), classifier)
