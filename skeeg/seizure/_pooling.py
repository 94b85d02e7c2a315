"""Pooling features over the channels that are good EEG."""

import numpy as np
from sklearn.base import BaseEstimator

from skeeg._signals import Signals, warn_of_bads, warn_of_spare_inputs

POOL_NAMES = ("min", "q25", "median", "q75", "max")


def pick_pooled_channels(
    estimator: BaseEstimator, signals: Signals, *, fitting: bool = False
) -> Signals:
    """Leave out ECG, EOG, EMG, spare and bad channels, if the estimator pools channels.

    Where ``fit`` saw no EEG at all, the channels that it saw go on being pooled. So do
    those of a pickle from skeeg 0.1.0, which pooled every channel, and the spare inputs
    of a pickle from before 0.8.
    """
    if not estimator.pool_channels:
        return signals
    if fitting:
        estimator._drops_spare = True
    elif hasattr(estimator, "n_channels_") and not hasattr(estimator, "_drops_spare"):
        signals = signals.with_facts(is_chosen=True)
    picks, names = signals.facts.good_brain(signals.n_channels), signals.ch_names or ()
    if fitting:
        estimator._pools_eeg = bool(picks)
        warn_of_spare_inputs(signals)
    if getattr(estimator, "_pools_eeg", False) and not picks:
        raise ValueError(
            f"None of the channels {list(names)} is good EEG, as those in fit were. If "
            "they are, correct their names, types and marks as bad."
        )
    if not (fitting or getattr(estimator, "_pools_eeg", False)):
        seen = getattr(estimator, "ch_names_", None) or ()
        picks = sorted({*picks, *(i for i, name in enumerate(names) if name in seen)})
    signals = signals.pick(picks) if picks else signals
    if (bads := signals.facts.bads) is None:
        return signals
    # Bad channels are still used if they are bad in every row, and so were kept on
    # purpose, or if a row has no good one.
    used = bads & (bads.all(axis=0) | bads.all(axis=1, keepdims=True))
    warn_of_bads(signals.with_facts(bads=used).facts)
    return signals.with_facts(bads=bads & ~used)


def pool(features: np.ndarray, signals: Signals, rows: slice) -> np.ndarray:
    """Replace the channel axis of ``(n_rows, n_channels, ...)`` by five quantiles."""
    levels, bads = np.linspace(0, 1, len(POOL_NAMES)), signals.facts.bads
    pooled = np.moveaxis(np.quantile(features, levels, axis=1), 0, 1)
    if bads is not None:
        for row in np.flatnonzero(bads[rows].any(axis=1)).tolist():
            pooled[row] = np.quantile(features[row, ~bads[rows][row]], levels, axis=0)
    return pooled
