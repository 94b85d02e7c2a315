"""The whole recordings of a database of seizures, with their events."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import (
    Message,
    PathLike,
    as_object_array,
    as_path,
    check_labels,
    is_unedited_output,
    warn,
)
from skeeg.datasets._folders import choose, find_files
from skeeg.datasets._physionet import AnnotatedFile, find_database, list_annotated
from skeeg.io import open_raw, read_seizures

_BIDS = r"(sub-[a-z0-9]+)(?:_.*)?(_i?eeg\.(?:edf|bdf|vhdr|set|fif))"


def load_seizure_recordings(
    path: PathLike,
    *,
    patients: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
) -> Bunch:
    """List the recordings and seizures of a CHB-MIT, Siena or BIDS folder.

    No samples are read: the result is the X, y and groups of `skeeg.SeizureDetector`.
    Needs the ``io`` extra.

    Parameters
    ----------
    path : str or path-like
        All or part of CHB-MIT or Siena, as for `load_chbmit`; or a BIDS dataset, where
        each ``sub-*_eeg`` file has its ``_events.tsv`` beside it.
    patients : str or list of str, optional
        Such as "chb01" or "sub-01". By default all that are there.
    labels : str or list of str, optional
        In BIDS, the labels of seizures. By default those of SzCORE and the Temple
        corpus, and "seizure". Other labels are then an error that lists them.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_recordings,), paths; ``target``, each one's onsets and offsets in
        seconds; and ``groups``, its patient, where chb21 counts as "chb01".

    Warns
    -----
    UserWarning
        For each file that is left out, because it is damaged, a seizure ends after it,
        or its events are skeeg's own detections; and for BIDS recordings with no events
        file, which count as free of seizures.

    Examples
    --------
    >>> import pathlib, shutil, tempfile
    >>> from skeeg.datasets import load_seizure_recordings
    >>> from skeeg.io import write_events
    >>> clip = data_folder / "chbmit_clips" / "edf" / "chb01_03_Seizure.edf"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = shutil.copy(clip, f"{folder}/sub-01_eeg.edf")
    ...     write_events([(1, 41)], f"{folder}/sub-01_events.tsv")
    ...     eeg = load_seizure_recordings(folder)
    >>> eeg.data[0].name, eeg.target[0], str(eeg.groups[0])
    ('sub-01_eeg.edf', array([[ 1., 41.]]), 'sub-01')
    """
    labels = check_labels(labels)
    if database := find_database(path):
        if labels:
            raise ValueError(
                Message(
                    "{title} lists only seizures. Leave out `labels`.",
                    title=database.title,
                )
            )
        found, problems = list_annotated(database, path, patients)
    else:
        found, problems = _list_bids(path, patients, labels)
    if not found:
        raise ValueError(f"No recording in {path} can be used. {problems[0]}")
    for problem in problems:
        warn(problem)
    files, groups, seizures = zip(*found, strict=True)
    return Bunch(
        data=np.array(files, dtype=object),
        target=as_object_array(
            [np.reshape(spans, (-1, 2)).astype(float) for spans in seizures]
        ),
        groups=np.array(groups),
    )


def _list_bids(
    path: PathLike, patients: str | Sequence[str] | None, labels: list[str] | None
) -> tuple[list[AnnotatedFile], list[str]]:
    files: dict[str, list[tuple[Path, Path]]] = {}
    # Search only sub-*, as derivatives and sourcedata repeat the same recordings.
    root = as_path(path)
    for folder in sorted(filter(Path.is_dir, root.glob("sub-*"))) or [root]:
        for file in find_files(folder, _BIDS).values():
            subject, ending = re.findall(_BIDS, file.name, re.IGNORECASE)[0]
            events = file.with_name(f"{file.name.removesuffix(ending)}_events.tsv")
            files.setdefault(subject, []).append((file, events))
    if not files:
        raise FileNotFoundError(
            f"{path} holds no recording named as in CHB-MIT (chb01_03.edf), Siena "
            "(PN00-1.edf) or BIDS (sub-01_task-rest_eeg.edf)."
        )
    found, problems, no_events = [], [], []
    for subject in choose("patients", patients, files):
        for file, events in files[subject]:
            try:
                raw = open_raw(file)
            except ValueError as error:
                problems.append(f"{file.name} is left out: {error}")
                continue
            if is_unedited_output(events):
                problems.append(
                    f"{file.name} is left out: {events.name} holds what skeeg has "
                    "detected, and nobody has corrected it."
                )
            elif events.exists():
                found.append(
                    AnnotatedFile(file, subject, read_seizures(events, raw, labels))
                )
            else:
                found.append(AnnotatedFile(file, subject, []))
                no_events.append(file.name)
    if no_events:
        problems.append(
            f"{len(no_events)} recording(s), first {no_events[0]}, have no "
            "_events.tsv, and are taken to be free of seizures."
        )
    return found, problems
