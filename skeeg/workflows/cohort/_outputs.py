"""Writing, moving and retiring a cohort's outputs, and never a person's work."""

from collections.abc import Container
from pathlib import Path
from typing import Any

from skeeg._core import (
    Argument,
    Message,
    Origin,
    is_unedited_output,
    move_with_receipt,
    replacing,
    write_with_receipt,
)
from skeeg.workflows._marks_guard import explain_protection, is_protected
from skeeg.workflows._task import Source, Task
from skeeg.workflows.cohort._ledger import INDEX, Entry, Ledger


def write_table_of(
    task: Task[Any],
    source: Source,
    path: Path,
    content: bytes,
    origin: Origin,
    overwrite: bool,
) -> Message | None:
    """Write a recording's output, or return why the file that is there stays."""
    if path.exists() and not is_unedited_output(path) and path.read_bytes() != content:
        is_input = source.scoring is not None and path.samefile(source.scoring)
        if is_input or is_protected(task, path, source.file):
            return explain_protection(path)
        if not overwrite:
            return Message(
                "{path} may have been corrected, so it is kept, and differs from this "
                "line. Move it, or pass {overwrite} to replace it.",
                path=path,
                overwrite=Argument("overwrite", True),
            )
    write_with_receipt(path, content, origin)
    _stale_name(path).unlink(missing_ok=True)
    return None


def write_page(path: Path, content: bytes) -> None:
    """Write a page that the ledger claims."""
    with replacing(path) as draft:
        draft.write_bytes(content)
    _stale_name(path).unlink(missing_ok=True)


def retire_outputs(ledger: Ledger, entry: Entry, keep: Container[str] = ()) -> None:
    """Add ``.stale`` to the names of outputs that no longer hold. Edited ones stay."""
    for key in entry.claims:
        if key in keep or not (path := ledger.path(key)).is_file():
            continue
        if path.suffix == ".html":
            path.replace(_stale_name(path))
            index = path.with_name(INDEX)
            if index.is_file() and ledger.key(index) in ledger.indexes:
                index.replace(_stale_name(index))
        elif is_unedited_output(path):
            move_with_receipt(path, _stale_name(path))


def rename_outputs(ledger: Ledger, entry: Entry, name: str) -> None:
    """Give a recording's outputs its new name, so that corrections follow it."""
    for i, key in enumerate(entry.claims):
        path = ledger.path(key)
        target = path.with_name(name + path.name.removeprefix(entry.name))
        if path.is_file() and not target.exists():
            move_with_receipt(path, target)
            entry.claims[i] = ledger.key(target)
    entry.name = name


def _stale_name(path: Path) -> Path:
    return path.with_name(f"{path.name}.stale")
