"""Keeping a detector's events apart from a person's marks, which look the same."""

from pathlib import Path
from typing import Any

from skeeg._core import Message, is_unedited_output, read_receipt, warn
from skeeg.workflows._bids import subject_folder
from skeeg.workflows._names import is_named_after
from skeeg.workflows._task import Task


def _may_be_marks(task: Task[Any], path: Path, recording: Path) -> bool:
    return (
        task.out_looks_like_marks
        and path.is_file()
        and path.stat().st_size > 0
        and is_named_after(path, recording)
        and not is_unedited_output(path)
    )


def refuse_marks(task: Task[Any], path: Path, recording: Path) -> None:
    """Refuse, before the work, an output that is certainly a person's file."""
    is_unknown = _may_be_marks(task, path, recording) and not read_receipt(path)
    # A BIDS tree may be a copy of the dataset, whose marks have the form of an output.
    if is_unknown and (
        subject_folder(path) or not task.could_have_written(path, recording)
    ):
        raise ValueError(explain_protection(path))


def is_protected(task: Task[Any], path: Path, recording: Path) -> bool:
    """Whether a file is where a recording's marks are looked for, and may be them."""
    return _may_be_marks(task, path, recording) and path.parent.samefile(
        recording.parent
    )


def warn_of_output(path: Path) -> None:
    """Warn if a file that is given as a person's marks is a detector's output."""
    if is_unedited_output(path):
        warn(
            f"skeeg wrote {path}, and it has not been edited, so it holds a detector's "
            "events and not a person's marks."
        )


def explain_protection(path: Path) -> Message:
    """Say why a file is not replaced."""
    return Message(
        "{path} may hold a person's marks, so it is never replaced. Give `out` another "
        "place, or move the file.",
        path=path,
    )
