"""The ndarray subclass that carries metadata from one step to the next."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skeeg._signals._facts import NOTHING_LOST, Facts
from skeeg._signals._interop import CarriedArray

_ALL = slice(None)


def _fact_property(name: str) -> property:
    def setter(array: "LabelledArray", value: Any) -> None:
        array._facts = replace(array._facts, **{name: value})

    return property(lambda array: getattr(array._facts, name), setter)


class LabelledArray(CarriedArray):
    """An array in microvolts, with its `Facts`. To other code it is an array.

    Copies keep the facts, and so do selections of rows, of channels and of a time
    range. Any other result is a plain ndarray, so that the facts cannot go stale.
    """

    _facts = Facts()
    sfreq = _fact_property("sfreq")
    ch_names = _fact_property("ch_names")
    row_index = _fact_property("index")

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        facts = _select(self._facts, self.shape, key)
        return part if facts is None else label(part, facts)

    def copy(self, *args: Any, **kwargs: Any) -> "LabelledArray":
        """Copy the values, and keep the facts."""
        return label(np.asarray(self).copy(*args, **kwargs), self._facts)

    def astype(self, *args: Any, **kwargs: Any) -> Any:
        """Convert the values, and keep the facts."""
        converted = super().astype(*args, **kwargs)
        if isinstance(converted, LabelledArray):  # not with subok=False
            converted._facts = self._facts
        return converted

    def __copy__(self) -> "LabelledArray":
        return self.copy("K")

    def __deepcopy__(self, memo: dict[int, Any] | None) -> "LabelledArray":
        return self.copy("K")

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False, /
    ) -> Any:
        return array[()] if return_scalar else array

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        f = self._facts
        fields = f.sfreq, f.ch_names, f.index, f.ch_types, f.bads, f.lost
        return with_labels, (np.asarray(self), *fields, f.is_judged, f.is_chosen)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__reduce__()


def label(data: np.ndarray, facts: Facts) -> LabelledArray:
    """Attach ``facts`` to a view of ``data``."""
    labelled = data.view(LabelledArray)
    labelled._facts = facts
    return labelled


def facts_of(array: object) -> Facts:
    """Return an array's facts, which are empty for a plain ndarray."""
    return array._facts if isinstance(array, LabelledArray) else Facts()


def with_labels(
    data: np.ndarray,
    sfreq: float | None,
    ch_names: tuple[str, ...] | None,
    row_index: pd.Index | None = None,
    ch_types: tuple[str, ...] | None = None,
    bads: np.ndarray | None = None,
    lost: np.ndarray = NOTHING_LOST,
    is_judged: bool = False,
    is_chosen: bool = False,
) -> LabelledArray:
    """Attach facts, given as separate arguments, to ``data``.

    Users' pickles call this by its path, so it stays here, and only gains arguments.
    """
    facts = Facts(
        sfreq, ch_names, row_index, ch_types, bads, lost, is_judged, is_chosen
    )
    return label(data, facts)


def _select(facts: Facts, shape: tuple[int, ...], key: Any) -> Facts | None:
    """Return the facts of ``array[key]``, or None if that is no longer signals."""
    keys = list(key) if isinstance(key, tuple) else [key]
    ellipsis = next((i for i, k in enumerate(keys) if k is ...), len(keys))
    n_implied = len(shape) - len(keys) + (ellipsis < len(keys))
    keys[ellipsis : ellipsis + 1] = [_ALL] * n_implied
    if len(shape) not in (2, 3) or len(keys) != len(shape):
        return None
    rows, channels, times = keys if len(keys) == 3 else (keys[0], _ALL, keys[1])
    if not isinstance(times, slice) or times.step not in (None, 1):
        return None
    if not isinstance(rows, slice) and np.ndim(rows) != 1:
        return None
    if isinstance(channels, int | np.integer) and not isinstance(channels, bool):
        # The result is a 2-D array, whose single channel has no name.
        unnamed = replace(facts, ch_names=None, ch_types=None, bads=None)
        facts = unnamed.pick([int(channels) % shape[1]])
    elif isinstance(channels, slice):
        if channels != _ALL:
            facts = facts.pick(range(shape[1])[channels])
    # With two lists, numpy would pair the indices.
    elif isinstance(rows, slice) and np.ndim(channels) == 1:
        facts = facts.pick(np.arange(shape[1])[channels].tolist())
    else:
        return None
    return facts.take(rows, shape[0]).crop(*times.indices(shape[-1])[:2])
