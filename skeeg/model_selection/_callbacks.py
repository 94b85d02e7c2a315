"""Telling scikit-learn's callbacks, which came with 1.9, of a search's tasks."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

try:
    from sklearn.callback import with_callbacks
except ImportError:

    def with_callbacks(method: Any) -> Any:
        """Leave ``method`` as it is."""
        return method


class Task:
    """A node in the callbacks' tree of tasks. Without callbacks it does nothing."""

    def __init__(self, search: Any = None, context: Any = None) -> None:
        self._search, self._context = search, context

    def __bool__(self) -> bool:
        return self._context is not None

    @classmethod
    def of(cls, search: Any, n_parts: int) -> "Task":
        """Set up the callbacks of ``search``, and return its root task."""
        # Make no tasks without callbacks, as each is pickled with its whole tree.
        if not getattr(search, "_skl_callbacks", None):
            return cls()
        return cls(search, search._init_callback_context(max_subtasks=n_parts))

    def part(self, name: str, n_parts: int = 0, *, is_ordered: bool = True) -> "Task":
        """Add a subtask. Its own parts may be unordered, as fits in parallel are."""
        if not self:
            return self
        number = None
        if not self._context.sequential_subtasks:
            number = self._n_parts = getattr(self, "_n_parts", -1) + 1
        context = self._context.subcontext(name, number, n_parts, is_ordered)
        return Task(self._search, context)

    @contextmanager
    def running(self, X: Any = None, y: Any = None, params: Any = ()) -> Iterator[None]:
        """Announce the task's start and end. ``X`` may be a function that gives it."""
        if not self:
            yield
            return
        weights = params.get("sample_weight") if params else None
        metadata = None if weights is None else {"sample_weight": weights}
        told = {"estimator": self._search, "X": X, "y": y, "metadata": metadata}
        self._context.call_on_fit_task_begin(**told)
        try:
            yield
        finally:
            self._context.call_on_fit_task_end(**told)

    def passed_to(self, estimator: Any) -> AbstractContextManager[Any]:
        """Make the fit of ``estimator`` this task, for callbacks that propagate."""
        if not self:
            return nullcontext()
        return self._context.propagate_callback_context(estimator)
