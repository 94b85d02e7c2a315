"""Compumedics Profusion's XML: a code for each epoch, and scored events."""

from xml.etree.ElementTree import Element

from skeeg._core import quote
from skeeg.io._faults import fault, suggest_epoch_length
from skeeg.io.programs._export import Request, as_table
from skeeg.io.tables._find_table import Table
from skeeg.io.tables._parse_cell import parse_number

_CODES = dict(zip("01234569", "W N1 N2 N3 N3 R ? ?".split(), strict=True))


def read(root: Element, request: Request) -> Table | None:
    """Return the stages or the events, if this is Profusion's."""
    if root.tag != "CMPStudyConfig":
        return None
    if not request.wants_stages:
        fields = "Start", "Duration", "Name", "Input"
        events = [list(map(e.findtext, fields)) for e in root.iter("ScoredEvent")]
        return as_table(request, "onset,duration,label,channel", events)
    stated = root.findtext("EpochLength", "").strip()
    if stated and parse_number(stated) != request.epoch_length:
        raise fault(
            request.path,
            None,
            suggest_epoch_length(
                f"its epochs last {quote(stated)} s, not {request.epoch_length:g} s. "
                "Pass",
                stated[:9],
            ),
        )
    stages = [(i, stage.text) for i, stage in enumerate(root.iter("SleepStage"), 1)]
    return as_table(request, "epoch,stage", stages, coding=_CODES)
