"""More training rows, made from the real ones.

A few dozen seizures do not show all that a seizure can look like, and a corpus holds
little hyperventilation or chewing. So real windows are blended, and made patterns are
laid on them. The amounts were chosen on real EEG, with patients left out.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import resample_poly
from sklearn.pipeline import Pipeline

from skeeg._signals import (
    TARGET_AMPLITUDE,
    Facts,
    label,
    measure_amplitudes,
    standard_gains,
)
from skeeg.seizure import _made_patterns as made
from skeeg.seizure._scan import Scan, compute_features
from skeeg.seizure._training import Sample

# The rows of each kind, for each real row without a seizure.
_BLENDED_SEIZURES, _BLENDED_OTHERS, _AMPLIFIED = 0.5, 0.3, 0.075
_LAID = [
    (0.3, 1, [made.seizure]),
    (0.25, 0, made.LOOK_ALIKES),
    (0.2, 0, [made.slowing]),
]
_MAX_BLEND = 0.8  # the amplitude of the EEG that is blended in
_MAX_STRETCH = 0.1  # of time, as a logarithm
_GAINS = 1.5, 7.5
_CALM = 1.5  # the most amplitude, over its background's, of a window to lay things on
_PATTERN_SECONDS, _WINDOWS_PER_PATTERN = (12, 48), 6
_OVERSAMPLING, _BLOCK_ROWS = 4, 2048


class _Windows(NamedTuple):
    """Windows that are scaled by their background, and its median features."""

    signals: np.ndarray
    medians: np.ndarray
    y: int
    sources: np.ndarray  # the real row that each one comes from


def augment(
    sample: Sample, folds: np.ndarray, scan: Scan, features: Pipeline, rng: Generator
) -> Sample:
    """Add made rows to a sample whose rows end in their signals, and drop the signals.

    ``folds`` has each row's. Only rows of one fold are blended, so that a fold can
    still be held out.
    """
    table, signals = np.split(sample.rows, [-scan.n_times], axis=1)
    relative, absolute = np.split(table, 2, axis=1)
    parts = [Sample(table, sample.y, sample.recordings)]
    for windows in _make(signals, absolute - relative, sample.y, folds, scan, rng):
        amplitudes = measure_amplitudes(windows.signals)
        gains = standard_gains(amplitudes, np.full(len(amplitudes), TARGET_AMPLITUDE))
        scaled = (windows.signals * gains[:, np.newaxis])[:, np.newaxis]
        values = compute_features(features, label(scaled, Facts(scan.rate)))
        rows = np.hstack([values - windows.medians, values], dtype=np.float32)
        y = np.full(len(rows), windows.y)
        parts.append(Sample(rows, y, sample.recordings[windows.sources]))
    order = rng.permutation(sum(len(part.y) for part in parts))
    return Sample(*(np.concatenate(kind)[order] for kind in zip(*parts, strict=True)))


def _make(
    signals: np.ndarray,
    medians: np.ndarray,
    y: np.ndarray,
    folds: np.ndarray,
    scan: Scan,
    rng: Generator,
) -> Iterator[_Windows]:
    ictal, others = np.flatnonzero(y), np.flatnonzero(y == 0)
    amplitudes = measure_amplitudes(signals)[others]
    calm = others[amplitudes <= max(_CALM * TARGET_AMPLITUDE, amplitudes.min())]

    def draw(rows: np.ndarray, share: float) -> list[np.ndarray]:
        chosen = rng.choice(rows, max(1, round(share * len(others))))
        return np.array_split(chosen, -(-len(chosen) // _BLOCK_ROWS))

    # Both classes are blended, or a blend would itself be a sign of a seizure.
    for rows, share, kind in (
        (ictal, _BLENDED_SEIZURES, 1),
        (others, _BLENDED_OTHERS, 0),
    ):
        for first in draw(rows, share):
            second = _draw_in_same_fold(first, calm, folds, rng)
            gain = rng.uniform(0, _MAX_BLEND, (len(first), 1))
            blend = _stretch(signals[first], rng) + gain * signals[second]
            blended_medians = medians[first] + gain**2 * medians[second]
            total = 1 + gain**2
            yield _Windows(blend / np.sqrt(total), blended_medians / total, kind, first)
    for share, kind, patterns in _LAID:
        for rows in draw(calm, share):
            laid = _cut_patterns(patterns, len(rows), scan, rng)
            # A calm window's robust deviation is a little under the target amplitude.
            laid = signals[rows] + 0.8 * TARGET_AMPLITUDE * laid
            yield _Windows(laid, medians[rows], kind, rows)
    # A change of gain is no seizure.
    for rows in draw(others, _AMPLIFIED):
        low, high = np.log(_GAINS)
        gain = np.exp(rng.uniform(low, high, (len(rows), 1)))
        yield _Windows(gain * signals[rows], medians[rows], 0, rows)


def _draw_in_same_fold(
    rows: np.ndarray, candidates: np.ndarray, folds: np.ndarray, rng: Generator
) -> np.ndarray:
    """Draw a candidate for each row. In a fold that has none, it is the row itself."""
    drawn = rows.copy()
    for fold in np.unique(folds[candidates]):
        is_in = folds[rows] == fold
        drawn[is_in] = rng.choice(candidates[folds[candidates] == fold], is_in.sum())
    return drawn


def _stretch(signals: np.ndarray, rng: Generator) -> np.ndarray:
    """Play each window a little faster or slower, and mirror it past its end."""
    n_rows, n_times = signals.shape
    padded = np.pad(signals, [(0, 0), (0, n_times // 4)], "reflect")
    fine = resample_poly(padded, _OVERSAMPLING, 1, axis=1)
    speeds = np.exp(rng.uniform(-_MAX_STRETCH, _MAX_STRETCH, (n_rows, 1)))
    at = np.rint(_OVERSAMPLING * speeds * np.arange(n_times)).astype(np.int64)
    return np.take_along_axis(fine, at, axis=1)


def _cut_patterns(
    patterns: Sequence[made.Pattern], count: int, scan: Scan, rng: Generator
) -> np.ndarray:
    """Return ``count`` windows of the patterns, resampled and filtered as EEG is."""
    windows: list[np.ndarray] = []
    while len(windows) < count:
        n_windows = -int(-made.log_uniform(rng, *_PATTERN_SECONDS) // scan.length)
        t = np.arange(round(n_windows * scan.length * made.RATE)) / made.RATE
        spectrum = rfft(
            patterns[int(rng.integers(len(patterns)))](rng, t), norm="forward"
        )
        if scan.high_pass:  # the gain of a second-order filter, run both ways
            power = rfftfreq(len(t), 1 / made.RATE) ** 4
            spectrum *= power / (power + scan.high_pass**4)
        x = irfft(spectrum, n_windows * scan.n_times, norm="forward")
        cut = x.reshape(n_windows, -1)
        windows.extend(cut[rng.permutation(n_windows)[:_WINDOWS_PER_PATTERN]])
    return np.array(windows[:count])
