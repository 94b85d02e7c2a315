"""Running calls on a Dask cluster, through Dask's public client.

joblib's own back end scatters each large argument to one worker. Dask cannot make
scattered data again, so the run would fail with that worker. Here such arguments are
the results of tasks, which Dask runs again if they are lost.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any
from uuid import uuid4

from joblib import parallel_config
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config


def active_cluster(kept: Sequence[Any]) -> "Cluster | None":
    """Return the cluster that ``parallel_config("dask")`` chose, if it did."""
    backend, _ = get_active_backend()
    client = getattr(backend, "client", None)
    if hasattr(client, "scheduler_info"):
        return Cluster(client, getattr(backend, "submit_kwargs", {}), kept)
    return None


class Cluster:
    """Sends each of a call's arguments once, however many calls share it."""

    def __init__(self, client: Any, options: Any, kept: Sequence[Any]) -> None:
        self._client, self._options = client, options
        self._kept = {id(value) for value in kept}  # these outlive a `map`
        self._sent: dict[int, tuple[Any, Any]] = {}

    def map(self, function: Any, calls: Sequence[Sequence[Any]]) -> Iterator[Any]:
        """Yield the results in order. Each call's first argument is its own."""
        wanted = self._kept | {id(value) for call in calls for value in call[1:]}
        self._sent = {key: sent for key, sent in self._sent.items() if key in wanted}
        futures = [
            self._submit(
                partial(_call, get_config(), function, first),
                *map(self._send, shared),
                **self._options,
            )
            for first, *shared in calls
        ]
        try:
            with _freeing_the_thread():
                while futures:
                    yield futures.pop(0).result().content
        finally:
            self._client.cancel(futures)

    def _send(self, value: Any) -> Any:
        if id(value) not in self._sent:
            self._sent[id(value)] = value, self._submit(partial(_Parcel, value))
        return self._sent[id(value)][1]

    def _submit(self, function: Any, *args: Any, **options: Any) -> Any:
        import dask

        # Silence Dask's warning of large graphs: the scheduler is meant to hold the
        # data.
        limit = {"distributed.admin.large-graph-warning-threshold": 2**62}
        with dask.config.set(limit):
            options = {**options, "key": f"skeeg-{uuid4().hex}", "pure": False}
            return self._client.submit(function, *args, **options)


class _Parcel:
    """A value that Dask does not look into, and so pickles whole."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _call(
    config: Any, function: Callable[..., Any], first: Any, *shared: Any
) -> _Parcel:
    # A search inside this call uses the cluster too, as it would under joblib.
    with config_context(**config), parallel_config("dask"):
        return _Parcel(function(first, *(parcel.content for parcel in shared)))


@contextmanager
def _freeing_the_thread() -> Iterator[None]:
    """Let a worker take other tasks while one of its own waits for them."""
    from distributed import get_worker, rejoin, secede

    try:
        get_worker()
    except ValueError:  # this is the user's process
        yield
        return
    secede()
    try:
        yield
    finally:
        rejoin()
