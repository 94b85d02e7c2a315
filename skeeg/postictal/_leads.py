"""Which leads to judge suppression by, and whether each second of them works."""

import numpy as np

from skeeg._signals import Signals, check_length, check_rate, check_values, live_seconds


def only_eeg(signals: Signals) -> Signals:
    """Leave out what a type or a name shows to be no EEG: a heart is never quiet."""
    if not (picks := signals.facts.brain(signals.n_channels)):
        raise ValueError(
            f"None of the channels {list(signals.ch_names or ())} looks like EEG. If "
            "they are, rename them."
        )
    return signals.pick(picks)


def check_recordings(signals: Signals) -> None:
    """Refuse what cannot be read as recordings in microvolts."""
    check_rate(signals, 20, "Slow waves")
    check_length(signals, round(signals.rate), "to hold a second")
    check_values(signals, needs_microvolts=True)


def read_leads(
    signals: Signals, row: int, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a row, and which seconds of its leads are live: dead is not suppressed."""
    own = signals.take(slice(row, row + 1))
    x = own.rows()[0]
    return x, live_seconds(x, own.facts, edges)
