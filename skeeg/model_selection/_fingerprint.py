"""Telling whether two settings, or two sets of data, are the same."""

import hashlib
import inspect
import os
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import MetadataRequest

from skeeg._signals import (
    READ_VALUES,
    LabelledArray,
    Recording,
    facts_of,
    is_epochs,
    read_input,
    read_signals,
)

_SCALARS = (type(None), bool, int, float, str, bytes)
_CODE = (type, FunctionType, BuiltinFunctionType, ModuleType)


def fingerprint(value: Any) -> str:
    """Digest a setting, for as long as its classes and functions are alive."""
    return _digest(_describe(value, _by_identity, ()))


def lasting_fingerprint(value: Any) -> str:
    """Digest settings or data alike in every process; files by their content."""
    return _digest(_describe(value, _by_content, ()))


def _digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()[:32]


def _describe(value: Any, special: Callable[[Any], Any], within: Any) -> Any:
    """Return nested lists of plain values. ``special`` may describe one first."""
    if (found := special(value)) is not None:
        return found
    if type(value) in _SCALARS:
        return value
    if id(value) in within:
        return "itself"
    inner = partial(_describe, special=special, within=(*within, id(value)))
    if isinstance(value, MetadataRequest):
        return str(value)
    if isinstance(value, Mapping):
        return [(inner(key), inner(item)) for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, map(inner, value)))
    if isinstance(value, list | tuple):
        return [inner(type(value)), *map(inner, value)]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return [value.shape, *map(inner, value.flat)]
    if isinstance(value, partial):
        return inner((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return inner((value.__func__, value.__self__))
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # holds the global generator
        return inner((type(value.dist), value.args, value.kwds))
    if not (hasattr(value, "get_params") or hasattr(value, "get_metadata_routing")):
        try:
            return joblib.hash(value, coerce_mmap=True)
        except Exception:  # as for whatever holds a lambda or a local class
            pass
    return inner((type(value), getattr(value, "__dict__", None) or repr(value)))


def _by_identity(value: Any) -> Any:
    return id(value) if isinstance(value, _CODE) else None


def _by_content(value: Any) -> Any:
    """Describe what differs between processes, or between versions of a library."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype != object:
        is_labelled = isinstance(value, LabelledArray)
        return _array(value), _facts(facts_of(value) if is_labelled else None)
    if isinstance(value, BaseEstimator):
        return type(value).__qualname__, lasting_fingerprint(_less_defaults(value))
    if isinstance(value, FunctionType):
        # Only scalars count as settings: lists in a closure usually collect results.
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        bound = [*cells, *(value.__defaults__ or ())]
        return _code(value.__code__), [x for x in bound if type(x) in _SCALARS]
    if isinstance(value, _CODE):
        return value.__name__
    if isinstance(value, os.PathLike | str) and os.path.isfile(value):
        with open(value, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if is_epochs(value):
        signals = read_signals(value)
        return _array(signals.rows()), _facts(signals.facts)
    if isinstance(value, Recording) or hasattr(value, "first_samp"):  # or MNE's Raw
        return _recording(read_input([value])[0])
    return None


def _code(code: CodeType) -> Any:
    """Describe what a function does, wherever in its file it stands."""
    constants = [x for x in code.co_consts if type(x) in _SCALARS]
    return code.co_qualname, code.co_names, constants


def _less_defaults(estimator: Any) -> dict[str, Any]:
    """Leave out what is at its default, so that a new parameter changes nothing."""
    signature = inspect.signature(type(estimator)).parameters
    defaults = {name: repr(parameter.default) for name, parameter in signature.items()}
    return {
        name: value
        for name, value in sorted(vars(estimator).items())
        if not (
            isinstance(value, (*_SCALARS, tuple)) and repr(value) == defaults.get(name)
        )
    }


def _array(values: np.ndarray) -> Any:
    data = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    return values.shape, values.dtype.str, hashlib.sha256(data.data).hexdigest()


def _facts(facts: Any) -> Any:
    names = "sfreq", "ch_names", "ch_types", "bads", "lost"
    return facts and lasting_fingerprint([getattr(facts, name) for name in names])


def _recording(recording: Recording) -> Any:
    step, channels = READ_VALUES // recording.n_channels, range(recording.n_channels)
    spans = pairwise([*range(0, recording.n_times, step), recording.n_times])
    chunks = (recording.read(*span, channels).rows() for span in spans)
    return _facts(recording.facts), list(map(_array, chunks))
