"""The detectors of postictal suppression in sktime."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator

from skeeg._signals import LabelledArray, analyse, last_step_and_input
from skeeg.adapters._detector import EventAdapter
from skeeg.adapters._wrapped import HOW_TO_FREEZE, last_step, with_padding
from skeeg.postictal import AmplitudePGESDetector, EndsMixin


class PostictalAdapter(EventAdapter):
    """An sktime detector whose one segment is the suppression after a seizure.

    ``X`` is one recording of shape (n_times, n_channels), in microvolts, and must start
    where the seizure ends. ``predict`` gives a column "ilocs" with the left-closed
    interval of positions of the suppression: no row if there is none, and up to
    ``len(X)`` if it has not ended. It starts at 0, unless the seizure still runs there.
    Nothing is learnt from ``y``.

    Parameters
    ----------
    estimator : AmplitudePGESDetector or FrozenEstimator
        A `skeeg.PGESDetector` learns from many recordings, and sktime's ``fit`` takes
        one. So fit a Pipeline of `skeeg.PostictalFeatures` and the detector first, and
        wrap it in ``sklearn.frozen.FrozenEstimator``.
    sfreq : float
        The sampling rate in hertz. A time index is checked against it.

    Attributes
    ----------
    estimator_, ch_names_, n_channels_
        As in `SpikeWaveAdapter`.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import AmplitudePGESDetector
    >>> from skeeg.adapters import PostictalAdapter
    >>> t = np.arange(6000) / 100
    >>> eeg = np.where(t < 20, 2, 15) * np.sin(2 * np.pi * 2 * t)
    >>> PostictalAdapter(AmplitudePGESDetector(), sfreq=100).fit_predict(eeg)
           ilocs
    0  [0, 2000)
    """

    _tags: ClassVar[dict[str, Any]] = {"learning_type": "unsupervised"}

    def _learn(self, row: LabelledArray, events: np.ndarray | None) -> BaseEstimator:
        detector = last_step(self.estimator, EndsMixin)
        if detector is None:
            raise ValueError(
                "estimator must be an AmplitudePGESDetector, or end in one or in a "
                f"PGESDetector; got {self.estimator!r}."
            )
        is_frozen = isinstance(self.estimator, FrozenEstimator)
        if not (is_frozen or isinstance(detector, AmplitudePGESDetector)):
            raise ValueError(
                "A PGESDetector learns from many recordings, so fit it first, in a "
                f"Pipeline after PostictalFeatures. {HOW_TO_FREEZE}"
            )
        return clone(self.estimator).fit(row, None)

    def _detect(self, row: LabelledArray) -> np.ndarray:
        detector, X = last_step_and_input(self.estimator_, row)
        if not (duration := detector.predict(X)[0]):
            return np.empty((0, 2))
        start, seconds = analyse(detector, X)[0].delay, row.shape[2] / self.sfreq
        end = start + duration
        # Detectors score whole seconds, so a final partial second is not a recovery.
        has_not_ended = seconds - end < 1 - 0.5 / self.sfreq
        return np.array([[start, seconds if has_not_ended else end]])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give settings for sktime's checks, as `SpikeWaveAdapter` does."""
        detectors = [AmplitudePGESDetector(50, threshold=limit) for limit in (0.1, 10)]
        return [{"estimator": with_padding(d), "sfreq": 50} for d in detectors]
