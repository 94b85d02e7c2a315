"""The header, annotations and record times of EDF, EDF+ and BDF files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skeeg.io._faults import fault, quote, warn
from skeeg.io.tables._decode_text import decode_field
from skeeg.io.tables._parse_cell import DAY, full_year

MOST_SIGNALS = 4096
MOST_RATE = 1e6
MOST_DAYS = 366
MOST_RECORD_BYTES = 2**28

_VERSIONS = {b"0       ": 2, b"\xffBIOSEMI": 3}  # and the bytes in a sample
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_STAMP = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?")


class Signal(NamedTuple):
    """A signal: where it lies in a record, and how its integers become its unit."""

    label: str
    unit: str
    n_samples: int  # in a record
    position: int  # bytes into a record
    gain: float  # NaN where the header gives no range
    zero: float


class Annotation(NamedTuple):
    """An EDF+ annotation, in seconds from the first sample. NaN: no duration."""

    onset: float
    duration: float
    text: str
    channel: str | None


@dataclass(frozen=True)
class Header:
    """What a file's header says, checked against the size of the file."""

    path: Path
    start: datetime | None
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    n_records: int
    record_length: float  # seconds
    discontinuous: bool
    signals: list[Signal]
    annotation_signals: list[Signal]


class Timeline(NamedTuple):
    """The first sample's clock time, and what is timed from it, in seconds."""

    start: datetime | None
    record_onsets: np.ndarray  # NaN where a record does not say
    annotations: list[Annotation]


def is_edf(path: Path) -> bool:
    """Whether a file is EDF or BDF, by its name or its first bytes."""
    with path.open("rb") as file:
        head = file.read(256)
    marked = head[:8] in _VERSIONS and head[252:].strip(b" \0").isdigit()
    return path.suffix.lower() in (".edf", ".bdf") or (marked and b"\n" not in head)


def read_header(path: Path) -> Header:
    """Read a header. Nothing that it claims is allocated before it is checked."""
    with path.open("rb") as file:
        head = file.read(256)
        width = _VERSIONS.get(head[:8].replace(b"\0", b" "))
        if len(head) < 256 or width is None:
            raise fault(path, None, "this has no EDF or BDF header. Export it again.")
        count = _integer(path, head[252:], "number of signals", 1, MOST_SIGNALS)
        block = file.read(256 * count)
    if len(block) < 256 * count:
        raise fault(path, None, f"it ends inside its header of {count} signals.")
    header_bytes = 256 * (count + 1)
    if _number(head[184:192]) != header_bytes:
        raise fault(
            path, None, f"the size of its header does not fit its {count} signals."
        )
    signals = list(_read_signals(path, block, count, width))
    record_bytes = width * sum(signal.n_samples for signal in signals)
    if not 0 < record_bytes <= MOST_RECORD_BYTES:
        raise fault(
            path,
            None,
            f"its header claims data records of {record_bytes:,} bytes; the limit is "
            f"{MOST_RECORD_BYTES >> 20} MB.",
        )
    notes = [s for s in signals if s.label.lower()[1:] == "df annotations"]
    signals = [signal for signal in signals if signal not in notes]
    length = _number(head[244:252])
    fastest = max((signal.n_samples for signal in signals), default=0)
    if signals and not (0 < length <= DAY and fastest <= MOST_RATE * length):
        raise fault(
            path,
            None,
            f"its header claims {fastest} samples in {length:g} s; the limits are "
            f"{MOST_RATE:,.0f} Hz and data records of a day.",
        )
    held = (path.stat().st_size - header_bytes) / record_bytes
    return Header(
        path=path,
        start=_read_start(head),
        sample_bytes=width,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        n_records=_count_records(path, head[236:244], held),
        record_length=length,
        discontinuous=head[193:197] == b"DF+D",
        signals=signals,
        annotation_signals=notes,
    )


