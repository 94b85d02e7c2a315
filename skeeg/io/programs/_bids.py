"""The sidecar of a BIDS table, which says what the codes in its columns mean."""

import json
from pathlib import Path
from typing import Any

from skeeg.io._faults import fault
from skeeg.io.tables._decode_text import decode_text, read_bytes

_DEPTH = 4  # folders from a table up to its dataset: eeg, session, subject, root


def read_levels(path: Path, column: str) -> dict[str, str]:
    """Return the description of each code of a column, from the nearest sidecar."""
    for sidecar in find_sidecars(path):
        try:
            content: Any = json.loads(decode_text(sidecar, read_bytes(sidecar)))
            levels = content.get(column, {}).get("Levels")
            if levels:
                return {
                    code: str(own.get("Description") if isinstance(own, dict) else own)
                    for code, own in levels.items()
                }
        except (ValueError, AttributeError, RecursionError) as error:
            problem = (
                f"this sidecar is damaged ({str(error)[:80]}). Correct or move it."
            )
            raise fault(sidecar, None, problem) from None
    return {}


def find_sidecars(path: Path) -> list[Path]:
    """Apply BIDS's inheritance: a sidecar holds for names that have all its parts."""
    if path.suffix.lower() != ".tsv":
        return []
    *entities, suffix = path.stem.split("_")
    folders = path.absolute().parents[:_DEPTH]
    roots = [(own / "dataset_description.json").is_file() for own in folders]
    found = []
    for folder in folders[: roots.index(True) + 1 if any(roots) else 1]:
        own = [
            file
            for file in folder.glob("*.json")
            if file.stem.split("_")[-1] == suffix
            and set(file.stem.split("_")[:-1]) <= set(entities)
        ]
        found += sorted(filter(Path.is_file, own), key=lambda file: -len(file.name))
    return found
