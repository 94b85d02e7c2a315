"""Band powers, the baseline features."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from scipy.signal import welch
from sklearn.utils import Tags

from skeeg._core import (
    check_flag,
    check_positive,
    check_real,
    count_threads,
    for_blocks,
)
from skeeg._signals import FeatureTransformer, Signals, check_length, check_values
from skeeg.seizure._pooling import POOL_NAMES, pick_pooled_channels, pool

_CLINICAL_BANDS = {
    "delta": (0.5, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 70),
}
_MIN_POWER = 1e-6  # µV², far under any amplifier's noise


class BandPowerFeatures(FeatureTransformer):
    """The logarithm of the power in each frequency band, from Welch's spectrum.

    Each feature is ``log10`` of a power in µV², and at least -6, which is what a flat
    channel gives. Nothing is learnt.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz. None reads it from MNE input.
    bands : dict of str to (float, float), optional
        Names and ``[low, high)`` edges in hertz. By default delta (0.5-4), theta (4-8),
        alpha (8-13), beta (13-30) and gamma (30-70). A band ends at half the rate.
    segment_length : float, default=2.0
        The length of Welch's segments, in seconds. A shorter row is one segment.
    pool_channels : bool, default=False
        Replace the columns of each channel by the minimum, quartiles and maximum over
        channels, whose order and number may then change after ``fit``. Those that are
        marked bad, or are no EEG by type or name, are left out.
    n_jobs : int, optional
        The number of threads. None is one, -1 is every core.

    Attributes
    ----------
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    A 10 Hz sine of 20 µV has a power of 200 µV².

    >>> import numpy as np
    >>> from skeeg import BandPowerFeatures
    >>> sine = 20 * np.sin(2 * np.pi * 10 * np.arange(512) / 256)
    >>> (10 ** BandPowerFeatures(sfreq=256).fit_transform([sine])).round()
    array([[  0.,   0., 200.,   0.,   0.]])
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        bands: Mapping[str, tuple[float, float]] | None = None,
        segment_length: float = 2.0,
        pool_channels: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.segment_length = segment_length
        self.pool_channels = pool_channels
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note its rate and channels.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG; arrays in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        signals = self._read(X)
        self._check(pick_pooled_channels(self, signals, fitting=True))
        self._remember(signals)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the band powers.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_channels, n_times), Epochs or panel
            Windows of EEG; arrays in microvolts.

        Returns
        -------
        ndarray of shape (n_samples, n_channels * n_bands)
            In log10 µV². When pooling, five quantiles take the place of the channels.
        """
        signals = self._read_as_fitted(X, any_channels=self.pool_channels)
        signals = pick_pooled_channels(self, signals)
        segment, bins = self._check(signals)
        n_samples, n_channels, n_times = signals.shape
        width = len(POOL_NAMES) if self.pool_channels else n_channels
        out = np.empty((n_samples, width, len(bins)))

        def work(rows: slice) -> None:
            _, density = welch(signals.rows(rows), signals.rate, nperseg=segment)
            # A contiguous array is summed in the same order for every row.
            density = np.ascontiguousarray(density)
            power = np.stack([density[..., at].sum(axis=-1) for at in bins], axis=-1)
            values = np.log10(np.maximum(power * signals.rate / segment, _MIN_POWER))
            out[rows] = pool(values, signals, rows) if self.pool_channels else values

        for_blocks(work, n_samples, n_channels * n_times, self.n_jobs)
        return self._table(out, signals)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns, as ``channel_band``.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default those seen in ``fit``, or ``ch0, ch1, ...``.

        Returns
        -------
        ndarray of str
        """
        return self._name_columns(
            POOL_NAMES if self.pool_channels else self._channel_names(input_features),
            list(self._bands()),
        )

    def _bands(self) -> dict[str, tuple[float, float]]:
        bands = _CLINICAL_BANDS if self.bands is None else self.bands
        if not (isinstance(bands, Mapping) and bands) or any(
            np.shape(edges) != (2,) for edges in bands.values()
        ):
            raise ValueError(
                "bands must map names to edges in hertz, as in {'alpha': (8, 13)}; "
                f"got {bands!r}."
            )
        return {
            str(name): (
                check_real(f"The low edge of band {name!r}", low, 0),
                check_real(f"The high edge of band {name!r}", high, low),
            )
            for name, (low, high) in bands.items()
        }

    def _check(self, signals: Signals) -> tuple[int, list[slice]]:
        """Return the time points in a segment, and each band's frequency bins."""
        check_flag("pool_channels", self.pool_channels)
        count_threads(self.n_jobs)
        sfreq, bands = signals.rate, self._bands()
        minimum = 2
        for name, (low, high) in bands.items():
            width = min(high, sfreq / 2) - low
            if width <= 0:
                raise ValueError(
                    f"Band {name!r} ({low:g}-{high:g} Hz) holds nothing that a rate of "
                    f"{sfreq:g} Hz can show. Pass bands under {sfreq / 2:g} Hz."
                )
            minimum = max(minimum, math.ceil(sfreq / width))
        check_length(signals, minimum, "to resolve the narrowest band")
        seconds = check_positive("segment_length", self.segment_length, "seconds")
        segment = min(round(seconds * sfreq), signals.shape[2])
        if segment < minimum:
            raise ValueError(
                f"segment_length={seconds:g} cannot resolve the narrowest band; the "
                f"minimum is {minimum / sfreq:.3g} s."
            )
        check_values(
            signals,
            needs_microvolts=True,
            n_jobs=self.n_jobs,
            uses_bads=not self.pool_channels,
        )
        frequencies = np.arange(segment // 2 + 1) * sfreq / segment
        return segment, [slice(*frequencies.searchsorted(e)) for e in bands.values()]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
