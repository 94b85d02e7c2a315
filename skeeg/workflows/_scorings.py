"""The scoring that goes with a recording."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from skeeg._core import as_path, check_stages, is_timed
from skeeg.io import (
    align_hypnogram,
    as_hypnogram,
    is_edf,
    read_hypnogram,
    read_lines,
    read_table,
    unescape,
)
from skeeg.workflows._outputs import is_path

# In a table that has this column, onsets count from the start of the file it names.
RECORDING_COLUMN = "skeeg_recording"


def read_scoring(
    scoring: Any,
    file: Path,
    raw: Any,
    mapping: Any,
    epoch_length: float,
    offset: float | None,
) -> pd.Series:
    """Return the stage of each epoch, timed from the first sample of ``raw``."""
    if not is_path(scoring):
        if mapping is not None:
            raise ValueError("`mapping` is for files. Give stages as W, N1, N2, N3, R.")
        stages = (
            scoring
            if is_timed(scoring)
            else as_hypnogram(check_stages(scoring, "The scoring"), 0, epoch_length)
        )
        return align_hypnogram(stages, raw, offset=offset)
    path = scoring
    stages = read_hypnogram(path, mapping, epoch_length)
    if offset is None and (names := _recordings_named(as_path(path))):
        if names != {file.name}:
            raise ValueError(
                f"{path} was written for {', '.join(sorted(names))}, not {file.name}. "
                "If that is the same recording, pass offset=0."
            )
        offset = 0
    aligned = align_hypnogram(stages, raw, offset=offset)
    # A last partial epoch is usual.
    if (lost := (stages != "?").sum() - (aligned != "?").sum()) > 1:
        warnings.warn(
            f"{lost} scored epochs of {path} lie outside the recording, and are left "
            "out.",
            stacklevel=1,
        )
    return aligned


def _recordings_named(path: Path) -> set[str]:
    if is_edf(path):
        return set()
    table = read_table(path, read_lines(path))
    if table.header is None or RECORDING_COLUMN not in table.header.cells:
        return set()
    column = table.header.cells.index(RECORDING_COLUMN)
    return {unescape(row.get(column)) for row in table.rows} - {""}
