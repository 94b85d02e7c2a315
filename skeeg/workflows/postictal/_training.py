"""Training a detector of suppression: on a user's marks, or else on simulation."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch
from tqdm.auto import tqdm

import skeeg
from skeeg._core import Message, import_extra, warn
from skeeg.datasets import make_postictal
from skeeg.io import check_names
from skeeg.postictal import PGESDetector, PostictalFeatures
from skeeg.workflows._marks_guard import warn_of_output
from skeeg.workflows._outputs import list_paths
from skeeg.workflows._task import Model
from skeeg.workflows.postictal._crops import crop_after, open_ecg, open_leads
from skeeg.workflows.postictal._marks import read_suppressions
from skeeg.workflows.postictal._options import SuppressionOptions

# The simulation: how many recordings with each number of channels, and their seconds.
_COHORTS, _SECONDS = {8: 60, 14: 60, 18: 60, 21: 60}, 90
_FEW_MARKS = 20


def make_features(options: SuppressionOptions) -> PostictalFeatures:
    """Return the transformer that the detector is trained behind."""
    # `open_leads` has derived the montage, unless the user named the channels.
    return PostictalFeatures(
        montage=None, n_jobs=options.n_jobs, verbose=options.verbose
    )


def plan_training(options: SuppressionOptions, file: Path) -> Model:
    """Read the marks. A table that names no recording is of ``file``."""
    tables = list_paths(options.marked)
    marks = read_suppressions(tables, file)
    for table in tables:
        warn_of_output(table)
    n_seizures = sum(map(len, marks.values()))
    return Model(
        train=partial(_train_on_marks, marks, file, options),
        training=Bunch(is_simulated=False, seizures=n_seizures, recordings=len(marks)),
        files=tables,
        recordings=list(marks),
    )


def _train_on_marks(
    marks: dict[Path, np.ndarray], file: Path, options: SuppressionOptions
) -> PGESDetector:
    """Train, holding one file at a time."""
    features = make_features(options).set_params(verbose=0)
    rows: list[np.ndarray] = []
    for path, marked in tqdm(marks.items(), unit="file", disable=not options.verbose):
        leads, ends = open_leads(path, check_names(options.channels)), marked[:, 0]
        ecg, starts = open_ecg(path, leads), ends + marked[:, 2]
        crops = [crop_after(leads, ecg, at, options.length, ends) for at in starts]
        rows += list(features.transform(crops))
    durations = np.concatenate(list(marks.values()))[:, 1]
    if not durations.any():
        raise ValueError(
            Message("Every duration in `marked` is 0. Add some with suppression.")
        )
    detector = _make_detector(options).fit(rows, durations)
    if len(rows) < _FEW_MARKS:
        warn(
            f"Only {len(rows)} seizures are marked. A detector trained on fewer than "
            f"{_FEW_MARKS} may do worse than the simulated one."
        )
    if file.resolve() in marks:
        warn(
            f"{file} is among the marked recordings, so its result is no test of the "
            "detector."
        )
    return detector


def plan_simulation(options: SuppressionOptions) -> Model:
    """Return a model that comes from the user's cache, or is trained into it."""
    count = sum(_COHORTS.values())
    return Model(
        train=partial(_train_on_simulation, options),
        training=Bunch(is_simulated=True, seizures=count, recordings=count),
    )


def _train_on_simulation(options: SuppressionOptions) -> PGESDetector:
    seed = int(options.random_state)
    path = _cache() / f"pges-{skeeg.__version__}-{seed}.json"
    with suppress(OSError, ValueError):  # missing or damaged
        return PGESDetector.load(path)
    rng, rows, ends = np.random.default_rng(seed), [], []
    cohorts = tqdm(_COHORTS.items(), "simulating, once", disable=not options.verbose)
    for n_channels, size in cohorts:
        eeg = make_postictal(
            size, n_channels=n_channels, length=_SECONDS, random_state=rng
        )
        features = make_features(options).set_params(sfreq=eeg.sfreq, verbose=0)
        rows += list(features.transform(eeg.data))
        ends += list(eeg.target)
    detector = _make_detector(options).fit(rows, ends)
    with suppress(OSError, ValueError):  # with no cache, it is trained each time
        path.parent.mkdir(parents=True, exist_ok=True)
        detector.save(path)
    return detector


def _make_detector(options: SuppressionOptions) -> PGESDetector:
    return PGESDetector(n_jobs=options.n_jobs, random_state=int(options.random_state))


def _cache() -> Path:
    return import_extra("pooch", "io").os_cache("skeeg")
