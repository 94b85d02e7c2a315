"""Where a file lies in a BIDS dataset, and its place in a copy of the tree."""

import os
from pathlib import Path

_DEPTH = 3  # folders, as in sub-01/ses-1/eeg


def subject_folder(file: Path) -> Path | None:
    """Return the folder ``sub-*`` that a file is in and is named after, if any."""
    subject = file.name.partition("_")[0]
    folders = Path(os.path.abspath(file)).parents[:_DEPTH]
    named = (folder for folder in folders if folder.name == subject)
    return next(named, None) if subject.startswith("sub-") else None


def mirror_folder(recording: Path, out: Path) -> Path:
    """Return the folder under ``out`` that matches a BIDS recording's, or else ``out``.

    The dataset itself gets no tree, since that is where its marks are. Nor does a
    folder that is the subject's already.
    """
    if (subject := subject_folder(recording)) is None:
        return out
    is_dataset = (out / subject.name).resolve() == subject.resolve()
    if is_dataset or subject.name in out.resolve().parts[-_DEPTH:]:
        return out
    return out / Path(os.path.abspath(recording)).parent.relative_to(subject.parent)
