"""``param_distributions`` as a hypercube that the optimisers can search."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

_TAIL = 1e-6  # ppf(0) and ppf(1) may be invalid, or outside the support
_N_DRAWS = 1000  # samples that approximate a distribution without a ppf


def _hashable_key(value: Any) -> Any:
    """Return a key that equal settings share. To scikit-learn, 1 is not 1.0."""
    if isinstance(value, float):  # the commonest, and the checks below are slow
        return False, value
    if isinstance(value, bool | np.bool_):
        return "bool", bool(value)
    if isinstance(value, Real):
        return isinstance(value, Integral), value
    if isinstance(value, tuple | list):
        return type(value), tuple(map(_hashable_key, value))
    if isinstance(value, dict):
        return frozenset((key, _hashable_key(item)) for key, item in value.items())
    return value if isinstance(value, str) else id(value)


def _same_setting(a: Any, b: Any) -> bool:
    """Compare as a user would: 1 is 1.0 here, and an estimator is its clone."""
    if isinstance(a, Real) and isinstance(b, Real):
        return a == b
    if isinstance(a, BaseEstimator) and type(a) is type(b):
        a, b = a.get_params(deep=False), b.get_params(deep=False)
    return bool(_hashable_key(a) == _hashable_key(b))


class _Choice:
    """A list: each entry has an equal interval of the axis, in the list's order."""

    def __init__(self, options: Sequence[Any]) -> None:
        self.options = list(options)

    def values(self, u: np.ndarray) -> list[Any]:
        n = len(self.options)
        return [self.options[i] for i in np.minimum(u * n, n - 1).astype(int).tolist()]

    def encode(self, value: Any) -> float:
        """Return where ``value`` is on the axis, or NaN."""
        for i, option in enumerate(self.options):
            if _same_setting(option, value):
                return (i + 0.5) / len(self.options)
        return np.nan


class _Quantiles:
    """A scipy.stats distribution: the axis is its cumulative probability."""

    def __init__(self, name: str, distribution: Any, budget: int) -> None:
        self.distribution = distribution
        self.discrete = hasattr(distribution, "pmf")
        self.start = (np.nan, np.nan)  # the starting value's quantile, and the value
        # Optimisers often hit the ends, so cut an infinite tail about where random
        # draws would stop.
        low, high = np.where(
            np.isinf(distribution.ppf([0, 1])), min(0.5 / budget, 0.01), _TAIL
        )
        self.span = (low, 1 - high)
        if not np.isfinite(distribution.ppf(0.5)):
            raise ValueError(
                f"The distribution of {name!r} is invalid. Check its arguments: "
                "uniform(loc, scale) spans loc to loc + scale, and randint(low, high) "
                "stops before high."
            )

    def values(self, u: np.ndarray) -> list[Any]:
        x = self.distribution.ppf(np.clip(u, *self.span))
        # Return the encoded starting value exactly, as ppf(cdf(x)) would round it.
        x = np.where(np.abs(u - self.start[0]) < 1e-12, self.start[1], x).tolist()
        return [int(v) if self.discrete and v.is_integer() else v for v in x]

    def encode(self, value: Any) -> float:
        """Return where ``value`` is on the axis, or NaN."""
        if not isinstance(value, Real) or isinstance(value, bool):
            return np.nan
        d = self.distribution
        density = d.pmf(value) if self.discrete else d.pdf(value)
        if not density > 0:
            return np.nan
        self.start = (
            d.cdf(value) - (density / 2 if self.discrete else 0),
            float(value),
        )
        return self.start[0]


def _axis(
    name: str, given: Any, budget: int, rng: np.random.Generator
) -> _Choice | _Quantiles:
    if hasattr(given, "ppf") and (hasattr(given, "pdf") or hasattr(given, "pmf")):
        return _Quantiles(name, given, budget)
    if hasattr(given, "rvs"):
        state = np.random.RandomState(rng.integers(2**32))
        draws: list[Any] = [given.rvs(random_state=state) for _ in range(_N_DRAWS)]
        return _Choice(np.sort(draws).tolist() if isinstance(draws[0], Real) else draws)
    if isinstance(given, str) or not np.iterable(given) or not (options := list(given)):
        raise ValueError(
            f"Parameter {name!r} needs a scipy.stats distribution or a list that is "
            f"not empty; got {given!r}. Put a single value in a list."
        )
    return _Choice(options)


