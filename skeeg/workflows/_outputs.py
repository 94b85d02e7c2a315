"""A workflow's arguments and files, checked before the work; and its figures."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

from skeeg._core import (
    Argument,
    Message,
    PathLike,
    as_path,
    exists_error,
    import_extra,
    replacing,
)
from skeeg.plot import literal

Paths = PathLike | Sequence[PathLike]
Names = str | Sequence[str] | None
TABLE = (".csv", ".tsv")
FIGURE = (".png", ".pdf", ".svg")


class Output(NamedTuple):
    """A file to write, the argument that names it, and the suffixes it may have."""

    name: str
    path: Path
    suffixes: tuple[str, ...] = TABLE


def list_outputs(**given: tuple[PathLike | None, tuple[str, ...]]) -> list[Output]:
    """List the outputs that are asked for, from each argument's path and suffixes."""
    return [
        Output(name, as_path(path), suffixes)
        for name, (path, suffixes) in given.items()
        if path is not None
    ]


def is_path(value: object) -> TypeGuard[PathLike]:
    """Whether an argument names a file."""
    return isinstance(value, str | os.PathLike)


def list_paths(paths: Any) -> list[Path]:
    """Return an argument that names no file, one or several, as a list."""
    return list(map(as_path, [paths] if is_path(paths) else paths or ()))


def refuse_without(needed: str, value: object, **arguments: object) -> None:
    """Refuse arguments that would be ignored, as the one they qualify is missing."""
    for name, given in arguments.items():
        if value is None and given is not None:
            raise ValueError(
                Message("{a} needs {b}.", a=Argument(name), b=Argument(needed))
            )


def refuse_inputs(outputs: Iterable[Output], inputs: Iterable[Path]) -> None:
    """Refuse an output that is one of the inputs, under any name."""
    inodes = {_inode(path) for path in inputs if path.exists()}
    for output in outputs:
        if output.path.exists() and _inode(output.path) in inodes:
            raise _refusal(output, "{name} {path} is an input. Write to another file.")


def _inode(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def check_outputs(
    outputs: Sequence[Output], inputs: Iterable[Path], overwrite: bool
) -> None:
    """Refuse what cannot be written, or must not be."""
    refuse_inputs(outputs, inputs)
    taken: dict[str, str] = {}
    for output in outputs:
        name, path, suffixes = output
        if path.suffix.lower() not in suffixes:
            template = "{name} must end in {choice}; got {path}."
            raise _refusal(output, template, choice=" or ".join(suffixes))
        real = os.path.realpath(path)
        # Some file systems ignore case.
        if (other := taken.setdefault(real.casefold(), name)) != name:
            template = "{other} and {name} both name {path}. Give each its own."
            raise _refusal(output, template, other=Argument(other))
        if path.exists() and not path.is_file():
            template = "{name} {path} is a folder or a device. Name a file."
            raise _refusal(output, template)
        if path.exists() and not overwrite:
            raise exists_error(path)
        try:
            tempfile.TemporaryFile(dir=os.path.dirname(real)).close()
        except OSError as error:
            template = "{name} cannot write in the folder {folder}: {reason}."
            raise _refusal(
                output, template, folder=path.parent, reason=error.strerror
            ) from None
        if suffixes == FIGURE or name == "report":
            import_extra("matplotlib", "plot")


def _refusal(output: Output, template: str, **values: object) -> ValueError:
    name, path = Argument(output.name), output.path
    return ValueError(Message(template, name=name, path=path, **values))


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, open to all who share the one that they are in."""
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        with suppress(OSError):
            shutil.copymode(folder.parent, folder)


@contextmanager
def drawing(
    path: Path, title: str, height: float, n_panels: int | None = None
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
