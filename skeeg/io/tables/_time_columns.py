"""Columns of a table as seconds: decimal marks, units, dates and midnight."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta, timezone
from itertools import compress
from typing import NamedTuple, cast

import numpy as np

from skeeg._core import quote
from skeeg.io._faults import fault
from skeeg.io.tables._column_names import seconds_per
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._parse_cell import (
    DAY,
    MISSING,
    UNDATED,
    Clock,
    is_number,
    normalize,
    parse_clock,
    parse_date,
    parse_number,
)

Start = datetime | time | None
MAX_SECONDS = 1e10
_MAX_BACKSTEP = 3600  # seconds by which a row may precede the row above it
_MNE_COLUMNS = ["onset", "duration", "description"]  # MNE writes its dates in UTC.
_ELAPSED = re.compile("elapsed|relative|latenc")


class Layout(NamedTuple):
    """The indices of a table's time columns."""

    onset: int
    duration: int | None = None
    end: int | None = None
    date: int | None = None


class Times(NamedTuple):
    """Onsets and durations in seconds (NaN: not given), and the clock time of 0."""

    onsets: np.ndarray
    durations: np.ndarray
    start: Start


def find_layout(table: Table) -> Layout | None:
    """Return the columns of times that the header names, if it names an onset."""
    onset = table.find("onset")
    if onset is None:
        return None
    duration, end, date = map(table.find, ("duration", "end", "date"))
    if duration is not None and end is not None and fold(table.names[end]) == "offset":
        # FieldTrip writes BIDS tables with the offset of each trial's trigger.
        offsets = {row.get(end) for row in table.rows}
        is_constant = len(offsets) == 1 and (len(table.rows) > 1 or offsets == {"0"})
        end = None if is_constant or "begsample" in table.names else end
    return Layout(onset, duration, end, date)


def read_times(table: Table, rows: Sequence[Row], layout: Layout) -> Times:
    """Read when each row starts and how long it lasts."""
    n_clocks = sum(parse_clock(row.get(layout.onset)) is not None for row in rows[:9])
    start: Start = None
    if n_clocks > len(rows[:9]) / 2:
        onsets, start = _read_clocks(table, rows, layout)
    else:
        onsets = read_seconds(table, rows, layout.onset)
    _refuse(table, rows, np.isnan(onsets), "the onset is missing.")
    durations = spans = np.full(len(rows), np.nan)
    if layout.end is not None:
        spans = _spans(table, rows, layout, onsets if start is None else None)
    if layout.duration is not None:
        durations = read_seconds(table, rows, layout.duration)
    _refuse(table, rows, (spans < 0) | (durations < 0), "this ends before it starts.")
    _refuse(
        table,
        rows,
        np.abs(spans - durations) > 1.5,  # clocks may be cut to whole seconds
        "the duration is not the end less the onset. Correct it, or give its unit "
        "in the column's name, as in 'duration (ms)'.",
    )
    if isinstance(start, datetime) and start.date() == UNDATED.date():
        offset = start.replace(tzinfo=None) - UNDATED
        onsets, start = (onsets + offset.total_seconds()).round(6), UNDATED
    elif isinstance(start, datetime) and table.names[:3] == _MNE_COLUMNS:
        start = start.replace(tzinfo=start.tzinfo or UTC)
    durations = np.where(np.isnan(durations), spans.round(9), durations)
    return Times(onsets, durations, start or table.start)


def _spans(
    table: Table, rows: Sequence[Row], layout: Layout, onsets: np.ndarray | None
) -> np.ndarray:
    """Return the seconds to each row's end. Without ``onsets``, use clock times."""
    end, spans = cast(int, layout.end), np.empty(len(rows))
    # An end of +45 is a duration, as in Luna, unless onsets are signed too, as in EDF+.
    is_added = np.array(
        [row.get(end)[:1] == "+" != row.get(layout.onset)[:1] for row in rows], bool
    )
    added, ended = (list(compress(rows, mask)) for mask in (is_added, ~is_added))
    spans[is_added] = read_seconds(table, added, end)
    if onsets is None:
        spans[~is_added] = [_clock_span(table, row, layout) for row in ended]
    else:
        spans[~is_added] = read_seconds(table, ended, end) - onsets[~is_added]
    return spans


