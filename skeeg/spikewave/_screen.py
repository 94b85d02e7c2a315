"""Screening a piece of scalp EEG for moments that are sharp and have a smooth field.

Neighbouring electrodes share most of their background. A spatial filter cancels that,
so a field stands out further than it does in any one derivation.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from skeeg._core import covered_before, kernel, merge_spans
from skeeg.spikewave._background import FLANK, QUANTILE, QUANTILE_IN_SD
from skeeg.spikewave._layout import Layout
from skeeg.spikewave._traces import Piece

# These are set by hand, on the design patients of benchmarks/training/spikewave.py.
_MIN_RATE = 125.0  # Hz; faster signals are screened at every few time points
_MAX_LOST = 0.5  # a derivation that has lost more of a piece is left out of it
_MIN_DERIVATIONS = 3
_N_SAMPLED = 2500  # time points that give a covariance
_QUIETEST = 0.7  # the fraction of those that is taken for background
_SHRINKAGE = 0.08  # towards the diagonal, so that a field need not be known exactly
_BLOCK, _N_BLOCKS = 2.0, 11  # seconds, and blocks that give the surrounding level
_MIN_CONTRAST = 4.0  # standard deviations of the background
_MIN_INTERVAL = 0.12  # seconds between candidates


class Candidates(NamedTuple):
    """The moments that pass the screen."""

    times: np.ndarray  # time points of the piece
    contrast: np.ndarray  # against the surrounding 20 s
    unrest: np.ndarray  # the level of their own 2 s, over that of the 20 s


@dataclass(frozen=True, eq=False)
class ScalpPiece:
    """A piece of all derivations that have not lost most of it, and its background."""

    piece: Piece  # without a trace; its lost time is that of all derivations
    traces: np.ndarray  # (n_derivations, n_times), float32
    layout: Layout
    sfreq: float
    step: int  # time points from one column of `sharpness` to the next
    sharpness: np.ndarray
    covariance: np.ndarray  # of the background's sharpness
    whitener: np.ndarray  # symmetric
    slow_covariance: np.ndarray  # of the background itself
    slow_whitener: np.ndarray

    @classmethod
    def of(
        cls, pieces: list[Piece], layout: Layout, sfreq: float
    ) -> "ScalpPiece | None":
        """Measure the derivations' background. Return None if too little is left."""
        n_times = len(pieces[0].trace)
        shared = merge_spans(np.concatenate([p.rejected for p in pieces]))
        intact = n_times - np.diff(shared).sum()
        good = [
            i
            for i, piece in enumerate(pieces)
            if np.diff(merge_spans(np.r_[shared, piece.lost])).sum()
            - (n_times - intact)
            < _MAX_LOST * intact
            and np.ptp(piece.trace) > 0
        ]
        if len(good) < _MIN_DERIVATIONS or intact < sfreq / 2:
            return None
        traces = np.array([pieces[i].trace for i in good])
        step = max(1, int(sfreq / _MIN_RATE))
        sharpness = np.empty((len(good), -(-n_times // step)), np.float32)
        _sharpen(traces, round(FLANK * sfreq), step, sharpness)
        sample = _sample_intact(sharpness.shape[1], shared / step)
        covariance = _robust_covariance(sharpness[:, sample])
        if not covariance.any():  # as in a synthetic signal with no background
            covariance = np.eye(len(good)) * (1e-3 * np.abs(sharpness).max()) ** 2
        slow_covariance = _robust_covariance(traces[:, sample * step])
        return cls(
            pieces[0]._replace(trace=None, lost=shared),
            traces,
            layout.pick(np.array(good)),
            sfreq,
            step,
            sharpness,
            covariance,
            _inverse_root(covariance),
            slow_covariance,
            _inverse_root(slow_covariance + 0.01 * covariance),
        )

    @property
    def seconds(self) -> float:
        """The duration without lost time."""
        return (self.traces.shape[1] - np.diff(self.piece.lost).sum()) / self.sfreq

    def fields_at(self, times: np.ndarray) -> np.ndarray:
        """Return the sharpness of each derivation, as (n_times, n_derivations)."""
        at = np.add.outer(
            times.astype(int), np.array([0, -1, 1]) * round(FLANK * self.sfreq)
        )
        values = self.traces[:, at.clip(0, self.traces.shape[1] - 1)].astype(float)
        return (values[..., 0] - values[..., 1:].mean(axis=2)).T

    def spatial_filter(self, field: np.ndarray) -> np.ndarray:
        """Return the weights that pass ``field`` as 1, with the least background."""
        weights = field @ self.whitener @ self.whitener
        return weights / (weights @ field)

    def through(self, weights: np.ndarray) -> Piece:
        """Return the weighted sum of the derivations, as a channel's piece."""
        return self.piece._replace(trace=weights.astype(np.float32) @ self.traces)

    def screen(self) -> Candidates:
        """Find the peaks of sharpness, through the filter of each dipole's field."""
        filters = self.layout.dipoles @ self.whitener @ self.whitener
        outputs = np.abs(filters.astype(np.float32) @ self.sharpness)
        rate, n_times = self.sfreq / self.step, outputs.shape[1]
        count = max(1, int(n_times / rate / _BLOCK))
        size = n_times // count
        blocks = outputs[:, : count * size].reshape(len(outputs), count, size)[..., ::3]
        k = int(QUANTILE * blocks.shape[2])
        own = np.partition(blocks, k, axis=2)[..., k] / QUANTILE_IN_SD
        edges = size * self.step * np.arange(count + 1)
        is_lost = np.diff(covered_before(self.piece.lost, edges)) > 0.1 * edges[1]
        typical = np.median(own if is_lost.all() else own[:, ~is_lost], axis=1)
        # The floor is for synthetic signals, which have no background at all.
        typical = np.maximum(typical, 1e-3 * outputs.max(axis=1) + 1e-30)[:, np.newaxis]
        own[:, is_lost] = typical
        around = median_filter(own, (1, _N_BLOCKS), mode="mirror").clip(0.5 * typical)
        contrast = np.zeros(n_times, np.float32)
        _highest_ratio(outputs, 1 / np.maximum(own, around), size, contrast)
        at = find_peaks(contrast, _MIN_CONTRAST, distance=_MIN_INTERVAL * rate)[0]
        margin = np.add.outer(at * self.step, np.array([-0.05, 0.05]) * self.sfreq)
        at = at[np.diff(covered_before(self.piece.lost, margin))[:, 0] == 0]
        block = np.minimum(at // size, count - 1)
        best = (outputs[:, at] / np.maximum(own, around)[:, block]).argmax(axis=0)
        level = around[best, block]
        return Candidates(
            at * self.step, outputs[best, at] / level, own[best, block] / level
        )


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    return vectors / np.sqrt(values) @ vectors.T


def _sample_intact(n_times: int, lost: np.ndarray) -> np.ndarray:
    """Choose time points at even steps, outside the ``lost`` spans."""
    is_intact = np.ones(n_times, bool)
    for start, stop in lost.astype(int).tolist():
        is_intact[start:stop] = False
    intact = np.flatnonzero(is_intact)
    return intact[:: len(intact) // _N_SAMPLED + 1]


def _robust_covariance(samples: np.ndarray) -> np.ndarray:
    """Estimate a covariance from the quietest samples, which hold no discharge."""
    samples = samples.astype(float)
    variances = np.median(np.abs(samples), axis=1) ** 2
    covariance = np.diag(variances + 1e-3 * variances.mean())
    for _ in range(2 if variances.any() else 0):
        distances = (np.linalg.inv(covariance) @ samples * samples).sum(axis=0)
        quiet = samples[:, distances <= np.quantile(distances, _QUIETEST)]
        covariance = quiet @ quiet.T / quiet.shape[1]
        variances = covariance.diagonal()
        covariance += _SHRINKAGE * np.diag(
            variances + 0.2 * np.median(variances) + 1e-12
        )
    return covariance


@kernel
def _sharpen(traces: np.ndarray, flank: int, step: int, out: np.ndarray) -> None:
    last = traces.shape[1] - 1
    for channel in range(len(traces)):
        x = traces[channel]
        for k in range(out.shape[1]):
            at = k * step
            before, after = (
                np.uint64(max(at - flank, 0)),
                np.uint64(min(at + flank, last)),
            )
            out[channel, k] = x[np.uint64(at)] - np.float32(0.5) * (
                x[before] + x[after]
            )


@kernel
def _highest_ratio(
    outputs: np.ndarray, gains: np.ndarray, size: int, out: np.ndarray
) -> None:
    """Raise ``out`` to each output times its block's gain. The last block is longer."""
    count = gains.shape[1]
    for row in range(len(outputs)):
        for block in range(count):
            stop = len(out) if block == count - 1 else (block + 1) * size
            x, highest = outputs[row, block * size : stop], out[block * size : stop]
            for i in range(len(x)):
                highest[i] = max(highest[i], x[i] * gains[row, block])
