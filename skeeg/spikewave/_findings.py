"""What a detector found, and the indices and tables that follow from it."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skeeg._core import (
    NREM,
    as_event_rows,
    check_choice,
    covered_before,
    merge_spans,
    time_stages,
)
from skeeg.spikewave._rules import COUNT, HEIGHT, OFFSET, ONSET

CHANNEL = 4  # the column that follows a table of complexes


class Found(NamedTuple):
    """What one row holds. Times are in seconds from its start."""

    length: float
    channels: list[Any]  # names, or the indices in X
    complexes: np.ndarray  # (k, 5), in order and disjoint
    spiked: np.ndarray  # for each second, whether any channel has a spike in it
    rejected: np.ndarray  # (k, 2), in order and disjoint


@dataclass(frozen=True)
class Findings:
    """What all rows hold. For tables and indices, they follow one another."""

    rows: list[Found]

    @cached_property
    def edges(self) -> np.ndarray:
        """Where each row starts, and the last one ends, in seconds."""
        return np.cumsum([0, *(row.length for row in self.rows)]).round(9)

    def events(self) -> np.ndarray:
        """Return each row's onsets and offsets in seconds."""
        return as_event_rows([row.complexes[:, :2].copy() for row in self.rows])

    def event_table(self) -> pd.DataFrame:
        """Return a line for each complex."""
        table = np.concatenate([row.complexes for row in self.rows])
        counts = [len(row.complexes) for row in self.rows]
        channels = [
            np.array(row.channels)[row.complexes[:, CHANNEL].astype(int)]
            for row in self.rows
        ]
        rows = np.repeat(np.arange(len(counts)), counts)
        closed = np.zeros(len(table), dtype=bool)
        closed[:-1] = (table[:-1, OFFSET] == table[1:, ONSET]) & (np.diff(rows) == 0)
        kind = np.where(closed, "overlapped", "simple")
        return pd.DataFrame(
            {
                "row": rows,
                "onset": table[:, ONSET],
                "duration": (table[:, OFFSET] - table[:, ONSET]).round(12),
                "channel": np.concatenate(channels),
                "amplitude": table[:, HEIGHT],
                "n_spikes": table[:, COUNT].astype(int),
                "kind": np.where(table[:, COUNT] > 1, "poly-spike", kind),
            }
        )

    def index_error(self, rows: np.ndarray, true: np.ndarray) -> float:
        """Return the distance to the index of ``true`` seconds, over the time kept."""
        found, rejected = map(self._end_to_end, ("complexes", "rejected"))
        lengths = np.diff(self.edges)[rows, np.newaxis]
        if (late := true[:, 0] >= lengths[:, 0]).any():
            raise ValueError(
                f"Events must start within their {lengths[late][0, 0]:g} s. They are "
                "in seconds from the start of their own row."
            )
        true = true.clip(0, lengths) + self.edges[rows, np.newaxis]
        wanted = np.diff(true - covered_before(rejected, true)).sum()
        analysed = round(self.edges[-1] - np.diff(rejected).sum(), 6)
        error = round(abs(np.diff(found).sum() - wanted), 9)
        return float(100 * error / analysed) if analysed else np.nan

    def _end_to_end(self, name: str) -> np.ndarray:
        """Return the rows' complexes or rejected time, as spans on one clock."""
        parts = [getattr(row, name)[:, :2] for row in self.rows]
        shifts = np.repeat(self.edges[:-1], list(map(len, parts)))
        return np.concatenate(parts) + shifts[:, np.newaxis]

    def summary(self, hypnogram: Any, epoch_length: float, by: Any) -> pd.DataFrame:
        """Add up time, complexes and both indices, over NREM if stages are given."""
        keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
        keys = [check_choice("by", key, ("stage", "hour")) for key in keys]
        total = self.edges[-1]
        if hypnogram is None:
            if "stage" in keys:
                raise ValueError("by='stage' needs a hypnogram.")
            starts, stages = np.zeros(1), np.array(["all"])
        else:
            starts, stages = self._read_hypnograms(hypnogram, epoch_length)
        # Pieces of time that lie in one epoch and one hour.
        edges = np.unique(
            np.r_[starts.clip(0, total), np.arange(0, total, 3600), total]
        )
        pieces = self.add_up(edges)
        pieces["hour"] = (edges[:-1] // 3600).astype(int)
        pieces["stage"] = stages[starts.searchsorted(edges[:-1], side="right") - 1]
        if hypnogram is not None:
            pieces = pieces[pieces["stage"].isin(NREM)]
        sums = pieces.drop(columns=["hour", "stage"])
        if keys:
            sums = sums.groupby([pieces[key] for key in keys]).sum()
        else:
            sums = sums.sum().to_frame("all" if hypnogram is None else "NREM").T
        if not sums["analysed"].sum() > 0:
            warnings.warn(
                "The index is undefined, and set to NaN: no time is left once "
                "artifacts, and any stages other than NREM, are taken out.",
                stacklevel=3,
            )
        return sums[["analysed", "rejected"]].assign(
            n_complexes=sums["n_complexes"].astype(int),
            index_duration=100 * sums["spent"] / sums["analysed"],
            index_seconds=100 * sums["spiked"] / sums["bins"],
        )

    def _read_hypnograms(self, given: Any, step: float) -> tuple[np.ndarray, ...]:
        """Read one hypnogram for all rows, or a list with one for each."""
        if not (isinstance(given, list | tuple) and given and np.ndim(given[0]) == 1):
            return _read_hypnogram(given, step, self.edges[-1])
        if len(given) != len(self.rows):
            raise ValueError(
                f"X has {len(self.rows)} row(s), but there are {len(given)} hypnograms."
            )
        starts, stages = [], []
        for own, row, shift in zip(given, self.rows, self.edges, strict=False):
            times, names = _read_hypnogram(own, step, row.length)
            starts.append(shift + times.clip(0, row.length))
            stages.append(names)
        return np.concatenate(starts).round(9), np.concatenate(stages)

    def add_up(self, edges: np.ndarray) -> pd.DataFrame:
        """Measure the pieces between ``edges``, with the rows laid end to end."""
        spans, rejected = map(self._end_to_end, ("complexes", "rejected"))
        # Each row's whole seconds, if nothing in them is rejected.
        marks = [row.spiked[: int(row.length + 1e-9)] for row in self.rows]
        starts = zip(self.edges, marks, strict=False)
        bins = np.concatenate([shift + np.arange(len(own)) for shift, own in starts])
        lost = covered_before(rejected, bins + 1) - covered_before(rejected, bins)
        bins, spiked = bins[lost < 1e-6], np.concatenate(marks)[lost < 1e-6]
        lost = np.diff(covered_before(merge_spans(rejected), edges))
        return pd.DataFrame(
            {
                "analysed": (np.diff(edges) - lost).round(6),
                "rejected": lost,
                "spent": np.diff(covered_before(spans, edges)).round(6),
                "n_complexes": np.histogram(spans[:, 0], edges)[0],
                "bins": np.histogram(bins + 0.5, edges)[0],
                "spiked": np.histogram(bins[spiked] + 0.5, edges)[0],
            }
        )


def _read_hypnogram(
    hypnogram: Any, epoch_length: float, total: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return where each stage starts, with unscored time before and after them."""
    stages, starts, step = time_stages(hypnogram, epoch_length)
    first, last = (starts[0], starts[-1] + step) if len(starts) else (0, 0)
    if not (last > first and abs(first) < step and abs(last - total) < step):
        raise ValueError(
            f"The hypnogram's {len(stages)} epochs of {step:g} s run from {first:g} to "
            f"{last:g} s, but the EEG lasts {total:g} s. Check epoch_length, or match "
            "them with skeeg.io.align_hypnogram."
        )
    # An onset that leaves a gap after the epoch before it: the gap is unscored.
    ends = starts + step
    gaps = ends[np.r_[ends[:-1] < starts[1:] - 1e-6, True]]
    order = np.argsort(times := np.r_[-np.inf, starts, gaps], kind="stable")
    return times[order], np.r_[["?"], stages, ["?"] * len(gaps)][order]
