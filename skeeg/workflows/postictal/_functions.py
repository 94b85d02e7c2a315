"""The public function of the postictal task."""

from collections.abc import Sequence

from sklearn.utils import Bunch

from skeeg._core import PathLike
from skeeg.workflows._outputs import Paths
from skeeg.workflows._run import run_file
from skeeg.workflows.postictal._options import SuppressionOptions
from skeeg.workflows.postictal._task import POSTICTAL


def measure_suppression(
    file: PathLike,
    seizure_end: float | str | Sequence[float | str] | None = None,
    *,
    seizures: PathLike | None = None,
    labels: str | Sequence[str] | None = None,
    marked: Paths | None = None,
    channels: str | Sequence[str] | None = None,
    length: float = 300.0,
    load: PathLike | None = None,
    save: PathLike | None = None,
    out: PathLike | None = None,
    figure: PathLike | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    verbose: int = 0,
    random_state: int = 0,
) -> Bunch:
    """Measure the suppression after each seizure of a file, as ``skeeg pges``.

    With neither ``marked`` nor ``load``, the detector is trained on simulation. That
    takes under a minute, and it is then kept in the user's cache.

    Parameters
    ----------
    file : path-like
        The recording.
    seizure_end : float or str, or a list of them, optional
        Seconds from the first sample, or a clock time such as "23:14:05".
    seizures : path-like, optional
        In its place, a file of events with each seizure's onset and end. With neither,
        the seizures are those that `skeeg.SeizureDetector.pretrained` finds.
    labels : str or list of str, optional
        The labels of seizures, where that file has others too.
    marked : path-like or list of path-like, optional
        Tables to train on, as ``out`` is: a line for each seizure, with its end as
        ``onset``, the ``duration`` of suppression or 0, and the file of its
        ``recording``, which is looked for beside the table and beside ``file``. A table
        without that column is of ``file``. With a column ``delay``, suppression starts
        so many seconds after ``onset``.
    channels : str or list of str, optional
        Those to use, as they are. By default the longitudinal bipolar montage, or all
        EEG where that cannot be had. Either way, the file's ECG helps to find the
        heartbeat.
    length : float, default=300.0
        Seconds to look at after each seizure, unless the next comes sooner.
    load, save : path-like, optional
        A detector to use instead, and where to write the trained one (.json).
    out, figure : path-like, optional
        Where to write the table (.csv, .tsv) and the traces (.png, .pdf, .svg).
    report : path-like, optional
        Where to write a page with the result and the EEG behind it (.html).
    overwrite : bool, default=False
        Replace files that exist, but never an input.
    n_jobs, verbose, random_state
        As in `skeeg.PostictalFeatures` and `skeeg.PGESDetector`.

    Returns
    -------
    sklearn.utils.Bunch
        ``table``, with a line for each seizure in order of time: ``recording``, its
        end as ``onset``, the columns of `skeeg.PGESDetector.duration_table`, and the
        same for the 10 µV rule after ``rule_``. ``detector``, ``ch_names`` and
        ``sfreq``. ``training``, None after loading, has ``is_simulated`` and the
        numbers of ``seizures`` and ``recordings``. ``left_out`` gives the reason for
        each voltage channel that was passed over. ``seizure_detector`` is None
        unless it found the seizures.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skeeg import PGESDetector, PostictalFeatures
    >>> from skeeg.datasets import make_postictal
    >>> from skeeg.workflows import measure_suppression
    >>> eeg = make_postictal(6, n_channels=4, length=50, random_state=0)
    >>> P = PostictalFeatures(eeg.sfreq).transform(eeg.data)
    >>> file = data_folder / "siena" / "PN00-1_baseline.edf"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model = pathlib.Path(folder, "model.json")
    ...     PGESDetector(n_estimators=10).fit(P, eeg.target).save(model)
    ...     found = measure_suppression(file, 10, load=model)
    >>> found.table[["onset", "rule_duration", "rule_ending"]]
       onset  rule_duration rule_ending
    0   10.0            0.0        seen
    """
    options = SuppressionOptions(
        seizure_end=seizure_end,
        seizures=seizures,
        labels=labels,
        marked=marked,
        channels=channels,
        length=length,
        load=load,
        save=save,
        out=out,
        figure=figure,
        report=report,
        overwrite=overwrite,
        n_jobs=n_jobs,
        verbose=verbose,
        random_state=random_state,
    )
    return run_file(POSTICTAL, file, options).to_bunch()
