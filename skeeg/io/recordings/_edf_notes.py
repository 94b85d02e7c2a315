"""The annotations of EDF+ and BDF+ files, and the times of their data records."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import BinaryIO, NamedTuple

import numpy as np

from skeeg._core import quote, warn
from skeeg.io.recordings._edf_header import Header, check_span
from skeeg.io.tables._code_pages import decode_note

_STAMP = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?")
_Entry = tuple[float, float, bytes]


class Annotation(NamedTuple):
    """An EDF+ annotation, in seconds from the first sample. NaN: no duration."""

    onset: float
    duration: float
    text: str
    channels: tuple[str, ...]


class Timeline(NamedTuple):
    """The first sample's clock time, and what is timed from it, in seconds."""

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
    total_gap(header)  # what is too long is refused before it is read
    stamps, found = np.full(header.n_records, np.nan), []
    damaged: list[tuple[int, bytes]] = []
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.n_records if header.annotation_signals else 0):
            for onset, duration, text in _read_record(file, header, record, damaged):
                if text:
                    found.append((onset, duration, text))
                elif math.isnan(stamps[record]):
                    stamps[record] = onset
    if damaged:
        record, entry = damaged[0]
        warn(
            f"{header.path}: {len(damaged)} damaged annotation(s) are left out, first "
            f"{quote(decode_note(entry)[0])} in data record {record + 1}."
        )
        _fill_in(stamps, header.record_length)
    # The header's start is in whole seconds; the first record adds the fraction.
    origin = float(stamps[0]) if header.signals or stamps[0] < 1 else 0.0
    origin = 0.0 if math.isnan(origin) else origin
    check_span(header.path, max(abs(origin), np.nanmax(stamps, initial=0) - origin))
    start = header.start and header.start + timedelta(seconds=origin)
    return Timeline(start, stamps - origin, _annotations(header, found, origin))


def _fill_in(stamps: np.ndarray, length: float) -> None:
    """Time the records whose stamp is lost, if no gap can lie beside them."""
    places = np.arange(len(stamps)) * length
    lags, known = stamps - places, np.flatnonzero(~np.isnan(stamps))
    for i in np.flatnonzero(np.isnan(stamps)) if len(known) else ():
        after = int(known.searchsorted(i))
        around = lags[known[max(after - 1, 0) : after + 1]]
        if np.ptp(around) < 1e-3:
            stamps[i] = places[i] + around[0]


def _annotations(
    header: Header, found: list[_Entry], origin: float
) -> list[Annotation]:
    """Decode the texts. MNE writes a note once for each channel, as ``text@@name``."""
    labels = {signal.label for signal in header.signals}
    texts = {content: decode_note(content) for _, _, content in found}
    if guesses := [text for text, is_sure in texts.values() if not is_sure]:
        warn(
            f"{header.path}: {len(guesses)} annotation(s) are not in UTF-8, so their "
            f"letters are a guess, first {quote(guesses[0])}. Export it with UTF-8."
        )
    notes: list[Annotation] = []
    places: dict[tuple[float, str, str], int] = {}
    for onset, duration, content in found:
        onset, text = round(onset - origin, 9), texts[content][0].strip()
        name, _, channel = text.rpartition("@@")
        if not (name and channel in labels):
            notes.append(Annotation(onset, duration, text, ()))
            continue
        at = places.setdefault((onset, str(duration), name), len(notes))
        if at == len(notes):
            notes.append(Annotation(onset, duration, name, ()))
        if channel not in notes[at].channels:
            notes[at] = notes[at]._replace(channels=(*notes[at].channels, channel))
    return notes


def _read_record(
    file: BinaryIO, header: Header, record: int, damaged: list[tuple[int, bytes]]
) -> Iterator[_Entry]:
    """Yield each text in a record's annotation lists. An empty one keeps the time."""
    for signal in header.annotation_signals:
        file.seek(header.header_bytes + record * header.record_bytes + signal.position)
        content = file.read(signal.n_samples * header.sample_bytes)
        for entry in filter(None, content.rstrip(b"\0 ").split(b"\0")):
            first, *texts = entry.split(b"\x14")
            stamp = _STAMP.fullmatch(first)
            if not stamp or not texts or texts.pop():  # a text with no end is cut off
                damaged.append((record, entry))
            for i, text in enumerate(texts if stamp else ()):
                # Nihon Kohden leaves out the zero byte between lists.
                new = not texts[0] and i + 1 < len(texts) and _STAMP.fullmatch(text)
                if new:
                    stamp = new
                elif stamp:
                    yield float(stamp[1]), float(stamp[2] or "nan"), text.strip()
