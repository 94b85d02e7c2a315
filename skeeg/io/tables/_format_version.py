"""The format version in the tables that skeeg writes to read back."""

from skeeg._core import quote
from skeeg.io._faults import fault
from skeeg.io.tables._find_table import Table
from skeeg.io.tables._parse_cell import parse_number

VERSION_COLUMN, VERSION = "skeeg_format", 1


def check_version(table: Table) -> None:
    """Refuse a table that skeeg wrote in another version of the format."""
    names = (
        [cell.strip().lower() for cell in table.header.cells] if table.header else []
    )
    if VERSION_COLUMN not in names:
        return
    for row in table.rows:  # a row that was added by hand may leave it empty
        cell = row.get(names.index(VERSION_COLUMN))
        if cell and parse_number(cell.replace(",", ".")) != VERSION:
            raise fault(
                table.path,
                row.line,
                f"{VERSION_COLUMN} is {quote(cell)}, but this skeeg reads format "
                f"{VERSION}. Upgrade skeeg.",
            )
