"""EEG traces, with marked and detected events."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import check_events, check_positive, check_real, find_channels
from skeeg._signals import READ_VALUES, Recording, open_recording, resolve_sfreq
from skeeg.plot._canvas import (
    BLUE,
    INK,
    RED,
    get_axes,
    legend_above,
    literal,
    make_display,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_N_COLUMNS = 4000  # more than a page has pixels across


def plot_traces(
    recording: Any,
    *,
    sfreq: float | None = None,
    y_true: Any = None,
    y_pred: Any = None,
    channels: Any = None,
    start: float = 0.0,
    duration: float | None = None,
    spacing: float | None = None,
    ax: "Axes | None" = None,
) -> Bunch:
    """Draw EEG under bars for its true and its detected events.

    Positive is up. Traces are centred, and not filtered. A long stretch is drawn by
    its minima and maxima, so that no spike is lost.

    Parameters
    ----------
    recording : path, mne.io.Raw or ndarray of shape (n_channels, n_times)
        An array in microvolts; 1-D for one channel.
    sfreq : float, optional
        The sampling rate in hertz. None reads it from a Raw.
    y_true, y_pred : array-like of shape (n_events, 2) or pandas.DataFrame, optional
        Onsets and offsets in seconds from the first sample, or a table of events.
    channels : int, str or a list of them, optional
        From top to bottom. By default all that hold a voltage.
    start : float, default=0.0
        Seconds from the first sample.
    duration : float, optional
        Seconds. By default, to the end.
    spacing : float, optional
        Microvolts between traces, and in the scale bar. By default it fits the data.
    ax : matplotlib Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    sklearn.utils.Bunch
        ``figure_``, ``ax_`` and ``axes_``; ``lines_``, one a channel; and the bars
        ``true_`` and ``pred_``, None if not given.

    Examples
    --------
    >>> from skeeg.datasets import make_spike_waves
    >>> from skeeg.plot import plot_traces
    >>> eeg = make_spike_waves(1, 1, n_channels=3, random_state=0)
    >>> len(plot_traces(eeg.data[0], sfreq=eeg.sfreq, y_true=eeg.target[0]).lines_)
    3
    """
    source = resolve_sfreq(sfreq, open_recording(recording))
    rate, n_channels = source.rate, source.n_channels
    chosen = list(range(n_channels))
    if channels is not None:
        chosen = find_channels("channels", channels, source.ch_names, n_channels)
    first = round(check_real("start", start, 0) * rate)
    last = source.n_times
    if duration is not None:
        length = check_positive("duration", duration, "seconds")
        last = min(last, first + round(length * rate))
    if last - first < 2:
        raise ValueError(
            f"There is nothing to draw from start={start:g}: the recording lasts "
            f"{source.n_times / rate:g} s. start and duration are in seconds."
        )
    events = [None if y is None else check_events(y) for y in (y_true, y_pred)]
    points, traces = _min_max_envelope(source, chosen, first, last)
    traces = np.ma.masked_invalid(traces)
    traces = (traces - np.ma.median(traces, axis=1, keepdims=True)).filled(np.nan)
    if spacing is None:
        spacing = _round_spacing(traces)
    spacing = check_positive("spacing", spacing, "microvolts")

    ax = get_axes(ax, (10, min(12, 2.2 + 0.35 * len(chosen))))
    levels = -spacing * np.arange(len(chosen))
    lines = ax.plot(points / rate, traces.T + levels, color=INK, linewidth=0.6)
    names = source.ch_names or [f"ch{i}" for i in range(n_channels)]
    ax.set_yticks(levels, [literal(names[i]) for i in chosen])
    limits = first / rate, last / rate
    bar_height = spacing * (0.08 + 0.015 * len(chosen))
    top, bars = spacing, dict.fromkeys(["true_", "pred_"])
    for key, spans, label, colour in (
        ("pred_", events[1], "Detected", RED),
        ("true_", events[0], "True", BLUE),
    ):
        if spans is not None:
            shown = spans[(spans[:, 1] > limits[0]) & (spans[:, 0] < limits[1])]
            # White edges keep a train's complexes apart, but would hide a brief event.
            wide = np.diff(shown).ravel() > np.ptp(limits) / 200
            bars[key] = ax.broken_barh(
                list(np.column_stack([shown[:, 0], np.diff(shown)])),
                (top, bar_height),
                facecolor=colour,
                edgecolor=["white" if w else colour for w in wide] or colour,
                linewidth=0.6,
                label=f"{label} ({len(shown)})",
            )
            top += 1.3 * bar_height
    ax.set(xlabel="Time (s)", xlim=limits, ylim=(levels[-1] - spacing, top))
    ax.ticklabel_format(axis="x", useOffset=False)
    edge, ends = ax.get_yaxis_transform(), levels[-1] + spacing * np.array([-0.5, 0.5])
    ax.plot([1.01, 1.01], ends, color=INK, transform=edge, clip_on=False)
    ax.text(1.02, levels[-1], f"{spacing:g} µV", transform=edge, va="center")
    legend_above(ax)
    return make_display(ax, lines_=lines, **bars)


def _min_max_envelope(
    recording: Recording, picks: list[int], first: int, last: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return time points and microvolts: all, or the extremes of each column."""
    width = max(1, (last - first) // _N_COLUMNS)
    step = width * max(1, READ_VALUES // (width * len(picks)))
    parts = []
    for at in range(first, last, step):
        stop = min(at + step, last)
        block = recording.read(at, stop, picks).rows()[0]
        if width > 1:
            cuts = np.arange(0, stop - at, width)
            extremes = [f.reduceat(block, cuts, axis=1) for f in (np.fmin, np.fmax)]
            block = np.stack(extremes, axis=-1).reshape(len(picks), -1)
        parts.append(block)
    points = np.arange(first, last, width).repeat(2 if width > 1 else 1)
    return points, np.hstack(parts)


def _round_spacing(traces: np.ndarray) -> float:
    """Return a round spacing that fits nearly all of the median live channel."""
    amplitudes = np.quantile(np.abs(np.nan_to_num(traces)), 0.99, axis=1)
    if not amplitudes.any():
        return 100.0
    wanted = 1.5 * np.median(amplitudes[amplitudes > 0])
    steps = 10 ** np.floor(np.log10(wanted)) * np.array([1, 1.5, 2, 3, 5, 7, 10])
    return float(steps[np.argmax(steps >= wanted)])
