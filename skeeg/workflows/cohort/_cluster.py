"""Connecting to the Dask cluster that a cohort runs on."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any

from joblib import parallel_config

from skeeg._core import Message, import_extra, warn
from skeeg.workflows._stamps import stamp_skeeg
from skeeg.workflows.cohort._worker import check_skeeg

if TYPE_CHECKING:
    from distributed import Client

# Opens a block in which joblib's work goes to the cluster, if there is one.
Backend = Callable[[], AbstractContextManager[Any]]


@contextmanager
def connect(scheduler: "str | Client | None") -> Iterator[Backend]:
    """Connect to an address, or take a client, and check its workers."""
    if scheduler is None:
        yield nullcontext
        return
    distributed = import_extra("distributed", "dask")
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str) and scheduler:
            try:
                client = distributed.Client(scheduler, set_as_default=False)
            except (OSError, ValueError) as error:
                template = (
                    "`scheduler` {address} cannot be reached: {error}. Give the "
                    "address that 'dask scheduler' prints."
                )
                raise ValueError(
                    Message(template, address=scheduler, error=error)
                ) from None
            stack.callback(client.close)
        if not isinstance(client, distributed.Client):
            template = "`scheduler` must be an address or a Dask client; got {given!r}."
            raise ValueError(Message(template, given=scheduler))
        _check_workers(client)
        yield partial(parallel_config, "dask", client=client)


def _check_workers(client: "Client") -> None:
    try:
        answers = client.run(check_skeeg, stamp_skeeg())
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"A worker lacks this version of skeeg ({error}). Install the same on all "
            "machines, and restart the workers."
        ) from None
    if not answers:  # a cluster may start its workers on demand
        warn("The cluster has no workers yet, so the run waits for them.")
