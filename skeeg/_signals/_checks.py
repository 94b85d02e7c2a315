"""The rules that every signal must pass: rate, shape, finite values and unit."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from skeeg._core import (
    check_positive,
    covered_before,
    for_blocks,
    merge_spans,
    subtract_spans,
    warn,
)
from skeeg._signals._containers import SHAPE_HINT, same_rate
from skeeg._signals._extremes import extremes
from skeeg._signals._facts import Facts
from skeeg._signals._recording import ArrayRecording, Recording
from skeeg._signals._rows import Signals
from skeeg._signals._windowing import read_windows

Part = TypeVar("Part", Signals, Recording)

# Peak-to-peak amplitudes in µV. Suppressed EEG spans about 5, a large seizure 2,000.
_FLAT = 1e-9
_LIKELY_VOLTS = 0.02
_LIKELY_MILLIVOLTS = 0.9  # just under data scaled to [0, 1]
_LIKELY_THOUSANDFOLD = 1e4  # in the typical second
_LIKELY_SCALED_TWICE = 5e5

_MAX_CHANNELS = 320  # above the densest scalp caps
_N_SEGMENTS, _SEGMENT_SECONDS = 12, 5  # segments read to check a recording's unit
RESAMPLE = "Resample to one rate, as skeeg.Resampler does"


def resolve_sfreq(sfreq: Any, part: Part) -> Part:
    """Reconcile the ``sfreq`` parameter with the input's rate; raise if they differ."""
    rate, name = part.sfreq, "the input" if part.name == "X" else part.name
    if sfreq is None:
        if rate is None:
            raise ValueError(
                f"The sampling rate is unknown: {name} is a plain array. Give it in "
                "hertz, as in sfreq=256."
            )
        return part
    sfreq = check_positive("sfreq", sfreq, "hertz")
    if rate is not None and not same_rate(sfreq, rate):
        raise ValueError(
            f"sfreq={sfreq:g}, but {name} is sampled at {rate:g} Hz. {RESAMPLE}, or "
            "leave sfreq=None to use the input's rate."
        )
    return at_rate(part, sfreq)


def timed_recording(recording: Recording, sfreq: Any) -> Recording:
    """Give a plain array ``sfreq``. Any other recording keeps its own rate."""
    return recording if recording.sfreq else resolve_sfreq(sfreq, recording)


def at_rate(part: Part, sfreq: float | None) -> Part:
    """Set the rate. A recording keeps its own, as rounding would add up over hours."""
    is_kept = part.sfreq == sfreq or (isinstance(part, Recording) and part.sfreq)
    return part if is_kept else part.with_facts(sfreq=sfreq)


def check_one_rate(parts: Sequence[Any]) -> None:
    """Refuse recordings whose rates differ."""
    with_rate = [part for part in parts if part.sfreq]
    for part in with_rate:
        if not same_rate(part.sfreq, with_rate[0].sfreq):
            raise ValueError(
                f"{part.name} is sampled at {part.sfreq:g} Hz and "
                f"{with_rate[0].name} at {with_rate[0].sfreq:g} Hz. {RESAMPLE}."
            )


def check_rate(signals: Signals | Recording, lowest: float, what: str) -> None:
    """Refuse a sampling rate that is too low to show ``what``."""
    if signals.rate < lowest:
        raise ValueError(
            f"{what} need a rate of at least {lowest:g} Hz; got sfreq={signals.rate:g}."
        )


def check_length(signals: Signals | Recording, min_times: int, why: str) -> None:
    """Refuse rows that are too short, or that have time on the wrong axis."""
    n_channels, n_times = signals.n_channels, signals.n_times
    if isinstance(signals, Recording):  # its axes were checked as it was opened
        if n_times < min_times:
            raise ValueError(
                f"{signals.name} has {n_times} time points, too short for the minimum "
                f"of {min_times} {why}. Leave it out."
            )
        return
    if n_times < min_times:
        seconds = f" ({min_times / signals.sfreq:.3g} s)" if signals.sfreq else ""
        # scikit-learn's tools look for its own term for the columns of a table.
        columns = f", or {n_times} feature(s)" if signals.is_table else ""
        raise ValueError(
            f"X of shape {signals.given_shape} has rows of {n_times} time points"
            f"{columns}, too short for the minimum of {min_times}{seconds} {why}. "
            f"{SHAPE_HINT}"
        )
    if n_channels > max(n_times, _MAX_CHANNELS):
        raise ValueError(
            f"X of shape {signals.given_shape} would be {n_channels} channels of only "
            f"{n_times} time points; its last two axes look swapped. {SHAPE_HINT}"
        )
    if n_channels > n_times or _is_smoother_across_rows(signals):
        warn(
            f"X of shape {signals.given_shape} is used as it is, but time may be on "
            f"the wrong axis. {SHAPE_HINT}"
        )


