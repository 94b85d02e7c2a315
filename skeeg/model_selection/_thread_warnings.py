"""Collecting warnings thread by thread.

``warnings.catch_warnings`` is process-wide, so with it one file's warning could be put
down to the file that another thread is reading.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

_lock = threading.Lock()
_collectors: dict[int, list[str]] = {}
_hook = ExitStack()  # open while any thread collects


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Give a list that gets this thread's warnings, whatever the filters say."""
    thread = threading.get_ident()
    with _lock:
        if not _collectors:
            _hook.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)  # MNE's kind
            warnings.showwarning = partial(_show, warnings.showwarning)
        outer = _collectors.get(thread)
        _collectors[thread] = []
    try:
        yield _collectors[thread]
    finally:
        with _lock:
            del _collectors[thread]
            if outer is not None:
                _collectors[thread] = outer
            if not _collectors:
                _hook.close()


def _show(otherwise: Any, message: Any, *args: Any, **kwargs: Any) -> None:
    collected = _collectors.get(threading.get_ident())
    if threading.current_thread().name.startswith("skeeg") and len(_collectors) == 1:
        (collected,) = _collectors.values()  # this is one of its worker threads
    if collected is None:
        otherwise(message, *args, **kwargs)
    elif str(message) not in collected:
        collected.append(str(message))
