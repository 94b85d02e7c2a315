"""Where a Raw lies on the clock, and in the file that it was read or cropped from."""

from datetime import date, datetime, time, timedelta
from typing import Any

from skeeg._core import is_raw
from skeeg.io.tables._parse_cell import DAY

# What EDF, MNE and anonymisers put for a date that is withheld, and spreadsheets
# for a time that has none.
_NO_DATES = (
    *(date(year, 1, 1) for year in (1985, 1970, 2000, 1900)),
    *(date(1899, 12, day) for day in (30, 31)),
)
_WHOLE = "_skeeg_whole_duration"


def check_raw(raw: Any) -> None:
    """Refuse anything but an mne Raw."""
    if not is_raw(raw):
        raise ValueError(f"raw must be an mne Raw; got {type(raw).__name__}.")


def duration_of(raw: Any) -> float:
    """Return the seconds of signal in a Raw."""
    return float(raw.n_times / raw.info["sfreq"])


def remember_whole(raw: Any) -> None:
    """Note where a Raw ends, which MNE forgets when it is cropped."""
    setattr(raw, _WHOLE, raw.first_time + duration_of(raw))


def whole_duration(raw: Any) -> float | None:
    """Return where a Raw ended before any crop, if read_recording read it."""
    return getattr(raw, _WHOLE, None)


def start_of(raw: Any) -> datetime | None:
    """Return the wall-clock time at which the uncropped recording starts."""
    start = raw.info["meas_date"]
    return None if start is None else start.replace(tzinfo=None)


def parse_start(text: str) -> datetime | time:
    """Read back the ISO form of a date and time, or of a time alone."""
    return datetime.fromisoformat(text) if "-" in text else time.fromisoformat(text)


def is_withheld(start: datetime | time) -> bool:
    """Whether a start is a placeholder for both date and time."""
    return isinstance(start, datetime) and start in (
        datetime.combine(day, time()) for day in _NO_DATES
    )


def seconds_to(start: datetime | time, raw: Any, middle: float) -> float | None:
    """Return the seconds from a Raw's first sample to ``start``, if it has a clock.

    Without both dates, take the day on which what lies ``middle`` seconds after
    ``start`` is nearest the middle of the recording.
    """
    origin = start_of(raw)
    if origin is None or is_withheld(origin) or is_withheld(start):
        return None
    if isinstance(start, datetime):
        days = {start.date(), origin.date()}
        if len(days) == 1 or not days & set(_NO_DATES):
            return (start - origin).total_seconds() - raw.first_time
        start = start.time()
    lead = (datetime.combine(origin.date(), start) - origin) / timedelta(seconds=1)
    whole = whole_duration(raw) or raw.first_time + duration_of(raw)
    first = lead + DAY * round(
        (min(whole, DAY) / 2 - min(middle, DAY / 2) - lead) / DAY
    )
    if first + DAY + 2 * middle <= whole:
        raise ValueError(
            f"The recording lasts {whole / 3600:.1f} h, so {start:%H:%M:%S} could be "
            "on more than one of its days. Give dates, or an offset in seconds."
        )
    return first - raw.first_time
