"""Running calls here, on joblib's active back end, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import LokyBackend, get_active_backend
from sklearn import config_context, get_config

from skeeg._core.dask_cluster import active_cluster

# Takes a function and the arguments of each call, and yields the results in order.
Mapper = Callable[[Callable[..., Any], Sequence[Sequence[Any]]], Iterator[Any]]


@contextmanager
def open_workers(
    n_jobs: int | None, kept: Sequence[Any] = (), **options: Any
) -> Iterator[Mapper]:
    """Yield a `Mapper`. ``kept`` are arguments that many of its uses will share."""
    if cluster := active_cluster(kept):
        yield cluster.map
    elif effective_n_jobs(n_jobs) == 1:
        yield map_here
    else:
        streams = get_active_backend()[0].supports_return_generator
        returned = "generator" if streams else "list"
        with Parallel(n_jobs, return_as=returned, **options) as parallel:
            yield partial(_map_on, parallel)


def ending_with_caller() -> dict[str, Any]:
    """Return options for `open_workers` that end the processes if this one is killed.

    Otherwise they would work through their queue, and then idle for minutes.
    """
    if os.name == "posix" and isinstance(get_active_backend()[0], LokyBackend):
        return {"initializer": _watch_parent, "initargs": (os.getpid(),)}
    return {}


def _watch_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def map_here(function: Any, calls: Sequence[Sequence[Any]]) -> Iterator[Any]:
    """Make the calls one by one, in this thread."""
    return (function(*call) for call in calls)


def _map_on(parallel: Any, function: Any, calls: Any) -> Iterator[Any]:
    told = partial(_call, get_config(), warnings.filters, os.getpid(), function)
    return iter(parallel(delayed(told)(*call) for call in calls))


def _call(config: Any, filters: Any, caller: int, function: Any, *args: Any) -> Any:
    """Call with the caller's settings. Threads have its warning filters already."""
    with config_context(**config):
        if os.getpid() == caller:
            return function(*args)
        with warnings.catch_warnings():
            warnings.filters = list(filters)
            return function(*args)
