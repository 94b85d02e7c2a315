"""From a recording to rows for a classifier, and to their scores."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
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
    measure_shapes,
    standard_gains,
    window_starts,
)
from skeeg.preprocessing import BandPassFilter, Resampler
from skeeg.seizure._channel_scores import ChannelScores

_MAX_CHUNK_ROWS = 2048  # a transformer may give thousands of features for each row


class Chunk(NamedTuple):
    """Rows that can be scored: each is a window of one channel, or of all."""

    rows: np.ndarray  # signals, or their features
    windows: np.ndarray  # the index of each row's window
    channels: np.ndarray  # the index of each row's channel; 0 if it holds all
    amplitude_ratio: np.ndarray  # each row's amplitude over its background's
    signals: np.ndarray | None = None  # scaled, if the scan keeps absolute features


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
    # Whether a row has its features as they are, after those less the background's.
    keeps_absolute: bool = False
    follows_gain: bool = False  # whether the background does, when that changes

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
                return self._normalise(chunk, features, backgrounds, is_barred)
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

    def _normalise(
        self,
        chunk: Chunk,
        features: Pipeline | None,
        backgrounds: list[Background],
        is_barred: np.ndarray,
    ) -> Chunk:
        """Scale windows by their background, and subtract its median features."""
        rows, windows, channels, amplitudes, _ = chunk
        edges = channels.searchsorted(np.arange(len(backgrounds) + 1))
        parts = [slice(a, b) for a, b in pairwise(edges)]
        shapes = measure_shapes(np.asarray(rows)[:, 0]) if self.follows_gain else None
        steps = [
            background.follow(
                amplitudes[part],
                is_barred[windows[part]],
                None if shapes is None else shapes[part],
            )
            for background, part in zip(backgrounds, parts, strict=True)
        ]
        levels = np.concatenate([step.levels for step in steps])
        has_background = np.isfinite(levels)
        gains = standard_gains(amplitudes, np.where(has_background, levels, amplitudes))
        np.asarray(rows)[...] *= gains[:, np.newaxis, np.newaxis]
        keep = slice(None) if has_background.all() else has_background
        signals = np.asarray(rows)[keep, 0] if self.keeps_absolute else None
        if features is not None:
            absolute = compute_features(features, rows)
            rows = np.concatenate(
                [
                    background.subtract(absolute[part], step)
                    for background, part, step in zip(
                        backgrounds, parts, steps, strict=True
                    )
                ]
            )
            if self.keeps_absolute:
                rows = np.hstack([rows, absolute], dtype=np.float32)
        ratios = amplitudes / levels
        return Chunk(rows[keep], windows[keep], channels[keep], ratios[keep], signals)

    def score(
        self,
        recording: Recording,
        features: Pipeline | None,
        score_rows: Callable[[np.ndarray], np.ndarray],
    ) -> ChannelScores:
        """Score every row of a recording."""
        starts = self.starts(recording)
        shape = len(starts), recording.n_channels if self.per_channel else 1
        scores, ratios = np.full((2, *shape), np.nan, np.float32)
        for chunk in self.chunks(recording, features):
            scores[chunk.windows, chunk.channels] = score_rows(chunk.rows)
            ratios[chunk.windows, chunk.channels] = chunk.amplitude_ratio
        prepared = self._prepare(recording) if len(starts) else recording
        n_smoothed = max(1, round(self.smoothing / self.step))
        return ChannelScores(
            recording,
            prepared,
            starts,
            self.n_times,
            self.step,
            n_smoothed,
            scores,
            ratios,
        )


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
