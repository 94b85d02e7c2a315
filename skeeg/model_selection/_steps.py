"""A Pipeline as a flat list of steps, which can be fitted a slice at a time."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sklearn import get_config
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from skeeg.model_selection._fingerprint import fingerprint

_END = "(end)"


def _is_plain_pipeline(estimator: Any) -> bool:
    """Whether it is a Pipeline whose steps only pass ``X`` on. A subclass may not."""
    return (
        type(estimator) is Pipeline
        and estimator.transform_input is None
        and not getattr(estimator, "_skl_callbacks", None)
        and len(estimator.steps) == len(dict(estimator.steps)) > 0
    )


def _walk_steps(
    pipeline: Pipeline, path: str = ""
) -> Iterator[tuple[str, Pipeline, int]]:
    """Yield each step's path, its Pipeline and its index, through nested Pipelines."""
    for i, (name, step) in enumerate(pipeline.steps):
        if _is_plain_pipeline(step) and step.memory is None:
            yield from _walk_steps(step, f"{path}{name}__")
        else:
            yield f"{path}{name}__", pipeline, i


def is_skipped(step: Any) -> bool:
    """Whether a Pipeline skips ``step``, as it does None and "passthrough"."""
    return step is None or isinstance(step, str)


class Steps:
    """The steps of an unfitted estimator. Anything but a Pipeline has none."""

    def __init__(self, estimator: BaseEstimator) -> None:
        self.estimator = estimator
        located = list(_walk_steps(estimator)) if _is_plain_pipeline(estimator) else []
        self._paths = [path for path, _, _ in located]
        self._steps = [owner.steps[i][1] for _, owner, i in located]
        # The first ``n`` steps of two estimators are the same if their ``keys[n]`` are.
        self.keys = [""]
        for step in self._steps[:-1]:
            self.keys.append(fingerprint((self.keys[-1], step)))

    @property
    def n_leading(self) -> int:
        """The number of steps before the last one."""
        return len(self.keys) - 1

    def sub_pipeline(
        self, start: int, stop: int | None, params: Mapping[str, Any]
    ) -> tuple[Pipeline, dict[str, Any]]:
        """Return a Pipeline of cloned steps, and the fit parameters that go to them.

        With a ``stop``, it ends in "passthrough": its steps stay intermediate ones.
        """
        paths = self._paths[start:stop]
        names = [path.removesuffix("__").replace("__", ".") for path in paths]
        steps = list(
            zip(names, clone(self._steps[start:stop], safe=False), strict=True)
        )
        if stop is not None:
            steps.append((_END, "passthrough"))
        pipeline = Pipeline(
            steps, memory=self.estimator.memory, verbose=self.estimator.verbose
        )
        if params and get_config()["enable_metadata_routing"]:
            wanted = get_routing_for_object(pipeline).consumes("fit", params)
            return pipeline, {key: params[key] for key in wanted}
        routed = {}
        for key, value in params.items():
            path = next((path for path in self._paths if key.startswith(path)), None)
            if path is None:
                routed[key] = value  # an unknown step, which the Pipeline reports
            elif path in paths:
                routed[f"{names[paths.index(path)]}__{key.removeprefix(path)}"] = value
        return pipeline, routed

    def transform_needs(self, params: Mapping[str, Any]) -> bool:
        """Whether metadata routing takes any of a scorer's ``params`` to a step."""
        if not (params and get_config()["enable_metadata_routing"]):
            return False
        leading = [step for step in self._steps[:-1] if not is_skipped(step)]
        return any(
            get_routing_for_object(step).consumes("transform", params)
            for step in leading
        )

    def with_fitted(self, fitted: Sequence[Any]) -> Pipeline:
        """Return the whole Pipeline, nested as it was, with these fitted steps."""
        whole = clone(self.estimator)
        for (_, owner, i), step in zip(list(_walk_steps(whole)), fitted, strict=True):
            owner.steps[i] = owner.steps[i][0], copy.copy(step)
        return whole
