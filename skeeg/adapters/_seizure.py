"""`detect_seizures` in sktime."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skeeg._core import match_channels
from skeeg._signals import LabelledArray, first_step, with_labels
from skeeg.adapters._detector import EventAdapter
from skeeg.adapters._wrapped import HOW_TO_FREEZE
from skeeg.preprocessing import BipolarMontage, make_windows
from skeeg.seizure import BandPowerFeatures, detect_seizures


class SeizureAdapter(EventAdapter):
    """An sktime detector whose segments are those of `skeeg.seizure.detect_seizures`.

    ``X`` is one recording of shape (n_times, n_channels), in microvolts. Both ``y`` and
    the result of ``predict`` have a column "ilocs" of left-closed intervals of
    positions in ``X``. Named columns are matched to the channels that the classifier
    was fitted on, and bipolar ones that are lacking are derived.

    Parameters
    ----------
    estimator : classifier
        It takes windows of shape (n_samples, n_channels, n_times). A fitted one goes in
        ``sklearn.frozen.FrozenEstimator``, and needs no ``y``. Any other is cloned, and
        fitted on the windows of ``X``: 1 for those at least half inside ``y``, else 0.
    length : float
        The length of a window in seconds; for a fitted classifier, the one it learnt.
    sfreq : float
        The sampling rate in hertz. A time index is checked against it.
    step, threshold, merge_gap, min_duration, pos_label
        As in `skeeg.seizure.detect_seizures`; durations are in seconds.

    Attributes
    ----------
    estimator_, ch_names_, n_channels_
        As in `SpikeWaveAdapter`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.frozen import FrozenEstimator
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.svm import SVC
    >>> from skeeg import BandPowerFeatures
    >>> from skeeg.adapters import SeizureAdapter
    >>> from skeeg.preprocessing import make_windows
    >>> first, second = np.random.default_rng(0).normal(0, 20, (2, 4, 12000))
    >>> first[:, 4000:8000] *= 8
    >>> second[:, 9000:11000] *= 8
    >>> train = make_windows(first, 2, sfreq=100, events=[(40, 80)])
    >>> pipe = make_pipeline(BandPowerFeatures(), SVC()).fit(train.data, train.target)
    >>> SeizureAdapter(FrozenEstimator(pipe), 2, sfreq=100).fit_predict(second.T)
               ilocs
    0  [9000, 11000)
    """

    _tags: ClassVar[dict[str, Any]] = {"learning_type": "supervised"}

    def __init__(
        self,
        estimator: BaseEstimator,
        length: float,
        *,
        sfreq: float,
        step: float | None = None,
        threshold: float | None = None,
        merge_gap: float = 0.0,
        min_duration: float = 0.0,
        pos_label: Any = None,
    ) -> None:
        self.length = length
        self.step = step
        self.threshold = threshold
        self.merge_gap = merge_gap
        self.min_duration = min_duration
        self.pos_label = pos_label
        super().__init__(estimator, sfreq=sfreq)

    def _learn(self, row: LabelledArray, events: np.ndarray | None) -> BaseEstimator:
        if isinstance(self.estimator, FrozenEstimator):
            return self.estimator.estimator
        if events is None:
            raise ValueError(f"fit needs y, the seizures in X. {HOW_TO_FREEZE}")
        windows = make_windows(
            row[0], self.length, sfreq=self.sfreq, step=self.step, events=events
        )
        if len(np.unique(windows.target)) < 2:
            raise ValueError(
                f"{windows.target.sum()} of the {len(windows.target)} windows are "
                "seizures, but fit needs both kinds. y is in positions, not seconds."
            )
        data = with_labels(np.asarray(windows.data), row.sfreq, row.ch_names)
        return clone(self.estimator).fit(data, windows.target)

    def _detect(self, row: LabelledArray) -> np.ndarray:
        settings = self.get_params(deep=False) | {"estimator": self.estimator_}
        return detect_seizures(recording=self._align(row), **settings)

    def _align(self, row: LabelledArray) -> np.ndarray:
        """Order the channels as in fit, because an array's are matched by position."""
        first = first_step(self.estimator_)
        wanted = (first and first.ch_names_) or self.ch_names_
        if not (wanted and row.ch_names) or wanted == row.ch_names:
            return row[0]
        try:
            return row[0][match_channels(wanted, row.ch_names)]
        except ValueError:
            if not all("-" in name for name in wanted):
                raise
        return BipolarMontage(list(wanted)).fit_transform(row)[0]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give settings for sktime's checks, as `SpikeWaveAdapter` does."""
        windows = np.random.default_rng(0).normal(0, 2, (20, 1, 8))
        windows[1::2] *= 5
        features = BandPowerFeatures(4, bands={"all": (0, 2)})
        pipe = make_pipeline(features, GaussianNB()).fit(windows, [0, 1] * 10)
        common = {"estimator": FrozenEstimator(pipe), "length": 2, "sfreq": 4}
        return [common, common | {"step": 1, "threshold": 0.0}]
