"""Helpers for our estimators, and for those that users pass to them."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

import skeeg
from skeeg._core.warning import warn

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator


class VersionedPickleMixin:
    """A mixin that records skeeg's version in pickles. Those of 0.1.0 have none."""

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return {**(state or {}), "_skeeg_version": skeeg.__version__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        written = state.pop("_skeeg_version", "0.1.0")
        if _parse_version(written) > _parse_version(skeeg.__version__):
            warn(
                f"This {type(self).__name__} was pickled by skeeg {written}, and "
                f"skeeg {skeeg.__version__} may give other answers. Upgrade skeeg."
            )
        vars(self).update(state)


def _parse_version(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def seeded(estimator: "BaseEstimator", rng: np.random.Generator) -> "BaseEstimator":
    """Give each unset ``random_state`` in ``estimator`` a seed, in place."""
    seeds = {
        name: int(rng.integers(2**31))
        for name, value in estimator.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    }
    return estimator.set_params(**seeds)


def saved_parameters(estimator: "BaseEstimator") -> dict[str, Any]:
    """Return parameters that JSON can hold: no inner estimator, and no generator."""
    parameters = estimator.get_params(deep=False)
    if "estimator" in parameters:
        parameters["estimator"] = None
    if not isinstance(parameters["random_state"], int | np.integer):
        parameters["random_state"] = None
    return parameters


def stated_rate(estimator: "BaseEstimator") -> Any:
    """Return the first ``sfreq`` that is set in an estimator or its steps, or None."""
    for name, value in estimator.get_params().items():
        if name.rpartition("__")[2] == "sfreq" and value is not None:
            return value
    return None
