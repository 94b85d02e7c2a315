"""Paths, and replacing a file whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skeeg._core.messages import exists_error

PathLike = str | os.PathLike[str]


def as_path(path: Any) -> Path:
    """Return ``path`` as a Path, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a file; got {type(path).__name__}.")
    return Path(os.path.expanduser(path))


@contextmanager
def replacing(
    path: PathLike, *, inputs: Iterable[PathLike | None] = (), overwrite: bool = True
) -> Iterator[Path]:
    """Yield a path to write to, which becomes ``path`` if the block succeeds.

    It has the same suffix. ``path`` may be none of ``inputs``, under any name.
    """
    shown = as_path(path)
    target = Path(os.path.realpath(shown))  # write through a link, not over it
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {shown.parent} does not exist.")
    if target.exists():
        if not target.is_file():
            raise ValueError(f"{shown} is a folder or a device. Give a file's name.")
        sources = [as_path(source) for source in inputs if source is not None]
        if any(source.exists() and target.samefile(source) for source in sources):
            raise ValueError(f"{shown} is an input. Write to another file.")
        if not overwrite:
            raise exists_error(shown)
    draft = target.with_name(f".{uuid.uuid4().hex}{shown.suffix}")
    try:
        # The new file is no more readable than the one that it replaces.
        mode = target.stat().st_mode & 0o777 if target.exists() else 0o666
        draft.touch(mode | 0o600, exist_ok=False)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise ValueError(
            f"{shown} cannot be written: {error.strerror or error}."
        ) from error
    finally:
        if draft.exists():
            draft.unlink()
