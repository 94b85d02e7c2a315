"""Running a task's comparison."""

import warnings

from sklearn.utils import Bunch

from skeeg._core import PathLike, as_path, check_int
from skeeg.model_selection import compare
from skeeg.workflows._registry import find_task
from skeeg.workflows.comparisons import (
    _postictal,
    _seizure,
    _seizure_events,
    _sleep,
    _spikewave,
)
from skeeg.workflows.comparisons._comparison import Comparison

_TASKS = {
    "seizure": _seizure,
    "spikewave": _spikewave,
    "sleep": _sleep,
    "postictal": _postictal,
}


def compare_task(
    task: str,
    data: PathLike | None = None,
    *,
    n_jobs: int | None = None,
    verbose: int = 0,
    random_state: int = 0,
) -> Bunch:
    """Cross-validate skeeg's pipelines for a task beside baselines.

    Parameters
    ----------
    task : {"seizure", "spikewave", "sleep", "postictal"}
        What to compare. The name of its command, such as "swi", works too.
    data : path-like, optional
        A folder of real EEG: Bonn, CHB-MIT or Siena for "seizure", and Sleep-EDF for
        "sleep". By default the EEG is simulated.
    n_jobs : int, optional
        The number of folds fitted at once.
    verbose : int, default=0
        1 shows a progress bar.
    random_state : int, default=0
        Fixes the data and the splits.

    Returns
    -------
    sklearn.utils.Bunch
        ``description``, which says whether the EEG is real and how it was split;
        ``table``, as `skeeg.model_selection.compare` gives it; and ``metrics``, the
        names in it. An error's name starts with "neg", and its score is negative.
        ``events`` has the same three for seizures found in whole recordings. It is None
        for other tasks, for Bonn, and for fewer than three patients.

    Examples
    --------
    >>> from skeeg.workflows import compare_task
    >>> result = compare_task("sleep")
    >>> result.description[:13], result.metrics
    ('SIMULATED EEG', ['accuracy', 'kappa'])
    """
    task = find_task("task", task).name
    path = None if data is None else as_path(data)
    seed = check_int("random_state", random_state, 0, 2**32 - 1)
    result = _run(_TASKS[task].build(path, seed), n_jobs, verbose)
    whole = _seizure_events.build(path, seed) if task == "seizure" else None
    with warnings.catch_warnings():
        # The description says how such folds are treated.
        warnings.filterwarnings("ignore", "'neg_latency' is NaN")
        result.events = whole and _run(whole, n_jobs, verbose)
    return result


def _run(built: Comparison, n_jobs: int | None, verbose: int) -> Bunch:
    table = compare(
        built.estimators,
        built.dataset.data,
        built.dataset.target,
        groups=built.dataset.get("groups"),
        cv=built.cv,
        scoring=built.scoring,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    metrics = list(table.attrs["scores"])
    return Bunch(description=built.description, table=table, metrics=metrics)
