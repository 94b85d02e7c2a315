"""Hashes that tell whether two settings, or two data sets, are the same."""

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
    Facts,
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
    """Hash a setting. The hash is valid while its classes and functions are alive."""
    return _digest(_describe(value, _by_identity, ()))


def lasting_fingerprint(value: Any) -> str:
    """Hash settings or data identically in every process, and files by content."""
    return _digest(_describe(value, _by_content, ()))


def _digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()[:32]


def _describe(
    value: Any, override: Callable[[Any], Any], ancestors: tuple[int, ...]
) -> Any:
    """Convert to nested lists of plain values, unless ``override`` returns a result."""
    if (found := override(value)) is not None:
        return found
    if type(value) in _SCALARS:
        return value
    if id(value) in ancestors:
        return "itself"
    describe = partial(_describe, override=override, ancestors=(*ancestors, id(value)))
    if isinstance(value, MetadataRequest):
        return str(value)
    if isinstance(value, Mapping):
        return [(describe(key), describe(item)) for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, map(describe, value)))
    if isinstance(value, list | tuple):
        return [describe(type(value)), *map(describe, value)]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return [value.shape, *map(describe, value.flat)]
    if isinstance(value, partial):
        return describe((value.func, value.args, value.keywords))
    if isinstance(value, MethodType):
        return describe((value.__func__, value.__self__))
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        # Leave out a scipy distribution's random state, which is the global generator.
        return describe((type(value.dist), value.args, value.kwds))
    if not (hasattr(value, "get_params") or hasattr(value, "get_metadata_routing")):
        try:
            return joblib.hash(value, coerce_mmap=True)
        except Exception:  # it cannot be pickled, as with a lambda or a local class
            pass
    return describe((type(value), getattr(value, "__dict__", None) or repr(value)))


def _by_identity(value: Any) -> Any:
    return id(value) if isinstance(value, _CODE) else None


def _by_content(value: Any) -> Any:
    """Describe values whose pickles differ between processes or library versions."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype != object:
        facts = facts_of(value) if isinstance(value, LabelledArray) else None
        return _describe_array(value), _describe_facts(facts)
    if isinstance(value, BaseEstimator):
        attributes = _non_default_attributes(value)
        return type(value).__qualname__, lasting_fingerprint(attributes)
    if isinstance(value, FunctionType):
        # Only scalars count as settings: lists in a closure usually collect results.
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        bound = [*cells, *(value.__defaults__ or ())]
        return _describe_code(value.__code__), [x for x in bound if type(x) in _SCALARS]
    if isinstance(value, _CODE):
        return value.__name__
    if isinstance(value, os.PathLike | str) and os.path.isfile(value):
        with open(value, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if is_epochs(value):
        signals = read_signals(value)
        return _describe_array(signals.rows()), _describe_facts(signals.facts)
    if isinstance(value, Recording) or hasattr(value, "first_samp"):  # or MNE's Raw
        return _describe_recording(read_input([value])[0])
    return None


def _describe_code(code: CodeType) -> Any:
    """Describe a function's code, independently of its line numbers."""
    constants = [x for x in code.co_consts if type(x) in _SCALARS]
    return code.co_qualname, code.co_names, constants


def _non_default_attributes(estimator: BaseEstimator) -> dict[str, Any]:
    """Leave out default values, so that adding a parameter keeps the fingerprint."""
    signature = inspect.signature(type(estimator)).parameters
    defaults = {name: repr(parameter.default) for name, parameter in signature.items()}
    return {
        name: value
        for name, value in sorted(vars(estimator).items())
        if not (
            isinstance(value, (*_SCALARS, tuple)) and repr(value) == defaults.get(name)
        )
    }


def _describe_array(values: np.ndarray) -> tuple[tuple[int, ...], str, str]:
    data = np.ascontiguousarray(values).reshape(-1).view(np.uint8)
    return values.shape, values.dtype.str, hashlib.sha256(data.data).hexdigest()


def _describe_facts(facts: Facts | None) -> str | None:
    if facts is None:
        return None
    names = "sfreq", "ch_names", "ch_types", "bads", "lost"
    return lasting_fingerprint([getattr(facts, name) for name in names])


def _describe_recording(recording: Recording) -> Any:
    step, channels = READ_VALUES // recording.n_channels, range(recording.n_channels)
    spans = pairwise([*range(0, recording.n_times, step), recording.n_times])
    chunks = (recording.read(*span, channels).rows() for span in spans)
    return _describe_facts(recording.facts), list(map(_describe_array, chunks))
