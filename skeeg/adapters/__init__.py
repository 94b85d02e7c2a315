"""skeeg's transformers and detectors as sktime estimators.

The classes load on first use, and need the ``sktime`` extra.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from skeeg._core import import_extra as _import_extra

if TYPE_CHECKING:
    from skeeg.adapters._postictal import PostictalAdapter
    from skeeg.adapters._seizure import SeizureAdapter
    from skeeg.adapters._spikewave import SpikeWaveAdapter
    from skeeg.adapters._transformer import TransformerAdapter

_MODULES = {
    "PostictalAdapter": "_postictal",
    "SeizureAdapter": "_seizure",
    "SpikeWaveAdapter": "_spikewave",
    "TransformerAdapter": "_transformer",
}

__all__ = [
    "PostictalAdapter",
    "SeizureAdapter",
    "SpikeWaveAdapter",
    "TransformerAdapter",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'skeeg.adapters' has no attribute {name!r}")
    _import_extra("sktime", "sktime")
    return getattr(_import_module(f"skeeg.adapters.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
