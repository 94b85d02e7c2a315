"""Finding a cohort's recordings, and the scoring that goes with each."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from skeeg.io import FOLDER_FORMATS

_RECORDINGS = (".edf", ".bdf", ".gdf", ".vhdr", ".set", ".lay", ".fif", ".fif.gz")
_TABLES = (".txt", ".csv", ".tsv", ".xlsx", ".xml", ".rml", ".annot", ".eannot")
_SCORINGS = (*_TABLES, ".csv_bi", ".tse", ".tse_bi", ".edf")
# What may follow a recording's name in its scoring's name, the most specific first.
ENDINGS = {
    "stages": (r"hypno(gram)?|stages?|scor(ing|ed)|sheet|nsrr|profusion", "", "events"),
    "seizures": (r"seizures?|marks", "events", ""),
}
_COPIES = "derivatives", "sourcedata"
_ANY_SCORING = re.compile(r"(?i)(^|[-_. ])(hypno(gram)?|scoring|stages|events)$")


def is_folder(path: Path) -> bool:
    """Whether a path is a folder of files, and not one recording that is a folder."""
    return path.is_dir() and path.suffix.lower() not in FOLDER_FORMATS


def name_of(recording: Path) -> str:
    """Return a recording's name without its suffix, or an ending such as ``_eeg``."""
    stem = Path(recording.name.removesuffix(".gz")).stem
    return re.sub(r"(?i)(_i?eeg|[-_]psg|[-_]raw)$", "", stem) or stem


def bids_name(recording: Path) -> str:
    """Return the name that BIDS gives a recording's table of events."""
    return re.sub("_i?eeg$", "", recording.stem)


def _walk(root: Path) -> Iterator[Path]:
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
            if not name.startswith(".") and not (is_bids and name in _COPIES)
        )
        yield from (Path(top, n) for n in sorted(names + whole) if n[0] not in ".~")


def find_recordings(paths: Sequence[Path]) -> list[Path]:
    """Return the files as they are, and the recordings in the folders; each once."""
    found: dict[str, Path] = {}
    for path in paths:
        own = [path]
        if is_folder(path):
            own = [
                file
                for file in _walk(path)
                if file.name.lower().endswith((*_RECORDINGS, *FOLDER_FORMATS))
                and not _ANY_SCORING.search(file.stem)
            ]
            if not own:
                raise ValueError(
                    f"{path} holds no file that ends in {', '.join(_RECORDINGS)}. "
                    "Name recordings of other formats one by one."
                )
        for file in own:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


class Scorings:
    """Looks for scorings of a ``kind`` in ``folder``, or else beside each recording."""

    def __init__(self, kind: str, folder: Path | None, but: set[str]) -> None:
        self._kind, self._folder, self._but = kind, folder, but
        self._listed: dict[Path, dict[str, list[Path]]] = {}

    def of(self, recording: Path) -> Path | None:
        """Return the recording's scoring, if it has one. Two alike are an error."""
        files, name = self._list(self._folder or recording.parent), name_of(recording)
        starts = {name.casefold(), recording.stem.casefold(), recording.name.casefold()}
        start = "|".join(map(re.escape, starts))
        endings = ENDINGS[self._kind] + ("staged",) * bool(self._folder)
        patterns = [f"({start})" + f"[-_. ]({own})" * bool(own) for own in endings]
        if self._kind == "stages" and re.fullmatch(r"S[CT]\d{4}[A-Z]0", name):
            patterns.append(f"{name[:7].lower()}.-hypnogram")  # Sleep-EDF
        if self._kind == "seizures" and (own := re.match(r"(?i)chb\d\d|pn\d\d", name)):
            patient = own[0].lower()  # CHB-MIT and Siena have a list for each
            patterns.append(f"{patient}-summary|seizures-list-{patient}")
        for pattern in map(re.compile, patterns):
            found = [
                f for stem in filter(pattern.fullmatch, files) for f in files[stem]
            ]
            if len(found) > 1:  # subjects may have a folder each, with equal names
                near = [f for f in found if f.parent.name == recording.parent.name]
                found = near if len(near) == 1 else found
            if len(found) > 1:
                raise ValueError(
                    f"{found[0]} and {found[1]} could both be its scoring. Move one."
                )
            if found:
                return found[0]
        return None

    def _list(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listed:
            own = self._listed[folder] = defaultdict(list)
            for file in _walk(folder) if self._folder else sorted(folder.glob("*")):
                is_scoring = file.suffix.lower() in _SCORINGS and file.is_file()
                if is_scoring and os.path.realpath(file) not in self._but:
                    own[file.stem.casefold()].append(file)
        return self._listed[folder]
