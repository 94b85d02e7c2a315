"""An echo state network's ridge readout, for one sample in each vector lane.

States are float32. They are never all stored: a few steps at a time are added to the
Gram matrix of ``[state, input, next input]``, in float64, which is solved at the end.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from skeeg._core import (
    LANES,
    WIDE,
    aligned,
    clip,
    fma,
    helper,
    kernel,
    load,
    splat,
    store,
    widen,
)

_GROUP_SIZE = 8  # units that are updated together
_MAX_SPARSE_DENSITY = 0.5  # under this density, the sparse product is faster
_ROWS, _COLUMNS = 4, 3  # a tile of the Gram matrix: 12 sums fit any CPU's registers
_STEPS = 32  # time steps that are added to the Gram matrix together
_ROW_STRIDE = (_STEPS + 1) * WIDE  # one more, so that rows do not share cache sets
_BATCH_VALUES = 2**15
_MAX_INPUT = 1e9  # scaled inputs are clipped to this, so float32 cannot overflow
_JITTER = 1e-12  # relative to the diagonal; above rounding, so the solve cannot fail


def draw_reservoir(
    seed: int, n_units: int, n_inputs: int, spectral_radius: float, density: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return recurrent weights (n_units, n_units) and input weights in ``[-1, 1]``.

    With one seed, a larger or denser reservoir contains a smaller or sparser one, so
    that a search over both does not meet a new random network at every step.
    """
    i, j = np.indices((n_units, n_units))
    order = np.maximum(i, j) ** 2 + np.where(i >= j, j, i + j + 1)
    draws = np.random.default_rng([seed, 0]).random((n_units**2, 2))[order]
    weights = (2 * draws[..., 0] - 1) * (draws[..., 1] < density)
    radius = np.abs(np.linalg.eigvals(weights)).max()
    if radius > 1e-6:  # a network with no cycle has radius 0, and stays as drawn
        weights *= spectral_radius / radius
    elif spectral_radius == 0:
        weights[:] = 0
    return weights, np.random.default_rng([seed, 1]).uniform(-1, 1, (n_units, n_inputs))


def _grouped(rows: np.ndarray) -> np.ndarray:
    """Lay out a row for each unit as (n_groups, width, 8 units)."""
    return np.ascontiguousarray(
        rows.reshape(-1, _GROUP_SIZE, rows.shape[1]).swapaxes(1, 2)
    )


