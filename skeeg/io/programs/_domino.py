"""SOMNOmedics DOMINO's ranges: ``23:48:45,119-23:49:01,408; 16;Hypopnea``."""

import re

from skeeg._core import quote
from skeeg.io._faults import fault
from skeeg.io.programs._export import Request, as_table
from skeeg.io.tables._find_table import Row, Table
from skeeg.io.tables._parse_cell import is_number

_TIME = r"(?:[\d./-]{6,10} )?\d\d?:\d\d:\d\d(?:[.,]\d{3}\b)?(?: [AP]M)?"
_RANGE = re.compile(rf'"?({_TIME}) ?[-–] ?({_TIME})"?\s*(?:[;,\t](.*))?')
_IMPULSES = re.compile(r'"?Signal Type:\W*Impuls', re.IGNORECASE)


def read(lines: list[str], request: Request) -> Table | None:
    """Return the time ranges, if the file has any or is an empty list of events."""
    head = [line.strip() for line in lines[:50]]
    first = next((i for i, line in enumerate(head) if _RANGE.fullmatch(line)), None)
    if first is None:
        is_empty = not any(re.match(r"\W?\d", line) for line in lines)
        if not (is_empty and any(map(_IMPULSES.match, head))):
            return None
        first = len(lines)
    # A damaged first range must not pass for a title.
    first = next(
        (i for i, line in enumerate(head[:first]) if re.match(_TIME, line)), first
    )
    rows = []
    for number, line in enumerate(lines[first:], first + 1):
        if found := _RANGE.fullmatch(line.strip()):
            rest = found[3] or ""
            cells = re.split("[;\t]" if re.search("[;\t]", rest) else ",", rest)
            # The number is a duration or, for a desaturation, its depth.
            words = (
                c for cell in cells if (c := cell.strip(' "')) and not is_number(c)
            )
            rows.append(Row(number, [found[1], found[2], next(words, "")]))
        elif line.strip(' \t;,"'):
            problem = f"{quote(line)} is not a range of times like the others."
            raise fault(request.path, number, problem)
    return as_table(request, "clock time,end,label", rows)
