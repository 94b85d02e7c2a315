"""Indexing the rows of any container that scikit-learn's splitters accept."""

from collections.abc import Mapping
from typing import Any

import numpy as np

Splits = list[tuple[np.ndarray, np.ndarray]]  # the training and test rows of each fold


def count_rows(X: Any) -> Any:
    """Return the length of ``X``, or None for what has no rows."""
    if shape := getattr(X, "shape", None):
        return shape[0]
    is_sized = hasattr(X, "__len__") and shape is None
    return len(X) if is_sized and not isinstance(X, str | Mapping) else None


def take(X: Any, rows: np.ndarray) -> Any:
    """Return a new ``X`` of those rows, as scikit-learn's searches would."""
    if X is None:
        return None
    if hasattr(X, "iloc"):
        return X.take(rows, axis=0)
    if hasattr(X, "schema") and hasattr(X, "take"):  # pyarrow
        return X.take(rows)
    if hasattr(X, "shape"):
        return (X.tocsr() if hasattr(X, "tocsr") else X)[rows]
    return [X[i] for i in rows.tolist()]


def take_each(params: Mapping[str, Any], rows: np.ndarray, n_rows: int | None) -> dict:
    """Index the parameters that have one entry per row, such as sample weights."""
    return {
        name: take(value, rows) if count_rows(value) == n_rows else value
        for name, value in params.items()
    }


def as_positions(rows: Any) -> np.ndarray:
    """Return one side of a split, which may be a mask, as row indices."""
    rows = np.asarray(rows)
    return (
        np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp, copy=False)
    )
