"""Spreadsheet serial dates: days since 1899, or fractions of a day."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from skeeg._core import warn
from skeeg.io._faults import fault
from skeeg.io.tables._column_names import CLOCK_NAME, describe
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._format_version import VERSION_COLUMN
from skeeg.io.tables._parse_cell import DAY, parse_number

_SERIAL_ORIGIN = datetime(1899, 12, 30)
_SERIAL_RANGE = 25_569, 73_051  # the years from 1970 to 2099
_MAX_BOUT = 0.05  # days. Read as seconds, this would be too short for an epoch.


def with_clock_times(table: Table, length: float | None) -> Table:
    """Convert serial dates to dates and clock times.

    They look like seconds, and are recognised because as seconds the rows would be
    less than an epoch of ``length`` apart, or the events would have almost no duration.
    """
    if {VERSION_COLUMN, "recordingDuration"} & set(table.names):  # skeeg's formats
        return table
    onset = next(iter(table.having("onset")), None)
    columns = range(table.rows[0].width) if table.rows and onset is None else [onset]
    for column in columns:
        if column is None or table.unit(column) not in ("", "day", "days", "excel"):
            continue
        days = _numbers(table.rows[:2000], column)
        if _are_serial_dates(table, column, days, length):
            return replace(table, rows=[_convert(table, r, column) for r in table.rows])
    return table


def _number(cell: str) -> float:
    value = parse_number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    return np.nan if value is None else value


def _numbers(rows: list[Row], column: int) -> np.ndarray:
    values = np.array([_number(row.get(column)) for row in rows])
    return values[~np.isnan(values)]


def _are_serial_dates(
    table: Table, column: int, days: np.ndarray, length: float | None
) -> bool:
    if not (len(days) and np.ptp(days) < 31 and (days.round(4) != days).any()):
        return False
    is_dated = _SERIAL_RANGE[0] <= days.min() and days.max() < _SERIAL_RANGE[1]
    if not (is_dated or 0 <= days.min() <= days.max() < 2):
        return False
    if length is not None:
        # Require steps of whole epochs, which rules out a column of probabilities.
        steps = np.diff(days) % 1
        epochs = steps * DAY / length
        fits = (np.abs(epochs - epochs.round()) < 0.1) & (steps < _MAX_BOUT)
        return len(days) > 1 and fits.mean() > 0.7 and np.median(steps) < length / 2
    rows = table.rows[:2000]
    ends, lengths = (
        np.concatenate([[], *(_numbers(rows, i) for i in table.having(role)[:1])])
        for role in ("end", "duration")
    )
    lengths = ends - days if len(ends) == len(days) else lengths
    if lengths.any() and lengths.max() < _MAX_BOUT / 10:  # even a spike lasts longer
        return True
    if table.header and CLOCK_NAME.search(table.names[column]):
        return True
    if is_dated:
        problem = (
            "the onsets are taken for seconds, but may be a spreadsheet's day numbers. "
            "Name the column 'onset (s)' or 'clock time'."
        )
        warn(str(fault(table.path, rows[0].line, problem)))
    return False


def _convert(table: Table, row: Row, onset: int) -> Row:
    cells, first = list(row.cells), _number(row.get(onset))
    if np.isnan(first):
        return row
    for i, value in enumerate(map(_number, cells)):
        role = describe(table.names[i]).role if i < len(table.names) else None
        if i == onset or role in ("end", "date"):
            cells[i] = _format_serial(value, role == "date") or cells[i]
        elif role == "duration" and value < _MAX_BOUT and not table.unit(i):
            cells[i] = _format_serial(value, False)
    return Row(row.line, cells)


def _format_serial(days: float, is_date: bool) -> str:
    if not 0 <= days < _SERIAL_RANGE[1]:
        return ""
    moment = _SERIAL_ORIGIN + timedelta(seconds=round(days * DAY, 2))
    day, clock = moment.isoformat(" ", "milliseconds").split()
    return clock if days < _SERIAL_RANGE[0] else day if is_date else f"{day} {clock}"
