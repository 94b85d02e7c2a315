"""The array that takes facts from one step to the next."""

from dataclasses import replace
from typing import Any

import numpy as np

from skeeg._signals._facts import NOTHING_LOST, Facts
from skeeg._signals._interop import CarriedArray

_ALL = slice(None)


def _fact(name: str) -> property:
    def put(array: "LabelledArray", value: Any) -> None:
        array._facts = replace(array._facts, **{name: value})

    return property(lambda array: getattr(array._facts, name), put)


class LabelledArray(CarriedArray):
    """An array in microvolts, with its `Facts`. To other code it is an array.

    Copies keep the facts, and so do selections of rows, of channels and of a stretch of
    time. Anything else derived from it is plain, so that they cannot go stale.
    """

    _facts = Facts()
    sfreq, ch_names, row_index = _fact("sfreq"), _fact("ch_names"), _fact("index")

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        facts = _select(self._facts, self.shape, key)
        return part if facts is None else label(part, facts)

    def copy(self, *args: Any, **kwargs: Any) -> Any:
        """Copy the values, and keep the facts."""
        return label(np.asarray(self).copy(*args, **kwargs), self._facts)

    def astype(self, *args: Any, **kwargs: Any) -> Any:
        """Convert the values, and keep the facts."""
        converted = super().astype(*args, **kwargs)
        if isinstance(converted, LabelledArray):  # not with subok=False
            converted._facts = self._facts
        return converted

    def __copy__(self) -> Any:
        return self.copy("K")

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy("K")

    def __array_wrap__(
        self, array: Any, context: Any = None, return_scalar: bool = False, /
    ) -> Any:
        return array[()] if return_scalar else array

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> Any:
        f = self._facts
        known = f.sfreq, f.ch_names, f.index, f.ch_types, f.bads, f.lost
        return with_labels, (np.asarray(self), *known)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.__reduce__()


def label(data: np.ndarray, facts: Facts) -> LabelledArray:
    """Attach ``facts`` to a view of ``data``."""
    labelled = data.view(LabelledArray)
    labelled._facts = facts
    return labelled


def facts_of(array: object) -> Facts:
    """Return what is known of an array. Of a plain one, nothing is."""
    return array._facts if isinstance(array, LabelledArray) else Facts()


def with_labels(
    data: np.ndarray,
    sfreq: float | None,
    ch_names: tuple[str, ...] | None,
    row_index: Any = None,
    ch_types: tuple[str, ...] | None = None,
    bads: np.ndarray | None = None,
    lost: np.ndarray = NOTHING_LOST,
) -> LabelledArray:
    """Attach facts to ``data``, one by one.

    Users' pickles call this by its path, so it stays here, and only gains arguments.
    """
    return label(data, Facts(sfreq, ch_names, row_index, ch_types, bads, lost))


def _select(facts: Facts, shape: tuple[int, ...], key: Any) -> Facts | None:
    """Return the facts of ``array[key]``, or None if that is no longer signals."""
    keys = list(key) if isinstance(key, tuple) else [key]
    at = next((i for i, k in enumerate(keys) if k is ...), len(keys))
    keys[at : at + 1] = [_ALL] * (len(shape) - len(keys) + (at < len(keys)))
    if len(shape) not in (2, 3) or len(keys) != len(shape):
        return None
    rows, channels, times = keys if len(keys) == 3 else (keys[0], _ALL, keys[1])
    if not isinstance(times, slice) or times.step not in (None, 1):
        return None
    if not isinstance(rows, slice) and np.ndim(rows) != 1:
        return None
    if isinstance(channels, int | np.integer) and not isinstance(channels, bool):
        # A table, whose one channel has no name.
        facts = Facts(facts.sfreq, index=facts.index, lost=facts.lost).pick(
            [int(channels) % shape[1]]
        )
    elif isinstance(channels, slice):
        if channels != _ALL:
            facts = facts.pick(range(shape[1])[channels])
    # With two lists, numpy would pair the indices.
    elif isinstance(rows, slice) and np.ndim(channels) == 1:
        facts = facts.pick(np.arange(shape[1])[channels].tolist())
    else:
        return None
    return facts.take(rows, shape[0]).crop(*times.indices(shape[-1])[:2])
