"""Finding the recordings in folders."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from skeeg._core import warn
from skeeg.io import FOLDER_FORMATS, is_edf, read_header, recording_files
from skeeg.workflows._channel_choice import LOWEST_RATE
from skeeg.workflows._names import is_folder

_SUFFIXES = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".lay", ".fif", ".fif.gz")
# These name a recording unless they hold the samples of another, or were exported.
_SECONDARY = (".rec", ".eeg")
_PASSED_OVER = (
    *(".cdt", ".cnt", ".data", ".e", ".nedf", ".nwb", ".nxe", ".trc", ".xdf"),
    *(".edf.gz", ".bdf.gz"),
)
_BIDS_COPIES = "derivatives", "sourcedata"
_SCORING_NAME = re.compile(r"(?i)(^|[-_. ])(hypno(gram)?|scoring|stages|events)$")
_MAX_NAMED = 3  # files in a warning


def walk(root: Path) -> Iterator[Path]:
    """Yield all that is not hidden. Of a BIDS dataset, each recording once."""
    seen = set()
    for top, folders, names in os.walk(root, followlinks=True):
        if (real := os.path.realpath(top)) in seen:  # a link led back
            folders.clear()
            continue
        seen.add(real)
        whole = [name for name in folders if not is_folder(Path(top, name))]
        is_bids = any(name.startswith("sub-") for name in folders)
        folders[:] = sorted(
            name
            for name in set(folders) - set(whole)
            if not name.startswith(".") and not (is_bids and name in _BIDS_COPIES)
        )
        yield from (Path(top, n) for n in sorted(names + whole) if n[0] not in ".~")


def find_recordings(paths: Sequence[Path]) -> list[Path]:
    """Return the files as they are, and the recordings in the folders; each once."""
    found: dict[str, Path] = {}
    for path in paths:
        for file in _search(path) if is_folder(path) else [path]:
            found.setdefault(os.path.realpath(file), file)
    if not found:
        raise ValueError("recordings is empty. Check the folder and the pattern.")
    return list(found.values())


def _search(folder: Path) -> list[Path]:
    files = [file for file in walk(folder) if not _is_scoring(file)]
    primary = [file for file in files if _ends_in(file, *_SUFFIXES, *FOLDER_FORMATS)]
    parts = {
        os.path.realpath(part) for file in primary for part in recording_files(file)[1:]
    }
    files = [file for file in files if os.path.realpath(file) not in parts]
    stems = {file.with_suffix("") for file in primary}
    chosen = set(primary) | {
        file
        for file in files
        if _ends_in(file, *_SECONDARY) and file.with_suffix("") not in stems
    }
    if not chosen:
        raise ValueError(
            f"{folder} holds no file that ends in {', '.join(_SUFFIXES + _SECONDARY)}. "
            "Name recordings of other formats one by one."
        )
    others = [
        str(file)
        for file in files
        if file not in chosen and _ends_in(file, *_SECONDARY, *_PASSED_OVER)
    ]
    if others:
        more = ", ..." if len(others) > _MAX_NAMED else ""
        warn(
            f"{len(others)} file(s) that may be recordings are passed over: "
            f"{', '.join(others[:_MAX_NAMED])}{more}. Name any that you want."
        )
    return [file for file in files if file in chosen]


def _ends_in(file: Path, *suffixes: str) -> bool:
    return file.name.lower().endswith(suffixes)


def _is_scoring(file: Path) -> bool:
    """Whether a file has a scoring's name, in a format that may hold no EEG."""
    if not _SCORING_NAME.search(file.stem):
        return False
    try:
        if not is_edf(file):
            return _ends_in(file, ".fif")
        header = read_header(file)
    except (ValueError, OSError):
        return True
    fewest = LOWEST_RATE * header.record_length
    return not any(0 < fewest <= signal.n_samples for signal in header.signals)
