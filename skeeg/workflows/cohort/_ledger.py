"""A cohort's table, and the record beside it of what each line was made from."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from skeeg._core import (
    Argument,
    Either,
    Message,
    content_digest,
    load_json,
    replacing,
    save_json,
)
from skeeg.io import write_table
from skeeg.workflows._task import Line

DEFAULT_TABLE, INDEX = "cohort.csv", "index.html"
_FORMAT = "Cohort", 2
_LAST_COLUMNS = ["left_out", "warnings", "error", "skeeg_version"]
_FIX = Message(
    "Write to another file, or pass {overwrite} to do all anew.",
    overwrite=Argument("overwrite", True),
)


@dataclass
class Entry:
    """What is known of one recording."""

    name: str  # which its outputs' names start with
    claims: list[str] = field(default_factory=list)  # the keys of those outputs
    fingerprint: str | None = None  # finds it again after it is renamed or moved
    stamps: dict[str, str | None] = field(default_factory=dict)  # if its line is valid
    line: Line = field(default_factory=dict)  # empty until it has been tried
    events: list[Line] = field(default_factory=list)
    has_outputs: bool = True
    scoring: str | None = None  # the key of the scoring that was stamped

    def fill(self, line: Line) -> None:
        """Replace the line, with its cells as JSON can hold them."""
        self.line = {name: _as_json(cell) for name, cell in line.items()}


def _as_json(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, Path) or (isinstance(cell, float) and cell == np.inf):
        return str(cell)
    return None if pd.isna(cell) else cell


class Ledger:
    """An entry for each recording, by its key.

    The table is only ever written. If it is deleted, all is done anew; if it has been
    edited, it is not replaced unasked. Without a table nothing is kept.
    """

    def __init__(self, table: Path | None, settings: Mapping[str, str]) -> None:
        self._table, self._settings = table, dict(settings)
        self._folder = table.resolve().parent if table else Path.cwd()
        self.entries: dict[str, Entry] = {}
        self.indexes: list[str] = []  # the keys of the index pages that it wrote
        self.saved_model: dict[str, str] = {}  # its "stamp", and its file's "digest"

    def key(self, path: Path) -> str:
        """Return a path relative to the table, so that both can be moved together."""
        return self._relative(os.path.realpath(path))

    def input_key(self, path: Path) -> str:
        """Return a key that follows no link, as a link may be pointed elsewhere."""
        folder = path.parent.resolve() if ".." in path.parts else path.parent.absolute()
        return self._relative(str(folder / path.name))

    def entry(self, recording: Path) -> Entry:
        """Return a recording's entry."""
        return self.entries[self.input_key(recording)]

    def _relative(self, path: str) -> str:
        try:
            return os.path.relpath(path, self._folder)
        except ValueError:  # on another drive
            return path

    def path(self, key: str) -> Path:
        """Return the path of a key."""
        return Path(os.path.normpath(self._folder / key))

    def frame(self) -> pd.DataFrame:
        """Return the table."""
        lines = [entry.line for entry in self.entries.values() if entry.line]
        names = dict.fromkeys(name for line in lines for name in line)
        columns = [name for name in names if name not in _LAST_COLUMNS] + _LAST_COLUMNS
        return pd.DataFrame(
            {name: _as_column([line.get(name) for line in lines]) for name in columns}
        )

    @contextmanager
    def hold(self, overwrite: bool) -> Iterator[None]:
        """Keep other runs from the table, and read what earlier ones recorded."""
        if self._table is None:
            yield
            return
        # The system releases the lock of a process that is killed.
        mode = self._folder.stat().st_mode & 0o666  # for all who share the folder
        path = self._table.with_name(f".{self._table.name}.lock")
        lock = FileLock(path, timeout=0, mode=mode)
        try:
            lock.acquire()
        except Timeout:
            raise ValueError(
                f"Another run is writing {self._table}. Wait for it, or write to "
                "another file."
            ) from None
        try:
            if overwrite:
                with suppress(ValueError, OSError):
                    self._read_claims(self._table)
            elif self._table.exists():
                self._resume(self._table)
            yield
        finally:
            lock.release()

    def save(self) -> None:
        """Write the record, then the table. A crash between them loses nothing."""
        if self._table is None:
            return
        with replacing(self._table) as draft:
            write_table(self.frame(), draft)
            tables = filter(Path.exists, (self._table, draft))
            record = {
                "settings": self._settings,
                "tables": [content_digest(table.read_bytes()) for table in tables],
                "indexes": self.indexes,
                "saved_model": self.saved_model,
                "recordings": {key: asdict(e) for key, e in self.entries.items()},
            }
            save_json(_record_of(self._table), *_FORMAT, record, None)

    def _resume(self, table: Path) -> None:
        if not _record_of(table).is_file():
            raise ValueError(Message("{table} exists. {fix}", table=table, fix=_FIX))
        changed, digests = self._read(table)
        if content_digest(table.read_bytes()) not in digests:
            template = "{table} has been edited since it was written. {fix}"
            raise ValueError(Message(template, table=table, fix=_FIX))
        if changed:
            is_command = "command" in changed
            name = (
                Either("`command`", "command") if is_command else Argument(changed[0])
            )
            template = "{table} was made with another {name}. {fix}"
            raise ValueError(Message(template, table=table, name=name, fix=_FIX))

    def _read_claims(self, table: Path) -> None:
        """Learn which outputs a table that is to be replaced has, and their names."""
        changed, _ = self._read(table)
        self.saved_model = {}
        if "command" in changed:  # its outputs are not this command's to touch
            self.entries, self.indexes = {}, []
        for entry in self.entries.values() if changed else ():
            entry.stamps = {}

    def _read(self, table: Path) -> tuple[list[str], list[str]]:
        """Return the settings that differ, and the digests that the table may have."""
        with load_json(_record_of(table), *_FORMAT, writer="a cohort's run") as record:
            if record["version"] == 1:
                _migrate(record)
            stored = record["settings"]  # a later release may have more
            changed = [k for k, v in self._settings.items() if stored.get(k, v) != v]
            self.entries = {k: Entry(**v) for k, v in record["recordings"].items()}
            self.indexes = list(record["indexes"])
            self.saved_model = dict(record["saved_model"])
            return changed, list(record["tables"])


