"""Matching a ledger's entries to the recordings as they are now."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

from skeeg._core import warn
from skeeg.workflows._stamps import RecordingStamp, stamp_recording
from skeeg.workflows.cohort._ledger import INDEX, Entry, Ledger, weak_fingerprint
from skeeg.workflows.cohort._outputs import rename_outputs, retire_outputs

_GONE = "The recording is no longer there, so this line does not count."
_OUT_OF_DATE = (
    "The recording, the model or skeeg has changed since this line was made. Name the "
    "recording again."
)


def assign_entries(
    ledger: Ledger,
    stamps: Mapping[Path, RecordingStamp],
    name_of: Callable[[Path], str],
) -> dict[Path, str]:
    """Give each recording an entry: its own, that of its old path, or a new one.

    Return the name of each one's outputs. `follow_renames` applies any that change.
    """
    named = set(map(ledger.key, stamps))
    orphans = {
        entry.fingerprint: key
        for key, entry in ledger.entries.items()
        if entry.fingerprint and key not in named and not ledger.path(key).exists()
    }
    taken = {entry.name.casefold() for entry in ledger.entries.values()}
    taken.add(Path(INDEX).stem)
    names, moves = {}, {}
    for file, (_, fingerprint) in stamps.items():
        key = old = ledger.key(file)
        if key not in ledger.entries and fingerprint:
            status = file.stat()
            weak = weak_fingerprint(status.st_size, status.st_mtime_ns)
            old = orphans.pop(fingerprint, "") or orphans.pop(weak, key)
            moves[old] = key
        if old in ledger.entries and name_of(Path(old)) == name_of(Path(key)):
            names[file] = ledger.entries[old].name
        else:
            names[file] = _unique_name(name_of(file), file, taken)
        entry = ledger.entries.setdefault(old, Entry(names[file]))
        entry.fingerprint = fingerprint or entry.fingerprint
    ledger.entries = {moves.get(k, k): entry for k, entry in ledger.entries.items()}
    return names


def follow_renames(ledger: Ledger, names: Mapping[Path, str]) -> bool:
    """Rename the outputs of recordings that were renamed. Return whether any were."""
    entries = ((ledger.entries[ledger.key(file)], name) for file, name in names.items())
    renamed = [(entry, name) for entry, name in entries if entry.name != name]
    for entry, name in renamed:
        rename_outputs(ledger, entry, name)
    return bool(renamed)


def _unique_name(name: str, file: Path, taken: set[str]) -> str:
    """Put folders before a recording's name, or else a number after it."""
    parents = list(file.absolute().parts[1:-1])
    while name.casefold() in taken:
        name = f"{parents.pop()}_{name}" if parents else f"{name}_2"
    taken.add(name.casefold())
    return name


def review_others(
    ledger: Ledger, named: set[str], shared: Mapping[str, str], overwrite: bool
) -> None:
    """Mark the lines that this run does not name, if they no longer hold.

    ``shared`` has the stamps that all lines must have. A marked line keeps its values.
    """
    marked = []
    for key in [key for key in ledger.entries if key not in named]:
        entry, path = ledger.entries[key], ledger.path(key)
        has_result = bool(entry.line) and entry.line["error"] in (
            None,
            _GONE,
            _OUT_OF_DATE,
        )
        reason = _GONE
        if path.exists():
            now = {"recording": stamp_recording(path).stamp, **shared}
            reason = "" if now.items() <= entry.stamps.items() else _OUT_OF_DATE
        if reason:
            retire_outputs(ledger, entry)
        if overwrite:
            del ledger.entries[key]
        elif reason == _GONE and not has_result:
            entry.line = {}
        elif reason and has_result:
            entry.stamps, entry.line["error"] = {}, reason
            marked.append(entry.line["recording"])
    if marked:
        warn(
            f"{len(marked)} line(s) of the table are out of date, or their recordings "
            f"are gone, such as {marked[0]}. They are marked in the column 'error'."
        )


def warn_of_copies(ledger: Ledger) -> None:
    """Warn of lines that count the same EEG twice."""
    files = defaultdict(list)
    for entry in ledger.entries.values():
        if entry.stamps:
            files[entry.fingerprint].append(entry.line["recording"])
    if copies := [names for names in files.values() if len(names) > 1]:
        first, second, *_ = copies[0]
        warn(
            f"{sum(map(len, copies)) - len(copies)} recording(s) seem to be copies of "
            f"others, such as {second} of {first}. Each has a line."
        )
