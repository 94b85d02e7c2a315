"""The file of a `PGESDetector`."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skeeg._core import (
    check_int,
    check_real,
    saved_parameters,
)
from skeeg.postictal._cluster_models import ClusterModels
from skeeg.postictal._families import QUANTILES
from skeeg.postictal._stored_forest import StoredForest

_MAX_FEATURES = 10**6


def detector_to_record(detector: BaseEstimator) -> dict[str, Any]:
    """Return a fitted detector's parameters, and what it has learnt."""
    parameters = saved_parameters(detector)
    if detector.artifact_features is not None:  # it may be a slice
        parameters["artifact_features"] = detector._artifacts
    learnt = {
        "n_features": detector.n_features_in_,
        "artifacts": detector._artifacts,
        "centres": detector.cluster_centers_,
        "labels": detector.labels_,
        "sizes": detector._sizes,
        "span": detector._span,
        "prior": detector._prior,
        "proof": detector._proof,
        "forests": [vars(StoredForest.of(forest)) for forest in detector.estimators_],
    }
    return {"parameters": parameters, "learnt": learnt}


def detector_from_record(
    cls: type[BaseEstimator], record: dict[str, Any]
) -> BaseEstimator:
    """Undo `detector_to_record`, and refuse parts that do not fit together."""
    self, learnt = cls(**record["parameters"]), record["learnt"]
    self._check_parameters()
    n = check_int("n_features", learnt["n_features"], 1, _MAX_FEATURES)
    self.n_features_in_, span = n, learnt["span"]
    self._artifacts = _indices(learnt, "artifacts", n - 1)
    self._sizes = _indices(learnt, "sizes", n - len(QUANTILES))
    self._span = None if span is None else check_int("span", span, 1, 600)
    self._prior = check_real("prior", learnt["prior"], -100, 100)
    if learnt["proof"] is not None:
        self._proof = check_real("proof", learnt["proof"], 0)
    width = self._design_matrix(np.ones((n, 1), np.float32)).shape[1]
    forests = [StoredForest.read(forest, width) for forest in learnt["forests"]]
    self.n_clusters_ = len(forests)
    self._models = ClusterModels(
        None, None, 1, len(forests), None, dict(enumerate(forests))
    )
    self.labels_ = _indices(learnt, "labels", len(forests) - 1)
    self.cluster_centers_ = centres = np.array(learnt["centres"], np.float64)
    is_shaped = centres.shape[:-1] == (len(forests), len(self._artifacts))
    if not (is_shaped and centres.size and np.isfinite(centres).all()):
        raise ValueError("its centres do not fit its forests and artifacts.")
    return self


def _indices(learnt: dict[str, Any], key: str, highest: int) -> np.ndarray:
    return np.array([check_int(key, i, 0, highest) for i in learnt[key]], np.int64)
