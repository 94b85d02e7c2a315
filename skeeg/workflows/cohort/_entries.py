"""Matching a ledger's entries to the recordings as they are now."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

from skeeg.workflows._stamps import RecordingStamp
from skeeg.workflows.cohort._ledger import INDEX, Entry, Ledger, weak_fingerprint
from skeeg.workflows.cohort._namesakes import folders_of
from skeeg.workflows.cohort._outputs import mark_stale, rename_outputs


def assign_entries(
    ledger: Ledger,
    stamps: Mapping[Path, RecordingStamp],
    name_of: Callable[[Path], str],
) -> None:
    """Give each recording the entry of its EEG, or else of its path, or a new one."""
    keys = {file: ledger.input_key(file) for file in stamps}
    moves = _find_moves(
        ledger, {keys[f]: stamp.fingerprint for f, stamp in stamps.items()}
    )
    arrivals = set(moves.values())
    for key in (arrivals - set(moves)) & set(ledger.entries):
        # Another recording has taken this one's path, and needs its outputs' names.
        for path in filter(
            Path.is_file, map(ledger.path, ledger.entries.pop(key).claims)
        ):
            mark_stale(path)
    ledger.entries = {moves.get(k, k): entry for k, entry in ledger.entries.items()}

    taken = {
        e.name.casefold() for key, e in ledger.entries.items() if key not in arrivals
    }
    taken.add(Path(INDEX).stem)
    renames = []
    # Entries that have moved choose their names before any new one.
    for file, key in sorted(keys.items(), key=lambda item: item[1] not in arrivals):
        if key in arrivals or key not in ledger.entries:
            name = _unique_name(name_of(file), file, taken)
            if (entry := ledger.entries.setdefault(key, Entry(name))).name != name:
                renames.append((entry, name))
        entry = ledger.entries[key]
        entry.fingerprint = stamps[file].fingerprint or entry.fingerprint
    if renames:
        rename_outputs(ledger, renames)
        ledger.save()


def _find_moves(ledger: Ledger, present: Mapping[str, str | None]) -> dict[str, str]:
    """Return the new key by the old one, given the named recordings' fingerprints."""
    candidates = defaultdict(list)
    for key, entry in ledger.entries.items():
        if key not in present or present[key] not in (None, entry.fingerprint):
            candidates[entry.fingerprint].append(key)
    moves: dict[str, str] = {}
    for key, fingerprint in present.items():
        known = ledger.entries.get(key)
        if fingerprint is None or (known and known.fingerprint == fingerprint):
            continue
        path, status = ledger.path(key), ledger.path(key).stat()
        weak = weak_fingerprint(status.st_size, status.st_mtime_ns)
        # Files of one size that were unpacked together share a weak fingerprint.
        likely = candidates[weak] if len(candidates[weak]) == 1 else []
        for old in [*candidates[fingerprint], *likely]:
            # A file that is still in its place has been copied, and not moved.
            before = ledger.path(old)
            has_left = old in present or not before.exists() or before.samefile(path)
            if has_left and old not in moves:
                moves[old] = key
                break
    return {old: new for old, new in moves.items() if old != new}


def _unique_name(name: str, file: Path, taken: set[str]) -> str:
    """Put folders before a recording's name, or else a number after it."""
    folders = list(folders_of(file))
    while name.casefold() in taken:
        name = f"{folders.pop()}_{name}" if folders else f"{name}_2"
    taken.add(name.casefold())
    return name
