"""One recording of a cohort, in any process of any machine. It writes no file."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from joblib import parallel_config

from skeeg._core import Message, Origin, collect_warnings
from skeeg.workflows._run import render, start_report
from skeeg.workflows._stamps import origin_of, stamp_skeeg
from skeeg.workflows._summary import list_left_out
from skeeg.workflows._task import (
    Line,
    Model,
    NothingToMeasureError,
    Options,
    Source,
    Task,
)
from skeeg.workflows.report import Page, describe_call


class Job(NamedTuple):
    """A recording to analyse, and where the caller will put its outputs."""

    source: Source  # with the paths as they were given
    fingerprint: str | None
    out: Path | None
    page: Path | None


@dataclass
class Finished:
    """What came of a job. Messages are for the terminal, and may quote the files."""

    line: Line = field(default_factory=dict)
    events: list[Line] = field(default_factory=list)
    out: bytes | None = None
    page: bytes | None = None
    has_outputs: bool = True  # unless there was nothing to measure
    origin: Origin = field(default_factory=Origin)
    warnings: list[Message] = field(default_factory=list)
    error: Message | None = None
    quotations: set[str] = field(default_factory=set)  # to keep out of tables


@dataclass(frozen=True)
class Worker:
    """All that the jobs of a run share."""

    task: Task[Any]
    model: Model
    options: Options
    folder: Path  # the caller's working directory, since a worker has its own
    skeeg: str  # the caller's stamp
    earlier_warnings: list[str]  # of training, for each page

    def __call__(self, job: Job) -> Finished:
        """Do a job. Its failure is returned, since not every exception unpickles."""
        finished, page = Finished(), None
        # The recordings are what runs in parallel, so nothing within them does.
        with collect_warnings() as collected, parallel_config("sequential"):
            try:
                page = self._analyse(job, finished)
            except NothingToMeasureError as error:
                finished.line = {"scoring": job.source.scoring, **error.line}
                finished.has_outputs = False
            except Exception as error:
                kind = "" if type(error) is ValueError else f"{type(error).__name__}: "
                message = Message("{kind}{error}", kind=kind, error=error)
                finished = Finished(error=self._as_given(message, job))
        finished.warnings = [self._as_given(text, job) for text in collected.warnings]
        finished.quotations = collected.quotations
        if page:
            warnings = [
                *self.earlier_warnings,
                *map(collected.redact, finished.warnings),
            ]
            write = partial(
                page.write,
                warned=warnings,
                call=self._describe_call(job, finished.line["scoring"]),
                libraries=self.model.libraries,
            )
            finished.page = render(write, ".html")
        return finished

    def _analyse(self, job: Job, finished: Finished) -> Page | None:
        check_skeeg(self.skeeg)
        file, scoring = job.source.file, job.source.scoring
        source = job.source._replace(
            file=self.folder / file, scoring=scoring and self.folder / scoring
        )
        finished.origin = origin_of(source.file)
        if finished.origin.fingerprint != job.fingerprint:
            raise ValueError(
                "The worker finds no file or another one under this path, or the file "
                "has just changed. All machines need the same files under the same "
                "absolute paths."
            )
        result = self.task.run(source, self.model, self.options)
        line = {"scoring": result.source.scoring, **result.line()}
        finished.line = line | {
            "scoring": line["scoring"] and scoring,
            "left_out": list_left_out(result.left_out) or None,
        }
        finished.events = result.events()
        if job.out:
            finished.out = render(result.writers()["out"], job.out.suffix)
        return start_report(self.task, result) if job.page else None

    def _as_given(self, text: Message, job: Job) -> Message:
        """Write the job's paths as the user did."""
        for path in filter(None, (job.source.file, job.source.scoring)):
            text = text.replacing(str(self.folder / path), str(path))
        return text

    def _describe_call(self, job: Job, scoring: Path | None) -> str:
        settings = self.options.settings()
        if self.task.scoring_option and job.source.scoring:
            settings[self.task.scoring_option] = scoring
        return describe_call(self.task.function, job.source.file, settings)


def check_skeeg(stamp: str) -> None:
    """Refuse to work for a caller whose skeeg differs from this process's."""
    if stamp_skeeg() != stamp:
        raise ValueError(
            f"A worker has skeeg {stamp_skeeg()}, and the caller {stamp}. Install the "
            "same on all machines, and restart the workers."
        )
