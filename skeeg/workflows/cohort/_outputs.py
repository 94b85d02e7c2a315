"""Writing, moving and retiring a cohort's outputs, and never a person's work."""

from collections.abc import Container, Sequence
from pathlib import Path

from skeeg._core import (
    Argument,
    Message,
    Origin,
    is_unedited_output,
    move_with_receipt,
    read_receipt,
    receipt_path,
    write_with_receipt,
)
from skeeg.workflows._outputs import make_folder
from skeeg.workflows.cohort._ledger import INDEX, Entry, Ledger


def is_ours(path: Path) -> bool:
    """Whether a claimed file is unedited. Pages of record format 1 have no receipts."""
    is_page = ".html" in path.suffixes[-2:]
    return is_unedited_output(path) or (is_page and not read_receipt(path))


def would_lose(path: Path, content: bytes) -> bool:
    """Whether writing to a claimed path could destroy a person's edits."""
    return path.exists() and not is_ours(path) and path.read_bytes() != content


def write_claimed(
    path: Path, content: bytes, origin: Origin, overwrite: bool
) -> Message | None:
    """Write an output, or return why the file that is there stays."""
    if not overwrite and would_lose(path, content):
        return Message(
            "{path} may have been corrected, so it is kept, and differs from this "
            "result. Move it, or pass {overwrite} to replace it.",
            path=path,
            overwrite=Argument("overwrite", True),
        )
    make_folder(path.parent)
    write_with_receipt(path, content, origin)
    if (stale := _with_ending(path, ".stale")).exists() and is_ours(stale):
        stale.unlink()
        receipt_path(stale).unlink(missing_ok=True)
    return None


def retire_outputs(
    ledger: Ledger, entry: Entry, keep: Container[str] = (), *, is_gone: bool = False
) -> None:
    """Add ``.stale`` to the names of outputs that no longer hold.

    Edited ones stay. So do those without a receipt, unless the recording is gone.
    """
    for key in entry.claims:
        if key in keep or not (path := ledger.path(key)).is_file():
            continue
        if is_ours(path) or (is_gone and not read_receipt(path)):
            mark_stale(path)
        index = path.with_name(INDEX)
        is_linked = path.suffix == ".html" and ledger.key(index) in ledger.indexes
        if is_linked and index.is_file() and is_ours(index):
            mark_stale(index)


def mark_stale(path: Path) -> None:
    """Rename a file, without replacing an earlier one that a person has edited."""
    target = _with_ending(path, ".stale")
    while target.exists() and not is_ours(target):
        target = _with_ending(target, ".stale")
    move_with_receipt(path, target)


def rename_outputs(ledger: Ledger, renames: Sequence[tuple[Entry, str]]) -> None:
    """Give entries and their outputs new names, so that corrections follow the EEG."""
    # Two recordings may have swapped names, so all files step aside first.
    moves = []
    for entry, name in renames:
        for i, key in enumerate(entry.claims):
            path = ledger.path(key)
            target = path.with_name(name + path.name.removeprefix(entry.name))
            if path.is_file():
                move_with_receipt(path, _with_ending(path, ".moving"))
                moves.append((entry, i, path, target))
            elif not target.exists() or read_receipt(target):  # the user moved it
                entry.claims[i] = ledger.key(target)
        entry.name = name
    for entry, i, path, target in moves:
        moving = _with_ending(path, ".moving")
        if target.exists():
            mark_stale(moving)
        else:
            move_with_receipt(moving, target)
            entry.claims[i] = ledger.key(target)


def _with_ending(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)
