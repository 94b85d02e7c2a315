"""Reading just the stages that a person has scored."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from skeeg._core import UNSCORED, PathLike, as_path, warn
from skeeg.io.hypnograms._read_hypnogram import read_hypnogram
from skeeg.io.hypnograms._stage_names import key_of
from skeeg.io.programs._open_table import list_tables
from skeeg.io.recordings._edf_header import is_edf

SOURCE_COLUMN, PREDICTED = "source", "predicted"


def read_scored_stages(
    path: PathLike,
    mapping: str | Mapping[Any, str | None] | None = None,
    epoch_length: float = 30,
    column: str | int | None = None,
) -> pd.Series:
    """Do as `read_hypnogram`, but leave unscored the rows that skeeg has predicted."""
    stages = read_hypnogram(path, mapping, epoch_length, column)
    sources = column_values(as_path(path), SOURCE_COLUMN)
    predicted = {source for source in sources if key_of(source) == PREDICTED}
    if not predicted:
        return stages
    # Reading that column as if it held stages puts it on the same grid of epochs.
    coding = dict.fromkeys(sources, UNSCORED) | dict.fromkeys(predicted, "W")
    is_predicted = read_hypnogram(path, coding, epoch_length, SOURCE_COLUMN) == "W"
    onsets = stages.index.intersection(is_predicted.index[is_predicted])
    warn(
        f"{len(onsets)} epoch(s) of {path} have the {SOURCE_COLUMN} '{PREDICTED}', and "
        "do not count as scored. Change it to 'scored' in those that you have checked "
        "or corrected."
    )
    stages[onsets] = UNSCORED
    return stages


def column_values(path: Path, name: str) -> set[str]:
    """Return the distinct cells of a scoring's column; none if it is absent."""
    return {
        row.get(column)
        for table in ([] if is_edf(path) else list_tables(path))
        for column, title in enumerate(table.names)
        if title.casefold() == name
        for row in table.rows
    } - {""}
