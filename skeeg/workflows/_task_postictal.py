"""The comparison of the task "postictal"."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.metrics import make_scorer
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Bunch

from skeeg.datasets import make_postictal
from skeeg.metrics import (
    time_distance_scorer,
    tolerance_accuracy_score,
    tolerance_accuracy_scorer,
)
from skeeg.postictal import AmplitudePGESDetector, PGESDetector, PostictalFeatures
from skeeg.workflows._tasks import SIMULATED, Task, refuse_data


def build(path: Path | None, seed: int) -> Task:
    """Find the end of suppression in simulated recordings, split by patient."""
    refuse_data("postictal", path)
    eeg = make_postictal(30, length=90, random_state=seed)
    features = PostictalFeatures(eeg.sfreq)
    P = features.transform(eeg.data)
    base = P[:, ["_emd_" not in name for name in features.get_feature_names_out()]]
    detector = partial(PGESDetector, n_estimators=40, random_state=seed)
    return Task(
        f"{SIMULATED}: {len(P)} recordings of 90 s from {len(set(eeg.groups))} "
        "patients, in 3 folds by patient. The distance is in seconds.",
        Bunch(data=np.arange(len(P)), target=eeg.target, groups=eeg.groups),
        GroupKFold(3),
        scoring={
            "within 10 s": tolerance_accuracy_scorer,
            "within 5 s": make_scorer(tolerance_accuracy_score, tolerance=5),
            "neg distance": time_distance_scorer,
        },
        estimators={
            "base features + forest": _on(base, detector(1)),
            "plus EMD": _on(P, detector(1)),
            "plus 7 clusters": _on(P, detector(7)),
            "baseline: the 10 µV rule": _on(eeg.data, AmplitudePGESDetector(eeg.sfreq)),
        },
    )


def _on(rows: np.ndarray, detector: Any) -> Pipeline:
    """Let detectors that take different input share folds of recording numbers."""
    return make_pipeline(FunctionTransformer(lambda numbers: rows[numbers]), detector)
