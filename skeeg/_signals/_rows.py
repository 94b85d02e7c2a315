"""Rows of equal length, as estimators get them from input validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from skeeg._signals._facts import Facts

Rows = slice | np.ndarray
_UNKNOWN = Facts()


class FactsMixin:
    """The metadata properties that `Signals` and whole recordings have in common."""

    facts: Facts

    @property
    def sfreq(self) -> float | None:
        """The sampling rate in hertz, if it is known."""
        return self.facts.sfreq

    @property
    def rate(self) -> float:
        """The sampling rate, for code that has already checked that there is one."""
        return cast(float, self.facts.sfreq)

    @property
    def ch_names(self) -> tuple[str, ...] | None:
        """The channels' names, if they are known."""
        return self.facts.ch_names


@dataclass(frozen=True, eq=False)
class Signals(FactsMixin):
    """The caller's data, uncopied, with what is needed to read it as microvolts.

    Conversion happens block by block in `rows`, so that a memory-mapped or int16
    input is never copied whole.
    """

    data: np.ndarray  # (n_samples, any channels, n_times), of any real dtype
    facts: Facts = _UNKNOWN  # of the channels in use
    picks: tuple[int, ...] | None = None  # the channels of data that are in use
    scale: float = 1.0  # microvolts per unit of data
    is_table: bool = False  # it came as a 2-D array
    name: str = "X"

    @property
    def n_channels(self) -> int:
        """The number of channels in use."""
        return self.data.shape[1] if self.picks is None else len(self.picks)

    @property
    def n_times(self) -> int:
        """The number of time points in a row."""
        return self.data.shape[2]

    @property
    def shape(self) -> tuple[int, int, int]:
        """``(n_samples, n_channels, n_times)``."""
        return len(self.data), self.n_channels, self.n_times

    @property
    def given_shape(self) -> tuple[int, ...]:
        """The shape of the user's input, for messages."""
        return self.shape[::2] if self.is_table else self.shape

    def label(self, channel: int) -> str:
        """Name a channel for a message, by its index in the input."""
        name = f" ({self.ch_names[channel]})" if self.ch_names else ""
        return f"channel {self.picks[channel] if self.picks else channel}{name}"

    def with_facts(self, **facts: Any) -> "Signals":
        """Replace some of the facts."""
        return replace(self, facts=replace(self.facts, **facts))

    def pick(self, channels: Sequence[int]) -> "Signals":
        """Keep ``channels``, in that order."""
        if list(channels) == list(range(self.n_channels)):
            return self
        current = self.picks or range(self.n_channels)
        picks = tuple(current[i] for i in channels)
        return replace(self, picks=picks, facts=self.facts.pick(channels))

    def take(self, rows: Rows) -> "Signals":
        """Keep ``rows``. A slice copies nothing."""
        facts = self.facts.take(rows, len(self.data))
        return Signals(self.data[rows], facts, self.picks, self.scale, self.is_table)

    def crop(self, start: int, stop: int) -> "Signals":
        """Keep the time points from ``start`` up to ``stop``."""
        if start == 0 and stop == self.n_times:
            return self
        data, facts = self.data[..., start:stop], self.facts.crop(start, stop)
        return replace(self, data=data, facts=facts)

    def raw_rows(self, rows: Rows, times: slice = slice(None)) -> np.ndarray:
        """Return ``rows`` in the caller's dtype and unit."""
        block = self.data[rows, :, times]
        return block if self.picks is None else block[:, self.picks]

    def strided_rows(self, rows: Rows) -> np.ndarray:
        """Return what `rows` does, but with no copy just to make a crop contiguous."""
        is_ready = self.data.dtype == np.float64 and self.scale == 1
        return np.asarray(self.raw_rows(rows)) if is_ready else self.rows(rows)

    def rows(self, rows: Rows = slice(None), times: slice = slice(None)) -> np.ndarray:
        """Return ``rows`` in microvolts: C-contiguous, float64 and read-only."""
        block = np.require(self.raw_rows(rows, times), np.float64, ["C", "A"])
        block = block.view() if self.scale == 1 else block * self.scale
        # Always read-only, or numba would compile each kernel twice.
        block.flags.writeable = False
        return block
