"""From a file and the ends of its seizures to the duration of each suppression."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import (
    PathLike,
    as_path,
    check_int,
    check_labels,
    check_real,
    merge_spans,
)
from skeeg._signals import Recording
from skeeg.io import (
    VERSION,
    VERSION_COLUMN,
    check_names,
    read_seizures,
    write_table,
)
from skeeg.plot import draw_suppression
from skeeg.postictal import AmplitudePGESDetector, PGESDetector, PostictalFeatures
from skeeg.workflows._channels import left_out
from skeeg.workflows._outputs import (
    Paths,
    check_files,
    drawing,
    list_paths,
    refuse_without,
)
from skeeg.workflows._page import reporting
from skeeg.workflows._reports import report_suppression
from skeeg.workflows._summaries import of_suppression
from skeeg.workflows._suppression_crops import (
    channels_in,
    crop_after,
    open_leads,
    read_ends,
)
from skeeg.workflows._suppression_training import (
    read_suppressions,
    train_on_marks,
    train_on_simulation,
)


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
        In its place, a file of events with each seizure's onset and end.
    labels : str or list of str, optional
        The labels of seizures, where that file has others too.
    marked : path-like or list of path-like, optional
        Tables to train on, as ``out`` is: a line for each seizure, with its end as
        ``onset``, the ``duration`` of suppression or 0, and the file of its
        ``recording``, which is looked for beside the table and beside ``file``. A table
        without that column is of ``file``.
    channels : str or list of str, optional
        Those to use, as they are. By default the longitudinal bipolar montage, or all
        EEG where under eight of its derivations can be had.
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
        each voltage channel that was passed over.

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
    arguments = dict(locals())
    names, labels = check_names(channels), check_labels(labels)
    length = check_real("`length`, in seconds,", length, 10, 3600)
    seed = check_int("random_state", random_state, 0, 2**32 - 1)
    refuse_without("seizures", seizures, labels=labels)
    if (seizure_end is None) == (seizures is None):
        raise ValueError("Give either `seizure_end` or `seizures`.")
    if load and (marked or save):
        raise ValueError(
            "`load` takes a trained detector, so drop `marked` and `save`."
        )
    marks = read_suppressions(list_paths(marked), as_path(file))
    inputs = [seizures, load, *list_paths(marked), *marks]
    outputs = {"save": save, "out": out, "figure": figure, "report": report}
    check_files(file, inputs, overwrite, **outputs)
    with reporting(
        "Postictal suppression", file, "measure_suppression", arguments
    ) as page:
        leads = open_leads(file, names)
        if seizures is None:
            ends = starts = read_ends(seizure_end, leads)
        else:
            starts, ends = _read_seizures(seizures, leads, labels)
        crops = [crop_after(leads, end, length, starts) for end in ends]
        # First, so that bad input fails early.
        by_rule = AmplitudePGESDetector().duration_table(crops)

        features = PostictalFeatures(n_jobs=n_jobs, verbose=verbose)
        if load:
            detector, training = PGESDetector.load(load), None
        elif marks:
            detector, training = train_on_marks(
                marks, file, names, length, features, seed
            )
        else:
            detector, training = train_on_simulation(features, seed)
        table = pd.DataFrame({"recording": as_path(file).name, "onset": ends})
        rows = features.transform(crops)
        found = detector.duration_table(rows)
        table = table.join([found, by_rule.add_prefix("rule_")])
        if save:
            detector.save(save)
        if out:
            write_table(table.assign(**{VERSION_COLUMN: VERSION}), out)
        if figure:
            _draw(figure, leads, table)
        result = Bunch(
            table=table,
            detector=detector,
            training=training,
            ch_names=list(leads.ch_names or ()),
            sfreq=leads.rate,
            left_out=left_out(file, channels_in(leads), names),
        )
        if page:
            summary = of_suppression(as_path(file), result, load)
            chances = detector.suppression_probability(rows)
            report_suppression(page, summary, result, leads, chances)
        return result


def _read_seizures(
    path: PathLike, leads: Recording, labels: list[str] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets and ends. Marks that overlap or touch are one seizure."""
    spans = merge_spans(read_seizures(path, leads.raw, labels))
    if not len(spans):
        raise ValueError(
            f"{path} has no seizure"
            + f" with the `labels` {labels}" * bool(labels)
            + "."
        )
    return spans[:, 0], spans[:, 1]


def _draw(path: PathLike, leads: Recording, table: pd.DataFrame) -> None:
    title = f"{table['recording'][0]}: suppression after each seizure, at 0.5-30 Hz"
    height = len(table) * min(8, 1.8 + 0.25 * leads.n_channels)
    with drawing(path, title, height, len(table)) as panels:
        for ax, row in zip(panels, table.itertuples(), strict=True):
            draw_suppression(leads, row, ax)
