"""The sidecar of a BIDS table, which says what the codes in its columns mean."""

import json
from pathlib import Path
from typing import Any

from skeeg.io._faults import fault
from skeeg.io.tables._decode_text import decode_text, read_bytes

_MAX_DEPTH = 4  # folders from a table up to its dataset: eeg, session, subject, root


def read_levels(path: Path, column: str) -> dict[str, str]:
    """Return the description of each code of a column, from the nearest sidecar."""
    for sidecar in find_sidecars(path):
        try:
            content: Any = json.loads(decode_text(sidecar, read_bytes(sidecar)))
            levels = content.get(column, {}).get("Levels")
            if levels:
                return {
                    code: str(v.get("Description") if isinstance(v, dict) else v)
                    for code, v in levels.items()
                }
        except (ValueError, AttributeError, RecursionError) as error:
            problem = (
                f"this sidecar is damaged ({str(error)[:80]}). Correct or move it."
            )
            raise fault(sidecar, None, problem) from None
    return {}


def find_sidecars(path: Path) -> list[Path]:
    """Apply BIDS inheritance: a sidecar applies to names with all of its entities."""
    if path.suffix.lower() != ".tsv":
        return []
    *entities, suffix = path.stem.split("_")
    folders = path.absolute().parents[:_MAX_DEPTH]
    is_root = [(folder / "dataset_description.json").is_file() for folder in folders]
    found = []
    for folder in folders[: is_root.index(True) + 1 if any(is_root) else 1]:
        files = [
            file
            for file in folder.glob("*.json")
            if file.stem.split("_")[-1] == suffix
            and set(file.stem.split("_")[:-1]) <= set(entities)
        ]
        found += sorted(filter(Path.is_file, files), key=lambda file: -len(file.name))
    return found
