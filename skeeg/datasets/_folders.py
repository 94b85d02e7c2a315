"""Finding the files of a database, wherever a download has put them."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from skeeg._core import PathLike, as_path

_MAX_DEPTH = 5  # wget gives physionet.org/files/chbmit/1.0.0/chb01


def find_files(path: PathLike, pattern: str) -> dict[str, Path]:
    """Return the files under a folder whose names match, by name in lower case."""
    root = as_path(path)
    if not root.exists():
        raise FileNotFoundError(f"{root} does not exist. Give the database's folder.")
    if not root.is_dir():
        raise ValueError(f"{root} is a file. Give the database's folder.")
    found: dict[str, Path] = {}
    for folder, children, names in os.walk(root, followlinks=True):
        deeper = len(Path(folder).relative_to(root).parts) < _MAX_DEPTH
        children[:] = sorted(c for c in children if deeper and not c.startswith("."))
        for name in names:
            file = Path(folder, name)
            if re.fullmatch(pattern, name, re.IGNORECASE) and file.is_file():
                first = found.setdefault(name.lower(), file)
                if not first.samefile(file):
                    raise ValueError(
                        f"{first} and {file} have one name. Remove one, or give the "
                        "folder of one copy of the database."
                    )
    return dict(sorted(found.items()))


def choose(parameter: str, wanted: Any, present: Collection[str]) -> list[str]:
    """Resolve a selection: None for all, or names in any letter case."""
    if wanted is None:
        return sorted(present)
    is_iterable = hasattr(wanted, "__iter__") and not isinstance(wanted, str)
    known = {name.lower(): name for name in present}
    names = {str(name).lower() for name in (wanted if is_iterable else [wanted])}
    if not names or not names <= set(known):
        raise ValueError(
            f"{parameter} must be one or more of {sorted(present)}; got {wanted!r}."
        )
    return sorted(known[name] for name in names)
