"""Second-order sections, run forward and backward as scipy's ``sosfiltfilt`` does."""

import math

import numpy as np
from scipy.signal import freqz, sosfilt_zi, sosfiltfilt

from skeeg._core import WIDE, aligned, helper, kernel, load, splat, store

# Each output depends on the one before, so the kernel gains speed by running several
# rows at once. That takes memory, so rows longer than this go to scipy.
_MAX_KERNEL_TIMES = 2**19


class ZeroPhase:
    """A filter along the last axis. ``padding`` is "even" or "odd"."""

    def __init__(self, sections: np.ndarray, padding: str = "even") -> None:
        self._sections, self._padding = sections, padding
        pole_radius = max(np.abs(np.roots(row[3:])).max() for row in sections)
        # The time points until the slowest pole's response has decayed to a thousandth.
        self.ringing = math.ceil(
            math.log(1e-3) / math.log(min(max(pole_radius, 0.5), 1 - 1e-12))
        )
        # After this many time points, the effect of a cut is far below float32's
        # precision.
        self.margin = 3 * self.ringing
        gain_at_zero = np.prod(sections[:, :3].sum(1) / sections[:, 3:].sum(1))
        self._gain_at_zero = float(round(gain_at_zero))
        # Append each section's steady state. Sections run in pairs, so an odd number is
        # padded with an identity section.
        self._pairs = np.hstack([sections, sosfilt_zi(sections)])
        if len(sections) % 2:
            self._pairs = np.vstack([self._pairs, [1, 0, 0, 1, 0, 0, 0, 0]])

    def __call__(self, block: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Filter float64 signals, into ``out`` if given, which must be contiguous."""
        out = np.empty(block.shape) if out is None else out
        n_times = block.shape[-1]
        pad = min(self.ringing, n_times - 1)
        if n_times <= _MAX_KERNEL_TIMES:
            rows = np.ascontiguousarray(block, np.float64).reshape(-1, n_times).view()
            rows.flags.writeable = False  # so that numba compiles for one type only
            settings = self._pairs, pad, self._padding == "odd", self._gain_at_zero
            work = aligned(((n_times + 2 * pad) * WIDE,))
            _filter_rows(rows, *settings, work, out.reshape(rows.shape))
            return out
        # Remove the offset and add it back, so that a flat channel stays exactly flat.
        offset = block[..., :1]
        filtered = sosfiltfilt(
            self._sections, block - offset, padtype=self._padding, padlen=pad
        )
        return np.add(self._gain_at_zero * offset, filtered, out=out)

    def gain(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the gain of both passes, at frequencies in cycles per sample."""
        gains = [
            freqz(row[:3], row[3:], frequencies, fs=1)[1] for row in self._sections
        ]
        return np.abs(np.prod(gains, axis=0)) ** 2


@kernel
def _filter_rows(
    rows: np.ndarray,
    pairs: np.ndarray,
    pad: int,
    is_odd: bool,
    gain: float,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Filter in the buffer ``work``, which is time-major with a row in each lane."""
    n = rows.shape[1]
    start, end = pad * WIDE, (pad + n - 1) * WIDE
    for first in range(0, len(rows), WIDE):
        n_lanes = min(WIDE, len(rows) - first)
        for i in range(n):
            for lane in range(n_lanes):
                value = rows[np.uint64(first + lane), np.uint64(i)]
                work[np.uint64(start + i * WIDE + lane)] = (
                    value - rows[np.uint64(first + lane), 0]
                )
        for i in range(WIDE, start + 1, WIDE):
            before, after = load(work, start + i), load(work, end - i)
            if is_odd:
                before = splat(2.0) * load(work, start) - before
                after = splat(2.0) * load(work, end) - after
            store(work, start - i, before)
            store(work, end + i, after)
        for step in (WIDE, -WIDE):
            _filter_one_way(work, pairs, step)
        for i in range(n):
            for lane in range(n_lanes):
                row = np.uint64(first + lane)
                out[row, np.uint64(i)] = (
                    gain * rows[row, 0] + work[np.uint64(start + i * WIDE + lane)]
                )


@helper
def _filter_one_way(work: np.ndarray, pairs: np.ndarray, step: int) -> None:
    """Filter in one direction, starting in the steady state of the first value."""
    origin = 0 if step > 0 else len(work) - WIDE
    level = load(work, origin)
    for k in range(0, len(pairs), 2):
        p, q, at = pairs[k], pairs[k + 1], origin
        b0, b1, b2, a1, a2 = (
            splat(p[0]),
            splat(p[1]),
            splat(p[2]),
            splat(p[4]),
            splat(p[5]),
        )
        d0, d1, d2, c1, c2 = (
            splat(q[0]),
            splat(q[1]),
            splat(q[2]),
            splat(q[4]),
            splat(q[5]),
        )
        s, t = splat(p[6]) * level, splat(p[7]) * level
        u, v = splat(q[6]) * level, splat(q[7]) * level
        for _ in range(len(work) // WIDE):
            x = load(work, at)
            y = b0 * x + s
            s, t = b1 * x - a1 * y + t, b2 * x - a2 * y
            z = d0 * y + u
            u, v = d1 * y - c1 * z + v, d2 * y - c2 * z
            store(work, at, z)
            at += step
