"""The public function of the seizure task, which takes any number of recordings."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from sklearn.utils import Bunch

from skeeg._core import Argument, Message, PathLike, as_path
from skeeg.workflows._outputs import Output, Paths, list_paths
from skeeg.workflows._run import check_files, run_file, write_output
from skeeg.workflows._task import Model, Source
from skeeg.workflows.seizure._options import SeizureOptions
from skeeg.workflows.seizure._result import SeizureResult, combine
from skeeg.workflows.seizure._task import SEIZURE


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
    """Search files with a `skeeg.SeizureDetector`, as ``skeeg seizures``.

    With neither ``train`` nor ``load``, it is the pretrained one. That one or a loaded
    one is first adapted to a patient, if there are marks.

    Parameters
    ----------
    files : path-like or list of path-like, optional
        The recordings to search. With none, the detector is only trained and saved.
    train : path-like or list of path-like, optional
        Folders for `skeeg.datasets.load_seizure_recordings`, or recordings. Each of the
        latter counts as a patient of its own.
    marked : path-like or list of path-like, optional
        The file of events for each recording in ``train``, in the same order; or one
        file that names the recordings of its events. Without ``train``, these are the
        confirmed seizures of ``files``, in which all else counts as rejected.
    seizure_free : path-like or list of path-like, optional
        Further training recordings, without seizures.
    labels : str or list of str, optional
        The labels of seizures, where the files have others too.
    false_alarms : float, optional
        The false alarms a day to choose the threshold for: by default 12, and for the
        pretrained detector from 1 to 48.
    channels : str or list of str, optional
        Those to use of every file. By default as `choose_channels` says.
    load, save : path-like, optional
        A detector to use instead, and where to write one that has learnt (.json).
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
        ``detector``; ``events``, with the ``recording``, the highest ``score`` and the
        columns of `skeeg.SeizureDetector.event_table`; ``table``, with each
        ``recording``'s number of ``channels``, its ``duration`` and the part
        ``searched`` in seconds, and its ``seizures``; and ``training``, None unless the
        detector has learnt here, with the numbers of ``recordings``, ``patients`` and
        ``seizures``. ``left_out`` gives the reason for each voltage channel that was
        passed over.

    Examples
    --------
    >>> from skeeg.workflows import find_seizures
    >>> found = find_seizures(data_folder / "clinical" / "absence_child.edf")
    >>> found.table["seizures"].tolist(), set(found.events["side"])
    ([3], {'generalised'})
    """
    options = SeizureOptions(
        train=train,
        marked=marked,
        seizure_free=seizure_free,
        labels=labels,
        false_alarms=false_alarms,
        channels=channels,
        load=load,
        save=save,
        out=out,
        report=report,
        overwrite=overwrite,
        n_jobs=n_jobs,
        verbose=verbose,
        random_state=random_state,
    )
    return combine(*search_files(list_paths(files), options))


def search_files(
    paths: list[Path], options: SeizureOptions
) -> tuple[Model, list[SeizureResult]]:
    """Search any number of recordings. With none, only train and save."""
    for name, given in (("out", options.out), ("report", options.report)):
        if given is not None and not paths:
            template = "{name} needs recordings to search."
            raise ValueError(Message(template, name=Argument(name)))
    if not (paths or options.save):
        raise ValueError(
            Message("Give recordings to search, or `save` to keep the detector.")
        )
    if options.report is not None and len(paths) > 1:
        raise ValueError(
            Message("`report` is for one recording. For several, use process_cohort.")
        )
    outs = _name_outputs(paths, options.out)
    options = replace(options, out=outs[0] if len(outs) == 1 else None)
    if len(paths) == 1:
        result = run_file(SEIZURE, paths[0], options)
        return result.model, [cast("SeizureResult", result)]

    options.check_alone()
    model = SEIZURE.prepare_for(options, paths)
    check_files(SEIZURE, paths, None, model, options.outputs(), options.overwrite)
    for path, out in zip(paths, outs, strict=False):
        check_files(
            SEIZURE, [path], None, model, [Output("out", out)], options.overwrite
        )
    results = SEIZURE.search(list(map(Source, paths)), model, options)
    for result, out in zip(results, outs, strict=False):
        write_output(SEIZURE, result.source.file, out, result.writers()["out"])
    return model, results


def _name_outputs(paths: list[Path], out: PathLike | None) -> list[Path]:
    if out is None:
        return []
    if not as_path(out).is_dir():
        if len(paths) > 1:
            raise ValueError(
                Message("With several recordings, `out` must be a folder that exists.")
            )
        return [as_path(out)]
    names = [SEIZURE.output_name(path) + SEIZURE.out_ending for path in paths]
    if len(set(map(str.casefold, names))) < len(names):
        raise ValueError(
            Message(
                "Two recordings have one name, and would share a file in `out`. Search "
                "them one at a time."
            )
        )
    return [as_path(out) / name for name in names]
