"""Writing out the call that repeats a report."""

from collections.abc import Mapping
from typing import Any

from skeeg.workflows._outputs import is_path


def describe_call(function: str, first: Any, settings: Mapping[str, Any]) -> str:
    """Write a workflow's call, with its first argument and those given by name."""
    lines = [f"    {name}={_as_source(value)}," for name, value in settings.items()]
    start = [f"skeeg.workflows.{function}(", f"    {_as_source(first)},"]
    return "\n".join([*start, *lines, ")"])


def _as_source(value: Any) -> str:
    if is_path(value):
        return repr(str(value))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_source, value))}]"
    if hasattr(value, "shape") and value.shape:
        return f"...  # a {type(value).__name__} of shape {value.shape}"
    return repr(value.item() if hasattr(value, "item") else value)
