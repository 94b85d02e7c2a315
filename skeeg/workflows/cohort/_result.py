"""A cohort's table, as a result, as sentences and as an index page."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import Message
from skeeg.workflows._run import render
from skeeg.workflows._summary import Hint, Summary, rounded
from skeeg.workflows._task import Line, Model, Options, Task
from skeeg.workflows.report import Link, Page


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """The state of a table after a run."""

    task: Task[Any]
    model: Model
    options: Options
    path: Path | None
    table: pd.DataFrame
    events: list[Line]
    n_skipped: int
    # Of this run alone, by recording. Unlike the table's, these may quote the files.
    errors: dict[str, Message]
    warnings: dict[str, list[Message]]

    def to_bunch(self) -> Bunch:
        """Return the result of `process_cohort`."""
        return Bunch(
            table=self.table,
            errors={name: str(error) for name, error in self.errors.items()},
            n_skipped=self.n_skipped,
            path=self.path,
            **self.task.cohort_extras(self.table, self.events, self.model),
        )

    def summary(self) -> Summary:
        """Show the lines that count, and say where the whole table is."""
        short = self._shorten()[self.table["error"].isna()]
        yield from self.task.summarise_cohort(
            short, self.events, self.model, self.options
        )
        yield from self.task.describe_scores(self.table)
        yield from self.task.describe_model(self.model)
        if len(kinds := self.table["left_out"].dropna().unique()):
            more = "; the table has those of each recording" if len(kinds) > 1 else ""
            yield Hint(f"Left out, unless you name them: {kinds[0]}{more}.")
        if self.n_skipped:
            yield f"{self.n_skipped} recording(s) were done before, and are skipped."
        is_old = (
            ~self.table["recording"].isin(self.warnings) & self.table["error"].isna()
        )
        if n_warned := self.table["warnings"][is_old].count():
            yield f"{n_warned} earlier line(s) have warnings in the table."
        yield Hint(
            f"The whole table is in {self.path}."
            if self.path
            else "--out writes it all."
        )

    def _shorten(self) -> pd.DataFrame:
        """Return the columns that fit on a screen."""
        shown = [name for name in self.task.shown_columns if name in self.table]
        short = rounded(self.table[shown], self.task.shown_digits)
        short.insert(0, "recording", short_names(self.table["recording"]))
        return short

    def index_page(self, pages: list[Path], call: str) -> bytes:
        """Return the page that links the others. ``pages`` has one for each line."""
        table, lines = self.table, self._shorten()
        is_fine = table["error"].isna()
        links = [
            Link(text, page.name) if page.exists() else text
            for text, page in zip(lines["recording"], pages, strict=True)
        ]
        lines["recording"] = pd.Series(links, dtype=object)
        lines["warnings"] = np.where(table["warnings"].isna(), "", "yes")
        page = Page(f"skeeg {self.task.command}: {len(table)} recording(s)")
        page.say(lines[is_fine], *self.task.describe_scores(table))
        page.say(*self.task.describe_model(self.model))
        if not is_fine.all():
            page.heading("Failed")
            page.say(table.loc[~is_fine, ["recording", "error"]])
        libraries = self.model.libraries
        write = partial(page.write, warned=None, call=call, libraries=libraries)
        return render(write, ".html")


def short_names(paths: pd.Series) -> pd.Series:
    """Return each file's name, or its path where another has the same name."""
    names = paths.map(lambda path: Path(path).name)
    return names.where(~names.duplicated(keep=False), paths)
