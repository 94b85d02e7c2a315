"""Finding the table in a text file: its separator, header, units and rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from skeeg._core import quote
from skeeg.io._faults import fault
from skeeg.io.tables._column_names import describe, is_unit
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._parse_cell import is_date, is_value, parse_clock, parse_number

_SEPARATORS = "\t;,| "  # Earlier ones are less likely to occur inside a cell.
_HEAD_ROWS = 300  # The table must start within this many rows.
_MAX_COLUMNS = 500
_MAX_CELLS = 10**7
_QUOTED_LINES = 20
_COMMENT = re.compile(
    r"""[\s"]*(?:\#(?![A-Z/0]{3,6}[!?]|N/A)|//|%|```|sep=.$"""  # not #VALUE! or #N/A
    r"""|[|+]?[-=_*]{3}[-=_*+|\s]*$|-?\d\s*=\s*[^\W\d])"""  # "---" or "0 = Wake"
)
_TAKES_NUMBER = re.compile(r".*(?:stage|stade|stadium)|n(?:on)? ?rem|n|s")


class Row(NamedTuple):
    """The cells that start on a line, counted from 1."""

    line: int
    cells: list[str]

    def get(self, column: int) -> str:
        """Return a cell; those missing from a short row are empty."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells, less empty ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


@dataclass(frozen=True)
class Table:
    """A parsed table. Without a header, ``rows`` still includes the title rows."""

    path: Path
    lines: list[str]
    separator: str
    title: list[Row]
    header: Row | None
    units: Row | None
    rows: list[Row]
    start: datetime | time | None = None  # the clock at 0 s, if the format states it
    coding: dict[str, str] | None = None  # the stage of each of the format's codes

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return self.header.cells if self.header else []

    def having(self, role: str) -> list[int]:
        """Return the columns that have a role, with the best-matching name first."""
        described = enumerate(map(describe, self.names))
        return [
            i for _, i in sorted((c.rank, i) for i, c in described if c.role == role)
        ]

    def find(self, role: str) -> int | None:
        """Return the column that best matches a role, or None. A tie is an error."""
        found = self.having(role)
        if self.header and len(found) > 1:
            first, second = (self.names[i] for i in found[:2])
            if describe(first) == describe(second):
                raise fault(
                    self.path,
                    self.header.line,
                    f"both {quote(first)} and {quote(second)} could be the {role}. "
                    "Rename one of these columns.",
                )
        return found[0] if found else None

    def unit(self, column: int) -> str:
        """Return a column's unit, from its name or the row of units."""
        named = describe(self.names[column]).unit if column < len(self.names) else ""
        return named or (fold(self.units.get(column)) if self.units else "")

    @cached_property
    def notes(self) -> list[tuple[int, str]]:
        """The comments and the lines above the rows, with their numbers."""
        first = self.rows[0].line if self.rows else len(self.lines)
        return [
            (number, line)
            for number, line in enumerate(self.lines, 1)
            if number < first or _COMMENT.match(line)
        ][:_HEAD_ROWS]

    @cached_property
    def decimal_marks(self) -> Counter[str]:
        """For each decimal mark, the number of distinct cells that need it to parse."""
        marks: Counter[str] = Counter()
        for cell in {cell for row in self.rows for cell in row.cells}:
            if "." in cell or "," in cell:
                valid = [m for m in ".," if parse_number(cell, m) is not None]
                marks.update(valid if len(valid) == 1 else ())
        return marks


def read_table(path: Path, lines: list[str]) -> Table:
    """Split lines into cells, and find the row that names the columns."""
    separator = _find_separator(lines)
    counts = [line.count(separator) for line in lines]
    if sum(counts) > _MAX_CELLS:
        raise ValueError(f"{path} has over {_MAX_CELLS:,} separators, the limit.")
    for i in (i for i, count in enumerate(counts) if count >= _MAX_COLUMNS):
        if any(len(r.cells) > _MAX_COLUMNS for r in _split([lines[i]], separator)):
            problem = f"over {_MAX_COLUMNS} columns. Put one item on a line."
            raise fault(path, i + 1, problem)
    rows = list(_split(lines, separator))
    header = _find_header(lines, rows[:_HEAD_ROWS], separator)
    if header is None:
        return Table(path, lines, separator, [], None, None, rows)
    title = [row for row in rows[:_HEAD_ROWS] if row.line < header.line]
    # Exports that are joined, or printed in pages, repeat the header.
    rows = [r for r in rows if r.line > header.line and r.cells != header.cells]
    units = None
    if rows and header.width > 1 and _is_units(rows[0]):
        units = rows.pop(0)
    width = len(header.cells)
    for row in rows:
        if len(row.cells) <= width or row.width <= width:
            continue
        if separator != " " or is_value(row.cells[width - 1]):
            raise fault(
                path,
                row.line,
                f"{row.width} cells stand under {width} column names. Put quotes "
                "around any cell that holds the separator, such as a decimal comma.",
            )
        row.cells[width - 1 :] = [" ".join(row.cells[width - 1 :])]
    return Table(path, lines, separator, title, header, units, rows)


