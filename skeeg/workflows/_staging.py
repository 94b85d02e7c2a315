"""From a file, and a few epochs that a person has scored, to its hypnogram."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Bunch

from skeeg._core import UNSCORED, PathLike, as_path, check_int, check_positive
from skeeg._signals import is_marked, open_recording, read_windows
from skeeg.io import (
    VERSION,
    VERSION_COLUMN,
    as_hypnogram,
    check_names,
    duration_of,
    is_withheld,
    start_of,
    write_table,
)
from skeeg.plot import plot_hypnograms
from skeeg.sleep import (
    PersonalizedStager,
    SleepParameters,
    SymbolicFusionStager,
    sleep_statistics,
    suggest_epochs,
)
from skeeg.workflows._channels import choose_channels, read_voltages
from skeeg.workflows._outputs import check_files, drawing, refuse_without
from skeeg.workflows._scorings import RECORDING_COLUMN, read_scoring

_FEWEST = 20  # epochs on a sheet: 5% of a nap would miss most stages
_Names = str | Sequence[str] | None


def list_epochs_to_score(
    file: PathLike,
    sheet: PathLike | None = None,
    *,
    n_epochs: int | None = None,
    epoch_length: float = 30.0,
    eeg: _Names = None,
    eog: _Names = None,
    emg: str | None = None,
    overwrite: bool = False,
    random_state: Any = 0,
) -> Bunch:
    """Choose the epochs that a person should score, for `stage_recording`.

    Parameters
    ----------
    file : path-like
        The recording.
    sheet : path-like, optional
        Where to write them (.csv, .tsv), with a column "stage" to fill in.
    n_epochs : int, optional
        How many. By default 5%, and 20 or more.
    epoch_length, eeg, eog, emg, overwrite, random_state
        As in `stage_recording`.

    Returns
    -------
    sklearn.utils.Bunch
        ``sheet``, a table with each ``epoch`` from 1 and its ``onset`` in seconds; the
        night's ``n_epochs``; and the ``channels`` that were used.

    Examples
    --------
    >>> from skeeg.workflows import list_epochs_to_score
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> found = list_epochs_to_score(path, n_epochs=6)
    >>> len(found.sheet), found.n_epochs
    (6, 40)
    """
    refuse_without("eeg", eeg or None, eog=eog or None, emg=emg)
    check_files(file, [], overwrite, sheet=sheet)
    raw, roles, blank = _open(file, eeg, eog, emg, epoch_length)
    good, F = _measure(raw, roles, blank.index.to_numpy(), epoch_length)
    size = min(len(F), max(_FEWEST, round(0.05 * len(F))))
    if n_epochs is not None and (size := check_int("n_epochs", n_epochs, 1)) > len(F):
        raise ValueError(f"`n_epochs` is {size}, but {file} has only {len(F)}.")
    chosen = good[suggest_epochs(F, size, random_state=random_state)]
    table = _sheet(as_path(file), raw, chosen, epoch_length)
    if sheet:
        write_table(table, sheet)
    return Bunch(sheet=table, n_epochs=len(blank), channels=roles)


def stage_recording(
    file: PathLike,
    scored: Any = None,
    *,
    mapping: Any = None,
    epoch_length: float = 30.0,
    offset: float | None = None,
    eeg: _Names = None,
    eog: _Names = None,
    emg: str | None = None,
    load: PathLike | None = None,
    save: PathLike | None = None,
    out: PathLike | None = None,
    figure: PathLike | None = None,
    overwrite: bool = False,
    random_state: Any = 0,
) -> Bunch:
    """Stage a night from a few scored epochs, as ``skeeg stage`` does.

    Parameters
    ----------
    file : path-like
        The recording.
    scored : path-like or array-like of str, optional
        The filled-in sheet of `list_epochs_to_score`, any other scoring, or a stage or
        "?" for each epoch. It is needed unless ``load`` is given.
    mapping, epoch_length, offset
        As in `skeeg.io.read_hypnogram` and `skeeg.io.align_hypnogram`.
    eeg, eog, emg : str or list of str, optional
        Up to three EEG channels, left and right EOG, and the chin. With ``eeg``, only
        those named are used; by default they are as `choose_channels` says.
    load, save : path-like, optional
        Rules to use without tuning, and where to write the tuned ones (.json).
    out, figure : path-like, optional
        Where to write the hypnogram (.csv, .tsv), and to draw it (.png, .pdf, .svg).
    overwrite : bool, default=False
        Replace files that exist, but never an input.
    random_state : int or numpy generator, default=0
        Fixes every random choice.

    Returns
    -------
    sklearn.utils.Bunch
        ``hypnogram`` and ``scored``, Series of stages by onset in seconds, where epochs
        in gaps or bad spans are "?"; ``statistics``, as `skeeg.sleep.sleep_statistics`
        gives them; the fitted ``stager``; and the ``channels`` that were used.

    Examples
    --------
    >>> from skeeg.workflows import stage_recording
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> made_up = ["W", "N1", "N2", "N3", "R"] * 2 + ["?"] * 30
    >>> bool((stage_recording(path, made_up).hypnogram != "?").all())
    True
    """
    if scored is None and not load:
        raise ValueError("Give `scored`, the stages of a few epochs, or `load`.")
    if load and save:
        raise ValueError("`load` tunes nothing, so there is nothing to `save`.")
    refuse_without("scored", scored, mapping=mapping, offset=offset)
    refuse_without("eeg", eeg or None, eog=eog or None, emg=emg)
    check_files(file, [scored, load], overwrite, save=save, out=out, figure=figure)
    rules = FrozenEstimator(SymbolicFusionStager.load(load)) if load else None
    raw, roles, given = _open(file, eeg, eog, emg, epoch_length)
    if scored is not None:
        given = read_scoring(scored, as_path(file), raw, mapping, epoch_length, offset)
    good, F = _measure(raw, roles, given.index.to_numpy(), epoch_length)
    stager = PersonalizedStager(
        rules, epoch_length=epoch_length, random_state=random_state
    )
    stages = given.copy()
    stages.iloc[good] = stager.fit(F, given.to_numpy()[good]).predict(F)
    if save:
        stager.estimator_.save(save)
    if out:
        source = np.where(stages == UNSCORED, "rejected", "predicted")
        table = stages.reset_index().assign(
            duration=epoch_length, source=np.where(given == UNSCORED, source, "scored")
        )
        table[VERSION_COLUMN] = VERSION
        write_table(
            table[["onset", "duration", "stage", "source", VERSION_COLUMN]], out
        )
    if figure:
        with drawing(figure, as_path(file).name, 3 if scored is None else 4.8) as ax:
            plot_hypnograms(None if scored is None else given, stages, ax=ax)
    statistics = sleep_statistics(stages, epoch_length)
    return Bunch(
        hypnogram=stages,
        scored=given,
        statistics=statistics,
        stager=stager,
        channels=roles,
    )


def _open(
    file: PathLike, eeg: _Names, eog: _Names, emg: _Names, length: float
) -> tuple[Any, dict[str, list[str]], pd.Series]:
    """Return the channels that are needed, which is which, and a blank hypnogram."""
    check_positive("epoch_length", length, "seconds")
    given = {"eeg": eeg, "eog": eog, "emg": emg}
    named = {role: check_names(names or None) or [] for role, names in given.items()}
    named = named if eeg else choose_channels(file, "sleep")
    if len(named["eeg"]) > 3 or len(named["eog"]) > 2:
        raise ValueError("`eeg` takes up to three channels, and `eog` up to two.")
    raw = read_voltages(file, [name for names in named.values() for name in names])
    count = int((duration_of(raw) + 0.5 / raw.info["sfreq"]) / length)
    if count == 0:
        raise ValueError(f"{file} is shorter than one epoch of {length:g} s.")
    spelt = iter(raw.ch_names)
    roles = {role: [next(spelt) for _ in names] for role, names in named.items()}
    return raw, roles, as_hypnogram(np.full(count, UNSCORED), 0, length)


def _measure(
    raw: Any, roles: dict[str, Any], onsets: np.ndarray, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the numbers of the epochs that are in no gap, and their parameters."""
    recording = open_recording(raw)
    starts = np.rint(onsets * recording.rate).astype(np.int64)
    n_times = round(length * recording.rate)
    is_inside = starts + n_times <= recording.n_times
    good = np.flatnonzero(is_inside & ~is_marked(recording, starts, n_times))
    if len(good) == 0:
        raise ValueError("Every epoch reaches into a gap, or is annotated as bad.")
    parameters = SleepParameters(**{k: names for k, names in roles.items() if names})
    return good, parameters.fit_transform(
        read_windows(recording, starts[good], n_times)
    )


def _sheet(file: Path, raw: Any, numbers: np.ndarray, length: float) -> pd.DataFrame:
    onsets, start = numbers * length, start_of(raw)
    clock = None
    if start is not None and not is_withheld(start):
        clock = [f"{start + timedelta(seconds=onset):%H:%M:%S}" for onset in onsets]
    columns = {"epoch": numbers + 1, "clock": clock, "onset": onsets}
    rest = {"duration": length, "stage": None, RECORDING_COLUMN: file.name}
    return pd.DataFrame(columns | rest | {VERSION_COLUMN: VERSION})
