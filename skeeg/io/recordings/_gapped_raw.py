"""Raws that keep true times across gaps. Importing this module imports MNE."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import mne
import numpy as np

from skeeg.io._faults import fault

GAP = "BAD_ACQ_SKIP"  # MNE's filters and epochs, and make_windows, skip these spans.
_BOUNDARY_LABELS = ("BAD boundary", "EDGE boundary")  # MNE's labels for a concatenation


class SourcedRaw(mne.io.BaseRaw):
    """A Raw whose samples come from the "source" in its extras, as they are needed."""

    def _read_segment_file(
        self,
        data: np.ndarray,
        idx: slice | np.ndarray,
        fi: int,
        start: int,
        stop: int,
        cals: np.ndarray,
        mult: np.ndarray | None,
    ) -> None:
        # MNE requires this method of every reader, and lets it use only _raw_extras.
        source = self._raw_extras[fi]["source"]
        picks = np.arange(len(source.channels))[idx]
        if mult is None:
            source.read(data, picks, start, stop)
            if (cals != 1).any():
                data *= np.reshape(cals, (-1, 1))
        else:
            values = np.empty((len(picks), stop - start))
            source.read(values, picks, start, stop)
            data[:] = mult @ values


def mark_breaks(
    raw: mne.io.BaseRaw, ends: Sequence[int], lengths: Sequence[int]
) -> None:
    """Annotate the gaps that end at these samples. Length 0 marks a boundary."""
    rate = raw.info["sfreq"]
    marks = [
        ((end - length) / rate, length / rate, text)
        for end, length in zip(ends, lengths, strict=True)
        for text in ([GAP] if length else _BOUNDARY_LABELS)
    ]
    if marks:
        raw.annotations.append(*zip(*marks, strict=True))


def check_gaps(path: Path, seconds: float, rate: float, max_gap: int) -> None:
    """Refuse gaps that would take more than ``max_gap`` samples a channel."""
    if seconds * rate > max_gap:
        raise fault(
            path,
            None,
            f"its gaps of {seconds:g} s would take over {max_gap:,} samples a "
            "channel, which is the limit. Export its parts one by one.",
        )


@dataclass(frozen=True)
class Paused:
    """A Raw that MNE has read, with a pause before each stored sample in ``at``."""

    stored: mne.io.BaseRaw
    at: np.ndarray
    lengths: np.ndarray  # in samples

    channels = property(lambda self: self.stored.ch_names)

    def true_index(
        self, samples: np.ndarray, side: Literal["left", "right"] = "right"
    ) -> np.ndarray:
        """Convert indices of stored samples to indices that include the pauses."""
        lags = np.r_[0, self.lengths.cumsum()]
        return samples + lags[self.at.searchsorted(samples, side)]

    def read(self, out: np.ndarray, picks: np.ndarray, start: int, stop: int) -> None:
        """Fill ``out`` with samples ``start`` to ``stop``; gaps are zero."""
        out[:] = 0
        firsts, ends = np.r_[0, self.at], np.r_[self.at, self.stored.n_times]
        lags = self.true_index(firsts) - firsts
        for i in np.flatnonzero((firsts + lags < stop) & (ends + lags > start)):
            a, b = max(start - lags[i], firsts[i]), min(stop - lags[i], ends[i])
            values = self.stored.get_data(picks, int(a), int(b), verbose="error")
            out[:, a + lags[i] - start : b + lags[i] - start] = values


class RawPaused(SourcedRaw):
    """A recording that MNE has read as one piece, with its pauses put back."""

    def __init__(self, source: Paused) -> None:
        stored, info = source.stored, source.stored.info.copy()
        for channel in info["chs"]:
            channel["cal"] = channel["range"] = 1.0
        super().__init__(
            info,
            last_samps=[int(stored.n_times + source.lengths.sum()) - 1],
            filenames=stored.filenames,
            raw_extras=[{"source": source}],
            verbose="error",
        )
        # read_events needs this for onsets that count only stored samples. The
        # attribute survives loading and resampling.
        self._skeeg_pauses = replace(source, stored=None), info["sfreq"]
        notes, rate = stored.annotations.copy(), info["sfreq"]
        firsts = source.true_index((notes.onset * rate).round(3))
        lasts = source.true_index(
            ((notes.onset + notes.duration) * rate).round(3), "left"
        )
        notes.onset, notes.duration = firsts / rate, (lasts - firsts).clip(0) / rate
        self.set_annotations(notes, emit_warning=False, verbose="error")
        mark_breaks(
            self, source.true_index(source.at).tolist(), source.lengths.tolist()
        )
