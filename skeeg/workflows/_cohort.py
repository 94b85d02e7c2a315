"""A command over many recordings, to one table."""

import inspect
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch
from tqdm.auto import tqdm

import skeeg
from skeeg._core import (
    PathLike,
    as_path,
    count_threads,
    import_extra,
    try_each,
    warn,
)
from skeeg.io import find_file
from skeeg.model_selection import lasting_fingerprint
from skeeg.postictal import PostictalFeatures
from skeeg.workflows._cohort_index import write_index
from skeeg.workflows._cohort_lines import COMMANDS, Command, Item
from skeeg.workflows._cohort_plan import check_outputs, check_places, plan
from skeeg.workflows._ledger import Ledger, stamp
from skeeg.workflows._outputs import Paths, list_paths
from skeeg.workflows._page import noting_warnings
from skeeg.workflows._pairing import find_recordings
from skeeg.workflows._seizures import obtain_detector
from skeeg.workflows._suppression_training import train_on_simulation
from skeeg.workflows._tasks import COMMAND_OF, check_task

_OWN = "file files out report overwrite n_jobs verbose".split()


def process_cohort(
    command: str,
    recordings: Paths,
    *,
    out: PathLike | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: int = 0,
    **options: Any,
) -> Bunch:
    """Take many recordings through a command, to a table with a line for each.

    A recording that fails costs only its own line. A second call with the same table
    skips those that are done, unless they or their scorings have changed.

    Parameters
    ----------
    command : {"seizures", "swi", "stage", "pges"}
        For `find_seizures`, `measure_spike_waves`, `stage_recording` or
        `measure_suppression`. The names of `compare_task`'s tasks work too.
    recordings : path-like or list of path-like
        Files, and folders or BIDS datasets to look through.
    out : path-like, optional
        The table (.csv, .tsv). Or a folder, for ``cohort.csv`` and for what the command
        writes of each recording: ``NAME_events.tsv``, ``NAME_swi.csv``,
        ``NAME_staged.csv`` or ``NAME_pges.csv``.
    report : path-like, optional
        A folder, for a page on each recording and an ``index.html``. Without ``out``,
        the table goes there too.
    overwrite : bool, default=False
        Do all anew, and replace files that exist, but never an input.
    n_jobs : int, optional
        The number of recordings at once, in processes. None is one, -1 is every core.
    verbose : int, default=0
        1 shows a progress bar.
    **options
        Arguments of the command's function, for every recording. ``hypnogram``,
        ``scored`` and ``seizures`` name a folder of scorings; by default those are
        looked for beside each recording, by its name. ``seizures`` may also be one file
        that names the recordings of its events.

    Returns
    -------
    sklearn.utils.Bunch
        ``table``, with each ``recording``, its ``scoring``, its results, its
        ``warnings`` and any ``error``; ``errors``, the messages by recording, of this
        call alone; ``n_skipped``; and ``path``, where the table is. For seizures, also
        ``events``, ``detector`` and ``training``, as `find_seizures` gives them.

        A line's results are the whole's index, the night's statistics, the longest
        suppression, or the seizures found. With a scoring, the last add SzCORE's counts
        ``marked``, ``found`` and ``false_alarms``.

    Examples
    --------
    >>> from skeeg.workflows import process_cohort
    >>> found = process_cohort("swi", data_folder / "chbmit_clips" / "edf")
    >>> found.table["part"].tolist(), found.errors
    (['all', 'all'], {})
    """
    command = COMMAND_OF[check_task("command", command)]
    how = COMMANDS[command]
    count_threads(n_jobs)
    options = _check_options(how, options)
    files = find_recordings(list_paths(recordings))
    if not files:
        raise ValueError("recordings is empty. Check the folder and the pattern.")
    table, folder, pages = check_places(out, report)
    if pages:
        import_extra("matplotlib", "plot")
    given = options.get(how.scoring_name or "")
    settings = {k: lasting_fingerprint(v) for k, v in options.items() if k != "save"}
    settings["save"] = str(options.get("save") and as_path(options["save"]).name)
    settings.pop(how.scoring_name or "", None)  # each line notes its own scoring
    settings["command"] = command
    ledger = Ledger(table, settings, overwrite)
    is_resumed = bool(ledger.entries)

    items, unpaired = plan(files, how, given, ledger, folder, pages)
    inputs = [*files, *(item.scoring for item in items), options.get("load")]
    check_outputs(items, inputs, ledger, table, pages, overwrite)
    result, basis = Bunch(errors={}, path=table), []
    shared = {k: v for k, v in options.items() if k != how.scoring_name}
    if command == "seizures":
        own = options | {"n_jobs": n_jobs, "verbose": verbose, "overwrite": overwrite}
        written = [table, *(item.out for item in items)]
        with noting_warnings() as noted:
            model = obtain_detector(files, own, written, is_resumed=is_resumed)
        model.warnings = noted
        model.detector.set_params(n_jobs=None, verbose=0)
        result.update(detector=model.detector, training=model.training)
        shared = {"model": model, "settings": options}
        basis = [model.detector.threshold_]  # shows if the training data have changed
    states = {item: [*_state(item), *basis] for item in items}
    due = {
        item: state
        for item, state in states.items()
        if not _is_done(item, state, ledger.entries[ledger.key(item.file)])
    }
    result.n_skipped = len(items) - len(due)
    if command == "pges" and due and not options["load"]:  # once, into the cache
        features = PostictalFeatures(n_jobs=n_jobs, verbose=verbose)
        train_on_simulation(features, options["random_state"])

    for place in filter(None, (folder, pages)):
        place.mkdir(exist_ok=True)
    work = partial(_make_line, os.getcwd(), how, shared, unpaired)
    _run(work, due, ledger, result.errors, n_jobs, verbose)
    result.table = ledger.frame()
    if command == "seizures":
        result.events = _gather_events(ledger)
    if pages:
        call = {"command": command, "recordings": recordings, **options}
        write_index(pages, command, result.table, ledger, call)
    _warn_of_mixed_parts(result.table)
    return result


