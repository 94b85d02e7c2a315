"""Gathering marked recordings, and training or adapting a seizure detector."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import Message, as_path, check_labels, check_real, is_unedited_output
from skeeg._signals import open_recording
from skeeg.datasets import load_seizure_recordings
from skeeg.io import check_names, open_raw, read_seizures
from skeeg.seizure import SeizureDetector
from skeeg.workflows._channel_choice import read_brain
from skeeg.workflows._marks_guard import warn_of_output
from skeeg.workflows._names import is_folder, refuse_namesakes
from skeeg.workflows._outputs import list_paths
from skeeg.workflows._task import Model
from skeeg.workflows.seizure._options import SeizureOptions


@dataclass
class _Corpus:
    """Training recordings, with the seizures and the patient of each."""

    recordings: list[Path] = field(default_factory=list)
    seizures: list[np.ndarray] = field(default_factory=list)
    patients: list[str] = field(default_factory=list)

    def add_file(self, path: Path, seizures: np.ndarray) -> None:
        """Add a recording that counts as a patient of its own."""
        self.recordings.append(path)
        self.seizures.append(seizures)
        self.patients.append(str(path.resolve()))


def plan_model(options: SeizureOptions, searched: list[Path]) -> Model:
    """Return the detector to use. One that learns does so when it is first needed.

    Without ``train``, any marks are those of the ``searched`` recordings.
    """
    if options.load:
        path = as_path(options.load)
        base = Model(SeizureDetector.load(path), files=[path])
    elif not options.train:
        rate = 12.0 if options.false_alarms is None else options.false_alarms
        name = Message("Without `train`, `false_alarms`")
        base = Model(SeizureDetector.pretrained(check_real(name, rate, 1, 48)))
    else:
        base = Model()
    if not options.is_learning:
        return base
    if not (given := list_paths(options.train) or searched):
        raise ValueError(
            Message(
                "`marked` needs the files that it marks. To use an adapted detector on "
                "a cohort, `save` it first, and then `load` it."
            )
        )
    return _plan_learning(options, given, base)


def _plan_learning(options: SeizureOptions, given: list[Path], base: Model) -> Model:
    corpus, labels = _Corpus(), check_labels(options.labels)
    tables = list_paths(options.marked)
    files = [path for path in given if not is_folder(path)]
    marks = _pair_marks(files, tables, is_training=bool(options.train))
    for folder in filter(is_folder, given):
        dataset = load_seizure_recordings(folder, labels=labels)
        corpus.recordings += list(dataset.data)
        corpus.seizures += list(dataset.target)
        corpus.patients += list(dataset.groups)
        tables += _marks_within(folder)
    is_shared = len(list_paths(options.marked)) < len(files)
    for file, path in zip(files, marks, strict=True):
        warn_of_output(path)
        seizures = read_seizures(path, open_raw(file), labels, is_shared=is_shared)
        corpus.add_file(file, seizures)
    for file in list_paths(options.seizure_free):
        corpus.add_file(file, np.empty((0, 2)))
    if len({path.resolve() for path in corpus.recordings}) < len(corpus.recordings):
        raise ValueError("A training recording is given twice. Give each one once.")
    n_seizures = sum(map(len, corpus.seizures))
    if labels and not n_seizures:
        template = "No event has one of the `labels` {labels}."
        raise ValueError(Message(template, labels=labels))
    patients = list(dict.fromkeys(corpus.patients))
    return Model(
        train=partial(_train, corpus, options, base.estimator),
        training=Bunch(
            recordings=len(corpus.recordings),
            patients=len(patients),
            seizures=n_seizures,
        ),
        files=[*base.files, *tables],
        recordings=corpus.recordings,
        targets=[corpus.seizures, list(map(patients.index, corpus.patients))],
    )


def _pair_marks(
    files: list[Path], tables: list[Path], *, is_training: bool
) -> list[Path]:
    """Return the table of events for each recording."""
    if len(tables) == len(files):
        return list(tables)
    if len(tables) == 1 and files:
        refuse_namesakes(files, tables[0])
        return tables * len(files)
    if not is_training:
        raise ValueError(
            Message("Give one `marked` for each reviewed recording, in the same order.")
        )
    raise ValueError(
        Message(
            "`train` names {n_files} recording(s), and `marked` {n_tables} file(s) of "
            "events. Give one for each, in the same order. Recordings without seizures "
            "go to `seizure_free`.",
            n_files=len(files),
            n_tables=len(tables),
        )
    )


def _marks_within(folder: Path) -> list[Path]:
    tables = sorted(folder.rglob("*_events.tsv"))
    return [table for table in tables if not is_unedited_output(table)]


def _train(
    corpus: _Corpus, options: SeizureOptions, base: SeizureDetector | None
) -> SeizureDetector:
    detector = base or SeizureDetector(random_state=options.random_state)
    detector.set_params(n_jobs=options.n_jobs, verbose=options.verbose)
    if options.false_alarms is not None:
        detector.set_params(false_alarms_per_day=options.false_alarms)
    if names := check_names(options.channels):
        detector.set_params(montage=None)
    recordings = [
        open_recording(read_brain(path, names), str(path)) for path in corpus.recordings
    ]
    if base:
        return detector.adapt(recordings, corpus.seizures)
    return detector.fit(recordings, corpus.seizures, corpus.patients)