def read_claimants(folder: Path) -> dict[str, Path]:
    """Return the recording of each output that a cohort wrote to its own folder."""
    record_path = _record_of(folder / DEFAULT_TABLE)
    with suppress(OSError, ValueError), load_json(record_path, *_FORMAT) as record:
        entries = record["recordings"].items()
        return {
            name: folder / key for key, e in entries for name in e.get("claims", ())
        }
    return {}


def _record_of(table: Path) -> Path:
    return table.with_name(f".{table.name}.json")


def _as_column(cells: list[Any]) -> Any:
    if "inf" in cells and all(c == "inf" or not isinstance(c, str) for c in cells):
        cells = [cell and float(cell) for cell in cells]
    return pd.array(cells)


def weak_fingerprint(size: int, changed: int) -> str:
    """Return what format 1 knew of a file: its bytes, and its time in nanoseconds."""
    return f"{size}@{changed}"


def _migrate(record: dict[str, Any]) -> None:
    """Bring format 1 up to date. It has no stamps, so its lines are out of date."""
    indexes = set()
    for entry in record["recordings"].values():
        claims = entry.get("claims", [])
        entry["claims"] = [key for key in claims if Path(key).name != INDEX]
        indexes |= set(claims) - set(entry["claims"])
        if (state := entry.pop("state", None)) and state[1]:
            entry["fingerprint"] = weak_fingerprint(*state[1])
    record.update(indexes=sorted(indexes), saved_model={})
