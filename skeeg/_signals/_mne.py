"""The metadata of MNE's objects, and recordings that are Raws or files.

MNE is imported only to open a file. A caller who has its objects has imported it.
"""

import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from skeeg._core import BIOPOTENTIALS, as_path, warn
from skeeg._signals._facts import (
    EVERY_CHANNEL,
    MARKED,
    NOTHING_LOST,
    Facts,
    lost_table,
)
from skeeg._signals._recording import READ_VALUES, Recording
from skeeg._signals._rows import Signals
from skeeg.io import misc_voltages, open_raw

if TYPE_CHECKING:
    import mne

MICROVOLTS_PER_VOLT = 1e6
_BAD_PREFIXES = ("bad", "edge")  # of annotations for artifacts, gaps and joins
# The annotations that MNE makes of discontinuities in EEGLAB and BrainVision files.
_BOUNDARIES = ("boundary", "new segment/")
# MNE's readers all share one log level, and some of them share an open file.
_READ_LOCK = threading.Lock()


def is_epochs(X: Any) -> bool:
    """Whether ``X`` is an ``mne.Epochs``."""
    return "mne" in sys.modules and isinstance(X, sys.modules["mne"].BaseEpochs)


def describe_mne(
    instance: "mne.io.BaseRaw | mne.BaseEpochs", n_rows: int, name: str
) -> tuple[Facts, list[int]]:
    """Return the facts of all channels, and which are known to be in volts."""
    types, names = tuple(instance.get_channel_types()), tuple(instance.ch_names)
    picks, (others, is_named) = _voltage_picks(instance), misc_voltages(instance)
    if others and not is_named:
        warn(
            f"{name}: {others} are left out, as other sensors than EEG, EOG, EMG or "
            "ECG. To use one, name it as a channel to read."
        )
    if not picks:
        raise ValueError(
            f"{name} has only channels of type {sorted(set(types))}, whose unit is "
            "unknown. Mark the EEG as such, with set_channel_types or "
            "mne.create_info(..., ch_types='eeg')."
        )
    bads = instance.info["bads"]
    is_bad = np.tile(np.isin(names, bads), (n_rows, 1)) if bads else None
    sfreq = float(instance.info["sfreq"])
    return Facts(sfreq, names, None, types, is_bad, is_chosen=is_named), picks


def _voltage_picks(instance: "mne.io.BaseRaw | mne.BaseEpochs") -> list[int]:
    """Return the indices of biopotentials, and of other voltages requested by name."""
    others, is_named = misc_voltages(instance)
    kinds = zip(instance.ch_names, instance.get_channel_types(), strict=True)
    return [
        i
        for i, (name, kind) in enumerate(kinds)
        if kind in BIOPOTENTIALS or (is_named and name in others)
    ]


def marked_in_epochs(epochs: "mne.BaseEpochs") -> np.ndarray:
    """Return the table of time that Epochs' annotations mark as bad."""
    annotations = epochs.annotations
    if annotations is None or not any(
        text.lower().startswith(_BAD_PREFIXES) for text in annotations.description
    ):
        return NOTHING_LOST
    tables, tmin = [NOTHING_LOST], epochs.tmin
    for row, in_epoch in enumerate(epochs.get_annotations_per_epoch()):
        spans = [
            (onset, onset + duration)
            for onset, duration, text in in_epoch
            if text.lower().startswith(_BAD_PREFIXES)
        ]
        points = np.rint((np.reshape(spans, (-1, 2)) - tmin) * epochs.info["sfreq"])
        points = points.clip(0, len(epochs.times))
        tables.append(
            lost_table(row, EVERY_CHANNEL, points[points[:, 0] < points[:, 1]], MARKED)
        )
    return np.concatenate(tables)


def check_voltages(raw: "mne.io.BaseRaw", name: object) -> None:
    """Refuse requested channels that do not hold a voltage."""
    names = np.array(raw.ch_names, object)
    if invalid := np.delete(names, _voltage_picks(raw)).tolist():
        raise ValueError(
            f"{invalid} of {name} are not EEG, EOG or EMG in volts. skeeg info shows "
            "each channel's type and unit."
        )


