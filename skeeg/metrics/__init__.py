"""Scores and scorers."""

from skeeg.metrics._rates import (
    sensitivity_score,
    sensitivity_scorer,
    specificity_score,
    specificity_scorer,
)

__all__ = [
    "sensitivity_score",
    "sensitivity_scorer",
    "specificity_score",
    "specificity_scorer",
]
