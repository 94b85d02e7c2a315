"""Turning recordings into jobs, and checking every output before the work."""

from pathlib import Path
from typing import Any

from skeeg._core import as_path, exists_error, is_unedited_output, read_receipt
from skeeg.workflows._marks_guard import refuse_marks
from skeeg.workflows._outputs import Output, refuse_inputs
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
    outs = {
        f: folder and folder / (name + task.out_ending) for f, name in names.items()
    }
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
