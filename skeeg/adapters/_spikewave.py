"""The spike-wave detectors in sktime."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, clone

from skeeg._signals import LabelledArray
from skeeg.adapters._detector import EventAdapter
from skeeg.adapters._wrapped import last_step, with_padding
from skeeg.spikewave import (
    MorphologySWIDetector,
    SpikeWaveDetector,
    TemplateSWIDetector,
)


class SpikeWaveAdapter(EventAdapter):
    """An sktime detector whose segments are spike-and-wave complexes.

    ``X`` is one recording of shape (n_times, n_channels), in microvolts and of at least
    1 s. ``y`` is optional, and marks all its complexes. Both ``y`` and the result of
    ``predict`` have a column "ilocs" of left-closed intervals of positions in ``X``.

    Parameters
    ----------
    estimator : MorphologySWIDetector or TemplateSWIDetector
        Or a Pipeline that ends in one. It is cloned and fitted; to keep an earlier fit,
        wrap it in ``sklearn.frozen.FrozenEstimator``.
    sfreq : float
        The sampling rate in hertz. A time index is checked against it.

    Attributes
    ----------
    estimator_ : estimator
        The fitted detector.
    ch_names_, n_channels_
        The channels that ``fit`` saw.

    Examples
    --------
    >>> from skeeg import MorphologySWIDetector
    >>> from skeeg.adapters import SpikeWaveAdapter
    >>> from skeeg.datasets import make_spike_waves
    >>> eeg = make_spike_waves(1, 1, index=50, random_state=0)
    >>> detector = SpikeWaveAdapter(MorphologySWIDetector(), sfreq=eeg.sfreq)
    >>> detector.fit_predict(eeg.data[0].T)["ilocs"].dtype
    interval[int64, left]
    """

    _tags: ClassVar[dict[str, Any]] = {"learning_type": "unsupervised"}

    def _learn(self, row: LabelledArray, events: np.ndarray | None) -> BaseEstimator:
        if last_step(self.estimator, SpikeWaveDetector) is None:
            raise ValueError(
                "estimator must be a MorphologySWIDetector or a TemplateSWIDetector, "
                f"or end in one; got {self.estimator!r}."
            )
        return clone(self.estimator).fit(row, None if events is None else [events])

    def _detect(self, row: LabelledArray) -> np.ndarray:
        return self.estimator_.predict(row)[0]

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give settings for sktime's checks.

        Parameters
        ----------
        parameter_set : str, default="default"
            Has no effect.

        Returns
        -------
        list of dict
        """
        detectors = (
            MorphologySWIDetector(50, band=None),
            TemplateSWIDetector(50, band=None, clustering=False),
        )
        return [{"estimator": with_padding(d), "sfreq": 50} for d in detectors]
