"""One recording through a task, to the files that are asked for."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from skeeg._core import (
    Collected,
    PathLike,
    as_path,
    collect_warnings,
    exists_error,
    receipt_path,
    warn,
    write_with_receipt,
)
from skeeg.io import find_file
from skeeg.workflows._marks_guard import explain_protection, is_protected, refuse_marks
from skeeg.workflows._names import is_named_after
from skeeg.workflows._outputs import TABLE, Output, check_outputs, is_path
from skeeg.workflows._stamps import origin_of
from skeeg.workflows._task import Model, Options, Result, Source, Task, Writer
from skeeg.workflows.report import Page, describe_call


def run_file(task: Task[Any], file: PathLike, options: Options) -> Result:
    """Check the inputs and outputs, analyse the recording, and write the outputs."""
    options.check_alone()
    source = Source(as_path(file), scoring_of(task, options))
    page = None
    with noting_warnings() if options.report else nullcontext() as collected:
        model = task.prepare(options, source.file)
        outputs, overwrite = options.outputs(), options.overwrite
        check_files(task, [source.file], source.scoring, model, outputs, overwrite)
        result = task.run(source, model, options)
        writers = result.writers()
        for name, path, _ in outputs:
            if name in writers:
                write_output(task, source.file, path, writers[name])
        if options.report:
            page = start_report(task, result)
    if page and collected and options.report:
        call = describe_call(task.function, file, options.settings())
        warnings = list(map(collected.redact, collected.warnings))
        page.write(options.report, warnings, call, model.libraries)
    return result


def check_files(
    task: Task[Any],
    recordings: list[Path],
    scoring: object,
    model: Model,
    outputs: list[Output],
    overwrite: bool,
) -> None:
    """Refuse outputs that are inputs or marks, before any advice to overwrite them."""
    scorings = [find_file(scoring)] if is_path(scoring) else []
    inputs = [*recordings, *scorings, *model.files, *model.recordings]
    check_outputs(outputs, inputs, overwrite=True)
    for name, path, _ in outputs:
        if name == "out":
            refuse_marks(task, path, recordings[0])
        if path.exists() and not overwrite:
            raise exists_error(path)


def scoring_of(task: Task[Any], options: Options) -> Any:
    """Return the scoring, or the folder of scorings, that the options name."""
    if task.scoring_option is None or options.predicts_scoring:
        return None
    return getattr(options, task.scoring_option)


def start_report(task: Task[Any], result: Result) -> Page:
    """Return a recording's page. Drawing it may warn, so its warnings come later."""
    page = Page(f"{task.title}: {result.source.file.name}")
    result.fill_report(page)
    return page


def write_output(task: Task[Any], recording: Path, path: Path, write: Writer) -> None:
    """Write a file; with a receipt, if a cohort could take it for a scoring."""
    could_pair = path.suffix.lower() in TABLE and is_named_after(path, recording)
    if not (could_pair or receipt_path(path).exists()):
        write(path)
        return
    content = render(write, path.suffix)
    if is_protected(task, path, recording) and path.read_bytes() != content:
        raise ValueError(explain_protection(path))
    write_with_receipt(path, content, origin_of(recording))


def render(write: Writer, suffix: str) -> bytes:
    """Return the bytes of a file that is yet to be put in its place."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"output{suffix}"))
        return path.read_bytes()


@contextmanager
def noting_warnings() -> Iterator[Collected]:
    """Collect the block's warnings for a page, and issue them after it."""
    warnings: Sequence[str] = ()
    try:
        with collect_warnings() as collected:
            warnings = collected.warnings
            yield collected
    finally:
        for message in warnings:
            warn(message)
