"""What the detectors' adapters share: turning seconds into sktime's positions."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sktime.detection.base import BaseDetector

from skeeg._core import VersionedPickleMixin, check_positive
from skeeg._signals import LabelledArray, with_labels
from skeeg.adapters._frames import channel_names, check_times


class EventAdapter(VersionedPickleMixin, BaseDetector):
    """Subclasses return ``estimator_`` from `_learn`, and events from `_detect`."""

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skeeg developers",
        "maintainers": "skeeg developers",
        "task": "segmentation",
        "capability:multivariate": True,
    }

    def __init__(self, estimator: BaseEstimator, *, sfreq: float) -> None:
        self.estimator = estimator
        self.sfreq = sfreq
        super().__init__()

    def _learn(self, row: LabelledArray, events: np.ndarray | None) -> BaseEstimator:
        raise NotImplementedError

    def _detect(self, row: LabelledArray) -> np.ndarray:
        raise NotImplementedError

    def _read(self, X: pd.DataFrame) -> LabelledArray:
        """Return the series as one row, of shape ``(1, n_channels, n_times)``."""
        sfreq = check_positive("sfreq", self.sfreq, "hertz")
        check_times(X.index, len(X), sfreq)
        data = X.to_numpy()
        if data.dtype.kind not in "iuf":
            data = X.to_numpy(np.float64, na_value=np.nan)
        return with_labels(data.T[np.newaxis], sfreq, channel_names(X))

    def _check_X(self, X: Any) -> pd.DataFrame:
        # sktime's check accepts a panel, but its conversion then fails.
        is_multiindex = isinstance(X, pd.DataFrame) and X.index.nlevels > 1
        if is_multiindex or isinstance(X, list) or getattr(X, "ndim", 0) == 3:
            raise ValueError(
                "A detector takes one recording, of shape (n_times, n_channels), but X "
                "is a panel. Pass one instance at a time."
            )
        return super()._check_X(X)

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        row = self._read(X)
        events = None if y is None else _positions(y, len(X)) / self.sfreq
        self.estimator_ = self._learn(row, events)
        self.ch_names_, self.n_channels_ = row.ch_names, row.shape[1]
        return self

    def _predict(self, X: pd.DataFrame) -> pd.DataFrame:
        points = np.rint(self._detect(self._read(X)) * self.sfreq)
        points = points.clip(0, len(X)).astype(np.int64)
        starts, stops = points[points[:, 0] < points[:, 1]].T
        segments = pd.IntervalIndex.from_arrays(starts, stops, closed="left")
        return pd.DataFrame({"ilocs": segments})

    def _predict_segments(self, X: Any) -> pd.DataFrame:
        return self.predict(X)  # sktime has not converted X on this path

    def _update(self, X: pd.DataFrame, y: Any = None) -> Self:
        # sktime would refit on all data, with positions that count from each part.
        if y is not None:
            raise ValueError("update cannot learn from events. Call fit with them all.")
        return self

    @staticmethod
    def sparse_to_dense(y_sparse: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
        """Label each time point with the number of its event, or with -1.

        Parameters
        ----------
        y_sparse : pandas.DataFrame
            From ``predict``.
        index : pandas.Index of length n_times
            That of the series.

        Returns
        -------
        pandas.DataFrame of shape (n_times, 1)
        """
        if len(y_sparse) == 0:  # sktime gives 0, which reads as one endless event
            return pd.DataFrame({"labels": np.full(len(index), -1, np.int64)})
        return BaseDetector.sparse_to_dense(y_sparse, index)


def _positions(y: Any, n_times: int) -> np.ndarray:
    """Read sktime's segments as ``(k, 2)`` first and one-past-last positions."""
    expected = (
        "y must be a DataFrame whose column 'ilocs' holds an interval of whole "
        "positions for each event, as pd.IntervalIndex.from_arrays(starts, stops, "
        "closed='left')"
    )
    if not (isinstance(y, pd.DataFrame) and "ilocs" in y):
        raise ValueError(f"{expected}; got a {type(y).__name__} without it.")
    if len(y) == 0:
        return np.empty((0, 2))
    dtype = y["ilocs"].dtype
    if not (isinstance(dtype, pd.IntervalDtype) and dtype.subtype.kind in "iu"):
        raise ValueError(f"{expected}, not seconds or points; got {dtype}.")
    for column in {"label", "labels"} & set(y):
        if y[column].nunique() > 1:
            raise ValueError(
                f"Each row of y counts as an event, but its {column!r} differ. Keep "
                f"the rows that are events, and drop {column!r}."
            )
    segments = pd.IntervalIndex(y["ilocs"])
    # pandas closes intervals on the right by default, and sktime on the left.
    if segments.closed != "left":
        raise ValueError(f"{expected}; got closed={segments.closed!r}.")
    spans = np.column_stack([segments.left, segments.right])
    if (outside := (spans[:, 0] < 0) | (spans[:, 1] > n_times)).any():
        raise ValueError(
            f"The event {segments[outside][0]} reaches outside the {n_times} time "
            "points of X. Positions count from its first row, whatever its index."
        )
    return spans
