"""Events: ``(k, 2)`` arrays of onset and offset in seconds."""

from typing import Any

import numpy as np
import pandas as pd

# Adjacent events can overlap by this many seconds, from rounding in a file.
_ROUNDING = 0.02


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
    """Read columns by name, as the second may be a duration or an offset."""
    columns = {str(name).strip().lower(): column for name, column in table.items()}
    for name in ("recording", "row"):
        if name in columns and columns[name].nunique() > 1:
            raise ValueError(
                f"The table holds the events of {columns[name].nunique()} {name}s, "
                f"each on its own clock. Select one, by the column {name!r}."
            )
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
    max_stops = np.maximum.accumulate(stops)
    is_first = np.r_[True, starts[1:] > max_stops[:-1]]
    return np.column_stack([starts[is_first], max_stops[np.r_[is_first[1:], True]]])


def flatten_events(y: Any, name: str = "y") -> tuple[np.ndarray, np.ndarray]:
    """Read a ``y`` of events as the row of each event, and its onset and offset.

    Events come back in order, and those that overlap or nest are joined. Those that
    only touch stay apart, as the complexes of a train do.
    """
    if isinstance(y, pd.DataFrame | str) or not hasattr(y, "__len__"):
        raise ValueError(
            f"{name} must be a list with the events of each row; got a "
            f"{type(y).__name__}. For one row, wrap its events: [events]."
        )
    parts = list(y)
    try:
        spans = np.concatenate(parts) if all(map(_is_float_spans, parts)) else None
    except ValueError:  # no rows
        spans = None
    if spans is None or not (
        np.isfinite(spans).all() and (spans[:, 0] < spans[:, 1]).all()
    ):
        parts = [_check_row(part, f"{name}[{i}]") for i, part in enumerate(parts)]
        spans = np.concatenate([np.empty((0, 2)), *parts])
    rows = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    if ((spans[1:, 0] < spans[:-1, 1]) & (rows[1:] == rows[:-1])).any():
        return flatten_events([_resolve_overlaps(part) for part in parts])
    return rows, spans


def _is_float_spans(events: Any) -> bool:
    """Whether one row's events need no conversion, as in a search's inner loop."""
    is_array = type(events) is np.ndarray and events.dtype == np.float64
    return is_array and events.shape[1:] == (2,)


def _check_row(events: Any, name: str) -> np.ndarray:
    try:
        return check_events(events)
    except ValueError as error:
        raise ValueError(
            f"{name}: {error} Each row has its own events, so one row needs [events]."
        ) from None


def _resolve_overlaps(spans: np.ndarray) -> np.ndarray:
    """Sort and merge events, but only trim those that overlap by a rounding error."""
    if len(spans) == 0:
        return spans
    starts, stops = spans[np.lexsort((-spans[:, 1], spans[:, 0]))].T
    max_stops = np.maximum.accumulate(stops)
    overlap = max_stops[:-1] - starts[1:]
    shorter = np.minimum(max_stops[:-1] - starts[:-1], stops[1:] - starts[1:])
    is_first = np.r_[True, overlap <= np.minimum(_ROUNDING, shorter / 4)]
    starts, stops = starts[is_first], max_stops[np.r_[is_first[1:], True]]
    return np.column_stack([starts, np.minimum(stops, np.r_[starts[1:], np.inf])])


def as_object_array(parts: list[np.ndarray]) -> np.ndarray:
    """Return a 1-D object array, also where all its parts have one shape."""
    rows = np.empty(len(parts), dtype=object)
    for i, part in enumerate(parts):
        rows[i] = part
    return rows


def covered_before(spans: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return how much of the ordered, disjoint ``spans`` lies before each time."""
    if len(spans) == 0:
        return np.zeros(np.shape(times))
    totals = np.r_[0, np.cumsum(spans[:, 1] - spans[:, 0])]
    return np.interp(times, spans.ravel(), np.repeat(totals, 2)[1:-1])


def overlap(spans: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how much of each span the ordered, disjoint ``others`` cover."""
    return np.diff(covered_before(others, spans)).ravel()


def intersect_spans(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the intersection of two sets of spans, each ordered and disjoint."""
    return subtract_spans(a, subtract_spans(a, b))


def subtract_spans(spans: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Cut ``holes`` out of ``spans``; both are ordered and disjoint."""
    edges = np.unique(np.r_[spans.ravel(), holes.ravel()])
    pieces = np.column_stack([edges[:-1], edges[1:]])
    kept = (overlap(pieces, spans) > 1e-6) & (overlap(pieces, holes) < 1e-6)
    return merge_spans(pieces[kept])


def describe_outside(spans: np.ndarray, seconds: float, name: str) -> str | None:
    """Return a message if an event lies wholly outside the recording ``name``."""
    outside = spans[(spans[:, 0] >= seconds) | (spans[:, 1] <= 0)]
    if not len(outside):
        return None
    return (
        f"The event {outside[0].tolist()} lies outside the {seconds:g} s of {name}. "
        "Events are in seconds from the recording's first sample."
    )
