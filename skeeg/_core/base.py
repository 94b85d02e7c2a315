"""Base classes that put every estimator behind the same gate."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._core.channels import match_channels
from skeeg._core.containers import SHAPE_HINT, read_signals, same_rate
from skeeg._core.gate import settle_rate
from skeeg._core.signals import Signals, with_labels


class SignalEstimator(BaseEstimator):
    """An estimator whose rows are signals.

    ``fit`` calls `_read` and ends with `_remember`. Later calls use `_read_as_fitted`.
    """

    n_features_in_: int
    n_channels_: int
    ch_names_: tuple[str, ...] | None
    sfreq_: float | None

    def _read(self, X: Any) -> Signals:
        """Read ``X``. An estimator that has an ``sfreq`` parameter needs a rate."""
        signals = read_signals(X)
        if hasattr(self, "sfreq"):
            return replace(signals, sfreq=settle_rate(self.sfreq, signals.sfreq))
        return signals

    def _remember(self, signals: Signals) -> None:
        self.n_features_in_ = signals.given_shape[1]
        self.n_channels_ = signals.shape[1]
        self.ch_names_ = signals.ch_names
        self.sfreq_ = signals.sfreq

    def _read_as_fitted(self, X: Any, *, any_channels: bool = False) -> Signals:
        """Read ``X`` at the rate, and with the channels, that ``fit`` saw."""
        check_is_fitted(self)
        if not hasattr(self, "n_channels_"):  # stateless, and used without fit
            return self._read(X)
        signals = read_signals(X)
        if signals.sfreq and self.sfreq_ and not same_rate(signals.sfreq, self.sfreq_):
            raise ValueError(
                f"The input is sampled at {signals.sfreq:g} Hz, but "
                f"{type(self).__name__} was fitted at {self.sfreq_:g} Hz. "
                "Resample the input, or fit again."
            )
        if hasattr(self, "sfreq"):
            settle_rate(self.sfreq, signals.sfreq)  # an array never gets a guessed rate
            signals = replace(signals, sfreq=self.sfreq_)
        if any_channels:
            return signals
        if self.ch_names_ and signals.ch_names:
            return signals.pick(match_channels(self.ch_names_, signals.ch_names))
        if signals.shape[1] != self.n_channels_:
            raise ValueError(
                f"X of shape {signals.given_shape} has {signals.shape[1]} channel(s), "
                f"but {type(self).__name__} was fitted on {self.n_channels_}. "
                f"{SHAPE_HINT}"
            )
        return signals

    def _channel_names(self, input_features: Any) -> list[str]:
        """Name the input's channels, for ``get_feature_names_out``."""
        if not hasattr(self, "n_channels_") and input_features is not None:
            return list(input_features)
        _check_has_seen_data(self)
        n_channels = self.n_channels_
        if input_features is not None:
            if len(input_features) == n_channels:
                return list(input_features)
            if len(input_features) != self.n_features_in_:  # else a table's columns
                raise ValueError(
                    "input_features should have length equal to the number of channels "
                    f"({n_channels}), got {len(input_features)}."
                )
        return list(self.ch_names_ or (f"ch{i}" for i in range(n_channels)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags


def _check_has_seen_data(estimator: SignalEstimator) -> None:
    """Like ``check_is_fitted``, which lets every stateless estimator through."""
    if not hasattr(estimator, "n_channels_"):
        raise NotFittedError(
            f"This {type(estimator).__name__} does not know its channels yet. "
            "Call fit first, or pass their names as input_features."
        )


class FeatureTransformer(TransformerMixin, SignalEstimator):
    """Signals in, a table out."""

    def _table(self, features: np.ndarray, signals: Signals) -> Any:
        """Flatten features to a row a sample, as ``set_output`` can take them."""
        table = features.reshape(len(features), -1)
        config = getattr(self, "_sklearn_output_config", {})
        output = config.get("transform", get_config()["transform_output"])
        if output == "pandas" and signals.index is not None:
            # A FeatureUnion joins its branches on the index. scikit-learn knows none
            # after a filter, and a wrong one for a long panel.
            return pd.DataFrame(table, index=signals.index)
        return table

    def _name_columns(self, channels: Sequence[str], *axes: Sequence[str]) -> Any:
        """Name the flattened columns, as ``channel_axis1_axis2``."""
        names = ["_".join(parts) for parts in product(map(str, channels), *axes)]
        return np.array(names, dtype=object)


class SignalTransformer(
    TransformerMixin,
    SignalEstimator,
    auto_wrap_output_keys=None,  # type: ignore[call-arg]
):
    """Signals in, signals out."""

    def set_output(self, *, transform: str | None = None) -> Self:
        """Accept a Pipeline's output setting. Signals are no table, and stay arrays.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, optional
            Has no effect on this step.

        Returns
        -------
        self
        """
        return self

    def _signals_out(
        self, data: np.ndarray, signals: Signals, ch_names: tuple[str, ...] | None
    ) -> np.ndarray:
        """Return ``data`` in the form of the input, with the labels that are known."""
        if signals.is_table and data.shape[1] == 1:
            data = data[:, 0]
        elif ch_names:
            signals = replace(signals, is_labelled=True)
        if not signals.is_labelled:
            return data
        return with_labels(data, signals.sfreq, ch_names, signals.index)
