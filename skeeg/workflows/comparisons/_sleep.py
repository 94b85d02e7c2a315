"""The comparison of the task "sleep"."""

from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import Bunch

from skeeg.datasets import load_sleep_edf, make_polysomnography
from skeeg.metrics import stage_scorer
from skeeg.sleep import NightStager, SymbolicFusionStager, join_epochs
from skeeg.workflows.comparisons._comparison import SIMULATED, Comparison


def build(path: Path | None, seed: int) -> Comparison:
    """Stage simulated nights, or Sleep-EDF's, each from a random 5% of its epochs."""
    if path is None:
        psg = make_polysomnography(3, 480, sfreq=100, random_state=seed)
        nights, source = psg.groups, SIMULATED
    else:
        psg = load_sleep_edf(
            path, channels=["EEG Fpz-Cz", "EEG Pz-Oz", "EOG horizontal"]
        )
        nights, source = psg.recordings, "Real EEG and EOG, of Sleep-EDF"
    firsts = np.sort(np.unique(nights, return_index=True)[1]).tolist()
    rows = [slice(*ends) for ends in pairwise([*firsts, len(nights)])]
    cohort = Bunch(
        data=[join_epochs(psg.data[i], f"night {nights[i.start]}") for i in rows],
        target=[psg.target[i] for i in rows],
    )
    estimators, n_subjects = stagers(seed), len(set(psg.groups))
    cv: Any = [(np.arange(len(rows)),) * 2]  # with no prior, nothing is learnt in fit
    if n_subjects > 1:
        cohort.groups, cv = psg.groups[firsts], None
        estimators = {
            "cohort prior and rules": NightStager(random_state=seed)
        } | estimators
    return Comparison(
        f"{source}: {len(rows)} night(s) of {n_subjects} subject(s), in folds by "
        "subject. A random 5% of each test night is revealed, and the rest is tested. "
        "The baselines also get context and Viterbi.",
        cohort,
        cv,
        scoring=_score,
        estimators=estimators,
    )


def _score(estimator: Any, X: Any, y: Any) -> dict[str, float]:
    scores = stage_scorer(estimator, X, y)
    return {name: scores[name] for name in ("accuracy", "kappa")}


def stagers(seed: int) -> dict[str, NightStager]:
    """Return ours, the paper's, and the paper's five baselines, all with no prior."""
    alone = partial(NightStager, None, random_state=seed)
    literal = SymbolicFusionStager(decision="cascade", softness=0)
    baselines = {
        "random forest": RandomForestClassifier(),
        "decision tree": DecisionTreeClassifier(),
        "discriminant": LinearDiscriminantAnalysis(),
        "SVM": make_pipeline(StandardScaler(), SVC()),
        "kNN": make_pipeline(StandardScaler(), KNeighborsClassifier(3)),
    }
    return {
        "rules, context, Viterbi": alone(),
        "rules, the paper's way": alone(
            estimator=literal, context=0, smoothing="rules"
        ),
    } | {
        f"baseline: {name}": alone(estimator=model) for name, model in baselines.items()
    }