def annotated_spans(raw: "mne.io.BaseRaw") -> tuple[list[str], np.ndarray]:
    """Return a Raw's descriptions in lower case, and spans from its first sample."""
    annotations = raw.annotations
    onsets = annotations.onset - raw.first_time  # onsets do not shift with a crop
    names = [str(text).strip().lower() for text in annotations.description]
    return names, np.column_stack([onsets, onsets + annotations.duration])


@dataclass(eq=False, repr=False)
class RawRecording(Recording):
    """The voltage channels of a Raw, or of a file that is opened lazily."""

    # Users' pickles hold these fields by name.
    given: Any  # a Raw, or an absolute Path
    title: str  # the name in messages; for a file, the path as the user wrote it
    wanted: tuple[str, ...] | None = None  # which of a file's channels to open

    name = property(lambda self: self.title)
    facts = property(lambda self: self._metadata[0])  # type: ignore[assignment]
    n_channels = property(lambda self: len(self._metadata[1]))
    n_times = property(lambda self: int(self.raw.n_times))

    @cached_property
    def raw(self) -> "mne.io.BaseRaw":
        """The Raw."""
        if not isinstance(self.given, Path):
            return self.given
        # A Pipeline's cache is keyed by the path's text, which after a change of folder
        # may name another file.
        here = as_path(self.title)
        if here.exists() and self.given.exists() and not here.samefile(self.given):
            raise ValueError(
                f"{self.title} was {self.given} when it was opened or cached, and is "
                f"now {here.absolute()}. Give absolute paths."
            )
        return open_raw(self.given, self.wanted)

    @cached_property
    def cuts(self) -> np.ndarray:
        """The discontinuities, at which MNE's filters restart too."""
        return np.unique(self._annotated_points("edge", "bad_acq_skip"))

    def read(self, start: int, stop: int, channels: Sequence[int]) -> Signals:
        """Read from the Raw, with its pending projectors applied as Epochs do."""
        facts, voltages, layout = self._metadata
        if layout != self._layout():
            raise ValueError(
                f"{self.name} has been cropped, resampled or given other channels "
                "since a step took it. Transform it again."
            )
        picks = [voltages[i] for i in channels]
        if self._projector is None:
            volts = self._get(picks, start, stop)
        else:
            weights = self._projector[picks]
            used = np.flatnonzero(weights.any(axis=0)).tolist() or picks
            volts, step = np.empty((len(picks), stop - start)), READ_VALUES // len(used)
            for at in range(start, stop, step):
                piece = self._get(used, at, min(at + step, stop))
                volts[:, at - start : at - start + step] = weights[:, used] @ piece
        facts = facts.crop(start, stop).pick(channels)
        return Signals(volts[np.newaxis], facts, scale=MICROVOLTS_PER_VOLT)

    def _get(self, picks: list[int], start: int, stop: int) -> np.ndarray:
        with _READ_LOCK:
            return self.raw.get_data(picks, start, stop, verbose="error")

    @cached_property
    def _metadata(self) -> tuple[Facts, list[int], tuple[Any, ...]]:
        facts, picks = describe_mne(self.raw, 1, self.name)
        marked = self._annotated_points(*_BAD_PREFIXES)
        lost = lost_table(0, EVERY_CHANNEL, marked, MARKED)
        return replace(facts.pick(picks), lost=lost), picks, self._layout()

    def _layout(self) -> tuple[Any, ...]:
        raw = self.raw
        return raw.info["sfreq"], raw.first_samp, raw.n_times, tuple(raw.ch_names)

    def _annotated_points(self, *prefixes: str) -> np.ndarray:
        names, spans = annotated_spans(self.raw)
        # EEGLAB puts a boundary halfway between samples. Make it round up.
        joins = spans[np.isin(names, _BOUNDARIES) & (spans[:, 0] > 0)][:, [0, 0]]
        joins += 0.25 / self.raw.info["sfreq"]
        spans = spans[np.array([name.startswith(prefixes) for name in names], bool)]
        points = np.rint(np.r_[spans, joins] * self.raw.info["sfreq"])
        return points.clip(0, self.n_times).astype(np.int64)

    @cached_property
    def _projector(self) -> np.ndarray | None:
        info = self.raw.info
        if all(projector["active"] for projector in info["projs"]):
            return None
        with _READ_LOCK:
            identity = np.eye(info["nchan"])
            probe = sys.modules["mne"].io.RawArray(
                identity, info.copy(), verbose="error"
            )
            return probe.apply_proj(verbose="error").get_data()
