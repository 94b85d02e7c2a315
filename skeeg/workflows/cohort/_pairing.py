"""Finding the scoring that goes with each recording."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from skeeg._core import is_unedited_output, read_receipt
from skeeg.io import find_file
from skeeg.workflows._names import name_of
from skeeg.workflows._task import Source
from skeeg.workflows.cohort._discovery import walk
from skeeg.workflows.cohort._ledger import read_claimants
from skeeg.workflows.cohort._namesakes import (
    filter_by_folders,
    folders_of,
    is_made_from_another,
)

_Scorings = dict[Path, frozenset[str]]  # each with the names of its subfolders
_TABLES = (".txt", ".csv", ".tsv", ".xlsx", ".xml", ".rml", ".annot", ".eannot")
_SUFFIXES = (*_TABLES, ".csv_bi", ".tse", ".tse_bi", ".edf")
# What may follow a recording's name in its scoring's name, the most specific first.
_ENDINGS = {
    "stages": (r"hypno(gram)?|stages?|scor(ing|ed)|sheet|nsrr|profusion", "", "events"),
    "seizures": (r"seizures?|marks", "events", ""),
}


def pair_scorings(
    recordings: list[Path], kind: str, given: Path | None, outputs: list[Path]
) -> tuple[dict[Path, Source], dict[Path, str]]:
    """Return each recording with its scoring, and the reason where pairing fails.

    ``given`` is a folder of scorings, or one file for all. Without it they are looked
    for beside the recordings. None of ``outputs`` is taken for one.
    """
    sources, errors = {file: Source(file) for file in recordings}, {}
    if given and not given.is_dir():
        table = find_file(given)
        sources = {file: Source(file, table, is_shared=True) for file in recordings}
    else:
        finder = _Finder(kind, given, recordings, outputs)
        for file in recordings:
            try:
                sources[file] = finder.find(file)
            except ValueError as error:
                errors[file] = str(error)
    users = defaultdict(list)
    for source in sources.values():
        if source.scoring:
            # A list of seizures tells recordings apart by their names alone.
            name = source.file.stem.casefold() if source.is_shared else None
            users[os.path.realpath(source.scoring), name].append(source)
    for first, *others in users.values():
        for source in [first, *others] if others else ():
            other = others[0] if source is first else first
            errors[source.file] = (
                f"{source.scoring} could as well be the scoring of {other.file}. Give "
                "each recording its own, under its name or in a folder named as its is."
            )
    return sources | {file: Source(file) for file in errors}, errors


class _Finder:
    """Looks for scorings of a ``kind`` in ``folder``, or else beside each recording."""

    def __init__(
        self,
        kind: str,
        folder: Path | None,
        recordings: list[Path],
        outputs: list[Path],
    ) -> None:
        self._kind, self._folder = kind, folder
        self._counts = Counter(name_of(file).casefold() for file in recordings)
        self._excluded = set(map(os.path.realpath, [*recordings, *outputs]))
        self._listed: dict[Path, dict[str, _Scorings]] = {}
        self._claimants = cache(read_claimants)

    def find(self, recording: Path) -> Source:
        """Return the recording with any scoring. Two equal matches are an error."""
        by_stem, name = self._list(self._folder or recording.parent), name_of(recording)
        # Regular expressions on all stems would take minutes for a large cohort.
        named = [stem for stem in by_stem if name.casefold() in stem]
        searches = [(pattern, named, False) for pattern in self._patterns(recording)]
        if self._kind == "stages" and re.fullmatch(r"S[CT]\d{4}[A-Z]0", name):
            sleep_edf = f"{name[:7].lower()}.-hypnogram"
            searches.append((sleep_edf, list(by_stem), False))
        if self._kind == "seizures" and (
            match := re.match(r"(?i)chb\d\d|pn\d\d", name)
        ):
            patient = match[0].lower()  # CHB-MIT and Siena have a list for each
            lists = f"{patient}-summary|seizures-list-{patient}"
            searches.append((lists, list(by_stem), True))
        has_namesakes = self._counts[name.casefold()] > 1 or any(
            stem.endswith(f"_{name.casefold()}_staged") for stem in named
        )
        reason = ""
        for pattern, stems, is_shared in searches:
            scorings: _Scorings = {}
            for stem in filter(re.compile(pattern).fullmatch, stems):
                scorings |= by_stem[stem]
            if not scorings:
                continue
            matches = [
                path
                for path in filter_by_folders(scorings, recording)
                if not self._is_foreign(path, recording, has_namesakes)
            ]
            if len(matches) == 1:
                return Source(recording, matches[0], is_shared, not self._folder)
            if matches or (self._folder and len(scorings) > 1):
                first, second, *_ = matches or scorings
                raise ValueError(
                    f"{first} and {second} could both be its scoring, or neither. Keep "
                    "one, in a folder that is named as the recording's is."
                )
            reason = f" {next(iter(scorings))} is that of another recording."
        if self._folder:
            raise ValueError(
                f"{self._folder} holds no scoring that is named after it.{reason}"
            )
        return Source(recording)

    def _patterns(self, recording: Path) -> Iterator[str]:
        """Yield the patterns of a scoring's stem, the best first."""
        name = name_of(recording)
        names = "|".join(map(re.escape, {name, recording.stem, recording.name}))
        endings = [*_ENDINGS[self._kind]]
        prefixes = [""]
        if self._folder:
            endings.append("staged")
            # A cohort tells the outputs of namesakes apart by their folders' names.
            for folder in reversed(folders_of(recording)):
                prefixes.insert(0, f"{re.escape(folder)}_{prefixes[0]}")
        for prefix in prefixes:
            for ending in endings:
                end = f"[-_. ]({ending})" if ending else ""
                yield f"{prefix}({names}){end}".casefold()

    def _list(self, folder: Path) -> dict[str, _Scorings]:
        if folder not in self._listed:
            by_stem = self._listed[folder] = defaultdict(dict)
            for file in walk(folder) if self._folder else sorted(folder.glob("*")):
                is_scoring = file.suffix.lower() in _SUFFIXES and file.is_file()
                if is_scoring and os.path.realpath(file) not in self._excluded:
                    subfolders = frozenset(file.parent.relative_to(folder).parts)
                    by_stem[file.stem.casefold()][file] = subfolders
        return self._listed[folder]

    def _is_foreign(self, scoring: Path, recording: Path, has_namesakes: bool) -> bool:
        """Whether a file is skeeg's output, and cannot serve as this scoring."""
        claimant = self._claimants(scoring.parent).get(scoring.name)
        if self._folder and not claimant:  # A tree's record is at its top.
            key = str(scoring.relative_to(self._folder))
            claimant = self._claimants(self._folder).get(key)
        is_guessed_marks = self._kind == "seizures" and self._folder is None
        # Outputs from before there were receipts are known by the record alone.
        if is_guessed_marks and (
            is_unedited_output(scoring) or (claimant and not read_receipt(scoring))
        ):
            return True
        return is_made_from_another(scoring, recording, claimant, has_namesakes)
