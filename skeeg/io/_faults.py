"""Finding a file, and saying where it is at fault."""

import os
from pathlib import Path
from typing import Any

from skeeg._core import as_path


def find_file(path: Any) -> Path:
    """Return the path of a file that can be read. A pipe or device could hang."""
    file = as_path(path)
    if not file.exists():
        raise FileNotFoundError(f"{file} does not exist.")
    if not file.is_file():
        raise ValueError(f"{file} is a folder or a device. Give the path of a file.")
    if not os.access(file, os.R_OK):
        raise ValueError(f"{file} cannot be read. Check its permissions.")
    return file


def fault(path: Path, line: int | None, problem: str) -> ValueError:
    """Return the error for a problem at a line, or in a file that has no lines."""
    return ValueError(
        f"{path}, line {line}: {problem}" if line else f"{path}: {problem}"
    )


def quote(text: str) -> str:
    """Return a file's text as a message shows it."""
    return repr(text if len(text) <= 50 else f"{text[:47]}...")
