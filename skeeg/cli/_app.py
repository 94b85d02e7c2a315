"""Parsing the command line. The library is imported late, so that --help is quick."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import skeeg
from skeeg.cli import _commands, _messages

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class TaskName(StrEnum):
    """The tasks of ``skeeg compare``, each also under the name of its command."""

    seizure = "seizure"
    spikewave = "spikewave"
    sleep = "sleep"
    postictal = "postictal"
    seizures = "seizures"
    swi = "swi"
    stage = "stage"
    pges = "pges"


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"skeeg {skeeg.__version__}")
        raise typer.Exit


@app.callback()
def _skeeg(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            help="Show the version.",
            callback=_print_version,
            is_eager=True,
        ),
    ] = False,
) -> None:
    """Estimators for clinical EEG. Research software, not a medical device."""


for _command in (
    _commands.info,
    _commands.seizures,
    _commands.swi,
    _commands.stage,
    _commands.pges,
):
    app.command()(_command)


@app.command()
def compare(
    task: Annotated[
        TaskName | None,
        typer.Argument(
            help="seizure, spikewave, sleep or postictal. By default all.",
            metavar="[TASK]",
        ),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            help="Real EEG. seizure: Bonn, CHB-MIT or Siena. sleep: Sleep-EDF."
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, help="Fixes the data and the splits.")
    ] = 0,
    n_jobs: Annotated[
        int, typer.Option(help="Folds fitted at once; -1 is one a core.")
    ] = 1,
) -> None:
    """Cross-validate skeeg's pipelines beside baselines.

    Without --data, the EEG is simulated.
    """
    if data is not None and task is None:
        raise ValueError(
            f"--data needs a task, as in: skeeg compare seizure --data {data}"
        )
    from skeeg.cli import _printing
    from skeeg.workflows import compare_task

    for name in [task] if task else list(TaskName)[:4]:
        found = compare_task(
            name, data, n_jobs=n_jobs, verbose=sys.stderr.isatty(), random_state=seed
        )
        _printing.comparison(name, found)
        if found.events:
            _printing.comparison(f"{name}, as events", found.events)


def main() -> None:
    """Run the ``skeeg`` command. A mistake in its input gives one line, and no 0."""
    _messages.spell_for_any_terminal()
    with _messages.in_single_lines():
        arguments = None if sys.argv[1:] else ["--help"]
        status = app(arguments, prog_name="skeeg", standalone_mode=False)
    sys.exit(status or 0)
