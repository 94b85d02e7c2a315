"""Echo state network features (Tang et al. 2023)."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skeeg._core import (
    check_int,
    check_positive,
    check_real,
    check_seed,
    for_blocks,
    for_slices,
)
from skeeg._signals import FeatureTransformer, Signals, check_length, check_values
from skeeg.seizure._reservoir import Readout, draw_reservoir

_CHUNK_SIZE = 1024  # time points converted at once, which bounds the memory
_MAX_UNITS = 2000  # the Gram matrices then take half a gigabyte a thread
_MIN_STD = 1e-9  # relative to scale_, so that rounding noise is not amplified


class ESNFeatures(FeatureTransformer):
    r"""The weights with which a random reservoir predicts each row's next value.

    One fixed reservoir is driven by each row, from a state of zero:

    .. math:: x_t = \tanh(W_{in} u_t + W x_{t-1})

    A row's features are its own ridge regression from :math:`[x_t, u_t]` to
    :math:`u_{t+1}`. They describe its dynamics at the sampling rate of the training
    rows, and are noisier for shorter rows. A flat channel gives zeros.

    Parameters
    ----------
    n_units : int, default=50
        The size of the reservoir, P.
    spectral_radius : float, default=0.9
        The largest absolute eigenvalue of ``W``. Below 1 the reservoir forgets. A
        reservoir so sparse that it has no cycle has radius 0, and is left as drawn.
    density : float, default=0.3
        The share of the entries of ``W`` that are not zero.
    input_scaling : float, default=2.0
        ``W_in`` is uniform within this of zero, over the root of the channel count.
    ridge : float, default=1000.0
        The penalty on the readout's squared weights, against the sum of squared errors
        over a training row. For rows of another length it is scaled in proportion.
    sample_scaling : float, default=0.0
        Each row's channels lose their means, and are divided by ``sd ** sample_scaling
        * scale_ ** (1 - sample_scaling)``, with ``sd`` their own standard deviation. So
        0 divides all by one learnt constant, and 1 discards amplitude.
    washout : int, default=50
        The first time points, which only warm the reservoir up.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.
    random_state : int or numpy generator, optional
        Fixes the reservoir.

    Attributes
    ----------
    reservoir_weights_ : ndarray of shape (n_units, n_units)
    input_weights_ : ndarray of shape (n_units, n_channels)
    n_times_ : int
        The length of the training rows.
    scale_ : float
        The median standard deviation of the training rows' channels, in µV.
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    References
    ----------
    Tang et al. 2023, on the moth-flame optimised echo state network (MFO-ESN).

    Examples
    --------
    >>> from skeeg import ESNFeatures
    >>> from skeeg.datasets import make_seizures
    >>> eeg = make_seizures(n_patients=2, n_windows=10, n_channels=3, random_state=0)
    >>> ESNFeatures(n_units=20, random_state=0).fit_transform(eeg.data).shape
    (20, 69)
    """

    def __init__(
        self,
        n_units: int = 50,
        *,
        spectral_radius: float = 0.9,
        density: float = 0.3,
        input_scaling: float = 2.0,
        ridge: float = 1000.0,
        sample_scaling: float = 0.0,
        washout: int = 50,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_units = n_units
        self.spectral_radius = spectral_radius
        self.density = density
        self.input_scaling = input_scaling
        self.ridge = ridge
        self.sample_scaling = sample_scaling
        self.washout = washout
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Draw the reservoir, and learn the scale.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG; arrays in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        return self._fit(self._read(X))

    def transform(self, X: Any) -> np.ndarray:
        """Fit each row's readout.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG, of any length; arrays in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_channels * (n_units + n_channels))
            For each predicted channel, the weights of the units, then of the channels.
        """
        signals = self._read_as_fitted(X)
        return self._table(self._transform(signals, self.n_jobs), signals)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns, as ``predicted_from_source``.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default those seen in ``fit``, or ``ch0, ch1, ...``.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        channels = self._channel_names(input_features)
        units = [f"unit{i}" for i in range(len(self.reservoir_weights_))]
        return self._name_columns(channels, ["from"], units + channels)

    def _fit(self, signals: Signals) -> Self:
        n_samples, n_channels, n_times = signals.shape
        recurrent, inputs = draw_reservoir(
            int(check_seed(self.random_state).integers(2**63)),
            check_int("n_units", self.n_units, 1, _MAX_UNITS),
            n_channels,
            check_real("spectral_radius", self.spectral_radius, 0, 100),
            check_real("density", self.density, 0, 1),
        )
        gain = check_real("input_scaling", self.input_scaling, 0, 1e6)
        self._check(signals)
        stds = np.empty((n_samples, n_channels))

        def work(rows: slice) -> None:
            stds[rows] = _moments(signals, rows)[1]

        for_blocks(work, n_samples, n_channels * min(n_times, _CHUNK_SIZE), self.n_jobs)
        self.scale_ = float(np.median(stds[stds > 0])) if stds.any() else 1.0
        self.n_times_ = n_times
        self.reservoir_weights_ = recurrent
        self.input_weights_ = inputs * gain / np.sqrt(n_channels)
        self._remember(signals)
        return self

    def _transform(self, signals: Signals, n_jobs: int | None) -> np.ndarray:
        ridge, power, washout = self._check(signals)
        # Squared errors add up over time, so scale the ridge with the row's length.
        ridge *= (signals.shape[2] - washout - 1) / max(self.n_times_ - washout - 1, 1)
        readout = Readout(self.reservoir_weights_, self.input_weights_, ridge, washout)
        n_samples, n_channels, _ = signals.shape
        out = np.empty((n_samples, n_channels, readout.n_units + n_channels))

        def work(rows: slice) -> None:
            means, stds = _moments(signals, rows)
            scales = np.maximum(stds / self.scale_, _MIN_STD) ** power * self.scale_
            out[rows] = readout(_time_chunks(signals, rows), means, 1 / scales)

        for_slices(work, n_samples, readout.batch_size(signals.n_times), n_jobs)
        return out.reshape(n_samples, -1)

    def _check(self, signals: Signals) -> tuple[float, float, int]:
        """Check the signals; return the ridge, the sample scaling and the washout."""
        ridge = check_positive("ridge", self.ridge)
        power = check_real("sample_scaling", self.sample_scaling, 0, 1)
        washout = check_int("washout", self.washout, 0)
        check_length(signals, washout + 2, f"for washout={washout}")
        check_values(signals, needs_microvolts=power < 1, n_jobs=self.n_jobs)
        return ridge, power, washout


def _time_chunks(signals: Signals, rows: slice) -> Iterator[np.ndarray]:
    for start in range(0, signals.shape[2], _CHUNK_SIZE):
        yield signals.rows(rows, slice(start, start + _CHUNK_SIZE))


def _moments(signals: Signals, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the standard deviation of each row's channels."""
    # Subtract the first value, so that an offset costs no precision and a flat channel
    # has a standard deviation of exactly 0.
    first = signals.rows(rows, slice(1))
    total, squares = np.zeros((2, *first.shape[:2]))
    for chunk in _time_chunks(signals, rows):
        shifted = chunk - first
        total += shifted.sum(axis=2)
        squares += np.square(shifted, out=shifted).sum(axis=2)
    mean, power = total / signals.shape[2], squares / signals.shape[2]
    return first[..., 0] + mean, np.sqrt(np.maximum(power - mean**2, 0))