def _check_options(how: Command, given: Mapping[str, Any]) -> dict:
    """Return all that the workflow takes for every recording, with its defaults."""
    parameters = inspect.signature(how.workflow).parameters
    defaults = {k: p.default for k, p in parameters.items() if k not in _OWN}
    for name, value in given.items():
        if name not in defaults:
            raise TypeError(f"{how.workflow.__name__} has no argument {name!r}.")
        if name in how.for_one and value is not None:
            is_fitting = name in ("marked", "labels", "save")
            fix = "`load` what you `save` of one" if is_fitting else "use `report`"
            raise ValueError(f"`{name}` is for one recording. For a cohort, {fix}.")
    options = {
        k: v for k, v in (defaults | dict(given)).items() if k not in how.for_one
    }
    if options.get("seizure_end") is not None and options["seizures"] is not None:
        raise ValueError("Give either `seizure_end` or `seizures`.")
    if options["load"]:
        find_file(options["load"])
    return options


def _state(item: Item) -> list[Any]:
    scoring = item.scoring and item.scoring.name
    return [scoring, *stamp(item.file, item.scoring)]


def _is_done(item: Item, state: list[Any], entry: Mapping[str, Any]) -> bool:
    if entry.get("state") != state:
        return False
    is_empty = "duration" not in entry["line"] and entry["line"].get("seizures") == 0
    return is_empty or all(path.exists() for path in (item.out, item.report) if path)


def _make_line(
    here: str, how: Command, options: Any, unpaired: Any, item: Item
) -> dict[str, Any]:
    with suppress(OSError):  # a worker may have been started in another folder
        os.chdir(here)
    if item.file in unpaired:
        raise ValueError(unpaired[item.file])
    return how.make_line(item, options)


def _run(
    work: Any,
    due: dict[Item, Any],
    ledger: Ledger,
    errors: dict,
    n_jobs: Any,
    verbose: int,
) -> None:
    """Do the work, and keep what is done even if it is broken off."""
    saved = time.monotonic()
    ledger.save()
    outcomes = tqdm(
        try_each(work, list(due), n_jobs),
        total=len(due),
        unit="recording",
        disable=not verbose,
    )
    try:
        for outcome, (item, state) in zip(outcomes, due.items(), strict=True):
            entry = ledger.entries[ledger.key(item.file)]
            entry.update(_entry(item, outcome), state=None if outcome.error else state)
            if outcome.error:
                errors[str(item.file)] = entry["line"]["error"]
            if time.monotonic() > saved + 2:
                ledger.save()
                saved = time.monotonic()
    finally:
        ledger.save()


def _entry(item: Item, outcome: Any) -> dict[str, Any]:
    line = {"recording": item.file, "scoring": item.scoring, **(outcome.result or {})}
    line["skeeg_version"] = skeeg.__version__
    line["warnings"] = " | ".join(outcome.warnings) or None
    line["error"] = outcome.error and outcome.error.removeprefix("ValueError: ")
    events = line.pop("events", [])
    return {
        "line": {name: _plain(cell) for name, cell in line.items()},
        "events": events,
    }


def _plain(cell: Any) -> Any:
    """Return a cell as JSON can hold it."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, Path) or (isinstance(cell, float) and np.isinf(cell)):
        return str(cell)
    return None if pd.isna(cell) else cell


def _gather_events(ledger: Ledger) -> pd.DataFrame:
    lines = [
        {"recording": Path(entry["line"]["recording"]).name, **event}
        for entry in ledger.entries.values()
        for event in entry.get("events", ())
    ]
    return pd.DataFrame(lines, columns=["recording", "onset", "duration", "score"])


def _warn_of_mixed_parts(table: pd.DataFrame) -> None:
    if "part" in table and table["part"].nunique() > 1:
        warn(
            "Only some recordings have a hypnogram. Their index is of NREM, and the "
            "others' of the whole recording: see the column 'part'."
        )
