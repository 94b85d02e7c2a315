"""Finding the seconds in which gel or sweat bridges two neighbouring electrodes."""

from functools import lru_cache

import numpy as np

from skeeg._core import Placement, find_neighbours
from skeeg._signals._detached import is_usual

# A bridged pair differs by at most this fraction of what each electrode typically
# differs from its other neighbours, and by at most so many µV of standard deviation.
# Both were set on the design patients of benchmarks/signal_quality.py.
_MAX_RATIO, _MAX_DIFFERENCE = 0.14, 2.0
_N_POINTS = 16  # of each second; enough for a standard deviation


def find_bridged(
    block: np.ndarray, edges: np.ndarray, places: tuple[Placement | None, ...]
) -> np.ndarray:
    """Mark the ``(n_rows, n_channels, n_seconds)`` that hold a bridged electrode."""
    is_bridged = np.zeros((*block.shape[:2], len(edges) - 1), bool)
    channels, rivals = _neighbouring_pairs(places)
    if not len(channels):
        return is_bridged
    offsets = np.arange(_N_POINTS) * np.diff(edges).min() // _N_POINTS
    spread = _spread(block[..., offsets[:, np.newaxis] + edges[:-1]], channels)
    largest = spread.max(axis=1, keepdims=True)
    is_small = spread < np.minimum(_MAX_DIFFERENCE, _MAX_RATIO * largest)
    suspects = np.flatnonzero(is_usual(is_small).any(axis=(0, 2)))
    if not len(suspects):
        return is_bridged
    # Mains makes other pairs differ even in suppression. A tenth of a second holds
    # whole cycles of it, so the means of those are compared too.
    tenths = np.linspace(edges[:-1], edges[1:], 10, endpoint=False).T.astype(np.int64)
    means = np.add.reduceat(block[..., : edges[-1]], tenths.ravel(), axis=2)
    means /= np.diff(tenths.ravel(), append=edges[-1])
    slow = _spread(means.reshape(*block.shape[:2], -1, 10).swapaxes(2, 3), channels)
    for pair in filter(rivals.__getitem__, suspects.tolist()):
        is_close = is_small[:, pair]
        for values in (spread, slow):
            typical = np.min([np.median(values[:, r], axis=1) for r in rivals[pair]], 0)
            is_close = is_close & (values[:, pair] < _MAX_RATIO * typical)
        members = channels[pair][channels[pair] >= 0]
        is_bridged[:, members] |= is_usual(is_close)[:, np.newaxis]
    return is_bridged


def _spread(points: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Return each pair's SD, of ``(n_rows, n_channels, n_points, n_seconds)``."""
    points = (points - points.mean(axis=2, keepdims=True)).astype(np.float32)
    # The last channel is zero, for pairs that were recorded as one bipolar channel.
    points = np.concatenate([points, np.zeros_like(points[:, :1])], axis=1)
    differences = points[:, channels[:, 0]] - points[:, channels[:, 1]]
    return np.sqrt(
        np.einsum("rcts,rcts->rcs", differences, differences) / points.shape[2]
    )


@lru_cache(maxsize=64)
def _neighbouring_pairs(
    places: tuple[Placement | None, ...],
) -> tuple[np.ndarray, list[list[list[int]]]]:
    """Return the two channels to subtract for each pair of neighbouring electrodes.

    With them come, for each electrode of a pair, the other pairs that hold it.
    """
    placed = {i: p for i, p in enumerate(places) if p}
    pairs = {
        (p.electrode, q.electrode): (i, j)
        for i, p in placed.items()
        for j, q in placed.items()
        if i < j and p.reference == q.reference
    }
    for i, p in placed.items():
        if p.reference_electrode:
            pairs[p.electrode, p.reference_electrode] = i, -1
    electrodes = list(dict.fromkeys(e for pair in pairs for e in pair))
    index, is_near = (
        {e: i for i, e in enumerate(electrodes)},
        find_neighbours(electrodes),
    )
    pairs = {
        (a, b): pair for (a, b), pair in pairs.items() if is_near[index[a], index[b]]
    }
    rivals = [
        [
            others
            for electrode in pair
            if (
                others := [
                    k for k, o in enumerate(pairs) if electrode in o and o != pair
                ]
            )
        ]
        for pair in pairs
    ]
    return np.array(list(pairs.values()), np.int64).reshape(-1, 2), rivals
