"""A user's tables of marked suppression."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from skeeg._core import Message, as_path, is_seizure_label, quote_all
from skeeg.io import find_file, is_edf, list_tables, open_raw, read_events, unescape

_NAMES_A_FILE = re.compile(r"(?i)(record|file|path|edf|patient|subject)[\w ]{0,8}")
_SUPPRESSION = re.compile("pges|suppress", re.IGNORECASE)
_DELAY = re.compile(r"\W*delay[\W_]*(s|sec|seconds)?\W*", re.IGNORECASE)


def read_suppressions(tables: list[Path], file: Path) -> dict[Path, np.ndarray]:
    """Return each marked recording's seizure ends, durations and delays, as columns."""
    marks: dict[Path, list[list[float]]] = {}
    for table in tables:
        names: list[str | None] = [*_list_recordings(find_file(table))]
        for name in names or [None]:
            path = file if name is None else _find(name, table, file)
            events = read_events(table, recording=name, raw=open_raw(path))
            events = _suppression_rows(events, table)
            rows = marks.setdefault(path.resolve(), [])
            events = events.assign(delay=_read_delays(events, table))
            rows += events[["onset", "duration", "delay"]].to_numpy().tolist()
            if len({onset for onset, *_ in rows}) < len(rows):
                raise ValueError(f"{table}: a seizure of {path.name} is marked twice.")
    if tables and not any(marks.values()):
        raise ValueError(f"{tables[0]} marks no seizure.")
    return {path: np.array(rows) for path, rows in marks.items() if rows}


def _read_delays(events: pd.DataFrame, table: Path) -> pd.Series | float:
    """Return the seconds from each seizure's end to its suppression; 0 if not given."""
    columns = [name for name in events if _DELAY.fullmatch(str(name))]
    if not columns:
        return 0.0
    cells = events[columns[0]]
    delays = pd.to_numeric(cells, errors="coerce").mask(cells.isna(), 0)
    if not (np.isfinite(delays) & (delays >= 0)).all():
        raise ValueError(f"{table}: each delay must be 0 or more seconds, or blank.")
    return delays


def _list_recordings(path: Path) -> list[str]:
    """Name a table's recordings, and refuse a blank that would be read as 0 s."""
    tables = [] if is_edf(path) else list_tables(path)
    if (table := next((t for t in tables if t.having("onset")), None)) is None:
        return []
    column = next(iter(table.having("duration") + table.having("end")), None)
    for row in table.rows:
        if column is not None and not any(map(str.isdigit, row.get(column))):
            raise ValueError(
                f"{path}, line {row.line}: the duration is missing. Give 0 for no "
                "suppression, or remove the line."
            )
    if "recording" not in table.names:
        if other := next(filter(_NAMES_A_FILE.fullmatch, table.names), None):
            raise ValueError(
                f"{path} has the column {other!r}. Name it 'recording', with each "
                "recording's file in it; or remove it, if all lines are of one."
            )
        return []
    cells = (row.get(table.names.index("recording")) for row in table.rows)
    return list(dict.fromkeys(map(unescape, cells)))


def _find(name: str, table: Path, file: Path) -> Path:
    for folder in (table.parent, file.parent):
        if name and (path := folder / as_path(name)).exists():
            return path
    raise FileNotFoundError(
        f"{table} names the recording {name!r}, which is neither beside it nor beside "
        f"{file.name}. Give each recording's file, with its suffix."
    )


def _suppression_rows(events: pd.DataFrame, table: Path) -> pd.DataFrame:
    """Keep what marks suppression. A seizure's own duration must not pass for it."""
    labels = sorted(set(events["label"]))
    if named := list(filter(_SUPPRESSION.search, labels)):
        return events[events["label"].isin(named)]
    if len(labels) > 1 or any(map(is_seizure_label, labels)):
        raise ValueError(
            Message(
                "{table} has the labels {labels}. `marked` needs the suppression "
                "after each seizure, with the label 'PGES' or with none.",
                table=table,
                labels=quote_all(labels),
            )
        )
    return events
