"""The 10 µV rule, as a baseline."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags

from skeeg._core import check_band, check_positive
from skeeg._signals import SignalEstimator, second_edges
from skeeg.postictal._decoding import EndsMixin, back_over_dead, first_run
from skeeg.postictal._leads import check_recordings, only_eeg, read_leads
from skeeg.preprocessing import band_pass


class AmplitudePGESDetector(EndsMixin, SignalEstimator):
    """End suppression where any channel passes 10 µV: the definition, taken literally.

    A person who applies this rule looks past artifacts, which this cannot. It takes
    signals, not features, learns nothing, and leaves dead and clipped leads out.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in hertz. None reads it from MNE input.
    threshold : float, default=10.0
        Microvolts, from peak to peak within a second.
    band : (float, float), default=(0.5, 5.0)
        The filter's edges in hertz, which keep muscle out.
    confirmation : float, default=3.0
        For how many seconds running the threshold must be passed.

    Attributes
    ----------
    sfreq_, n_channels_, ch_names_, n_features_in_
        The rate, the channels and the length of the second axis that ``fit`` saw.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg import AmplitudePGESDetector
    >>> t = np.arange(6000) / 100
    >>> eeg = np.where(t < 20, 2, 15) * np.sin(2 * np.pi * 2 * t)
    >>> AmplitudePGESDetector(sfreq=100).predict([eeg])
    array([20.])
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        threshold: float = 10.0,
        band: tuple[float, float] = (0.5, 5.0),
        confirmation: float = 3.0,
    ) -> None:
        self.sfreq = sfreq
        self.threshold = threshold
        self.band = band
        self.confirmation = confirmation

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the input, and note its rate and channels.

        Parameters
        ----------
        X : array-like of shape (n_recordings, n_channels, n_times), Epochs or panel
            From the end of the seizure; arrays hold EEG only, in microvolts.
        y : ignored

        Returns
        -------
        self
        """
        signals = only_eeg(self._read(X))
        check_recordings(signals)
        self._remember(signals)
        return self

    def _ends(self, X: Any) -> tuple[np.ndarray, int]:
        signals = only_eeg(self._read_as_fitted(X, any_channels=True))
        check_recordings(signals)
        threshold = check_positive("threshold", self.threshold, "microvolts")
        apply = band_pass(signals.rate, *check_band("band", self.band))
        edges = second_edges(signals.shape[2], signals.rate)
        active, seen = np.empty((2, signals.shape[0], len(edges) - 1), dtype=bool)
        for row in range(signals.shape[0]):
            x, live = read_leads(signals, row, edges)
            x, starts = apply(x)[:, : edges[-1]], edges[:-1]
            high, low = (f.reduceat(x, starts, 1) for f in (np.maximum, np.minimum))
            active[row] = (live & (high - low >= threshold)).any(axis=0)
            seen[row] = live.any(axis=0)
        ends = back_over_dead(first_run(active, self.confirmation), seen)
        return ends, len(edges) - 1

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags
