"""Reading arrays, MNE's Epochs and sktime's panels as `Signals`."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from skeeg._core import is_raw, match_channels
from skeeg._signals._facts import Facts, stack_facts
from skeeg._signals._labelled import LabelledArray
from skeeg._signals._mne import (
    MICROVOLTS_PER_VOLT,
    describe_mne,
    is_epochs,
    marked_in_epochs,
)
from skeeg._signals._recording import Recording
from skeeg._signals._rows import Signals

if TYPE_CHECKING:
    import mne

SHAPE_HINT = (
    "Expected (n_samples, n_channels, n_times), or (n_samples, n_times) for one "
    "channel: time is the last axis. skeeg.preprocessing.make_windows cuts a "
    "continuous (n_channels, n_times) recording into that shape."
)


def same_rate(a: float, b: float) -> bool:
    """Whether two rates agree but for rounding in a file's header."""
    return math.isclose(a, b, rel_tol=1e-4)


def read_signals(X: Any) -> Signals:
    """Read any accepted container, without looking at its values."""
    if isinstance(X, Signals):
        return X
    signals = _read(X)
    if isinstance(X, LabelledArray):
        return replace(signals, facts=X._facts)
    if isinstance(X, pd.DataFrame) and signals.facts.index is None:
        return signals.with_facts(index=X.index)
    return signals


def _read(X: Any) -> Signals:
    if isinstance(X, dict) and "data" in X:
        raise TypeError(f"X is a collection of {list(X)}. Pass its signals, as X.data.")
    first = X[0] if isinstance(X, list | tuple) and X else X
    if is_raw(first) or isinstance(first, str | os.PathLike | Recording):
        raise TypeError(
            "Got whole recordings, but this estimator's rows must be windows. Cut them "
            "with skeeg.preprocessing.make_windows, or pass mne.Epochs."
        )
    if is_epochs(X):
        return _from_epochs(X)
    if isinstance(X, pd.DataFrame):
        if X.index.nlevels > 1 and _looks_long(X):
            return _from_long_panel(X)
        if X.size and isinstance(X.iat[0, 0], pd.Series | np.ndarray):
            return _from_nested_panel(X)
    elif isinstance(X, list | tuple) and X:
        if all(map(is_epochs, X)):
            return _from_split_epochs(X)
        if all(isinstance(item, pd.DataFrame) for item in X):
            return _stack([_from_frame(item) for item in X])
    return _from_array(X)


def _from_array(X: Any) -> Signals:
    if np.ma.is_masked(X):
        X = X.astype(np.float64).filled(np.nan)  # check_values then refuses the NaN
    if isinstance(X, list | tuple):
        _check_equal_shapes([np.shape(row) for row in X])
    data = check_array(
        X, ensure_2d=False, allow_nd=True, ensure_all_finite=False, input_name="X"
    )
    if data.dtype.kind not in "biuf":
        data = data.astype(np.float64)
    if data.ndim not in (2, 3):
        raise ValueError(f"X has shape {data.shape}. Reshape your data. {SHAPE_HINT}")
    if data.size == 0:
        raise ValueError(f"X is empty, with shape {data.shape}. {SHAPE_HINT}")
    if data.ndim == 2:
        return Signals(data[:, np.newaxis], is_table=True)
    return Signals(data)


def _from_epochs(epochs: "mne.BaseEpochs") -> Signals:
    if epochs.preload and len(epochs) == 0:
        raise ValueError("The mne.Epochs are empty: every epoch was dropped.")
    data = _from_array(_data_in_volts(epochs)).data
    return _with_epochs_facts(data, epochs, [marked_in_epochs(epochs)])


def _data_in_volts(epochs: "mne.BaseEpochs") -> np.ndarray:
    # Iterating is faster for a single epoch, as get_data has a high fixed cost.
    if epochs.preload and len(epochs) == 1:
        return next(iter(epochs))[np.newaxis]
    return epochs.get_data(copy=False, verbose="error")


def _with_epochs_facts(
    data: np.ndarray, epochs: "mne.BaseEpochs", lost: list[np.ndarray]
) -> Signals:
    facts, picks = describe_mne(epochs, len(data), "The MNE input")
    return Signals(data, facts.with_lost(lost), scale=MICROVOLTS_PER_VOLT).pick(picks)


