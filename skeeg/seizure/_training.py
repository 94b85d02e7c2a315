"""A bounded sample of a cohort's windows, and fitting an estimator's parts on it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import has_fit_parameter

from skeeg._core import warn
from skeeg._signals import Facts, LabelledArray, Recording, facts_of, label, stack_facts
from skeeg.seizure._scan import Scan

_MAX_ROWS_PER_SEIZURE = 60  # so that one long seizure does not outweigh the others
_MAX_BYTES = 2**26  # for the rows of each class
_NEAR_SEIZURE = 12  # seconds
# The labels of windows outside every seizure, and across the edge of one.
_NO_SEIZURE, _BOUNDARY = -1, -2


class Sample(NamedTuple):
    """Training rows."""

    rows: np.ndarray
    y: np.ndarray  # 1 in a seizure
    recordings: np.ndarray  # the index of each row's recording


@dataclass(frozen=True)
class Cohort:
    """Training recordings, which are read anew for each draw."""

    scan: Scan
    recordings: list[Recording]
    events: list[np.ndarray]  # sorted, and not overlapping
    groups: np.ndarray  # a number for each recording
    for_each: Callable[[Callable[[int], None], int, str], None]

    def draw(
        self, features: Pipeline | None, max_rows: int, ratio: int, seed: int
    ) -> tuple[Sample, int]:
        """Return a sample of rows, and the number of seizures that it is drawn from.

        It has up to ``max_rows`` of each class, and ``ratio`` seizure-free rows per
        seizure row. Rows of high amplitude are more likely to be drawn: in a seizure
        they are where it shows, and outside they are what could raise an alarm.
        Where the scan gives signals too, they follow a row's features.
        """
        seizure_free, ictal = _TopRows(max_rows), _TopRows(max_rows)
        counts, facts, lock = [], {}, threading.Lock()

        def work(i: int) -> None:
            rng, by_seizure = np.random.default_rng([seed, i]), dict[int, _TopRows]()
            kinds = self._label_windows(i)
            for chunk in self.scan.chunks(
                self.recordings[i], features, kinds != _NO_SEIZURE
            ):
                rows, kind = np.asarray(chunk.rows), kinds[chunk.windows]
                if features is not None and chunk.signals is not None:
                    rows = np.hstack([rows, chunk.signals], dtype=np.float32)
                is_labelled = isinstance(chunk.rows, LabelledArray)
                facts[i] = facts_of(chunk.rows) if is_labelled else None
                # The largest of these keys are a weighted sample without replacement.
                weights = chunk.amplitude_ratio.clip(1, 4) ** 2
                keys = np.log(rng.random(len(rows))) / weights
                for k in np.unique(kind[kind >= 0]).tolist():
                    top = by_seizure.setdefault(k, _TopRows(_MAX_ROWS_PER_SEIZURE))
                    top.add(keys[kind == k], rows[kind == k], i)
                with lock:
                    is_free = kind == _NO_SEIZURE
                    seizure_free.add(keys[is_free], rows[is_free], i)
            with lock:
                counts.append(len(by_seizure))
                for top in by_seizure.values():
                    rows = top.take()[1]
                    ictal.add(rng.random(len(rows)), rows, i)

        self.for_each(work, len(self.recordings), "sampling")
        self._check_classes(ictal, seizure_free)
        _, positives, positive_sources = ictal.take()
        _, negatives, negative_sources = seizure_free.take(ratio * len(positives))
        # Shuffle, for classifiers that learn in order or split without shuffling.
        order = np.random.default_rng(seed).permutation(len(positives) + len(negatives))
        rows = np.concatenate([positives, negatives])[order]
        if known := [f for _, f in sorted(facts.items()) if f]:
            bare = [Facts(f.sfreq, f.ch_names, None, f.ch_types) for f in known]
            rows = label(rows, stack_facts(bare, [0] * len(bare)))
        y = (order < len(positives)).astype(np.int64)
        sources = np.r_[positive_sources, negative_sources][order]
        return Sample(rows, y, sources), sum(counts)

    def draw_by_score(
        self,
        features: Pipeline,
        score_rows: Callable[[np.ndarray], np.ndarray],
        size: int,
    ) -> tuple[np.ndarray, list[np.ndarray], StandardScaler]:
        """Return the seizure-free rows that score highest, and those of each seizure.

        A scaler that is fitted on all seizure-free rows comes third.
        """
        seizure_free, scaler = _TopRows(size), StandardScaler()
        seizures: list[np.ndarray] = []
        for i, recording in enumerate(self.recordings):
            kinds, by_seizure = self._label_windows(i), dict[int, list[np.ndarray]]()
            # A reviewer's edges are rough, and the EEG after a seizure is not usual.
            is_near = binary_dilation(kinds != _NO_SEIZURE, iterations=self._n_near)
            for chunk in self.scan.chunks(recording, features, kinds != _NO_SEIZURE):
                kind = kinds[chunk.windows]
                for k in np.unique(kind[kind >= 0]).tolist():
                    by_seizure.setdefault(k, []).append(chunk.rows[kind == k])
                if len(rows := chunk.rows[~is_near[chunk.windows]]):
                    seizure_free.add(score_rows(rows), rows, i)
                    scaler.partial_fit(rows)
            seizures += map(np.concatenate, by_seizure.values())
        self._check_seizure_free(seizure_free)
        self.warn_of_unlearnt(len(seizures))
        return seizure_free.take()[1], seizures, scaler

    @property
    def _n_near(self) -> int:
        return max(1, round(_NEAR_SEIZURE / self.scan.step))

    def warn_of_unlearnt(self, n_learnt: int) -> None:
        """Warn if some seizures gave no row."""
        if (n_given := sum(map(len, self.events))) > n_learnt:
            warn(
                f"{n_given - n_learnt} of {n_given} seizures are not learnt from. "
                f"{self.seizure_requirement}"
            )

    def _label_windows(self, i: int) -> np.ndarray:
        """Give each window the number of the seizure that fills most of it, if any."""
        onsets = self.scan.starts(self.recordings[i]) / self.scan.rate
        kinds, length = np.full(len(onsets), _NO_SEIZURE), self.scan.length
        for k, (onset, offset) in enumerate(self.events[i]):
            overlap = np.minimum(onsets + length, offset) - np.maximum(onsets, onset)
            kinds[(overlap > 1e-6) & (kinds == _NO_SEIZURE)] = _BOUNDARY
            # An absence may fill most of no window. Its best one then stands for it.
            best = max(overlap.max(initial=0), 0.5 * length)
            kinds[overlap >= min(0.75 * length, best)] = k
        return kinds

    def _check_classes(self, ictal: "_TopRows", seizure_free: "_TopRows") -> None:
        if ictal.is_empty:
            raise ValueError(
                f"No seizure gives a window to learn from. {self.seizure_requirement} "
                "To learn from clips of seizures alone, put EEG of the same patient "
                "before each."
            )
        self._check_seizure_free(seizure_free)

    @staticmethod
    def _check_seizure_free(seizure_free: "_TopRows") -> None:
        if seizure_free.is_empty:
            raise ValueError(
                "There is no live, seizure-free EEG to learn from. Add recordings that "
                "have some; their entries in y are []."
            )

    @property
    def seizure_requirement(self) -> str:
        """A sentence for messages, which says when a seizure can be learnt from."""
        text = f"A seizure must fill most of a live window of {self.scan.length:g} s"
        if self.scan.background:
            text += f", after {4 * self.scan.step:g} s of EEG without one"
        return f"{text}."


class _TopRows:
    """Keeps the rows with the highest keys, whatever order they come in."""

    def __init__(self, size: int) -> None:
        self._size, self._count = size, 0
        self._parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._min_key = -np.inf

    @property
    def is_empty(self) -> bool:
        return not self._parts

    def add(self, keys: np.ndarray, rows: np.ndarray, recording: int) -> None:
        if not (kept := keys >= self._min_key).any():
            return
        self._size = min(self._size, max(32, _MAX_BYTES // rows[0].nbytes))
        self._parts.append((keys[kept], rows[kept], np.full(kept.sum(), recording)))
        self._count += kept.sum()
        if self._count > 1.5 * self._size:
            self._parts, self._count = [self.take()], self._size
            self._min_key = self._parts[0][0][-1]

    def take(self, n: float = np.inf) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        keys, rows, recordings = map(np.concatenate, zip(*self._parts, strict=True))
        best = np.argsort(-keys, kind="stable")[: int(min(n, self._size))]
        return keys[best], rows[best], recordings[best]


def fit_features(
    estimator: BaseEstimator, sample: Sample, groups: np.ndarray
) -> tuple[Pipeline | None, BaseEstimator]:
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


def _flatten(
    estimator: BaseEstimator | str | None, name: str = "estimator"
) -> list[tuple[str, BaseEstimator]]:
    """List the steps of nested Pipelines, and make their names unique."""
    if not isinstance(estimator, Pipeline):
        return [] if estimator in (None, "passthrough") else [(name, estimator)]
    steps = [step for key, inner in estimator.steps for step in _flatten(inner, key)]
    names = [key for key, _ in steps]
    return [
        (f"{key}-{i}" if names.count(key) > 1 else key, step)
        for i, (key, step) in enumerate(steps)
    ]


def fit_with_groups(
    estimator: BaseEstimator, X: Any, y: Any, groups: Any
) -> BaseEstimator:
    """Fit, with ``groups`` if there are some and the estimator takes them."""
    takes_groups = groups is not None and has_fit_parameter(estimator, "groups")
    return estimator.fit(X, y, **{"groups": groups} if takes_groups else {})
