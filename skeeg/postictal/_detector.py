"""The detector of postictal suppression of Li et al. (2022)."""

from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._core import (
    StoredMixin,
    as_object_array,
    check_choice,
    check_flag,
    check_int,
    check_positive,
    check_seed,
    fit_k_means,
    integer_seed,
)
from skeeg.postictal._analysis import SuppressionAnalysis
from skeeg.postictal._cluster_models import (
    ClusterEstimator,
    ClusterModels,
    nearest_centre,
    select_columns,
)
from skeeg.postictal._decoding import change_point, first_run, is_assessable
from skeeg.postictal._durations import EndsMixin, check_ends
from skeeg.postictal._lead_in import read_delay, time_suppression
from skeeg.postictal._rows import (
    LEADING_FEATURES,
    check_features,
    design_matrix,
    find_pooled_amplitudes,
    is_ragged,
)
from skeeg.postictal._storage import detector_from_record, detector_to_record

_MEDIAN = LEADING_FEATURES.index("q50_artifact")
_CORRECTIONS = ("change_point", "consecutive")
_MIN_PROBA = 0.01  # probabilities are shrunk to lie at least this far from 0 and 1
# The total log-odds that a suppression needs: about those of one certain second. This
# rejects low-voltage EEG, which gives a run of uncertain seconds.
_MIN_EVIDENCE = 4.0
# With slow waves over this many µV in most leads, a second never counts as suppressed.
# Clipping looks like that after another library's filter.
_MAX_AMPLITUDE = 30.0
_SAMPLING_SCALE = 10.0  # training favours seconds this near the suppression's end


