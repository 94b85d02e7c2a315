"""Scores and scorers."""

from skeeg.metrics._specificity import specificity_score, specificity_scorer

__all__ = ["specificity_score", "specificity_scorer"]
