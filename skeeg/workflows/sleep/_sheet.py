"""The sheet of epochs that a person should score."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import UNSCORED, Message, PathLike, as_path, check_int
from skeeg._signals import analyse
from skeeg.io import (
    VERSION,
    VERSION_COLUMN,
    find_file,
    is_withheld,
    start_of,
    write_table,
)
from skeeg.sleep import read_night, suggest_epochs
from skeeg.workflows._night import OpenNight, describe_roles, open_night
from skeeg.workflows._night_options import SleepOptions
from skeeg.workflows._outputs import TABLE, check_outputs, is_path, list_outputs
from skeeg.workflows._scorings import RECORDING_COLUMN
from skeeg.workflows._summary import Hint, Summary
from skeeg.workflows._task import Source

_MIN_FIRST_SHEET = 20  # epochs; 5% of a nap would miss most stages
_FURTHER_SHEET = 10  # epochs


def make_sheet(
    file: PathLike, path: PathLike | None, n_epochs: int | None, options: SleepOptions
) -> Bunch:
    """Return the result of `list_epochs_to_score`, and write the sheet."""
    options.check_alone()
    source = Source(as_path(file), options.scored)
    scorings = [find_file(options.scored)] if is_path(options.scored) else []
    outputs = list_outputs(sheet=(path, TABLE))
    check_outputs(outputs, [source.file, *scorings], options.overwrite)
    is_first = options.scored is None
    prior = None if is_first else options.choose_prior(can_do_without=True)
    opened = open_night(source, options)
    stager = opened.fit_stager(prior, None, options)
    if is_first:
        night = read_night(opened.recording, 0, opened.aligned(), stager)
        usual = max(_MIN_FIRST_SHEET, round(0.05 * len(night.good)))
        size = _check_size(n_epochs, usual, len(night.good), file)
        seed = options.random_state
        chosen = night.good[suggest_epochs(night.table, size, random_state=seed)]
    else:
        (analysis,) = analyse(stager, [opened.recording], scored=[opened.aligned()])
        size = _check_size(n_epochs, _FURTHER_SHEET, len(analysis.night.good), file)
        chosen = suggest_epochs(analysis.proba(), size, by="doubt")
    listed = np.union1d(chosen, np.flatnonzero(opened.scored != UNSCORED))
    table = _tabulate(opened, listed, options.epoch_length)
    if path:
        write_table(table, path)
    return Bunch(
        sheet=table,
        n_epochs=len(opened.scored),
        channels=opened.roles,
        prior=prior,
        left_out=opened.left_out,
    )


def _check_size(n_epochs: int | None, usual: int, n_good: int, file: PathLike) -> int:
    if n_epochs is None:
        return min(usual, n_good)
    if (size := check_int("n_epochs", n_epochs, 1)) > n_good:
        template = "`n_epochs` is {size}, but {file} has only {count}."
        raise ValueError(Message(template, size=size, file=file, count=n_good))
    return size


def _tabulate(night: OpenNight, epochs: np.ndarray, length: float) -> pd.DataFrame:
    scored, start = night.scored.iloc[epochs], start_of(night.recording.raw)
    onsets, clock = scored.index.to_numpy(), None
    if start is not None and not is_withheld(start):
        clock = [f"{start + timedelta(seconds=onset):%H:%M:%S}" for onset in onsets]
    return pd.DataFrame(
        {
            "epoch": epochs + 1,
            "clock": clock,
            "onset": onsets,
            "duration": length,
            "stage": np.where(scored == UNSCORED, np.array(None), scored),
            RECORDING_COLUMN: night.source.file.name,
            VERSION_COLUMN: VERSION,
        }
    )


def summarise_sheet(file: Path, result: Bunch, path: Path) -> Summary:
    """Describe the result of `make_sheet`, and say what to do next."""
    n_blank = result.sheet["stage"].isna().sum()
    n_scored = len(result.sheet) - n_blank
    among = f", among the {n_scored} that are scored" if n_scored else ""
    yield from describe_roles(file.name, result.channels, result.left_out)
    yield Hint(
        f"Listed {n_blank} of {result.n_epochs} epochs in {path}{among}. Fill in its "
        "column 'stage' with W, N1, N2, N3 or R, and give it to --scored."
    )
