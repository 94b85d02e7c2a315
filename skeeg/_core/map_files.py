"""One function over the files of a cohort."""

import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any, NamedTuple

from sklearn.utils import Bunch
from tqdm.auto import tqdm

from skeeg._core.threads import count_threads
from skeeg._core.warning import collect_warnings, warn
from skeeg._core.workers import ending_with_caller, open_workers

_MAX_SHOWN = 5


class Outcome(NamedTuple):
    """What one call gave."""

    result: Any
    error: str | None
    warnings: list[str]


def map_recordings(
    function: Callable[[Path], Any],
    paths: Iterable[str | os.PathLike[str]],
    *,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Bunch:
    """Call a function on each file of a cohort; keep going if a file fails.

    It runs on joblib's active back end: processes by default, or a Dask cluster inside
    ``joblib.parallel_config(backend="dask")``. Workers get paths and read the files
    themselves, so no signal is sent to them.

    Parameters
    ----------
    function : callable
        Takes a file's absolute ``pathlib.Path``, and returns something small that can
        be pickled, such as events or a score. If a worker dies, it may be called on a
        file again.
    paths : iterable of str or path-like
        The files, each once. Every worker must find them under the same path.
    n_jobs : int, optional
        The number of files at once. None is one, -1 is every core. Dask uses all its
        workers, whatever this says.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    sklearn.utils.Bunch
        Three dicts, whose keys are the paths as given, in their order. ``results`` has
        what ``function`` returned, and ``errors`` a message for each other file.
        ``warnings`` has a list of messages for each file that gave any.

    Warns
    -----
    UserWarning
        Once, if any file failed or gave a warning.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> from skeeg.model_selection import map_recordings
    >>> def peak(path):
    ...     return float(np.load(path).max())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(Path(folder, "a.npy"), [10.0, 80.0])
    ...     np.save(Path(folder, "b.npy"), [30.0, 20.0])
    ...     cohort = map_recordings(peak, sorted(Path(folder).glob("*.npy")))
    >>> {path.name: value for path, value in cohort.results.items()}, cohort.errors
    ({'a.npy': 80.0, 'b.npy': 30.0}, {})
    """
    if not callable(function):
        raise TypeError(
            f"function must be callable, and comes before paths; got {function!r}."
        )
    count_threads(n_jobs)
    given = _check_paths(paths)
    cohort = Bunch(results={}, errors={}, warnings={})
    outcomes = try_each(function, list(given), n_jobs)
    shown = tqdm(outcomes, total=len(given), unit="file", disable=not verbose)
    for outcome, path in zip(shown, given.values(), strict=True):
        if outcome.error is None:
            cohort.results[path] = outcome.result
        else:
            cohort.errors[path] = outcome.error
        if outcome.warnings:
            cohort.warnings[path] = outcome.warnings
    if cohort.errors or cohort.warnings:
        warn(_report(cohort, len(given)))
    return cohort


def _check_paths(paths: Any) -> dict[Path, Any]:
    """Return each path as given, by its absolute form: a worker has its own folder."""
    if isinstance(paths, str | bytes | os.PathLike) or not isinstance(paths, Iterable):
        raise TypeError(
            f"paths must be a list of files; got a {type(paths).__name__}. For a "
            "folder, pass sorted(Path(folder).glob('*.edf'))."
        )
    given: dict[Path, Any] = {}
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(
                f"paths must hold paths, but one is a {type(path).__name__}. Read each "
                "recording inside function."
            )
        if (file := Path(path).expanduser().absolute()) in given:
            raise ValueError(f"paths holds {file} twice. Give each file once.")
        given[file] = path
    if not given:
        raise ValueError("paths is empty. Check the folder and the pattern.")
    return given


def try_each(function: Any, files: list[Any], n_jobs: int | None) -> Iterator[Outcome]:
    """Give each file's outcome in order, also past a file that crashes its worker."""
    deaths: tuple[type[BaseException], ...] = (BrokenExecutor,)
    if "distributed" in sys.modules:
        deaths += (sys.modules["distributed"].KilledWorker,)
    done, alone = 0, False
    while done < len(files):
        batch = files[done : done + 1] if alone else files[done:]
        try:
            with open_workers(n_jobs, batch_size=1, **ending_with_caller()) as workers:
                for outcome in workers(_try, [(file, function) for file in batch]):
                    done += 1
                    yield outcome
            alone = False
        except deaths:
            # Any running file may have crashed the worker. Run the next one alone to
            # see.
            if len(batch) == 1:
                done += 1
                yield Outcome(None, "Its worker died, as when memory runs out.", [])
            alone = len(batch) > 1


def _try(file: Path, function: Any) -> Outcome:
    result = failure = None
    with collect_warnings(obeys_filters=True) as collected:
        try:
            result = function(file)
        except Exception as error:  # as text, since not every exception unpickles
            failure = "".join(traceback.format_exception_only(error)).strip()
    return Outcome(result, failure, list(map(str, collected.warnings)))


def _report(cohort: Bunch, n_files: int) -> str:
    firsts = {path: texts[0] for path, texts in cohort.warnings.items()}
    lines = [*cohort.errors.items(), *firsts.items()][:_MAX_SHOWN]
    return (
        f"Of {n_files} file(s), {len(cohort.errors)} failed and {len(firsts)} gave "
        "warnings; all are in the result's errors and warnings."
    ) + "".join(f"\n  {path}: {text}" for path, text in lines)