def _is_smoother_across_rows(signals: Signals) -> bool:
    """Detect a transposed 2-D array, using that EEG is smoothest along time."""
    n_samples, _, n_times = signals.shape
    if not signals.is_table or n_times < 2 or n_samples < max(256, 2 * n_times):
        return False
    top = signals.rows(slice(256), slice(256))[:, 0]
    with np.errstate(invalid="ignore", over="ignore"):  # gaps get their own error
        down, along = (np.median(np.abs(np.diff(top, axis=axis))) for axis in (0, 1))
    return bool(0 < down < 0.7 * along)


def warn_of_bads(facts: Facts) -> None:
    """Warn that bad channels are used. Dropping them would shift the columns."""
    if facts.bads is not None and facts.ch_names and facts.bads.any():
        used = [facts.ch_names[i] for i in np.flatnonzero(facts.bads.any(axis=0))]
        warn(
            f"Channels {used} are marked bad, and are used all the same. Repair them "
            "with interpolate_bads(), or drop them with pick('eeg', exclude='bads')."
        )


def check_values(
    signals: Signals | Recording,
    *,
    needs_microvolts: bool,
    n_jobs: int | None = None,
    uses_bads: bool = True,
) -> None:
    """Refuse NaN and infinity and, where amplitude matters, an implausible unit.

    Of a recording that is not in memory, only a few segments are checked.
    """
    if isinstance(signals, Recording):
        signals = _sample_segments(signals)
    n_samples, n_channels, n_times = signals.shape
    typical, is_finite = np.empty(n_samples), np.empty(n_samples, dtype=bool)
    is_huge = np.zeros((n_samples, n_channels), dtype=bool)
    picks = slice(None) if signals.picks is None else list(signals.picks)

    def scan(rows: slice) -> None:
        block = signals.data[rows]  # picking channels first would copy it
        low, high = (ends[:, picks] for ends in extremes(block))
        is_finite[rows] = (np.isfinite(low) & np.isfinite(high)).all(axis=1)
        if not is_finite[rows].all():
            return
        ptp = np.subtract(high, low, dtype=np.float64) * signals.scale
        is_huge[rows] = ptp > _LIKELY_THOUSANDFOLD
        # Take the median of the live channels, which ignores triggers and dead leads.
        ptp.sort(axis=1)
        middle = (n_channels - 1 + (ptp <= _FLAT).sum(axis=1)) // 2
        typical[rows] = ptp[np.arange(len(ptp)), middle]

    for_blocks(scan, n_samples, n_channels * n_times, n_jobs)
    if not is_finite.all():
        row = int(is_finite.argmin())
        values = signals.raw_rows(slice(row, row + 1))[0]
        channel, time = np.argwhere(~np.isfinite(values))[0]
        kind = "NaN" if np.isnan(values[channel, time]) else "infinity"
        sample = f"sample {row}, " if signals.name == "X" else ""
        raise ValueError(
            f"{signals.name} contains {kind}, first in {sample}"
            f"{signals.label(channel)}, at time point {time}. "
            "Drop that sample or channel, or interpolate the gap."
        )
    if uses_bads:
        warn_of_bads(signals.facts)
    elif signals.facts.bads is not None:
        is_huge &= ~signals.facts.bads
    if needs_microvolts:
        is_named = signals.name != "X"
        subject = f"The signal of {signals.name}" if is_named else "The signal"
        if _check_unit(typical, subject) and is_huge.any():
            _warn_of_huge(signals, is_huge, subject)


def check_finite(part: Signals | Recording, n_jobs: int | None = None) -> None:
    """Refuse NaN and infinity in windows. Units and bad channels are not checked.

    A recording is checked as it is read.
    """
    if isinstance(part, Signals):
        check_values(part, needs_microvolts=False, n_jobs=n_jobs, uses_bads=False)


