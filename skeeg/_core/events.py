"""Events: ``(k, 2)`` arrays of onset and offset in seconds."""

from typing import Any

import numpy as np
import pandas as pd


def check_events(events: Any) -> np.ndarray:
    """Return one recording's events as floats of shape ``(k, 2)``, in their order."""
    expected = "Events must have shape (n_events, 2): onset and offset in seconds"
    if isinstance(events, pd.DataFrame):
        events = _from_table(events)
    try:
        spans = np.asarray(events, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{expected}. {error}") from None
    if spans.size == 0:
        return np.empty((0, 2))
    if spans.ndim != 2 or spans.shape[1] != 2:
        raise ValueError(f"{expected}; got shape {spans.shape}.")
    bad = ~np.isfinite(spans).all(axis=1) | (spans[:, 1] <= spans[:, 0])
    if bad.any():
        first = int(bad.argmax())
        raise ValueError(
            f"Event {first} is {spans[first].tolist()}, but an event must be finite "
            "and end after it starts. The second column is the offset, not a duration."
        )
    return spans


def _from_table(table: pd.DataFrame) -> pd.DataFrame:
    """Read columns by name: the second is as often a duration as an offset."""
    columns = {str(name).strip().lower(): column for name, column in table.items()}
    if {"onset", "offset"} <= set(columns):
        return pd.concat([columns["onset"], columns["offset"]], axis=1)
    if {"onset", "duration"} <= set(columns):
        onset, duration = (
            columns[name].astype(float) for name in ("onset", "duration")
        )
        return pd.concat([onset, onset + duration], axis=1)
    raise ValueError(
        "A table of events needs the columns 'onset' and either 'offset' or "
        f"'duration', in seconds; it has {list(table.columns)}."
    )


def merge_spans(spans: np.ndarray) -> np.ndarray:
    """Sort ``(k, 2)`` spans, and join those that overlap, nest or touch."""
    if len(spans) == 0:
        return spans
    starts, stops = spans[np.argsort(spans[:, 0])].T
    reach = np.maximum.accumulate(stops)
    opens = np.r_[True, starts[1:] > reach[:-1]]
    return np.column_stack([starts[opens], reach[np.r_[opens[1:], True]]])
