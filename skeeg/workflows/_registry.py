"""The tasks, and the public functions that take one by its name."""

from typing import TYPE_CHECKING, Any

from sklearn.utils import Bunch

from skeeg._core import PathLike, check_choice
from skeeg.workflows._outputs import Paths
from skeeg.workflows._task import Task
from skeeg.workflows.cohort import make_options, run_cohort
from skeeg.workflows.postictal import POSTICTAL
from skeeg.workflows.seizure import SEIZURE
from skeeg.workflows.sleep import SLEEP
from skeeg.workflows.spikewave import SPIKE_WAVE

if TYPE_CHECKING:
    from distributed import Client

TASKS: tuple[Task[Any], ...] = SEIZURE, SPIKE_WAVE, SLEEP, POSTICTAL


def find_task(argument: str, value: object) -> Task[Any]:
    """Return the task that ``value`` names, by its name or by its command's."""
    tasks = {task.name: task for task in TASKS} | {task.command: task for task in TASKS}
    return tasks[check_choice(argument, value, list(tasks))]


def choose_channels(file: PathLike, task: str) -> dict[str, list[str]]:
    """Choose the channels of a file as the commands do, reading no samples.

    Channels under 50 Hz, those marked bad, and spare inputs are passed over.

    Parameters
    ----------
    file : path-like
        The recording.
    task : {"seizure", "spikewave", "sleep", "postictal"}
        Or the name of its command. "sleep" takes what `skeeg.SleepParameters` would,
        which may be derived, as "C3-A2" is from C3 and A2. It is an error if that is
        not evident. The others take all EEG, and may derive their montage from it.

    Returns
    -------
    dict of str to list of str
        The names under "eeg" and, for sleep, under "eog" and "emg".

    Examples
    --------
    >>> from skeeg.workflows import choose_channels
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> choose_channels(path, "spikewave")
    {'eeg': ['C3-A2', 'C4-A1']}
    """
    return find_task("task", task).choose_channels(file)


def process_cohort(
    command: str,
    recordings: Paths,
    *,
    out: PathLike | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    scheduler: "str | Client | None" = None,
    verbose: int = 0,
    **options: Any,
) -> Bunch:
    """Take many recordings through a command, to a table with a line for each.

    A recording that fails costs only its own line. A second call with the same table
    skips those that are done, unless they, their scorings, the model or skeeg have
    changed. It never replaces a file that a person has edited.

    Parameters
    ----------
    command : {"seizures", "swi", "stage", "pges"}
        For `find_seizures`, `measure_spike_waves`, `stage_recording` or
        `measure_suppression`. The names of `compare_task`'s tasks work too.
    recordings : path-like or list of path-like
        Files, and folders or BIDS datasets to look through.
    out : path-like, optional
        The table (.csv, .tsv). Or a folder, for ``cohort.csv`` and for what the command
        writes of each recording: ``NAME_events.tsv``, ``NAME_swi.csv``,
        ``NAME_staged.csv`` or ``NAME_pges.csv``. The events of a BIDS recording go in
        the same ``sub-*`` folders as it has in its dataset.
    report : path-like, optional
        A folder, for a page on each recording and an ``index.html``. Without ``out``,
        the table goes there too.
    overwrite : bool, default=False
        Do all anew, and replace files that exist, but never an input or marks.
    n_jobs : int, optional
        The number of recordings at once, in processes. None is one, -1 is every core.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, such as "tcp://127.0.0.1:8786". Its workers
        then read and analyse the recordings, so they need this version of skeeg, and
        the files under the same absolute paths. Outputs are written here.
    verbose : int, default=0
        1 shows a progress bar.
    **options
        Arguments of the command's function, for every recording. ``hypnogram``,
        ``scored`` and ``seizures`` name a folder of scorings; by default those are
        looked for beside each recording, by its name. ``seizures`` may also be one file
        that names the recordings of its events. ``hypnogram="auto"`` stages every
        recording, and looks for no scoring.

    Returns
    -------
    sklearn.utils.Bunch
        ``table``, with each ``recording``, its ``scoring``, its results, its
        ``warnings`` and any ``error``; ``errors``, the messages by recording, of this
        call alone; ``n_skipped``; and ``path``, where the table is. For seizures, also
        ``events``, ``detector`` and ``training``, as `find_seizures` gives them; and
        ``scores``, None without marks, with a row for each ``by`` and ``average`` of
        `skeeg.metrics.szcore_scores`.

        A line's results are the whole's index, the night's statistics, the longest
        suppression, or the seizures found. With a scoring, the last add SzCORE's counts
        ``marked``, ``found`` and ``false_alarms``; ``marked_seconds``,
        ``found_seconds`` and ``false_seconds``; and the ``subject``, if the file's name
        gives one. With stages, the first adds in percent of seconds ``left_index``,
        ``right_index``, ``wake_index``, ``rem_index``, ``first_cycle_index`` and
        ``first_5_min_index``; the ``rise`` from wake to NREM in points and its
        ``rise_ratio``; ``wake_analysed`` in seconds; and what the stages were
        ``predicted_by``, if they were.

    Examples
    --------
    >>> from skeeg.workflows import process_cohort
    >>> found = process_cohort("swi", data_folder / "chbmit_clips" / "edf")
    >>> found.table["part"].tolist(), found.errors
    (['all', 'all'], {})
    """
    task = find_task("command", command)
    options |= {"out": out, "report": report, "overwrite": overwrite}
    options |= {"n_jobs": n_jobs, "verbose": verbose}
    return run_cohort(
        task, recordings, make_options(task, options), scheduler
    ).to_bunch()
