"""The public functions of the spike-wave task."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import PathLike
from skeeg._signals import is_opened_lazily, open_recording, resolve_sfreq
from skeeg.spikewave import MorphologySWIDetector
from skeeg.workflows._channel_choice import choose_montage_eeg, read_voltages
from skeeg.workflows._outputs import is_path
from skeeg.workflows._run import run_file
from skeeg.workflows.spikewave._options import SpikeWaveOptions
from skeeg.workflows.spikewave._task import SPIKE_WAVE
from skeeg.workflows.spikewave._tuning import tune_on_recording, tune_on_rows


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
        Where to look. By default the EEG that gives the longitudinal montage, or else
        all that `choose_channels` gives.
    reject : str or list of str, optional
        Foci to leave out, by the names that ``foci`` gives them.
    hypnogram : path-like, array-like of str or "auto", optional
        The night's stages. Only NREM then counts, except in the lines of W and R.
        "auto" predicts them as `stage_recording` does by default, unless a file has
        that name.
    mapping, column, epoch_length, offset
        As in `skeeg.io.read_hypnogram` and `skeeg.io.align_hypnogram`.
    marked, labels, n_iter, verbose, random_state
        Marks to tune on, as in `tune_spike_wave_detector`.
    load, save : path-like, optional
        A detector to use instead, and where to write the tuned one (.json).
    out, events, figure, foci_figure : path-like, optional
        Where to write the indices and the complexes (.csv, .tsv), and to draw the index
        over time and each focus's waveform and scalp map (.png, .pdf, .svg).
    report : path-like, optional
        Where to write a page with the result and the EEG behind it (.html).
    overwrite : bool, default=False
        Replace files that exist, but never an input.

    Returns
    -------
    sklearn.utils.Bunch
        ``table``, the detector's ``summary`` of each ``part`` that the recording has:
        the whole, the stages of NREM, the hours from 1, W and R, the sleep cycles, the
        first 5 min of NREM, and left and right. ``hypnogram``, the stages by onset in
        seconds, and what they were ``predicted_by``; either may be None. ``events``,
        the detector's ``event_table``; its ``foci``; ``detector``; ``ch_names``;
        ``sfreq``; and ``tuning``, None without marks, with the ``marks`` and
        ``stretches`` in seconds, whether the latter were stated (``is_stated``), the
        ``training_score``, and the foci that are rejected as ``unmarked``. ``left_out``
        gives the reason for each voltage channel that was passed over.

    Examples
    --------
    >>> from skeeg.workflows import measure_spike_waves
    >>> path = data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"
    >>> found = measure_spike_waves(path, hypnogram=["W"] * 10 + ["N2"] * 30)
    >>> found.table["part"].tolist()
    ['NREM', 'N2', 'W', 'cycle 1', 'first 5 min', 'left', 'right']
    """
    options = SpikeWaveOptions(
        channels=channels,
        reject=reject,
        hypnogram=hypnogram,
        mapping=mapping,
        column=column,
        epoch_length=epoch_length,
        offset=offset,
        marked=marked,
        labels=labels,
        n_iter=n_iter,
        load=load,
        save=save,
        out=out,
        events=events,
        figure=figure,
        foci_figure=foci_figure,
        report=report,
        overwrite=overwrite,
        verbose=verbose,
        random_state=random_state,
    )
    return run_file(SPIKE_WAVE, file, options).to_bunch()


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
    pause of over 5 s. The rest of the recording is never trained on. A reviewed stretch
    may hold no complex: a focus that fires there, unmarked, is put in ``reject``.
    Reset that before you use the detector on another recording.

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
    options = SpikeWaveOptions(
        marked=marked,
        labels=labels,
        n_iter=n_iter,
        verbose=verbose,
        random_state=random_state,
    )
    name = "the recording"
    if is_path(recording):
        name = str(recording)
        names = choose_montage_eeg(recording) if channels is None else channels
        recording = read_voltages(recording, names)
        channels = recording.ch_names
    detector = MorphologySWIDetector(sfreq, channels=channels)
    is_one = isinstance(recording, np.ndarray) and recording.ndim < 3
    if is_one or is_opened_lazily(recording):
        opened = resolve_sfreq(sfreq, open_recording(recording, name))
        tuning = tune_on_recording(detector, opened, options)
        detector.set_params(reject=tuning.unmarked or None)
    else:
        tune_on_rows(detector, recording, marked, options)
    return detector
