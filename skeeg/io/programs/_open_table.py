"""From any file of stages or events to a plain table."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from skeeg._core import Message, quote, quote_all, warn
from skeeg.io._faults import fault
from skeeg.io.programs import (
    _alice,
    _bare_lists,
    _domino,
    _epoch_bouts,
    _luna,
    _nsrr,
    _profusion,
    _visbrain,
)
from skeeg.io.programs._export import Request
from skeeg.io.tables._day_numbers import with_clock_times
from skeeg.io.tables._decode_text import (
    MOST_LINES,
    decode_text,
    has_more,
    read_bytes,
    split_lines,
)
from skeeg.io.tables._find_table import Table, read_table
from skeeg.io.tables._workbook import read_workbook
from skeeg.io.tables._xml import is_xml, read_xml

T = TypeVar("T")

# Each has a function ``read``, which returns None for what is not its own.
_OF_XML: tuple[Any, ...] = (_profusion, _nsrr, _alice)
_OF_LINES: tuple[Any, ...] = (_domino,)
_OF_TABLES: tuple[Any, ...] = (_luna, _visbrain, _epoch_bouts, _bare_lists)
_ZIP = b"PK\x03\x04"
_XML_STAGE = re.compile(r"<SleepStage\b|Stages\|Stages")


def read_file(
    request: Request,
    of_table: Callable[[Table], T],
    of_lines: Callable[[list[str]], T | None] = lambda lines: None,
    *,
    check_text: Callable[[str], None] = lambda text: None,
    most_rows: int = MOST_LINES,
) -> T:
    """Return what ``of_table`` makes of a file's table, unless ``of_lines`` takes it.

    Workbooks and XML are slow to parse, so they are held to ``most_rows`` beforehand.
    """
    path, content = request.path, read_bytes(request.path)

    def read(lines: list[str]) -> T:
        found = of_lines(lines)
        return of_table(tabulate(lines, request)) if found is None else found

    if content.startswith(_ZIP):
        return _read_one_sheet(request, read_workbook(path, content, most_rows), read)
    text = decode_text(path, content)
    del content
    if not is_xml(text):
        check_text(text)
        return read(split_lines(path, text, keeps_text=not request.wants_stages))
    if has_more(_XML_STAGE, text, most_rows):
        raise fault(path, None, f"it has over {most_rows:,} stages, the limit.")
    root = read_xml(path, text)
    if (table := _first(_OF_XML, root, request)) is None:
        raise fault(
            path,
            1,
            f"XML with the root {quote(root.tag)} is not that of Profusion, NSRR or "
            "Alice. Export the table as CSV or text.",
        )
    return of_table(table)


def list_tables(path: Path) -> list[Table]:
    """Return the tables of a text file or a workbook as they stand."""
    if (content := read_bytes(path)).startswith(_ZIP):
        sheets = list(read_workbook(path, content, MOST_LINES).values())
    else:
        text = decode_text(path, content)
        sheets = [] if is_xml(text) else [split_lines(path, text)]
    return [read_table(path, lines) for lines in sheets]


def tabulate(lines: list[str], request: Request) -> Table:
    """Find the table in lines of text."""
    if table := _first(_OF_LINES, lines, request):
        return table
    table = with_clock_times(read_table(request.path, lines), request.epoch_length)
    return _first(_OF_TABLES, table, request) or table


def _first(programs: tuple[Any, ...], source: Any, request: Request) -> Table | None:
    return next(filter(None, (own.read(source, request) for own in programs)), None)


def _read_one_sheet(
    request: Request, sheets: dict[str, list[str]], read: Callable[[list[str]], T]
) -> T:
    """Read the one sheet that holds what is wanted."""
    if len(sheets) == 1:
        return read(*sheets.values())
    found, faults = {}, []
    for name, lines in sheets.items():
        try:
            found[name] = read(lines)
        except ValueError as error:
            problem = Message(
                "{error} (In the sheet {name}.)", error=error, name=quote(name)
            )
            faults.append((len(lines), problem))
    if not found:
        raise ValueError(max(faults)[1])
    if len(found) > 1:
        names = quote_all(list(found))
        raise fault(
            request.path,
            None,
            f"each of the sheets {names} could be meant. Save one alone.",
        )
    warn(f"{request.path}: of its {len(sheets)} sheets, {quote(*found)} is read.")
    return found.popitem()[1]
