"""Writing tables so that text stays text, and reading such text back."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from skeeg._core import PathLike, as_path, replacing
from skeeg.io.tables._parse_cell import MISSING, is_number, normalize

# A spreadsheet takes a cell that starts with one of the first four for a formula. The
# last three would make a line a comment.
_SPECIAL_PREFIXES = ("=", "+", "-", "@", "'", "#", "%", "//")
BOOLEANS = {"true": True, "false": False}


def escape(text: str) -> str:
    """Prefix an apostrophe to text that would otherwise not be read back as text."""
    normalized = normalize(text)
    is_typed = normalized in MISSING or normalized in BOOLEANS or is_number(text)
    return (
        f"'{text}"
        if is_typed or normalized.startswith(_SPECIAL_PREFIXES) or text != text.strip()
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
    is_tsv = as_path(path).suffix.lower() == ".tsv"
    missing = "n/a" if is_tsv else ""  # BIDS requires "n/a".
    with (
        replacing(path, inputs=inputs, overwrite=overwrite) as temporary,
        temporary.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        separator = "\t" if is_tsv else ","
        for row in (table.columns, *table.itertuples(index=False, name=None)):
            cells = [_cell(value, missing) for value in row]
            file.write(
                (separator.join(_quoted(c, separator) for c in cells) or '""') + "\n"
            )


def _cell(value: object, missing: str) -> str:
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
