"""The cluster-weighted forest of Li et al. (2022)."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from skeeg._core import check_int, check_seed, check_weights, fit_k_means, integer_seed
from skeeg.postictal._cluster_models import (
    ClusterEstimator,
    ClusterModels,
    nearest_centre,
    select_columns,
)


def _estimator_has(method: str) -> Callable[["ClusterWeightedRF"], bool]:
    return lambda self: hasattr(
        RandomForestClassifier if self.estimator is None else self.estimator, method
    )


class ClusterWeightedRF(ClassifierMixin, ClusterEstimator):
    """A forest for each cluster of rows, trained with that cluster weighted up.

    K-means groups the training rows. Each forest is trained on all of them, with its
    own cluster's weighted up, and answers for the rows that are nearest to its centre.
    With one cluster it is a plain ``RandomForestClassifier``.

    Parameters
    ----------
    n_clusters : int, default=7
        Fewer are used if there are fewer distinct rows.
    cluster_columns : list of int, str or bool, or a slice, optional
        The columns to cluster on; all by default. They are not scaled. The forests see
        every column.
    cluster_weight : float, default=3.0
        The weight of a cluster's own rows, against 1.
    class_weight : dict or "balanced", optional
        The weight of each class, as in scikit-learn. It multiplies the clusters'
        weights, and does not affect the clustering.
    estimator : classifier, optional
        In place of the forest: any that takes ``sample_weight``, or a Pipeline that
        ends in one. A search can set ``estimator__max_depth`` and the like without it.
    n_estimators : int, default=100
        The trees in each forest, if ``estimator`` is None.
    on_demand : bool, default=False
        Train a cluster's forest only when a row needs it, with the same results. This
        suits leave-one-out. The fitted estimator then holds its training rows.
    n_jobs : int, optional
        The threads that train a forest. None is one, -1 is every core.
    random_state : int or numpy generator, optional
        Fixes the clusters, and the classifiers wherever they have no seed of their own.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_cluster_columns)
    labels_ : ndarray of shape (n_samples,)
        Each training row's cluster.
    estimators_ : list
        Each cluster's classifier. Asking for it trains those that are still to do.
    feature_importances_ : ndarray of shape (n_features,)
        The mean of the forests', weighted by the sizes of their clusters.
    classes_, n_clusters_, n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skeeg import ClusterWeightedRF
    >>> X, y = load_iris(return_X_y=True)
    >>> forest = ClusterWeightedRF(3, [0, 1], n_estimators=20, random_state=0)
    >>> forest.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) > 0.9
    True
    """

    class_weight: Any = None  # default for older pickles

    def __init__(
        self,
        n_clusters: int = 7,
        cluster_columns: Any = None,
        *,
        cluster_weight: float = 3.0,
        class_weight: Any = None,
        estimator: BaseEstimator | None = None,
        n_estimators: int = 100,
        on_demand: bool = False,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.cluster_columns = cluster_columns
        self.cluster_weight = cluster_weight
        self.class_weight = class_weight
        self.estimator = estimator
        self.n_estimators = n_estimators
        self.on_demand = on_demand
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Cluster the rows, and train the forests.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), optional
            Counts in the clustering, and multiplies the clusters' weights.

        Returns
        -------
        self
        """
        X, y = validate_data(self, X, y, copy=bool(self.on_demand))
        check_classification_targets(y)
        weights = (
            None if sample_weight is None else check_weights(sample_weight, len(X))
        )
        names = getattr(self, "feature_names_in_", None)
        columns = select_columns(
            "cluster_columns", self.cluster_columns, X.shape[1], names
        )
        n_clusters = check_int("n_clusters", self.n_clusters, 1)
        seed = integer_seed(self.random_state, check_seed(self.random_state))
        centres = fit_k_means(X[:, columns], n_clusters, seed, weights).cluster_centers_
        labels = nearest_centre(X[:, columns], centres)
        row_weights = weights
        if self.class_weight is not None:
            row_weights = compute_sample_weight(self.class_weight, y)
            row_weights *= 1 if weights is None else weights
        self._models = ClusterModels.prepare(
            self, seed, len(centres), X, y.copy(), labels, row_weights
        )
        self._columns, self._sizes = columns, np.bincount(labels, weights, len(centres))
        self.cluster_centers_, self.n_clusters_ = centres, len(centres)
        self.labels_, self.classes_ = labels, np.unique(y)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Classify each row with its cluster's forest.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)

        Returns
        -------
        ndarray of shape (n_samples,)
        """
        return self._call_by_cluster("predict", X)

    @available_if(_estimator_has("predict_proba"))
    def predict_proba(self, X: Any) -> np.ndarray:
        """Give the probabilities of each row's forest.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
        """
        return self._call_by_cluster("predict_proba", X)

    @available_if(_estimator_has("decision_function"))
    def decision_function(self, X: Any) -> np.ndarray:
        """Give the scores of each row's classifier, if it has them.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
        """
        return self._call_by_cluster("decision_function", X)

    @property
    def estimators_(self) -> list[BaseEstimator]:
        """Each cluster's classifier."""
        check_is_fitted(self)
        return self._models.all()

    @property
    def feature_importances_(self) -> np.ndarray:
        """The forests' importances, weighted by the sizes of their clusters."""
        importances = [model.feature_importances_ for model in self.estimators_]
        return np.average(importances, axis=0, weights=self._sizes)

    def _call_by_cluster(self, method: str, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False)
        clusters = nearest_centre(X[:, self._columns], self.cluster_centers_)
        outputs = [
            getattr(self._models[cluster], method)(X[clusters == cluster])
            for cluster in np.unique(clusters).tolist()
        ]
        return np.concatenate(outputs)[np.argsort(np.argsort(clusters, kind="stable"))]
