"""The base class of the steps that treat each channel alone, and learn nothing."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from skeeg._signals import Recording, Signals, SignalTransformer

MIN_SECONDS = 0.25  # a shorter row probably means that X is transposed


class ChannelwiseStep(SignalTransformer):
    """A subclass checks its input, and transforms windows and recordings."""

    def _check(self, part: Signals | Recording) -> object:
        raise NotImplementedError

    def _apply(self, signals: Signals) -> Signals:
        raise NotImplementedError

    def _apply_lazily(self, recording: Recording) -> Recording:
        raise NotImplementedError

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note its rate and channels.

        Parameters
        ----------
        X : windows, or a list of recordings
            Of shape (n_samples, n_channels, n_times), Epochs or a panel; or paths, Raws
            and (n_channels, n_times) arrays of any lengths. Arrays are in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        parts = self._read_parts(X)
        for part in parts:
            self._check(part)
        self._remember(parts[0])
        return self

    def transform(self, X: Any) -> Any:
        """Transform each row, of more than 0.25 s, on its own.

        Parameters
        ----------
        X : windows, or a list of recordings
            Of shape (n_samples, n_channels, n_times), Epochs or a panel; or paths, Raws
            and (n_channels, n_times) arrays of any lengths. Arrays are in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_channels, n_times), or a list of recordings
            In microvolts; 2-D if ``X`` is. Recordings are computed as they are read.
        """
        parts = self._read_parts_as_fitted(X)
        if isinstance(parts[0], Recording):  # keep all channels: a later step may pick
            return list(map(self._apply_lazily, parts))
        return self._hand_on([self._apply(self._with_fitted_channels(parts[0]))])

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the channels, which stay as they are.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default those seen in ``fit``, or ``ch0, ch1, ...``.

        Returns
        -------
        ndarray of str
        """
        return np.array(self._channel_names(input_features), dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
