"""The comparison of the task "postictal"."""

from pathlib import Path

from sklearn.metrics import make_scorer
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg.datasets import make_postictal
from skeeg.metrics import (
    time_distance_scorer,
    tolerance_accuracy_score,
    tolerance_accuracy_scorer,
)
from skeeg.postictal import AmplitudePGESDetector, PGESDetector, PostictalFeatures
from skeeg.workflows.comparisons._comparison import SIMULATED, Comparison, refuse_data


def build(path: Path | None, seed: int) -> Comparison:
    """Find the end of suppression in simulated recordings, split by patient."""
    refuse_data("postictal", path)
    eeg = make_postictal(36, n_channels=6, length=70, random_state=seed)
    features = PostictalFeatures(eeg.sfreq)
    is_base = ["_emd_" not in name for name in features.get_feature_names_out()]
    base = FunctionTransformer(lambda P: P[:, is_base])

    def detector(n_clusters: int) -> PGESDetector:
        return PGESDetector(n_clusters, n_estimators=30, random_state=seed)

    return Comparison(
        f"{SIMULATED}: {len(eeg.data)} recordings of 70 s from {len(set(eeg.groups))} "
        "patients, in 3 folds by patient. The distance is in seconds.",
        eeg,
        GroupKFold(3),
        scoring={
            "within 10 s": tolerance_accuracy_scorer,
            "within 5 s": make_scorer(tolerance_accuracy_score, tolerance=5),
            "neg distance": time_distance_scorer,
        },
        estimators={
            "base features + forest": make_pipeline(features, base, detector(1)),
            "plus EMD": make_pipeline(features, detector(1)),
            "plus 7 clusters": make_pipeline(features, detector(7)),
            "baseline: the 10 µV rule": AmplitudePGESDetector(eeg.sfreq),
        },
    )
