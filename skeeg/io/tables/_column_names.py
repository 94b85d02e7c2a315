"""What a column holds, and in which unit, by its name in English, French or German."""

import re
from functools import lru_cache
from typing import NamedTuple

from skeeg.io.tables._decode_text import fold

# The patterns match a folded name without its spaces or unit. Within a role, they are
# in order of preference.
_PREFIX = r"(?:event|seizure|sz|spike|stage|epoch|eeg)?"
_ROLES = {
    "onset": (
        "onset",
        rf"{_PREFIX}(?:onset|start|begin|beginning)(?:time)?|time(?:start|from)|tstart"
        r"|recordingonset|(?:heure|temps)?(?:de)?debut|(?:beginn|anfangs?|start)(?:zeit)?",
        r"(?:clock)?time(?:stamp|ofday)?|latency|from|t"
        r"|heure|horaire|temps|latence|(?:uhr)?zeit(?:punkt|stempel)?|von|seconds?|secs?",
        "(?:elapsed|relative)time(?:stamp)?|elapsed",
        "date(?:and)?time|dateheure|datum(?:uhr)?zeit",
    ),
    "duration": (
        "duration",
        rf"{_PREFIX}(?:duration|dur|length)|duree|dauer|lange|longueur",
    ),
    "end": (
        rf"{_PREFIX}(?:offset|end|stop|finish)(?:time)?|time(?:end|stop|to)|tend|to"
        r"|(?:heure|temps)?(?:de)?fin|ende|end(?:e|zeit)|stoppzeit|bis",
    ),
    "date": ("(?:start)?(?:date|datum)|jour",),
    "epoch": (r"(?:n|no|numero)?d?(?:epochs?|epoque|epoche)"
        r"(?:n[or]|num(?:ber|mer)?|index|id)?",),
    "stage": (
        r"(?:sleep|schlaf)?(?:stages?|staging|stadium|stadien|phase|state|score|scoring)"
        r"|stades?(?:de|du)?(?:sommeil)?|hypno(?:gram(?:me?)?)?|schlafprofil",
    ),
    "label": (
        "label",
        "eventconcept",  # In NSRR files, EventType is only the category.
        "eventtype",
        "trialtype",
        r"annotations?|events?(?:name|label)?|evenements?|ereignis(?:se)?",
        "description|beschreibung|bezeichnung|libelle",
        "type?|class|category",
        "labels|name|text|title|marker",
    ),
}  # fmt: skip
_PATTERNS = [
    (role, rank, re.compile(pattern))
    for role, patterns in _ROLES.items()
    for rank, pattern in enumerate(patterns)
]
_SECONDS = {
    **dict.fromkeys("s sec secs second seconds".split(), 1.0),
    **dict.fromkeys("seconde secondes sek sekunden".split(), 1.0),
    **dict.fromkeys("ms msec millisecond milliseconds millisekunden".split(), 1e-3),
    **dict.fromkeys("min mins mn minute minutes minuten".split(), 60.0),
    **dict.fromkeys("h hr hrs hour hours heures std stunden".split(), 3600.0),
}  # fmt: skip
_OTHER_UNITS = "sample samples points frames epochs ticks us".split()
CLOCK_NAME = re.compile("clock|of.?day|uhr|heure|horaire|dat[eu]", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")


class Column(NamedTuple):
    """A column's role, the rank of the matching pattern (0 is best), and its unit."""

    role: str | None
    rank: int
    unit: str


@lru_cache(maxsize=1024)
def describe(name: str) -> Column:
    """Read a name such as ``Duration[s]``, ``start_ms`` or ``Heure de début``."""
    unit = fold(" ".join(_BRACKETS.findall(name)))
    words = fold(_BRACKETS.sub(" ", name)).split()
    if not words and re.fullmatch(_ROLES["stage"][0], unit):  # "[Hypnogram]"
        return Column("stage", 0, "")
    if len(words) > 1 and (words[-1] in _SECONDS or words[-1] in _OTHER_UNITS):
        unit = words.pop()
        if words[-1] in ("in", "en"):
            words.pop()
    for role, rank, pattern in _PATTERNS:
        if pattern.fullmatch("".join(words)):
            return Column(role, rank, unit)
    return Column(None, 0, unit)


def seconds_per(unit: str) -> float | None:
    """Return the seconds in a folded unit; None if it is no unit of time."""
    units = [word for word in unit.split() if word in _SECONDS or word in _OTHER_UNITS]
    return _SECONDS.get(" ".join(units) if unit else "s")


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units."""
    word = fold(cell)
    known = (
        word in _SECONDS
        or word in _OTHER_UNITS
        or word.startswith("hh mm")
        or cell == "-"
    )
    return known or bool(_BRACKETS.fullmatch(cell))
