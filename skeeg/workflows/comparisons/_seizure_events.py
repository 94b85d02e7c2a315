"""The comparison of the task "seizure", on whole recordings."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Bunch

from skeeg.datasets import (
    find_database,
    load_seizure_recordings,
    make_seizure_recordings,
)
from skeeg.metrics import szcore_scorer
from skeeg.seizure import BandPowerFeatures, SeizureDetector
from skeeg.workflows.comparisons._comparison import SIMULATED, Comparison

_MAX_RECORDINGS = 2  # of a patient; a whole database would take hours
_FOLDS = 3
_BEFORE = 60  # seconds of EEG


def build(path: Path | None, seed: int) -> Comparison | None:
    """Find seizures in new patients' recordings, if the data has such recordings."""
    if path is None:
        eeg, rate, source = make_seizure_recordings(random_state=seed), 48, SIMULATED
    elif find_database(path):
        eeg, rate, source = _choose(load_seizure_recordings(path)), 12, "Real EEG"
    else:
        return None
    n_patients = len(set(eeg.groups))
    if n_patients < _FOLDS:
        return None
    settings: dict[str, Any] = {"false_alarms_per_day": rate, "random_state": seed}
    powers = make_pipeline(BandPowerFeatures(), StandardScaler(), LogisticRegression())
    return Comparison(
        f"{source}: {sum(map(len, eeg.target))} seizures in {len(eeg.data)} whole "
        f"recordings of {n_patients} patients, in {_FOLDS} folds by patient, scored as "
        "events by SzCORE: pooled in each fold, and not averaged over subjects. Each "
        f"threshold is chosen in its fold, for {rate} false alarms a day. Latency is "
        "in seconds, over the folds in which all found one.",
        eeg,
        GroupKFold(_FOLDS),
        scoring=_score,
        estimators={
            "SeizureDetector": SeizureDetector(**settings),
            "baseline: powers": SeizureDetector(powers, **settings),
            "baseline: powers, no background": SeizureDetector(
                powers, background=None, **settings
            ),
        },
    )


def _score(estimator: Any, X: Any, y: Any) -> dict[str, float]:
    scores = szcore_scorer(estimator, X, y)
    return {name: value for name, value in scores.items() if name != "precision"}


def _choose(eeg: Bunch) -> Bunch:
    """Keep each patient's first recordings with a seizure that has a background."""
    rows = np.flatnonzero([(spans[:, 0] >= _BEFORE).any() for spans in eeg.target])
    places = pd.Series(rows).groupby(eeg.groups[rows]).cumcount().to_numpy()
    return Bunch(
        **{key: values[rows[places < _MAX_RECORDINGS]] for key, values in eeg.items()}
    )
