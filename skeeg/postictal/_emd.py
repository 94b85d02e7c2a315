"""Empirical mode decomposition and the Hilbert-Huang amplitude."""

import logging.config
import sys
from collections.abc import Callable
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skeeg._core import (
    check_band,
    check_choice,
    check_int,
    check_real,
    check_series,
    for_each,
    import_extra,
    kernel,
)
from skeeg._signals import second_edges
from skeeg.postictal._sift import NEGLIGIBLE, sift

# Takes a signal, the rows for its modes, and their scale. Returns the residue.
Engine = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def empirical_modes(
    x: ArrayLike, n_modes: int = 8, *, engine: str = "numba", n_jobs: int | None = None
) -> np.ndarray:
    r"""Split signals into intrinsic modes, from fast to slow, and a residue.

    .. math:: x(t) = \sum_{i=1}^{N} \mathrm{IMF}_i(t) + r_N(t)

    A mode is what is left when the mean of the cubic splines through the maxima and
    through the minima has been taken away, again and again, until that mean has under a
    tenth of the energy. The result scales with ``x``.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals, in any unit.
    n_modes : int, default=8
        N. Modes that a signal does not have are zero; a flat or monotonic one has none.
    engine : {"numba", "emd"}, default="numba"
        Our sift, or that of the ``emd`` package, which needs the extra of that name.
    n_jobs : int, optional
        The number of threads, over the signals. None is one, -1 is every core.

    Returns
    -------
    ndarray of shape (..., n_modes + 1, n_times)
        The modes, then the residue.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.postictal import empirical_modes
    >>> t = np.arange(2000) / 200
    >>> fast, slow = np.sin(2 * np.pi * 12 * t), np.sin(2 * np.pi * 1.5 * t)
    >>> modes = empirical_modes(fast + slow, 3)
    >>> modes.shape, bool(np.abs(modes[0] - fast)[100:-100].max() < 0.05)
    ((4, 2000), True)
    """
    values, run = check_series("x", x), find_engine(engine)
    n_modes = check_int("n_modes", n_modes, 1, 64)
    out = np.zeros((*values.shape[:-1], n_modes + 1, values.shape[-1]))

    def work(index: tuple[int, ...]) -> None:
        decompose(values[index], out[index][:-1], run, out[index][-1])

    for_each(work, list(np.ndindex(values.shape[:-1])), n_jobs)
    return out


def hilbert_huang_amplitude(
    x: ArrayLike,
    sfreq: float,
    band: tuple[float, float] | None = None,
    *,
    n_modes: int = 8,
    engine: str = "numba",
    n_jobs: int | None = None,
) -> np.ndarray:
    """Add up the Hilbert amplitudes of a signal's modes, and average over each second.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Signals of at least one second.
    sfreq : float
        The sampling rate in hertz.
    band : (float, float), optional
        A mode counts only while its instantaneous frequency is in this range of hertz.
    n_modes, engine, n_jobs
        As in `empirical_modes`. The residue does not count.

    Returns
    -------
    ndarray of shape (..., n_seconds)
        In the unit of ``x``, for each whole second.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.postictal import hilbert_huang_amplitude
    >>> t = np.arange(1000) / 200
    >>> x = 10 * np.sin(2 * np.pi * 20 * t) + 30 * np.sin(2 * np.pi * 2 * t)
    >>> hilbert_huang_amplitude(x, 200, band=(0.5, 5))[2].round(-1)
    np.float64(30.0)
    """
    values, run = check_series("x", x), find_engine(engine)
    sfreq, n_modes = check_real("sfreq", sfreq, 1), check_int("n_modes", n_modes, 1, 64)
    limits = (0, sfreq) if band is None else check_band("band", band, may_be_zero=True)
    edges = second_edges(values.shape[-1], sfreq)
    if len(edges) < 2:
        raise ValueError(
            f"x has {values.shape[-1]} time points on its last axis, under the minimum "
            f"of one second at sfreq={sfreq:g}."
        )
    out = np.empty((*values.shape[:-1], len(edges) - 1))

    def work(index: tuple[int, ...]) -> None:
        both = amplitudes(values[index], edges, np.divide(limits, sfreq), n_modes, run)
        out[index] = both[int(band is not None)]

    for_each(work, list(np.ndindex(values.shape[:-1])), n_jobs)
    return out


