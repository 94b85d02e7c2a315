"""Comparing and tuning estimators."""

from skeeg.model_selection._compare import compare

__all__ = ["compare"]
