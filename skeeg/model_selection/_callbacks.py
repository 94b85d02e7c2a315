"""Reporting a search's tasks to scikit-learn's callbacks, which came with 1.9."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sklearn.base import BaseEstimator

try:
    from sklearn.callback import with_callbacks
except ImportError:

    def with_callbacks(method: Any) -> Any:
        """Leave ``method`` as it is."""
        return method


class Task:
    """A node in the callbacks' tree of tasks. Without callbacks it does nothing."""

    def __init__(
        self, search: BaseEstimator | None = None, context: Any = None
    ) -> None:
        self._search, self._context = search, context

    def __bool__(self) -> bool:
        return self._context is not None

    @classmethod
    def root(cls, search: BaseEstimator, n_subtasks: int) -> "Task":
        """Set up the callbacks of ``search``, and return its root task."""
        # Make no tasks without callbacks, as each is pickled with its whole tree.
        if not getattr(search, "_skl_callbacks", None):
            return cls()
        return cls(search, search._init_callback_context(max_subtasks=n_subtasks))

    def subtask(
        self, name: str, n_subtasks: int = 0, *, is_ordered: bool = True
    ) -> "Task":
        """Add a subtask. Its children may be unordered, as parallel fits are."""
        if not self:
            return self
        task_id = None
        if not self._context.sequential_subtasks:
            task_id = self._last_id = getattr(self, "_last_id", -1) + 1
        context = self._context.subcontext(name, task_id, n_subtasks, is_ordered)
        return Task(self._search, context)

    @contextmanager
    def running(self, X: Any = None, y: Any = None, params: Any = ()) -> Iterator[None]:
        """Report the task's start and end. ``X`` may be a function that returns it."""
        if not self:
            yield
            return
        weights = params.get("sample_weight") if params else None
        metadata = None if weights is None else {"sample_weight": weights}
        arguments = {"estimator": self._search, "X": X, "y": y, "metadata": metadata}
        self._context.call_on_fit_task_begin(**arguments)
        try:
            yield
        finally:
            self._context.call_on_fit_task_end(**arguments)

    def propagated_to(self, estimator: BaseEstimator) -> AbstractContextManager[Any]:
        """Propagate the callbacks to ``estimator``, whose fit becomes this task."""
        if not self:
            return nullcontext()
        return self._context.propagate_callback_context(estimator)
