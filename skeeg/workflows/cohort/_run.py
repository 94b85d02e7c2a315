"""A task over many recordings, to one table."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm.auto import tqdm

import skeeg
from skeeg._core import (
    Message,
    Origin,
    as_path,
    message_of,
    redact,
    try_each,
    warn,
)
from skeeg.workflows._marks_guard import explain_protection, is_protected
from skeeg.workflows._outputs import (
    TABLE,
    Paths,
    check_outputs,
    list_outputs,
    list_paths,
)
from skeeg.workflows._run import noting_warnings
from skeeg.workflows._stamps import (
    is_from_another_file,
    stamp_model,
    stamp_recording,
    stamp_scoring,
    stamp_skeeg,
)
from skeeg.workflows._task import Line, Model, Options, Task
from skeeg.workflows.cohort._cluster import Backend, connect
from skeeg.workflows.cohort._discovery import find_recordings
from skeeg.workflows.cohort._entries import assign_entries
from skeeg.workflows.cohort._ledger import INDEX, Ledger
from skeeg.workflows.cohort._outputs import (
    is_ours,
    retire_outputs,
    would_lose,
    write_claimed,
)
from skeeg.workflows.cohort._places import Places
from skeeg.workflows.cohort._plan import claim_outputs, plan_jobs, settle_outputs
from skeeg.workflows.cohort._result import Cohort, short_names
from skeeg.workflows.cohort._review import review_others, warn_of_copies
from skeeg.workflows.cohort._saved_model import train_or_reload
from skeeg.workflows.cohort._settings import check_options, fingerprint_settings
from skeeg.workflows.cohort._worker import Finished, Job, Worker
from skeeg.workflows.report import describe_call

if TYPE_CHECKING:
    from distributed import Client

Stamps = dict[str, str | None]
_SAVE_EVERY = 2.0  # seconds


def run_cohort(
    task: Task[Any],
    recordings: Paths,
    options: Options,
    scheduler: "str | Client | None" = None,
) -> Cohort:
    """Check all inputs and outputs, then analyse each recording that is not done."""
    check_options(task, options)
    files, places = find_recordings(list_paths(recordings)), Places.choose(options)
    with noting_warnings() as preparing:
        model = task.prepare(options, None)
    ledger = Ledger(places.table, fingerprint_settings(task, options))
    with connect(scheduler) as backend:
        places.create()
        run = _Run(task, model, options, places, ledger)
        run.check_shared_outputs(files)
        with ledger.hold(options.overwrite):
            run.plan(files)
            with noting_warnings() as training:
                run.obtain_model()
            earlier = [
                c.redact(text) for c in (preparing, training) for text in c.warnings
            ]
            run.work(backend, earlier)
            cohort = run.conclude(recordings)
    warn_of_copies(ledger)
    task.review_cohort(cohort.table[cohort.table["error"].isna()])
    return cohort


@dataclass
class _Run:
    """The steps of one run, in their order."""

    task: Task[Any]
    model: Model
    options: Options
    places: Places
    ledger: Ledger
    shared: dict[str, str] = field(default_factory=dict)  # the stamps of every line
    stamps: dict[Job, Stamps] = field(default_factory=dict)
    unpaired: dict[Path, str] = field(default_factory=dict)
    n_skipped: int = 0
    errors: dict[str, Message] = field(default_factory=dict)
    warnings: dict[str, list[Message]] = field(default_factory=dict)

    def check_shared_outputs(self, inputs: list[Path]) -> None:
        """Refuse a table or a model that cannot be written, or is an input."""
        save = self.options.save, self.options.output_suffixes["save"]
        outputs = list_outputs(out=(self.places.table, TABLE), save=save)
        inputs = [*inputs, *self.model.files, *self.model.recordings]
        check_outputs(outputs, inputs, overwrite=True)

    def plan(self, files: list[Path]) -> None:
        """Stamp the recordings, find their scorings, and claim their outputs."""
        task, ledger, overwrite = self.task, self.ledger, self.options.overwrite
        self.shared = {"model": stamp_model(self.model), "skeeg": stamp_skeeg()}
        stamps = {file: stamp_recording(file) for file in files}
        assign_entries(ledger, stamps, task.output_name)
        jobs, self.unpaired = plan_jobs(task, files, self.options, self.places, ledger)
        self.check_shared_outputs([j.source.scoring for j in jobs if j.source.scoring])
        claim_outputs(task, jobs, self.model, overwrite, self.places, ledger)
        if self.places.folder:
            jobs = settle_outputs(task, jobs, self.places.folder, ledger)
        for job in jobs:
            self.stamps[job] = {
                "recording": stamps[job.source.file].stamp,
                "scoring": stamp_scoring(job.source.scoring),
                **self.shared,
            }

    def obtain_model(self) -> None:
        """Train here, once, what all the workers will apply."""
        if save := self.options.save:
            path, overwrite = as_path(save), self.options.overwrite
            if kept := train_or_reload(
                self.task, self.model, self.shared, path, self.ledger, overwrite
            ):
                # Its lines must not pass for those of a model that is trained later.
                self.shared["model"] += f" {kept}"
                for stamps in self.stamps.values():
                    stamps.update(self.shared)
        self.model.fitted()

    def work(self, backend: Backend, earlier_warnings: list[str]) -> None:
        """Do the jobs that are due, and keep what is done even if it is broken off."""
        ledger, options = self.ledger, self.options
        named = {ledger.input_key(job.source.file) for job in self.stamps}
        review_others(ledger, named, self.shared, options.overwrite)
        due = [job for job in self.stamps if not self._keep_if_done(job)]
        self.n_skipped = len(self.stamps) - len(due)
        ledger.save()
        saved = time.monotonic()
        try:
            with backend():
                results = self._finish_each(due, earlier_warnings)
                for job, finished in tqdm(
                    results,
                    total=len(due),
                    unit="recording",
                    disable=not options.verbose,
                ):
                    self._record(job, finished)
                    if time.monotonic() > saved + _SAVE_EVERY:
                        ledger.save()
                        saved = time.monotonic()
        finally:
            ledger.save()

    def _keep_if_done(self, job: Job) -> bool:
        """Whether a job is done. A stale line goes now, in case the run is killed."""
        source, ledger = job.source, self.ledger
        entry = ledger.entry(source.file)
        entry.scoring = source.scoring and ledger.input_key(source.scoring)
        is_stale = entry.stamps != self.stamps[job] or source.file in self.unpaired
        if is_stale:
            scorings = [ledger.key(source.scoring)] if source.scoring else []
            retire_outputs(ledger, entry, keep=scorings)
        if is_stale or self.options.overwrite or not entry.line:
            entry.stamps, entry.line, entry.events = {}, {}, []
            return False
        # The folder may have moved.
        scoring = entry.line["scoring"] and source.scoring
        entry.fill(entry.line | {"recording": source.file, "scoring": scoring})
        return not entry.has_outputs or all(
            path.exists()
            and not (is_from_another_file(path, job.fingerprint) and is_ours(path))
            for path in filter(None, (job.out, job.page))
        )

    def _finish_each(
        self, jobs: list[Job], earlier_warnings: list[str]
    ) -> Iterator[tuple[Job, Finished]]:
        recordings = [path.absolute() for path in self.model.recordings]
        worker = Worker(
            self.task,
            replace(self.model, recordings=recordings, targets=None),
            replace(self.options, save=None, n_jobs=None, verbose=0),
            Path.cwd(),
            self.shared["skeeg"],
            earlier_warnings,
        )
        paired = [job for job in jobs if job.source.file not in self.unpaired]
        outcomes = try_each(worker, paired, self.options.n_jobs)
        for job in jobs:
            if reason := self.unpaired.get(job.source.file):
                yield job, Finished(error=message_of(reason))
            else:
                outcome = next(outcomes)
                yield job, outcome.result or Finished(error=message_of(outcome.error))
        next(outcomes, None)  # lets the workers go

    def _record(self, job: Job, finished: Finished) -> None:
        """Write a job's outputs, and enter its line."""
        source, entry = job.source, self.ledger.entry(job.source.file)
        warnings = [*finished.warnings, *filter(None, self._write(job, finished))]
        self.warnings[str(source.file)] = warnings
        if finished.error:
            self.errors[str(source.file)] = finished.error
        line = {"recording": source.file, "scoring": source.scoring, **finished.line}
        line["skeeg_version"] = skeeg.__version__
        line["warnings"] = redact(" | ".join(warnings), finished.quotations) or None
        line["error"] = finished.error and redact(finished.error, finished.quotations)
        entry.fill(line)
        entry.events, entry.has_outputs = finished.events, finished.has_outputs
        entry.stamps = {} if finished.error else self.stamps[job]

    def _write(self, job: Job, finished: Finished) -> Iterator[Message | None]:
        """Write each output, and yield the reason if its old file is kept instead."""
        file, scoring = job.source.file, job.source.scoring
        for path, content in ((job.out, finished.out), (job.page, finished.page)):
            if path is None or content is None:
                continue
            if would_lose(path, content) and (
                is_protected(self.task, path, file)
                or (scoring and path.samefile(scoring))
            ):
                yield explain_protection(path)
            else:
                yield write_claimed(
                    path, content, finished.origin, self.options.overwrite
                )

    def conclude(self, recordings: Paths) -> Cohort:
        """Gather the table and the events, and write the index page."""
        entries = [entry for entry in self.ledger.entries.values() if entry.line]
        table = self.ledger.frame()
        events: list[Line] = [
            {"recording": name, **event}
            for entry, name in zip(
                entries, short_names(table["recording"]), strict=True
            )
            for event in (entry.events if entry.stamps else ())
        ]
        cohort = Cohort(
            task=self.task,
            model=self.model,
            options=self.options,
            path=self.places.table,
            table=table,
            events=events,
            n_skipped=self.n_skipped,
            errors=self.errors,
            warnings=self.warnings,
        )
        if folder := self.places.pages:
            settings = {"recordings": recordings, **self.options.settings()}
            call = describe_call("process_cohort", self.task.command, settings)
            pages = [folder / f"{entry.name}.html" for entry in entries]
            content, overwrite = cohort.index_page(pages, call), self.options.overwrite
            if kept := write_claimed(folder / INDEX, content, Origin(), overwrite):
                warn(kept)
        return cohort
