"""Chains of erosions and dilations, run in pieces that fit the CPU's cache."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from skeeg._core import LANES, helper, kernel, load, splat, store

_TILE = 2048  # two tiles with their margins fit in the L1 cache
_PIECE = 8 * _TILE  # four passes over a piece fit in the L2 cache


def deflections(
    x: np.ndarray, first: np.ndarray, second: np.ndarray, direction: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the heights of what points up (1) or down (-1), and their baseline.

    The heights are eq. 2 for 1, and the negative of eq. 1 for -1.
    """
    return _alternate(x, [first, second], -direction)


def smooth(x: np.ndarray, element: np.ndarray, sign: int) -> np.ndarray:
    """Open ``x`` for ``sign`` 1, and close it for -1."""
    return _alternate(x, [element], sign)[1]


class _Passes(NamedTuple):
    """Arrays with a row for each pass. A sign of -1 dilates, by eroding ``-x``."""

    shapes: np.ndarray  # element width, running minimum width and number of taps
    signs: np.ndarray
    offsets: np.ndarray  # of each tap, in the scratch array
    heights: np.ndarray
    size: int  # of a tile with its margins
    margin: int  # how far all passes reach


def _alternate(
    x: np.ndarray, elements: list[np.ndarray], sign: int
) -> tuple[np.ndarray, np.ndarray]:
    """Open and close alternately. Return the last step's change, and the result."""
    plan = _plan_passes(tuple(g.tobytes() for g in elements), x.dtype, int(sign))
    length = min(len(x), _PIECE + 2 * plan.margin) + 4 * LANES
    stages = np.empty((len(plan.signs) + 1, length), x.dtype)
    change, out = np.empty((2, len(x)), x.dtype)
    work = np.zeros(2 * plan.size, x.dtype)
    _run(x, *plan[:4], plan.margin, stages, work, change, out)
    return change, out


@lru_cache(maxsize=16)
def _plan_passes(elements: tuple[bytes, ...], dtype: np.dtype, sign: int) -> _Passes:
    passes = [
        (np.frombuffer(element, dtype)[::direction], direction)
        for element, first in zip(elements, (sign, -sign), strict=False)
        for direction in (first, -first)
    ]
    widths = [len(g) for g, _ in passes]
    size, shapes = _TILE + max(widths) + 8 * LANES, []
    offsets = np.zeros((len(passes), max(widths)), np.int64)
    heights = np.zeros(offsets.shape, dtype)
    for i, (g, _) in enumerate(passes):
        # The element's flat top is one running minimum, and each point of its slopes is
        # a tap.
        low = int(g.argmax())
        high, span = low + int(np.append(g[low:] != g[low], True).argmax()), 1
        while 4 * span < high - low:
            span *= 4
        top = np.minimum(np.arange(low, high, span), high - span)
        slopes = np.r_[:low, high : len(g)]
        n_taps = len(top) + len(slopes)
        offsets[i, :n_taps] = np.r_[slopes, top + size * (span > 1)]
        heights[i, :n_taps] = g[np.r_[slopes, top]]
        shapes.append((len(g), span, n_taps))
    signs = np.array([direction for _, direction in passes], dtype)
    return _Passes(np.array(shapes), signs, offsets, heights, size, sum(widths) // 2)


@kernel
def _run(
    x: np.ndarray,
    shapes: np.ndarray,
    signs: np.ndarray,
    offsets: np.ndarray,
    heights: np.ndarray,
    margin: int,
    stages: np.ndarray,
    work: np.ndarray,
    change: np.ndarray,
    out: np.ndarray,
) -> None:
    last = len(signs)
    for start in range(0, len(x), _PIECE):
        first, stop = max(0, start - margin), min(start + _PIECE, len(x))
        n = min(stop + margin, len(x)) - first
        for i in range(np.uint64(n)):
            stages[0, i] = x[np.uint64(first) + i]
        for k in range(last):
            taps = offsets[k], heights[k]
            _erode(stages[k], n, shapes[k], signs[k], *taps, work, stages[k + 1])
        for i in range(np.uint64(stop - start)):
            at, to = np.uint64(start - first) + i, np.uint64(start) + i
            out[to] = stages[last, at]
            change[to] = signs[last - 2] * (stages[last - 2, at] - stages[last, at])


@helper
def _erode(
    x: np.ndarray,
    n: int,
    shape: np.ndarray,
    sign: float,
    offsets: np.ndarray,
    heights: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Make one pass. ``work`` holds a tile of ``x``, then its running minimum."""
    width, span, n_taps = shape[0], shape[1], shape[2]
    size, lanes, flip = len(work) // 2, 4 * LANES // x.itemsize, splat(sign)
    for start in range(0, n, _TILE):
        count = min(_TILE, n - start)
        _fill_tile(x, n, start - width // 2, sign, work, count + width - 1)
        reach, source = 1, 0
        while reach < span:
            for i in range(0, count + width - 4 * reach, lanes):
                at = source + i
                a = min(load(work, at), load(work, at + reach))
                b = min(load(work, at + 2 * reach), load(work, at + 3 * reach))
                store(work, size + i, min(a, b))
            reach, source = 4 * reach, size
        for i in range(0, count, 4 * lanes):
            a = b = c = d = splat(x.dtype.type(np.inf))
            for k in range(np.uint64(n_taps)):
                at, height = i + offsets[k], splat(heights[k])
                a = min(a, load(work, at) - height)
                b = min(b, load(work, at + lanes) - height)
                c = min(c, load(work, at + 2 * lanes) - height)
                d = min(d, load(work, at + 3 * lanes) - height)
            store(out, start + i, a * flip)
            store(out, start + i + lanes, b * flip)
            store(out, start + i + 2 * lanes, c * flip)
            store(out, start + i + 3 * lanes, d * flip)


@helper
def _fill_tile(
    x: np.ndarray, n: int, start: int, sign: float, tile: np.ndarray, count: int
) -> None:
    """Copy ``count`` values of ``sign * x[:n]`` from ``start`` on, mirrored outside."""
    first, last = max(0, -start), min(count, n - start)
    for i in range(first, last, 4 * LANES // x.itemsize):
        store(tile, i, splat(sign) * load(x, start + i))
    for i in range(count - last + first):
        at = i if i < first else i + last - first
        mirrored = (start + at) % (2 * n)
        tile[at] = sign * x[min(mirrored, 2 * n - 1 - mirrored)]
