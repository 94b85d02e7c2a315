"""Times that a spreadsheet has left as days since 1899, or as fractions of a day."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from skeeg._core import warn
from skeeg.io._faults import fault
from skeeg.io.tables._column_names import CLOCKED, describe
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._format_version import VERSION_COLUMN
from skeeg.io.tables._parse_cell import DAY, parse_number

_FIRST_DAY = datetime(1899, 12, 30)
_DATES = 25_569, 73_051  # the years from 1970 to 2099
_BRIEF = 0.05  # as seconds too short for an epoch; as days, long for a bout


def with_clock_times(table: Table, shortest: float | None) -> Table:
    """Spell day numbers as dates and times.

    They look like seconds, and are recognised because as seconds the rows would be
    under ``shortest`` apart, or the events would have next to no duration.
    """
    if {VERSION_COLUMN, "recordingDuration"} & set(table.names):  # as we write them
        return table
    onset = next(iter(table.having("onset")), None)
    columns = range(table.rows[0].width) if table.rows and onset is None else [onset]
    for column in columns:
        if column is None or table.unit(column) not in ("", "day", "days", "excel"):
            continue
        days = _numbers(table.rows[:2000], column)
        if _are_days(table, column, days, shortest):
            return replace(table, rows=[_respell(table, r, column) for r in table.rows])
    return table


def _number(cell: str) -> float:
    value = parse_number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    return np.nan if value is None else value


def _numbers(rows: list[Row], column: int) -> np.ndarray:
    values = np.array([_number(row.get(column)) for row in rows])
    return values[~np.isnan(values)]


def _are_days(
    table: Table, column: int, days: np.ndarray, shortest: float | None
) -> bool:
    if not (len(days) and np.ptp(days) < 31 and (days.round(4) != days).any()):
        return False
    is_dated = _DATES[0] <= days.min() and days.max() < _DATES[1]
    if not (is_dated or 0 <= days.min() <= days.max() < 2):
        return False
    if shortest is not None:
        # Not a column of probabilities, whose steps are no whole epochs.
        steps = np.diff(days) % 1
        epochs = steps * DAY / shortest
        fits = (np.abs(epochs - epochs.round()) < 0.1) & (steps < _BRIEF)
        return len(days) > 1 and fits.mean() > 0.7 and np.median(steps) < shortest / 2
    rows = table.rows[:2000]
    ends, lengths = (
        np.concatenate([[], *(_numbers(rows, i) for i in table.having(role)[:1])])
        for role in ("end", "duration")
    )
    lengths = ends - days if len(ends) == len(days) else lengths
    if lengths.any() and lengths.max() < _BRIEF / 10:  # even a spike lasts longer
        return True
    if table.header and CLOCKED.search(table.names[column]):
        return True
    if is_dated:
        problem = (
            "the onsets are taken for seconds, but may be a spreadsheet's day numbers. "
            "Name the column 'onset (s)' or 'clock time'."
        )
        warn(str(fault(table.path, rows[0].line, problem)))
    return False


def _respell(table: Table, row: Row, onset: int) -> Row:
    cells, first = list(row.cells), _number(row.get(onset))
    if np.isnan(first):
        return row
    for i, value in enumerate(map(_number, cells)):
        role = describe(table.names[i]).role if i < len(table.names) else None
        if i == onset or role in ("end", "date"):
            cells[i] = _clock(value, role == "date") or cells[i]
        elif role == "duration" and value < _BRIEF and not table.unit(i):
            cells[i] = _clock(value, False)
    return Row(row.line, cells)


def _clock(days: float, is_date: bool) -> str:
    if not 0 <= days < _DATES[1]:
        return ""
    moment = _FIRST_DAY + timedelta(seconds=round(days * DAY, 2))
    day, clock = moment.isoformat(" ", "milliseconds").split()
    return clock if days < _DATES[0] else day if is_date else f"{day} {clock}"
