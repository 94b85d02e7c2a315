"""Finding the pauses and cuts that MNE's readers ignore.

Each finder yields the first stored sample after a break, and the break's duration in
seconds, which is 0 if the file does not give it.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from skeeg._core import import_extra, warn
from skeeg.io.recordings._edf_header import Header, check_span
from skeeg.io.tables._decode_text import read_bytes
from skeeg.io.tables._parse_cell import DAY

if TYPE_CHECKING:
    from mne.io import BaseRaw

Breaks = Iterator[tuple[int, float]]
_SEGMENT = re.compile(r"(?mi)^Mk\d+=New Segment,[^,\n]*,(\d{1,12})(?:,.*,(\d{20}))?")
_SAMPLE_TIME = re.compile(r"(?m)^\s*(\d{1,12})\s*=\s*(\d{1,12}(?:\.\d*)?)")
# Persyst logs the clock periodically. It may be off by _JITTER seconds, plus the
# fraction _DRIFT of the time since the previous entry.
_JITTER, _DRIFT = 0.05, 2e-4
_BOUNDARY = ("boundary", "-99")


def with_pauses(raw: "BaseRaw", path: Path, max_gap: int) -> "BaseRaw":
    """Return ``raw`` with its pauses restored, and an annotation at each break."""
    from skeeg.io.recordings._gapped_raw import (
        Paused,
        RawPaused,
        check_gaps,
        mark_breaks,
    )

    find, rate = _FINDERS.get(path.suffix.lower()), raw.info["sfreq"]
    found: dict[int, float] = {}
    for sample, seconds in find(path, raw) if find else ():
        if 0 < sample < raw.n_times:
            found[sample] = found.get(sample, 0) + seconds
    if back := [sample for sample, seconds in found.items() if seconds < -1]:
        warn(
            f"{path}: its clock goes back after {back[0] / rate:g} s of signal. The "
            "parts are joined, so clock times from there on are not reliable."
        )
    samples = np.array(sorted(found), np.int64)
    gaps = np.array([found[sample] for sample in samples.tolist()]).clip(0)
    check_span(path, gaps.sum())
    check_gaps(path, gaps.sum(), rate, max_gap)
    lengths = np.rint(gaps * rate).astype(np.int64)
    if lengths.any():
        return RawPaused(Paused(raw, samples, lengths))
    mark_breaks(raw, samples.tolist(), lengths.tolist())
    return raw


def _text(path: Path) -> str:
    return read_bytes(path).decode("latin-1")


def find_marker_file(path: Path) -> Path | None:
    """Return the file of markers that a BrainVision header names, if it exists."""
    named = re.search(r"(?mi)^MarkerFile=(.+?)\s*$", _text(path))
    name = named[1].replace("$b", path.stem) if named else ""
    spellings = name.encode("latin-1").decode(errors="ignore"), name
    files = [*(path.parent / s for s in spellings), path.with_suffix(".vmrk")]
    return next(filter(Path.is_file, files), None)


def _brainvision(path: Path, raw: "BaseRaw") -> Breaks:
    markers, last = find_marker_file(path), None
    for position, stamp in _SEGMENT.findall(_text(markers)) if markers else ():
        sample, gap = int(position) - 1, 0.0
        try:
            clock = datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
        except ValueError:  # none, or zeros
            clock = None
        # The epochs of a segmented export may all have one date.
        if clock and last and clock != last[1]:
            stored = (sample - last[0]) / raw.info["sfreq"]
            gap = (clock - last[1]).total_seconds() - stored
        last = (sample, clock) if clock else last
        yield sample, gap


def _persyst(path: Path, raw: "BaseRaw") -> Breaks:
    section = re.search(r"(?i)\[SampleTimes\]([^\[]*)", _text(path))
    times = _SAMPLE_TIME.findall(section[1]) if section else []
    for (first, then), (sample, now) in pairwise(times):
        stored = (int(sample) - int(first)) / raw.info["sfreq"]
        gap = float(now) - float(then) - stored
        if gap < -DAY / 2:  # a clock that starts anew at midnight
            gap = (gap + 1) % DAY - 1
        if abs(gap) > _JITTER + _DRIFT * stored:
            yield int(sample), gap


def _eeglab(path: Path, raw: "BaseRaw") -> Breaks:
    is_boundary = np.isin(list(map(str, raw.annotations.description)), _BOUNDARY)
    if not is_boundary.any():
        return
    # A boundary's duration is what was cut out. On the Raw it would cover good signal,
    # and MNE has shortened it to fit.
    raw.annotations.delete(np.flatnonzero(is_boundary))
    for annotation in import_extra("mne", "io").read_annotations(path):
        if annotation["description"] in _BOUNDARY:
            sample = np.ceil(round(annotation["onset"] * raw.info["sfreq"], 3))
            yield int(sample), float(np.nan_to_num(annotation["duration"]))


def biosemi_boundaries(header: Header, size: int) -> list[int]:
    """Return the samples, at ``size`` a record, at which BioSemi resumed recording.

    Bit 16 of its Status channel rises there. The length of the pause is not stored.
    """
    status = next((s for s in header.signals if s.label == "Status"), None)
    if header.sample_bytes != 3 or not status or header.annotation_signals:
        return []
    boundaries, was_high = [], True
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.n_records if status.n_samples else 0):
            file.seek(
                header.header_bytes + record * header.record_bytes + status.position
            )
            bits = np.frombuffer(file.read(3 * status.n_samples), np.uint8)[2::3] & 1
            if bits.any() and not (was_high and bits[0]):
                within = int(bits.argmax()) * size // status.n_samples
                boundaries.append(record * size + within)
            was_high = bool(bits[-1])
    return boundaries


_FINDERS = {
    ".vhdr": _brainvision,
    ".ahdr": _brainvision,
    ".lay": _persyst,
    ".set": _eeglab,
}
