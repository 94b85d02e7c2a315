"""From a file to its spike-wave index, and from marks to a tuned detector."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import PathLike, as_path, check_int, warn
from skeeg._signals import is_opened_lazily, open_recording, settle_rate
from skeeg.io import check_names, write_events, write_table
from skeeg.metrics import spike_wave_scorer
from skeeg.model_selection import BiogeographySearchCV, NoSplit
from skeeg.plot import draw_foci, draw_index
from skeeg.spikewave import MorphologySWIDetector, cut_stretches
from skeeg.workflows._channels import choose_channels, left_out, read_voltages
from skeeg.workflows._marks import read_marks
from skeeg.workflows._outputs import check_files, drawing, is_path, refuse_without
from skeeg.workflows._page import reporting
from skeeg.workflows._reports import report_spike_waves
from skeeg.workflows._scorings import read_scoring
from skeeg.workflows._summaries import of_spike_waves


def measure_spike_waves(
    file: PathLike,
    *,
    channels: str | Sequence[str] | None = None,
    reject: str | Sequence[str] | None = None,
    hypnogram: Any = None,
    mapping: Any = None,
    column: str | int | None = None,
    epoch_length: float = 30.0,
    offset: float | None = None,
    marked: Any = None,
    labels: str | Sequence[str] | None = None,
    n_iter: int = 300,
    load: PathLike | None = None,
    save: PathLike | None = None,
    out: PathLike | None = None,
    events: PathLike | None = None,
    figure: PathLike | None = None,
    foci_figure: PathLike | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
    verbose: int = 0,
    random_state: Any = 0,
) -> Bunch:
    """Find a file's spike-and-wave complexes and their index, as ``skeeg swi`` does.

    Parameters
    ----------
    file : path-like
        The recording.
    channels : str or list of str, optional
        Where to look. By default as `choose_channels` says.
    reject : str or list of str, optional
        Foci to leave out, by their main channels.
    hypnogram : path-like or array-like of str, optional
        The night's stages. Only NREM then counts.
    mapping, column, epoch_length, offset
        As in `skeeg.io.read_hypnogram` and `skeeg.io.align_hypnogram`.
    marked, labels, n_iter, verbose, random_state
        Marks to tune on, as in `tune_spike_wave_detector`.
    load, save : path-like, optional
        A detector to use instead, and where to write the tuned one (.json).
    out, events, figure, foci_figure : path-like, optional
        Where to write the indices and the complexes (.csv, .tsv), and to draw the index
        over time and each focus's mean waveform (.png, .pdf, .svg).
    report : path-like, optional
        Where to write a page with the result and the EEG behind it (.html).
    overwrite : bool, default=False
        Replace files that exist, but never an input.

    Returns
    -------
    sklearn.utils.Bunch
        ``table``, the detector's ``summary`` of the whole, its stages and its hours;
        ``events``, its ``event_table``; its ``foci``; ``detector``; ``ch_names``;
        ``sfreq``; and ``tuning``, None without marks, with the ``marks`` and
        ``stretches`` in seconds, whether the latter were stated (``is_stated``), and
        the ``training_score``. ``left_out`` gives the reason for each voltage channel
        that was passed over.

    Examples
    --------
    >>> from skeeg.workflows import measure_spike_waves
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> found = measure_spike_waves(path, hypnogram=["W"] * 10 + ["N2"] * 30)
    >>> found.table["part"].tolist()
    ['NREM', 'N2']
    """
    arguments = dict(locals())
    refuse_without(
        "hypnogram", hypnogram, mapping=mapping, column=column, offset=offset
    )
    refuse_without("marked", marked, labels=labels or None, save=save)
    if load and marked is not None:
        raise ValueError("`marked` tunes a detector and `load` reads one. Give one.")
    outputs = {"save": save, "out": out, "events": events, "figure": figure}
    outputs |= {"foci_figure": foci_figure, "report": report}
    check_files(file, [hypnogram, marked, load], overwrite, **outputs)
    with reporting("Spike-wave index", file, "measure_spike_waves", arguments) as page:
        raw = read_voltages(file, _choose_channels(file, check_names(channels), load))
        recording, file = open_recording(raw, str(file)), as_path(file)
        stages = tuning = None
        if hypnogram is not None:
            stages = read_scoring(
                hypnogram, file, raw, mapping, epoch_length, offset, column
            )

        detector = MorphologySWIDetector(channels=raw.ch_names)
        if marked is not None:
            tuning = _tune(
                detector, recording, marked, labels, n_iter, verbose, random_state
            )
        elif load:
            detector = MorphologySWIDetector.load(load, sfreq=recording.rate)
        else:
            detector.fit(recording)
        if reject:
            detector.set_params(reject=check_names(reject))
        findings = detector._analyse(recording, in_detail=True)
        foci = findings.foci().drop(columns="row")
        table = _tabulate(findings, stages, epoch_length)
        found = findings.event_table().drop(columns="row").assign(label="spike-wave")
        if save:
            detector.save(save)
        if out:
            write_table(table, out)
        if events:
            write_events(found, events, raw=raw, overwrite=True)
        if figure:
            with drawing(figure, file.name, 3.5 if stages is None else 5.5) as ax:
                draw_index(findings, stages, epoch_length, None, ax)
        if foci_figure:
            with drawing(
                foci_figure, file.name, 1.2 + 1.7 * min(max(len(foci), 1), 6)
            ) as ax:
                draw_foci(findings, ax)
        result = Bunch(
            table=table,
            foci=foci,
            events=found,
            detector=detector,
            ch_names=raw.ch_names,
            sfreq=recording.rate,
            tuning=tuning,
            left_out=left_out(file, raw.ch_names, channels),
        )
        if page:
            summary = of_spike_waves(file, result, load, stages is not None)
            report_spike_waves(
                page, summary, result, recording, findings, stages, epoch_length
            )
        return result


def tune_spike_wave_detector(
    recording: Any,
    marked: Any,
    *,
    sfreq: float | None = None,
    channels: Any = None,
    labels: str | Sequence[str] | None = None,
    n_iter: int = 300,
    verbose: int = 0,
    random_state: Any = 0,
) -> MorphologySWIDetector:
    """Tune a detector to one patient, on the stretches that have been marked.

    Mark every complex in a few stretches, and add an event with the label "reviewed"
    for each stretch. Without those, a stretch runs from mark to mark, and ends at a
    pause of over 5 s. The rest of the recording is never trained on.

    Parameters
    ----------
    recording : path-like, mne.io.Raw or ndarray of shape (n_channels, n_times)
        An array is in microvolts. Or rows as a detector takes them, in which every
        complex is marked.
    marked : path-like, pandas.DataFrame or array-like of shape (n_events, 2)
        A file of events; a table with ``onset``, ``duration`` and perhaps ``label``; or
        the complexes' onsets and offsets. All are in seconds. For rows, a list with the
        events of each.
    sfreq : float, optional
        The sampling rate of an array, in hertz.
    channels : int, str or a list of them, optional
        Where to look. By default all EEG. Those of a file go by name.
    labels : str or list of str, optional
        The labels of complexes, if the marks have several.
    n_iter : int, default=300
        The shapes to try. 0 keeps the usual ones, and learns only the focus.
    verbose : int, default=0
        1 shows a progress bar.
    random_state : int or numpy generator, default=0
        Fixes the search.

    Returns
    -------
    MorphologySWIDetector
        Fitted, and ready for unfiltered recordings.

    Examples
    --------
    >>> from skeeg.datasets import make_spike_waves
    >>> from skeeg.workflows import tune_spike_wave_detector
    >>> eeg = make_spike_waves(1, 2, length=60, index=50, random_state=0)
    >>> X, y = eeg.data, eeg.target
    >>> detector = tune_spike_wave_detector(X[0], y[0], sfreq=eeg.sfreq, n_iter=10)
    >>> detector.score(X[1:], y[1:]) > 0.8
    True
    """
    name = "the recording"
    if is_path(recording):
        name, channels = str(recording), _choose_channels(recording, channels, None)
        recording = read_voltages(recording, channels)
        channels = recording.ch_names
    detector = MorphologySWIDetector(sfreq, channels=channels)
    is_one = isinstance(recording, np.ndarray) and recording.ndim < 3
    if is_one or is_opened_lazily(recording):
        opened = settle_rate(sfreq, open_recording(recording, name))
        _tune(detector, opened, marked, labels, n_iter, verbose, random_state)
    else:
        _search(detector, recording, marked, n_iter, verbose, random_state)
    return detector


def _choose_channels(
    file: PathLike, named: list[str] | None, load: PathLike | None
) -> list[str]:
    if load:
        saved = MorphologySWIDetector.load(load)
        if saved.band is None:
            warn(
                f"The detector of {load} has no filter, so {file} must be "
                "filtered already."
            )
        if saved.ch_names_ and named is not None:
            raise ValueError(f"{load} names its channels. Leave out `channels`.")
        if saved.ch_names_:
            return list(saved.channels_)
        if len(named or ()) != saved.n_channels_:
            raise ValueError(
                f"{load} was tuned on {saved.n_channels_} channel(s) without names. "
                "Name them in the same order, with `channels`."
            )
    return choose_channels(file, "spikewave")["eeg"] if named is None else named


def _tune(
    detector: Any,
    recording: Any,
    marked: Any,
    labels: Any,
    n_iter: int,
    verbose: int,
    seed: Any,
) -> Bunch:
    """Fit ``detector`` in place, and say on what."""
    marks, stretches, is_stated = read_marks(marked, recording, labels)
    # Filtered once, and not for each candidate.
    band = detector.band
    X, y = cut_stretches(recording, marks, stretches, band)
    detector.set_params(band=None)
    score = _search(detector, X, y, n_iter, verbose, seed).score(X, y)
    detector.set_params(band=band)
    return Bunch(
        marks=marks, stretches=stretches, is_stated=is_stated, training_score=score
    )


def _search(detector: Any, X: Any, y: Any, n_iter: int, verbose: int, seed: Any) -> Any:
    """Give ``detector`` its best shapes, and fit it."""
    if check_int("n_iter", n_iter, 0):
        search = BiogeographySearchCV(
            detector,
            detector.search_space(),
            n_iter=n_iter,
            cv=NoSplit(),
            scoring=spike_wave_scorer,
            refit=False,
            error_score="raise",
            verbose=verbose,
            random_state=seed,
        )
        if search.fit(X, y).stopped_by_ == "interrupt":
            raise KeyboardInterrupt
        detector.set_params(**search.best_params_)
    return detector.fit(X, y)


def _tabulate(findings: Any, stages: Any, epoch_length: float) -> pd.DataFrame:
    """Stack the whole, its stages and, if there are several, its hours."""
    parts = [findings.summary(stages, epoch_length, None)]
    if stages is not None:
        parts.append(findings.summary(stages, epoch_length, "stage"))
    if findings.edges[-1] > 3600:
        hours = findings.summary(stages, epoch_length, "hour")
        parts.append(hours.rename("hour {}".format))
    table = pd.concat([part for part in parts if len(part)])
    return table.rename_axis("part").reset_index()
