"""Training a detector of suppression: on a user's marks, or else on simulation."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import Bunch
from tqdm.auto import tqdm

import skeeg
from skeeg._core import PathLike, as_path, import_extra, is_seizure_label, warn
from skeeg.datasets import make_postictal
from skeeg.io import (
    find_file,
    is_edf,
    list_tables,
    open_raw,
    read_events,
    unescape,
)
from skeeg.postictal import PGESDetector, PostictalFeatures
from skeeg.workflows._suppression_crops import crop_after, open_leads

# The simulation: how many recordings with each number of channels, and their seconds.
_COHORTS, _SECONDS = {8: 60, 14: 60, 18: 60, 21: 60}, 90
_FEW_MARKS = 20
_NAMES_A_FILE = re.compile(r"(?i)(record|file|path|edf|patient|subject)[\w ]{0,8}")
_SUPPRESSION = re.compile("pges|suppress", re.IGNORECASE)


def read_suppressions(tables: list[Path], file: Path) -> dict[Path, np.ndarray]:
    """Return each marked recording's seizure ends and durations, as two columns."""
    marks: dict[Path, list[Any]] = {}
    for table in tables:
        for name in _list_recordings(find_file(table)) or [None]:
            path = file if name is None else _find(name, table, file)
            events = read_events(table, recording=name, raw=open_raw(path))
            events = _suppression_rows(events, table)
            own = marks.setdefault(path.resolve(), [])
            own += events[["onset", "duration"]].to_numpy().tolist()
            if len(dict(own)) < len(own):
                raise ValueError(f"{table}: a seizure of {path.name} is marked twice.")
    if tables and not any(marks.values()):
        raise ValueError(f"{tables[0]} marks no seizure.")
    return {path: np.array(own) for path, own in marks.items() if own}


def _list_recordings(path: Path) -> list[Any]:
    """Name a table's recordings, and refuse a blank that would be read as 0 s."""
    tables = [] if is_edf(path) else list_tables(path)
    if (table := next((own for own in tables if own.having("onset")), None)) is None:
        return []
    column = next(iter(table.having("duration") + table.having("end")), None)
    for row in table.rows:
        if column is not None and not any(map(str.isdigit, row.get(column))):
            raise ValueError(
                f"{path}, line {row.line}: the duration is missing. Give 0 for no "
                "suppression, or remove the line."
            )
    if "recording" not in table.names:
        if other := next(filter(_NAMES_A_FILE.fullmatch, table.names), None):
            raise ValueError(
                f"{path} has the column {other!r}. Name it 'recording', with each "
                "recording's file in it; or remove it, if all lines are of one."
            )
        return []
    cells = (row.get(table.names.index("recording")) for row in table.rows)
    return list(dict.fromkeys(map(unescape, cells)))


def _find(name: str, table: Path, file: Path) -> Path:
    for folder in (table.parent, file.parent):
        if name and (path := folder / as_path(name)).exists():
            return path
    raise FileNotFoundError(
        f"{table} names the recording {name!r}, which is neither beside it nor beside "
        f"{file.name}. Give each recording's file, with its suffix."
    )


def _suppression_rows(events: pd.DataFrame, table: Path) -> pd.DataFrame:
    """Keep what marks suppression. A seizure's own duration must not pass for it."""
    labels = sorted(set(events["label"]))
    if named := list(filter(_SUPPRESSION.search, labels)):
        return events[events["label"].isin(named)]
    if len(labels) > 1 or any(map(is_seizure_label, labels)):
        raise ValueError(
            f"{table} has the labels {labels[:20]}. `marked` needs the suppression "
            "after each seizure, with the label 'PGES' or with none."
        )
    return events


def train_on_marks(
    marks: dict[Path, np.ndarray],
    file: PathLike,
    names: list[str] | None,
    length: float,
    features: PostictalFeatures,
    seed: int,
) -> tuple[PGESDetector, Bunch]:
    """Return the detector, and what it was trained on. One file is held at a time."""
    rows: list[np.ndarray] = []
    for path, own in tqdm(marks.items(), unit="file", disable=not features.verbose):
        leads = open_leads(path, names)
        crops = [crop_after(leads, end, length, own[:, 0]) for end in own[:, 0]]
        rows += list(clone(features).set_params(verbose=0).transform(crops))
    durations = np.concatenate(list(marks.values()))[:, 1]
    if not durations.any():
        raise ValueError("Every duration in `marked` is 0. Add some with suppression.")
    detector = PGESDetector(n_jobs=features.n_jobs, random_state=seed)
    detector.fit(rows, durations)
    doubts = {
        f"Only {len(rows)} seizures are marked. A detector trained on fewer than "
        f"{_FEW_MARKS} may do worse than the simulated one.": len(rows) < _FEW_MARKS,
        f"{file} is among the marked recordings, so its result is no test of the "
        "detector.": as_path(file).resolve() in marks,
    }
    for message in filter(doubts.get, doubts):
        warn(message)
    return detector, Bunch(
        is_simulated=False, seizures=len(rows), recordings=len(marks)
    )


def train_on_simulation(
    features: PostictalFeatures, seed: int
) -> tuple[PGESDetector, Bunch]:
    """Return the detector from the user's cache; train it if it is not there."""
    count = sum(_COHORTS.values())
    training = Bunch(is_simulated=True, seizures=count, recordings=count)
    path = _cache() / f"pges-{skeeg.__version__}-{seed}.json"
    with suppress(OSError, ValueError):  # missing or damaged
        return PGESDetector.load(path), training
    rng, rows, ends = np.random.default_rng(seed), [], []
    cohorts = tqdm(_COHORTS.items(), "simulating, once", disable=not features.verbose)
    for n_channels, size in cohorts:
        eeg = make_postictal(
            size, n_channels=n_channels, length=_SECONDS, random_state=rng
        )
        own = clone(features).set_params(sfreq=eeg.sfreq, verbose=0)
        rows += list(own.transform(eeg.data))
        ends += list(eeg.target)
    detector = PGESDetector(n_jobs=features.n_jobs, random_state=seed).fit(rows, ends)
    with suppress(OSError, ValueError):  # with no cache, it is trained each time
        path.parent.mkdir(parents=True, exist_ok=True)
        detector.save(path)
    return detector, training


def _cache() -> Path:
    return import_extra("pooch", "io").os_cache("skeeg")
