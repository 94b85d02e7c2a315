"""Events from a table of text: BIDS, SzCORE, and CSV with named columns."""

import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import quote, warn
from skeeg.io._faults import fault
from skeeg.io.events._event_frame import (
    BACKGROUND,
    CORE,
    DEFAULT_LABEL,
    make_events,
)
from skeeg.io.tables._column_names import seconds_per
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._format_version import check_version
from skeeg.io.tables._parse_cell import (
    MISSING,
    is_number,
    is_value,
    normalize,
    parse_number,
)
from skeeg.io.tables._time_columns import Layout, Start, find_layout, read_times
from skeeg.io.tables._write_table import BOOLEANS, unescape

_ALIASES = {"channel": "channel", "channels": "channel", "confidence": "confidence"}


def read_event_table(table: Table) -> tuple[pd.DataFrame, Start]:
    """Return a table's events, and the clock time of onset 0 if it has clock times."""
    keys = [fold(name).replace(" ", "") for name in table.names]
    is_szcore = "eventtype" in keys and "recordingduration" in keys
    layout = _find_layout(table, keys)
    _warn_of_comments(table, layout.onset)
    label = next(iter(table.having("label") + table.having("stage")), None)
    last_required = max(i for i in (*layout[:3], label) if i is not None)
    for row in table.rows:
        if len(row.cells) <= last_required:
            raise fault(
                table.path, row.line, "this row has too few cells. Complete it."
            )
    rows, attrs = table.rows, {}
    used = {*layout[:3], label}
    if "skeegformat" in keys:
        used.add(keys.index("skeegformat"))
        check_version(table)
    if "eventtype" in keys and "skeegformat" not in keys:
        type_column = keys.index("eventtype")
        rows = [row for row in rows if fold(row.get(type_column)) != BACKGROUND]
    if is_szcore:
        attrs = _describe_recording(table, keys)
        szcore_keys = ("eventtype", "datetime", "recordingduration")
        used |= {i for i, key in enumerate(keys) if key in szcore_keys}
    onsets, durations, start = read_times(table, rows, layout)

    extras: dict[str, pd.Series] = {}
    for i, (name, key) in enumerate(zip(table.names, keys, strict=True)):
        if i in used or not name:
            continue
        values = _read_column(table, rows, i)
        if is_szcore and key in _ALIASES and values.isna().all():
            continue
        name = _ALIASES[key] if is_szcore and key in _ALIASES else unescape(name)
        while name in extras or name.lower() in (*CORE, "offset"):
            name += "_"
        extras[name] = values
    cells = ["" if label is None else row.get(label) for row in rows]
    labels = [DEFAULT_LABEL if c in ("", "n/a") else unescape(c) for c in cells]
    events = make_events(onsets, durations, labels, extras)
    events.attrs = attrs
    return events, start


def _find_layout(table: Table, keys: list[str]) -> Layout:
    # Further columns of the formats that we write may have any name, such as "end".
    fixed = "skeegformat" in keys or "recordingduration" in keys
    if fixed and keys.count("onset") == keys.count("duration") == 1:
        return Layout(keys.index("onset"), keys.index("duration"))
    layout = find_layout(table)
    line = (table.header or next(iter(table.rows), Row(1, []))).line or None
    if layout is None or (layout.duration is None and layout.end is None):
        raise fault(
            table.path,
            line,
            "events need a header with the columns 'onset' and either 'duration' or "
            "'end'. Without these names a second number could be either.",
        )
    if keys[layout.onset] == "latency" and not table.unit(layout.onset):
        raise fault(
            table.path,
            line,
            "'latency' may be in samples, as EEGLAB has it. If it is in seconds, name "
            "the column 'onset'.",
        )
    unit = table.unit(layout.onset)
    for column in (layout.duration, layout.end):
        if column is None or table.unit(column) or seconds_per(unit) in (1, None):
            continue
        if any(is_number(row.get(column)) for row in table.rows):
            raise fault(
                table.path,
                line,
                f"the onsets are in {unit}, but {quote(table.names[column])} has no "
                "unit. Add it to the name, as in 'duration (s)'.",
            )
    return layout


def _warn_of_comments(table: Table, onset: int) -> None:
    """Warn of an event that is skipped as a comment, as it starts like ``#1``."""
    if not (onset and table.header):
        return
    for number, line in enumerate(table.lines, 1):
        if number > table.header.line and line.startswith(("#", "%")):
            cells = line.split(table.separator)
            if len(cells) == len(table.names) and is_value(cells[onset]):
                problem = (
                    "this row, and any like it, is skipped as a comment. If it is an "
                    f"event, remove the {line[0]!r}."
                )
                warn(str(fault(table.path, number, problem)))
                return


def _describe_recording(table: Table, keys: list[str]) -> dict[str, Any]:
    """Return the start and duration that SzCORE repeats in every row, if valid."""
    attrs: dict[str, Any] = {}
    first = dict(zip(keys, table.rows[0].cells if table.rows else (), strict=False))
    if seconds := parse_number(first.get("recordingduration", ""), _mark(table)):
        attrs["recording_duration"] = seconds
    try:
        start = datetime.fromisoformat(first.get("datetime", ""))
    except ValueError:
        return attrs
    return attrs | {"start": start.replace(tzinfo=None).isoformat()}


def _mark(table: Table) -> str:
    return max(".,", key=table.decimal_marks.__getitem__)


def _read_column(table: Table, rows: list[Row], column: int) -> pd.Series:
    """Read an extra column as numbers or booleans if all cells are, else as text."""
    cells = [row.get(column) for row in rows]
    given = {cell for cell in cells if normalize(cell) not in MISSING}
    mark = _mark(table)
    values: dict[str, Any] = {cell: _read_value(cell, mark) for cell in given}
    if None in values.values():
        values = {cell: unescape(cell) for cell in given}
    return pd.Series([values.get(cell, np.nan) for cell in cells])


def _read_value(cell: str, mark: str) -> float | None:
    text = normalize(cell)
    if re.fullmatch(r"[+-]?[0-9]{1,18}", text):
        return int(text)
    if text in ("inf", "-inf"):
        return float(text)
    if mark == "." and "," in text and "." not in text:
        return None  # "1,234" may list channels, or have an unconfirmed decimal comma.
    return BOOLEANS.get(text, parse_number(cell, mark))
