"""The lists of seizures that come with the CHB-MIT and Siena databases."""

import re
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from skeeg._core import quote, warn
from skeeg.io._faults import fault
from skeeg.io.tables._decode_text import fold
from skeeg.io.tables._parse_cell import DAY, normalize, parse_clock

Entry = tuple[int, str]  # a line's number, and its text after the colon

_KEYS = {
    "name": r"file ?name",
    "count": r"number of seizures(?: in file)?",
    "file_start": r"(?:registration|file) start time",
    "file_end": r"(?:registration|file) end time",
    "start": r"(?:seizure (?:\d+ )?)?start time",
    "end": r"(?:seizure (?:\d+ )?)?end time",
}
_SECONDS = re.compile(r"(\d{1,9}(?:\.\d+)?) ?(?:s|secs?|seconds?)\.?", re.ASCII)
_CLOCK = re.compile(r"(?<![\d.:])\d\d?[.:]\d\d[.:]\d\d(?![.:]?\d)")


@dataclass
class ListedRecording:
    """One recording of a list, with its entries still as text."""

    path: Path
    name: str
    count: Entry | None = None
    file_start: Entry | None = None
    file_end: Entry | None = None
    starts: list[Entry] = field(default_factory=list)
    ends: list[Entry] = field(default_factory=list)

    def seizures(self, clock: float | None = None) -> list[tuple[float, float]]:
        """Return onsets and offsets in seconds from the start of the recording.

        ``clock`` is that start in seconds after midnight, and overrides the list's.
        """
        spans = []
        for start, end in zip(self.starts, self.ends, strict=True):
            seconds = [_SECONDS.fullmatch(normalize(text)) for _, text in (start, end)]
            if seconds[0] and seconds[1]:
                onset, offset = float(seconds[0][1]), float(seconds[1][1])
            elif seconds[0] or seconds[1]:
                line, text = end if seconds[0] else start
                raise fault(self.path, line, f"{quote(text)} is no number of seconds.")
            else:
                onset, offset = self._by_clock(start, end, clock)
            if not 0 < offset - onset < DAY / 2:
                raise fault(
                    self.path, end[0], "the seizure does not end after it starts."
                )
            spans.append((onset, offset))
        return spans

    def _by_clock(
        self, start: Entry, end: Entry, clock: float | None
    ) -> tuple[float, float]:
        start_time, end_time = self._clock(start), self._clock(end)
        if self.file_start is None:
            raise fault(
                self.path, start[0], f"{self.name} has no registration start time."
            )
        origin = self._clock(self.file_start)
        if clock is not None and abs(clock - origin) >= 1:
            warn(
                f"{self.path}, line {self.file_start[0]}: the recording's header gives "
                f"another start than {self.file_start[1]}. The header's is used."
            )
            origin = clock
        onset = (start_time - origin) % DAY
        offset = onset + (end_time - start_time) % DAY
        # Only warn: the end time is ambiguous if the recording lasts over a day.
        if self.file_end and offset > (
            length := (self._clock(self.file_end) - origin) % DAY
        ):
            warn(
                f"{self.path}, line {end[0]}: this seizure ends at {offset:g} s, after "
                f"the {length:g} s of {self.name}. It is kept as listed; check it."
            )
        return onset, offset

    def _clock(self, entry: Entry) -> float:
        line, text = entry[0], normalize(entry[1])
        clock = parse_clock(text) or parse_clock(text.replace(" ", ""))
        if clock is None and not re.search(r"\d", _CLOCK.sub("", text)):
            # Siena adds remarks, and may give both a clinical and an electrical onset.
            times = _CLOCK.findall(text)
            electric = re.search(rf"({_CLOCK.pattern})\W*electr", text)
            chosen = electric[1] if electric else "".join(times[:1])
            if len(times) > 1:
                warn(f"{self.path}, line {line}: of {quote(text)}, {chosen} is used.")
            clock = parse_clock(chosen)
        if clock is None or clock.seconds >= 2 * DAY:
            raise fault(
                self.path, line, f"{quote(text)} is not a time such as 19.58.36."
            )
        return clock.seconds


def is_seizure_list(lines: list[str]) -> bool:
    """Whether text names files and their seizures in lines of ``key: value``."""
    keys = {_parse_entry(line)[0] for line in lines[:2000]}
    seizures = any(re.match(r"\W*seizure\b.*:", line.lower()) for line in lines[:2000])
    return "name" in keys and ("count" in keys or seizures)


def read_seizure_list(path: Path, lines: list[str]) -> list[ListedRecording]:
    """Return every recording of a list, also those without seizures."""
    recordings: dict[str, ListedRecording] = {}
    current = None
    for number, line in enumerate(lines, 1):
        key, text = _parse_entry(line)
        if key is None:
            # A damaged key would lose a seizure, or give it to the file before.
            if re.search(r"\.edf\b|\d ?seconds|time\b.*\d", line[:300].lower()):
                raise fault(path, number, f"{quote(line.strip())} is no known entry.")
        elif key == "name":
            _check_pairs(current)
            current = recordings.setdefault(text, ListedRecording(path, text))
        elif current is None:
            raise fault(path, number, "no 'File name' comes before this line.")
        elif key in ("start", "end"):
            if len(current.starts) - len(current.ends) != (key == "end"):
                raise fault(path, number, "a seizure needs one start and then one end.")
            (current.starts if key == "start" else current.ends).append((number, text))
        else:
            _set_entry(current, key, (number, text))
    _check_pairs(current)
    for listed in recordings.values():
        if listed.count and normalize(listed.count[1]) != str(len(listed.starts)):
            raise fault(
                path,
                listed.count[0],
                f"{listed.name} should have {quote(listed.count[1])} seizures, but "
                f"{len(listed.starts)} are listed.",
            )
    return list(recordings.values())


def find_recording(name: str, names: list[str], path: Path) -> str:
    """Return the listed name of a recording, given with any folder or suffix."""

    def stem(text: str) -> str:
        return re.sub(r"\.[eb]df$", "", PureWindowsPath(text).name.lower())

    def fuzzy(text: str) -> str:  # Siena lists PNO6-1, PN11- and PN01 (for PN01-1)
        return re.sub(r"-1?$" if len(names) == 1 else "$", "", stem(text)).replace(
            "o", "0"
        )

    for key in (str, stem, fuzzy):
        if len(found := [n for n in names if key(n) == key(name)]) == 1:
            return found[0]
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    raise ValueError(f"{path} does not list {name!r}. It lists {names[:5]}{more}.")


def _parse_entry(line: str) -> tuple[str | None, str]:
    name, colon, text = line[:300].partition(":")
    keys = (key for key, words in _KEYS.items() if re.fullmatch(words, fold(name)))
    return next(keys, None) if colon else None, text.strip(' \t,;"')


def _set_entry(listed: ListedRecording, key: str, entry: Entry) -> None:
    """Store an entry. Siena repeats a file's times per seizure; they must agree."""
    previous = getattr(listed, key)
    if previous and key != "file_end":
        before, now = (re.sub(r"\D", "", text) for _, text in (previous, entry))
        if before != now:
            raise fault(
                listed.path,
                entry[0],
                f"this contradicts line {previous[0]}, which is also of {listed.name}.",
            )
    setattr(listed, key, entry)


def _check_pairs(listed: ListedRecording | None) -> None:
    if listed and len(listed.starts) > len(listed.ends):
        raise fault(listed.path, listed.starts[-1][0], "this seizure has no end time.")
