"""Bouts of a stage that are given by the numbers of their first and last epochs."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skeeg.io._faults import fault
from skeeg.io.programs._export import Request
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._parse_cell import parse_number

_EPOCH = r"(?:de? )?epo(?:chs?|ques?|chen?)(?: n[or]| num(?:ber)?)?"
_FIRST = "start|first|from|begin|onset|debut|von"
_LAST = "end|last|to|stop|fin|ende|bis"
_COUNT = "n|num|number of|duration|length|count|duree|dauer|anzahl"
_RANGE = re.compile(r"(\d{1,7}) ?[-–] ?(\d{1,7})")


def read(table: Table, request: Request) -> Table | None:
    """Return the table with onsets and ends in seconds, if its times are epochs."""
    if request.epoch_length is None or not table.rows:
        return None
    table = _with_ranges_split(table)
    first, last, count = (_by_name(table, words) for words in (_FIRST, _LAST, _COUNT))
    if count is not None and first is None:
        first = table.find("epoch")
    other = last if count is None else count
    if first is None or other is None:
        first, other = _by_values(table)
    numbers = _read_integers(table.rows, first, other)
    if numbers is None:
        return None
    starts, ends = numbers
    if count is not None and other == count:
        ends = starts + ends
    elif (
        first in table.having("onset")
        and not table.unit(first)
        and _are_seconds(starts)
    ):
        return None  # "epoch start" can also be an epoch's onset in seconds.
    elif len(starts) < 2 or not (starts[1:] == ends[:-1]).all():
        ends = ends + 1  # The last epoch is inclusive.
    elif not (ends > starts).all():
        raise fault(request.path, table.rows[0].line, "bouts overlap. Correct them.")
    spans = (np.array([starts, ends]) - min(starts.min(), 1)) * request.epoch_length
    width = len(table.names) or table.rows[0].width
    timed = [i for role in ("onset", "end", "duration") for i in table.having(role)]
    kept = [i for i in range(width) if i not in (first, other, *timed)]
    names = [table.names[i] if table.names else "" for i in kept]
    rows = [
        Row(row.line, [f"{start:f}", f"{end:f}", *map(row.get, kept)])
        for row, start, end in zip(table.rows, *spans, strict=True)
    ]
    return replace(
        table, header=Row(0, ["onset", "end", *names]), units=None, rows=rows
    )


def _by_name(table: Table, words: str) -> int | None:
    pattern = f"(?:{words}) ?(?:in )?{_EPOCH}|{_EPOCH} ?(?:{words})"
    if words == _COUNT:  # "epoch length" is in seconds, and "epoch n" a number
        pattern = f"(?:{words}) ?(?:in )?{_EPOCH}|epochs? count"
    found = (
        i for i, name in enumerate(table.names) if re.fullmatch(pattern, fold(name))
    )
    return next(found, None)


def _by_values(table: Table) -> tuple[int, int]:
    """Find two columns in which each bout starts one epoch after the previous ends."""
    width = table.rows[0].width if len(table.rows) > 2 else 0
    for i in (table.having("onset")[:1] or range(width - 1)) if width > 2 else ():
        numbers = _read_integers(table.rows, i, i + 1)
        if numbers is not None and not _are_seconds(numbers[0]):
            starts, ends = numbers
            if (starts[1:] == ends[:-1] + 1).all() and (ends > starts).any():
                return i, i + 1
    return -1, -1


def _are_seconds(starts: np.ndarray) -> bool:
    """Whether bouts start at multiples of one step, as seconds do and epochs do not."""
    return bool(np.gcd.reduce(np.diff(starts).astype(np.int64)) not in (1, 2, 3))


def _read_integers(rows: list[Row], *columns: int) -> np.ndarray | None:
    def is_whole(number: float | None) -> bool:
        return number is not None and number.is_integer() and 0 <= number < 1e7

    def numbers(column: int) -> Iterator[float | None]:
        return (parse_number(re.sub(",0+$", "", row.get(column))) for row in rows)

    if min(columns) < 0 or not all(all(map(is_whole, numbers(i))) for i in columns):
        return None
    return np.array([list(numbers(i)) for i in columns])


def _with_ranges_split(table: Table) -> Table:
    """Make two columns of a first one that reads ``1-12``, ``13``, ``14-20``."""
    firsts = [row.get(0) for row in table.rows[:50]]
    if not any(map(_RANGE.fullmatch, firsts)):
        return table
    rows = []
    for line, (cell, *rest) in table.rows:
        found = _RANGE.fullmatch(cell)
        rows.append(Row(line, [*(found.groups() if found else [cell] * 2), *rest]))
    is_named = table.having("epoch")[:1] == [0]
    names = ["first epoch", "last epoch"] if is_named else ["", ""]
    header = table.header and Row(0, [*names, *table.names[1:]])
    return replace(table, header=header, rows=rows)