class PGESDetector(EndsMixin, StoredMixin, ClusterEstimator):
    """Find where postictal generalised EEG suppression (PGES) ends.

    A forest tells suppressed seconds from recovered ones, and a correction turns the
    seconds into one end. With several clusters, recordings are grouped by their
    artifact descriptor, and each group has a forest that was trained on all recordings
    with its own weighted up, as in `ClusterWeightedRF`.

    Parameters
    ----------
    n_clusters : int, default=1
        1 is a plain forest; the paper has 7 to 100. Fewer are used if there are fewer
        recordings.
    artifact_features : list of int or bool, or a slice, optional
        The features whose course in time is clustered; by default the five that
        `PostictalFeatures` has for it.
    log_artifacts : bool, default=True
        Cluster their logarithms. False takes them as they are, as the paper does.
    unevenness : int or None, default=5
        The forest also sees how far the loudest channels stand above the quiet ones, as
        a median over so many seconds. That tells regional attenuation from generalised
        suppression. None leaves it out, as the paper does.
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
        leave-one-out then trains one a fold. With False, or one cluster, ``fit`` trains
        all, and the detector keeps no training seconds.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_artifact_features, n_seconds)
        Over the median length of the training recordings.
    labels_ : ndarray of shape (n_recordings,)
        Each training recording's cluster.
    estimators_ : list
        Each cluster's classifier. Asking for it trains those that are still to do.
    n_clusters_, n_features_in_
        As in scikit-learn.

    Notes
    -----
    `save` is for classifiers that are forests. Its file lacks the settings of
    `PostictalFeatures`, so use the same ones after `load`. Loaded forests can only
    predict, and ``estimator`` is then None.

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

    _stored_format, _stored_indent = ("PGESDetector", 1), None
    # Defaults for older pickles.
    log_artifacts: bool = True
    unevenness: int | None = None
    _span: int | None = None  # `unevenness` at the time of fit
    _proof: float | None = None  # the log-odds that a suppression needs
    _sizes: np.ndarray = np.empty(0, int)  # from `find_pooled_amplitudes`

    def __init__(
        self,
        n_clusters: int = 1,
        *,
        artifact_features: Any = None,
        log_artifacts: bool = True,
        unevenness: int | None = 5,
        correction: str = "change_point",
        confirmation: float = 3.0,
        max_seconds: int | None = 40,
        cluster_weight: float = 3.0,
        estimator: BaseEstimator | None = None,
        n_estimators: int = 100,
        on_demand: bool = True,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.artifact_features = artifact_features
        self.log_artifacts = log_artifacts
        self.unevenness = unevenness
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
            From `PostictalFeatures`. The recordings may differ in length.
        y : array-like of shape (n_recordings,)
            The second at which suppression ends: 0 for none, and the recording's
            length if it has not ended. More is cut to that here and in `score`, but
            the scorers of `skeeg.metrics` take ``y`` as it is. Where a row starts
            with the last of the seizure, it may also count from there, as `predict`
            does.

        Returns
        -------
        self
        """
        self._check_parameters()
        rows = check_features(X)
        seed = integer_seed(self.random_state, check_seed(self.random_state))
        lengths = [P.shape[1] for P in rows]
        ends, rng = check_ends(y, lengths), np.random.default_rng(seed)
        sampled = [self._sample(P, end, rng) for P, end in zip(rows, ends, strict=True)]
        counts = list(map(len, sampled))
        recovered = np.concatenate(sampled) + 0.5 >= ends.repeat(counts)
        if recovered.all() or not recovered.any():
            raise ValueError(
                "The recordings must hold both suppressed and recovered seconds, but y "
                f"is from {ends.min():g} to {ends.max():g} s. Add others."
            )
        self._cluster(rows, int(np.median(lengths)), seed)
        self._span, self._sizes = self.unevenness, find_pooled_amplitudes(rows)
        table = np.concatenate(
            [self._design_matrix(P)[at] for P, at in zip(rows, sampled, strict=True)]
        )
        training = table, recovered, self.labels_.repeat(counts), None
        self._models = ClusterModels.prepare(self, seed, self.n_clusters_, *training)
        self._prior, self._proof = float(logit(recovered.mean())), _MIN_EVIDENCE
        self.n_features_in_ = len(rows[0])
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
            At even odds beforehand; 0.5 where most leads are dead, clipped or bad, and
            0 while the seizure goes on. An array for each recording, if ``X`` has one.
        """
        proba = [analysis.probability for analysis in self._analyse(X)]
        return as_object_array(proba) if is_ragged(X) else np.stack(proba)

    def _to_record(self) -> dict[str, Any]:
        return detector_to_record(self)

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        return detector_from_record(cls, record)

    @property
    def estimators_(self) -> list[BaseEstimator]:
        """Each cluster's classifier."""
        check_is_fitted(self)
        return self._models.all()

    def _check_parameters(self) -> None:
        check_int("n_clusters", self.n_clusters, 1)
        check_flag("log_artifacts", self.log_artifacts)
        if self.unevenness is not None:
            check_int("unevenness", self.unevenness, 1, 600)
        if check_choice("correction", self.correction, _CORRECTIONS) == "consecutive":
            check_positive("confirmation", self.confirmation, "seconds")

    def _sample(
        self, P: np.ndarray, end: float, rng: np.random.Generator
    ) -> np.ndarray:
        """Sample the seconds to train on, favouring those near ``end``."""
        seconds = np.flatnonzero(is_assessable(P[0]))
        # After a lead-in, y may count from the row's start or from the suppression's.
        # The seconds on which the two readings differ are left out.
        delay = read_delay(P[0], P[_MEDIAN]) if end else 0
        seconds = seconds[(seconds + 0.5 < end) | (seconds + 0.5 >= end + delay)]
        if self.max_seconds is None:
            return seconds
        half = check_int("max_seconds", self.max_seconds, 2) // 2
        keys = rng.exponential(size=len(seconds))
        keys *= (1 + np.abs(seconds + 0.5 - end) / _SAMPLING_SCALE) ** 2
        seconds = seconds[keys.argsort()]
        is_after = seconds + 0.5 >= end
        return np.sort(np.r_[seconds[~is_after][:half], seconds[is_after][:half]])

    def _cluster(self, rows: list[np.ndarray], n_seconds: int, seed: int) -> None:
        wanted = self.artifact_features
        wanted = slice(1, len(LEADING_FEATURES)) if wanted is None else wanted
        self._artifacts = select_columns("artifact_features", wanted, len(rows[0]))
        descriptors = [self._artifact_descriptor(P)[:, :n_seconds] for P in rows]
        padded = [
            np.pad(d, ((0, 0), (0, n_seconds - d.shape[1])), "mean").ravel()
            for d in descriptors
        ]
        centres = fit_k_means(np.array(padded), self.n_clusters, seed).cluster_centers_
        self.cluster_centers_ = centres.reshape(len(centres), -1, n_seconds)
        self.labels_ = np.array(list(map(self._cluster_of, rows)))
        self.n_clusters_ = len(centres)

    def _artifact_descriptor(self, P: np.ndarray) -> np.ndarray:
        amplitudes = np.abs(P[self._artifacts], dtype=np.float64)
        return np.log1p(amplitudes) if self.log_artifacts else amplitudes

    def _cluster_of(self, P: np.ndarray) -> int:
        """Return the nearest centre, over the seconds that both have."""
        centres = self.cluster_centers_[..., : P.shape[1]]
        descriptor = self._artifact_descriptor(P[:, : centres.shape[2]]).reshape(1, -1)
        return int(nearest_centre(descriptor, centres.reshape(len(centres), -1))[0])

    def _design_matrix(self, P: np.ndarray) -> np.ndarray:
        return design_matrix(P, self._sizes, self._span)

    def _evidence(self, X: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return each second's log-odds of recovery, beside the features."""
        check_is_fitted(self)
        rows, evidence = check_features(X), []
        if len(rows[0]) != self.n_features_in_:
            raise ValueError(
                f"X has {len(rows[0])} features, but PGESDetector was fitted on "
                f"{self.n_features_in_}. Use the same settings of PostictalFeatures."
            )
        for P in rows:
            model, table = self._models[self._cluster_of(P)], self._design_matrix(P)
            if hasattr(model, "predict_proba"):
                proba = model.predict_proba(table)[:, 1]
            else:
                proba = expit(2 * model.decision_function(table))
            log_odds = logit(_MIN_PROBA + (1 - 2 * _MIN_PROBA) * proba) - self._prior
            if self._proof is not None:  # old pickles have none, and keep their answers
                is_large = P[LEADING_FEATURES.index("q25_artifact")] > _MAX_AMPLITUDE
                log_odds[is_large & (log_odds < 0)] = 0
            evidence.append((log_odds * is_assessable(P[0]), P))
        return evidence

    def _analyse(self, X: Any) -> list[SuppressionAnalysis]:
        decode = partial(change_point, min_evidence=self._proof)
        if check_choice("correction", self.correction, _CORRECTIONS) == "consecutive":
            decode = partial(first_run, seconds=self.confirmation)
        return [
            time_suppression(log_odds, P[0], P[_MEDIAN], decode)
            for log_odds, P in self._evidence(X)
        ]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.target_tags.required = True
        return tags
