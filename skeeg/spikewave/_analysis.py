"""What a detector found, and the indices and tables that follow from it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skeeg._core import (
    NREM,
    Message,
    as_object_array,
    check_choice,
    covered_before,
    merge_spans,
    overlap,
    subtract_spans,
    time_stages,
    warn,
)
from skeeg.spikewave._rules import CONFIDENCE, COUNT, HEIGHT, OFFSET, ONSET

CHANNEL, FOCUS = 5, 6  # the columns that follow a table of complexes
# Grades of a second's best spike: just too weak to count, counted, and confident.
POSSIBLE, PROBABLE, DEFINITE = 1, 2, 3
MAX_LOST = 0.2  # a warning is given if a larger fraction of a channel is lost
_MAX_INDEX_RANGE = 20  # percentage points
_GROUP_KEYS = "recording", "channel", "stage", "hour"
_FOCUS_COLUMNS = (
    "row focus polarity channels n_complexes amplitude confidence rejected "
    "side region electrode per_minute run_frequency run_duration"
)


class SpikeWaveAnalysis(NamedTuple):
    """What a detector found in one row. Times are in seconds from its start."""

    length: float
    channels: list[str | int]  # names, or the indices in X
    complexes: np.ndarray  # (k, 7), in order and disjoint
    grades: np.ndarray  # for each second, 0 or the grade of its best spike
    rejected: np.ndarray  # (k, 2), in order and disjoint
    focus_names: Sequence[str | int] = ()  # by the number in the column FOCUS
    rejections: Any = ()  # all that would name one of its foci
    dead_fractions: Any = None  # by channel, the fraction that has a fault
    artifact_spans: Any = (
        None  # the rejected spans that are marked bad or over the limit
    )
    # These are set only with `in_detail`.
    by_side: Any = None  # the analysis of "left" and "right", where places are known
    by_channel: Any = None  # the analysis of each channel alone, by its number
    foci: Any = None


def _look_up(names: Sequence[str | int], numbers: np.ndarray) -> np.ndarray:
    is_mixed = len(set(map(type, names))) > 1  # as 0 and "1#2" are
    return np.array(names, object if is_mixed else None)[numbers.astype(int)]


@dataclass(frozen=True)
class PooledAnalysis:
    """The analyses of all rows, which tables and indices treat as consecutive."""

    rows: list[SpikeWaveAnalysis]

    @cached_property
    def edges(self) -> np.ndarray:
        """Where each row starts, and the last one ends, in seconds."""
        return np.cumsum([0, *(row.length for row in self.rows)]).round(9)

    def events(self) -> np.ndarray:
        """Return each row's onsets and offsets in seconds."""
        return as_object_array([row.complexes[:, :2].copy() for row in self.rows])

    def event_table(self) -> pd.DataFrame:
        """Return a line for each complex."""
        table = np.concatenate([row.complexes for row in self.rows])
        counts = [len(row.complexes) for row in self.rows]
        channels = np.concatenate(
            [_look_up(r.channels, r.complexes[:, CHANNEL]) for r in self.rows]
        )
        foci = np.concatenate(
            [
                _look_up(r.focus_names or r.channels, r.complexes[:, FOCUS])
                for r in self.rows
            ]
        )
        rows = np.repeat(np.arange(len(counts)), counts)
        is_cut = np.zeros(len(table), dtype=bool)  # by the next complex
        is_cut[:-1] = (table[:-1, OFFSET] == table[1:, ONSET]) & (np.diff(rows) == 0)
        kind = np.where(is_cut, "overlapped", "simple")
        return pd.DataFrame(
            {
                "row": rows,
                "onset": table[:, ONSET],
                "duration": (table[:, OFFSET] - table[:, ONSET]).round(12),
                "channel": channels,
                "amplitude": table[:, HEIGHT],
                "n_spikes": table[:, COUNT].astype(int),
                "kind": np.where(table[:, COUNT] > 1, "poly-spike", kind),
                "confidence": table[:, CONFIDENCE].round(3),
                "focus": foci,
            }
        )

    def foci(self, *extra_columns: str) -> pd.DataFrame:
        """Return a line for each focus of each row, the strongest first."""
        lines = [{"row": i} | f for i, row in enumerate(self.rows) for f in row.foci]
        return pd.DataFrame(lines, columns=[*_FOCUS_COLUMNS.split(), *extra_columns])

    def index_error(self, rows: np.ndarray, true: np.ndarray) -> float:
        """Return the absolute error of the duration index, given the ``true`` spans."""
        found, rejected = map(self._pooled_spans, ("complexes", "rejected"))
        lengths = np.diff(self.edges)[rows, np.newaxis]
        if (late := true[:, 0] >= lengths[:, 0]).any():
            raise ValueError(
                f"Events must start within their {lengths[late][0, 0]:g} s. They are "
                "in seconds from the start of their own row."
            )
        true = true.clip(0, lengths) + self.edges[rows, np.newaxis]
        expected = np.diff(true - covered_before(rejected, true)).sum()
        analysed = round(self.edges[-1] - np.diff(rejected).sum(), 6)
        error = round(
            abs(np.diff(found - covered_before(rejected, found)).sum() - expected), 9
        )
        return float(100 * error / analysed) if analysed else np.nan

    def _pooled_spans(self, name: str) -> np.ndarray:
        """Return the complexes or the rejected spans, timed from the first row."""
        parts = [getattr(row, name)[:, :2] for row in self.rows]
        shifts = np.repeat(self.edges[:-1], list(map(len, parts)))
        return np.concatenate(parts) + shifts[:, np.newaxis]

    def summary(self, hypnogram: Any, epoch_length: float, by: Any) -> pd.DataFrame:
        """Add up time, complexes and both indices, over NREM if stages are given."""
        keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
        keys = [check_choice("by", key, _GROUP_KEYS) for key in keys]
        if hypnogram is None and "stage" in keys:
            raise ValueError("by='stage' needs a hypnogram.")
        if "channel" in keys:
            table = pd.concat(
                self._of_channel(k)
                ._intervals(hypnogram, epoch_length, keys)
                .assign(channel=name)
                for k, name in enumerate(self.rows[0].channels)
            )
            table["channel"] = pd.Categorical(table["channel"], self.rows[0].channels)
        else:
            table = self._intervals(hypnogram, epoch_length, keys)
        self._warn_of_dead()
        sums = table.drop(columns=list(_GROUP_KEYS), errors="ignore")
        if keys:
            sums = sums.groupby([table[key] for key in keys], observed=True).sum()
        else:
            sums = sums.sum().to_frame("all" if hypnogram is None else "NREM").T
        counts = sums[["spiked", "surely", "perhaps"]]
        percent = (100 * counts).div(sums["bins"], axis=0)
        if not sums["analysed"].sum() > 0:
            warn(
                "The index is undefined, and set to NaN: no time is left once "
                "artifacts, dead time and any stages other than NREM are taken out."
            )
        elif not keys and np.ptp(percent.to_numpy()) > _MAX_INDEX_RANGE:
            _, low, high = percent.iloc[0]
            warn(
                f"The index is doubtful: by seconds, it could be from {low:.0f}% to "
                f"{high:.0f}%. Look at the foci, and mark some complexes if you can."
            )
        return sums[["analysed", "rejected"]].assign(
            n_complexes=sums["n_complexes"].astype(int),
            index_duration=100 * sums["spent"] / sums["analysed"],
            index_seconds=percent["spiked"],
            seconds_low=percent["surely"],
            seconds_high=percent["perhaps"],
        )

    def _warn_of_dead(self) -> None:
        totals: Counter[str | int] = Counter()
        for row in self.rows:
            for number, fraction in row.dead_fractions.items():
                totals[row.channels[number]] += fraction * row.length / self.edges[-1]
        if dead := [name for name, total in totals.items() if total > MAX_LOST]:
            warn(
                f"Channels {dead} are flat or clipped for up to "
                f"{max(totals.values()):.0%} of the time, or else detached or popping. "
                "Time is left out where all channels are, or all those of the main "
                "focus."
            )

    def _of_channel(self, number: int) -> "PooledAnalysis":
        """Return one channel's analysis. Rows that do not use it count as rejected."""
        return PooledAnalysis(
            [
                row.by_channel.get(number)
                or row._replace(
                    complexes=row.complexes[:0], rejected=np.array([[0, row.length]])
                )
                for row in self.rows
            ]
        )

    def _intervals(
        self, hypnogram: Any, epoch_length: float, keys: list[str]
    ) -> pd.DataFrame:
        """Measure each interval that lies within one row, one epoch and one hour."""
        total = self.edges[-1]
        if hypnogram is None:
            starts, stages = np.zeros(1), np.array(["all"])
        else:
            starts, stages = self._read_hypnograms(hypnogram, epoch_length)
        # Hours count from the start of each recording, if grouping by recording.
        origins = self.edges if "recording" in keys else self.edges[[0, -1]]
        hours = [np.arange(a, b, 3600) for a, b in pairwise(origins)]
        edges = np.unique(np.concatenate([starts.clip(0, total), *hours, [total]]))
        table, at = self.sum_by_interval(edges), edges[:-1]
        table["recording"] = origins.searchsorted(at, side="right") - 1
        table["hour"] = ((at - origins[table["recording"]] + 1e-6) // 3600).astype(int)
        table["stage"] = stages[starts.searchsorted(at, side="right") - 1]
        return table if hypnogram is None else table[table["stage"].isin(NREM)]

    def _read_hypnograms(self, given: Any, step: float) -> tuple[np.ndarray, ...]:
        """Read one hypnogram for all rows, or a list with one for each."""
        if not (isinstance(given, list | tuple) and given and np.ndim(given[0]) == 1):
            return _read_hypnogram(given, step, self.edges[-1])
        if len(given) != len(self.rows):
            raise ValueError(
                f"X has {len(self.rows)} row(s), but there are {len(given)} hypnograms."
            )
        starts, stages = [], []
        for hypnogram, row, shift in zip(given, self.rows, self.edges, strict=False):
            times, names = _read_hypnogram(hypnogram, step, row.length)
            starts.append(shift + times.clip(0, row.length))
            stages.append(names)
        return np.concatenate(starts).round(9), np.concatenate(stages)

    def sum_by_interval(self, edges: np.ndarray) -> pd.DataFrame:
        """Measure the intervals between ``edges``, with the rows laid end to end.

        ``spent`` is the time in complexes, and ``bins`` counts whole seconds. Of those,
        ``perhaps``, ``spiked`` and ``surely`` count the ones that reach each grade.
        """
        spans, rejected = map(self._pooled_spans, ("complexes", "rejected"))
        # Only whole seconds without any rejected time count.
        by_row = [row.grades[: int(row.length + 1e-9)] for row in self.rows]
        starts = zip(self.edges, by_row, strict=False)
        bins = np.concatenate([shift + np.arange(len(g)) for shift, g in starts])
        lost = covered_before(rejected, bins + 1) - covered_before(rejected, bins)
        bins, grades = bins[lost < 1e-6], np.concatenate(by_row)[lost < 1e-6]
        lost = np.diff(covered_before(merge_spans(rejected), edges))
        # A complex may reach into dead time.
        kept = (
            subtract_spans(spans, rejected) if overlap(spans, rejected).any() else spans
        )
        return pd.DataFrame(
            {
                "analysed": (np.diff(edges) - lost).round(6),
                "rejected": lost,
                "spent": np.diff(covered_before(kept, edges)).round(6),
                "n_complexes": np.histogram(spans[:, 0], edges)[0],
                "bins": np.histogram(bins + 0.5, edges)[0],
                "spiked": np.histogram(bins[grades >= PROBABLE] + 0.5, edges)[0],
                "surely": np.histogram(bins[grades == DEFINITE] + 0.5, edges)[0],
                "perhaps": np.histogram(bins[grades >= POSSIBLE] + 0.5, edges)[0],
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
            Message(
                "The hypnogram's {count} epochs of {step:g} s run from {first:g} to "
                "{last:g} s, but the EEG lasts {total:g} s. Check `epoch_length`, or "
                "match them with skeeg.io.align_hypnogram.",
                count=len(stages),
                step=step,
                first=first,
                last=last,
                total=total,
            )
        )
    # A gap between one epoch's end and the next onset is unscored.
    ends = starts + step
    gaps = ends[np.r_[ends[:-1] < starts[1:] - 1e-6, True]]
    order = np.argsort(times := np.r_[-np.inf, starts, gaps], kind="stable")
    return times[order], np.r_[["?"], stages, ["?"] * len(gaps)][order]
