"""Pooling features over channels."""

import numpy as np

POOL_NAMES = ("min", "q25", "median", "q75", "max")


def pool(features: np.ndarray) -> np.ndarray:
    """Replace the channel axis of ``(n_rows, n_channels, ...)`` by five quantiles."""
    quantiles = np.quantile(features, np.linspace(0, 1, len(POOL_NAMES)), axis=1)
    return np.moveaxis(quantiles, 0, 1)
