"""Turning recordings into jobs, and checking every output before the work."""

from pathlib import Path
from typing import Any

from skeeg._core import (
    as_path,
    exists_error,
    is_unedited_output,
    move_with_receipt,
    read_receipt,
    warn,
)
from skeeg.workflows._marks_guard import refuse_marks
from skeeg.workflows._outputs import Output, make_folder, refuse_inputs
from skeeg.workflows._run import scoring_of
from skeeg.workflows._task import Model, Options, Source, Task
from skeeg.workflows.cohort._ledger import INDEX, Ledger
from skeeg.workflows.cohort._pairing import pair_scorings
from skeeg.workflows.cohort._places import Places
from skeeg.workflows.cohort._worker import Job


def plan_jobs(
    task: Task[Any],
    files: list[Path],
    options: Options,
    places: Places,
    ledger: Ledger,
) -> tuple[list[Job], dict[Path, str]]:
    """Return a job for each recording, and the reason for each that has no scoring."""
    folder, pages = places.folder, places.pages
    names = {file: ledger.entry(file).name for file in files}
    outs = {file: folder and _find_output(task, file, folder, ledger) for file in files}
    # An output that a person has corrected is a scoring like any other.
    uncorrected = [
        path
        for path in outs.values()
        if path and (is_unedited_output(path) or not read_receipt(path))
    ]
    given = scoring_of(task, options)
    sources, unpaired = {file: Source(file) for file in files}, dict[Path, str]()
    if not options.predicts_scoring:
        sources, unpaired = pair_scorings(
            files, task.scoring_kind, given and as_path(given), uncorrected
        )
    jobs = [
        Job(
            sources[file],
            ledger.entry(file).fingerprint if file.exists() else None,
            outs[file],
            pages and pages / f"{name}.html",
        )
        for file, name in names.items()
    ]
    return jobs, unpaired


def _find_output(task: Task[Any], file: Path, folder: Path, ledger: Ledger) -> Path:
    """Return where a recording's output is, or else where it belongs.

    Those differ if the recording has moved, or if an earlier release wrote no tree.
    """
    entry = ledger.entry(file)
    name = entry.name + task.out_ending
    place = task.output_folder(file, folder) / name
    if ledger.key(place) in entry.claims and place.is_file():
        return place
    earlier = [folder / key for key in entry.claims if Path(key).name == name]
    return next(filter(Path.is_file, [*earlier, folder / name]), place)


def claim_outputs(
    task: Task[Any],
    jobs: list[Job],
    model: Model,
    overwrite: bool,
    places: Places,
    ledger: Ledger,
) -> None:
    """Refuse to replace files, unless an earlier run with this table claimed them."""
    claimed = {key for entry in ledger.entries.values() for key in entry.claims}
    claimed.update(ledger.indexes)
    outs = [Output("out", job.out) for job in jobs if job.out]
    refuse_inputs(
        outs, [*model.files, *(j.source.scoring for j in jobs if j.source.is_shared)]
    )
    index = [places.pages / INDEX] if places.pages else []
    for job in jobs:
        if job.out and ledger.key(job.out) not in claimed:
            refuse_marks(task, job.out, job.source.file)
    for path in [
        *(path for job in jobs for path in (job.out, job.page) if path),
        *index,
    ]:
        if path.exists() and not overwrite and ledger.key(path) not in claimed:
            raise exists_error(path)
    for job in jobs:
        entry = ledger.entry(job.source.file)
        paths = filter(None, (job.out, job.page))
        entry.claims = sorted({*entry.claims, *map(ledger.key, paths)})
    ledger.indexes = sorted({*ledger.indexes, *map(ledger.key, index)})


def settle_outputs(
    task: Task[Any], jobs: list[Job], folder: Path, ledger: Ledger
) -> list[Job]:
    """Move claimed outputs to where they belong, with any corrections in them."""
    moves = {}
    for job in jobs:
        if job.out is None:
            continue
        place = task.output_folder(job.source.file, folder) / job.out.name
        if place != job.out and place.exists():
            warn(f"{job.out} belongs at {place}, which is taken. Move that file away.")
        elif place != job.out:
            moves[job] = job.out, place
            ledger.entry(job.source.file).claims.append(ledger.key(place))
    if moves:  # With both places claimed, a run that is killed here loses neither.
        ledger.save()
    for job, (path, place) in moves.items():
        ledger.entry(job.source.file).claims.remove(ledger.key(path))
        make_folder(place.parent)
        move_with_receipt(path, place)
    return [job._replace(out=moves[job][1]) if job in moves else job for job in jobs]