def read_seconds(table: Table, rows: Sequence[Row], column: int) -> np.ndarray:
    """Read numbers in the column's unit, or h:mm:ss. An empty cell is NaN."""
    scale = seconds_per(table.unit(column))
    mark = decimal_mark(table, rows, column)
    is_duration = column in table.having("duration")
    values = np.full(len(rows), np.nan)
    for i, row in enumerate(rows):
        cell = normalize(row.get(column))
        if cell in MISSING:
            continue
        number, factor = parse_number(cell, mark), scale
        if number is None and (match := re.fullmatch(r"(.*\d) ?([a-z]{1,8})", cell)):
            factor = seconds_per(match[2])
            number = parse_number(match[1], mark) if factor else None
        # A duration such as 1:30.5 is minutes and seconds. An onset like it may have
        # lost its hours in a spreadsheet, and is refused.
        if is_duration and re.fullmatch(r"\d\d?:\d\d[.,]\d+", cell):
            cell = f"0:{cell.index(':') % 2 * '0'}{cell}"
        if number is None and (clock := parse_clock(cell)):
            number, factor = None if clock.date or clock.day else clock.seconds, 1.0
        if number is None:
            raise _not_a_time(table, row, column)
        if factor is None:
            raise fault(
                table.path,
                row.line,
                f"{quote(cell)} is in {quote(table.unit(column))}. Give times in "
                "seconds, ms, min or h.",
            )
        values[i] = number * factor if factor >= 1 else number / round(1 / factor)
    too_long = f"a time may be {MAX_SECONDS:g} s at most."
    _refuse(table, rows, np.abs(values) > MAX_SECONDS, too_long)
    return values


def decimal_mark(table: Table, rows: Sequence[Row], column: int) -> str:
    """Return the table's decimal mark. A cell such as ``1,234`` alone is ambiguous."""
    cells = [(row.line, row.get(column)) for row in rows if is_number(row.get(column))]
    if table.decimal_marks:
        mark = max(".,", key=table.decimal_marks.__getitem__)
        other = ".,".replace(mark, "")
        # A cell with only the other mark is ambiguous, unless this column has the
        # decimal mark too.
        if any(mark in cell for _, cell in cells):
            return mark
        cells = [(line, cell) for line, cell in cells if other in cell]
        if not cells:
            return mark
    has_int = any(cell.isdigit() for _, cell in cells)
    for line, cell in cells:
        # Beside whole numbers such as 990, 1.020 probably means 1020.
        grouped = (
            table.decimal_marks
            or table.separator == ";"
            or (has_int and cell[-1] == "0")
        )
        if "," in cell or ("." in cell and grouped):
            raise fault(
                table.path,
                line,
                f"{quote(cell)} is ambiguous: its mark may set off decimals or "
                "thousands. Save the numbers ungrouped, with one decimal mark.",
            )
    return "."


def _refuse(table: Table, rows: Sequence[Row], bad: np.ndarray, problem: str) -> None:
    if bad.any():
        raise fault(table.path, rows[int(bad.argmax())].line, problem)


def _not_a_time(table: Table, row: Row, column: int) -> ValueError:
    cell = row.get(column)
    if re.fullmatch(r".*\d[-/.]\d+ \d+:\d\d( ?[ap]m)?", normalize(cell)):
        fix = "has no seconds, which spreadsheets drop. Give the original export."
    elif re.fullmatch(r"(.* )?\d+:\d\d([.,]\d+)?( ?[ap]m)?", normalize(cell)):
        fix = "is ambiguous: h:mm or m:ss? Save times as h:mm:ss."
    else:
        fix = "is not a time like the others. Give seconds, or h:mm:ss, throughout."
    return fault(table.path, row.line, f"{quote(cell)} {fix}")


def _clock(table: Table, row: Row, column: int, date: int | None = None) -> Clock:
    clock = parse_clock(row.get(column))
    if clock is None:
        raise _not_a_time(table, row, column)
    if date is not None and not clock.date:
        return parse_clock(f"{row.get(date)} {row.get(column)}") or clock
    return clock


