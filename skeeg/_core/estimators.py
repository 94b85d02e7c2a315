"""Helpers for our estimators, and for those that users pass to them."""

import re
import warnings
from typing import Any

import numpy as np

import skeeg


class Stamped:
    """Pickles say which skeeg wrote them. Those of 0.1.0 have no stamp."""

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return {**(state or {}), "_skeeg_version": skeeg.__version__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        written = state.pop("_skeeg_version", "0.1.0")
        if _release(written) > _release(skeeg.__version__):
            warnings.warn(
                f"This {type(self).__name__} was pickled by skeeg {written}, and "
                f"skeeg {skeeg.__version__} may give other answers. Upgrade skeeg.",
                stacklevel=2,
            )
        vars(self).update(state)


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def seeded(estimator: Any, rng: np.random.Generator) -> Any:
    """Give each unset ``random_state`` in ``estimator`` a seed, in place."""
    seeds = {
        name: int(rng.integers(2**31))
        for name, value in estimator.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    }
    return estimator.set_params(**seeds)
