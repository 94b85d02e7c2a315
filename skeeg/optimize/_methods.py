"""The optimisers by name. To add one, write a module and list it here."""

import inspect
from collections.abc import Callable

from skeeg.optimize._biogeography import biogeography
from skeeg.optimize._differential_evolution import differential_evolution
from skeeg.optimize._grey_wolf import grey_wolf
from skeeg.optimize._moth_flame import moth_flame
from skeeg.optimize._rabbit import rabbit
from skeeg.optimize._sparrow import sparrow

METHODS: dict[str, Callable[..., None]] = {
    "differential_evolution": differential_evolution,
    "biogeography": biogeography,
    "sparrow": sparrow,
    "moth_flame": moth_flame,
    "grey_wolf": grey_wolf,
    "rabbit": rabbit,
}


def option_names(method: str) -> list[str]:
    """Return the names of a method's control parameters."""
    return list(inspect.signature(METHODS[method]).parameters)[1:]
