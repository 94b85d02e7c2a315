"""A cohort's table, and the record beside it of what has been done."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from skeeg._core import load_json, replacing, save_json
from skeeg.io import write_table

_FORMAT = "Cohort", 1


def stamp(*paths: Path | None) -> list[Any]:
    """Describe files by what changes when they do."""
    stats = [path.stat() if path and path.exists() else None for path in paths]
    return [own and [own.st_size, own.st_mtime_ns] for own in stats]


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


class Ledger:
    """An entry for each recording: its ``name`` and, once tried, its ``line``.

    The table is only ever written. If it is deleted, all is done anew; if it has been
    edited, it is not replaced unasked. Without a table nothing is kept.
    """

    def __init__(
        self, table: Path | None, settings: Mapping[str, str], overwrite: bool
    ) -> None:
        self._table, self._settings = table, dict(settings)
        self.entries: dict[str, dict[str, Any]] = {}
        if table is not None and table.exists() and not overwrite:
            self._read(table)

    def key(self, recording: Path) -> str:
        """Return a path relative to the table, so that both can be moved together."""
        real = os.path.realpath(recording)
        try:
            return os.path.relpath(real, (self._table or Path("x")).resolve().parent)
        except ValueError:  # on another drive
            return real

    def frame(self) -> pd.DataFrame:
        """Return the table."""
        lines = [entry["line"] for entry in self.entries.values() if "line" in entry]
        names = dict.fromkeys(name for line in lines for name in line)
        last = ["left_out", "warnings", "error", "skeeg_version"]
        columns = [name for name in names if name not in last] + last
        cells = {name: [line.get(name) for line in lines] for name in columns}
        for name in {"at_most", "rule_at_most"} & set(cells):  # JSON has no infinity
            cells[name] = [cell and float(cell) for cell in cells[name]]
        return pd.DataFrame({name: pd.array(own) for name, own in cells.items()})

    def save(self) -> None:
        """Write the record, then the table. A crash between them loses nothing."""
        if self._table is None:
            return
        with replacing(self._table) as draft:
            write_table(self.frame(), draft)
            old = [_digest(self._table)] if self._table.exists() else []
            content: Any = {
                "settings": self._settings,
                "tables": [*old, _digest(draft)],
            }
            content["recordings"] = self.entries
            save_json(self._record(self._table), *_FORMAT, content, None)

    @staticmethod
    def _record(table: Path) -> Path:
        return table.with_name(f".{table.name}.json")

    def _read(self, table: Path) -> None:
        fix = "Write to another file, or pass overwrite=True to do all anew."
        if not (record := self._record(table)).is_file():
            raise ValueError(f"{table} exists. {fix}")
        with load_json(record, *_FORMAT, writer="a cohort's run") as stored:
            is_ours = _digest(table) in stored["tables"]
            known = stored["settings"]  # a later version may have more
            changed = [k for k, v in self._settings.items() if known.get(k, v) != v]
            self.entries = {k: dict(v) for k, v in stored["recordings"].items()}
        if not is_ours:
            raise ValueError(f"{table} has been edited since it was written. {fix}")
        if changed:
            raise ValueError(f"{table} was made with another `{changed[0]}`. {fix}")
