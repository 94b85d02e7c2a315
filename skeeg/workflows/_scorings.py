"""The scoring that goes with a recording."""

from pathlib import Path
from typing import Any

import pandas as pd

from skeeg._core import as_path, check_stages, is_timed, warn
from skeeg.io import (
    align_hypnogram,
    as_hypnogram,
    is_edf,
    list_tables,
    read_hypnogram,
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
    column: str | int | None,
) -> pd.Series:
    """Return the stage of each epoch, timed from the first sample of ``raw``."""
    if not is_path(scoring):
        if mapping is not None or column is not None:
            raise ValueError(
                "`mapping` and `column` are for files. Give stages as W, N1, N2, N3, R."
            )
        stages = (
            scoring
            if is_timed(scoring)
            else as_hypnogram(check_stages(scoring, "The scoring"), 0, epoch_length)
        )
        return align_hypnogram(stages, raw, offset=offset)
    path = scoring
    stages = read_hypnogram(path, mapping, epoch_length, column)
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
        warn(
            f"{lost} scored epochs of {path} lie outside the recording, and are left "
            "out."
        )
    return aligned


def _recordings_named(path: Path) -> set[str]:
    return {
        unescape(row.get(table.names.index(RECORDING_COLUMN)))
        for table in ([] if is_edf(path) else list_tables(path))
        for row in (table.rows if RECORDING_COLUMN in table.names else ())
    } - {""}
