"""Warnings that point at the user's own line, and collecting them thread by thread.

``warnings.catch_warnings`` is process-wide, so with it one file's warning could be put
down to the file that another thread is reading, or be silenced by that thread.
"""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from skeeg._core.messages import Message, message_of

_SKIPPED_MODULES = ("skeeg.", "sklearn.", "contextlib")


@dataclass
class Collected:
    """The warnings of a block, and the text that its messages quoted from files."""

    obeys_filters: bool
    warnings: list[Message] = field(default_factory=list)
    quotations: set[str] = field(default_factory=set)

    def add(self, warning: object) -> None:
        """Keep a warning, unless it is a repeat."""
        if (message := message_of(warning)) not in self.warnings:
            self.warnings.append(message)

    def redact(self, message: str) -> str:
        """Hide what was quoted from files, as a note may hold a patient's name."""
        return redact(message, self.quotations)


def redact(message: str, quotations: set[str]) -> str:
    """Hide these quotations in a message, the longest first."""
    for quotation in sorted(quotations, key=len, reverse=True):
        message = message.replace(quotation, "'...'")
    return str(message)


_collector: ContextVar[Collected | None] = ContextVar("collector", default=None)
_ignored: ContextVar[tuple[str, ...]] = ContextVar("ignored", default=())
_lock = threading.Lock()
_hook = ExitStack()  # open while any thread collects
_n_collecting = 0


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest caller outside skeeg and scikit-learn."""
    if message.startswith(_ignored.get()):
        return
    if (collected := _collector.get()) and not collected.obeys_filters:
        collected.add(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        _SKIPPED_MODULES
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(category(message), stacklevel=level)


def quote(text: str) -> str:
    """Return a file's text as a message shows it, and note it for redaction."""
    quotation = repr(text if len(text) <= 50 else f"{text[:47]}...")
    if collected := _collector.get():
        collected.quotations.add(quotation)
    return quotation


def quote_all(texts: list[str]) -> str:
    """Return up to 20 texts of a file as a list, each quoted."""
    return f"[{', '.join(map(quote, texts[:20]))}]"


@contextmanager
def ignoring_warnings(start: str = "") -> Iterator[None]:
    """Drop skeeg's warnings that begin with ``start``, in this thread alone."""
    token = _ignored.set((*_ignored.get(), start))
    try:
        yield
    finally:
        _ignored.reset(token)


@contextmanager
def collect_warnings(*, obeys_filters: bool = False) -> Iterator[Collected]:
    """Collect this thread's warnings in place of showing them.

    Filters that were set before the block are overruled. ``obeys_filters`` is for a
    block that runs a user's code, which may set filters of its own.
    """
    global _n_collecting
    with _lock:
        if not _n_collecting:
            _hook.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)  # MNE's kind
            warnings.showwarning = partial(_show, warnings.showwarning)
        _n_collecting += 1
    collected, outer = Collected(obeys_filters), _collector.get()
    if outer:
        collected.quotations = outer.quotations
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
        with _lock:
            _n_collecting -= 1
            if not _n_collecting:
                _hook.close()


def _show(
    otherwise: Callable[..., None], warning: object, *args: Any, **kwargs: Any
) -> None:
    if collected := _collector.get():
        collected.add(warning)
    else:
        otherwise(warning, *args, **kwargs)
