"""Where a cohort's scorings come from, and where its outputs go."""

import os
from pathlib import Path
from typing import Any

from skeeg._core import as_path
from skeeg.io import find_file
from skeeg.workflows._cohort_lines import Command, Item
from skeeg.workflows._ledger import Ledger
from skeeg.workflows._outputs import check_files
from skeeg.workflows._pairing import Scorings, name_of

_TABLE, INDEX = "cohort.csv", "index.html"


def check_places(out: Any, report: Any) -> tuple[Path | None, Path | None, Path | None]:
    """Return the table, the folder for each recording's output, and that for pages."""
    table = folder = None if out is None else as_path(out)
    pages = None if report is None else as_path(report)
    if folder and folder.suffix and not folder.is_dir():
        folder = None
    for name, place in (("out", folder), ("report", pages)):
        if place and not place.is_dir() and (place.exists() or place.suffix == ".html"):
            raise ValueError(f"With several recordings, `{name}` must be a folder.")
        if place and not place.parent.is_dir():
            raise FileNotFoundError(f"The folder {place.parent} does not exist.")
    if place := folder or (None if table else pages):
        table = place / _TABLE
    return table, folder, pages


def plan(
    files: list[Path],
    how: Command,
    given: Any,
    ledger: Ledger,
    folder: Path | None,
    pages: Path | None,
) -> tuple[list[Item], dict[Path, str]]:
    """Name each recording's outputs and find its scoring, or say why that fails."""
    taken = {entry["name"].casefold() for entry in ledger.entries.values()}
    taken |= {"index"}
    names, unpaired = [], {}
    for file in files:
        entry = ledger.entries.setdefault(ledger.key(file), {})
        if "name" not in entry:
            entry["name"] = _unique_name(how.name(file), file, taken)
        names.append(entry["name"])
    outs = [folder and folder / f"{name}{how.out_ending}" for name in names]
    source = None if given is None else as_path(given)
    is_one = source is not None and not source.is_dir()
    if source and is_one and how.scoring_kind == "stages":
        raise ValueError(
            f"With several recordings, `{how.scoring_name}` must be a folder."
        )
    but = {os.path.realpath(path) for path in (*files, *outs) if path}
    scorings, items = Scorings(how.scoring_kind, source, but), []
    for file, name, own in zip(files, names, outs, strict=True):
        try:
            scoring = find_file(source) if source and is_one else scorings.of(file)
            if source and not scoring:
                raise ValueError(f"{source} holds no scoring that is named after it.")
        except ValueError as error:
            scoring, unpaired[file] = None, str(error)
        is_named = scoring and scoring.name.casefold().startswith(
            name_of(file).casefold()
        )
        report = pages and pages / f"{name}.html"
        items.append(
            Item(file, scoring, is_one or not is_named, not source, own, report)
        )
    return items, unpaired


def _unique_name(name: str, file: Path, taken: set[str]) -> str:
    """Put folders before a recording's name, or else a number after it."""
    parents = list(file.absolute().parts[1:-1])
    while name.casefold() in taken:
        name = f"{parents.pop()}_{name}" if parents else f"{name}_2"
    taken.add(name.casefold())
    return name


def check_outputs(
    items: list[Item],
    inputs: list[Any],
    ledger: Ledger,
    table: Path | None,
    pages: Path | None,
    overwrite: bool,
) -> None:
    """Refuse to replace files, unless an earlier run with this table wrote them."""
    first = items[0].file
    if table and table.parent.is_dir():
        check_files(
            first, [f for f in inputs if f and as_path(f).is_file()], True, out=table
        )
    elif table and table.name != _TABLE and table.parent != pages:
        raise FileNotFoundError(f"The folder {table.parent} does not exist.")
    claimed = {own for e in ledger.entries.values() for own in e.get("claims", ())}
    for item in items:
        entry = ledger.entries[ledger.key(item.file)]
        paths = [
            path for path in (item.out, item.report, pages and pages / INDEX) if path
        ]
        for path in paths:
            if path.exists() and not overwrite and ledger.key(path) not in claimed:
                raise ValueError(f"{path} exists. Pass overwrite=True to replace it.")
        entry["claims"] = sorted({*entry.get("claims", ()), *map(ledger.key, paths)})
