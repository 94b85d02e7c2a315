"""Telling the files that skeeg wrote from a person's.

A detector's table of events looks like an expert's, and its columns are fixed by
SzCORE. So the knowledge is kept beside it, in a hidden folder with a receipt for each
file.
"""

import hashlib
import os
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from skeeg._core.files import replacing
from skeeg._core.stored import load_json, save_json

_FORMAT = "Receipt", 1


class Origin(NamedTuple):
    """The recording that a file was made from, as far as that is known."""

    fingerprint: str | None = None
    start: str | None = None  # its clock time, in ISO 8601


class Receipt(NamedTuple):
    """What skeeg wrote to a file."""

    digests: list[str]  # of the content, and of ours that it replaced
    origin: Origin


def content_digest(content: bytes) -> str:
    """Return the SHA-256 of a file's bytes."""
    return hashlib.sha256(content).hexdigest()


def receipt_path(path: Path) -> Path:
    """Return where the receipt of a file is kept."""
    return path.parent / ".skeeg" / f"{path.name}.json"


def read_receipt(path: Path) -> Receipt | None:
    """Return a file's receipt, or None if that is missing or damaged."""
    folder = receipt_path(path).parent
    if receipt_path(path).exists() or not (path.is_file() and folder.is_dir()):
        return _load(receipt_path(path))
    # A person may have renamed the file, and left its receipt under the old name.
    present = {f"{name}.json" for name in os.listdir(path.parent)}
    digest = cache(lambda: content_digest(path.read_bytes()))
    orphans = (_load(folder / name) for name in set(os.listdir(folder)) - present)
    return next((r for r in orphans if r and digest() in r.digests), None)


def _load(path: Path) -> Receipt | None:
    with suppress(OSError, ValueError), load_json(path, *_FORMAT) as record:
        return Receipt(list(record["digests"]), Origin(**record["origin"]))
    return None


def is_unedited_output(path: Path) -> bool:
    """Whether skeeg wrote a file, and nobody has changed it since."""
    receipt = read_receipt(path) if path.is_file() else None
    return receipt is not None and content_digest(path.read_bytes()) in receipt.digests


def _write_receipt(path: Path, receipt: Receipt) -> None:
    """Keep a receipt for the file at ``path``."""
    if not (folder := receipt_path(path).parent).is_dir():
        folder.mkdir(exist_ok=True)
        with suppress(OSError):  # colleagues who share the outputs share this too
            shutil.copymode(path.parent, folder)
    record = {"digests": receipt.digests, "origin": receipt.origin._asdict()}
    save_json(receipt_path(path), *_FORMAT, record, indent=None)


def write_with_receipt(path: Path, content: bytes, origin: Origin) -> None:
    """Write the receipt and then the file, so that a crash leaves either one known."""
    digests = [content_digest(content)]
    if is_unedited_output(path):
        digests.append(content_digest(path.read_bytes()))
    _write_receipt(path, Receipt(digests, origin))
    with replacing(path) as draft:
        draft.write_bytes(content)


def move_with_receipt(path: Path, target: Path) -> None:
    """Rename a file, and take its receipt along."""
    if receipt := read_receipt(path):
        _write_receipt(target, receipt)
    path.replace(target)
    receipt_path(path).unlink(missing_ok=True)
