"""Reading a hypnogram."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import PathLike, check_int, check_real
from skeeg.io._faults import fault, find_file
from skeeg.io.hypnograms._epoch_grid import to_epochs
from skeeg.io.hypnograms._stage_names import check_mapping
from skeeg.io.hypnograms._timed_labels import read_edf_scoring, read_table_scoring
from skeeg.io.programs._export import Request
from skeeg.io.recordings._edf_header import is_edf


def read_hypnogram(
    path: PathLike,
    mapping: str | Mapping[Any, str | None] | None = None,
    epoch_length: float = 30,
    column: str | int | None = None,
) -> pd.Series:
    """Read sleep stages from EDF+ annotations, or from a scoring program's export.

    Text and XLSX may hold one label a line, or a table with numbers of epochs, onsets
    or clock times. The XML of Profusion, NSRR and Alice is read too. AASM and R&K names
    are known in English, French and German. Stages 3 and 4 become N3, and movement
    ``?``; other events between the stages are skipped.

    Parameters
    ----------
    path : str or path-like
        The scoring file.
    mapping : dict or {"yasa", "rk", "ucddb"}, optional
        The stage of each label that is not known, or None for a label to skip. Numbers
        need it, unless the file or its BIDS sidecar states the coding. "yasa" is 0 W,
        1 to 3 N1 to N3, 4 R; "rk" is 0 W, 1 N1, 2 N2, 3 and 4 N3, 5 R; "ucddb" is 0 W,
        1 R, 2 N1, 3 N2, 4 and 5 N3. Unscored epochs are -1 and -2 in "yasa", 6 and 9 in
        "rk", and 6 and 7 in "ucddb". The Dreem datasets use "yasa".
    epoch_length : float, default=30
        The length of an epoch, in seconds.
    column : str or int, optional
        The column of stages, where there are several: its name, or its index from 0.
        For Alice's RML, "UserStaging" or "MachineStaging".

    Returns
    -------
    pandas.Series of shape (n_epochs,)
        "W", "N1", "N2", "N3", "R" or "?", indexed by onset in seconds: as the file
        gives them, or from its first epoch if it gives clock times. ``attrs`` holds
        "epoch_length" and, if known, "start", the clock time of onset 0 in ISO form,
        with its "utc_offset" in seconds if the file gives that.

    See Also
    --------
    align_hypnogram : Time the stages from a recording's first sample.

    Examples
    --------
    >>> from skeeg.io import read_hypnogram
    >>> folder = data_folder / "formats" / "hypnograms"
    >>> stages = read_hypnogram(folder / "noxturnal_fr_utf16.csv")
    >>> len(stages), stages[0.0], stages.attrs["start"]
    (1497, 'W', '2016-01-15T22:30:00')
    >>> int(read_hypnogram(folder / "ucddb002_stage.txt", "ucddb").eq("R").sum())
    155
    """
    coding = check_mapping(mapping)
    length = check_real("epoch_length", epoch_length, 0.001, 3600)
    file = find_file(path)
    if not isinstance(column, str | None):
        column = check_int("column, unless it is a name,", column, 0)
    if is_edf(file):
        if column is not None:
            raise fault(file, None, "EDF+ has no columns. Leave column out.")
        scoring = read_edf_scoring(file, coding)
    else:
        scoring = read_table_scoring(Request(file, length, column), coding)
    first, stages = to_epochs(scoring, length)
    hypnogram = as_hypnogram(stages, first, length)
    if (start := scoring.times.start) is not None:
        hypnogram.attrs["start"] = start.replace(tzinfo=None).isoformat()
        if (offset := start.utcoffset()) is not None:
            hypnogram.attrs["utc_offset"] = offset.total_seconds()
    return hypnogram


def as_hypnogram(stages: np.ndarray, first: float, length: float) -> pd.Series:
    """Index stages by onset, given the first onset and the epoch length in seconds."""
    onsets = (first + length * np.arange(len(stages))).round(6) + 0.0  # no -0.0
    hypnogram = pd.Series(stages.tolist(), pd.Index(onsets, name="onset"), name="stage")
    hypnogram.attrs["epoch_length"] = length
    return hypnogram
