"""A bounded cache of prefixes: the fitted leading steps that Pipelines share."""

import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
from sklearn import get_config

from skeeg.model_selection._steps import Steps

_MAX_SPARE_BYTES = 2**25  # for prefixes that no candidate is known to need

Key = tuple[int, str]  # a fold's index, and one of `Steps.keys`


@dataclass
class Prefix:
    """Fitted steps, and their outputs for a fold's training and scored rows."""

    steps: list[Any]
    train: Any
    parts: dict[Any, Any] | None
    seconds: float
    transform_seconds: float  # the part of seconds spent on the scored rows
    n_bytes: int = field(init=False)

    def __post_init__(self) -> None:
        self.n_bytes = _count_bytes([self.steps, self.train, self.parts])


def _count_bytes(values: list[Any]) -> int:
    """Estimate the memory of the arrays and strings in ``values``, recursively."""
    total, seen = 0, dict[int, Any]()
    while values:
        value = values.pop()
        if isinstance(value, str | int | float | None):
            total += sys.getsizeof(value)
        elif id(value) in seen or isinstance(value, type | ModuleType):
            continue
        elif isinstance(value, np.ndarray) and value.dtype == object:
            values += value.ravel().tolist()
        elif hasattr(value, "iloc"):
            total += int(np.sum(value.memory_usage(deep=True)))
        elif hasattr(value, "estimated_size"):  # polars
            total += value.estimated_size()
        elif isinstance(getattr(value, "nbytes", None), int):
            total += value.nbytes
        elif isinstance(value, list | tuple):
            values += value
        else:
            inner = (
                value if isinstance(value, Mapping) else getattr(value, "__dict__", {})
            )
            values += inner.values()
        seen[id(value)] = value
    return total


class PrefixCache:
    """A least-recently-used cache of prefixes, which also plans which ones to fit.

    It stays within scikit-learn's ``working_memory``. Prefixes that only one candidate
    has used so far ("spare" ones) may serve a later one, and get a small budget of
    their own.
    """

    def __init__(self, expects_more: bool) -> None:
        self._max_bytes = get_config()["working_memory"] * 2**20
        self._max_spare_bytes = (
            min(_MAX_SPARE_BYTES, self._max_bytes) if expects_more else 0
        )
        self._cached: dict[Key, Prefix] = {}  # the least recently used first
        self._n_bytes = self._n_spare_bytes = 0
        self._uses: Counter[str] = Counter()
        self._next_steps: defaultdict[str, set[str]] = defaultdict(set)
        self._forks: set[int] = set()  # lengths after which candidates diverge
        self._shared_keys: set[str] = set()
        self.has_overflowed = False

    def expect(self, candidates: Sequence[Steps]) -> None:
        """Register the next candidates, to learn which prefixes they share."""
        for steps in candidates:
            self._uses.update(steps.keys[1:])
            for length in range(1, steps.n_leading):
                following = self._next_steps[steps.keys[length]]
                following.add(steps.keys[length + 1])
                if len(following) > 1:
                    self._forks.add(length)
        keys = {key for steps in candidates for key in steps.keys}
        self._shared_keys = {key for key in keys if self._uses[key] > 1}
        self._n_spare_bytes = sum(
            prefix.n_bytes
            for key, prefix in self._cached.items()
            if self._is_spare(key)
        )
        self._evict()

    def plan(self, steps: Steps, fold: int) -> tuple[Prefix | None, dict[int, float]]:
        """Return the longest cached prefix, and the `Job.cuts` for longer ones."""
        cuts: dict[int, float] = {}
        for length in range(steps.n_leading, 0, -1):
            if (key := (fold, steps.keys[length])) in self._cached:
                self._cached[key] = self._cached.pop(key)
                return self._cached[key], cuts
            budget = self._max_spare_bytes if self._is_spare(key) else self._max_bytes
            if budget and (length == steps.n_leading or length in self._forks):
                cuts = {length: budget, **cuts}
        return None, cuts

    def store(self, steps: Steps, fold: int, prefix: Prefix) -> None:
        """Cache ``prefix``, and evict the least recently used ones if need be."""
        if (key := (fold, steps.keys[len(prefix.steps)])) not in self._cached:
            self._cached[key] = prefix
            self._add_bytes(key, prefix.n_bytes)
            self._evict()

    def _is_spare(self, key: Key) -> bool:
        return key[1] not in self._shared_keys

    def _add_bytes(self, key: Key, n_bytes: int) -> None:
        self._n_bytes += n_bytes
        if self._is_spare(key):
            self._n_spare_bytes += n_bytes

    def _evict(self) -> None:
        while (
            self._n_spare_bytes > self._max_spare_bytes
            or self._n_bytes > self._max_bytes
        ):
            key = next(filter(self._is_spare, self._cached), None)
            if key is None:
                key, self.has_overflowed = next(iter(self._cached)), True
            self._add_bytes(key, -self._cached.pop(key).n_bytes)
