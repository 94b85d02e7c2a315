"""The comparison of the task "sleep"."""

import warnings
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import cohen_kappa_score, make_scorer
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import Bunch

from skeeg._core import UNSCORED
from skeeg.datasets import load_sleep_edf, make_polysomnography
from skeeg.model_selection import CalibrationSplit
from skeeg.sleep import PersonalizedStager, SleepParameters, SymbolicFusionStager
from skeeg.workflows._tasks import SIMULATED, Task


class _OnWholeNights(ClassifierMixin, BaseEstimator):
    """Takes numbers of epochs, so that a splitter hides labels and not signals."""

    def __init__(self, stager: Any, parameters: np.ndarray, nights: np.ndarray) -> None:
        self.stager, self.parameters, self.nights = stager, parameters, nights

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        given = np.full(len(self.nights), UNSCORED, dtype="U2")
        given[X] = y
        own = self.nights == self.nights[X[0]]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No epoch is scored as")  # usual at 5%
            stager = clone(self.stager).fit(self.parameters[own], given[own])
        given[own] = stager.predict(self.parameters[own])
        self.stages_, self.classes_ = given, stager.classes_
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.stages_[X]


def build(path: Path | None, seed: int) -> Task:
    """Stage simulated nights, or Sleep-EDF's, each from a random 5% of its epochs."""
    if path is None:
        psg = make_polysomnography(4, sfreq=100, random_state=seed)
        nights, source = psg.groups, SIMULATED
        table = SleepParameters(psg.sfreq, eeg=0, eog=(1, 2), emg=3).transform(psg.data)
    else:
        psg = load_sleep_edf(
            path, channels=["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal"]
        )
        nights, source = psg.recordings, "Real EEG and EOG, of Sleep-EDF"
        table = SleepParameters(psg.sfreq, eeg=(0, 1), eog=2).transform(psg.data)
    epochs = np.flatnonzero(psg.target != UNSCORED)
    return Task(
        f"{source}: {len(set(nights))} night(s), each fitted on a random 5% of its own "
        "epochs and tested on the rest. The baselines also get context and Viterbi.",
        Bunch(data=epochs, target=psg.target[epochs], groups=nights[epochs]),
        CalibrationSplit(0.05, per_group=True, random_state=seed),
        scoring={"accuracy": "accuracy", "kappa": make_scorer(cohen_kappa_score)},
        estimators={
            name: _OnWholeNights(stager, table, nights)
            for name, stager in stagers(seed).items()
        },
    )


def stagers(seed: int) -> dict[str, PersonalizedStager]:
    """Return ours, the paper's, and the paper's five baselines."""
    literal = SymbolicFusionStager(decision="cascade", softness=0)
    baselines = {
        "random forest": RandomForestClassifier(),
        "decision tree": DecisionTreeClassifier(),
        "discriminant": LinearDiscriminantAnalysis(),
        "SVM": make_pipeline(StandardScaler(), SVC()),
        "kNN": make_pipeline(StandardScaler(), KNeighborsClassifier(3)),
    }
    return {
        "rules, context, Viterbi": PersonalizedStager(random_state=seed),
        "rules, the paper's way": PersonalizedStager(
            literal, context=0, smoothing="rules", random_state=seed
        ),
    } | {
        f"baseline: {name}": PersonalizedStager(model, random_state=seed)
        for name, model in baselines.items()
    }
