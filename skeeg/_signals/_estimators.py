"""Base classes that give every estimator the same input validation."""

from collections.abc import Sequence
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skeeg._core import VersionedPickleMixin
from skeeg._signals._channel_choice import match_fitted
from skeeg._signals._checks import (
    RESAMPLE,
    Part,
    at_rate,
    check_one_rate,
    resolve_sfreq,
)
from skeeg._signals._containers import read_signals, same_rate
from skeeg._signals._labelled import label
from skeeg._signals._open import read_input
from skeeg._signals._recording import Recording
from skeeg._signals._rows import Signals

# The attributes in which scikit-learn's meta-estimators keep their inner estimators.
_INNER_ATTRIBUTES = (
    "best_estimator_ steps transformer_list calibrated_classifiers_ estimators_ "
    "estimator_ estimator"
).split()


class SignalEstimator(VersionedPickleMixin, BaseEstimator):
    """An estimator whose rows are signals.

    ``fit`` calls `_read` and ends with `_remember`. Later calls use `_read_as_fitted`.
    One that takes whole recordings too calls `_read_parts` and `_read_parts_as_fitted`,
    which give a `Recording` for each row, or one `Signals` for all.
    """

    n_features_in_: int
    n_channels_: int
    ch_names_: tuple[str, ...] | None
    sfreq_: float | None

    def _read(self, X: Any) -> Signals:
        """Read ``X``. An estimator that has an ``sfreq`` parameter needs a rate."""
        return self._timed(read_signals(X))

    def _read_parts(self, X: Any) -> list[Any]:
        parts = [self._timed(part) for part in self._open(X)]
        check_one_rate(parts)
        return parts

    def _timed(self, part: Part) -> Part:
        return resolve_sfreq(self.sfreq, part) if hasattr(self, "sfreq") else part

    def _remember(self, part: Signals | Recording) -> None:
        is_table = isinstance(part, Signals) and part.is_table
        self.n_features_in_ = part.n_times if is_table else part.n_channels
        self.n_channels_ = part.n_channels
        self.ch_names_ = part.ch_names
        self.sfreq_ = part.sfreq

    def _read_as_fitted(self, X: Any, *, any_channels: bool = False) -> Signals:
        """Read ``X`` at the rate, and with the channels, that ``fit`` saw."""
        check_is_fitted(self)
        signals = self._at_fitted_rate(read_signals(X))
        return signals if any_channels else self._with_fitted_channels(signals)

    def _read_parts_as_fitted(self, X: Any) -> list[Any]:
        """Read ``X`` at the rate that ``fit`` saw, with whatever channels it has."""
        check_is_fitted(self)
        return [self._at_fitted_rate(part) for part in self._open(X, is_fitted=True)]

    def _open(self, X: Any, *, is_fitted: bool = False) -> list[Any]:
        return read_input(X)

    def _at_fitted_rate(self, part: Part) -> Part:
        if not hasattr(self, "n_channels_"):  # stateless, and used without fit
            return self._timed(part)
        if part.sfreq and self.sfreq_ and not same_rate(part.sfreq, self.sfreq_):
            raise ValueError(
                f"{'The input' if part.name == 'X' else part.name} is sampled at "
                f"{part.sfreq:g} Hz, but {type(self).__name__} was fitted at "
                f"{self.sfreq_:g} Hz. {RESAMPLE}, or fit again."
            )
        if not hasattr(self, "sfreq"):
            return part
        self._timed(part)  # raises if an array has no rate, even after fit
        return at_rate(part, self.sfreq_)

    def _with_fitted_channels(self, part: Part) -> Part:
        if not hasattr(self, "n_channels_"):
            return part
        return match_fitted(part, self.ch_names_, self.n_channels_, type(self).__name__)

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


def first_step(estimator: Any) -> SignalEstimator | None:
    """Return the fitted skeeg estimator that signals reach first, if any."""
    if isinstance(estimator, SignalEstimator):
        return estimator if hasattr(estimator, "ch_names_") else None
    for name in _INNER_ATTRIBUTES:
        inner = getattr(estimator, name, None)
        while isinstance(inner, list | tuple) and inner:
            inner = inner[1] if isinstance(inner[0], str) else inner[0]
        if inner is not None and (found := first_step(inner)):
            return found
    return None


def last_step_and_input(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Unwrap fitted Pipelines and searches; return the last step and its input."""
    while True:
        if isinstance(estimator, Pipeline):
            X = estimator[:-1].transform(X) if len(estimator) > 1 else X
            estimator = estimator[-1]
        elif isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            return estimator, X


def _check_has_seen_data(estimator: SignalEstimator) -> None:
    """Like ``check_is_fitted``, which lets every stateless estimator through."""
    if not hasattr(estimator, "n_channels_"):
        raise NotFittedError(
            f"This {type(estimator).__name__} does not know its channels yet. "
            "Call fit first, or pass their names as input_features."
        )


class FeatureTransformer(TransformerMixin, SignalEstimator):
    """A transformer from signals to a table of features."""

    def _table(self, features: np.ndarray, signals: Signals) -> Any:
        """Flatten features to one row per sample, as ``set_output`` expects."""
        table = features.reshape(len(features), -1)
        config = getattr(self, "_sklearn_output_config", {})
        output = config.get("transform", get_config()["transform_output"])
        if output == "pandas" and signals.facts.index is not None:
            # A FeatureUnion joins its branches on the index. scikit-learn loses the
            # index after a filter, and takes the wrong one from a long panel.
            return pd.DataFrame(table, index=signals.facts.index)
        return table

    def _name_columns(
        self, channels: Sequence[str], *axes: Sequence[str]
    ) -> np.ndarray:
        """Name the flattened columns, as ``channel_axis1_axis2``."""
        names = ["_".join(parts) for parts in product(map(str, channels), *axes)]
        return np.array(names, dtype=object)


class SignalTransformer(
    TransformerMixin,
    SignalEstimator,
    auto_wrap_output_keys=None,  # type: ignore[call-arg]
):
    """A transformer from signals to signals."""

    _is_worth_sharing = False  # if true, `compare` computes it once for all folds

    def __init_subclass__(cls, **options: Any) -> None:
        # Otherwise scikit-learn's transform_output would turn signals into a DataFrame.
        super().__init_subclass__(auto_wrap_output_keys=None, **options)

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

    def _learns_nothing(self) -> bool:
        """Whether a row's output is the same whichever rows ``fit`` saw."""
        return not self.__sklearn_tags__().requires_fit

    def _hand_on(self, parts: list[Any]) -> Any:
        """Return recordings as a list, or windows as an array with their facts."""
        if isinstance(parts[0], Recording):
            return parts
        (signals,) = parts
        is_flat = signals.is_table and signals.n_channels == 1
        return label(signals.data[:, 0] if is_flat else signals.data, signals.facts)


def learns_nothing(step: object) -> bool:
    """Whether a step is one of ours that gives the same output after any ``fit``."""
    return isinstance(step, SignalTransformer) and step._learns_nothing()


def is_worth_sharing(step: SignalTransformer) -> bool:
    """Whether a step costs so much that `compare` computes it once for all folds."""
    return step._is_worth_sharing
