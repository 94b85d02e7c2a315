"""K-means that gives the same clusters on any number of cores."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import ThreadpoolController

if TYPE_CHECKING:
    from sklearn.cluster import KMeans

_controller = cache(ThreadpoolController)  # finding the libraries takes milliseconds


def fit_k_means(
    rows: np.ndarray, n_clusters: int, seed: int, weights: np.ndarray | None = None
) -> "KMeans":
    """Cluster ``rows``, into fewer clusters if there are fewer distinct rows."""
    from sklearn.cluster import KMeans  # slow to import, and few need it

    # Fit on weighted unique rows, so that the initial centres depend on neither the
    # order of the rows nor their repeats.
    distinct, inverse = np.unique(rows, axis=0, return_inverse=True)
    totals = np.bincount(inverse.ravel(), weights)
    distinct, totals = distinct[totals > 0], totals[totals > 0]
    k_means = KMeans(min(n_clusters, len(distinct)), random_state=seed)
    with _controller().limit(limits=1, user_api="openmp"):
        return k_means.fit(distinct, sample_weight=totals)