def _clock_span(table: Table, row: Row, layout: Layout) -> float:
    """Return the seconds from a row's onset to its end, both by the clock."""
    if layout.end is None or normalize(row.get(layout.end)) in MISSING:
        return np.nan
    clocks = [_clock(table, row, column) for column in (layout.onset, layout.end)]
    if all(clock.date for clock in clocks) and clocks[0].date != clocks[1].date:
        return float(np.diff(_read_dates(table, [row, row], clocks)[0])[0])
    span = (clocks[1].seconds - clocks[1].zone) - (clocks[0].seconds - clocks[0].zone)
    if all(clock.day for clock in clocks):
        return span + (clocks[1].day - clocks[0].day) * DAY
    return span + DAY if span < -DAY / 2 else span


def _read_clocks(
    table: Table, rows: Sequence[Row], layout: Layout
) -> tuple[np.ndarray, Start]:
    clocks = [_clock(table, row, layout.onset, layout.date) for row in rows]
    seconds = np.array([clock.seconds for clock in clocks])
    dates = {clock.date for clock in clocks}
    steps = np.diff(seconds, prepend=seconds[0])
    # A date that stays the same in its own column, or across midnight, is only the date
    # of the start.
    is_start_date = layout.date is not None or steps.min() < _MAX_BACKSTEP - DAY
    if None not in dates and (len(dates) > 1 or not is_start_date):
        return _read_dates(table, rows, clocks)
    if all(clock.day for clock in clocks):
        days = np.array([clock.day - clocks[0].day for clock in clocks])
        return (seconds + days * DAY - seconds[0]).round(6), time_of_day(seconds[0])
    _refuse(
        table,
        rows,
        (steps < -_MAX_BACKSTEP) & (steps >= -DAY / 2),
        "the clock goes back by hours. Put the rows in order, and give times on a "
        "24-hour clock or with their dates.",
    )
    days = np.cumsum((steps < -DAY / 2).astype(int) - (steps > DAY - _MAX_BACKSTEP))
    name = fold(table.header.get(layout.onset)) if table.header else ""
    if dates == {None} and (
        seconds[0] == 0 or seconds[0] >= DAY or _ELAPSED.search(name)
    ):
        return (seconds + days * DAY), None
    start = _read_dates(table, rows[:1], clocks[:1])[1] if clocks[0].date else None
    return (seconds + days * DAY - seconds[0]).round(6), start or time_of_day(
        seconds[0]
    )


def _read_dates(
    table: Table, rows: Sequence[Row], clocks: Sequence[Clock]
) -> tuple[np.ndarray, Start]:
    """Read dates in the order of day and month that keeps them closest together."""
    readings = list(zip(*(parse_date(c.date or "") for c in clocks), strict=True))
    valid = [
        np.array([day.toordinal() for day in days if day])
        for days in readings
        if None not in days
    ]
    if not valid:
        bad_row = max(days.index(None) for days in readings)
        raise fault(
            table.path,
            rows[bad_row].line,
            f"{quote(clocks[bad_row].date or '')} is not a date like the others.",
        )
    shortest = min(map(np.ptp, valid))
    days, *others = (days for days in valid if np.ptp(days) == shortest)
    seconds = np.array([clock.seconds - clock.zone for clock in clocks])
    onsets = ((days - days[0]) * DAY + seconds - seconds[0]).round(6)
    first = clocks[0].seconds
    if first >= DAY or any(other[0] != days[0] for other in others):
        return onsets, time_of_day(first)  # The date is ambiguous, as 01/02/2024 is.
    start = datetime.fromordinal(days[0]) + timedelta(seconds=first)
    if clocks[0].is_zoned and abs(clocks[0].zone) < DAY:
        start = start.replace(tzinfo=timezone(timedelta(seconds=clocks[0].zone)))
    return onsets, start


def time_of_day(seconds: float) -> time:
    """Return the time ``seconds`` after midnight."""
    return (datetime.min + timedelta(seconds=seconds % DAY)).time()
