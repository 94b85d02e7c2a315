"""Writing tables so that text stays text, and reading such text back."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import PathLike, as_path, replacing
from skeeg.io.tables._parse_cell import MISSING, is_number, plain

# A spreadsheet takes a cell that starts with one of the first four for a formula. The
# last three would make a line a comment.
_ACTIVE = ("=", "+", "-", "@", "'", "#", "%", "//")
FLAGS = {"true": True, "false": False}


def escape(text: str) -> str:
    """Put an apostrophe before text that would be taken for anything else."""
    bare = plain(text)
    other = bare in MISSING or bare in FLAGS or is_number(text)
    return (
        f"'{text}"
        if other or bare.startswith(_ACTIVE) or text != text.strip()
        else text
    )


def unescape(cell: str) -> str:
    """Undo `escape`. Any other apostrophe is part of the text."""
    return cell[1:] if cell[:1] == "'" and escape(cell[1:]) == cell else cell


def write_table(
    table: pd.DataFrame,
    path: PathLike,
    *,
    inputs: Iterable[PathLike | None] = (),
    overwrite: bool = True,
) -> None:
    """Write a table's columns atomically, as UTF-8: TSV for ``.tsv``, or else CSV.

    The index is not written. ``path`` may be none of ``inputs``.
    """
    tabs = as_path(path).suffix.lower() == ".tsv"
    missing = "n/a" if tabs else ""  # as BIDS has it
    with (
        replacing(path, inputs=inputs, overwrite=overwrite) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        separator = "\t" if tabs else ","
        for row in (table.columns, *table.itertuples(index=False, name=None)):
            cells = [_cell(value, missing) for value in row]
            file.write(
                (separator.join(_quoted(c, separator) for c in cells) or '""') + "\n"
            )


def _cell(value: Any, missing: str) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return missing
    if isinstance(value, float | np.floating):
        return repr(float(value))
    if isinstance(value, int | np.integer | np.bool_):
        return str(value)
    return escape(str(value))


def _quoted(cell: str, separator: str) -> str:
    # Quote at any separator that a spreadsheet may use, or part of a cell could start a
    # formula.
    if any(mark in cell for mark in f'{separator}\t;"\r\n'):
        return '"' + cell.replace('"', '""') + '"'
    return cell
