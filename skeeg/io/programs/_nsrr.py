"""The XML of the National Sleep Research Resource: stages and events, as one list."""

import re
from xml.etree.ElementTree import Element

from skeeg.io.programs._export import Request, as_table
from skeeg.io.tables._find_table import Table
from skeeg.io.tables._parse_cell import parse_clock
from skeeg.io.tables._time_columns import time_of_day

_START = "Recording Start Time"
# Older files name stages by the Sleep Domain Ontology, and give no type.
_ONTOLOGY = re.compile(r"SDO:(?:(Wake)State|Non\w+-(N\d)|(R)apidEyeMovementSleep)")


def read(root: Element, request: Request) -> Table | None:
    """Return the stages or all events, if this is NSRR's."""
    if root.tag != "PSGAnnotation":
        return None
    rows, start = [], None
    for event in root.iter("ScoredEvent"):
        label = event.findtext("EventConcept", "").strip()
        is_stage = event.findtext("EventType", "").strip().startswith("Stages")
        if named := _ONTOLOGY.fullmatch(label):
            label, is_stage = "".join(named.groups("")), True
        if label == _START:  # the date is blanked, as in "00.00.00 22.00.00"
            clock = parse_clock(event.findtext("ClockTime", "").strip()[-8:])
            start = time_of_day(clock.seconds) if clock and clock.seconds else None
        elif is_stage or not request.wants_stages:
            rows.append((event.findtext("Start"), event.findtext("Duration"), label))
    return as_table(request, "onset,duration,label", rows, start=start)
