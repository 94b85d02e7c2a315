"""The metadata of signals, and how selecting rows, channels or time updates it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import (
    OTHER_SENSORS,
    Placement,
    brain_channels,
    intersect_spans,
    merge_spans,
    place_channels,
    spare_inputs,
)

# "Lost time" is time that has a fault, or is annotated as bad. Its table has a line
# for each span, in time points, and is sorted by row.
# Users' pickles of windows hold such tables, so these numbers never change.
ROW, CHANNEL, START, STOP, KIND = range(5)
# BACKGROUND is not a fault: it marks time that a row holds only as a baseline.
FLAT, CLIPPED, MARKED, BACKGROUND, DETACHED, BRIDGED, POPPING = range(7)
# Where several faults meet, the first of these is the reason.
FAULTS = {
    FLAT: "flat",
    CLIPPED: "clipped",
    DETACHED: "detached",
    POPPING: "popping",
    BRIDGED: "bridged",
}
# A bridged electrode still records the brain. Only a derivation across the bridge lies.
NO_EEG = FLAT, CLIPPED, DETACHED, POPPING
EVERY_CHANNEL = -1
NOTHING_LOST = np.empty((0, 5), np.int64)


@dataclass(frozen=True, eq=False)
class Facts:
    """The metadata of an array of shape (n_rows, n_channels, n_times)."""

    sfreq: float | None = None
    ch_names: tuple[str, ...] | None = None
    index: pd.Index | None = None  # the row labels, if the input was a DataFrame
    ch_types: tuple[str, ...] | None = None  # as MNE names them
    bads: np.ndarray | None = None  # (n_rows, n_channels), as recordings differ
    # Time that is annotated as bad, or was dead before a step changed its values.
    lost: np.ndarray = field(default_factory=lambda: NOTHING_LOST)
    is_judged: bool = False  # whether `judge` has added its faults to the lost time
    is_chosen: bool = False  # whether the user named or derived these very channels

    def pick(self, channels: Sequence[int]) -> "Facts":
        """Keep ``channels``, in that order."""
        channels, lost = list(channels), self.lost
        if len(lost):
            parts = [lost[lost[:, CHANNEL] == EVERY_CHANNEL]]
            for new, old in enumerate(channels):
                parts.append(lost[lost[:, CHANNEL] == old])
                parts[-1][:, CHANNEL] = new
            lost = join_lost(parts)
        return Facts(
            self.sfreq,
            self.ch_names and tuple(self.ch_names[i] for i in channels),
            self.index,
            self.ch_types and tuple(self.ch_types[i] for i in channels),
            None if self.bads is None else self.bads[:, channels],
            lost,
            self.is_judged,
            self.is_chosen,
        )

    def take(self, rows: Any, n_rows: int) -> "Facts":
        """Keep ``rows``, which is a slice, a mask or indices, out of ``n_rows``."""
        index, bads, lost = self.index, self.bads, self.lost
        if index is None and bads is None and not len(lost):
            return self
        rows = np.arange(n_rows)[rows]
        first, end = (lost[:, ROW].searchsorted(rows, s) for s in ("left", "right"))
        counts = end - first
        lost = lost[np.repeat(end - counts.cumsum(), counts) + np.arange(counts.sum())]
        lost[:, ROW] = np.repeat(np.arange(len(rows)), counts)
        return replace(
            self,
            index=None if index is None else index[rows],
            bads=None if bads is None else bads[rows],
            lost=lost,
        )

    def crop(self, start: int, stop: int) -> "Facts":
        """Keep the time points from ``start`` up to ``stop``."""
        if not len(self.lost):
            return self
        lost = self.lost[(self.lost[:, START] < stop) & (self.lost[:, STOP] > start)]
        lost[:, START:KIND] = lost[:, START:KIND].clip(start, stop) - start
        return replace(self, lost=lost)

    def combine(
        self,
        members: Mapping[str, list[int]],
        n_times: int,
        references: Sequence[int] = (),
    ) -> "Facts":
        """Return the facts of derived channels; ``members`` maps each to its inputs.

        The channels in ``references`` are flat because the others are against them.
        """
        lost, types, bads = self.lost, self.ch_types, self.bads
        tables = [lost[lost[:, CHANNEL] == EVERY_CHANNEL]]
        for new, sources in enumerate(members.values() if len(lost) else ()):
            table = lost[np.isin(lost[:, CHANNEL], sources)]
            if not len(table):
                continue
            table[:, CHANNEL], old_channels = new, table[:, CHANNEL].copy()
            # A flat reference, or one bridged electrode, leaves a derivation sound.
            is_reference = np.isin(old_channels, references)
            kinds = table[:, KIND]
            is_harmless = (kinds == BRIDGED) | ((kinds == FLAT) & is_reference)
            tables.append(table[~is_harmless])
            # Lay the rows end to end with a gap, so that their spans cannot merge.
            spans = table[:, START:KIND] + table[:, [ROW]] * (n_times + 1)
            for kind in np.unique(kinds[is_harmless]).tolist():
                each = [
                    merge_spans(spans[(old_channels == i) & (kinds == kind)])
                    for i in sources
                ]
                rows, times = np.divmod(reduce(intersect_spans, each), n_times + 1)
                tables.append(lost_table(rows[:, 0], new, times, kind))
        groups = members.values()
        return Facts(
            self.sfreq,
            tuple(members),
            self.index,
            types
            and tuple(
                _combined_type([types[i] for i in sources]) for sources in groups
            ),
            None if bads is None else np.transpose([bads[:, g].any(1) for g in groups]),
            is_judged=self.is_judged,
            is_chosen=True,
        ).with_lost(tables)

    def stretch(self, factor: float, sfreq: float) -> "Facts":
        """Update for resampling, which multiplies time points by ``factor``."""
        lost = self.lost.copy()
        lost[:, START:KIND] = np.rint(lost[:, START:KIND] * factor)
        return replace(self, sfreq=sfreq, lost=lost)

    def with_lost(self, tables: Sequence[np.ndarray]) -> "Facts":
        """Return these facts with the lost time in ``tables`` added."""
        if not any(map(len, tables)):
            return self
        return replace(self, lost=join_lost([self.lost, *tables]))

    def spans(self, *kinds: int, channel: int | None = None) -> np.ndarray:
        """Return the ``(k, 2)`` spans of a single row, of one channel or of any."""
        lost = self.lost
        if len(lost):
            lost = lost[np.isin(lost[:, KIND], kinds)]
            if channel is not None:
                lost = lost[np.isin(lost[:, CHANNEL], (channel, EVERY_CHANNEL))]
        return lost[:, START:KIND]

    @property
    def places(self) -> tuple[Placement | None, ...]:
        """Each channel's electrode and reference, where its name gives them."""
        return place_channels(self.ch_names or (), self.ch_types)

    def brain(self, n_channels: int) -> list[int]:
        """Return the channels that are EEG by type and name, less any spare inputs."""
        if self.ch_names is None:
            return list(range(n_channels))
        spare = self.spare_inputs()
        return [
            i for i in brain_channels(self.ch_names, self.ch_types) if i not in spare
        ]

    def spare_inputs(self) -> frozenset[int]:
        """Return the inputs with no place beside a scalp montage, unless chosen."""
        if self.is_chosen:
            return frozenset()
        return spare_inputs(self.ch_names or (), self.ch_types)

    def good_brain(self, n_channels: int) -> list[int]:
        """Return those of `brain` that at least one row has not marked bad."""
        is_bad = () if self.bads is None else np.flatnonzero(self.bads.all(axis=0))
        return [i for i in self.brain(n_channels) if i not in is_bad]


