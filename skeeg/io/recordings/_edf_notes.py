"""The annotations of EDF+ and BDF+ files, and the times of their data records."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import BinaryIO, NamedTuple

import numpy as np

from skeeg._core import quote, warn
from skeeg.io.recordings._edf_header import Header, check_span
from skeeg.io.tables._code_pages import decode_field

_TIMESTAMP = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?")
_Entry = tuple[float, float, bytes]


class Annotation(NamedTuple):
    """An EDF+ annotation, in seconds from the first sample. NaN: no duration."""

    onset: float
    duration: float
    text: str
    channels: tuple[str, ...]


class Timeline(NamedTuple):
    """The first sample's clock time, with records and annotations timed from it."""

    start: datetime | None
    record_onsets: np.ndarray  # NaN where a record does not say
    annotations: list[Annotation]


def total_gap(header: Header) -> float:
    """Return the seconds of all gaps, from the first and the last record alone."""
    with header.path.open("rb") as file:
        first, last = (
            next((t for t, _, text in _read_record(file, header, i, []) if not text), 0)
            for i in (0, header.n_records - 1)
        )
    check_span(header.path, last - first)
    return last - first - (header.n_records - 1) * header.record_length


def read_timeline(header: Header) -> Timeline:
    """Read the annotations, and nothing of the signals between them."""
    total_gap(header)  # This refuses an overlong recording before it is read.
    stamps, entries = np.full(header.n_records, np.nan), []
    damaged: list[tuple[int, bytes]] = []
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.n_records if header.annotation_signals else 0):
            for onset, duration, text in _read_record(file, header, record, damaged):
                if text:
                    entries.append((onset, duration, text))
                elif math.isnan(stamps[record]):
                    stamps[record] = onset
    if damaged:
        record, entry = damaged[0]
        warn(
            f"{header.path}: {len(damaged)} damaged annotation(s) are left out, first "
            f"{quote(decode_field(entry)[0])} in data record {record + 1}."
        )
        _infer_timestamps(stamps, header.record_length)
    # The header's start is in whole seconds; the first record adds the fraction.
    origin = float(stamps[0]) if header.signals or stamps[0] < 1 else 0.0
    origin = 0.0 if math.isnan(origin) else origin
    check_span(header.path, max(abs(origin), np.nanmax(stamps, initial=0) - origin))
    start = header.start and header.start + timedelta(seconds=origin)
    return Timeline(start, stamps - origin, _annotations(header, entries, origin))


def _infer_timestamps(stamps: np.ndarray, length: float) -> None:
    """Infer the missing timestamps of records, where no gap can be adjacent."""
    nominal = np.arange(len(stamps)) * length
    lags, known = stamps - nominal, np.flatnonzero(~np.isnan(stamps))
    for i in np.flatnonzero(np.isnan(stamps)) if len(known) else ():
        after = int(known.searchsorted(i))
        adjacent = lags[known[max(after - 1, 0) : after + 1]]
        if np.ptp(adjacent) < 1e-3:
            stamps[i] = nominal[i] + adjacent[0]


def _annotations(
    header: Header, entries: list[_Entry], origin: float
) -> list[Annotation]:
    """Decode the texts. MNE repeats an annotation per channel, as ``text@@name``."""
    labels = {signal.label for signal in header.signals}
    texts = {content: decode_field(content) for _, _, content in entries}
    if guesses := [text for text, is_certain in texts.values() if not is_certain]:
        warn(
            f"{header.path}: {len(guesses)} annotation(s) are not in UTF-8, so their "
            f"letters are a guess, first {quote(guesses[0])}. Export it with UTF-8."
        )
    merged: list[Annotation] = []
    indices: dict[tuple[float, str, str], int] = {}
    for onset, duration, content in entries:
        onset, text = round(onset - origin, 9), texts[content][0].strip()
        name, _, channel = text.rpartition("@@")
        if not (name and channel in labels):
            merged.append(Annotation(onset, duration, text, ()))
            continue
        i = indices.setdefault((onset, str(duration), name), len(merged))
        if i == len(merged):
            merged.append(Annotation(onset, duration, name, ()))
        if channel not in merged[i].channels:
            merged[i] = merged[i]._replace(channels=(*merged[i].channels, channel))
    return merged


def _read_record(
    file: BinaryIO, header: Header, record: int, damaged: list[tuple[int, bytes]]
) -> Iterator[_Entry]:
    """Yield each text in a record's annotation lists. An empty text is a timestamp."""
    for signal in header.annotation_signals:
        file.seek(header.header_bytes + record * header.record_bytes + signal.position)
        content = file.read(signal.n_samples * header.sample_bytes)
        for entry in filter(None, content.rstrip(b"\0 ").split(b"\0")):
            first, *texts = entry.split(b"\x14")
            stamp = _TIMESTAMP.fullmatch(first)
            if not stamp or not texts or texts.pop():  # The last text is truncated.
                damaged.append((record, entry))
            for i, text in enumerate(texts if stamp else ()):
                # Nihon Kohden leaves out the zero byte between lists.
                new = not texts[0] and i + 1 < len(texts) and _TIMESTAMP.fullmatch(text)
                if new:
                    stamp = new
                elif stamp:
                    yield float(stamp[1]), float(stamp[2] or "nan"), text.strip()
