"""The rules that every signal must pass: rate, shape, finite values and unit."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from skeeg._core import (
    check_positive,
    covered_before,
    for_blocks,
    merge_spans,
    warn,
    without,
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

_MOST_CHANNELS = 320  # above the densest scalp caps
_PROBES, _PROBE_SECONDS = 12, 5  # stretches read to check a recording's unit
RESAMPLE = "Resample to one rate, as skeeg.Resampler does"


def settle_rate(sfreq: Any, part: Part) -> Part:
    """Settle the rate between the ``sfreq`` parameter and the input's own."""
    own, name = part.sfreq, "the input" if part.name == "X" else part.name
    if sfreq is None:
        if own is None:
            raise ValueError(
                f"The sampling rate is unknown: {name} is a plain array. Give it in "
                "hertz, as in sfreq=256."
            )
        return part
    sfreq = check_positive("sfreq", sfreq, "hertz")
    if own is not None and not same_rate(sfreq, own):
        raise ValueError(
            f"sfreq={sfreq:g}, but {name} is sampled at {own:g} Hz. {RESAMPLE}, or "
            "leave sfreq=None to use the input's rate."
        )
    return at_rate(part, sfreq)


def timed_recording(recording: Recording, sfreq: Any) -> Recording:
    """Give a plain array ``sfreq``. Any other recording keeps its own rate."""
    return recording if recording.sfreq else settle_rate(sfreq, recording)


def at_rate(part: Part, sfreq: float | None) -> Part:
    """Set the rate. A recording keeps its own, as rounding would add up over hours."""
    is_kept = part.sfreq == sfreq or (isinstance(part, Recording) and part.sfreq)
    return part if is_kept else part.knowing(sfreq=sfreq)


def check_one_rate(parts: Sequence[Any]) -> None:
    """Refuse recordings whose rates differ."""
    timed = [part for part in parts if part.sfreq]
    for part in timed:
        if not same_rate(part.sfreq, timed[0].sfreq):
            raise ValueError(
                f"{part.name} is sampled at {part.sfreq:g} Hz and {timed[0].name} at "
                f"{timed[0].sfreq:g} Hz. {RESAMPLE}."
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
    if n_channels > max(n_times, _MOST_CHANNELS):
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
    """Detect a transposed table, by EEG changing least along its time axis."""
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
    n_jobs: Any = None,
    uses_bads: bool = True,
) -> None:
    """Refuse NaN and infinity and, where amplitude matters, an implausible unit.

    Of a recording that is not in memory, only a few stretches are looked at.
    """
    if isinstance(signals, Recording):
        signals = _sample(signals)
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
        spans = np.subtract(high, low, dtype=np.float64) * signals.scale
        is_huge[rows] = spans > _LIKELY_THOUSANDFOLD
        # Take the median of the live channels, which ignores triggers and dead leads.
        spans.sort(axis=1)
        middle = (n_channels - 1 + (spans <= _FLAT).sum(axis=1)) // 2
        typical[rows] = spans[np.arange(len(spans)), middle]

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
        subject = "The signal" + f" of {signals.name}" * (signals.name != "X")
        if _check_unit(typical, subject) and is_huge.any():
            _warn_of_huge(signals, is_huge, subject)


def check_finite(part: Signals | Recording, n_jobs: Any = None) -> None:
    """Refuse NaN and infinity in windows. Units and bad channels are not checked.

    A recording is checked as it is read.
    """
    if isinstance(part, Signals):
        check_values(part, needs_microvolts=False, n_jobs=n_jobs, uses_bads=False)


def _sample(recording: Recording) -> Signals:
    """Return stretches from all over a recording's good time, as one row."""
    if isinstance(recording, ArrayRecording):
        return recording.signals
    n_times = min(recording.n_times, round(_PROBE_SECONDS * recording.rate))
    whole = np.array([[0, recording.n_times]])
    good = without(whole, merge_spans(recording.marked))
    edges = (good if len(good) else whole).ravel()
    done = covered_before(edges.reshape(-1, 2), edges)
    at = np.interp((np.arange(_PROBES) + 0.5) / _PROBES * done[-1], done, edges)
    starts = np.minimum(at // n_times * n_times, recording.n_times - n_times)
    starts = np.unique(starts).astype(np.int64)
    windows = np.asarray(read_windows(recording, starts, n_times))
    for start in starts[~np.isfinite(windows).all(axis=(1, 2))].tolist():
        recording.read_finite(start, start + n_times, range(recording.n_channels))
    # Remove each stretch's offset, which would otherwise count as amplitude.
    row = np.hstack(windows - windows[..., :1])[np.newaxis]
    return Signals(row, recording.facts.crop(0, 0), name=recording.name)


def _warn_of_huge(signals: Signals, is_huge: np.ndarray, subject: str) -> None:
    """Warn of channels that are too large throughout, not just by drift or a jolt."""
    n_times = min(signals.n_times, round(signals.sfreq or 256))
    starts = np.unique(np.linspace(0, signals.n_times - n_times, 9).astype(int))
    huge = {}
    # One window among many is an artifact.
    least = max(min(2, len(is_huge)), 0.02 * len(is_huge))
    for channel in np.flatnonzero(is_huge.sum(axis=0) >= least).tolist():
        rows = np.flatnonzero(is_huge[:, channel])
        rows, own = rows[:: len(rows) // 16 + 1], signals.pick([channel])
        spans = [np.ptp(own.rows(rows, slice(i, i + n_times)), axis=2) for i in starts]
        if (typical := np.median(spans)) > _LIKELY_THOUSANDFOLD:
            huge[signals.label(channel)] = typical
    if huge:
        (first, size), n_more = next(iter(huge.items())), len(huge) - 1
        warn(
            f"{subject} spans about {size:,.0f} µV a second in {first}"
            + f" and is as large in {n_more} more" * bool(n_more)
            + ", and is used as it is. It is probably a thousand times too large, as "
            "when a file declares microvolts as millivolts (mV). If so, divide it by "
            "1000."
        )


def _check_unit(spans: np.ndarray, subject: str) -> bool:
    """Raise or warn if amplitudes suggest a wrong unit. Return True if they do not."""
    live = spans > _FLAT
    if not live.any():
        return True
    # The upper decile, because filtered flat stretches are tiny in any unit.
    typical, large = np.quantile(spans[live], [0.5, 0.9])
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
    odd = live & ((spans < _LIKELY_VOLTS) | (spans > _LIKELY_SCALED_TWICE))
    if odd.sum() > max(1, 0.02 * live.sum()):
        warn(
            f"{odd.sum()} of {len(spans)} samples are too faint or too large for EEG "
            f"in microvolts, first sample {odd.argmax()} with {spans[odd][0]:.2g} from "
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
