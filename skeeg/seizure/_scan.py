"""From a recording to rows for a classifier, and from its answers to a score."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import issparse

from skeeg._signals import (
    READ_VALUES,
    Background,
    Facts,
    LabelledArray,
    Recording,
    joint_amplitudes,
    label,
    live_amplitudes,
    map_windows,
    standard_gains,
    window_starts,
)
from skeeg.preprocessing import BandPassFilter, Resampler

_MOST_ROWS = 2048  # at a time: a transformer may give thousands of features for each
_CHANNEL_QUANTILE = 0.75  # high enough for a focal seizure, too low for one bad lead


class Chunk(NamedTuple):
    """Rows that can be scored: each is a window of one channel, or of all."""

    rows: Any  # signals, or their features
    windows: np.ndarray  # the number of each row's window
    channels: np.ndarray  # of each row; 0 where a row holds all
    loudness: np.ndarray  # each row's amplitude over its background's


@dataclass(frozen=True)
class Scan:
    """How a fitted `SeizureDetector` goes through a recording. Times are seconds."""

    rate: float
    high_pass: float | None
    length: float
    step: float
    background: float | None
    smoothing: float
    per_channel: bool

    @property
    def n_times(self) -> int:
        """The time points in a window."""
        return round(self.length * self.rate)

    def starts(self, recording: Recording) -> np.ndarray:
        """Return the first time point of each window, at the classifier's rate."""
        if recording.n_times < max(self.length, 1) * recording.rate:
            return np.empty(0, np.int64)
        return window_starts(self._prepare(recording), self.n_times, self.step)

    def _prepare(self, recording: Recording) -> Recording:
        """Resample and filter a recording, as it is read."""
        (recording,) = Resampler(self.rate).transform(recording)
        if self.high_pass is None:
            return recording
        drift = BandPassFilter(l_freq=self.high_pass, h_freq=None, order=2)
        return drift.transform(recording)[0]

    def chunks(
        self, recording: Recording, features: Any, is_barred: np.ndarray | None = None
    ) -> Iterator[Chunk]:
        """Yield the live windows that have a background, in order, relative to it.

        With no ``features`` the rows are signals. Barred windows are no background.
        """
        if not len(starts := self.starts(recording)):
            return
        source = self._prepare(recording)
        is_barred = np.zeros(len(starts), bool) if is_barred is None else is_barred
        n_streams = recording.n_channels if self.per_channel else 1
        backgrounds = [
            Background(self.background or 0, self.step) for _ in range(n_streams)
        ]
        values = recording.n_channels * self.length * max(recording.rate, self.rate)
        size = max(1, min(int(READ_VALUES // values), _MOST_ROWS // n_streams))

        def make_chunk(indices: np.ndarray, windows: LabelledArray) -> Chunk:
            rows, at, channels, amplitudes = self._live_rows(
                source, starts[indices], windows
            )
            chunk = Chunk(rows, indices[at], channels, amplitudes)
            if not len(rows):
                return chunk
            if self.background is not None:
                return _relate(chunk, features, backgrounds, is_barred)
            rows = rows if features is None else compute_features(features, rows)
            return chunk._replace(rows=rows, loudness=np.ones(len(rows)))

        chunks = map_windows(make_chunk, source, starts, self.n_times, size)
        yield from (chunk for chunk in chunks if len(chunk.rows))

    def _live_rows(
        self, source: Recording, starts: np.ndarray, windows: LabelledArray
    ) -> tuple[Any, ...]:
        """Return live rows by channel, then time; their places, and amplitudes."""
        for start in starts[~np.isfinite(windows).all(axis=(1, 2))].tolist():
            source.read_finite(start, start + self.n_times, range(source.n_channels))
        amplitudes = live_amplitudes(windows)
        if not self.per_channel:
            amplitudes = joint_amplitudes(amplitudes)[:, np.newaxis]
        channels, at = np.nonzero(np.isfinite(amplitudes.T))
        if self.per_channel:
            rows = label(
                np.asarray(windows)[at, channels, np.newaxis], Facts(self.rate)
            )
        else:
            rows = windows[at]
        return rows, at, channels, amplitudes[at, channels]

    def score(
        self, recording: Recording, features: Any, classifier: Any
    ) -> pd.DataFrame:
        """Return the table of `SeizureDetector.score_samples`."""
        starts = self.starts(recording)
        shape = len(starts), recording.n_channels if self.per_channel else 1
        scores = np.full(shape, np.nan, np.float32)
        for chunk in self.chunks(recording, features):
            scores[chunk.windows, chunk.channels] = decide(classifier, chunk.rows)
        scores = _pool(_smooth(scores, max(1, round(self.smoothing / self.step))))
        # A score is that of the newest step of its window.
        duration = recording.n_times / recording.rate
        ends = np.minimum((starts + self.n_times) / self.rate, duration)
        edges = np.r_[0, max(0, self.length - self.step) * bool(len(ends)), ends]
        table = pd.DataFrame(
            {
                "onset": edges,
                "offset": np.r_[edges[1:], duration],
                "score": np.r_[np.nan, scores, np.nan],
            }
        )
        return table[table["onset"] < table["offset"]].reset_index(drop=True)


def _relate(
    chunk: Chunk, features: Any, backgrounds: list[Background], is_barred: np.ndarray
) -> Chunk:
    """Scale windows by their background, and take its features off theirs."""
    rows, windows, channels, amplitudes = chunk
    edges = channels.searchsorted(np.arange(len(backgrounds) + 1))
    parts = [slice(a, b) for a, b in pairwise(edges)]
    steps = [
        background.follow(amplitudes[part], is_barred[windows[part]])
        for background, part in zip(backgrounds, parts, strict=True)
    ]
    levels = np.concatenate([own.levels for own in steps])
    gains = standard_gains(amplitudes, np.where(np.isnan(levels), amplitudes, levels))
    np.asarray(rows)[...] *= gains[:, np.newaxis, np.newaxis]
    if features is not None:
        rows = compute_features(features, rows)
        for background, part, own in zip(backgrounds, parts, steps, strict=True):
            rows[part] = background.subtract(rows[part], own)
    has = np.isfinite(levels)
    return Chunk(rows[has], windows[has], channels[has], (amplitudes / levels)[has])


def compute_features(features: Any, rows: Any) -> np.ndarray:
    """Transform windows, to a dense and finite table of our own."""
    table = features.transform(rows)
    table = np.array(table.toarray() if issparse(table) else table, np.float64)
    if not np.isfinite(table).all():
        raise ValueError(
            "The features hold NaN or infinity, of which no background can "
            "be taken. Make the step that computes them give finite values."
        )
    return table


def decide(classifier: Any, rows: Any) -> np.ndarray:
    """Score rows so that the classifier's own boundary lies at zero."""
    if hasattr(classifier, "decision_function"):
        scores = np.ravel(classifier.decision_function(rows))
    elif hasattr(classifier, "predict_proba"):
        scores = np.asarray(classifier.predict_proba(rows))[:, 1] - 0.5
    else:
        scores = np.ravel(classifier.predict(rows)) - 0.5
    if scores.shape != (len(rows),) or np.isnan(scores).any():
        raise ValueError("estimator must give one score for each window, and no NaN.")
    return scores.clip(-1e30, 1e30)  # a certain classifier gives infinity


def _smooth(scores: np.ndarray, count: int) -> np.ndarray:
    """Average each window with those before it. One without a score leaves none."""
    means = np.full(scores.shape, np.nan)
    if len(scores) >= count:
        means[count - 1 :] = sliding_window_view(scores, count, 0).mean(2, np.float64)
    return means


def _pool(scores: np.ndarray) -> np.ndarray:
    """Take a quantile of the channels that have a score; ``nanquantile`` is slow."""
    ordered, rows = np.sort(scores, axis=1), np.arange(len(scores))
    place = _CHANNEL_QUANTILE * np.maximum(np.isfinite(scores).sum(axis=1) - 1, 0)
    low, high = (ordered[rows, f(place).astype(int)] for f in (np.floor, np.ceil))
    return low + (high - low) * (place % 1)
