"""What the names of recordings say."""

import re
from collections.abc import Iterable
from pathlib import Path

from skeeg.io import FOLDER_FORMATS


def is_folder(path: Path) -> bool:
    """Whether a path is a folder of files, and not one recording that is a folder."""
    return path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS


def name_of(recording: Path) -> str:
    """Return a recording's name without its suffix, or an ending such as ``_eeg``."""
    stem = Path(recording.name.removesuffix(".gz")).stem
    return re.sub(r"(?i)(_i?eeg|[-_]psg|[-_]raw)$", "", stem) or stem


def is_named_after(path: Path, recording: Path) -> bool:
    """Whether a file's name holds the recording's, as that of its scoring does."""
    return name_of(recording).casefold() in path.name.casefold()


def refuse_namesakes(recordings: Iterable[Path], table: Path) -> None:
    """Refuse a table for several recordings, if it cannot tell two of them apart."""
    seen: dict[str, Path] = {}
    for path in recordings:
        if (other := seen.setdefault(path.stem.casefold(), path)) != path:
            raise ValueError(
                f"{other} and {path} have one name, so {table} cannot tell them apart. "
                "Give each a file of events."
            )
