"""The detector of postictal suppression of Li et al. (2022)."""

from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import expit, logit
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
    nearest,
    select,
)
from skeeg.postictal._decoding import change_point, find_end, first_run, is_seen
from skeeg.postictal._durations import EndsMixin, check_ends
from skeeg.postictal._rows import (
    LEADING,
    check_features,
    find_pooled_sizes,
    is_column,
    tabulate,
)
from skeeg.postictal._storage import describe_detector, rebuild_detector

_CORRECTIONS = ("change_point", "consecutive")
_DOUBT = 0.01  # no second is more certain than this
# The total log-odds that a suppression needs: about those of one certain second. This
# rejects low-voltage EEG, which gives a run of doubtful seconds.
_PROOF = 4.0
# With slow waves over this many µV in most leads, a second never counts as suppressed.
# Clipping looks like that after another library's filter.
_LOUD = 30.0
_NEAR = 10.0  # training favours seconds this near the suppression's end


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
    _span: int | None = None
    _proof: float | None = None
    _sizes: np.ndarray = np.empty(0, int)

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
        estimator: Any = None,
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
            the scorers of `skeeg.metrics` take ``y`` as it is.

        Returns
        -------
        self
        """
        self._check_parameters()
        rows = check_features(X)
        seed = integer_seed(self.random_state, check_seed(self.random_state))
        lengths = [P.shape[1] for P in rows]
        ends, rng = check_ends(y, lengths), np.random.default_rng(seed)
        drawn = [self._draw(P, end, rng) for P, end in zip(rows, ends, strict=True)]
        counts = list(map(len, drawn))
        recovered = np.concatenate(drawn) + 0.5 >= ends.repeat(counts)
        if recovered.all() or not recovered.any():
            raise ValueError(
                "The recordings must hold both suppressed and recovered seconds, but y "
                f"is from {ends.min():g} to {ends.max():g} s. Add others."
            )
        self._cluster(rows, int(np.median(lengths)), seed)
        self._span, self._sizes = self.unevenness, find_pooled_sizes(rows)
        table = np.concatenate(
            [self._tabulate(P)[own] for P, own in zip(rows, drawn, strict=True)]
        )
        training = table, recovered, self.labels_.repeat(counts), None
        self._models = ClusterModels.prepare(self, seed, self.n_clusters_, *training)
        self._prior, self._proof = float(logit(recovered.mean())), _PROOF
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
            At even odds beforehand; 0.5 where most leads are dead, clipped or bad. An
            array for each recording, if ``X`` has one.
        """
        chances = [analysis.probability for analysis in self._analyse(X)]
        return as_object_array(chances) if is_column(X) else np.stack(chances)

    def _to_record(self) -> dict[str, Any]:
        return describe_detector(self)

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        return rebuild_detector(cls, record)

    @property
    def estimators_(self) -> list[Any]:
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

    def _draw(self, P: np.ndarray, end: float, rng: Any) -> np.ndarray:
        """Choose the seconds of a recording to train on."""
        seconds = np.flatnonzero(is_seen(P[0]))
        if self.max_seconds is None:
            return seconds
        half = check_int("max_seconds", self.max_seconds, 2) // 2
        lots = rng.exponential(size=len(seconds))
        lots *= (1 + np.abs(seconds + 0.5 - end) / _NEAR) ** 2
        seconds = seconds[lots.argsort()]
        is_after = seconds + 0.5 >= end
        return np.sort(np.r_[seconds[~is_after][:half], seconds[is_after][:half]])

    def _cluster(self, rows: list[np.ndarray], n_seconds: int, seed: int) -> None:
        wanted = self.artifact_features
        wanted = slice(1, len(LEADING)) if wanted is None else wanted
        self._artifacts = select("artifact_features", wanted, len(rows[0]))
        described = [self._describe(P)[:, :n_seconds] for P in rows]
        filled = [
            np.pad(own, ((0, 0), (0, n_seconds - own.shape[1])), "mean").ravel()
            for own in described
        ]
        centres = fit_k_means(np.array(filled), self.n_clusters, seed).cluster_centers_
        self.cluster_centers_ = centres.reshape(len(centres), -1, n_seconds)
        self.labels_ = np.array(list(map(self._cluster_of, rows)))
        self.n_clusters_ = len(centres)

    def _describe(self, P: np.ndarray) -> np.ndarray:
        sizes = np.abs(P[self._artifacts], dtype=np.float64)
        return np.log1p(sizes) if self.log_artifacts else sizes

    def _cluster_of(self, P: np.ndarray) -> int:
        """Return the nearest centre, over the seconds that both have."""
        centres = self.cluster_centers_[..., : P.shape[1]]
        own = self._describe(P[:, : centres.shape[2]]).reshape(1, -1)
        return int(nearest(own, centres.reshape(len(centres), -1))[0])

    def _tabulate(self, P: np.ndarray) -> np.ndarray:
        return tabulate(P, self._sizes, self._span)

    def _evidence(self, X: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the log-odds that each second is recovered, and its live share."""
        check_is_fitted(self)
        rows, found = check_features(X), []
        if len(rows[0]) != self.n_features_in_:
            raise ValueError(
                f"X has {len(rows[0])} features, but PGESDetector was fitted on "
                f"{self.n_features_in_}. Use the same settings of PostictalFeatures."
            )
        for P in rows:
            model, table = self._models[self._cluster_of(P)], self._tabulate(P)
            if hasattr(model, "predict_proba"):
                chance = model.predict_proba(table)[:, 1]
            else:
                chance = expit(2 * model.decision_function(table))
            odds = logit(_DOUBT + (1 - 2 * _DOUBT) * chance) - self._prior
            if self._proof is not None:  # old pickles have none, and keep their answers
                odds[(P[LEADING.index("q25_artifact")] > _LOUD) & (odds < 0)] = 0
            found.append((odds * is_seen(P[0]), P[0]))
        return found

    def _analyse(self, X: Any) -> list[SuppressionAnalysis]:
        decode = partial(change_point, proof=self._proof)
        if check_choice("correction", self.correction, _CORRECTIONS) == "consecutive":
            decode = partial(first_run, seconds=self.confirmation)
        return [find_end(odds, share, decode) for odds, share in self._evidence(X)]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.target_tags.required = True
        return tags
