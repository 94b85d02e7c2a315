"""Event lists with no header, as in SeizeIT1 and Temple: onset, end and labels."""

from itertools import dropwhile

import numpy as np

from skeeg._core import warn
from skeeg.io._faults import fault
from skeeg.io.programs._export import Request, as_table
from skeeg.io.tables._find_table import Row, Table, is_setting
from skeeg.io.tables._parse_cell import (
    MISSING,
    is_value,
    normalize,
    parse_clock,
    parse_number,
)


def read(table: Table, request: Request) -> Table | None:
    """Name the columns, if their numbers show whether the second is an end."""
    if table.header or request.wants_stages:
        return None
    rows = list(dropwhile(_is_title, table.rows))
    if not table.rows and len(table.notes) > 1:  # only comments: there was no event
        return as_table(request, "onset,end", [])
    if not rows:
        return None
    cells = rows[0].cells
    timed = [i for i, cell in enumerate(cells) if is_value(cell)]
    if len(timed) == 1 and normalize(rows[0].get(timed[0] + 1) or "x") in MISSING:
        timed.append(timed[0] + 1)
    numbers = [row.get(0) for row in rows]
    if len(timed) == 3 and numbers == [str(i + 1) for i in range(len(rows))]:
        timed = timed[1:]
    if timed[2:] and timed[2] > timed[1] + 1:  # such as Temple's confidence column
        timed = timed[:2]
    if len(timed) != 2 or timed[1] != timed[0] + 1:
        return None
    first, second = np.array([[_seconds(r.get(i)) for r in rows] for i in timed])
    if (role := _role_of_second(first, second)) is None:
        return None
    if role == "duration":
        problem = "there is no header, so the second number is taken for a duration."
        warn(str(fault(request.path, rows[0].line, problem)))
    others = [
        i for i, cell in enumerate(cells) if i not in timed and not is_value(cell)
    ]
    names = ["onset", role, "label", *(f"column_{i + 1}" for i in others[1:])]
    reordered = [Row(row.line, list(map(row.get, timed + others))) for row in rows]
    return as_table(request, ",".join(names[: 2 + len(others)]), reordered)


def _is_title(row: Row) -> bool:
    return is_setting(row) or not any(map(is_value, row.cells))


def _seconds(cell: str) -> float:
    clock = parse_clock(cell)
    value = clock.seconds if clock else parse_number(cell.replace(",", "."))
    return np.nan if value is None else value


def _role_of_second(first: np.ndarray, second: np.ndarray) -> str | None:
    """Tell an end, which follows its onset closely, from a duration."""
    known = ~np.isnan(first + second)
    first, second = first[known], second[known]
    if not known.any() or (len(first) > 1 and (first[1:] == second[:-1]).all()):
        return "end"
    if np.mean(second < first / 2) >= 0.5:
        return "duration"
    is_close = np.median(second - first) < np.median(first) / 2
    return "end" if is_close and (second >= first).all() else None
