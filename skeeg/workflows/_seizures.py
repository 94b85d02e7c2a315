"""From marked recordings to a seizure detector, and from files to their seizures."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import PathLike, as_path, check_labels
from skeeg._signals import open_recording
from skeeg.datasets import load_seizure_recordings
from skeeg.io import check_names, open_raw, read_seizures, write_events
from skeeg.metrics import alarms_at
from skeeg.seizure import SeizureDetector
from skeeg.workflows._channels import left_out, read_brain
from skeeg.workflows._outputs import Paths, check_files, list_paths, refuse_without
from skeeg.workflows._page import Page, reporting
from skeeg.workflows._pairing import bids_name, is_folder
from skeeg.workflows._reports import report_seizures
from skeeg.workflows._summaries import of_seizures


def find_seizures(
    files: Paths = (),
    *,
    train: Paths | None = None,
    marked: Paths | None = None,
    seizure_free: Paths | None = None,
    labels: str | Sequence[str] | None = None,
    false_alarms: float | None = None,
    channels: str | Sequence[str] | None = None,
    load: PathLike | None = None,
    save: PathLike | None = None,
    out: PathLike | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: int = 0,
    random_state: Any = 0,
) -> Bunch:
    """Train or load a `skeeg.SeizureDetector` and search files, as ``skeeg seizures``.

    Parameters
    ----------
    files : path-like or list of path-like, optional
        The recordings to search. With none, the detector is only trained and saved.
    train : path-like or list of path-like, optional
        Folders for `skeeg.datasets.load_seizure_recordings`, or recordings. Each of the
        latter counts as a patient of its own.
    marked : path-like or list of path-like, optional
        The file of events for each recording in ``train``, in the same order; or one
        file that names the recordings of its events.
    seizure_free : path-like or list of path-like, optional
        Further training recordings, without seizures.
    labels : str or list of str, optional
        The labels of seizures, where the files have others too.
    false_alarms : float, optional
        The false alarms a day to choose the threshold for. By default 12.
    channels : str or list of str, optional
        Those to use of every file. By default as `choose_channels` says.
    load, save : path-like, optional
        A detector to use instead, and where to write the trained one (.json).
    out : path-like, optional
        Where to write the seizures: a file (.tsv for SzCORE, .csv), or a folder, which
        gets a ``NAME_events.tsv`` for each recording.
    report : path-like, optional
        Where to write a page with the result and the EEG behind it (.html), for one
        recording. `process_cohort` writes them for several.
    overwrite : bool, default=False
        Replace files that exist, but never an input.
    n_jobs, verbose, random_state
        As in `skeeg.SeizureDetector`.

    Returns
    -------
    sklearn.utils.Bunch
        ``detector``; ``events``, with the ``recording``, ``onset``, ``duration`` and
        highest ``score`` of each; ``table``, with each ``recording``'s number of
        ``channels``, its ``duration`` and the part ``searched`` in seconds, and its
        ``seizures``; and ``training``, None after loading, with the numbers of
        ``recordings``, ``patients`` and ``seizures``. ``left_out`` gives the reason for
        each voltage channel that was passed over.

    Examples
    --------
    >>> import edfio, tempfile
    >>> from skeeg.datasets import make_seizure_recordings
    >>> from skeeg.io import write_events
    >>> from skeeg.workflows import find_seizures
    >>> eeg = make_seizure_recordings(3, n_channels=1, random_state=0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for i, (x,) in enumerate(eeg.data):
    ...         signal = edfio.EdfSignal(x, 128, label="C3", physical_dimension="uV")
    ...         edfio.Edf([signal]).write(file := f"{folder}/sub-{i}_eeg.edf")
    ...         write_events(eeg.target[i], f"{folder}/sub-{i}_events.tsv")
    ...     found = find_seizures(file, train=folder, false_alarms=96)
    >>> found.training.seizures, found.table["duration"].tolist()
    (9, [1800.0])
    """
    settings, paths = dict(locals()), list_paths(files)
    if not paths and (train or load) and (out is not None or report is not None):
        raise ValueError(f"`{'out' if out else 'report'}` needs recordings to search.")
    if report is not None and len(paths) > 1:
        raise ValueError(
            "`report` is for one recording. For several, use process_cohort."
        )
    targets = _name_outputs(paths, out)
    for target in targets:
        check_files(paths[0], [], overwrite, out=target)
    if paths:
        check_files(paths[0], [], overwrite, report=report)
    refuse_without("train", train or None, labels=labels or None)

    def check_recordings() -> None:
        with warnings.catch_warnings(action="ignore"):  # those come with the search
            for path in paths:
                read_brain(path, check_names(channels))

    with _reporting(paths, settings) as page:
        model = obtain_detector(paths, settings, targets, before_work=check_recordings)
        return _search_all(paths, model, settings, page)


def search_files(paths: list[Path], model: Bunch, settings: dict[str, Any]) -> Bunch:
    """Do as `find_seizures` with those arguments, for a detector that is at hand."""
    with _reporting(paths, {"files": paths, **settings}, model.warnings) as page:
        return _search_all(paths, model, settings, page)


def _reporting(
    paths: list[Path], settings: dict[str, Any], earlier: Sequence[str] = ()
) -> Any:
    first = paths[0] if paths else ""
    return reporting("Seizures", first, "find_seizures", settings, earlier)


def obtain_detector(
    paths: list[Path],
    settings: dict[str, Any],
    written: Sequence[Path | None],
    *,
    before_work: Callable[[], None] = lambda: None,
    is_resumed: bool = False,
) -> Bunch:
    """Train or load, by the arguments of `find_seizures`.

    No input may be among the files that will be ``written``. A run that ``is_resumed``
    takes the detector that it saved.
    """
    own = Bunch(**settings)
    names = check_names(own.channels)
    given = {name: own[name] or None for name in ("marked", "seizure_free")}
    given |= {"false_alarms": own.false_alarms, "save": own.save}
    refuse_without("train", own.train or None, **given)
    if bool(own.train) == bool(own.load):
        raise ValueError("Give either `train`, to train a detector, or `load`.")
    if not (paths or own.save):
        raise ValueError("Give recordings to search, or `save` to keep the detector.")
    labels = check_labels(own.labels) if own.train else None
    cohort = _gather(own.train, own.marked, own.seizure_free, labels)
    inputs = [*paths, *cohort.data, *cohort.read, *list_paths(own.load)]
    is_saved = is_resumed and own.save and as_path(own.save).is_file()
    inputs = list(filter(Path.exists, inputs))
    check_files("", inputs, own.overwrite or is_saved, save=own.save)
    sources = {os.path.realpath(path) for path in inputs}
    for path in written:
        if path and os.path.realpath(path) in sources:
            raise ValueError(f"`out` {path} is an input. Write to another file.")
    before_work()

    model = Bunch(training=None, trained_on={path.resolve() for path in cohort.data})
    if own.train:
        model.training = Bunch(
            recordings=len(cohort.data),
            patients=len(set(cohort.groups)),
            seizures=sum(map(len, cohort.target)),
        )
    running = {"n_jobs": own.n_jobs, "verbose": own.verbose}
    if own.load or is_saved:
        model.detector = SeizureDetector.load(own.load or own.save).set_params(
            **running
        )
        return model
    model.detector = SeizureDetector(random_state=own.random_state, **running)
    if own.false_alarms is not None:
        model.detector.set_params(false_alarms_per_day=own.false_alarms)
    recordings = [open_recording(read_brain(f, names), str(f)) for f in cohort.data]
    model.detector.fit(recordings, cohort.target, cohort.groups)
    if own.save:
        model.detector.save(own.save)
    return model


def _search_all(
    paths: list[Path], model: Bunch, settings: dict[str, Any], page: Page | None
) -> Bunch:
    names, detector = check_names(settings["channels"]), model.detector
    raws = [read_brain(path, names) for path in paths]
    recordings = list(map(open_recording, raws, map(str, paths)))
    scores = list(detector.score_samples(recordings)) if paths else []
    events, lines = _tabulate(detector, paths, raws, scores)
    targets = _name_outputs(paths, settings["out"])
    for own, raw, target in zip(events, raws, targets, strict=False):
        spans = own[["onset", "duration"]]
        write_events(
            spans, target, raw=raw, label="sz", overwrite=settings["overwrite"]
        )
    result = Bunch(
        detector=detector,
        events=pd.concat(events, ignore_index=True) if events else pd.DataFrame(),
        table=pd.DataFrame(lines),
        training=model.training,
        left_out={
            name: why
            for path, raw in zip(paths, raws, strict=True)
            for name, why in left_out(path, raw.ch_names, names).items()
        },
    )
    if page:
        summary = of_seizures(result, settings["load"], len(result.events))
        report_seizures(page, summary, result, recordings[0], scores[0])
    return result


def _gather(train: Any, marked: Any, free: Any, labels: list[str] | None) -> Bunch:
    """List training recordings with their seizures, and the files of events read."""
    cohort = Bunch(data=[], target=[], groups=[], read=list_paths(marked))
    files = [path for path in list_paths(train) if not is_folder(path)]
    if len(cohort.read) not in (len(files), min(1, len(files))):
        raise ValueError(
            f"`train` names {len(files)} recording(s), and `marked` {len(cohort.read)} "
            "file(s) of events. Give one for each, in the same order. Recordings "
            "without seizures go to `seizure_free`."
        )
    for folder in filter(is_folder, list_paths(train)):
        found = load_seizure_recordings(folder, labels=labels)
        cohort.data += list(found.data)
        cohort.target += list(found.target)
        cohort.groups += list(found.groups)
        cohort.read += folder.rglob("*_events.tsv")
    is_shared = len(list_paths(marked)) < len(files)
    for i, file in enumerate([*files, *list_paths(free)]):
        seizures = np.empty((0, 2))
        if i < len(files):
            marks = cohort.read[0 if is_shared else i]
            seizures = read_seizures(marks, open_raw(file), labels, is_shared=is_shared)
        cohort.data.append(file)
        cohort.target.append(seizures)
        cohort.groups.append(str(file.resolve()))
    if len({path.resolve() for path in cohort.data}) < len(cohort.data):
        raise ValueError("A training recording is given twice. Give each one once.")
    if labels and not any(map(len, cohort.target)):
        raise ValueError(f"No event has one of the `labels` {labels}.")
    return cohort


def _name_outputs(paths: list[Path], out: PathLike | None) -> list[Path]:
    if out is None:
        return []
    if not as_path(out).is_dir():
        if len(paths) > 1:
            raise ValueError(
                "With several recordings, `out` must be a folder that exists."
            )
        return [as_path(out)]
    names = [f"{bids_name(path)}_events.tsv" for path in paths]
    if len(set(map(str.casefold, names))) < len(names):
        raise ValueError(
            "Two recordings have one name, and would share a file in `out`. Search "
            "them one at a time."
        )
    return [as_path(out) / name for name in names]


def _tabulate(
    detector: SeizureDetector, paths: list[Path], raws: list[Any], tables: list[Any]
) -> tuple[list[pd.DataFrame], list[dict[str, Any]]]:
    """Return each recording's events, and its line of the summary."""
    events, lines = [], []
    for path, raw, table in zip(paths, raws, tables, strict=True):
        spans = alarms_at(table, detector.threshold_, detector.merge_gap)
        peaks = [
            table["score"][table["onset"].between(*span, "left")].max()
            for span in spans
        ]
        own = {"onset": spans[:, 0], "duration": np.diff(spans)[:, 0], "score": peaks}
        events.append(pd.DataFrame({"recording": path.name, **own}))
        seconds = table["offset"] - table["onset"]
        lines.append(
            {
                "recording": path.name,
                "channels": len(raw.ch_names),
                "duration": table["offset"].max(),
                "searched": seconds[table["score"].notna()].sum(),
                "seizures": len(spans),
            }
        )
    return events, lines
