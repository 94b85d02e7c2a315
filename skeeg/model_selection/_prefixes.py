"""The fitted leading steps that several Pipelines share, in bounded memory."""

import sys
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
from sklearn import get_config

from skeeg.model_selection._steps import Steps

_SPARE_BYTES = 2**25  # for prefixes that no candidate is known to need

Key = tuple[int, str]  # a fold's number, and one of `Steps.keys`


@dataclass
class Prefix:
    """Fitted steps, and what they make of a fold's training and scored rows."""

    steps: list[Any]
    train: Any
    parts: dict[Any, Any] | None
    seconds: float
    applying_seconds: float  # of those, for the scored rows
    n_bytes: int = field(init=False)

    def __post_init__(self) -> None:
        self.n_bytes = _count_bytes([self.steps, self.train, self.parts])


def _count_bytes(values: list[Any]) -> int:
    """Add up the arrays and texts that ``values`` hold, at any depth."""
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


class Prefixes:
    """Decides which prefixes to keep, and keeps them.

    Together they stay within scikit-learn's ``working_memory``. Prefixes that only one
    candidate has used so far may serve a later one, and get a small budget of their
    own.
    """

    def __init__(self, expects_more: bool) -> None:
        self._most_bytes = get_config()["working_memory"] * 2**20
        self._spare_bytes = min(_SPARE_BYTES, self._most_bytes) * expects_more
        self._held: dict[Key, Prefix] = {}  # the least recently used first
        self._n_bytes = self._n_spare_bytes = 0
        self._uses: Counter[str] = Counter()
        self._next_steps: defaultdict[str, set[str]] = defaultdict(set)
        self._forks: set[int] = set()  # lengths after which candidates have differed
        self._wanted: set[str] = set()
        self.has_overflowed = False

    def expect(self, candidates: Sequence[Steps]) -> None:
        """Note the candidates that come next."""
        for steps in candidates:
            self._uses.update(steps.keys[1:])
            for length in range(1, steps.last):
                following = self._next_steps[steps.keys[length]]
                following.add(steps.keys[length + 1])
                if len(following) > 1:
                    self._forks.add(length)
        keys = {key for steps in candidates for key in steps.keys}
        self._wanted = {key for key in keys if self._uses[key] > 1}
        self._n_spare_bytes = sum(
            prefix.n_bytes for key, prefix in self._held.items() if self._is_spare(key)
        )
        self._trim()

    def plan(self, steps: Steps, fold: int) -> tuple[Prefix | None, dict[int, float]]:
        """Return the longest prefix at hand, and the longer ones worth making."""
        cuts: dict[int, float] = {}
        for length in range(steps.last, 0, -1):
            if (key := (fold, steps.keys[length])) in self._held:
                self._held[key] = self._held.pop(key)
                return self._held[key], cuts
            room = self._spare_bytes if self._is_spare(key) else self._most_bytes
            if room and (length == steps.last or length in self._forks):
                cuts = {length: room, **cuts}
        return None, cuts

    def keep(self, steps: Steps, fold: int, prefix: Prefix) -> None:
        """Hold ``prefix``, in place of the least recently used ones if need be."""
        if (key := (fold, steps.keys[len(prefix.steps)])) not in self._held:
            self._held[key] = prefix
            self._count(key, prefix.n_bytes)
            self._trim()

    def _is_spare(self, key: Key) -> bool:
        return key[1] not in self._wanted

    def _count(self, key: Key, n_bytes: int) -> None:
        self._n_bytes += n_bytes
        self._n_spare_bytes += n_bytes * self._is_spare(key)

    def _trim(self) -> None:
        while (
            self._n_spare_bytes > self._spare_bytes or self._n_bytes > self._most_bytes
        ):
            key = next(filter(self._is_spare, self._held), None)
            if key is None:
                key, self.has_overflowed = next(iter(self._held)), True
            self._count(key, -self._held.pop(key).n_bytes)
