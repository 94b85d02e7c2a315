"""From a file, and any epochs that a person has scored, to its hypnogram."""

from collections.abc import Sequence
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Bunch

from skeeg._core import (
    UNSCORED,
    PathLike,
    as_path,
    check_choice,
    check_int,
    check_positive,
)
from skeeg._signals import open_recording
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
    NightAnalysis,
    NightStager,
    PersonalizedStager,
    SymbolicFusionStager,
    sleep_statistics,
    suggest_epochs,
)
from skeeg.sleep._labels import check_enough
from skeeg.workflows._channels import choose_channels, left_out, read_voltages
from skeeg.workflows._outputs import check_files, drawing, refuse_without
from skeeg.workflows._page import reporting
from skeeg.workflows._reports import report_stages
from skeeg.workflows._scorings import RECORDING_COLUMN, read_scoring
from skeeg.workflows._summaries import of_stages

_FEWEST = 20  # epochs on a sheet: 5% of a nap would miss most stages
_NEXT = 10  # epochs on a further sheet
_Names = str | Sequence[str] | None


def list_epochs_to_score(
    file: PathLike,
    sheet: PathLike | None = None,
    *,
    n_epochs: int | None = None,
    scored: Any = None,
    prior: str = "auto",
    mapping: Any = None,
    column: str | int | None = None,
    offset: float | None = None,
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
        How many. By default 5%, and 20 or more; with ``scored``, 10.
    scored : path-like or array-like of str, optional
        The epochs scored so far. The night is then staged, and the sheet lists the most
        doubtful epochs, among the scored ones with their stages.
    prior, mapping, column, offset, epoch_length, eeg, eog, emg, overwrite, random_state
        As in `stage_recording`.

    Returns
    -------
    sklearn.utils.Bunch
        ``sheet``, a table with each ``epoch`` from 1, its ``clock`` time, and its
        ``onset`` and ``duration`` in seconds; the night's ``n_epochs``; the
        ``channels`` that were used, and those ``left_out``; and the ``prior``.

    Examples
    --------
    >>> from skeeg.workflows import list_epochs_to_score
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> found = list_epochs_to_score(path, n_epochs=6)
    >>> len(found.sheet), found.n_epochs
    (6, 40)
    """
    refuse_without("eeg", eeg or None, eog=eog or None, emg=emg)
    refuse_without("scored", scored, mapping=mapping, column=column, offset=offset)
    check_files(file, [scored], overwrite, sheet=sheet)
    own = None if scored is None else _choose_prior(prior, epoch_length, True)
    raw, roles, given = _open(file, eeg, eog, emg, epoch_length)
    if scored is not None:
        given = read_scoring(
            scored, as_path(file), raw, mapping, epoch_length, offset, column
        )
    stager = NightStager(own, epoch_length=epoch_length, random_state=random_state)
    night = _read(stager, file, raw, roles, given)
    count = len(night.good)
    size = min(count, max(_FEWEST, round(0.05 * count)) if scored is None else _NEXT)
    if n_epochs is not None and (size := check_int("n_epochs", n_epochs, 1)) > count:
        raise ValueError(f"`n_epochs` is {size}, but {file} has only {count}.")
    if scored is None:
        chosen = night.good[
            suggest_epochs(night.table, size, random_state=random_state)
        ]
    else:
        shares = NightAnalysis(night, stager._stage(night, None)).proba()
        chosen = suggest_epochs(shares, size, by="doubt")
    listed = np.union1d(chosen, np.flatnonzero(given != UNSCORED))
    table = _sheet(as_path(file), raw, listed, given, epoch_length)
    if sheet:
        write_table(table, sheet)
    return Bunch(
        sheet=table,
        n_epochs=len(given),
        channels=roles,
        prior=own,
        left_out=left_out(file, raw.ch_names, eeg),
    )


def stage_recording(
    file: PathLike,
    scored: Any = None,
    *,
    prior: str = "auto",
    mapping: Any = None,
    column: str | int | None = None,
    epoch_length: float = 30.0,
    offset: float | None = None,
    eeg: _Names = None,
    eog: _Names = None,
    emg: str | None = None,
    load: PathLike | None = None,
    save: PathLike | None = None,
    out: PathLike | None = None,
    figure: PathLike | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    random_state: Any = 0,
) -> Bunch:
    """Stage a night from a prior and any scored epochs, as ``skeeg stage`` does.

    Parameters
    ----------
    file : path-like
        The recording.
    scored : path-like or array-like of str, optional
        The filled-in sheet of `list_epochs_to_score`, any other scoring, or a stage or
        "?" for each epoch.
    prior : {"auto", "yasa", "none"}, default="auto"
        "auto" is YASA, unless rules are loaded. Where YASA is not installed, or epochs
        are not of 30 s, it is none if there are scored epochs, and else an error.
    mapping, column, epoch_length, offset
        As in `skeeg.io.read_hypnogram` and `skeeg.io.align_hypnogram`.
    eeg, eog, emg : str or list of str, optional
        Up to three EEG channels, left and right EOG, and the chin. With ``eeg``, only
        those named are used; by default they are as `choose_channels` says.
    load, save : path-like, optional
        Rules to use without tuning, and where to write the tuned ones (.json).
    out, figure : path-like, optional
        Where to write the hypnogram (.csv, .tsv), and to draw it (.png, .pdf, .svg).
        The file has each epoch's ``onset``, ``duration``, ``stage``, ``source`` and
        ``confidence``.
    report : path-like, optional
        Where to write a page with the result and the EEG behind it (.html).
    overwrite : bool, default=False
        Replace files that exist, but never an input.
    random_state : int or numpy generator, default=0
        Fixes every random choice.

    Returns
    -------
    sklearn.utils.Bunch
        ``hypnogram`` and ``scored``, Series of stages by onset in seconds, where epochs
        that are flat, or in gaps or bad spans, are "?"; ``epochs``, the table of
        `skeeg.NightStager.explain`; ``statistics``, as `skeeg.sleep.sleep_statistics`
        gives them; ``stager``, a `skeeg.PersonalizedStager` with the night's rules, or
        None if it shows one stage; the ``prior``, "yasa" or None; the ``channels``;
        and ``left_out``, the reason for each voltage channel that was passed over.

    Examples
    --------
    >>> from skeeg.workflows import stage_recording
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> made_up = ["W", "N1", "N2", "N3", "R"] * 2 + ["?"] * 30
    >>> bool((stage_recording(path, made_up).hypnogram != "?").all())
    True
    """
    arguments = dict(locals())
    if load and save:
        raise ValueError("`load` tunes nothing, so there is nothing to `save`.")
    refuse_without("scored", scored, mapping=mapping, column=column, offset=offset)
    refuse_without("eeg", eeg or None, eog=eog or None, emg=emg)
    outputs = {"save": save, "out": out, "figure": figure, "report": report}
    check_files(file, [scored, load], overwrite, **outputs)
    with reporting("Sleep stages", file, "stage_recording", arguments) as page:
        rules = FrozenEstimator(SymbolicFusionStager.load(load)) if load else None
        prior = "none" if load and prior == "auto" else prior
        own = _choose_prior(prior, epoch_length, scored is not None or bool(load))
        raw, roles, given = _open(file, eeg, eog, emg, epoch_length)
        if scored is not None:
            given = read_scoring(
                scored, as_path(file), raw, mapping, epoch_length, offset, column
            )
        settings = {"epoch_length": epoch_length, "random_state": random_state}
        stager = NightStager(own, estimator=rules, **settings)
        night = _read(stager, file, raw, roles, given)
        if not (own or load):
            check_enough(night.given[night.good])
        staged = stager._stage(night, None)
        epochs, stages, personal = (
            NightAnalysis(night, staged).explain(),
            given.copy(),
            None,
        )
        stages[:] = epochs["stage"].to_numpy()
        if staged.rules is not None:
            personal = PersonalizedStager(FrozenEstimator(staged.rules), **settings)
            personal.fit(night.table, night.given[night.good]).estimator_ = staged.rules
            personal.set_params(estimator=rules)
        if save:
            if staged.rules is None:
                raise ValueError(
                    "The night shows one stage, so there are no rules to `save`."
                )
            staged.rules.save(save)
        if out:
            source = np.where(stages == UNSCORED, "rejected", "predicted")
            table = stages.reset_index().assign(
                duration=epoch_length,
                source=np.where(given == UNSCORED, source, "scored"),
                confidence=epochs["confidence"].round(3),
            )
            table[VERSION_COLUMN] = VERSION
            columns = [
                "onset",
                "duration",
                "stage",
                "source",
                "confidence",
                VERSION_COLUMN,
            ]
            write_table(table[columns], out)
        if figure:
            with drawing(
                figure, as_path(file).name, 3 if scored is None else 4.8
            ) as ax:
                plot_hypnograms(None if scored is None else given, stages, ax=ax)
        statistics = sleep_statistics(stages, epoch_length)
        result = Bunch(
            hypnogram=stages,
            scored=given,
            statistics=statistics,
            epochs=epochs,
            stager=personal,
            prior=own,
            channels=roles,
            left_out=left_out(file, raw.ch_names, eeg),
        )
        if page:
            summary = of_stages(as_path(file), result, load)
            recording = open_recording(raw)
            report_stages(page, summary, result, recording, epoch_length)
        return result


def _choose_prior(prior: str, epoch_length: float, can_do_without: bool) -> str | None:
    check_choice("prior", prior, ("auto", "yasa", "none"))
    if prior == "auto" and can_do_without:
        return "yasa" if epoch_length == 30 and find_spec("yasa") else None
    if prior == "none" and not can_do_without:
        raise ValueError(
            "With no prior, give `scored`, the stages of a few epochs, or `load`."
        )
    if prior != "none" and not find_spec("yasa"):
        raise ImportError(
            'The pretrained prior needs YASA: pip install "skeeg[yasa]". '
            "Without it, score a few epochs, and give them as `scored`."
        )
    return None if prior == "none" else "yasa"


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


def _read(
    stager: NightStager,
    file: PathLike,
    raw: Any,
    roles: dict[str, Any],
    given: pd.Series,
) -> Any:
    """Fit the stager to these channels, and read the night on the scoring's grid."""
    recording, aligned = open_recording(raw, str(file)), given.copy()
    aligned.attrs["is_aligned"] = True
    stager.set_params(**{role: names or None for role, names in roles.items()})
    return next(stager.fit([recording])._read([recording], [aligned], "scored"))


def _sheet(
    file: Path, raw: Any, numbers: np.ndarray, given: pd.Series, length: float
) -> pd.DataFrame:
    onsets, start = given.index.to_numpy()[numbers], start_of(raw)
    stages = np.where(given == UNSCORED, None, given)[numbers]  # type: ignore[call-overload]
    clock = None
    if start is not None and not is_withheld(start):
        clock = [f"{start + timedelta(seconds=onset):%H:%M:%S}" for onset in onsets]
    columns = {"epoch": numbers + 1, "clock": clock, "onset": onsets}
    rest = {"duration": length, "stage": stages, RECORDING_COLUMN: file.name}
    return pd.DataFrame(columns | rest | {VERSION_COLUMN: VERSION})
