"""The files that one recording consists of."""

from contextlib import suppress
from pathlib import Path

from skeeg._core import collect_warnings, import_extra
from skeeg.io.recordings._edf_header import is_edf
from skeeg.io.recordings._pauses import find_marker_file
from skeeg.io.recordings._stated_types import find_channel_table

# Files that share a recording's name, and hold its samples, channels or notes.
_COMPANION_SUFFIXES = ".eeg .fdt .dat .21e .pnt .log .head .dap .rs3 .cef".split()


def recording_files(path: Path) -> list[Path]:
    """List the files that reading a recording depends on. Some may be missing."""
    if path.is_dir():
        return sorted(filter(Path.is_file, path.rglob("*")))
    files = [path, find_channel_table(path)]
    with suppress(OSError):  # Reading the recording will report the error.
        if path.is_file() and not is_edf(path):
            files += _companions(path)
    return list(dict.fromkeys(file.absolute() for file in files if file))


def _companions(path: Path) -> list[Path | None]:
    siblings = (
        path.with_suffix(spelling)
        for suffix in _COMPANION_SUFFIXES
        for spelling in (suffix, suffix.upper())
    )
    files: list[Path | None] = [*filter(Path.is_file, siblings)]
    if path.suffix.lower() == ".vhdr":
        files.append(find_marker_file(path))
    # A header may name a data file of any name, and a long FIF file has further parts.
    mne = import_extra("mne", "io")
    with suppress(Exception), collect_warnings():
        files += map(Path, mne.io.read_raw(path, verbose="error").filenames)
    return files
