"""Which columns of a scoring hold its stages and its times."""

import re

import numpy as np

from skeeg._core import STAGES, Argument, Message, quote, quote_all
from skeeg.io._faults import fault
from skeeg.io.hypnograms._stage_names import Coding, is_code, is_event, key_of, stage_of
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._parse_cell import (
    is_date,
    parse_clock,
    parse_number,
    starts_like_a_time,
)
from skeeg.io.tables._time_columns import Layout, find_layout

_TIME_ROLES = "onset", "end", "duration", "epoch"


def chosen_column(table: Table, wanted: str | int) -> int:
    """Return the column that the user has given by its name or its index."""
    width = len(table.names) or table.rows[0].width
    for key in (str, fold):
        found = [
            i for i, name in enumerate(table.names) if key(name) == key(str(wanted))
        ]
        if isinstance(wanted, str) and len(found) == 1:
            return found[0]
    if re.fullmatch("[0-9]{1,4}", str(wanted)) and int(wanted) < width:
        return int(wanted)
    available = quote_all(table.names) if table.names else f"0 to {width - 1}"
    problem = Message(
        "{column} is not just one of its columns, {offered}.",
        column=Argument("column", repr(wanted)),
        offered=available,
    )
    raise fault(table.path, (table.header or table.rows[0]).line, problem)


def stage_column(table: Table, coding: Coding) -> int:
    """Return the column of stages, by what it holds and then by its name."""
    rows, stage_named = table.rows, table.having("stage")
    named = stage_named + table.having("label")
    timed = [i for role in _TIME_ROLES for i in table.having(role)]
    width = len(table.names) or rows[0].width
    # Skip columns of events: under "Position", R means the right side and not REM.
    events = [i for i, name in enumerate(table.names) if is_event(name)]
    unnamed = [i for i in range(width) if i not in (*timed, *events)]
    found = _named_stages(rows, named or unnamed, coding)
    if named and not (found or stage_named or is_code(rows[0].get(named[0]))):
        # BIDS may give the kind of event as trial_type, and the stage as value.
        found = _named_stages(rows, unnamed, coding)
        found = {i: s for i, s in found.items() if len(set(s) & set(STAGES)) > 1}
    if stage_named and stage_named[0] not in found:  # numbers, beside a stray "Wake"
        found = {i: s for i, s in found.items() if s.count(None) < len(rows) / 2}
    if not found:
        return _coded_column(table, stage_named or named[:1], width, coding)
    first, *others = found
    for other in others:
        # RemLogic repeats the stage beside every event, and names stages as events.
        if other not in stage_named and first in stage_named:
            if set(found[other]) >= set(found[first]) & set(STAGES):
                first = other
            continue
        for row, a, b in zip(rows, found[first], found[other], strict=True):
            if a != b:
                raise _ambiguity_error(table, row, first, other)
    return first


def _named_stages(
    rows: list[Row], columns: list[int], coding: Coding
) -> dict[int, list[str | None]]:
    """Return the stages in those of the columns that name any."""
    found = {}
    for i in columns:
        cells = [row.get(i) for row in rows]
        stages = [None if is_code(cell) else stage_of(cell, coding) for cell in cells]
        if set(stages) & set(STAGES):
            found[i] = stages
    return found


def _coded_column(table: Table, named: list[int], width: int, coding: Coding) -> int:
    """Return the column of numeric stage codes, which is not a row counter."""
    rows = table.rows[:2000]
    timed = [i for role in _TIME_ROLES for i in table.having(role)]
    found = named or [
        i
        for i in range(width)
        if i not in timed
        and all(
            re.fullmatch(r"-?\d", key) or (is_code(key) and key in coding)
            for key in {key_of(row.get(i)) for row in rows}
        )
        and not (i == 0 and width > 1 and _is_counter(rows, i))
    ]
    for other in found[1:]:
        for row in rows:
            if row.get(found[0]) != row.get(other):
                raise _ambiguity_error(table, row, found[0], other)
    return found[0] if found else max(row.width for row in rows[:1]) - 1


def _ambiguity_error(table: Table, row: Row, a: int, b: int) -> ValueError:
    first, second = (
        quote(table.names[i]) if table.names[i : i + 1] not in ([], [""]) else i
        for i in (a, b)
    )
    return fault(
        table.path,
        row.line,
        Message(
            "the columns {first} and {second} could both be the stages, and they "
            "differ. Choose one, as with {column}.",
            first=first,
            second=second,
            column=Argument("column", first),
        ),
    )


def _is_counter(rows: list[Row], column: int) -> bool:
    """Whether a column goes up by one a row, as numbers of epochs do."""
    cells = [row.get(column) for row in rows[:20]]
    if not all(re.fullmatch("[0-9]{1,9}", cell) for cell in cells):
        return False
    return len(cells) > 1 and set(np.diff([int(cell) for cell in cells])) == {1}


def _are_codes(rows: list[Row], column: int) -> bool:
    cells = [row.get(column) for row in rows[:200]]
    is_small = all(re.fullmatch(r"-?\d", cell) for cell in cells)
    return is_small and len(cells) > 2 and not _is_increasing(rows, column)


def _is_increasing(rows: list[Row], column: int) -> bool:
    """Whether a column increases from row to row, allowing for a few damaged rows."""
    cells = [row.get(column) for row in rows[:200]]
    values = [parse_number(cell) or parse_number(cell, ",") or 0 for cell in cells]
    return len(cells) < 2 or bool((np.diff(values) > 0).mean() > 0.7)


def time_columns(table: Table, stage: int) -> tuple[Layout | None, int | None]:
    """Return the columns of times, or else the column that numbers the epochs."""
    if layout := find_layout(table):
        return layout, None
    if (epoch_column := table.find("epoch")) is not None:
        return None, epoch_column
    rows, first = table.rows, table.rows[0]
    if table.having("duration") or table.having("end"):
        raise fault(
            table.path, first.line, "no column gives the onsets. Name one 'onset'."
        )
    middle = rows[len(rows) // 2]
    others = [i for i in range(max(first.width, middle.width)) if i != stage]
    values = [
        i for i in others if any(starts_like_a_time(r.get(i)) for r in (first, middle))
    ]
    date = next((i for i in values if is_date(first.get(i))), None)
    values = [i for i in values if i != date]
    if not table.header:  # another scorer's codes
        values = [i for i in values if not _are_codes(rows, i)]
    else:  # such as the confidence of each stage
        values = [
            i for i in values if parse_clock(first.get(i)) or _is_increasing(rows, i)
        ]
    if values and _is_counter(rows, values[0]):
        epoch_column = values.pop(0)
        if not values or not (
            parse_clock(first.get(values[0])) or table.header is None
        ):
            return None, epoch_column
        if not (parse_clock(first.get(values[0])) or _is_increasing(rows, values[0])):
            return None, epoch_column
        if first.get(values[0]) == middle.get(values[0]):
            return None, epoch_column
    if not values:
        return None, None
    onset, *rest = values
    rest = [i for i in rest if not _is_counter(rows, i)]
    if not rest or table.header:
        return Layout(onset, date=date), None
    # An end is where a later row starts; a duration seldom is.
    starts = {row.get(onset) for row in rows}
    next_cells = [row.get(rest[0]) for row in rows]
    if len(set(next_cells) & starts) >= max(len(rows) - 1, 1) * 0.6:
        return Layout(onset, end=rest[0], date=date), None
    return Layout(onset, duration=rest[0], date=date), None
