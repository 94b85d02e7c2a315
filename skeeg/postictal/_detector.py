"""The detector of postictal suppression of Li et al. (2022)."""

from typing import Any, Self

import numpy as np
from scipy.special import expit, logit
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_array
from sklearn.utils.validation import check_is_fitted

from skeeg._core import Stamped, check_choice, check_int, fit_k_means
from skeeg.postictal._cluster_models import ClusterModels, draw_seed, nearest, select
from skeeg.postictal._decoding import (
    EndsMixin,
    back_over_dead,
    change_point,
    check_ends,
    first_run,
)
from skeeg.postictal._features import LEADING

_CORRECTIONS = ("change_point", "consecutive")
_DOUBT = 0.01  # no second is more certain than this
_NEAR = 10.0  # seconds from the end of suppression, beyond which drawing thins out


class PGESDetector(EndsMixin, Stamped, BaseEstimator):
    """Find where postictal generalised EEG suppression (PGES) ends.

    Recordings are clustered by their artifact descriptor. Each cluster has a forest
    that tells suppressed seconds from recovered ones, trained on all recordings with
    its own weighted up, as in `ClusterWeightedRF`. A correction then turns the seconds
    into one end.

    Parameters
    ----------
    n_clusters : int, default=7
        Fewer are used if there are fewer recordings. 1 is a plain forest.
    artifact_features : list of int or bool, or a slice, optional
        The features that describe artifacts; by default the five that
        `PostictalFeatures` has for it. Their logarithms over time are clustered.
    correction : {"change_point", "consecutive"}, default="change_point"
        The likeliest single change from suppressed to recovered; or the first second
        from which ``confirmation`` seconds are all classified as recovered.
    confirmation : float, default=3.0
        Seconds, for "consecutive". 1 is no correction.
    max_seconds : int or None, default=40
        How many seconds of each recording to train on: up to half from each side of its
        end, and more of the near ones. None takes all, as the paper does.
    cluster_weight, estimator, n_estimators, n_jobs, random_state
        As in `ClusterWeightedRF`.
    on_demand : bool, default=True
        Train a cluster's forest only when a recording needs it, with the same results:
        leave-one-out then trains one a fold. With False, ``fit`` trains all, and the
        detector keeps no training seconds.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_artifact_features, n_seconds)
    labels_ : ndarray of shape (n_recordings,)
        Each training recording's cluster.
    estimators_ : list
        Each cluster's classifier. Asking for it trains those that are still to do.
    n_clusters_, n_features_in_
        As in scikit-learn.

    Examples
    --------
    >>> from skeeg import PGESDetector, PostictalFeatures
    >>> from skeeg.datasets import make_postictal
    >>> eeg = make_postictal(12, n_channels=6, length=60, random_state=0)
    >>> P = PostictalFeatures(eeg.sfreq).fit_transform(eeg.data)
    >>> detector = PGESDetector(n_estimators=20, random_state=0)
    >>> detector.fit(P[:10], eeg.target[:10]).predict(P[10:]).shape
    (2,)
    """

    def __init__(
        self,
        n_clusters: int = 7,
        *,
        artifact_features: Any = None,
        correction: str = "change_point",
        confirmation: float = 3.0,
        max_seconds: int | None = 40,
        cluster_weight: float = 3.0,
        estimator: Any = None,
        n_estimators: int = 100,
        on_demand: bool = True,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.artifact_features = artifact_features
        self.correction = correction
        self.confirmation = confirmation
        self.max_seconds = max_seconds
        self.cluster_weight = cluster_weight
        self.estimator = estimator
        self.n_estimators = n_estimators
        self.on_demand = on_demand
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Cluster the recordings, and learn from their seconds.

        Parameters
        ----------
        X : array-like of shape (n_recordings, n_features, n_seconds)
            From `PostictalFeatures`.
        y : array-like of shape (n_recordings,)
            The second at which suppression ends: 0 for none, and the recording's
            length if it has not ended. More is cut to that here and in `score`, but
            the scorers of `skeeg.metrics` take ``y`` as it is.

        Returns
        -------
        self
        """
        P = _check_features(X)
        n_recordings, n_features, n_seconds = P.shape
        ends, seed = (
            check_ends(y, n_recordings, n_seconds),
            draw_seed(self.random_state),
        )
        check_choice("correction", self.correction, _CORRECTIONS)
        rows, seconds = self._draw(ends, P[:, 0] > 0, np.random.default_rng(seed))
        recovered = seconds + 0.5 >= ends[rows]
        if recovered.all() or not recovered.any():
            raise ValueError(
                "The recordings must hold both suppressed and recovered seconds, but y "
                f"is from {ends.min():g} to {ends.max():g} s. Add others."
            )
        wanted = (
            slice(1, len(LEADING))
            if self.artifact_features is None
            else self.artifact_features
        )
        self._artifacts = select("artifact_features", wanted, n_features)
        descriptors = self._describe(P, n_seconds)
        n_clusters = check_int("n_clusters", self.n_clusters, 1)
        centres = fit_k_means(descriptors, n_clusters, seed).cluster_centers_
        labels, table = nearest(descriptors, centres), P[rows, len(LEADING) :, seconds]
        self._models = ClusterModels.prepare(
            self, seed, len(centres), table, recovered, labels[rows], None
        )
        self._prior = float(logit(recovered.mean()))
        self.cluster_centers_ = centres.reshape(len(centres), -1, n_seconds)
        self.labels_, self.n_clusters_ = labels, len(centres)
        self.n_features_in_ = n_features
        return self

    def suppression_probability(self, X: Any) -> np.ndarray:
        """Give the probability that each second is suppressed, before the correction.

        Parameters
        ----------
        X : array-like of shape (n_recordings, n_features, n_seconds)
            From `PostictalFeatures`, of any number of seconds.

        Returns
        -------
        ndarray of shape (n_recordings, n_seconds)
            At even odds beforehand; 0.5 where every lead is dead or clipped.
        """
        return expit(-self._evidence(X)[0])

    @property
    def estimators_(self) -> list[Any]:
        """Each cluster's classifier."""
        check_is_fitted(self)
        return self._models.all()

    def _draw(self, ends: np.ndarray, live: np.ndarray, rng: Any) -> tuple[Any, ...]:
        """Choose the recordings and seconds to train on."""
        if self.max_seconds is None:
            return np.nonzero(live)
        half = check_int("max_seconds", self.max_seconds, 2) // 2
        after = np.arange(live.shape[1]) + 0.5 - ends[:, np.newaxis]
        lots = rng.exponential(size=live.shape) * (1 + np.abs(after) / _NEAR) ** 2
        chosen = np.zeros_like(live)
        for side in (live & (after < 0), live & (after >= 0)):
            ranks = np.where(side, lots, np.inf).argsort(axis=1).argsort(axis=1)
            chosen |= side & (ranks < half)
        return np.nonzero(chosen)

    def _describe(self, P: np.ndarray, n_seconds: int) -> np.ndarray:
        sizes = np.abs(P[:, self._artifacts, :n_seconds], dtype=np.float64)
        return np.log1p(sizes).reshape(len(P), -1)

    def _evidence(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the log-odds that each second is recovered, and whether it is live."""
        check_is_fitted(self)
        P = _check_features(X)
        if P.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {P.shape[1]} features, but PGESDetector was fitted on "
                f"{self.n_features_in_}. Use the same settings of PostictalFeatures."
            )
        shared = min(P.shape[2], self.cluster_centers_.shape[2])
        centres = self.cluster_centers_[..., :shared].reshape(self.n_clusters_, -1)
        odds = np.empty((len(P), P.shape[2]))
        for row, cluster in enumerate(
            nearest(self._describe(P, shared), centres).tolist()
        ):
            model, table = self._models[cluster], P[row, len(LEADING) :].T
            if hasattr(model, "predict_proba"):
                chance = model.predict_proba(table)[:, 1]
            else:
                chance = expit(2 * model.decision_function(table))
            odds[row] = logit(_DOUBT + (1 - 2 * _DOUBT) * chance) - self._prior
        return odds * (P[:, 0] > 0), P[:, 0] > 0

    def _ends(self, X: Any) -> tuple[np.ndarray, int]:
        odds, live = self._evidence(X)
        if check_choice("correction", self.correction, _CORRECTIONS) == "consecutive":
            ends = first_run(odds > 0, self.confirmation)
        else:
            ends = change_point(odds)
        return back_over_dead(ends, live), odds.shape[1]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.target_tags.required = True
        return tags


def _check_features(X: Any) -> np.ndarray:
    P = check_array(X, dtype=np.float32, ensure_2d=False, allow_nd=True, input_name="X")
    is_shaped = P.ndim == 3 and P.shape[1] > len(LEADING) and P.size
    if not (is_shaped and P[:, : len(LEADING)].min() >= 0 and P[:, 0].max() <= 1):
        raise ValueError(
            f"X, of shape {P.shape}, is not what PostictalFeatures gives: "
            f"(n_recordings, n_features, n_seconds), with its first {len(LEADING)} "
            "features unchanged. Transform the signals with it first."
        )
    return P
