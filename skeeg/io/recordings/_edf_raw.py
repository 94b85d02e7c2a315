"""A Raw that reads EDF and BDF on demand. Importing this module imports MNE.

MNE's own reader joins the records of EDF+D, knows few spellings of a unit, and gives
a slower channel other values in a chunk than in the whole.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC

import mne
import numpy as np
from scipy.signal import resample_poly

from skeeg._core import BRAIN, quote, warn
from skeeg.io._faults import fault
from skeeg.io.recordings._channel_list import Channel
from skeeg.io.recordings._edf_header import Header, Signal, pass_band
from skeeg.io.recordings._edf_notes import Timeline, read_timeline, total_gap
from skeeg.io.recordings._gapped_raw import SourcedRaw, check_gaps, mark_breaks
from skeeg.io.recordings._pauses import biosemi_boundaries

_BLOCK_VALUES = 2**22
_FILTER_HALF_LENGTH = 11  # the samples on either side that resample_poly's filter needs


@dataclass(frozen=True)
class _Source:
    """The file, the picked channels, and the runs of records that have no gap."""

    header: Header
    channels: list[Channel]
    n_samples: int  # in a record, at the Raw's rate
    runs: np.ndarray  # (n_runs, 3): first sample, first record, record after the last

    def read(self, out: np.ndarray, picks: np.ndarray, start: int, stop: int) -> None:
        """Fill ``out`` with samples ``start`` to ``stop``; gaps are zero."""
        size = self.n_samples
        step = max(1, _BLOCK_VALUES // max(size, self.header.record_bytes // 2))
        if len(self.runs) > 1 or self.runs[0, 0]:
            out[:] = 0
        near = self.runs[:, 0].searchsorted([start, stop], side="right")
        for run_start, first, end in self.runs[max(near[0] - 1, 0) : near[1]].tolist():
            low = first + max(start - run_start, 0) // size
            high = min(end, first + math.ceil((stop - run_start) / size))
            for record in range(low, high, step):
                wanted = range(record, min(record + step, high))
                begin = run_start + (record - first) * size
                a, b = max(start, begin), min(stop, begin + len(wanted) * size)
                rows = self._read_block(picks, wanted, range(first, end))
                for target, row in zip(out, rows, strict=True):
                    target[a - start : b - start] = row[a - begin : b - begin]

    def _read_block(
        self, picks: np.ndarray, wanted: range, run: range
    ) -> Iterator[np.ndarray]:
        """Yield each channel over the wanted records, at the Raw's rate."""
        channels, size = [self.channels[i] for i in picks], self.n_samples
        slowest = min(channel.signal.n_samples for channel in channels)
        margin = math.ceil(_FILTER_HALF_LENGTH / slowest) if slowest < size else 0
        first = max(wanted.start - margin, run.start)
        records = read_records(self.header, first, min(wanted.stop + margin, run.stop))
        for signal, _, kind, scale in channels:
            values = digital(self.header, records, signal)
            if kind == "stim":
                values = values & 0xFFFF  # The higher bits are BioSemi's status flags.
            else:
                values = values * (signal.gain * scale) + signal.zero * scale
            if signal.n_samples < size and kind in ("misc", "stim"):
                held = np.arange(len(records) * size) * signal.n_samples // size
                values = values[held]  # a filter would ring at their steps
            elif signal.n_samples < size:
                values = resample_poly(
                    values,
                    size,
                    signal.n_samples,
                    window=("kaiser", 10),
                    padtype="edge",
                )
            yield values[(wanted.start - first) * size :]