class Readout:
    """Fits readouts with one reservoir. It keeps no state, so threads can share it."""

    def __init__(
        self, recurrent: np.ndarray, inputs: np.ndarray, ridge: float, washout: int
    ) -> None:
        self.n_units, self.n_inputs = inputs.shape
        self.ridge, self.washout = ridge, washout
        weights = np.hstack([recurrent, inputs]).astype(np.float32)
        weights = np.pad(weights, [(0, -self.n_units % _GROUP_SIZE), (0, 0)])
        counts = np.count_nonzero(weights, axis=1)
        # If sparse, group units by their number of links, and skip the zero weights.
        self.units = np.arange(len(weights))
        self.links = np.zeros((0, 0, _GROUP_SIZE), np.uint32)
        self.counts = np.sort(counts).reshape(-1, _GROUP_SIZE)[:, -1].copy()
        if _GROUP_SIZE * self.counts.sum() < _MAX_SPARSE_DENSITY * weights.size:
            self.units = counts.argsort()
            links = (weights[self.units] == 0).argsort(axis=1, kind="stable")
            weights = np.take_along_axis(weights[self.units], links, axis=1)
            self.links = _grouped(links * LANES).astype(np.uint32)
        self.weights = _grouped(weights)

    def batch_size(self, n_times: int) -> int:
        """Return how many samples to read out at once, so that they stay in cache."""
        values = max(self._size**2, self.n_inputs * n_times)
        return LANES * max(1, _BATCH_VALUES // (LANES * values))

    @property
    def _size(self) -> int:
        """The Gram matrix's side, with room for tiles that stick out."""
        return self.n_units + 2 * self.n_inputs + _ROWS

    def __call__(
        self, chunks: Iterable[np.ndarray], means: np.ndarray, gains: np.ndarray
    ) -> np.ndarray:
        """Return the readouts of some samples, which are given in chunks of time.

        Chunks are (n_samples, n_inputs, any); the input is ``(x - means) * gains``.
        The result is (n_samples, n_inputs, n_units + n_inputs).
        """
        n_samples, n_inputs = means.shape
        if n_inputs != self.n_inputs:  # the kernels do not check
            raise ValueError(f"Cannot read out samples of shape {means.shape}.")
        width, size = self.n_units + n_inputs, self._size
        vectors = [slice(at, at + LANES) for at in range(0, n_samples, LANES)]
        states = aligned((len(vectors), 2, width + _GROUP_SIZE, LANES), np.float32)
        recent = aligned((2, size, _ROW_STRIDE), np.float64)
        grams = aligned((len(vectors), 2, size, size, WIDE), np.float64)
        skip = self.washout + 1  # the first input is no state's target
        for chunk in chunks:
            for rows, state, gram in zip(vectors, states, grams, strict=True):
                _advance(
                    chunk[rows],
                    means[rows],
                    gains[rows],
                    self.weights,
                    (self.links, self.counts, self.units),
                    self.n_units,
                    skip,
                    state,
                    recent,
                    gram,
                )
            skip -= chunk.shape[2]
        halves = grams.reshape(-1, size, size, WIDE)
        for half in halves:
            _solve(half, width, n_inputs, self.ridge)
        readouts = halves[:, width : width + n_inputs, :width].transpose(0, 3, 1, 2)
        return readouts.reshape(-1, n_inputs, width)[:n_samples]


@kernel
def _advance(
    x: np.ndarray,
    means: np.ndarray,
    gains: np.ndarray,
    weights: np.ndarray,
    sparse: tuple[np.ndarray, np.ndarray, np.ndarray],
    n_units: int,
    skip: int,
    state: np.ndarray,
    recent: np.ndarray,
    gram: np.ndarray,
) -> None:
    """Run through a chunk, adding all but its first ``skip`` steps to ``gram``."""
    n_samples, n_inputs, n_times = x.shape
    width = n_units + n_inputs
    now, after = state[0], state[1]  # now holds the units, then the inputs
    other_half = recent[0].size
    n_recent = 0
    for t in range(n_times):
        at = n_recent * WIDE
        for i in range(width):
            low, high = widen(load(now, i * LANES))
            store(recent, i * _ROW_STRIDE + at, low)
            store(recent, i * _ROW_STRIDE + at + other_half, high)
        for k in range(n_inputs):
            for lane in range(n_samples):
                u = (x[lane, k, t] - means[lane, k]) * gains[lane, k]
                now[n_units + k, lane] = min(max(u, -_MAX_INPUT), _MAX_INPUT)
        for k in range(n_inputs):
            low, high = widen(load(now, (n_units + k) * LANES))
            store(recent, (width + k) * _ROW_STRIDE + at, low)
            store(recent, (width + k) * _ROW_STRIDE + at + other_half, high)
        if len(sparse[0]):
            _matmul_sparse(weights, *sparse, now, after)
        else:
            _matmul_dense(weights, now, after)
        for i in range(n_units):
            store(now, i * LANES, _tanh(load(after, i * LANES)))
        n_recent += t >= skip
        if n_recent == _STEPS or t == n_times - 1:
            for half in range(1 + (n_samples > WIDE)):
                _accumulate(recent[half], n_recent, width, n_inputs, gram[half])
            n_recent = 0


@helper
def _matmul_dense(weights: np.ndarray, now: np.ndarray, out: np.ndarray) -> None:
    """Multiply ``now`` by weights laid out as (n_groups, width, 8 units)."""
    zero = splat(np.float32(0))
    for group in range(np.uint64(len(weights))):
        a = b = c = d = e = f = g = h = zero
        for j in range(np.uint64(weights.shape[1])):
            v = load(now, np.int64(j) * LANES)
            a = fma(splat(weights[group, j, 0]), v, a)
            b = fma(splat(weights[group, j, 1]), v, b)
            c = fma(splat(weights[group, j, 2]), v, c)
            d = fma(splat(weights[group, j, 3]), v, d)
            e = fma(splat(weights[group, j, 4]), v, e)
            f = fma(splat(weights[group, j, 5]), v, f)
            g = fma(splat(weights[group, j, 6]), v, g)
            h = fma(splat(weights[group, j, 7]), v, h)
        sums = (a, b, c, d, e, f, g, h)
        for i in range(_GROUP_SIZE):
            store(out, (np.int64(group) * _GROUP_SIZE + i) * LANES, sums[i])


@helper
def _matmul_sparse(
    weights: np.ndarray,
    links: np.ndarray,
    counts: np.ndarray,
    units: np.ndarray,
    now: np.ndarray,
    out: np.ndarray,
) -> None:
    """Compute the same sums as `_matmul_dense`, from the non-zero weights only."""
    zero = splat(np.float32(0))
    for group in range(np.uint64(len(weights))):
        a = b = c = d = e = f = g = h = zero
        for j in range(np.uint64(counts[group])):
            a = fma(splat(weights[group, j, 0]), load(now, links[group, j, 0]), a)
            b = fma(splat(weights[group, j, 1]), load(now, links[group, j, 1]), b)
            c = fma(splat(weights[group, j, 2]), load(now, links[group, j, 2]), c)
            d = fma(splat(weights[group, j, 3]), load(now, links[group, j, 3]), d)
            e = fma(splat(weights[group, j, 4]), load(now, links[group, j, 4]), e)
            f = fma(splat(weights[group, j, 5]), load(now, links[group, j, 5]), f)
            g = fma(splat(weights[group, j, 6]), load(now, links[group, j, 6]), g)
            h = fma(splat(weights[group, j, 7]), load(now, links[group, j, 7]), h)
        sums = (a, b, c, d, e, f, g, h)
        for i in range(_GROUP_SIZE):
            store(out, units[np.int64(group) * _GROUP_SIZE + i] * LANES, sums[i])


@helper
def _tanh(x: Any) -> Any:
    """Compute tanh to float32 precision: Padé's [7/6] at x / 2, then doubled."""
    y = clip(x * splat(np.float32(0.5)), splat(np.float32(-5)), splat(np.float32(5)))
    z = y * y
    p = fma(z + splat(np.float32(378)), z, splat(np.float32(17325)))
    p = fma(p, z, splat(np.float32(135135))) * y
    q = fma(splat(np.float32(28)), z, splat(np.float32(3150)))
    q = fma(fma(q, z, splat(np.float32(62370))), z, splat(np.float32(135135)))
    return (p + p) * q / fma(p, p, q * q)


@helper
def _accumulate(
    recent: np.ndarray, n_steps: int, width: int, n_inputs: int, gram: np.ndarray
) -> None:
    """Add the recent steps' products to the lower triangle of ``gram``."""
    stride = gram.shape[1] * WIDE
    for i in range(0, width + n_inputs, _ROWS):
        for j in range(0, min(i + _ROWS, width), _COLUMNS):
            at = i * stride + j * WIDE
            a = _load3(gram, at, WIDE)
            b = _load3(gram, at + stride, WIDE)
            c = _load3(gram, at + 2 * stride, WIDE)
            d = _load3(gram, at + 3 * stride, WIDE)
            for step in range(n_steps):
                row = i * _ROW_STRIDE + step * WIDE
                columns = _load3(recent, j * _ROW_STRIDE + step * WIDE, _ROW_STRIDE)
                a = _fma3(load(recent, row), columns, a)
                b = _fma3(load(recent, row + _ROW_STRIDE), columns, b)
                c = _fma3(load(recent, row + 2 * _ROW_STRIDE), columns, c)
                d = _fma3(load(recent, row + 3 * _ROW_STRIDE), columns, d)
            for k in range(_COLUMNS):
                store(gram, at + k * WIDE, a[k])
                store(gram, at + k * WIDE + stride, b[k])
                store(gram, at + k * WIDE + 2 * stride, c[k])
                store(gram, at + k * WIDE + 3 * stride, d[k])


@helper
def _load3(array: np.ndarray, at: int, step: int) -> Any:
    return load(array, at), load(array, at + step), load(array, at + 2 * step)


@helper
def _fma3(v: Any, by: Any, sums: Any) -> Any:
    return fma(v, by[0], sums[0]), fma(v, by[1], sums[1]), fma(v, by[2], sums[2])


@kernel
def _solve(gram: np.ndarray, width: int, n_inputs: int, ridge: float) -> None:
    """Factor ``gram + ridge * I`` as L D L'; the targets' rows become the readouts."""
    stride = gram.shape[1] * WIDE
    for i in range(width + n_inputs):
        row = i * stride
        for j in range(min(i, width)):  # this row of L D
            total = load(gram, row + j * WIDE)
            for k in range(j):
                total = total - load(gram, row + k * WIDE) * load(
                    gram, j * stride + k * WIDE
                )
            store(gram, row + j * WIDE, total)
        pivot = fma(load(gram, row + i * WIDE), splat(1 + _JITTER), splat(ridge))
        for j in range(min(i, width)):  # and of L
            scaled = load(gram, row + j * WIDE)
            entry = scaled / load(gram, j * stride + j * WIDE)
            pivot = pivot - entry * scaled
            store(gram, row + j * WIDE, entry)
        store(gram, row + i * WIDE, clip(pivot, splat(ridge), splat(np.inf)))
    for i in range(width, width + n_inputs):  # back substitution with L'
        row = i * stride
        for j in range(width - 1, 0, -1):
            known = load(gram, row + j * WIDE)
            for k in range(j):
                rest = load(gram, row + k * WIDE) - known * load(
                    gram, j * stride + k * WIDE
                )
                store(gram, row + k * WIDE, rest)
