"""The table of events that the readers give and the writers take."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skeeg._core import check_events
from skeeg.io.tables._format_version import VERSION_COLUMN

CORE = ["onset", "duration", "label"]
DEFAULT_LABEL = "event"
BACKGROUND = "bckg"  # SzCORE's row for a recording without seizures


def make_events(
    onsets: ArrayLike,
    durations: ArrayLike,
    labels: Iterable[object],
    extra_columns: Mapping[str, pd.Series] | None = None,
) -> pd.DataFrame:
    """Return the table ``onset, duration, label``, with any further columns."""
    return pd.DataFrame(
        {
            "onset": np.asarray(onsets, dtype=np.float64),
            "duration": np.nan_to_num(np.asarray(durations, dtype=np.float64)),
            "label": pd.Series(list(labels), dtype=str),
            **(extra_columns or {}),
        }
    )


def as_events(
    events: Any, label: str | None, default: str = DEFAULT_LABEL
) -> pd.DataFrame:
    """Return a detector's array or table as `make_events` would."""
    if label is not None and not (isinstance(label, str) and label):
        raise ValueError(f"label must be a text, or None; got {label!r}.")
    if not isinstance(events, pd.DataFrame):
        onsets, offsets = check_events(events).T
        return make_events(onsets, offsets - onsets, [label or default] * len(onsets))
    columns = {}
    for name, column in events.reset_index(drop=True).items():
        key = str(name).strip().lower()
        columns[key if key in (*CORE, "offset") else str(name)] = column
    if len(columns) < events.shape[1]:
        raise ValueError(
            f"The columns of events repeat a name: {list(events.columns)}."
        )
    onsets, durations = _read_spans(columns)
    labels = columns.pop("label", columns.get("kind"))
    if label is not None or labels is None:
        texts = [label or default] * len(onsets)
    else:
        texts = [default if pd.isna(text) else str(text) for text in labels]
    columns.pop(VERSION_COLUMN, None)
    table = make_events(onsets, durations, texts, columns)
    table.attrs = dict(events.attrs)
    return table


def check_one_recording(events: pd.DataFrame) -> None:
    """Refuse events that are timed from the starts of different recordings."""
    if "recording" in events and (count := events["recording"].nunique()) > 1:
        raise ValueError(
            f"The events are of {count} recordings. Choose one, as with "
            "read_events(path, recording=...)."
        )


def _read_spans(columns: dict[str, pd.Series]) -> tuple[np.ndarray, np.ndarray]:
    """Pop the time columns. Unlike a detected event, an annotation may last 0 s."""
    span_column = "duration" if "duration" in columns else "offset"
    times = [columns.get(name) for name in ("onset", span_column)]
    if not all(t is not None and (t.empty or t.dtype.kind in "iuf") for t in times):
        raise ValueError(
            "A table of events needs the columns 'onset' and either 'duration' or "
            f"'offset', as numbers of seconds; it has {list(columns)}."
        )
    onsets, spans = (
        columns.pop(name).to_numpy(np.float64, na_value=np.nan)
        for name in ("onset", span_column)
    )
    durations = spans if span_column == "duration" else spans - onsets
    columns.pop("offset", None)
    bad = ~(np.isfinite(onsets) & np.isfinite(durations) & (durations >= 0))
    if bad.any():
        i = int(bad.argmax())
        raise ValueError(
            f"Event {i} starts at {onsets[i]:g} s and lasts {durations[i]:g} s. Times "
            "must be finite, and a duration not negative."
        )
    return onsets, durations