class Space:
    """The candidates of a search, and which of them have been proposed.

    With several dicts, axis 0 chooses the dict, and each has axes of its own.
    """

    def __init__(
        self, distributions: Any, budget: int, rng: np.random.Generator
    ) -> None:
        dicts = [distributions] if isinstance(distributions, Mapping) else distributions
        listed = isinstance(dicts, list | tuple) and len(dicts) > 0
        if not (listed and all(isinstance(item, Mapping) for item in dicts)):
            raise ValueError(
                "param_distributions must be a dict of parameter names and "
                f"distributions or lists, or a list of those; got {distributions!r}."
            )
        self._rng = rng
        self._seen: set[Hashable] = set()
        self._branches: list[dict[str, tuple[int, _Choice | _Quantiles]]] = []
        self.n_dims = int(len(dicts) > 1)
        for item in dicts:
            axes = enumerate(sorted(item), self.n_dims)
            self._branches.append(
                {k: (i, _axis(k, item[k], budget, rng)) for i, k in axes}
            )
            self.n_dims += len(item)
        self.n_dims = max(self.n_dims, 1)
        self._branch_axis = _Choice(range(len(dicts)))

    def encode(self, current: Mapping[str, Any]) -> np.ndarray:
        """Return the point of the ``current`` parameters; NaN for those outside."""
        coordinates = [
            {
                i: axis.encode(current[k]) if k in current else np.nan
                for k, (i, axis) in b.items()
            }
            for b in self._branches
        ]
        n_outside = [np.isnan(list(by_axis.values())).sum() for by_axis in coordinates]
        branch = int(np.argmin(n_outside))
        point = np.full(self.n_dims, np.nan)
        point[0] = self._branch_axis.encode(branch)
        point[list(coordinates[branch])] = list(coordinates[branch].values())
        return 2 * point - 1

    def propose(self, points: np.ndarray) -> list[dict[str, Any]]:
        """Return a new candidate for each point, moving repeats in place to get one.

        So a repeat costs no fit and none of the budget. The list ends early once the
        space has nothing new.
        """
        proposed = []
        for point, candidate in zip(points, self._decode(points), strict=True):
            new = candidate if self._is_new(candidate) else self._move_to_new(point)
            if new is None:
                break
            proposed.append(new)
        return proposed

    def _decode(self, points: np.ndarray) -> list[dict[str, Any]]:
        u = (points + 1) / 2
        chosen = np.array(self._branch_axis.values(u[:, 0]))
        candidates: list[dict[str, Any]] = [{} for _ in points]
        for branch in set(chosen.tolist()):
            rows = np.flatnonzero(chosen == branch).tolist()
            for name, (i, axis) in self._branches[branch].items():
                for row, value in zip(rows, axis.values(u[rows, i]), strict=True):
                    candidates[row][name] = value
        return candidates

    def _is_new(self, candidate: dict[str, Any]) -> bool:
        before = len(self._seen)
        self._seen.add(tuple((k, _hashable_key(v)) for k, v in candidate.items()))
        return len(self._seen) > before

    def _move_to_new(self, point: np.ndarray) -> dict[str, Any] | None:
        """Try ever larger random steps from ``point``, then uniform random points."""
        rng = self._rng
        steps = np.geomspace(0.02, 1, 48)[:, np.newaxis]
        trials = np.clip(point + steps * rng.standard_normal((48, self.n_dims)), -1, 1)
        # Enough draws that the last of n equally likely candidates is missed with a
        # probability of only e^-20.
        for _ in range(5 + len(self._seen) // 12):
            for trial, candidate in zip(trials, self._decode(trials), strict=True):
                if self._is_new(candidate):
                    point[:] = trial
                    return candidate
            trials = rng.uniform(-1, 1, (256, self.n_dims))
        return None
