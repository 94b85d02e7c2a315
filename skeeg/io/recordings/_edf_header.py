"""The header of EDF, EDF+ and BDF files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skeeg._core import quote, warn
from skeeg.io._faults import fault
from skeeg.io.tables._code_pages import decode_field
from skeeg.io.tables._parse_cell import DAY, full_year, parse_date

MAX_SIGNALS = 4096
MAX_SFREQ = 1e6
MAX_DAYS = 366
MAX_RECORD_BYTES = 2**28

_VERSIONS = {b"0       ": 2, b"\xffBIOSEMI": 3}  # version field: bytes per sample
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_CUTOFF = r"(?i)\b{}[a-z]*\W{{0,3}}?(\d*[.,]?\d+) ?(khz|s\b)?"


class Signal(NamedTuple):
    """A signal's position in a data record, and its digital-to-physical scaling."""

    label: str
    unit: str
    n_samples: int  # in a record
    position: int  # bytes into a record
    gain: float  # NaN where the header gives no range
    zero: float  # the physical value of a digital 0
    filters: str = ""  # such as "HP:0.5Hz LP:70Hz"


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


def is_edf(path: Path) -> bool:
    """Whether a file is EDF or BDF, by its name or its first bytes."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(256)
    has_magic = head[:8] in _VERSIONS and head[252:].strip(b" \0").isdigit()
    return path.suffix.lower() in (".edf", ".bdf") or (has_magic and b"\n" not in head)


def read_header(path: Path) -> Header:
    """Read a header. Its sizes are checked before any memory is allocated for them."""
    with path.open("rb") as file:
        head = file.read(256)
        width = _VERSIONS.get(head[:8].replace(b"\0", b" "))
        if len(head) < 256 or width is None:
            raise fault(path, None, "this has no EDF or BDF header. Export it again.")
        count = _integer(path, head[252:], "number of signals", 1, MAX_SIGNALS)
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
    if not 0 < record_bytes <= MAX_RECORD_BYTES:
        raise fault(
            path,
            None,
            f"its header claims data records of {record_bytes:,} bytes; the limit is "
            f"{MAX_RECORD_BYTES >> 20} MB.",
        )
    annotation_signals = [s for s in signals if s.label.lower()[1:] == "df annotations"]
    signals = [signal for signal in signals if signal not in annotation_signals]
    length = _number(head[244:252])
    max_samples = max((signal.n_samples for signal in signals), default=0)
    if signals and not (0 < length <= DAY and max_samples <= MAX_SFREQ * length):
        raise fault(
            path,
            None,
            f"its header claims {max_samples} samples in {length:g} s; the limits are "
            f"{MAX_SFREQ:,.0f} Hz and data records of a day.",
        )
    n_stored = (path.stat().st_size - header_bytes) / record_bytes
    n_records = _count_records(path, head[236:244], n_stored)
    if signals or n_records > 1:  # A lone record of annotations may have any length.
        check_span(path, n_records * length)
    return Header(
        path=path,
        start=_read_start(head),
        sample_bytes=width,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        n_records=n_records,
        record_length=length,
        discontinuous=head[193:197] == b"DF+D",
        signals=signals,
        annotation_signals=annotation_signals,
    )


def pass_band(signals: list[Signal]) -> tuple[float, float]:
    """Return the band, in hertz, that the prefilters of all these signals pass."""
    cutoffs: dict[str, list[float]] = {"hp": [0], "lp": [math.inf]}
    for signal, side in product(signals, cutoffs):
        found = re.search(_CUTOFF.format(side), signal.filters)
        if found and (value := float(found[1].replace(",", "."))):
            unit = (found[2] or "").lower()  # seconds are a time constant
            hertz = 1 / (2 * math.pi * value) if unit == "s" else value
            cutoffs[side].append(1000 * hertz if unit == "khz" else hertz)
    return max(cutoffs["hp"]), min(cutoffs["lp"])


def check_span(path: Path, seconds: float) -> None:
    """Refuse a recording whose stated duration is implausibly long."""
    if seconds > MAX_DAYS * DAY:
        raise fault(
            path,
            None,
            f"it claims to span {seconds:g} s; the limit is {MAX_DAYS} days.",
        )


def _text(field: bytes) -> str:
    field = field.replace(b"\0", b" ")
    try:
        return field.decode().strip()
    except UnicodeDecodeError:
        return field.decode("latin-1").strip()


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
    starts = np.cumsum((0, *_FIELD_WIDTHS[:-1])) * count
    position = 0
    for i in range(count):
        label, _, unit, *ranges, filters, size, _ = (
            block[start + i * n : start + (i + 1) * n]
            for start, n in zip(starts, _FIELD_WIDTHS, strict=True)
        )
        n_samples = _integer(path, size, "samples in a data record", 0, 10**8)
        low, high, digital_low, digital_high = map(_number, ranges)
        gain = (high - low) / (digital_high - digital_low or math.nan)
        gain = gain if 0 < abs(gain) < 1e30 else math.nan
        zero = low - gain * digital_low
        if not decode_field(label)[1]:
            warn(
                f"{path}: the name {_text(label)!r} is not UTF-8, and may be misspelt."
            )
        yield Signal(
            _text(label), _text(unit), n_samples, position, gain, zero, _text(filters)
        )
        position += n_samples * width


def _count_records(path: Path, field: bytes, n_stored: float) -> int:
    claimed = _integer(path, field, "number of data records", -1, 10**8)
    n_whole = int(n_stored)
    if n_whole < 1:
        raise fault(
            path, None, "it holds no whole data record. Copy or export it again."
        )
    if claimed <= 0:  # the recorder did not write the count
        claimed = math.ceil(n_stored)
    if claimed > n_whole:
        warn(
            f"{path} is truncated: it holds {n_whole} of {claimed} data records. Only "
            "those are read."
        )
    elif claimed < n_whole:
        warn(
            f"{path} has room for {n_whole} data records, but its header claims "
            f"{claimed}. Only those are read."
        )
    return min(claimed, n_whole)


def _read_start(head: bytes) -> datetime | None:
    full = re.match(rb"Startdate (\d\d-[A-Za-z]{3}-(?:19|2\d)\d\d)", head[88:168])
    try:
        hour, minute, second = map(int, re.findall(rb"\d+", head[176:184]))
        # Default to EDF's date for "unknown", because the time of day can still align
        # a scoring.
        start = datetime(1985, 1, 1, hour, minute, second)
    except ValueError:
        return None
    if full and (day := parse_date(full[1].decode().lower())[0]):  # the EDF+ date
        return datetime.combine(day, start.time())
    try:
        number, month, year = map(int, re.findall(rb"\d+", head[168:176]))
        return start.replace(full_year(year), month, number)
    except ValueError:
        return start if start.time() != time() else None
