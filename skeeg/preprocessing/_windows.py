"""Cutting continuous recordings into labelled windows."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import (
    check_flag,
    check_int,
    check_positive,
    check_real,
    keep_seizures,
    warn,
)
from skeeg._signals import (
    LabelledArray,
    Recording,
    annotated_spans,
    check_one_rate,
    count_covered,
    facts_of,
    is_marked,
    is_opened_lazily,
    judge,
    label,
    open_recording,
    pick_named,
    read_signals,
    read_windows,
    resolve_sfreq,
    rows_as_recordings,
    stack_facts,
    window_starts,
    window_times,
)
from skeeg.preprocessing._window_backgrounds import (
    find_backgrounds,
    read_with_backgrounds,
)


def make_windows(
    recording: Any,
    length: float,
    *,
    sfreq: float | None = None,
    step: float | None = None,
    events: Any = None,
    labels: Any = None,
    min_overlap: float = 0.5,
    drop_boundary: bool = False,
    groups: Any = None,
    reject_by_annotation: bool = True,
    n_background: int = 0,
) -> Bunch:
    """Cut one or more recordings into windows of equal length.

    Parameters
    ----------
    recording : path, mne.io.Raw, ndarray of shape (n_channels, n_times), or a list
        Also what a filter or a montage makes of such a list. Arrays in microvolts; 1-D
        for one channel. Named channels are matched to those of the first recording.
    length : float
        The length of a window, in seconds. A last partial window is left out.
    sfreq : float, optional
        The sampling rate in hertz. None reads it from a file or a Raw.
    step : float, optional
        Seconds from one window's onset to the next. By default ``length``.
    events : array-like of shape (n_events, 2) or str, optional
        Onsets and offsets in seconds from the recording's first sample, in any order;
        for a list of recordings, a list with one entry each. A DataFrame needs the
        columns "onset" and "offset" or "duration". A string takes the
        annotations of a file or a Raw that have this description, in any letter case.
    labels : str or list of str, optional
        Which rows of a table of ``events`` count. By default its seizures, and not
        background, impedance checks or artifacts; a table of one other kind of event
        counts whole. Where that is unclear, a warning lists the labels.
    min_overlap : float, default=0.5
        A window is labelled 1 if events cover at least this share of it. With 0, any
        overlap counts.
    drop_boundary : bool, default=False
        Leave out the windows that lie partly inside events and partly outside.
    groups : label or sequence of labels, optional
        The patient of each recording. By default recordings are numbered from 0.
    reject_by_annotation : bool, default=True
        Leave out the windows that reach into an annotation whose description starts
        with "bad" or "edge", as MNE marks artifacts, gaps and joins. Otherwise they
        carry that time along, as rejected.
    n_background : int, default=0
        Put this many earlier windows before each one in its row, for
        `skeeg.RelativeFeatures`; 8 is ample. They come from the running background of
        `skeeg.SeizureDetector`, which uses no labels. The first three windows of a
        recording have none, and are left out.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_windows, n_channels, n_times), in microvolts, where a row with
        background is longer than its window; ``target``
        (n_windows,) of 0 and 1, or None without events; ``onsets`` (n_windows,), in
        seconds from the first sample of each window's recording; ``groups``
        (n_windows,); ``sfreq``; and ``ch_names``, None for arrays. ``data`` carries
        the rate, and what is known of the channels, to skeeg's estimators.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.preprocessing import make_windows
    >>> eeg = np.zeros((4, 1000))  # ten seconds
    >>> windows = make_windows(eeg, 2, sfreq=100, events=[(3, 8)], drop_boundary=True)
    >>> windows.data.shape
    (4, 4, 200)
    >>> windows.onsets, windows.target
    (array([0., 4., 6., 8.]), array([0, 1, 1, 0]))
    """
    length = check_positive("length", length, "seconds")
    step = length if step is None else check_positive("step", step, "seconds")
    min_overlap = check_real("min_overlap", min_overlap, 0, 1)
    n_background = check_int("n_background", n_background, 0)
    check_flag("drop_boundary", drop_boundary)
    check_flag("reject_by_annotation", reject_by_annotation)
    if isinstance(recording, LabelledArray) and recording.ndim == 3:
        recording = rows_as_recordings(read_signals(recording))  # a step's output
    several = _is_several(recording)
    sources = _open_all(recording if several else [recording], sfreq)
    first = sources[0]
    n_times = window_times(length, step, first.rate)
    patients = _one_per_recording("groups", groups, len(sources), several)
    spans = _one_per_recording("events", events, len(sources), several)
    if isinstance(events, str):
        spans = _annotated_events(sources, events)
    spans = keep_seizures(spans, "events", labels, is_strict=False, any_kind=True)

    longest = max(source.n_times for source in sources)
    if longest < n_times:
        raise ValueError(
            f"length={length:g} s does not fit in {longest / first.rate:g} s of "
            "signal. It is in seconds, not samples."
        )

    starts, targets, row_starts = [], [], []
    for source, source_spans in zip(sources, spans, strict=True):
        at = window_starts(source, n_times, step)
        if len(at) == 0:
            warn(f"{source.name} is shorter than {length:g} s, and gives no window.")
        if reject_by_annotation:
            at = at[~is_marked(source, at, n_times)]
        covered = count_covered(source, at, n_times, source_spans)
        keep = (covered % n_times == 0) | (not drop_boundary)
        if n_background:
            earlier = find_backgrounds(source, at, n_times, n_background)
            keep &= earlier[:, 0] >= 0
            row_starts.append(np.c_[earlier, at][keep])
            if len(at) and not keep.any():
                warn(
                    f"{source.name} has too little live EEG for a background, and "
                    "gives no window."
                )
        starts.append(at[keep])
        targets.append(((covered > 0) & (covered / n_times >= min_overlap))[keep])

    counts = [len(at) for at in starts]
    data = np.empty((sum(counts), first.n_channels, (n_background + 1) * n_times))
    parts = np.split(data, np.cumsum(counts)[:-1])
    facts = [
        read_with_backgrounds(source, at, n_times, out)
        if n_background
        else facts_of(read_windows(source, at, n_times, out))
        for source, at, out in zip(sources, row_starts or starts, parts, strict=True)
    ]
    return Bunch(
        data=label(data, stack_facts(facts, counts)),
        target=None if events is None else np.concatenate(targets).astype(np.int64),
        onsets=np.concatenate(starts) / first.rate,
        groups=np.repeat(
            np.arange(len(sources)) if groups is None else patients, counts
        ),
        sfreq=first.rate,
        ch_names=list(first.ch_names) if first.ch_names else None,
    )


def _is_several(recording: Any) -> bool:
    if not isinstance(recording, list | tuple):
        return False
    if recording and all(is_opened_lazily(i) or np.ndim(i) == 2 for i in recording):
        return True
    raise ValueError(
        "A list must hold recordings: paths, Raws, or arrays of shape (n_channels, "
        "n_times). If it holds the channels or samples of one recording, pass "
        "numpy.array of it."
    )


def _open_all(recordings: Any, sfreq: float | None) -> list[Recording]:
    """Open the recordings, all at the rate and with the channels of the first."""
    first, *others = [
        resolve_sfreq(sfreq, open_recording(item, f"recording {i}"))
        for i, item in enumerate(recordings)
    ]
    check_one_rate([first, *others])
    sources = [first]
    for source in others:
        if first.ch_names and source.ch_names:
            source = pick_named(source, first.ch_names)
        elif source.n_channels != first.n_channels:
            raise ValueError(
                f"{source.name} has {source.n_channels} channels and {first.name} has "
                f"{first.n_channels}. Give all recordings the same channels."
            )
        sources.append(source)
    # A window is too short to be judged alone.
    return list(map(judge, sources))


def _one_per_recording(name: str, value: Any, count: int, several: bool) -> list[Any]:
    if value is None or isinstance(value, str) or not np.iterable(value):
        return [value] * count
    if name == "events" and not several:
        return [value]
    value = list(value)
    if len(value) != count:
        raise ValueError(
            f"{name} needs one entry for each of the {count} recording(s); "
            f"got {len(value)}."
        )
    return value


def _annotated_events(sources: list[Recording], description: str) -> list[np.ndarray]:
    """Return each recording's annotations with this description, as events."""
    if any(source.raw is None for source in sources):
        raise ValueError(
            f"events={description!r} names annotations, which only an mne Raw has. "
            "For an array, give onsets and offsets in seconds."
        )
    wanted, events, seen = description.strip().lower(), [], set()
    for source in sources:
        names, spans = annotated_spans(source.raw)
        seen.update(names)
        events.append(spans[[name == wanted for name in names]])
        if (events[-1][:, 0] == events[-1][:, 1]).any():
            raise ValueError(
                f"An annotation {description!r} of {source.name} has no duration. "
                "Give events as onsets and offsets in seconds."
            )
    if wanted not in seen:
        warn(
            f"No annotation is called {description!r}, so every window is labelled 0. "
            f"The descriptions are {sorted(seen)[:20]}."
        )
    return events
