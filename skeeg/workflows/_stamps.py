"""Stamps: short descriptions that change whenever the thing described does."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import skeeg
from skeeg._core import Origin, collect_warnings, read_receipt
from skeeg.io import find_sidecars, is_withheld, open_raw, recording_files, start_of
from skeeg.model_selection import lasting_fingerprint
from skeeg.workflows._task import Model

# Reading all of a database on each run would take hours, so a large file is sampled.
# Its time of change covers an edit between the samples.
_N_BLOCKS, _BLOCK_BYTES = 64, 2**14


class FileStamp(NamedTuple):
    """A file's size in bytes, its time of change in nanoseconds, and a digest."""

    size: int
    changed: int
    digest: str


def _stamp_files(paths: Iterable[Path]) -> list[FileStamp]:
    stamps = []
    for path in filter(Path.is_file, paths):
        with suppress(OSError), path.open("rb") as file:  # its reader reports a fault
            status, digest = path.stat(), hashlib.sha256()
            step = max(_BLOCK_BYTES, (status.st_size - _BLOCK_BYTES) // _N_BLOCKS)
            for start in range(0, status.st_size, step):
                file.seek(start)
                digest.update(file.read(_BLOCK_BYTES))
            stamps.append(
                FileStamp(status.st_size, status.st_mtime_ns, digest.hexdigest())
            )
    return stamps


class RecordingStamp(NamedTuple):
    """A recording's stamp, and a fingerprint that outlasts copying and renaming."""

    stamp: str
    fingerprint: str | None  # None if no file can be read


def stamp_recording(path: Path) -> RecordingStamp:
    """Stamp every file of a recording. The largest, with the samples, identifies it."""
    stamps = _stamp_files(recording_files(path))
    largest = max(stamps, default=None)
    return RecordingStamp(
        lasting_fingerprint([path.name.encode(errors="replace"), *map(list, stamps)]),
        f"{largest.size}-{largest.digest}" if largest else None,
    )


def stamp_scoring(path: Path | None) -> str | None:
    """Stamp a scoring, with the sidecars that explain its columns."""
    if path is None:
        return None
    return lasting_fingerprint(list(map(list, _stamp_files(_with_sidecars(path)))))


def _with_sidecars(path: Path) -> list[Path]:
    return [path, *find_sidecars(path)]


def stamp_model(model: Model) -> str:
    """Stamp what a model is loaded from or trained on, whether or not it is trained."""
    files = [file for path in model.files for file in _with_sidecars(path)]
    return lasting_fingerprint(
        [
            [stamp.digest for stamp in _stamp_files(files)],
            [stamp_recording(path).stamp for path in model.recordings],
            model.targets,
            [[name.encode(), version(name).encode()] for name in model.libraries],
        ]
    )


def stamp_skeeg() -> str:
    """Stamp skeeg itself. A checkout changes between versions, so its source counts."""
    return f"{skeeg.__version__} {source_digest()}"


@cache
def source_digest() -> str:
    """Return a digest of skeeg's code, and of the weights that it ships."""
    root, digest = Path(skeeg.__file__).parent, hashlib.sha256()
    files = [*root.rglob("*.py"), *root.rglob("*.json")]
    for file in sorted(files, key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def origin_of(recording: Path) -> Origin:
    """Describe a recording for the receipts of its outputs."""
    start = None
    with suppress(ValueError, OSError), collect_warnings():
        clock = start_of(open_raw(recording))
        start = None if clock is None or is_withheld(clock) else clock.isoformat()
    return Origin(stamp_recording(recording).fingerprint, start)


def is_from_another_file(output: Path, fingerprint: str | None) -> bool:
    """Whether an output's receipt names another recording than this fingerprint's."""
    receipt = read_receipt(output)
    return receipt is not None and receipt.origin.fingerprint not in (None, fingerprint)