def join_lost(tables: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate tables of lost time, sorted and without duplicates."""
    return np.unique(np.concatenate(tables), axis=0)


def lost_table(
    row: int | np.ndarray,
    channel: int | np.ndarray,
    spans: np.ndarray,
    kind: int | np.ndarray,
) -> np.ndarray:
    """Make a table of lost time from ``(k, 2)`` spans."""
    table = np.empty((len(spans), 5), np.int64)
    table[:, ROW], table[:, CHANNEL], table[:, KIND] = row, channel, kind
    table[:, START:KIND] = spans
    return table


def stack_facts(parts: Sequence[Facts], counts: Sequence[int]) -> Facts:
    """Join the facts of blocks of ``counts`` rows that have the same channels."""
    first, bads = parts[0], None
    ends = np.cumsum(counts).tolist()
    tables = []
    for part, count, end in zip(parts, counts, ends, strict=True):
        if part.bads is not None:
            if bads is None:
                bads = np.zeros((ends[-1], part.bads.shape[1]), bool)
            bads[end - count : end] = part.bads
        if len(part.lost):
            tables.append(part.lost + np.array([end - count, 0, 0, 0, 0]))
    # If the parts disagree on a channel's type, a type other than EEG wins.
    typed = list(dict.fromkeys(part.ch_types for part in parts if part.ch_types))
    types = tuple(map(_combined_type, zip(*typed, strict=True))) or None
    is_judged = all(part.is_judged for part in parts)
    facts = replace(
        first,
        index=None,
        ch_types=types,
        bads=bads,
        lost=NOTHING_LOST,
        is_judged=is_judged,
    )
    return facts.with_lost(tables)


def _combined_type(types: Sequence[str]) -> str:
    """Return the type of a mix of channels: any type other than EEG wins."""
    return next((kind for kind in types if kind in (*OTHER_SENSORS, "misc")), types[0])
