"""The internal interface through which other packages get an estimator's analysis."""

from typing import Any, Generic, TypeVar

AnalysisT = TypeVar("AnalysisT", covariant=True)


class Analyser(Generic[AnalysisT]):
    """An estimator whose predictions and tables are all views of one analysis.

    The analysis is no part of the public interface, so it is reached through `analyse`
    and not through a method that users would see.
    """

    def _analyse(self, *args: Any, **options: Any) -> AnalysisT:
        raise NotImplementedError


def analyse(estimator: Analyser[AnalysisT], X: Any, **options: Any) -> AnalysisT:
    """Return what a fitted estimator finds in each recording of ``X``."""
    return estimator._analyse(X, **options)
