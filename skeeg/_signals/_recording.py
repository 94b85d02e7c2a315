"""One continuous recording, whose samples are read a chunk at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from skeeg._signals._facts import MARKED, Facts
from skeeg._signals._rows import FactsMixin, Signals

READ_VALUES = 2**22  # values per chunk, where the reader can choose the chunk size


@dataclass(eq=False, repr=False)
class Recording(FactsMixin):
    """A signal of any length, with the `Facts` of one row.

    A subclass is a dataclass that holds its source, and implements `read`, ``name``,
    ``facts``, ``n_channels`` and ``n_times``.
    """

    @property
    def name(self) -> str:
        """The recording's name in messages."""
        raise NotImplementedError

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        raise NotImplementedError

    @property
    def n_times(self) -> int:
        """The number of time points, gaps included."""
        raise NotImplementedError

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        """Return a segment as one row, with the lost time that lies in it."""
        raise NotImplementedError

    @property
    def raw(self) -> Any:
        """The source's mne Raw, for its start time and annotations; or None."""
        return None

    @property
    def cuts(self) -> np.ndarray:
        """The sorted time points of discontinuities: gaps and joins."""
        return np.empty(0, np.int64)

    @property
    def marked(self) -> np.ndarray:
        """The ``(k, 2)`` time points that are annotated as bad, gaps and joins too."""
        return self.facts.spans(MARKED)

    @property
    def shape(self) -> tuple[int, int]:
        """``(n_channels, n_times)``."""
        return self.n_channels, self.n_times

    @property
    def given_shape(self) -> tuple[int, ...]:
        """The shape of the user's input, for messages."""
        return self.shape

    def pick(self, channels: Sequence[int]) -> "Recording":
        """Keep ``channels``, in that order."""
        if list(channels) == list(range(self.n_channels)):
            return self
        return _View(self, tuple(channels), {})

    def with_facts(self, **facts: Any) -> "Recording":
        """Return a view with some facts replaced, such as the rate or channel names."""
        return _View(self, tuple(range(self.n_channels)), facts)

    def around(self, start: int, stop: int, margin: int) -> tuple[int, int]:
        """Extend a segment by ``margin``, and then outwards to whole seconds.

        Dead time is detected second by second, and must not depend on the chunk.
        """
        rate = self.sfreq or 1.0
        first = round(max(0, (start - margin) // rate - 1) * rate)
        return first, min(round(((stop + margin) // rate + 2) * rate), self.n_times)

    def read_finite(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        """Read, and refuse NaN and infinity."""
        chunk = self.read(start, stop, channels)
        values = chunk.raw_rows(slice(1))[0]
        # A sum is the quicker test, but it may overflow.
        with np.errstate(all="ignore"):
            is_suspect = not np.isfinite(np.einsum("ct->", values))
        if is_suspect and not (is_finite := np.isfinite(values)).all():
            which, time = np.argwhere(~is_finite)[0]
            kind = "NaN" if np.isnan(values[which, time]) else "infinity"
            named = f" ({chunk.ch_names[which]})" if chunk.ch_names else ""
            raise ValueError(
                f"{self.name} contains {kind} in channel {channels[which]}{named}, at "
                f"time point {start + time}. Drop that channel, or interpolate the gap."
            )
        return chunk

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        out = np.empty(self.shape, dtype)
        step = max(1, READ_VALUES // self.n_channels)
        for start in range(0, self.n_times, step):
            stop = min(start + step, self.n_times)
            chunk = self.read(start, stop, range(self.n_channels))
            out[:, start:stop] = chunk.rows()[0]
        return out

    def __getstate__(self) -> dict[str, Any]:
        # Leave out cached values, so that a file is pickled as just its path.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        rate = f" at {self.sfreq:g} Hz" if self.sfreq else ""
        return f"<{self.name}: shape {self.shape}{rate}, read on demand>"


@dataclass(eq=False, repr=False)
class ArrayRecording(Recording):
    """A recording that is in memory, or memory-mapped."""

    signals: Signals  # of one row

    name = property(lambda self: self.signals.name)
    facts = property(lambda self: self.signals.facts)  # type: ignore[assignment]
    n_channels = property(lambda self: self.signals.n_channels)
    n_times = property(lambda self: self.signals.n_times)

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        """Return a view."""
        return self.signals.crop(start, stop).pick(channels)

    def pick(self, channels: Sequence[int]) -> Recording:
        """Keep ``channels``, in that order."""
        return ArrayRecording(self.signals.pick(channels))

    def with_facts(self, **facts: Any) -> Recording:
        """Return a view with some facts replaced, such as the rate or channel names."""
        return ArrayRecording(self.signals.with_facts(**facts))


@dataclass(eq=False, repr=False)
class DerivedRecording(Recording):
    """A step's output for a recording, computed lazily as it is read."""

    source: Recording

    name = property(lambda self: self.source.name)
    facts = property(lambda self: self.source.facts)  # type: ignore[assignment]
    n_channels = property(lambda self: self.source.n_channels)
    n_times = property(lambda self: self.source.n_times)
    raw = property(lambda self: self.source.raw)
    cuts = property(lambda self: self.source.cuts)


@dataclass(eq=False, repr=False)
class _View(DerivedRecording):
    picks: tuple[int, ...]
    changes: dict[str, Any]

    n_channels = property(lambda self: len(self.picks))

    @cached_property
    def facts(self) -> Facts:  # type: ignore[override]
        return replace(self.source.facts.pick(self.picks), **self.changes)

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        chunk = self.source.read(start, stop, [self.picks[i] for i in channels])
        names = self.ch_names and tuple(self.ch_names[i] for i in channels)
        return chunk.with_facts(sfreq=self.sfreq, ch_names=names)
