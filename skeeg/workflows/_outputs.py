"""A workflow's arguments and files, checked before the work; and its figure.

Messages put an argument's name in backticks. The commands replace it by their flag.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skeeg._core import PathLike, as_path, import_extra, replacing
from skeeg.io import find_file
from skeeg.plot import literal

Paths = PathLike | Sequence[PathLike]
_TABLE = (".csv", ".tsv")
_FIGURE = (".png", ".pdf", ".svg")
_SUFFIXES = {
    "figure": _FIGURE,
    "foci_figure": _FIGURE,
    "save": (".json",),
    "report": (".html",),
}


def is_path(value: Any) -> bool:
    """Whether an argument names a file."""
    return isinstance(value, str | os.PathLike)


def list_paths(paths: Any) -> list[Path]:
    """Return an argument that names no file, one or several, as a list."""
    return list(map(as_path, [paths] if is_path(paths) else paths or ()))


def refuse_without(needed: str, value: Any, **arguments: Any) -> None:
    """Refuse arguments that would be ignored, as the one they qualify is missing."""
    for name, given in arguments.items():
        if value is None and given is not None:
            raise ValueError(f"`{name}` needs `{needed}`.")


def check_files(
    recording: PathLike, inputs: list[Any], overwrite: bool, **outputs: PathLike | None
) -> None:
    """Refuse what cannot be read, or must not be written."""
    sources = [as_path(recording), *map(find_file, filter(is_path, inputs))]
    taken: dict[str, str] = {}
    for name, given in outputs.items():
        if given is None:
            continue
        path, flag = as_path(given), f"`{name}`"
        if path.exists() and any(s.exists() and path.samefile(s) for s in sources):
            raise ValueError(f"{flag} {path} is an input. Write to another file.")
        if path.suffix.lower() not in (suffixes := _SUFFIXES.get(name, _TABLE)):
            raise ValueError(f"{flag} must end in {' or '.join(suffixes)}; got {path}.")
        real = os.path.realpath(path)
        # Some file systems ignore case.
        if (other := taken.setdefault(real.casefold(), flag)) != flag:
            raise ValueError(f"{other} and {flag} both name {path}. Give each its own.")
        if path.exists() and not path.is_file():
            raise ValueError(f"{flag} {path} is a folder or a device. Name a file.")
        if path.exists() and not overwrite:
            raise ValueError(f"{path} exists. Pass overwrite=True to replace it.")
        try:
            tempfile.TemporaryFile(dir=os.path.dirname(real)).close()
        except OSError as error:
            raise ValueError(
                f"{flag} cannot write in the folder {path.parent}: {error.strerror}."
            ) from None
        if suffixes == _FIGURE or name == "report":
            import_extra("matplotlib", "plot")


@contextmanager
def drawing(
    path: PathLike, title: str, height: float, n_panels: int | None = None
) -> Iterator[Any]:
    """Yield axes, or a column of them, and save their figure. It needs no screen."""
    figures = import_extra("matplotlib.figure", "plot")
    figure = figures.Figure((10, height), layout="constrained")
    figure.suptitle(literal(title))
    yield (
        figure.subplots(n_panels, squeeze=False)[:, 0]
        if n_panels
        else figure.add_subplot()
    )
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