def _sample_segments(recording: Recording) -> Signals:
    """Return evenly spaced segments of a recording's unmarked time, as one row."""
    if isinstance(recording, ArrayRecording):
        return recording.signals
    n_times = min(recording.n_times, round(_SEGMENT_SECONDS * recording.rate))
    whole = np.array([[0, recording.n_times]])
    good = subtract_spans(whole, merge_spans(recording.marked))
    edges = (good if len(good) else whole).ravel()
    elapsed = covered_before(edges.reshape(-1, 2), edges)
    times = np.interp(
        (np.arange(_N_SEGMENTS) + 0.5) / _N_SEGMENTS * elapsed[-1], elapsed, edges
    )
    starts = np.minimum(times // n_times * n_times, recording.n_times - n_times)
    starts = np.unique(starts).astype(np.int64)
    windows = np.asarray(read_windows(recording, starts, n_times))
    for start in starts[~np.isfinite(windows).all(axis=(1, 2))].tolist():
        recording.read_finite(start, start + n_times, range(recording.n_channels))
    # Remove each segment's offset, which would otherwise count as amplitude.
    row = np.hstack(windows - windows[..., :1])[np.newaxis]
    return Signals(row, recording.facts.crop(0, 0), name=recording.name)


def _warn_of_huge(signals: Signals, is_huge: np.ndarray, subject: str) -> None:
    """Warn of channels that are too large throughout, not just by drift or a spike."""
    n_times = min(signals.n_times, round(signals.sfreq or 256))
    starts = np.unique(np.linspace(0, signals.n_times - n_times, 9).astype(int))
    huge = {}
    # A single large window among many is an artifact, not a wrong unit.
    min_rows = max(min(2, len(is_huge)), 0.02 * len(is_huge))
    for channel in np.flatnonzero(is_huge.sum(axis=0) >= min_rows).tolist():
        rows = np.flatnonzero(is_huge[:, channel])
        rows, trace = rows[:: len(rows) // 16 + 1], signals.pick([channel])
        ptp = [np.ptp(trace.rows(rows, slice(i, i + n_times)), axis=2) for i in starts]
        if (typical := np.median(ptp)) > _LIKELY_THOUSANDFOLD:
            huge[signals.label(channel)] = typical
    if huge:
        (first, size), n_more = next(iter(huge.items())), len(huge) - 1
        others = f" and is as large in {n_more} more" if n_more else ""
        warn(
            f"{subject} spans about {size:,.0f} µV a second in {first}{others}, and is "
            "used as it is. It is probably a thousand times too large, as when a file "
            "declares microvolts as millivolts (mV). If so, divide it by 1000."
        )


def _check_unit(ptp: np.ndarray, subject: str) -> bool:
    """Raise or warn if amplitudes suggest a wrong unit. Return True if they do not."""
    live = ptp > _FLAT
    if not live.any():
        return True
    # Use the upper decile, because filtered flat segments are tiny in any unit.
    typical, large = np.quantile(ptp[live], [0.5, 0.9])
    if large < _LIKELY_VOLTS:
        raise ValueError(
            f"{subject} spans only about {typical:.2g} µV from peak to peak, so it is "
            "probably in volts. Arrays must be in microvolts: multiply by 1e6. "
            "MNE objects must hold volts, and are converted."
        )
    if typical > _LIKELY_SCALED_TWICE:
        raise ValueError(
            f"{subject} spans about {typical:.2g} µV from peak to peak, probably a "
            "million times too much, as when an MNE object holds microvolts. Divide by "
            "1e6: MNE objects must hold volts, and arrays microvolts."
        )
    outliers = live & ((ptp < _LIKELY_VOLTS) | (ptp > _LIKELY_SCALED_TWICE))
    if outliers.sum() > max(1, 0.02 * live.sum()):
        first = outliers.argmax()
        warn(
            f"{outliers.sum()} of {len(ptp)} samples are too faint or too large for "
            f"EEG in microvolts, first sample {first} with {ptp[first]:.2g} from "
            "peak to peak. Are some recordings in volts, or scaled twice?"
        )
    elif typical < _LIKELY_MILLIVOLTS:
        warn(
            f"{subject} spans only about {typical:.2g} µV from peak to peak, and is "
            "used as it is. If it is in millivolts, multiply by 1000 for microvolts."
        )
    else:
        return True
    return False
