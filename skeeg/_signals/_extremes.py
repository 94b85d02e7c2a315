"""The lowest and highest values of signals, in one pass."""

import numpy as np

from skeeg._core import WIDE, fma, kernel, load, splat, store

_LONG = 2**14  # time points


def extremes(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lows and highs of the last axis. NaN or infinity shows in either."""
    if block.dtype != np.float64 or not block.flags.c_contiguous:
        return block.min(axis=-1), block.max(axis=-1)
    *shape, n = block.shape
    lows, highs, _ = scan_spans(block.reshape(-1, n), np.array([[0, n]]), np.inf)
    return lows.reshape(shape), highs.reshape(shape)


def scan_spans(traces: np.ndarray, spans: np.ndarray, min_ptp: float) -> np.ndarray:
    """Return each trace's minimum and maximum per span, and how many equal either.

    That count is 0 where the two are less than ``min_ptp`` apart.
    """
    if not traces.flags.c_contiguous and traces.shape[1] > _LONG and len(traces) > 1:
        # Each trace of a cropped recording is contiguous, and needs no copy.
        scans = [scan_spans(trace[np.newaxis], spans, min_ptp) for trace in traces]
        return np.concatenate(scans, axis=1)
    traces = np.require(traces, np.float64, ["C", "A"]).view(np.ndarray)
    traces.flags.writeable = False  # so that numba compiles for one type only
    out = np.empty((3, len(traces), len(spans)))
    _scan(traces, spans, float(min_ptp), np.empty(3 * WIDE), out)
    return out


@kernel
def _scan(
    traces: np.ndarray,
    spans: np.ndarray,
    min_ptp: float,
    lanes: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(traces)):
        for k in range(len(spans)):
            x = traces[row, spans[k, 0] : spans[k, 1]]
            n, low, high = len(x), x[0], x[0]
            lows = highs = splat(low)
            # The sum of x * 0 is NaN unless all x are finite.
            nan_probes = zeros = splat(0.0)
            for i in range(0, n - WIDE + 1, WIDE):
                values = load(x, i)
                lows, highs = min(lows, values), max(highs, values)
                nan_probes = fma(values, zeros, nan_probes)
            store(lanes, 0, lows)
            store(lanes, WIDE, highs)
            store(lanes, 2 * WIDE, nan_probes)
            nan_probe, n_extreme = 0.0, 0
            for i in range(WIDE):
                last = x[max(0, n - 1 - i)]
                low = min(low, min(lanes[i], last))
                high = max(high, max(lanes[WIDE + i], last))
                nan_probe += lanes[2 * WIDE + i] + 0 * last
            if high - low >= min_ptp:
                for i in range(n):
                    n_extreme += (x[i] == low) | (x[i] == high)
            out[0, row, k], out[1, row, k] = low + nan_probe, high + nan_probe
            out[2, row, k] = n_extreme
