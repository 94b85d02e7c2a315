"""Checks of tables of bouts, whose numbers can be read in more than one way."""

from itertools import pairwise

from skeeg._core import quote, warn
from skeeg.io._faults import fault
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._parse_cell import is_value, parse_number
from skeeg.io.tables._time_columns import Layout, Times

_MIN_BOUTS = 5  # With fewer rows, the stage may change in each one by chance.


def check_not_ends(table: Table, rows: list[Row], stage: int, layout: Layout) -> None:
    """Warn or fail on rows such as ``Wake 90``, which in Visbrain give a bout's end."""
    is_named = table.header and fold(table.names[layout.onset]) != "time"
    if is_named or layout != Layout(layout.onset) or layout.onset < stage:
        return
    if _are_bouts(rows, stage, 2) and parse_number(rows[0].get(layout.onset)):
        error = fault(
            table.path,
            rows[0].line,
            f"{quote(rows[0].get(layout.onset))} may be where this stage starts or "
            "where it ends. Name its column 'onset' or 'end'.",
        )
        if not table.header and _are_bouts(rows, stage):
            raise error
        times = [parse_number(row.get(layout.onset)) or 0 for row in rows]
        if times == sorted(times):  # or else they are refused as out of order
            warn(f"{error} It is taken for the start.")


def check_not_bouts(
    table: Table, rows: list[Row], stage: int, numbers: int | None
) -> None:
    """Refuse to take rows for single epochs if a column may hold their lengths."""
    if not _are_bouts(rows, stage) or table.having("duration"):
        return
    for i in range(rows[0].width):
        cells = {row.get(i) for row in rows}
        if i not in (stage, numbers) and len(cells) > 1 and all(map(is_value, cells)):
            raise fault(
                table.path,
                rows[0].line,
                f"the stage changes in every row, so column {i + 1} may say how long "
                "it lasts. Give the columns 'onset' and 'duration'.",
            )


def lists_changes(table: Table, rows: list[Row], stage: int, times: Times) -> bool:
    """Whether the numbered rows are the first epoch and then only stage changes."""
    if table.having("duration") or not _are_bouts(rows, stage) or times.onsets[0]:
        return False
    if times.onsets[-1] < 1.3 * times.durations[:-1].sum():
        return False
    problem = (
        "the stage changes in every row, so each is taken to hold until the next. If "
        "only these epochs are scored, add a column 'duration'."
    )
    warn(str(fault(table.path, rows[0].line, problem)))
    return True


def _are_bouts(rows: list[Row], stage: int, min_rows: int = _MIN_BOUTS) -> bool:
    changes = (a.get(stage) != b.get(stage) for a, b in pairwise(rows))
    return len(rows) >= min_rows and all(changes)
