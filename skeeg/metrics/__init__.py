"""Scores and scorers."""

from skeeg.metrics._fdef import fdef
from skeeg.metrics._rates import (
    sensitivity_score,
    sensitivity_scorer,
    specificity_score,
    specificity_scorer,
)

__all__ = [
    "fdef",
    "sensitivity_score",
    "sensitivity_scorer",
    "specificity_score",
    "specificity_scorer",
]
