"""Sleep stages: the strings ``W N1 N2 N3 R``, and ``?`` for an unscored epoch."""

from typing import Any

import numpy as np
import pandas as pd

from skeeg._core.params import check_positive

STAGES = ("W", "N1", "N2", "N3", "R")
NREM = ("N1", "N2", "N3")
UNSCORED = "?"


def check_stages(stages: Any, name: str = "y") -> np.ndarray:
    """Return one stage per epoch as a 1-D array of strings; ``?`` is allowed."""
    labels = np.asarray(stages, dtype=object)
    if labels.ndim != 1:
        raise ValueError(
            f"{name} must hold one stage an epoch, in one dimension; got shape "
            f"{labels.shape}."
        )
    known = (*STAGES, UNSCORED)
    unknown = {repr(x) for x in labels if not (isinstance(x, str) and x in known)}
    if unknown:
        listed = ", ".join(sorted(unknown)[:8])
        raise ValueError(
            f"{name} holds {listed}, but sleep stages must be the "
            "strings 'W', 'N1', 'N2', 'N3' and 'R', with '?' for an unscored epoch. "
            "Map your labels to these: numbers mean different stages in different "
            "programs. skeeg.io.read_hypnogram does so for files."
        )
    return labels.astype("U2")


def is_timed(hypnogram: Any) -> bool:
    """Whether a hypnogram brings its own times, in an index called "onset"."""
    index = getattr(hypnogram, "index", None)
    return isinstance(index, pd.Index) and index.name == "onset"


def time_stages(
    hypnogram: Any, epoch_length: Any
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return a hypnogram's stages, their onsets and the length of an epoch.

    A Series whose index is called "onset" brings its own times.
    """
    stages = check_stages(hypnogram, "hypnogram")
    step = check_positive("epoch_length", epoch_length, "seconds")
    if not is_timed(hypnogram):
        return stages, step * np.arange(len(stages)), step
    index = hypnogram.index
    if index.dtype.kind == "M":
        index = index - index[0]
    onsets = np.array(
        index.total_seconds() if index.dtype.kind == "m" else index, float
    )
    steps = np.diff(onsets)
    if not (steps > 0).all():
        raise ValueError("The hypnogram's onsets must rise. Sort it by its index.")
    # Take the lower median, so that the epoch length is a step that actually occurs.
    return (
        stages,
        onsets,
        float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else step,
    )
