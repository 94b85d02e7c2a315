"""The 10 µV rule, as a baseline."""

from functools import partial
from typing import Any

import numpy as np

from skeeg._core import check_band, check_positive
from skeeg.postictal._analysis import SuppressionAnalysis
from skeeg.postictal._decoding import first_run
from skeeg.postictal._durations import EndsMixin
from skeeg.postictal._families import pool
from skeeg.postictal._lead_in import time_suppression
from skeeg.postictal._leads import LeadEstimator, Row
from skeeg.preprocessing import band_pass


class AmplitudePGESDetector(EndsMixin, LeadEstimator):
    """End suppression where any channel passes 10 µV: the definition, taken literally.

    A person who applies this rule looks past artifacts, which this cannot. It takes
    signals, not features, learns nothing, and leaves faulty leads out,
    as well as the heartbeat and the last seconds of a seizure that was marked early.
    Recordings may differ in length, channels and rate.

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
    montage : {"auto", None}, default="auto"
        Derive the longitudinal bipolar montage, to which 10 µV refers, where the names
        of the channels allow it. None takes them as they are stored.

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
        montage: str | None = "auto",
    ) -> None:
        self.sfreq = sfreq
        self.threshold = threshold
        self.band = band
        self.confirmation = confirmation
        self.montage = montage

    def _check_parameters(self) -> None:
        check_positive("threshold", self.threshold, "microvolts")
        check_positive("confirmation", self.confirmation, "seconds")
        check_band("band", self.band)

    def _analyse(self, X: Any) -> list[SuppressionAnalysis]:
        return list(map(self._analyse_row, self._rows(X, any_channels=True)[0]))

    def _analyse_row(self, row: Row) -> SuppressionAnalysis:
        apply = band_pass(row.leads.rate, *check_band("band", self.band))

        def spans(x: np.ndarray, edges: np.ndarray, live: np.ndarray) -> np.ndarray:
            x, starts = apply(x)[:, : edges[-1]], edges[:-1]
            high, low = (f.reduceat(x, starts, 1) for f in (np.maximum, np.minimum))
            return pool((high - low)[np.newaxis], live)

        live_fraction, _, _, median, _, largest = self._per_segment(row, spans, 5)
        log_odds = np.where(largest >= self.threshold, np.inf, -np.inf)
        decode = partial(first_run, seconds=self.confirmation)
        return time_suppression(log_odds, live_fraction, median, decode)
