"""Where a cohort's table, outputs and pages go."""

from pathlib import Path
from typing import NamedTuple, Self

from skeeg._core import Argument, Message, as_path, import_extra
from skeeg.workflows._task import Options
from skeeg.workflows.cohort._ledger import DEFAULT_TABLE


class Places(NamedTuple):
    """The table, the folder for each recording's output, and that for its page."""

    table: Path | None
    folder: Path | None
    pages: Path | None

    @classmethod
    def choose(cls, options: Options) -> Self:
        """Read ``out`` and ``report``, and refuse what cannot be a folder."""
        table = folder = None if options.out is None else as_path(options.out)
        pages = None if options.report is None else as_path(options.report)
        if folder and folder.suffix and not folder.is_dir():
            folder = None
        for name, place in (("out", folder), ("report", pages)):
            if place is None or place.is_dir():
                continue
            if place.exists() or place.suffix == ".html":
                raise needs_folder(name)
            if not place.parent.is_dir():
                raise FileNotFoundError(f"The folder {place.parent} does not exist.")
        if pages:
            import_extra("matplotlib", "plot")
        if home := folder or (None if table else pages):
            table = home / DEFAULT_TABLE
        if table and not table.parent.is_dir() and table.parent not in (folder, pages):
            raise FileNotFoundError(f"The folder {table.parent} does not exist.")
        return cls(table, folder, pages)

    def create(self) -> None:
        """Make the folders."""
        for place in filter(None, (self.folder, self.pages)):
            place.mkdir(exist_ok=True)


def needs_folder(name: str) -> ValueError:
    """Return the error for an argument that names a file where a cohort needs many."""
    template = "With several recordings, {name} must be a folder."
    return ValueError(Message(template, name=Argument(name)))
