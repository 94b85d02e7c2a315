"""Luna's ``.annot``, which needs no header and has its own ways to give a time."""

import re
from dataclasses import replace

from skeeg.io.programs._export import Request
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._parse_cell import parse_clock

_COLUMNS = {
    6: "class instance channel start stop meta".split(),
    4: "class instance start stop".split(),
    3: "class start stop".split(),
}
_EPOCH = re.compile(r"e:(\d{1,7})(?::(\d{1,4}))?")


def read(table: Table, request: Request) -> Table | None:
    """Return the table with a header and standard times, if it is Luna's."""
    names = table.names
    if not names and table.rows and request.path.suffix.lower() == ".annot":
        names = _COLUMNS.get(len(table.rows[0].cells), [])
    if names not in _COLUMNS.values():
        return None
    at = names.index("start")
    # Rows such as duration_sec describe the study, and have no time.
    timed = [row for row in table.rows if (row.get(at), row.get(at + 1)) != (".", ".")]
    rows = []
    for row, following in zip(timed, [*timed[1:], Row(0, [])], strict=False):
        start, stop = _to_seconds(row.get(at)), row.get(at + 1)
        if stop == "...":  # until the next row
            stop = _to_seconds(following.get(at))
        else:
            by_epoch = stop == "." and _EPOCH.fullmatch(row.get(at))
            stop = _to_seconds(row.get(at) if by_epoch else stop, is_stop=True)
        cells = [*row.cells[:at], start, stop, *row.cells[at + 2 :]]
        rows.append(Row(row.line, ["" if cell == "." else cell for cell in cells]))
    return replace(table, header=table.header or Row(0, names), rows=rows)


def _to_seconds(cell: str, is_stop: bool = False) -> str:
    """Convert an epoch, ``e:3``, or an elapsed time, ``0+01:00:00``, to seconds."""
    if epoch := _EPOCH.fullmatch(cell):
        return str((int(epoch[1]) - 1 + is_stop) * int(epoch[2] or 30))
    elapsed = parse_clock(cell[2:]) if cell.startswith("0+") else None
    return f"{elapsed.seconds:f}" if elapsed else cell