def read_timeline(header: Header) -> Timeline:
    """Read the annotations, and nothing of the signals between them."""
    stamps = np.full(header.n_records, np.nan)
    found = []
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.n_records if header.annotation_signals else 0):
            base = header.header_bytes + record * header.record_bytes
            for signal in header.annotation_signals:
                file.seek(base + signal.position)
                content = file.read(signal.n_samples * header.sample_bytes)
                for onset, duration, text in _read_lists(header.path, record, content):
                    if text:
                        found.append((onset, duration, text))
                    elif math.isnan(stamps[record]):
                        stamps[record] = onset
    # The header's start is in whole seconds; the first record adds the fraction.
    origin = float(stamps[0]) if header.signals or stamps[0] < 1 else 0.0
    origin = 0.0 if math.isnan(origin) else origin
    check_span(header.path, abs(origin))
    labels = {signal.label for signal in header.signals}
    annotations = []
    for onset, duration, text in found:
        name, _, channel = text.rpartition("@@")  # how MNE names the channel
        parts = (name, channel) if name and channel in labels else (text, None)
        annotations.append(Annotation(round(onset - origin, 9), duration, *parts))
    start = header.start and header.start + timedelta(seconds=origin)
    return Timeline(start, stamps - origin, annotations)


def check_span(path: Path, seconds: float) -> None:
    """Refuse a recording that claims to go on for longer than any does."""
    if seconds > MOST_DAYS * DAY:
        raise fault(
            path,
            None,
            f"it claims to span {seconds:g} s; the limit is {MOST_DAYS} days.",
        )


def _text(field: bytes) -> str:
    return decode_field(field.replace(b"\0", b" ")).strip()


def _number(field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _integer(path: Path, field: bytes, name: str, low: int, high: int) -> int:
    value = _number(field)
    if not (low <= value <= high and value.is_integer()):
        raise fault(
            path,
            None,
            f"its header gives {quote(_text(field))} as the {name}, which must be "
            f"from {low} to {high}.",
        )
    return int(value)


def _read_signals(path: Path, block: bytes, count: int, width: int) -> Iterator[Signal]:
    starts = np.cumsum((0, *_WIDTHS[:-1])) * count
    position = 0
    for i in range(count):
        label, _, unit, *ranges, _, size, _ = (
            block[start + i * n : start + (i + 1) * n]
            for start, n in zip(starts, _WIDTHS, strict=True)
        )
        n_samples = _integer(path, size, "samples in a data record", 0, 10**8)
        low, high, digital_low, digital_high = map(_number, ranges)
        gain = (high - low) / (digital_high - digital_low or math.nan)
        gain = gain if 0 < abs(gain) < 1e30 else math.nan
        zero = low - gain * digital_low
        yield Signal(_text(label), _text(unit), n_samples, position, gain, zero)
        position += n_samples * width


def _count_records(path: Path, field: bytes, held: float) -> int:
    claimed = _integer(path, field, "number of data records", -1, 10**8)
    whole = int(held)
    if whole < 1:
        raise fault(
            path, None, "it holds no whole data record. Copy or export it again."
        )
    if claimed <= 0:  # the recorder never came back to count them
        claimed = math.ceil(held)
    if claimed > whole:
        warn(
            f"{path} is truncated: it holds {whole} of {claimed} data records. Only "
            "those are read."
        )
    elif claimed < whole:
        warn(
            f"{path} has room for {whole} data records, but its header claims "
            f"{claimed}. Only those are read."
        )
    return min(claimed, whole)


def _read_start(head: bytes) -> datetime | None:
    full = re.match(rb"Startdate \d\d-\w{3}-((?:19|2\d)\d\d)", head[88:168])
    try:
        hour, minute, second = map(int, re.findall(rb"\d+", head[176:184]))
        # EDF's date for one that is withheld: the time of day still aligns a scoring.
        start = datetime(1985, 1, 1, hour, minute, second)
    except ValueError:
        return None
    try:
        day, month, year = re.findall(rb"\d+|yy", head[168:176])
        return start.replace(
            int(full[1]) if full else full_year(int(year)), int(month), int(day)
        )
    except ValueError:
        return start if start.time() != time() else None


def _read_lists(
    path: Path, record: int, content: bytes
) -> Iterator[tuple[float, float, str]]:
    """Yield each text in a record's annotation lists. An empty one keeps the time."""
    for entry in filter(None, content.rstrip(b"\0 ").split(b"\0")):
        first, *texts = entry.split(b"\x14")
        stamp = _STAMP.fullmatch(first)
        if not stamp or not texts or texts.pop():
            raise fault(
                path,
                None,
                f"data record {record + 1} holds the damaged annotation "
                f"{quote(decode_field(entry))}. Export the file again.",
            )
        for i, text in enumerate(texts):
            # Nihon Kohden leaves out the zero byte between lists.
            if not texts[0] and i + 1 < len(texts) and (new := _STAMP.fullmatch(text)):
                stamp = new
            else:
                yield (
                    float(stamp[1]),
                    float(stamp[2] or "nan"),
                    decode_field(text).strip(),
                )