def is_setting(row: Row) -> bool:
    """Whether a row reads like ``Patient: X``, a line of a title block."""
    cell = row.get(0)
    return bool(re.match(r"[^\W\d][^:=]*[:=]", cell)) and not parse_clock(cell)


def _is_units(row: Row) -> bool:
    return any(map(is_unit, row.cells)) and not any(map(is_value, row.cells))


def _find_separator(lines: list[str]) -> str:
    """Return the separator that best splits off numbers and names of columns."""
    head = [line[:500] for line in islice(filter(str.strip, lines), _HEAD_ROWS)]
    scores, with_header = {}, []
    for separator in _SEPARATORS:
        rows = [r for r in _split(head, separator) if r.width > 1 and not is_setting(r)]
        headers = sum(_count_roles(row) > 1 for row in rows)
        scores[separator] = headers + sum(any(map(is_value, row.cells)) for row in rows)
        if headers:
            with_header.append(separator)
    for separator in (*with_header, *_SEPARATORS):
        if separator != " " and scores[separator] > max(scores.values()) / 2:
            return separator
    # A single column may still end its lines with separators.
    for separator in _SEPARATORS[:-1]:
        if sum(separator in line for line in head) > len(head) / 2:
            return separator
    return " "


def _split(lines: list[str], separator: str) -> Iterator[Row]:
    """Yield the rows that are neither blank nor comments."""
    i = 0
    while i < len(lines):
        line, n_lines = lines[i], 1
        if line.strip() and not _COMMENT.match(line):
            if separator == " ":
                cells = list(_split_words(line))
            elif '"' in line:
                cells, n_lines = _split_quoted(lines[i : i + _QUOTED_LINES], separator)
            else:
                cells = line.split(separator)
            # An apostrophe marks a cell as text, to be kept as it is.
            cells = [cell if cell[:1] == "'" else cell.strip() for cell in cells]
            if any(cells):
                yield Row(i + 1, cells)
        i += n_lines


def _split_quoted(lines: list[str], separator: str) -> tuple[list[str], int]:
    reader = csv.reader(
        (f"{line}\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    try:
        return next(reader), reader.line_num
    except csv.Error:  # a stray quote must not swallow the rows below
        return [_unquote(cell.strip()) for cell in lines[0].split(separator)], 1


def _unquote(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


@lru_cache(maxsize=256)
def _split_words(line: str) -> tuple[str, ...]:
    """Split at spaces, except inside ``Sleep stage 2`` or a date and time."""
    cells: list[str] = []
    last = ""
    for gap, word in re.findall(r'(\s*)("[^"]*"|\S+)', line.strip()):
        if cells and len(gap) == 1 and _continues_cell(cells[-1], last, word):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
        last = word
    return tuple(map(_unquote, cells))


def _continues_cell(cell: str, last: str, word: str) -> bool:
    if '"' in (last[0], word[0]):
        return False
    if is_value(cell) or is_date(cell):
        return len(word) > 1 and parse_clock(f"{cell} {word}") is not None
    if is_value(word) or is_date(word):
        return len(word) == 1 and bool(_TAKES_NUMBER.fullmatch(fold(last) or "stage"))
    return True


def _count_roles(row: Row) -> int:
    return len({describe(cell).role for cell in row.cells if len(cell) < 60} - {None})


def _find_header(lines: list[str], rows: list[Row], separator: str) -> Row | None:
    """Return the row that names the most roles. It may be a comment, as in numpy."""
    widths = Counter(row.width for row in rows[len(rows) // 2 :])
    width = max(widths, key=widths.__getitem__, default=0)
    comments = [
        Row(number, row.cells)
        for number, line in enumerate(
            lines[: rows[0].line if rows else _HEAD_ROWS][:_HEAD_ROWS], 1
        )
        if line.startswith("#")
        for row in _split([line.lstrip("# ")], separator)
    ]
    best, n_best = None, 0
    for row in (*rows, *comments):
        if best and comments and row is comments[0]:
            break
        if separator == " " and len(row.cells) != width:
            words = re.findall(r"\S+(?: [\[(]\S+)?", " ".join(row.cells))
            row = Row(row.line, words) if len(words) == width or not width else row
        if is_setting(row) and not describe(row.get(0)).unit:
            continue
        count = _count_roles(row)
        # A header with just one known name must be as wide as the table.
        fits = count > 1 or row.width == width
        if count and fits and not any(map(is_value, row.cells)):
            below_best = best is not None and row.line <= best.line + 2
            if count > n_best or (
                count == n_best and below_best and not _is_units(row)
            ):
                best, n_best = row, count
    return best