def _import_emd() -> ModuleType:
    """Import emd without letting it close the process's log files and loggers."""
    configure = logging.config.dictConfig
    logging.config.dictConfig = lambda config: None
    try:
        return import_extra("emd", "emd")
    finally:
        logging.config.dictConfig = configure


def find_engine(name: str) -> Engine:
    """Return the function that fills rows with a signal's modes."""
    if check_choice("engine", name, ("numba", "emd")) == "numba":
        return sift
    package = sys.modules.get("emd") or _import_emd()

    def sift_with_package(x: np.ndarray, modes: np.ndarray, scale: float) -> np.ndarray:
        residue = x
        for mode in modes:  # one by one, as the package fails on a signal with no mode
            slopes = np.sign(np.diff(residue))
            n_extrema = np.count_nonzero(np.diff(slopes[slopes != 0]))
            if n_extrema < 4 or residue @ residue <= NEGLIGIBLE * (x @ x):
                break
            mode[:] = package.sift.get_next_imf(residue[:, np.newaxis])[0].ravel()
            residue = residue - mode
            mode *= scale
        return residue

    return sift_with_package


def decompose(
    x: np.ndarray, modes: np.ndarray, engine: Engine, residue: np.ndarray
) -> None:
    """Fill ``modes``, which start as zeros, and ``residue``, for any unit or offset."""
    low, high = float(x.min()), float(x.max())
    if high == low:
        residue[:] = x
        return
    mean = x.mean(dtype=np.float64)
    # The emd package treats the ends of a signal and of its negative differently.
    first = x[1] if x[1] != x[0] else x[np.argmax(x != x[0])]
    scale = (high - low) * (1 if first > x[0] else -1)
    np.subtract(x, mean, out=residue)
    residue /= scale
    np.multiply(engine(residue, modes, scale), scale, out=residue)
    residue += mean
    if not modes[0].any():
        residue[:] = x  # exactly, without rounding


def amplitudes(
    x: np.ndarray, edges: np.ndarray, band: np.ndarray, n_modes: int, engine: Engine
) -> np.ndarray:
    """Return each second's amplitude in all, and in ``band`` (cycles per sample)."""
    modes = np.zeros((n_modes, len(x)))
    decompose(x, modes, engine, np.empty(len(x)))
    # Single precision halves the transforms, which take longer than the sift. Zeros
    # after the end keep the recovery there from wrapping round into the suppression.
    scale = max(np.abs(x).max(), 1e-300)
    padded = np.zeros(
        (n_modes, fft.next_fast_len(len(x) + 2 * edges[1], True)), np.float32
    )
    np.divide(modes, scale, out=padded[:, : len(x)], casting="unsafe")
    bins = fft.rfft(padded)
    bins *= -1j
    bins[:, 0] = 0
    hilbert = fft.irfft(bins, padded.shape[1], overwrite_x=True)
    angles = 2 * np.pi * np.minimum(band, 0.5)
    out, sums = np.zeros((2, len(edges) - 1)), np.empty((2, edges[1] + 1), np.float32)
    _sum_amplitudes(padded, hilbert, edges, np.cos(angles), np.sin(angles), *sums, out)
    return scale * out


@kernel
def _sum_amplitudes(
    real: np.ndarray,
    imag: np.ndarray,
    edges: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    total: np.ndarray,
    in_band: np.ndarray,
    out: np.ndarray,
) -> None:
    c0, c1 = np.float32(cos[0]), np.float32(cos[1])
    s0, s1 = np.float32(sin[0]), np.float32(sin[1])
    for second in range(len(edges) - 1):
        start, n = edges[second], edges[second + 1] - edges[second]
        for i in range(n):
            total[i] = in_band[i] = 0
        for k in range(len(real)):
            a, b = real[k, start : start + n + 1], imag[k, start : start + n + 1]
            for i in range(n):
                # Compare the phase step with the band's edges, without an arctan.
                dot = a[i] * a[i + 1] + b[i] * b[i + 1]
                cross = a[i] * b[i + 1] - b[i] * a[i + 1]
                inside = (cross * c0 >= dot * s0) & (cross * c1 <= dot * s1)
                amplitude = np.sqrt(a[i] * a[i] + b[i] * b[i])
                total[i] += amplitude
                in_band[i] += amplitude if inside else np.float32(0)
        for i in range(n):
            out[0, second] += total[i] / n
            out[1, second] += in_band[i] / n
