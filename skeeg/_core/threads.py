"""Thread control.

Work is cut into blocks of rows and run on threads that live for one call. Nothing
process-wide is set, so there is nothing to restore after an error, and calls are safe
from several threads at once and after a fork.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from numbers import Integral
from typing import Any

import numpy as np
from joblib import cpu_count

# One megabyte of float64: small enough for the cache, and large enough that the
# overhead of a call does not matter.
_BLOCK_VALUES = 2**17
_MAX_SERIAL_PRODUCT = 2**18  # multiplications; beyond that, OpenBLAS starts threads


def count_threads(n_jobs: Any) -> int:
    """Resolve ``n_jobs``: None is one thread, -1 every core, -2 all but one."""
    if n_jobs is None:
        return 1
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")
    if int(n_jobs) > 0:
        return int(n_jobs)
    cores = cpu_count()
    # joblib tells each worker process its share of the machine through this variable.
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    if limit.isdigit():
        cores = min(cores, int(limit))
    return max(1, cores + 1 + int(n_jobs))


def serial_matmul(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return ``rows @ matrix``, in pieces that are too small for BLAS to share out.

    Its threads would go on spinning after each product, and slow the work between.
    """
    size = max(8, _MAX_SERIAL_PRODUCT // max(1, matrix.size) // 8 * 8)
    whole = len(rows) // size * size
    out = np.empty((len(rows), matrix.shape[1]), np.result_type(rows, matrix))
    pieces = rows[:whole].reshape(-1, size, rows.shape[1])
    np.matmul(pieces, matrix, out=out[:whole].reshape(-1, size, out.shape[1]))
    np.matmul(rows[whole:], matrix, out=out[whole:])
    return out


def for_blocks(
    work: Callable[[slice], None], n_rows: int, row_size: int, n_jobs: Any = None
) -> None:
    """Call ``work`` on slices that cover ``n_rows`` rows of ``row_size`` values."""
    step, n_threads = max(1, _BLOCK_VALUES // max(1, row_size)), count_threads(n_jobs)
    if n_threads > 1:  # larger blocks, as threads wait for the GIL between kernels
        step *= max(1, min(6, n_rows // (4 * n_threads * step)))
    for_slices(work, n_rows, step, n_jobs)


def for_each(work: Callable[[Any], None], items: Sequence[Any], n_jobs: Any) -> None:
    """Call ``work`` on each item, where one item is enough work for a thread."""
    for_slices(lambda block: work(items[block.start]), len(items), 1, n_jobs)


def for_slices(
    work: Callable[[slice], None], n_rows: int, step: int, n_jobs: Any = None
) -> None:
    """Call ``work`` on slices of ``step`` rows that cover ``n_rows``."""
    starts = range(0, n_rows, step)
    n_threads = min(count_threads(n_jobs), len(starts))
    # Threads share one iterator, so a slow core takes fewer blocks.
    pending = iter(starts)

    def drain() -> None:
        try:
            for start in pending:
                work(slice(start, min(start + step, n_rows)))
        finally:
            for _ in pending:  # after an error or Ctrl-C, stop the other threads too
                pass

    if n_threads <= 1:
        drain()
        return
    with ThreadPoolExecutor(n_threads - 1, thread_name_prefix="skeeg") as pool:
        # Copy the context, so that warnings reach the caller's `collect_warnings`.
        others = [pool.submit(copy_context().run, drain) for _ in range(n_threads - 1)]
        drain()
    for other in others:
        other.result()
