"""The index and its summary, from a detector inside a Pipeline or a search."""

from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator

from skeeg._signals import last_step_and_input
from skeeg.spikewave._analysis import PooledAnalysis
from skeeg.spikewave._base import SpikeWaveDetector


def spike_wave_index(
    estimator: BaseEstimator,
    X: Any,
    method: str = "duration",
    *,
    hypnogram: Any = None,
    epoch_length: float = 30.0,
) -> float:
    """Compute the spike-wave index with a fitted Pipeline or search.

    Parameters
    ----------
    estimator : estimator
        A spike-wave detector, or a Pipeline or search that ends in one.
    X : windows, or a list of recordings
        As in the estimator's ``predict``.
    method, hypnogram, epoch_length
        As in `MorphologySWIDetector.spike_wave_index`.

    Returns
    -------
    float
        A percentage.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skeeg import MorphologySWIDetector, NotchFilter
    >>> from skeeg.datasets import make_spike_waves
    >>> from skeeg.spikewave import spike_wave_index
    >>> eeg = make_spike_waves(1, 5, index=50, random_state=0)
    >>> pipe = make_pipeline(NotchFilter(eeg.sfreq), MorphologySWIDetector())
    >>> 35 < spike_wave_index(pipe.fit(eeg.data), eeg.data) < 65
    True
    """
    detector, X = _unwrap(estimator, X)
    return detector.spike_wave_index(
        X, method, hypnogram=hypnogram, epoch_length=epoch_length
    )


def spike_wave_summary(
    estimator: BaseEstimator,
    X: Any,
    *,
    hypnogram: Any = None,
    epoch_length: float = 30.0,
    by: Any = None,
) -> pd.DataFrame:
    """Tabulate both indices with a fitted Pipeline or search.

    Parameters
    ----------
    estimator, X
        As in `spike_wave_index`.
    hypnogram, epoch_length, by
        As in `MorphologySWIDetector.summary`.

    Returns
    -------
    pandas.DataFrame
        As `MorphologySWIDetector.summary` gives it.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skeeg import MorphologySWIDetector, NotchFilter
    >>> from skeeg.datasets import make_spike_waves
    >>> from skeeg.spikewave import spike_wave_summary
    >>> eeg = make_spike_waves(2, 1, index=50, n_healthy=1, random_state=0)
    >>> pipe = make_pipeline(NotchFilter(eeg.sfreq), MorphologySWIDetector())
    >>> table = spike_wave_summary(pipe.fit(eeg.data), eeg.data, by="recording")
    >>> (table["index_seconds"] > 0).tolist()
    [True, False]
    """
    detector, X = _unwrap(estimator, X)
    return detector.summary(X, hypnogram=hypnogram, epoch_length=epoch_length, by=by)


def find_complexes_with(
    estimator: BaseEstimator, X: Any, *, in_detail: bool = False
) -> PooledAnalysis:
    """Return the full analysis of ``X`` by the detector in ``estimator``."""
    detector, X = _unwrap(estimator, X)
    return detector._analyse(X, in_detail)


def _unwrap(estimator: BaseEstimator, X: Any) -> tuple[SpikeWaveDetector, Any]:
    detector, X = last_step_and_input(estimator, X)
    if not hasattr(detector, "spike_wave_index"):
        raise ValueError(
            "This needs a spike-wave detector of skeeg's, or a fitted Pipeline or "
            f"search that ends in one; got a {type(detector).__name__}."
        )
    return detector, X