class RawEdf(SourcedRaw):
    """An EDF, EDF+ or BDF recording, read from disk as it is needed."""

    def __init__(self, header: Header, channels: list[Channel], max_gap: int) -> None:
        size = max(channel.signal.n_samples for channel in channels)
        sfreq = size / header.record_length
        if header.discontinuous:  # Fail early, before all records are read.
            check_gaps(header.path, total_gap(header), sfreq, max_gap)
        timeline = read_timeline(header)
        runs = _find_runs(header, timeline, size, max_gap)
        # Samples are read later, perhaps from another working directory.
        header = replace(header, path=header.path.resolve())
        ends = runs[:, 0] + (runs[:, 2] - runs[:, 1]) * size
        super().__init__(
            _create_info(channels, sfreq),
            last_samps=[int(ends[-1]) - 1],
            filenames=[header.path],
            raw_extras=[{"source": _Source(header, channels, size, runs)}],
            orig_format="int",
            verbose="error",
        )
        if timeline.start:
            self.set_meas_date(timeline.start.replace(tzinfo=UTC))
        self._annotate(timeline, header)
        mark_breaks(self, runs[1:, 0].tolist(), (runs[1:, 0] - ends[:-1]).tolist())
        boundaries = biosemi_boundaries(header, size)
        mark_breaks(self, boundaries, [0] * len(boundaries))

    def _annotate(self, timeline: Timeline, header: Header) -> None:
        kept, outside, end = [], [], self.n_times / self.info["sfreq"]
        for onset, length, text, channels in timeline.annotations:
            length = np.nan_to_num(length)
            picked = tuple(name for name in channels if name in self.ch_names)
            if onset > end or onset + length < 0:
                outside.append(f"{quote(text)} at {onset:g} s")
            elif picked or not channels:
                kept.append((onset, length, text, picked))
        if outside:
            warn(
                f"{header.path}: {len(outside)} annotation(s) lie outside its {end:g} "
                f"s and are left out, first {outside[0]}. read_events lists them all."
            )
        if kept:
            *columns, names = zip(*kept, strict=True)
            annotations = mne.Annotations(*columns, ch_names=names)
            self.set_annotations(annotations, emit_warning=False, verbose="error")


def _create_info(channels: list[Channel], sfreq: float) -> mne.Info:
    """Return MNE's info. Its pass band is that of the EEG, if there is any."""
    names, kinds = [c.name for c in channels], [c.kind for c in channels]
    info = mne.create_info(names, sfreq, kinds, verbose="error")
    brain = [c for c in channels if c.kind in BRAIN]
    low, high = pass_band([channel.signal for channel in brain or channels])
    high = min(high, sfreq / 2)
    return (
        mne.Info({**info, "highpass": float(low), "lowpass": high})
        if low < high
        else info
    )


def read_records(header: Header, first: int, end: int) -> np.ndarray:
    """Return the bytes of some records, one record a row."""
    count = (end - first) * header.record_bytes
    offset = header.header_bytes + first * header.record_bytes
    content = np.fromfile(header.path, np.uint8, count, offset=offset)
    if len(content) < count:
        raise fault(header.path, None, "it has shrunk since it was opened.")
    return content.reshape(end - first, -1)


def digital(header: Header, records: np.ndarray, signal: Signal) -> np.ndarray:
    """Return a signal's stored integers."""
    width = header.sample_bytes
    content = records[:, signal.position : signal.position + signal.n_samples * width]
    if width == 2:
        return np.ascontiguousarray(content).view("<i2").ravel().astype(np.int32)
    padded = np.zeros((content.size // 3, 4), np.uint8)
    padded[:, 1:] = content.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8  # the shift carries the sign


def are_copies(header: Header, a: Signal, b: Signal) -> bool:
    """Whether two signals hold the same values throughout."""
    if a._replace(position=0, filters="") != b._replace(position=0, filters=""):
        return False
    step = max(1, _BLOCK_VALUES // header.record_bytes)
    for first in range(0, header.n_records, step):
        records = read_records(header, first, min(first + step, header.n_records))
        if not np.array_equal(digital(header, records, a), digital(header, records, b)):
            return False
    return True


def _find_runs(
    header: Header, timeline: Timeline, size: int, max_gap: int
) -> np.ndarray:
    """Return the runs of records that follow each other without a gap."""
    path, length, onsets = header.path, header.record_length, timeline.record_onsets
    single_run = np.array([[0, 0, header.n_records]])
    if np.isnan(onsets).any():
        if not header.discontinuous:
            return single_run
        record = np.isnan(onsets).argmax() + 1
        raise fault(path, None, f"it has gaps, but data record {record} gives no time.")
    # Times are rounded when written; in a continuous file, sometimes coarsely.
    tolerance = max(length / size, 1e-3) if header.discontinuous else length / 2
    starts, lag = [0], 0.0
    for record, delay in enumerate((onsets - np.arange(len(onsets)) * length).tolist()):
        if delay - lag > tolerance:
            starts.append(record)
            lag = delay
        elif delay - lag < -tolerance:
            problem = f"data record {record + 1} starts before the one before it ends"
            if header.discontinuous:
                raise fault(path, None, f"{problem}. Export the file again.")
            warn(f"{path}: {problem}. It is read as continuous, as its header says.")
            return single_run
    check_gaps(path, lag, size / length, max_gap)
    first_samples = np.rint(onsets[starts] * size / length).astype(np.int64)
    return np.column_stack([first_samples, starts, [*starts[1:], header.n_records]])
