"""The sheets of an XLSX workbook, as lines of text with tabs between the cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from skeeg._core import import_extra
from skeeg.io._faults import fault
from skeeg.io.tables._decode_text import (
    MAX_BYTES,
    MAX_LINES,
    has_more_matches,
    split_lines,
)

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_MAX_PARTS = 1000
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c (?![^>]{0,99}t="str")[^>]{0,99}>'
    rb"<f[^<]{0,9999}(?:</f>)?(?:<v ?/>|<v></v>)?</c>"
)
_FILLED_ROW = re.compile(rb"(?s)[vt]></(?:\w+:)?(?:c|is)>.*?(?:row>|\Z)")
_MIN_DATE = datetime(1905, 1, 1)  # An earlier value is a time of day with no date.


class _WorkbookError(ValueError):
    """A problem that has a specific message. Other errors are reported as damage."""


def read_workbook(path: Path, content: bytes, max_rows: int) -> dict[str, list[str]]:
    """Return each visible sheet that holds anything. A line's number is its row's."""
    import_extra("defusedxml", "io")  # openpyxl then refuses entities
    openpyxl = import_extra("openpyxl", "io")
    try:
        _check_archive(content, max_rows)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about unsupported styles and extensions
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            sheets = {
                sheet.title: "\n".join(_lines(sheet))
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
    except _WorkbookError as error:
        raise fault(path, None, str(error)) from None
    except Exception as error:  # A damaged archive can raise any exception.
        problem = "this is no XLSX workbook, or it is damaged. Save it as XLSX or CSV."
        raise fault(path, 1, problem) from error
    sheets = {name: text for name, text in sheets.items() if text.strip()}
    if not sheets:
        raise fault(path, 1, "the workbook is empty. Export it again.")
    return {name: split_lines(path, text) for name, text in sheets.items()}


def _check_archive(content: bytes, max_rows: int) -> None:
    """Check the size limits on the raw XML, as parsing is a hundred times slower."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if len(parts) > _MAX_PARTS or sum(p.file_size for p in parts) > MAX_BYTES:
            raise _WorkbookError(
                f"unpacked, it is over {MAX_BYTES >> 20} MB or {_MAX_PARTS:,} parts, "
                "the limit. Save just the scoring."
            )
        for part in (p for p in parts if "worksheets/" in p.filename):
            sheet = archive.read(part)
            if has_more_matches(_FILLED_ROW, sheet, max_rows):
                raise _WorkbookError(f"a sheet has over {max_rows:,} rows, the limit.")
            if _FORMULA_WITHOUT_VALUE.search(sheet):
                raise _WorkbookError(
                    "it has formulas without their values. Open it in a spreadsheet, "
                    "and save it again."
                )


def _lines(sheet: "ReadOnlyWorksheet") -> Iterator[str]:
    sheet.reset_dimensions()  # some programs state them wrongly
    size = 0
    for number, row in enumerate(sheet.iter_rows()):
        line = "\t".join(map(_text, row)).rstrip("\t")
        size += len(line) + len(row)
        if size > MAX_BYTES or number > 1.05 * MAX_LINES:
            raise _WorkbookError(f"a sheet spans over {MAX_BYTES >> 20} MB, the limit.")
        # Keep trailing tabs, which show that the row has those columns.
        yield line and line + "\t" * min(len(row) - 1 - line.count("\t"), 20)


def _text(cell: "ReadOnlyCell") -> str:
    value = cell.value
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, datetime):
        is_date = value.time() == time() and "h" not in cell.number_format.lower()
        day, clock = value.isoformat(" ", "milliseconds").removesuffix(".000").split()
        return clock if value < _MIN_DATE else day if is_date else f"{day} {clock}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else re.sub(r"[\t\r\n]+", " ", str(value))
