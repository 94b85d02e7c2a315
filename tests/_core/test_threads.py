import threading

import pytest
from joblib import Parallel, cpu_count, delayed

from skeeg._core import count_threads, for_blocks

LARGE = 2**20  # a row of this size is a block of its own


@pytest.mark.parametrize("n_jobs", [None, 1, 2, 5])
@pytest.mark.parametrize("row_size", [1, 5000, LARGE])
def test_each_row_is_visited_once(n_jobs, row_size):
    seen = []
    for_blocks(lambda rows: seen.extend(range(200)[rows]), 101, row_size, n_jobs)
    assert sorted(seen) == list(range(101))


@pytest.mark.parametrize(("n_jobs", "expected"), [(None, 1), (3, 3)])
def test_exactly_the_threads_asked_for_are_used(n_jobs, expected):
    together, threads = threading.Barrier(expected, timeout=30), set()

    def work(rows):
        threads.add(threading.get_ident())
        together.wait()

    for_blocks(work, 12, LARGE, n_jobs)
    assert len(threads) == expected


def test_an_error_in_any_thread_is_raised_and_leaves_no_thread():
    before, together = threading.active_count(), threading.Barrier(2, timeout=30)

    def work(rows):
        together.wait()
        if threading.current_thread() is not threading.main_thread():
            raise KeyError("from a worker")

    with pytest.raises(KeyError, match="from a worker"):
        for_blocks(work, 2, LARGE, 2)
    assert threading.active_count() == before


def test_all_cores_means_its_share_inside_a_parallel_search():
    counts = Parallel(2)(delayed(count_threads)(-1) for _ in range(2))
    assert counts == [max(1, cpu_count() // 2)] * 2


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_bad_n_jobs_is_refused(n_jobs):
    with pytest.raises(ValueError, match="n_jobs"):
        count_threads(n_jobs)
