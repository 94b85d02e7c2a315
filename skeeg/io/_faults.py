"""Finding a file, and building errors that name the file and the line."""

import os
from pathlib import Path
from typing import Any

from skeeg._core import Argument, Message, as_path


def find_file(path: Any) -> Path:
    """Return the path of a readable file. Refuse pipes and devices, which can hang."""
    file = as_path(path)
    if not file.exists():
        raise FileNotFoundError(f"{file} does not exist.")
    if not file.is_file():
        raise ValueError(f"{file} is a folder or a device. Give the path of a file.")
    if not os.access(file, os.R_OK):
        raise ValueError(f"{file} cannot be read. Check its permissions.")
    return file


def suggest_epoch_length(before: str, seconds: object) -> Message:
    """End a sentence with the ``epoch_length`` that would fit."""
    return Message.from_parts(before, " ", Argument("epoch_length", seconds), ".")


def fault(path: Path, line: int | None, problem: str) -> ValueError:
    """Return the error for a problem at a line, or in a file that has no lines."""
    place = f"{path}, line {line}" if line else path
    return ValueError(Message("{place}: {problem}", place=place, problem=problem))
