"""Parsing one cell of a table as a number, a date or a time of day."""

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from skeeg.io.tables._decode_text import fold

DAY = 86400.0
UNDATED = datetime(1970, 1, 1)  # MNE adds seconds to this, if a recording has no date
MISSING = frozenset({"", "n/a", "na", "nan", "none", "null", "-"})

_EXPONENT = r"(?:e[+-]?\d{1,3})?"
_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_DATE = r"\d{1,4}[-/. ]{1,2}(?:\d{1,2}|[^\W\d]{3,9})[-/. ]{1,2}\d{1,4}"
_CLOCK = re.compile(
    rf"(?:(?P<date>{_DATE})(?:t|,? +|[ ]-[ ])|d(?P<day>\d\d?) )?"
    r"(?P<h>\d{1,3})[:.h](?P<m>[0-5]\d)[:.m](?P<s>[0-5]\d)"
    r"(?:(?:[.,]|:(?=\d{3}))(?P<part>\d+))?s?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<zoned>z|utc|(?P<zone>[+-]\d\d):?(?P<zone_m>\d\d))?"
)
_MONTHS = (
    "jan", "fe[bv]", "mar|mrz", "a[pv]r", "ma[iy]", "jun|juin",
    "jul|juil", "aug|aou", "sep", "o[ck]t", "nov", "de[cz]",
)  # fmt: skip
_MAX_CELL_LENGTH = 64


class Clock(NamedTuple):
    """A time of day in seconds, with its date as written and its UTC offset."""

    seconds: float
    date: str | None
    zone: float
    is_zoned: bool
    day: int  # of the study, from 1, as in Natus's ``d2 01:15:00``; 0 if not given


def normalize(cell: str) -> str:
    """Return a cell in lower case, with ASCII digits, spaces and signs (NFKC)."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    return cell.strip().lower()


@lru_cache(maxsize=2**16)
def parse_number(cell: str, mark: str = ".") -> float | None:
    """Return the number in a cell whose decimal mark is ``mark``, or None."""
    text = normalize(cell)
    if len(text) > _MAX_CELL_LENGTH or not _NUMBERS[mark].fullmatch(text):
        return None
    value = float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(mark, "."))
    return value if abs(value) < float("inf") else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return parse_number(cell) is not None or parse_number(cell, ",") is not None


@lru_cache(maxsize=2**16)
def parse_clock(cell: str) -> Clock | None:
    """Return the time in a cell such as ``22.18.17`` or ``1/31/24 9:00:00 PM``."""
    match = _CLOCK.fullmatch(normalize(cell)) if len(cell) <= _MAX_CELL_LENGTH else None
    if not match:
        return None
    hour = int(match["h"])
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "p")
    fraction = float(f"0.{match['part'] or 0}")
    zone = match["zone"] or "+0"
    zone_minutes = int(zone) * 60 + int(zone[0] + (match["zone_m"] or "0"))
    seconds = hour * 3600 + int(match["m"]) * 60 + int(match["s"]) + fraction
    day = int(match["day"] or 0)
    return Clock(seconds, match["date"], zone_minutes * 60, bool(match["zoned"]), day)


def starts_like_a_time(cell: str) -> bool:
    """Whether a cell is meant as a number or a time, even if it is damaged."""
    return bool(re.match(r"\W?\d|[dD]\d\d? \d", cell))


def is_date(cell: str) -> bool:
    """Whether a cell is a date and cannot be a time or a number."""
    dated = len(cell) <= _MAX_CELL_LENGTH and re.fullmatch(_DATE, normalize(cell))
    return bool(dated) and not is_value(cell) and any(parse_date(normalize(cell)))


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return is_number(cell) or parse_clock(cell) is not None


@lru_cache(maxsize=1024)
def parse_date(text: str) -> tuple[date | None, date | None, date | None]:
    """Return a date read day first, month first and year first; None if invalid."""
    a, b, c = fold(text).split()
    named = [str(i) for i, name in enumerate(_MONTHS, 1) if re.match(name, b)]
    if named:
        return _date(c, named[0], a), None, _date(a, named[0], c)
    return _date(c, b, a), _date(c, a, b), _date(a, b, c)


def full_year(year: int) -> int:
    """Expand a year of two digits as EDF does: 85 is 1985 and 84 is 2084."""
    return year if year > 99 else year + (1900 if year >= 85 else 2000)


def _date(year: str, month: str, day: str) -> date | None:
    try:
        valid = len(year) in (2, 4) and len(day) <= 2
        return date(full_year(int(year)), int(month), int(day)) if valid else None
    except ValueError:
        return None
