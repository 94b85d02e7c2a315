"""A classifier for each cluster, shared by `ClusterWeightedRF` and `PGESDetector`."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skeeg._core import (
    VersionedPickleMixin,
    check_flag,
    check_int,
    check_positive,
    count_threads,
    seeded,
)


class ClusterEstimator(VersionedPickleMixin, BaseEstimator):
    """An estimator whose ``estimator`` is, by default, a forest."""

    estimator: BaseEstimator | None
    n_estimators: int

    def set_params(self, **params: Any) -> Self:
        """Set parameters, as any scikit-learn estimator does.

        Parameters
        ----------
        **params : dict
            One such as ``estimator__max_depth`` reaches the default forest too, which
            then becomes ``estimator``, with the present ``n_estimators``.

        Returns
        -------
        self
        """
        is_default = params.get("estimator", self.estimator) is None
        if is_default and any(name.startswith("estimator__") for name in params):
            n_trees = params.get("n_estimators", self.n_estimators)
            params["estimator"] = RandomForestClassifier(n_trees)
        return super().set_params(**params)


@dataclass
class ClusterModels:
    """A classifier for each cluster, trained when it is first needed.

    Pickles hold this class and its fields by name, so do not rename them.
    """

    estimator: BaseEstimator  # seeded, so the order of training does not matter
    n_threads: int | None  # for a forest that has no n_jobs of its own
    weight: float
    n_clusters: int
    training: Any  # rows, labels, each row's cluster, and weights or None
    trained: dict[int, BaseEstimator] = field(default_factory=dict)

    @classmethod
    def prepare(
        cls, owner: BaseEstimator, seed: int, n_clusters: int, *training: Any
    ) -> Self:
        """Check the parameters of ``owner``, and train now unless ``on_demand``."""
        n_threads, estimator = count_threads(owner.n_jobs), owner.estimator
        if estimator is None:
            n_trees = check_int("n_estimators", owner.n_estimators, 1)
            estimator = RandomForestClassifier(n_trees, random_state=seed)
        else:
            estimator = seeded(clone(estimator), np.random.default_rng(seed))
        if n_clusters > 1:
            _weight_parameter(estimator)
        weight = check_positive("cluster_weight", owner.cluster_weight)
        is_forest = type(estimator) is RandomForestClassifier
        forest_threads = n_threads if is_forest and estimator.n_jobs is None else None
        models = cls(estimator, forest_threads, weight, n_clusters, training)
        if not check_flag("on_demand", owner.on_demand) or n_clusters == 1:
            models.all()
            models.training = None
        return models

    def __getitem__(self, cluster: int) -> BaseEstimator:
        if cluster not in self.trained:
            self.trained.setdefault(cluster, self._train(cluster))
        return self.trained[cluster]

    def all(self) -> list[BaseEstimator]:
        """Return every cluster's classifier."""
        return [self[cluster] for cluster in range(self.n_clusters)]

    def _train(self, cluster: int) -> BaseEstimator:
        rows, labels, clusters, weights = self.training
        if self.n_clusters > 1:
            boost = np.where(clusters == cluster, self.weight, 1)
            weights = boost if weights is None else boost * weights
        model = clone(self.estimator)
        fit_params = {} if weights is None else {_weight_parameter(model): weights}
        if self.n_threads is None:
            # With metadata routing on, steps would refuse weights that they did not
            # request.
            with config_context(enable_metadata_routing=False):
                return model.fit(rows, labels, **fit_params)
        model.set_params(n_jobs=self.n_threads).fit(rows, labels, **fit_params)
        return model.set_params(n_jobs=None)  # threads would add up votes in any order


def _weight_parameter(estimator: BaseEstimator) -> str:
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{_weight_parameter(last)}"
    if not has_fit_parameter(estimator, "sample_weight"):
        raise ValueError(
            f"{type(estimator).__name__} takes no sample_weight, so nothing can be "
            "weighted up. Use a classifier that does, such as a forest or an SVC."
        )
    return "sample_weight"


def select_columns(
    name: str, wanted: Any, n_columns: int, names: Any = None
) -> np.ndarray:
    """Resolve a parameter that picks columns: indices, names, a mask or a slice."""
    key = slice(None) if wanted is None else wanted
    try:
        if not isinstance(key, slice):
            items = np.ravel(np.array(key, dtype=object)).tolist()
            key = [list(names).index(k) if isinstance(k, str) else k for k in items]
        picks = np.arange(n_columns)[key]
    except (IndexError, TypeError, ValueError):
        picks = np.empty(0, dtype=int)
    if len(picks) == 0:
        named = (
            " (names need a DataFrame)" if names is None else f", {list(names)[:12]}"
        )
        raise ValueError(
            f"{name} must pick some of the {n_columns} features{named}; got {wanted!r}."
        )
    return picks


def nearest_centre(rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return each row's cluster. Unlike BLAS, this rounds alike in any batch."""
    return cdist(rows, centres, "sqeuclidean").argmin(axis=1)
