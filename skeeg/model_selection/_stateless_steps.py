"""Computing costly stateless features once, for all folds and estimators."""

from typing import Any

import joblib
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline, make_pipeline

from skeeg._signals import is_worth_sharing, learns_nothing
from skeeg.model_selection._epochs import only_predicts


class StatelessSteps:
    """The outputs of the leading steps of Pipelines, for one ``X``."""

    def __init__(self, X: Any, scoring: Any) -> None:
        self._X, self._outputs = X, dict[str, Any]()
        self._is_possible = only_predicts(scoring)

    def split(self, estimator: BaseEstimator) -> tuple[BaseEstimator, Any]:
        """Return what is left of ``estimator`` to cross-validate, and its input."""
        count = _count_shared(estimator) if self._is_possible else 0
        if not count:
            return estimator, self._X
        steps = [clone(step) for _, step in estimator.steps[:count]]
        if (key := joblib.hash(steps)) not in self._outputs:
            self._outputs[key] = make_pipeline(*steps).fit_transform(self._X)
        return estimator[count:], self._outputs[key]


def _count_shared(estimator: BaseEstimator) -> int:
    """Count the steps up to a costly one, if none of them can learn from test rows."""
    steps = estimator.steps[:-1] if isinstance(estimator, Pipeline) else []
    for count, (_, step) in enumerate(steps, 1):
        if not learns_nothing(step):
            break
        if is_worth_sharing(step):
            return count
    return 0
