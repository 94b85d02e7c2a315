"""The table of a recording's faults."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import merge_spans, subtract_spans
from skeeg._signals import (
    CHANNEL,
    FAULTS,
    KIND,
    READ_VALUES,
    START,
    Recording,
    check_values,
    find_dead,
    judge,
    read_recordings,
    resolve_sfreq,
    with_names,
)

_MIN_CHUNK = 120  # seconds, so that the context read around a chunk costs little


def signal_quality(
    recording: Any,
    *,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
) -> pd.DataFrame:
    """List when each channel holds no usable signal, and why.

    These are the faults that skeeg's detectors and stagers leave out.

    ========  ======================================================================
    flat      Under 0.05 µV from peak to peak.
    clipped   A fifth of a second lies at its extremes, which are 100 µV apart or more.
    detached  Mains or drift with only noise under it, for five seconds or more.
    popping   A jump of 75 µV or more that its neighbours do not show.
    bridged   Next to the same signal as at a neighbouring electrode.
    ========  ======================================================================

    Only EEG is judged for the last three. The last two need names that place the
    electrodes on the scalp.

    Parameters
    ----------
    recording : path, mne.io.Raw or ndarray of shape (n_channels, n_times)
        Unfiltered, or the output of skeeg's own steps, which judge before they filter.
        Arrays are in microvolts.
    sfreq : float, optional
        The sampling rate of an array, in hertz.
    ch_names : sequence of str, optional
        The names of an array's channels.

    Returns
    -------
    pandas.DataFrame
        A line for each stretch, by channel and time: the ``channel``'s name, or else
        its index; ``onset`` and ``duration`` in seconds; and the ``reason``. Gaps and
        spans that are annotated as bad are no faults, and are not listed.

    Examples
    --------
    >>> import numpy as np
    >>> from skeeg.preprocessing import signal_quality
    >>> x = np.random.default_rng(0).normal(0, 2, (2, 60 * 256))
    >>> x[0, 10 * 256 : 15 * 256] = 0
    >>> x[1, 30 * 256 :] += 200 * np.sin(2 * np.pi * 50 * np.arange(30 * 256) / 256)
    >>> signal_quality(x, sfreq=256, ch_names=["C3", "C4"])
      channel  onset  duration    reason
    0      C3   10.0       5.0      flat
    1      C4   30.0      30.0  detached
    """
    is_plain = isinstance(recording, np.ndarray) and recording.ndim < 3
    opened, *others = read_recordings(
        [np.atleast_2d(recording)] if is_plain else recording
    )
    if others:
        raise ValueError(
            f"signal_quality takes one recording, and got {len(others) + 1}. Call it "
            "on each. One recording's array has the shape (n_channels, n_times)."
        )
    if ch_names is not None and not opened.ch_names:
        opened = with_names(opened, ch_names)
    opened = resolve_sfreq(sfreq, opened)
    check_values(opened, needs_microvolts=True, uses_bads=False)
    return tabulate_faults(opened)


def tabulate_faults(
    recording: Recording, spans: np.ndarray | None = None
) -> pd.DataFrame:
    """Return the table of `signal_quality`, of the whole or of ``spans`` in seconds."""
    rate, recording = recording.rate, judge(recording)
    whole = np.array([[0, recording.n_times]])
    wanted = whole if spans is None else np.rint(spans * rate).clip(*whole[0])
    wanted = subtract_spans(merge_spans(wanted), merge_spans(recording.marked))
    step = round(
        max(_MIN_CHUNK, READ_VALUES / 2 // recording.n_channels // rate) * rate
    )
    tables = [recording.facts.crop(0, 0).lost]
    for begin, end in wanted.astype(np.int64).tolist():
        for start in range(begin, end, step):
            stop = min(start + step, end)
            first, last = recording.around(start, stop, 0)
            chunk = recording.read(first, last, range(recording.n_channels))
            facts = chunk.facts.with_lost([find_dead(chunk.rows(), rate)])
            tables.append(facts.crop(start - first, stop - first).lost.copy())
            tables[-1][:, START:KIND] += start
    lost, lines = np.concatenate(tables), []
    for i, name in enumerate(recording.ch_names or range(recording.n_channels)):
        of_channel, listed, found = lost[lost[:, CHANNEL] == i], np.empty((0, 2)), []
        for kind, reason in FAULTS.items():
            faulty = merge_spans(of_channel[of_channel[:, KIND] == kind, START:KIND])
            for start, stop in subtract_spans(faulty, listed).tolist():
                found.append((name, start / rate, (stop - start) / rate, reason))
            listed = merge_spans(np.r_[listed, faulty])
        lines += sorted(found)
    table = pd.DataFrame(lines, columns=["channel", "onset", "duration", "reason"])
    return table.astype({"onset": float, "duration": float})
