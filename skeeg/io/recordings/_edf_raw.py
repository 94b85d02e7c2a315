"""A Raw that reads EDF and BDF on demand. Importing this module imports MNE.

MNE's own reader joins the records of EDF+D, knows few spellings of a unit, and gives
a slower channel other values in a chunk than in the whole.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC
from typing import Any

import mne
import numpy as np
from scipy.signal import resample_poly

from skeeg.io._faults import fault, warn
from skeeg.io.recordings._channel_list import Channel
from skeeg.io.recordings._edf_header import (
    Header,
    Signal,
    Timeline,
    check_span,
    read_timeline,
)

GAP = "BAD_ACQ_SKIP"  # MNE's filters and epochs, and make_windows, keep off it
_BLOCK_VALUES = 2**22
_REACH = 11  # samples on either side that resample_poly looks at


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
        out[:] = 0
        near = self.runs[:, 0].searchsorted([start, stop], side="right")
        for at, first, end in self.runs[max(near[0] - 1, 0) : near[1]].tolist():
            low = first + max(start - at, 0) // size
            high = min(end, first + math.ceil((stop - at) / size))
            for record in range(low, high, step):
                wanted = range(record, min(record + step, high))
                begin = at + (record - first) * size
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
        margin = math.ceil(_REACH / slowest) if slowest < size else 0
        first = max(wanted.start - margin, run.start)
        records = read_records(self.header, first, min(wanted.stop + margin, run.stop))
        for signal, _, kind, scale in channels:
            values = digital(self.header, records, signal)
            if kind == "stim":
                values = values & 0xFFFF  # BioSemi keeps its own state in the rest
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


class RawEdf(mne.io.BaseRaw):
    """An EDF, EDF+ or BDF recording, read from disk as it is needed."""

    def __init__(self, header: Header, channels: list[Channel], most_gap: int) -> None:
        timeline = read_timeline(header)
        size = max(channel.signal.n_samples for channel in channels)
        sfreq = size / header.record_length
        runs = _find_runs(header, timeline, size, most_gap)
        # Samples are read later, perhaps from another working directory.
        header = replace(header, path=header.path.resolve())
        ends = runs[:, 0] + (runs[:, 2] - runs[:, 1]) * size
        info = mne.create_info(
            [channel.name for channel in channels],
            sfreq,
            [channel.kind for channel in channels],
            verbose="error",
        )
        super().__init__(
            info,
            last_samps=[int(ends[-1]) - 1],
            filenames=[header.path],
            raw_extras=[{"source": _Source(header, channels, size, runs)}],
            orig_format="int",
            verbose="error",
        )
        if timeline.start:
            self.set_meas_date(timeline.start.replace(tzinfo=UTC))
        marks = [
            (onset, np.nan_to_num(length), text, (channel,) if channel else ())
            for onset, length, text, channel in timeline.annotations
            if channel is None or channel in self.ch_names
        ]
        marks += [
            (end / sfreq, (resume - end) / sfreq, GAP, ())
            for end, resume in zip(ends[:-1], runs[1:, 0], strict=True)
        ]
        if marks:
            *columns, names = zip(*marks, strict=True)
            annotations = mne.Annotations(*columns, ch_names=names)
            self.set_annotations(annotations, emit_warning=False, verbose="error")

    def _read_segment_file(
        self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        # The method that MNE asks of every reader; it may use only _raw_extras.
        source = self._raw_extras[fi]["source"]
        picks = np.arange(len(source.channels))[idx]
        if mult is None:
            source.read(data, picks, start, stop)
            data *= np.reshape(cals, (-1, 1))
        else:
            values = np.empty((len(picks), stop - start))
            source.read(values, picks, start, stop)
            data[:] = mult @ values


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
    own = records[:, signal.position : signal.position + signal.n_samples * width]
    if width == 2:
        return np.ascontiguousarray(own).view("<i2").ravel().astype(np.int32)
    padded = np.zeros((own.size // 3, 4), np.uint8)
    padded[:, 1:] = own.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8  # the shift carries the sign


def are_copies(header: Header, a: Signal, b: Signal) -> bool:
    """Whether two signals hold the same values throughout."""
    if a._replace(position=0) != b._replace(position=0):
        return False
    step = max(1, _BLOCK_VALUES // header.record_bytes)
    for first in range(0, header.n_records, step):
        records = read_records(header, first, min(first + step, header.n_records))
        if not np.array_equal(digital(header, records, a), digital(header, records, b)):
            return False
    return True


def _find_runs(
    header: Header, timeline: Timeline, size: int, most_gap: int
) -> np.ndarray:
    """Return the runs of records that follow each other without a gap."""
    path, length, onsets = header.path, header.record_length, timeline.record_onsets
    check_span(path, header.n_records * length)
    whole = np.array([[0, 0, header.n_records]])
    if np.isnan(onsets).any():
        if not header.discontinuous:
            return whole
        record = np.isnan(onsets).argmax() + 1
        raise fault(path, None, f"it has gaps, but data record {record} gives no time.")
    check_span(path, onsets.max())
    # Times are rounded when written; in a continuous file, sometimes coarsely.
    slack = max(length / size, 1e-3) if header.discontinuous else length / 2
    starts, lag = [0], 0.0
    for record, late in enumerate((onsets - np.arange(len(onsets)) * length).tolist()):
        if late - lag > slack:
            starts.append(record)
            lag = late
        elif late - lag < -slack:
            problem = f"data record {record + 1} starts before the one before it ends"
            if header.discontinuous:
                raise fault(path, None, f"{problem}. Export the file again.")
            warn(f"{path}: {problem}. It is read as continuous, as its header says.")
            return whole
    if lag * size / length > most_gap:
        raise fault(
            path,
            None,
            f"its gaps of {lag:g} s would take over {most_gap:,} samples a "
            "channel, which is the limit. Export its parts one by one.",
        )
    at = np.rint(onsets[starts] * size / length).astype(np.int64)
    return np.column_stack([at, starts, [*starts[1:], header.n_records]])
