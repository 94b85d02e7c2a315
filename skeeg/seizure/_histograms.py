"""The histograms behind the entropies."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from skeeg._core import (
    LANES,
    WIDE,
    aligned,
    clip,
    helper,
    kernel,
    load,
    splat,
    store,
    store_int16,
    zero,
)

SECOND_LEVELS = ("bins", "epoch_bins", "distinct")
_BINS, _EPOCH_BINS, _DISTINCT = range(3)
MAX_SLICES = 2**16  # as they are numbered in uint16
# A value on the edge of two slices belongs to the upper one, whatever its rounding.
_EDGE_TOL = 1e-9
# Entropies closer than this count as equal: they differ only by the order of summing.
_ENTROPY_TOL = 1e-12
_N_COUNTERS = 4 * LANES  # the number of one-byte counters in a SIMD vector
_ONE_HOT = aligned((_N_COUNTERS, _N_COUNTERS), np.uint8)  # row k adds one to slice k
np.fill_diagonal(_ONE_HOT, 1)
_BATCH = 64  # series


def entropies(
    series: np.ndarray,
    ranges: ArrayLike,
    n_subepochs: int,
    slices: tuple[int, int, int],
) -> np.ndarray:
    """Return EoE and Shannon entropy, ``(..., 2)``, of checked ``(..., n)`` series.

    ``ranges`` broadcasts to ``(..., 2)``. With no sub-epochs, EoE is left at zero.
    """
    *shape, n = series.shape
    # The kernel cycles through ``ranges`` along the leading axes that it lacks.
    ranges_shape = (*shape, 2)[-np.ndim(ranges) :]
    ranges = np.array(np.broadcast_to(ranges, ranges_shape), np.float64, order="C")
    rows = series.reshape(-1, n)
    out, states = np.zeros((len(rows), 2)), np.empty(rows.shape, np.uint16)
    n_slices, _, n_entropy_slices = slices
    _slice_all(rows, ranges.reshape(-1, 2), n_slices, states)
    counts = np.zeros(max(n_slices, n_entropy_slices, n_subepochs), np.uint32)
    tau = max(2, n // max(n_subepochs, 1))
    if n_slices <= _N_COUNTERS and n < 256:
        byte_counts = np.empty((_BATCH, _N_COUNTERS), np.uint8)
        _shannon_by_slice(states, n_slices, _terms(n), _ONE_HOT, byte_counts, out)
    else:
        _shannon(states, _terms(n), counts, out)
    if n_subepochs and tau == 2:  # the default
        _eoe_of_pairs(states, _terms(n_subepochs), out)
    elif n_subepochs:
        scratch = np.empty(n_subepochs), np.empty(n_subepochs, np.uint16), counts
        _eoe(states, *slices, _terms(tau), _terms(n_subepochs), *scratch, out)
    return out.reshape(*shape, 2)


@lru_cache(maxsize=16)
def _terms(n: int) -> np.ndarray:
    """Tabulate ``-p ln p`` for each count out of ``n``, so loops need no logarithm."""
    proba = np.arange(1, n) / n
    return np.r_[0, -proba * np.log(proba), 0][: n + 1]


@kernel
def _slice_all(
    series: np.ndarray, ranges: np.ndarray, n_slices: int, states: np.ndarray
) -> None:
    r = -1
    for s in range(len(series)):
        r = r + 1 if r + 1 < len(ranges) else 0
        _slice(series[s], ranges[r, 0], ranges[r, 1], n_slices, states[s])


@kernel
def _shannon(
    states: np.ndarray, terms: np.ndarray, counts: np.ndarray, out: np.ndarray
) -> None:
    for s in range(len(states)):
        out[s, 1] = _entropy(states[s], zero(), states.shape[1], terms, counts)


@kernel
def _shannon_by_slice(
    states: np.ndarray,
    n_slices: int,
    terms: np.ndarray,
    one_hot: np.ndarray,
    byte_counts: np.ndarray,
    out: np.ndarray,
) -> None:
    """Do as `_shannon`, but faster: all counts stay in one vector register."""
    for first in range(0, len(states), _BATCH):
        batch, results = states[first : first + _BATCH], out[first:]
        for s in range(np.uint64(len(batch))):
            counts = load(one_hot, batch[s, 0] * _N_COUNTERS)
            for i in range(np.uint64(1), np.uint64(batch.shape[1])):
                counts = counts + load(one_hot, batch[s, i] * _N_COUNTERS)
            store(byte_counts, np.int64(s) * _N_COUNTERS, counts)
        for s in range(np.uint64(len(batch))):
            a = b = c = d = 0.0  # four accumulators, so that additions can overlap
            for k in range(np.uint64((n_slices + 3) // 4)):
                four = byte_counts[s, np.uint64(4) * k :]
                a, b = a + terms[four[0]], b + terms[four[1]]
                c, d = c + terms[four[2]], d + terms[four[3]]
            results[s, 1] = (a + b) + (c + d)


@kernel
def _eoe_of_pairs(states: np.ndarray, terms: np.ndarray, out: np.ndarray) -> None:
    """Compute EoE for sub-epochs of two values, whose entropy is 0 or ln 2."""
    n, n_subepochs = states.shape[1], len(terms) - 1
    for s in range(np.uint64(len(states))):
        n_unequal = 0
        if n >= 2 * n_subepochs:
            for i in range(np.uint64(n_subepochs)):
                n_unequal += states[s, i + i] != states[s, i + i + np.uint64(1)]
        else:  # they overlap
            for j in range(n_subepochs):
                at = j * (n - 2) // (n_subepochs - 1)
                n_unequal += states[s, at] != states[s, at + 1]
        out[s, 0] = terms[n_unequal] + terms[n_subepochs - n_unequal]


@kernel
def _eoe(
    states: np.ndarray,
    n_slices: int,
    second_level: int,
    n_entropy_slices: int,
    sub_terms: np.ndarray,
    terms: np.ndarray,
    y: np.ndarray,
    second_states: np.ndarray,
    counts: np.ndarray,
    out: np.ndarray,
) -> None:
    tau = len(sub_terms) - 1
    for s in range(len(states)):
        low, high = np.inf, 0.0
        for j in range(len(y)):
            y[j] = _entropy(states[s], j * tau, tau, sub_terms, counts)
            low, high = min(low, y[j]), max(high, y[j])
        if second_level == _DISTINCT:
            _number_distinct(y, second_states)
        else:
            if second_level == _BINS:
                low, high = 0.0, np.log(min(tau, n_slices))
            elif high - low < _ENTROPY_TOL:
                high = low
            _slice(y, low, high, n_entropy_slices, second_states)
        out[s, 0] = _entropy(second_states, zero(), len(y), terms, counts)


@helper
def _slice(
    x: np.ndarray, low: float, high: float, n_slices: int, states: np.ndarray
) -> None:
    gain, last = n_slices / (high - low) if high > low else 0.0, n_slices - 1.0
    if len(x) >= WIDE:
        for i in range(0, len(x), WIDE):
            at = min(i, len(x) - WIDE)  # the last vector overlaps the one before
            positions = (load(x, at) - splat(low)) * splat(gain) + splat(_EDGE_TOL)
            store_int16(states, at, clip(positions, splat(0.0), splat(last)))
        return
    for i in range(len(x)):
        position = (x[i] - low) * gain + _EDGE_TOL
        # Written so that a NaN from overflow also lands inside the counts.
        states[i] = np.int32(min(position, last) if position > 0.0 else 0.0)


@helper
def _entropy(
    states: np.ndarray, start: int, n: int, terms: np.ndarray, counts: np.ndarray
) -> float:
    """Sum over the states that occur, leaving ``counts`` at zero for the next call."""
    span = range(np.uint64(start), np.uint64(start + n))
    for i in span:
        counts[states[i]] += 1
    total = 0.0
    for i in span:
        total += terms[counts[states[i]]]
        counts[states[i]] = 0
    return total


@helper
def _number_distinct(y: np.ndarray, states: np.ndarray) -> None:
    """Label the distinct values from 0; equal values get the same label."""
    count = 0
    for j in range(len(y)):
        first = 0
        while abs(y[first] - y[j]) >= _ENTROPY_TOL:
            first += 1
        states[j] = states[first] if first < j else count
        count += first == j
