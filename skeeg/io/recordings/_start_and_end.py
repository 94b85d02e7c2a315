"""Where a Raw lies on the clock, and in the file that it was read or cropped from."""

import re
from datetime import date, datetime, time, timedelta, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skeeg._core import import_extra, is_raw
from skeeg.io.tables._parse_cell import DAY, UNDATED

if TYPE_CHECKING:
    from mne.io import BaseRaw

# EDF, MNE and anonymisers write these for a withheld date, and spreadsheets for a time
# without a date.
_PLACEHOLDER_DATES = (
    *(date(year, 1, 1) for year in (1985, 1970, 2000, 1900)),
    *(date(1899, 12, day) for day in (30, 31)),
)
_DURATION_ATTR, _FIRST_TIME_ATTR = "_skeeg_whole_duration", "_skeeg_first_time"


def check_raw(raw: Any) -> None:
    """Refuse anything but an mne Raw."""
    if not is_raw(raw):
        raise ValueError(f"raw must be an mne Raw; got {type(raw).__name__}.")


def duration_of(raw: "BaseRaw") -> float:
    """Return the seconds of signal in a Raw."""
    return float(raw.n_times / raw.info["sfreq"])


def remember_extent(raw: "BaseRaw") -> None:
    """Note where a file starts and ends, which MNE forgets when it is cropped."""
    setattr(raw, _DURATION_ATTR, duration_of(raw))
    setattr(raw, _FIRST_TIME_ATTR, float(raw.first_time))


def uncropped_duration(raw: "BaseRaw") -> float | None:
    """Return how long a Raw was before any crop, if read_recording read it."""
    return getattr(raw, _DURATION_ATTR, None)


def crop_offset(raw: "BaseRaw") -> float:
    """Return the seconds from the file's first stored sample to the Raw's."""
    return round(float(raw.first_time) - _first_stored_time(raw), 9)


def end_of(raw: "BaseRaw") -> float:
    """Return the seconds in the uncropped recording, as far as they are known."""
    return max(uncropped_duration(raw) or 0, crop_offset(raw) + duration_of(raw))


def is_fif(path: Path) -> bool:
    """Whether a file is in MNE's own format, by its name."""
    return path.name.lower().endswith((".fif", ".fif.gz"))


def _first_stored_time(raw: "BaseRaw") -> float:
    """Return MNE's time of a file's first sample, which in FIF need not be 0."""
    if hasattr(raw, _FIRST_TIME_ATTR) or not raw.first_time:
        return getattr(raw, _FIRST_TIME_ATTR, 0.0)
    path = Path(raw.filenames[0] or "")
    if not (is_fif(path) and path.is_file()):
        return 0.0
    read = import_extra("mne", "io").io.read_raw_fif
    return float(
        read(path, "yes", on_split_missing="ignore", verbose="error").first_time
    )


def _zone_of(raw: "BaseRaw") -> timezone | None:
    stated = re.fullmatch(r"([+-])(\d\d):?(\d\d)", raw.info.get("utc_offset") or "")
    if not stated:
        return None
    offset = timedelta(hours=int(stated[2]), minutes=int(stated[3]))
    return timezone(-offset if stated[1] == "-" else offset)


def start_of(raw: "BaseRaw") -> datetime | None:
    """Return the local clock time of the uncropped recording's first sample."""
    start = raw.info["meas_date"]
    if start is None or is_withheld(start.replace(tzinfo=None)):
        return start and start.replace(tzinfo=None)
    start = start.astimezone(_zone_of(raw) or start.tzinfo).replace(tzinfo=None)
    return start + timedelta(seconds=_first_stored_time(raw))


def parse_start(text: str, utc_offset: float | None = None) -> datetime | time:
    """Read back the ISO form of a date and time, or of a time alone."""
    if "-" not in text:
        return time.fromisoformat(text)
    start = datetime.fromisoformat(text)
    if utc_offset is None:
        return start
    return start.replace(tzinfo=timezone(timedelta(seconds=utc_offset)))


def is_withheld(start: datetime | time) -> bool:
    """Whether a start is a placeholder for both date and time."""
    return isinstance(start, datetime) and start in (
        datetime.combine(day, time()) for day in _PLACEHOLDER_DATES
    )


def seconds_to(start: datetime | time, raw: "BaseRaw", middle: float) -> float | None:
    """Return the seconds from a Raw's first sample to ``start``, if it has a clock.

    If either date is unknown, choose the day that puts ``start`` plus ``middle``
    seconds nearest to the middle of the recording.
    """
    origin, cropped = start_of(raw), crop_offset(raw)
    if isinstance(start, datetime) and start.tzinfo:
        start = start.astimezone(_zone_of(raw) or start.tzinfo).replace(tzinfo=None)
    if start == UNDATED:  # This means the first sample, unless that has the same date.
        if origin and origin.date() == UNDATED.date():
            return (UNDATED - origin).total_seconds() - cropped
        return -cropped
    if origin is None or is_withheld(origin) or is_withheld(start):
        return None
    if isinstance(start, datetime):
        days = {start.date(), origin.date()}
        if len(days) == 1 or not days & set(_PLACEHOLDER_DATES):
            return (start - origin).total_seconds() - cropped
        start = start.time()
    offset = (datetime.combine(origin.date(), start) - origin) / timedelta(seconds=1)
    total = end_of(raw)
    first = offset + DAY * round(
        (min(total, DAY) / 2 - min(middle, DAY / 2) - offset) / DAY
    )
    if first + DAY + 2 * middle <= total:
        raise ValueError(
            f"The recording lasts {total / 3600:.1f} h, so {start:%H:%M:%S} could be "
            "on more than one of its days. Give dates, or an offset in seconds."
        )
    return first - cropped
