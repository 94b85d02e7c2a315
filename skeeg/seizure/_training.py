"""A bounded sample of a cohort's windows, and fitting an estimator's parts on it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from skeeg._signals import Facts, LabelledArray, Recording, facts_of, label, stack_facts
from skeeg.seizure._scan import Scan

_ROWS_A_SEIZURE = 30  # so that one long seizure does not outweigh the others
_MOST_BYTES = 2**25  # of each class
_FREE, _MIXED = -1, -2  # windows outside every seizure, and across an edge of one


class Sample(NamedTuple):
    """Training rows."""

    rows: Any
    y: np.ndarray  # 1 in a seizure
    recordings: np.ndarray  # the number of each row's


@dataclass(frozen=True)
class Cohort:
    """Training recordings, which are read anew for each draw."""

    scan: Scan
    recordings: list[Recording]
    events: list[np.ndarray]  # in order, and apart
    groups: np.ndarray  # a number for each recording
    for_each: Callable[[Callable[[int], None], int, str], None]

    def draw(
        self, features: Any, most: int, ratio: int, seed: int
    ) -> tuple[Sample, int]:
        """Draw up to ``most`` rows a class, and ``ratio`` free rows per seizure row.

        Loud rows are drawn more readily: in a seizure they are where it shows, and
        outside they are what could raise an alarm. Also counts the seizures drawn from.
        """
        free, ictal, lock = _Best(most), _Best(most), threading.Lock()
        counts, facts = [], {}

        def work(i: int) -> None:
            rng, own = np.random.default_rng([seed, i]), dict[int, _Best]()
            kinds = self._classify(i)
            for chunk in self.scan.chunks(self.recordings[i], features, kinds != _FREE):
                rows, kind = np.asarray(chunk.rows), kinds[chunk.windows]
                is_labelled = isinstance(chunk.rows, LabelledArray)
                facts[i] = facts_of(chunk.rows) if is_labelled else None
                keys = np.log(rng.random(len(rows))) / chunk.loudness.clip(1, 4) ** 2
                for k in np.unique(kind[kind >= 0]).tolist():
                    best = own.setdefault(k, _Best(_ROWS_A_SEIZURE))
                    best.add(keys[kind == k], rows[kind == k], i)
                with lock:
                    free.add(keys[kind == _FREE], rows[kind == _FREE], i)
            with lock:
                counts.append(len(own))
                for best in own.values():
                    rows = best.take()[1]
                    ictal.add(rng.random(len(rows)), rows, i)

        self.for_each(work, len(self.recordings), "sampling")
        self._check_classes(ictal, free)
        _, positives, of_positives = ictal.take()
        _, negatives, of_negatives = free.take(ratio * len(positives))
        # Mixed, for classifiers that learn in order or split without shuffling.
        order = np.random.default_rng(seed).permutation(len(positives) + len(negatives))
        rows = np.concatenate([positives, negatives])[order]
        if known := [f for _, f in sorted(facts.items()) if f]:
            bare = [Facts(f.sfreq, f.ch_names, None, f.ch_types) for f in known]
            rows = label(rows, stack_facts(bare, [0] * len(bare)))
        y = (order < len(positives)).astype(np.int64)
        return Sample(rows, y, np.r_[of_positives, of_negatives][order]), sum(counts)

    def _classify(self, i: int) -> np.ndarray:
        """Give each window the number of the seizure that fills most of it, if any."""
        onsets = self.scan.starts(self.recordings[i]) / self.scan.rate
        kinds, length = np.full(len(onsets), _FREE), self.scan.length
        for k, (onset, offset) in enumerate(self.events[i]):
            shared = np.minimum(onsets + length, offset) - np.maximum(onsets, onset)
            kinds[(shared > 1e-6) & (kinds == _FREE)] = _MIXED
            kinds[shared >= 0.75 * length] = k
        return kinds

    def _check_classes(self, ictal: "_Best", free: "_Best") -> None:
        if ictal.is_empty:
            raise ValueError(
                f"No seizure gives a window to learn from. {self.needs} To learn from "
                "clips of seizures alone, put EEG of the same patient before each."
            )
        if free.is_empty:
            raise ValueError(
                "There is no live, seizure-free EEG to learn from. Add recordings that "
                "have some; their entries in y are []."
            )

    @property
    def needs(self) -> str:
        """What a seizure must be like, to be learnt from."""
        before = f", after {4 * self.scan.step:g} s of EEG without one"
        return (
            f"A seizure must fill most of a live window of {self.scan.length:g} s"
            f"{before * bool(self.scan.background)}."
        )


class _Best:
    """Keeps the rows with the highest keys, whatever order they come in."""

    def __init__(self, size: int) -> None:
        self._size, self._count = size, 0
        self._parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._least = -np.inf

    @property
    def is_empty(self) -> bool:
        return not self._parts

    def add(self, keys: np.ndarray, rows: np.ndarray, recording: int) -> None:
        if not (kept := keys >= self._least).any():
            return
        self._size = min(self._size, max(32, _MOST_BYTES // rows[0].nbytes))
        self._parts.append((keys[kept], rows[kept], np.full(kept.sum(), recording)))
        self._count += kept.sum()
        if self._count > 1.5 * self._size:
            self._parts, self._count = [self.take()], self._size
            self._least = self._parts[0][0][-1]

    def take(self, most: float = np.inf) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        keys, rows, recordings = map(np.concatenate, zip(*self._parts, strict=True))
        best = np.argsort(-keys, kind="stable")[: int(min(most, self._size))]
        return keys[best], rows[best], recordings[best]


def fit_features(estimator: Any, sample: Sample, groups: np.ndarray) -> tuple[Any, Any]:
    """Split a Pipeline after the first step that gives a table, and fit that part.

    Where no step before the last gives one, there are no features.
    """
    steps = _flatten(estimator)
    rows = sample.rows
    for i, (_, step) in enumerate(steps[:-1]):
        fit_with_groups(step, rows, sample.y, groups[sample.recordings])
        rows = step.transform(rows)
        if np.ndim(rows) == 2 and not isinstance(rows, LabelledArray):
            return Pipeline(steps[: i + 1]), Pipeline(steps[i + 1 :])
    return None, estimator


def _flatten(estimator: Any, name: str = "estimator") -> list[tuple[str, Any]]:
    if not isinstance(estimator, Pipeline):
        return [] if estimator in (None, "passthrough") else [(name, estimator)]
    steps = [step for own, inner in estimator.steps for step in _flatten(inner, own)]
    names = [own for own, _ in steps]
    return [
        (f"{own}-{i}" if names.count(own) > 1 else own, step)
        for i, (own, step) in enumerate(steps)
    ]


def fit_with_groups(estimator: Any, X: Any, y: Any, groups: Any) -> Any:
    """Fit, with ``groups`` if there are some and the estimator takes them."""
    takes = groups is not None and has_fit_parameter(estimator, "groups")
    return estimator.fit(X, y, **{"groups": groups} if takes else {})
