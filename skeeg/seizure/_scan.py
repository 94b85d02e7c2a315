"""From a recording to rows for a classifier, and from its outputs to a score."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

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

_MAX_CHUNK_ROWS = 2048  # a transformer may give thousands of features for each row
_CHANNEL_QUANTILE = 0.75  # high enough for a focal seizure, too low for one bad lead


class Chunk(NamedTuple):
    """Rows that can be scored: each is a window of one channel, or of all."""

    rows: np.ndarray  # signals, or their features
    windows: np.ndarray  # the index of each row's window
    channels: np.ndarray  # the index of each row's channel; 0 if it holds all
    amplitude_ratio: np.ndarray  # each row's amplitude over its background's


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
        high_pass = BandPassFilter(l_freq=self.high_pass, h_freq=None, order=2)
        return high_pass.transform(recording)[0]

    def chunks(
        self,
        recording: Recording,
        features: Pipeline | None,
        is_barred: np.ndarray | None = None,
    ) -> Iterator[Chunk]:
        """Yield the live windows that have a background, in order, normalised by it.

        With no ``features`` the rows are signals. Windows marked in ``is_barred``
        never join the background.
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
        size = max(1, min(int(READ_VALUES // values), _MAX_CHUNK_ROWS // n_streams))

        def make_chunk(indices: np.ndarray, windows: LabelledArray) -> Chunk:
            rows, at, channels, amplitudes = self._live_rows(
                source, starts[indices], windows
            )
            chunk = Chunk(rows, indices[at], channels, amplitudes)
            if not len(rows):
                return chunk
            if self.background is not None:
                return _normalise_by_background(chunk, features, backgrounds, is_barred)
            rows = rows if features is None else compute_features(features, rows)
            return chunk._replace(rows=rows, amplitude_ratio=np.ones(len(rows)))

        chunks = map_windows(make_chunk, source, starts, self.n_times, size)
        yield from (chunk for chunk in chunks if len(chunk.rows))

    def _live_rows(
        self, source: Recording, starts: np.ndarray, windows: LabelledArray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return live rows by channel, then time, with window, channel, amplitude."""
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
        self, recording: Recording, features: Pipeline | None, classifier: BaseEstimator
    ) -> pd.DataFrame:
        """Return the table of `SeizureDetector.score_samples`."""
        starts = self.starts(recording)
        shape = len(starts), recording.n_channels if self.per_channel else 1
        scores = np.full(shape, np.nan, np.float32)
        for chunk in self.chunks(recording, features):
            scores[chunk.windows, chunk.channels] = decision_scores(
                classifier, chunk.rows
            )
        scores = _pool(_smooth(scores, max(1, round(self.smoothing / self.step))))
        # A window's score is assigned to its last step.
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


def _normalise_by_background(
    chunk: Chunk,
    features: Pipeline | None,
    backgrounds: list[Background],
    is_barred: np.ndarray,
) -> Chunk:
    """Scale windows by their background, and subtract its median features."""
    rows, windows, channels, amplitudes = chunk
    edges = channels.searchsorted(np.arange(len(backgrounds) + 1))
    parts = [slice(a, b) for a, b in pairwise(edges)]
    steps = [
        background.follow(amplitudes[part], is_barred[windows[part]])
        for background, part in zip(backgrounds, parts, strict=True)
    ]
    levels = np.concatenate([step.levels for step in steps])
    gains = standard_gains(amplitudes, np.where(np.isnan(levels), amplitudes, levels))
    np.asarray(rows)[...] *= gains[:, np.newaxis, np.newaxis]
    if features is not None:
        rows = compute_features(features, rows)
        for background, part, step in zip(backgrounds, parts, steps, strict=True):
            rows[part] = background.subtract(rows[part], step)
    keep = np.isfinite(levels)  # the windows that have a background
    return Chunk(rows[keep], windows[keep], channels[keep], (amplitudes / levels)[keep])


def compute_features(features: BaseEstimator, rows: np.ndarray) -> np.ndarray:
    """Transform windows, and return a dense copy that is checked to be finite."""
    table = features.transform(rows)
    table = np.array(table.toarray() if issparse(table) else table, np.float64)
    if not np.isfinite(table).all():
        raise ValueError(
            "The features hold NaN or infinity, of which no background can "
            "be taken. Make the step that computes them give finite values."
        )
    return table


def decision_scores(classifier: BaseEstimator, rows: np.ndarray) -> np.ndarray:
    """Score rows so that the classifier's own boundary lies at zero."""
    if hasattr(classifier, "decision_function"):
        scores = np.ravel(classifier.decision_function(rows))
    elif hasattr(classifier, "predict_proba"):
        scores = np.asarray(classifier.predict_proba(rows))[:, 1] - 0.5
    else:
        scores = np.ravel(classifier.predict(rows)) - 0.5
    if scores.shape != (len(rows),) or np.isnan(scores).any():
        raise ValueError("estimator must give one score for each window, and no NaN.")
    return scores.clip(-1e30, 1e30)  # log odds are infinite at a probability of 0 or 1


def _smooth(scores: np.ndarray, count: int) -> np.ndarray:
    """Take a trailing mean over ``count`` windows, which is NaN if any of them is."""
    means = np.full(scores.shape, np.nan)
    if len(scores) >= count:
        means[count - 1 :] = sliding_window_view(scores, count, 0).mean(2, np.float64)
    return means


def _pool(scores: np.ndarray) -> np.ndarray:
    """Take a quantile of the channels that have a score; ``nanquantile`` is slow."""
    ordered, rows = np.sort(scores, axis=1), np.arange(len(scores))
    position = _CHANNEL_QUANTILE * np.maximum(np.isfinite(scores).sum(axis=1) - 1, 0)
    low, high = (ordered[rows, f(position).astype(int)] for f in (np.floor, np.ceil))
    return low + (high - low) * (position % 1)
