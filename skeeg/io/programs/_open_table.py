"""From any file of stages or events to a plain table."""

import re
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import TypeVar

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
    MAX_LINES,
    decode_text,
    has_more_matches,
    read_bytes,
    split_lines,
)
from skeeg.io.tables._find_table import Table, read_table
from skeeg.io.tables._workbook import read_workbook
from skeeg.io.tables._xml import is_xml, read_xml

T = TypeVar("T")

# Each module has a function ``read``, which returns None for any other format.
_XML_READERS = (_profusion, _nsrr, _alice)
_LINE_READERS = (_domino,)
_TABLE_READERS = (_luna, _visbrain, _epoch_bouts, _bare_lists)
_ZIP_SIGNATURE = b"PK\x03\x04"
_XML_STAGE = re.compile(r"<SleepStage\b|Stages\|Stages")


def read_file(
    request: Request,
    parse_table: Callable[[Table], T],
    parse_lines: Callable[[list[str]], T | None] = lambda lines: None,
    *,
    check_text: Callable[[str], None] = lambda text: None,
    max_rows: int = MAX_LINES,
) -> T:
    """Parse a file with ``parse_lines`` or, if that gives None, with ``parse_table``.

    Workbooks and XML are slow to parse, so ``max_rows`` is checked beforehand.
    """
    path, content = request.path, read_bytes(request.path)

    def read(lines: list[str]) -> T:
        found = parse_lines(lines)
        return parse_table(tabulate(lines, request)) if found is None else found

    if content.startswith(_ZIP_SIGNATURE):
        return _read_one_sheet(request, read_workbook(path, content, max_rows), read)
    text = decode_text(path, content)
    del content
    if not is_xml(text):
        check_text(text)
        return read(split_lines(path, text, strict_encoding=not request.wants_stages))
    if has_more_matches(_XML_STAGE, text, max_rows):
        raise fault(path, None, f"it has over {max_rows:,} stages, the limit.")
    root = read_xml(path, text)
    if (table := _try_readers(_XML_READERS, root, request)) is None:
        raise fault(
            path,
            1,
            f"XML with the root {quote(root.tag)} is not that of Profusion, NSRR or "
            "Alice. Export the table as CSV or text.",
        )
    return parse_table(table)


def list_tables(path: Path) -> list[Table]:
    """Return the tables of a text file or a workbook, without any conversion."""
    if (content := read_bytes(path)).startswith(_ZIP_SIGNATURE):
        sheets = list(read_workbook(path, content, MAX_LINES).values())
    else:
        text = decode_text(path, content)
        sheets = [] if is_xml(text) else [split_lines(path, text)]
    return [read_table(path, lines) for lines in sheets]


def tabulate(lines: list[str], request: Request) -> Table:
    """Find the table in lines of text."""
    if table := _try_readers(_LINE_READERS, lines, request):
        return table
    table = with_clock_times(read_table(request.path, lines), request.epoch_length)
    return _try_readers(_TABLE_READERS, table, request) or table


def _try_readers(
    readers: tuple[ModuleType, ...], source: object, request: Request
) -> Table | None:
    return next(
        filter(None, (reader.read(source, request) for reader in readers)), None
    )


def _read_one_sheet(
    request: Request, sheets: dict[str, list[str]], read: Callable[[list[str]], T]
) -> T:
    """Read the one sheet that holds what is wanted."""
    if len(sheets) == 1:
        return read(*sheets.values())
    found, errors = {}, []
    for name, lines in sheets.items():
        try:
            found[name] = read(lines)
        except ValueError as error:
            problem = Message(
                "{error} (In the sheet {name}.)", error=error, name=quote(name)
            )
            errors.append((len(lines), problem))
    if not found:
        raise ValueError(max(errors)[1])
    if len(found) > 1:
        names = quote_all(list(found))
        raise fault(
            request.path,
            None,
            f"each of the sheets {names} could be meant. Save one alone.",
        )
    warn(f"{request.path}: of its {len(sheets)} sheets, {quote(*found)} is read.")
    return found.popitem()[1]
