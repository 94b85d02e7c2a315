"""Features of a window, relative to the background that its row holds."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from skeeg._core import check_positive
from skeeg._signals import (
    BACKGROUND,
    READ_VALUES,
    FeatureTransformer,
    LabelledArray,
    Rows,
    Signals,
    check_length,
    check_values,
    label,
    measure_amplitudes,
    standard_gains,
)
from skeeg.seizure._odeoe import ODEoEFeatures
from skeeg.seizure._scan import compute_features
from skeeg.seizure._training import fit_with_groups


class RelativeFeatures(FeatureTransformer):
    """Any features of a window, less their median over the patient's background.

    A row holds windows of background, end to end, and then the window to describe.
    ``make_windows(..., n_background=8)`` cuts such rows, and so do MNE's Epochs that
    start well before their event. Each channel is scaled so that its background has
    one amplitude in every row, and the features then depend on no gain. A window of
    over six times that amplitude is scaled down to six.

    Parameters
    ----------
    transformer : transformer, optional
        From windows to a table. By default `ODEoEFeatures`.
    length : float, optional
        The length of a window in seconds. None reads it from `make_windows`' rows.
    sfreq : float, optional
        The sampling rate in hertz. None reads it from the input.

    Attributes
    ----------
    transformer_ : transformer
        Fitted on the scaled last window of each training row.
    n_times_ : int
        The time points in a window.
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    A rhythm doubles, in a quiet patient and in a loud one.

    >>> import numpy as np
    >>> from skeeg import BandPowerFeatures, RelativeFeatures
    >>> row = np.sin(2 * np.pi * 10 * np.arange(768) / 128) * np.repeat([1, 1, 2], 256)
    >>> alpha = BandPowerFeatures(bands={"alpha": (8, 13)})
    >>> relative = RelativeFeatures(alpha, length=2, sfreq=128)
    >>> 10 ** relative.fit_transform([10 * row, 40 * row])
    array([[4.],
           [4.]])
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        transformer: BaseEstimator | None = None,
        *,
        length: float | None = None,
        sfreq: float | None = None,
    ) -> None:
        self.transformer = transformer
        self.length = length
        self.sfreq = sfreq

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Fit the transformer.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Rows of at least two windows; arrays in microvolts. What precedes the first
            whole window is not used.
        y, groups : array-like of shape (n_samples,), optional
            For a transformer that takes them, as `MFOESNTransformer` does.

        Returns
        -------
        self
        """
        signals = self._read(X)
        n_times = _window_times(signals, self.length)
        _check(signals, n_times)
        last = np.empty((*signals.shape[:2], n_times))
        for rows in _blocks(signals):
            last[rows] = _scale(signals, rows, n_times)[:, -1]
        inner = ODEoEFeatures() if self.transformer is None else clone(self.transformer)
        fit_with_groups(inner, _as_windows(last, signals, slice(None)), y, groups)
        self.transformer_, self.n_times_ = inner, n_times
        self._remember(signals)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the features of each row's last window, less the others' median.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            As in `fit`, with any number of windows of background.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
        """
        signals = self._read_as_fitted(X, any_channels=True)
        n_times = _window_times(signals, self.n_times_ / signals.rate)
        _check(signals, n_times)
        parts = []
        for rows in _blocks(signals):
            scaled = _scale(signals, rows, n_times)
            origin = np.arange(len(signals.data))[rows].repeat(scaled.shape[1])
            windows = _as_windows(
                scaled.reshape(-1, *scaled.shape[2:]), signals, origin
            )
            table = compute_features(self.transformer_, windows).reshape(
                *scaled.shape[:2], -1
            )
            parts.append(table[:, -1] - np.median(table[:, :-1], axis=1))
        return self._table(np.concatenate(parts), signals)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns, as the transformer does.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default those seen in ``fit``, or ``ch0, ch1, ...``.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        names = self._channel_names(input_features)
        return self.transformer_.get_feature_names_out(names)


def _window_times(signals: Signals, length: float | None) -> int:
    """Return a window's time points, from ``length`` or from the rows' metadata."""
    spans = signals.facts.spans(BACKGROUND)
    stated = int(signals.n_times - spans[0, 1]) if len(spans) else None
    if length is None:
        if not stated:
            raise ValueError(
                "The rows of X do not say where their background ends. Cut them with "
                "make_windows(..., n_background=8), or give the window's length."
            )
        return stated
    n_times = max(2, round(check_positive("length", length, "seconds") * signals.rate))
    if stated is not None and abs(stated - n_times) > 1:
        raise ValueError(
            f"The windows of X last {stated / signals.rate:g} s, and not {length:g} s. "
            "Cut them to that length, or fit again with length=None."
        )
    return n_times


def _check(signals: Signals, n_times: int) -> None:
    check_length(signals, 2 * n_times, "for a window and one of background")
    check_values(signals, needs_microvolts=True, uses_bads=False)


def _blocks(signals: Signals) -> list[slice]:
    size = max(1, READ_VALUES // (signals.n_channels * signals.n_times))
    return [slice(at, at + size) for at in range(0, len(signals.data), size)]


def _scale(signals: Signals, rows: slice, n_times: int) -> np.ndarray:
    """Return ``(n_rows, n_windows, n_channels, n_times)``, scaled by the background."""
    block = signals.rows(rows, slice(signals.n_times % n_times, None))
    windows = block.reshape(*block.shape[:2], -1, n_times).swapaxes(1, 2)
    amplitudes = measure_amplitudes(windows)
    levels = np.median(amplitudes[:, :-1], axis=1, keepdims=True)
    return windows * standard_gains(amplitudes, levels)[..., np.newaxis]


def _as_windows(data: np.ndarray, signals: Signals, rows: Rows) -> LabelledArray:
    """Give windows the rate, and the channels, of the rows that they come from."""
    facts = replace(signals.facts, index=None, lost=signals.facts.lost[:0])
    return label(data, facts.take(rows, len(signals.data)))