def _from_split_epochs(items: Sequence["mne.BaseEpochs"]) -> Signals:
    """Concatenate Epochs. If they share a header, as after a split, read it once."""

    def header(info: "mne.Info") -> tuple[Any, ...]:
        kinds = [channel["kind"] for channel in info["chs"]]
        return info["sfreq"], info["ch_names"], info["bads"], kinds

    first_header = header(items[0].info)
    if not all(
        header(item.info) == first_header and len(item.events) for item in items
    ):
        return _stack(list(map(_from_epochs, items)))
    blocks = list(map(_data_in_volts, items))
    _check_equal_shapes([block.shape[1:] for block in blocks])
    row_offsets = np.cumsum([0, *map(len, blocks)])[:-1, np.newaxis] * [1, 0, 0, 0, 0]
    lost = [
        marked_in_epochs(item) + offset
        for item, offset in zip(items, row_offsets, strict=True)
    ]
    return _with_epochs_facts(_from_array(np.concatenate(blocks)).data, items[0], lost)


def _column_names(frame: pd.DataFrame) -> tuple[str, ...] | None:
    named = all(isinstance(column, str) for column in frame.columns)
    return tuple(frame.columns) if named else None


def _looks_long(frame: pd.DataFrame) -> bool:
    """Tell sktime's long panel from a table whose windows have a MultiIndex.

    A table has a column for each time point: hundreds, and no names of channels.
    """
    n_lines, n_columns = frame.shape
    n_instances = frame.index.droplevel(-1).nunique()
    if n_columns <= 64 or n_lines >= n_columns * n_instances:
        return True
    if _column_names(frame) is None:
        return False
    raise ValueError(
        f"X is a DataFrame of shape {frame.shape} with a MultiIndex, which could be an "
        "sktime panel (a column per channel) or a table of windows (a column per time "
        f"point). Pass a numpy array. {SHAPE_HINT}"
    )


def _from_frame(frame: pd.DataFrame) -> Signals:
    """Read one instance of a panel: a line per time point, a column per channel."""
    values = _from_array(frame.sort_index()).data[:, 0]
    return Signals(values.T[np.newaxis], Facts(ch_names=_column_names(frame)))


def _from_long_panel(frame: pd.DataFrame) -> Signals:
    if frame.index.has_duplicates:
        raise ValueError(
            f"The panel holds {frame.index[frame.index.duplicated()][0]} more than "
            "once. Give each instance its own label in the index."
        )
    codes, instances = frame.index.droplevel(-1).factorize()
    _check_equal_shapes([(frame.shape[1], int(n)) for n in np.bincount(codes)])
    times, _ = frame.index.get_level_values(-1).factorize(sort=True)
    values = _from_array(frame).data[np.lexsort((times, codes)), 0]
    data = values.reshape(len(instances), -1, frame.shape[1]).transpose(0, 2, 1)
    index = instances.set_names(frame.index.names[:-1])
    return Signals(data, Facts(ch_names=_column_names(frame), index=index))


def _from_nested_panel(frame: pd.DataFrame) -> Signals:
    cells = [np.asarray(cell) for cell in frame.to_numpy().ravel()]
    _check_equal_shapes([cell.shape for cell in cells], per_row=frame.shape[1])
    data = np.reshape(cells, (*frame.shape, -1))
    return _from_array(data).with_facts(ch_names=_column_names(frame))


def _stack(parts: Sequence[Signals]) -> Signals:
    """Join rows that came one by one, in the channel order of the first."""
    first, blocks, facts = parts[0], [], []
    for i, part in enumerate(parts):
        if first.sfreq and not same_rate(part.rate, first.sfreq):
            raise ValueError(
                f"Item {i} of X is sampled at {part.sfreq:g} Hz and item 0 at "
                f"{first.sfreq:g} Hz. Resample them to one rate."
            )
        if first.ch_names and part.ch_names and part.shape[1] == first.shape[1]:
            part = part.pick(match_channels(first.ch_names, part.ch_names))
        blocks.append(part.raw_rows(slice(None)))
        facts.append(part.facts)
    _check_equal_shapes([block.shape[1:] for block in blocks])
    joined = stack_facts(facts, list(map(len, blocks)))
    return Signals(np.concatenate(blocks), joined, scale=first.scale)


def _check_equal_shapes(shapes: Sequence[tuple[int, ...]], per_row: int = 1) -> None:
    for i, shape in enumerate(shapes):
        if shape != shapes[0]:
            raise ValueError(
                f"The samples of X must have equal shapes, but sample {i // per_row} "
                f"has {shape} and sample 0 has {shapes[0]}. Give them the same "
                "channels and length, as skeeg.preprocessing.make_windows does."
            )
