"""The request that a program's reader takes, and the table that it returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from skeeg.io.tables._find_table import Row, Table


@dataclass(frozen=True)
class Request:
    """A file, and whether its stages or its events are to be read."""

    path: Path
    epoch_length: float | None = None  # None asks for events instead of stages.
    column: str | int | None = None

    @property
    def wants_stages(self) -> bool:
        """Whether a hypnogram is being read."""
        return self.epoch_length is not None


def as_table(
    request: Request, names: str, rows: Iterable[Row | Sequence[Any]], **fields: Any
) -> Table:
    """Build a table with comma-separated ``names``. Only Rows keep a line number."""
    table_rows = [
        row if isinstance(row, Row) else Row(0, [str(c or "").strip() for c in row])
        for row in rows
    ]
    header = Row(0, names.split(","))
    return Table(request.path, [], "\t", [], header, None, table_rows, **fields)
