"""The public functions of the sleep task."""

from typing import Any

from sklearn.utils import Bunch

from skeeg._core import PathLike
from skeeg.workflows._night_options import SleepOptions
from skeeg.workflows._outputs import Names
from skeeg.workflows._run import run_file
from skeeg.workflows.sleep._sheet import make_sheet
from skeeg.workflows.sleep._task import SLEEP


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
    eeg: Names = None,
    eog: Names = None,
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
    options = SleepOptions(
        scored=scored,
        prior=prior,
        mapping=mapping,
        column=column,
        offset=offset,
        epoch_length=epoch_length,
        eeg=eeg,
        eog=eog,
        emg=emg,
        overwrite=overwrite,
        random_state=random_state,
    )
    return make_sheet(file, sheet, n_epochs, options)


def stage_recording(
    file: PathLike,
    scored: Any = None,
    *,
    prior: str = "auto",
    mapping: Any = None,
    column: str | int | None = None,
    epoch_length: float = 30.0,
    offset: float | None = None,
    eeg: Names = None,
    eog: Names = None,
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
    options = SleepOptions(
        scored=scored,
        prior=prior,
        mapping=mapping,
        column=column,
        epoch_length=epoch_length,
        offset=offset,
        eeg=eeg,
        eog=eog,
        emg=emg,
        load=load,
        save=save,
        out=out,
        figure=figure,
        report=report,
        overwrite=overwrite,
        random_state=random_state,
    )
    return run_file(SLEEP, file, options).to_bunch()
