"""Opening paths, Raws and arrays as recordings, and telling recordings from windows."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import as_path, is_raw
from skeeg._signals._containers import read_signals, same_rate
from skeeg._signals._facts import CHANNEL, EVERY_CHANNEL, ROW, Facts
from skeeg._signals._labelled import LabelledArray
from skeeg._signals._mne import RawRecording, check_voltages, is_epochs
from skeeg._signals._recording import ArrayRecording, Recording
from skeeg._signals._rows import Signals
from skeeg.io import is_edf, misc_voltages


def is_opened_lazily(item: Any) -> bool:
    """Whether ``item`` is a path, a Raw or a `Recording`, rather than an array."""
    return isinstance(item, str | os.PathLike | Recording) or is_raw(item)


def list_recordings(X: Any, *, also_equal: bool = False) -> list[Any] | None:
    """Return the items of ``X`` if it is whole recordings, or None if it is windows.

    Arrays of one shape are windows, unless ``also_equal``.
    """
    if is_opened_lazily(X):
        return [X]
    is_column = isinstance(X, pd.Series | pd.Index) or (
        isinstance(X, np.ndarray) and X.ndim == 1 and X.dtype.kind in "OU"
    )
    if not (is_column or isinstance(X, list | tuple)):
        return None
    items = list(X)
    if any(map(is_opened_lazily, items)):
        return items
    if not items or any(is_epochs(i) or isinstance(i, pd.DataFrame) for i in items):
        return None
    shapes = {np.shape(item) for item in items}
    dimensions = set(map(len, shapes))
    if len(shapes) > 1 or is_column:
        return items if dimensions <= {1, 2} else None
    return items if also_equal and dimensions == {2} else None


def read_input(X: Any, *, also_equal: bool = False) -> list[Any]:
    """Return a `Recording` for each row of ``X``, or one `Signals` for all its rows."""
    items = list_recordings(X, also_equal=also_equal)
    if items is None:
        return [read_signals(X)]
    return [open_recording(item, f"recording {i}") for i, item in enumerate(items)]


def open_recording(item: Any, name: str = "the recording") -> Recording:
    """Open a path, a Raw or an array, reading no samples. A path overrides ``name``."""
    if isinstance(item, Recording):
        return item
    if isinstance(item, str | os.PathLike):
        # Absolute, as a worker process may run in another folder.
        return RawRecording(as_path(item).absolute(), os.fspath(item))
    if is_raw(item):
        return RawRecording(item, name)
    facts = _as_one_row(item._facts) if isinstance(item, LabelledArray) else Facts()
    if np.ma.is_masked(item):
        item = item.astype(np.float64).filled(np.nan)
    values = np.atleast_2d(np.asarray(item))
    is_numeric = values.dtype.kind in "biuf" and values.ndim == 2
    if not (is_numeric and 0 < len(values) <= values.shape[1]):
        raise ValueError(
            "Expected a path, an mne Raw, or real numbers of shape (n_channels, "
            f"n_times) with time as the last axis, but {name} is {values.dtype} of "
            f"shape {values.shape}."
        )
    return ArrayRecording(Signals(values[np.newaxis], facts, name=name))


def _as_one_row(facts: Facts) -> Facts:
    """Reinterpret the facts of a 2-D array whose rows are one recording's channels."""
    lost = facts.lost.copy()
    per_channel = lost[:, CHANNEL] != EVERY_CHANNEL
    lost[per_channel, CHANNEL], lost[:, ROW] = lost[per_channel, ROW], 0
    return Facts(facts.sfreq, lost=lost, is_judged=facts.is_judged)


def rows_as_recordings(part: Signals | Recording) -> list[Recording]:
    """Return each row as a recording of its own."""
    if isinstance(part, Recording):
        return [part]
    part = part if part.facts.index is None else part.with_facts(index=None)
    return [ArrayRecording(part.take(slice(i, i + 1))) for i in range(len(part.data))]


def read_recordings(X: Any) -> list[Recording]:
    """Return a named `Recording` for each row of ``X``, whatever its container."""
    first, *_ = parts = read_input(X, also_equal=True)
    if isinstance(first, Recording):
        return parts
    return [
        ArrayRecording(replace(row.signals, name=f"recording {i}"))  # type: ignore[attr-defined]
        for i, row in enumerate(rows_as_recordings(first))
    ]


def at_rate_of(part: Any, names: Sequence[Any] | None, sfreq: float | None) -> Any:
    """Open only the named channels of a file, where that makes a difference.

    That is so if unwanted, faster channels would raise its rate above ``sfreq``, or if
    a named channel is a sensor that is otherwise left out.
    """
    if not (_is_file(part) and names and all(isinstance(name, str) for name in names)):
        return part
    try:
        picked = replace(part, wanted=tuple(names))
        if misc_voltages(part.raw)[0]:
            is_named = misc_voltages(picked.raw)[0]
            if is_named or same_rate(picked.rate, part.raw.info["sfreq"]):
                return picked
        if not _is_edf(part) or (sfreq and same_rate(part.rate, sfreq)):
            return part
        return part if same_rate(picked.rate, part.rate) else picked
    except ValueError:  # the caller reports the missing channels
        return part


def _is_file(part: Signals | Recording) -> bool:
    """Whether a recording is a file that no step has transformed."""
    return isinstance(part, RawRecording) and isinstance(part.given, Path)


def _is_edf(part: Any) -> bool:
    """Whether it is an untransformed EDF file, whose channels may differ in rate."""
    return _is_file(part) and is_edf(part.given)


def with_file_channels(part: Any, names: tuple[str, ...]) -> Any:
    """Reopen a file with just these channels, and give them these names.

    This applies to EDF files, whose channels set their rate, and to files with other
    sensors than EEG, EOG, EMG and ECG. Anything else is returned as it is.
    """
    if not (_is_edf(part) or (_is_file(part) and misc_voltages(part.raw)[0])):
        return part
    picked = replace(part, wanted=names)
    check_voltages(picked.raw, picked.name)
    return picked.with_facts(ch_names=names)
