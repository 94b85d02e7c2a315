"""The CHB-MIT and Siena databases of scalp EEG with seizures."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skeeg._core import (
    PathLike,
    as_path,
    check_int,
    check_positive,
    check_real,
    check_seed,
    parse_lead,
    warn,
)
from skeeg._signals import Recording, open_recording, with_labels
from skeeg.datasets._folders import choose, find_files
from skeeg.datasets._sampling import draw, label_windows, read_selected
from skeeg.io import (
    ListedRecording,
    check_names,
    find_recording,
    is_withheld,
    misc_voltages,
    read_lines,
    read_recording,
    read_seizure_list,
    start_of,
)
from skeeg.preprocessing import MONTAGES, BipolarMontage


@dataclass(frozen=True)
class Database:
    """How a database names its files."""

    title: str
    recording: str  # a pattern, whose first group is the patient's folder
    example: str
    listing: str  # the name of a patient's list of seizures, as a format string
    case: Callable[[str], str]


class AnnotatedFile(NamedTuple):
    """A recording, its patient, and its seizures in seconds."""

    file: Path
    group: str
    seizures: ArrayLike


CHBMIT = Database(
    "CHB-MIT",
    r"(chb\d\d)[a-z]?_\d+\+?\.edf",
    "chb01/chb01_03.edf",
    "{}-summary.txt",
    str.lower,
)
SIENA = Database(
    "Siena",
    r"(PN\d\d)-\d+(?:\.\d+)*\.edf",
    "PN00/PN00-1.edf",
    "Seizures-list-{}.txt",
    str.upper,
)

_SAME_PATIENT = {"chb21": "chb01"}
# chb24's summary names only the files that have seizures.
_UNLISTED = {f"chb24_{i:02}.edf" for i in (2, 5, 8, 10, 12, 16, 18, 19, 20, 22)}
# As listed, this seizure lasts 61 minutes, and ends half an hour after its recording.
_WRONG_ENDS = {("PN00-3.edf", "19.29.29"): "18.29.29"}


def load_chbmit(
    path: PathLike,
    length: float = 4.0,
    *,
    step: float | None = None,
    patients: str | Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    max_seizure_windows: int | None = 50,
    background_ratio: float | None = 1.0,
    random_state: Any = None,
) -> Bunch:
    """Load windows with and without seizures from the CHB-MIT Scalp EEG Database.

    The windows are drawn from the headers and the summaries, and only they are read.
    Each lies wholly inside a seizure or wholly outside. Needs the ``io`` extra.

    Parameters
    ----------
    path : str or path-like
        A folder with all or part of the database as PhysioNet names it, such as
        ``chb01/chb01_03.edf`` and ``chb01/chb01-summary.txt``, up to five folders down.
    length : float, default=4.0
        The length of a window, in seconds.
    step : float, optional
        Seconds between the onsets of the windows to draw from. By default ``length``.
    patients : str or list of str, optional
        The folders to read, such as "chb01". By default all that are there.
    channels : list of str, optional
        By default the 18 derivations of the longitudinal bipolar montage. One that a
        file lacks is derived from its channels, as by `skeeg.BipolarMontage`.
    max_seizure_windows : int or None, default=50
        The maximum number of seizure windows of each patient. None takes all.
    background_ratio : float or None, default=1.0
        The number of background windows to draw for each seizure window of a patient,
        if there are enough. None takes all: 130 MB for each hour of EEG.
    random_state : int or numpy generator, optional
        Fixes the draw. A patient's windows do not depend on the other patients.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_windows, n_channels, n_times), in microvolts; ``target``
        (n_windows,), 1 for a seizure and 0 for none; ``groups``, each window's patient,
        where chb21 counts as "chb01", the same child; ``recordings``, its file's name;
        ``onsets``, in seconds from that file's start; ``sfreq``, 256 Hz; ``ch_names``.

    Warns
    -----
    UserWarning
        For each file that is left out, because it is damaged, lacks the channels or has
        no labels; and for each patient who gives no window.

    Notes
    -----
    chb24's summary omits its ten files without seizures, which count as background. Any
    other unlisted file is left out. Where a summary and a ``.seizures`` file disagree,
    as on chb24_21, the summary is used. A file gives no window from the onset of a
    seizure that ends after it, and none at all if one starts after it. With the
    defaults a patient takes 15 MB.

    References
    ----------
    A. H. Shoeb, PhD thesis, Massachusetts Institute of Technology (2009).

    Examples
    --------
    A folder with one 41 s clip for a recording:

    >>> import pathlib, shutil, tempfile
    >>> from skeeg.datasets import load_chbmit
    >>> clip = data_folder / "chbmit_clips" / "edf" / "chb01_03_Seizure.edf"
    >>> summary = '''File Name: chb01_03.edf
    ... Seizure Start Time: 1 seconds
    ... Seizure End Time: 41 seconds'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = shutil.copy(clip, f"{folder}/chb01_03.edf")
    ...     _ = pathlib.Path(folder, "chb01-summary.txt").write_text(summary)
    ...     eeg = load_chbmit(folder, 1, max_seizure_windows=1, random_state=0)
    >>> eeg.data.shape, eeg.target, eeg.ch_names[:2]
    ((2, 18, 256), array([0, 1]), ['Fp1-F7', 'F7-T7'])
    """
    sizes = max_seizure_windows, background_ratio
    return _load(CHBMIT, path, length, step, patients, channels, *sizes, random_state)


def load_siena(
    path: PathLike,
    length: float = 4.0,
    *,
    step: float | None = None,
    patients: str | Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    max_seizure_windows: int | None = 50,
    background_ratio: float | None = 1.0,
    random_state: Any = None,
) -> Bunch:
    """Load windows with and without seizures from the Siena Scalp EEG Database.

    It works as `load_chbmit` does. Seizures are timed from the start in each file's
    header. That of PN00-3, listed as ending after its recording, is taken to end an
    hour earlier, after 60 s. Needs the ``io`` extra.

    Parameters
    ----------
    path : str or path-like
        A folder with all or part of the database as PhysioNet names it, such as
        ``PN00/PN00-1.edf`` and ``PN00/Seizures-list-PN00.txt``.
    length, step
        In seconds, as in `load_chbmit`.
    patients : str or list of str, optional
        The folders to read, such as "PN00". By default all that are there.
    channels : list of str, optional
        By default the same 18 bipolar derivations as of CHB-MIT. Name electrodes, such
        as "Fp1", to have them as they were recorded.
    max_seizure_windows, background_ratio, random_state
        As in `load_chbmit`. All the background is 270 MB for each hour of EEG.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_windows, n_channels, n_times), in microvolts at 512 Hz, and the
        other fields of `load_chbmit`.

    References
    ----------
    P. Detti, G. Vatti and G. Zabalo Manrique de Lara, Processes 8, 846 (2020).

    Examples
    --------
    A folder with one 70 s excerpt, resampled to 500 Hz, for a recording:

    >>> import pathlib, shutil, tempfile
    >>> from skeeg.datasets import load_siena
    >>> excerpt = data_folder / "siena" / "PN00-1_ictal.edf"
    >>> listed = '''File name: PN00-1.edf
    ... Registration start time: 19.58.36
    ... Seizure start time: 19.58.36
    ... Seizure end time: 19.59.46'''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = shutil.copy(excerpt, f"{folder}/PN00-1.edf")
    ...     _ = pathlib.Path(folder, "Seizures-list-PN00.txt").write_text(listed)
    ...     eeg = load_siena(folder, channels=["F8-T8", "Cz"], background_ratio=0)
    >>> eeg.data.shape, str(eeg.groups[0])
    ((17, 2, 2000), 'PN00')
    """
    sizes = max_seizure_windows, background_ratio
    return _load(SIENA, path, length, step, patients, channels, *sizes, random_state)


def find_database(path: PathLike) -> Database | None:
    """Return the database whose recordings or lists a folder holds."""
    if not as_path(path).is_dir():
        return None
    found = [
        database
        for database in (CHBMIT, SIENA)
        if find_files(path, f"{database.recording}|{_listing_pattern(database)}")
    ]
    if len(found) > 1:
        raise ValueError(f"{path} holds CHB-MIT and Siena. Give the folder of one.")
    return found[0] if found else None


def find_loader(path: PathLike) -> Callable[..., Bunch] | None:
    """Return the loader of windows for a folder's database."""
    return {CHBMIT: load_chbmit, SIENA: load_siena, None: None}[find_database(path)]


def list_annotated(
    database: Database, path: PathLike, patients: str | Sequence[str] | None
) -> tuple[list[AnnotatedFile], list[str]]:
    """Return the files whose seizures are known, and why others are left out."""
    found, problems = [], list[str]()
    for annotated, _, until in _open_files(database, path, patients, None, problems):
        if until == math.inf:
            found.append(annotated)
        else:
            problems.append(f"{_overrun(until, annotated.file)} The file is left out.")
    return found, problems


def _open_files(
    database: Database,
    path: PathLike,
    patients: str | Sequence[str] | None,
    montage: BipolarMontage | None,
    problems: list[str],
) -> Iterator[tuple[AnnotatedFile, Recording, float]]:
    """Yield each usable file, opened, and the time up to which its labels hold."""
    for patient, files, listing in _find_patients(database, path, patients):
        if listing is None:
            name = database.listing.format(patient)
            problems.append(f"{patient} is left out: {name} is missing. Download it.")
            continue
        entries = read_seizure_list(listing, read_lines(listing))
        group = _SAME_PATIENT.get(patient, patient)
        for file in files:
            try:
                raw = read_recording(file)
                raw.drop_channels(misc_voltages(raw)[0])  # unused ones, such as VNS
                source = open_recording(raw, file.name)
                if montage:
                    _check_channels(source, montage)
                seizures, until = _find_seizures(source, entries, listing)
            except ValueError as error:
                problems.append(f"{file.name} is left out: {error}")
                continue
            yield AnnotatedFile(file, group, seizures), source, until


def _overrun(onset: float, file: Path) -> str:
    return f"The seizure at {onset:g} s of {file.name} ends after the file does."


def _listing_pattern(database: Database) -> str:
    return database.listing.replace(".", r"\.").format(r"[a-z]+\d\d")


def _load(
    database: Database,
    path: PathLike,
    length: float,
    step: float | None,
    patients: str | Sequence[str] | None,
    channels: Sequence[str] | None,
    max_windows: int | None,
    ratio: float | None,
    random_state: Any,
) -> Bunch:
    length = check_positive("length", length, "seconds")
    step = length if step is None else check_positive("step", step, "seconds")
    if max_windows is not None:
        max_windows = check_int("max_seizure_windows", max_windows, 1)
    ratio = None if ratio is None else check_real("background_ratio", ratio, 0)
    seed = int(check_seed(random_state).integers(2**63))
    names = check_names(channels) or MONTAGES["longitudinal"].split()
    montage = _make_montage(names)

    parts, problems = [], list[str]()
    opened = _open_files(database, path, patients, montage, problems)
    for annotated, source, until in opened:
        if until < math.inf:
            warn(f"{_overrun(until, annotated.file)} No window is taken from there on.")
        part = label_windows(source, annotated.group, annotated.seizures, length, step)
        parts.append(part.keep(part.starts / source.rate + length <= until))
    if not parts:
        raise ValueError(f"No recording in {path} can be used. {problems[0]}")
    for problem in problems:
        warn(problem)

    drawn = draw(parts, max_windows, ratio, seed)
    advice = (
        f"no seizure holds a whole window of {length:g} s. Download files with "
        "seizures, shorten length, or pass background_ratio=None."
    )
    if not drawn:
        raise ValueError(f"In {path}, {advice}")
    if empty := {part.group for part in parts} - {part.group for part in drawn}:
        warn(f"Patients {sorted(empty)} are left out: {advice}")
    return read_selected(drawn, length, names, montage)


def _make_montage(names: list[str]) -> BipolarMontage:
    """Treat an electrode as its derivation against the recording's reference."""
    leads = list(map(parse_lead, names))
    if None in leads or len(set(leads)) < len(leads):
        raise ValueError(
            "channels must name different derivations or electrodes, such as 'C3-P3' "
            f"or 'Cz'; got {names}."
        )
    # Keep the names as given, because the montage decides whether T3 means T7.
    return BipolarMontage([lead for name in names if (lead := parse_lead(name, {}))])


def _find_patients(
    database: Database, path: PathLike, patients: str | Sequence[str] | None
) -> list[tuple[str, list[Path], Path | None]]:
    """Return each patient's name, recordings and list of seizures."""
    files: dict[str, list[Path]] = {}
    for name, file in find_files(path, database.recording).items():
        patient = re.sub(database.recording, r"\1", name, flags=re.IGNORECASE)
        files.setdefault(database.case(patient), []).append(file)
    if not files:
        raise FileNotFoundError(
            f"{path} holds no recording of {database.title}. Give a folder with files "
            f"named as on PhysioNet, such as {database.example}."
        )
    lists = find_files(path, _listing_pattern(database))
    return [
        (name, files[name], lists.get(database.listing.format(name).lower()))
        for name in choose("patients", patients, files)
    ]


def _check_channels(source: Recording, montage: BipolarMontage) -> None:
    """Refuse a file whose channels cannot give the montage."""
    names = tuple(source.ch_names or ())
    blank = with_labels(np.zeros((1, len(names), len(names))), source.rate, names)
    found = BipolarMontage(montage.derivations, on_missing="drop")
    try:
        complete = len(found.fit(blank).derivations_) == len(montage.derivations)
    except ValueError:  # None of the derivations can be made.
        complete = False
    if not complete:
        wanted = ["-".join(lead).removesuffix("-REF") for lead in montage.derivations]
        raise ValueError(
            f"its channels {list(names)} do not give all of {wanted}. Choose others "
            "with channels."
        )


def _find_seizures(
    source: Recording, entries: list[ListedRecording], listing: Path
) -> tuple[list[tuple[float, float]], float]:
    """Return a file's seizures, and the time up to which its labels can be trusted."""
    names = [entry.name for entry in entries]
    if source.name.lower() in _UNLISTED - {name.lower() for name in names}:
        return [], math.inf
    entry = entries[names.index(find_recording(source.name, names, listing))]
    entry.ends = [
        (line, _WRONG_ENDS.get((entry.name, text), text)) for line, text in entry.ends
    ]
    start, clock = start_of(source.raw), None
    if start and not is_withheld(start):
        clock = 3600 * start.hour + 60 * start.minute + start.second
    seizures = entry.seizures(clock)
    duration = source.n_times / source.rate
    # Such a seizure may be anywhere in the file, and would pass for background.
    if late := [onset for onset, _ in seizures if onset >= duration]:
        raise ValueError(
            f"it lasts {duration:g} s, but {listing.name} has a seizure at "
            f"{late[0]:g} s. Download it again, or correct the list."
        )
    until = min((a for a, b in seizures if b > duration + 1), default=math.inf)
    return seizures, until
