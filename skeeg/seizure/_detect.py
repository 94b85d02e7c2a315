"""From a long recording to seizures, with a classifier of windows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skeeg._core import check_int, check_positive, check_real, match_channels
from skeeg._signals import (
    READ_VALUES,
    Recording,
    at_rate_of,
    first_step,
    is_marked,
    judge,
    map_windows,
    open_recording,
    resolve_sfreq,
    window_starts,
)
from skeeg.preprocessing import BipolarMontage, ChannelPicker

_CHUNK_VALUES = READ_VALUES


def detect_seizures(
    estimator: BaseEstimator,
    recording: Any,
    length: float,
    *,
    sfreq: float | None = None,
    step: float | None = None,
    threshold: float | None = None,
    merge_gap: float = 0.0,
    min_duration: float = 0.0,
    pos_label: Any = None,
    verbose: int = 0,
) -> np.ndarray:
    """Slide a fitted classifier of windows over a recording, and return the seizures.

    The windows are those of `skeeg.preprocessing.make_windows`, read a chunk at a time.
    Positive windows that overlap or touch form an event. Events are then merged, and
    the short ones dropped. No window or event reaches into a gap, a join or another
    annotation that starts with "bad" or "edge".

    Parameters
    ----------
    estimator : classifier
        Fitted on windows of shape (n_samples, n_channels, n_times), in microvolts. If
        their channels had names, they are found in a Raw by name, or derived from its
        channels as by `skeeg.BipolarMontage`. Otherwise they go by position.
    recording : path, mne.io.Raw or ndarray of shape (n_channels, n_times)
        A Raw need not be loaded, and may be cropped. An array is in microvolts. It is
        not resampled, unless ``estimator`` starts with a `skeeg.Resampler`.
    length : float
        The length of a window in seconds. Give the one that was used in ``fit``, which
        cannot be checked.
    sfreq : float, optional
        The sampling rate in hertz. None reads it from a file or a Raw.
    step : float, optional
        Seconds from one window's onset to the next: at most ``length``, the default.
    threshold : float, optional
        A window is positive if its score is at least this. The score is from
        ``predict_proba``; failing that ``decision_function``; failing that ``predict``,
        as 0 or 1. By default the estimator's ``predict`` decides.
    merge_gap : float, default=0
        Events that are at most this many seconds apart become one.
    min_duration : float, default=0
        Events that are shorter than this many seconds, after merging, are dropped.
    pos_label : label, optional
        The class of seizures. It is needed unless the classes are 0 and 1.
    verbose : int, default=0
        With 1, show a progress bar.

    Returns
    -------
    ndarray of shape (n_events, 2)
        Onsets and offsets in order, in seconds from the recording's first sample. Pass
        ``raw`` to `skeeg.io.write_events` to time those of a crop in the whole file.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.svm import SVC
    >>> from skeeg.preprocessing import make_windows
    >>> from skeeg.seizure import BandPowerFeatures, detect_seizures
    >>> first, second = np.random.default_rng(0).normal(0, 20, (2, 4, 120 * 128))
    >>> first[:, 40 * 128 : 80 * 128] *= 8
    >>> second[:, 90 * 128 : 110 * 128] *= 8
    >>> train = make_windows(first, 2, sfreq=128, events=[(40, 80)])
    >>> pipe = make_pipeline(BandPowerFeatures(), SVC()).fit(train.data, train.target)
    >>> detect_seizures(pipe, second, 2, sfreq=128, min_duration=10)
    array([[ 90., 110.]])
    """
    length = check_positive("length", length, "seconds")
    step = length if step is None else check_positive("step", step, "seconds")
    merge_gap = check_real("merge_gap", merge_gap, 0)
    min_duration = check_real("min_duration", min_duration, 0)
    check_int("verbose", int(verbose) if isinstance(verbose, bool) else verbose, 0)
    is_seizure = _make_decision_rule(estimator, threshold, pos_label)
    source = _match_fitted_channels(estimator, open_recording(recording), sfreq)
    rate, n_times = source.rate, round(length * source.rate)
    starts = _find_starts(source, length, step)

    # Use chunks of equal size, as a tiny last one could fail the check for microvolts.
    chunks = map_windows(
        lambda indices, windows: starts[indices][is_seizure(windows)],
        judge(source),
        starts,
        n_times,
        max(1, _CHUNK_VALUES // (source.n_channels * n_times)),
        equal_chunks=True,
        verbose=verbose,
    )
    positive = np.concatenate(list(chunks))

    # Starts are rounded one by one, so neighbours can miss each other by a sample.
    spans = _merge_windows(positive, n_times, merge_gap * rate + 1, source.marked[:, 0])
    return spans[spans[:, 1] - spans[:, 0] >= min_duration * rate - 1] / rate


def _find_starts(source: Recording, length: float, step: float) -> np.ndarray:
    rate, n_times = source.rate, round(length * source.rate)
    if step > length or step * rate < 1 - 1e-9:
        raise ValueError(
            f"step must be from one time point ({1 / rate:.3g} s) to length "
            f"({length:g} s), so that no signal is skipped; got {step:g}."
        )
    if n_times > source.n_times:
        raise ValueError(
            f"length={length:g} s does not fit in the {source.n_times / rate:g} s of "
            "the recording. It is in seconds, not samples."
        )
    starts = window_starts(source, n_times, step)
    if is_marked(source, starts, n_times).all():
        raise ValueError(
            f"Every window of {length:g} s reaches into a gap or a span marked bad, so "
            "nothing can be searched. Shorten length, or remove those annotations."
        )
    return starts


def _merge_windows(
    starts: np.ndarray, n_times: int, gap: float, breaks: np.ndarray
) -> np.ndarray:
    """Join windows that are at most ``gap`` samples apart, with no break between."""
    if len(starts) == 0:
        return np.empty((0, 2))
    segment = np.sort(breaks).searchsorted(starts, side="right")
    apart = (np.diff(starts) - n_times > gap) | (np.diff(segment) > 0)
    return np.column_stack(
        [starts[np.r_[True, apart]], starts[np.r_[apart, True]] + n_times]
    )


def _make_decision_rule(
    estimator: BaseEstimator, threshold: float | None, pos_label: Any
) -> Callable[[np.ndarray], np.ndarray]:
    """Return the function that says which windows are seizures."""
    if not hasattr(estimator, "predict"):
        raise ValueError(
            "estimator must be a fitted classifier, such as a Pipeline that ends in "
            f"one; got a {type(estimator).__name__}, which has no predict."
        )
    classes = np.asarray(getattr(estimator, "classes_", [0, 1])).tolist()
    label = 1 if pos_label is None and classes == [0, 1] else pos_label
    if len(classes) < 2:
        raise ValueError(
            f"estimator knows only the class {classes[0]!r}. Fit it on windows with "
            "and without seizures."
        )
    if label not in classes:
        raise ValueError(
            f"pos_label must say which of the classes {classes} is the seizures; got "
            f"{pos_label!r}."
        )
    column, method, cutoff = classes.index(label), "predict", 0.5
    if threshold is not None:
        # Without classes_, it is unknown which class a high score means.
        if hasattr(estimator, "classes_"):
            methods = "predict_proba", "decision_function"
            method = next((m for m in methods if hasattr(estimator, m)), method)
        bounds = (-math.inf, math.inf) if method == "decision_function" else (0, 1)
        cutoff = check_real(f"threshold, on {method},", threshold, *bounds)

    def is_seizure(windows: np.ndarray) -> np.ndarray:
        values = np.asarray(getattr(estimator, method)(windows))
        if method == "predict":
            if values.shape != (len(windows),) or not np.isin(values, classes).all():
                raise ValueError(
                    f"estimator must predict one of {classes} for each window. Pass a "
                    "classifier."
                )
            return (values == label) >= cutoff
        if values.ndim == 1:  # with two classes, this is the score of the second
            values = np.column_stack([-values, values])
        if np.isnan(values).any():
            raise ValueError(f"{method} gave NaN. Check the estimator's features.")
        return values[:, column] >= cutoff

    return is_seizure


def _match_fitted_channels(
    estimator: BaseEstimator, source: Recording, sfreq: float | None
) -> Recording:
    """Pick the channels that ``fit`` saw, or derive them by a bipolar montage."""
    first = first_step(estimator)
    picks_channels = isinstance(first, BipolarMontage | ChannelPicker)
    wanted = None if picks_channels else getattr(first, "ch_names_", None)
    source = resolve_sfreq(
        sfreq, at_rate_of(source, wanted, getattr(first, "sfreq_", None))
    )
    if not (wanted and source.ch_names):
        return source
    try:
        order = match_channels(wanted, source.ch_names)
    except ValueError:
        if not all("-" in name for name in wanted):
            raise
        return BipolarMontage(list(wanted)).fit_transform(source)[0]
    return source.pick(order).with_facts(ch_names=wanted)
