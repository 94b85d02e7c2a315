"""Philips Alice's RML: manual and automatic stage changes, and events."""

from datetime import datetime
from xml.etree.ElementTree import Element

from skeeg._core import warn
from skeeg.io._faults import fault
from skeeg.io.programs._export import Request, as_table
from skeeg.io.tables._find_table import Table
from skeeg.io.tables._parse_cell import parse_number

_SCORERS = "UserStaging", "MachineStaging"


def read(root: Element, request: Request) -> Table | None:
    """Return the stages or the events, if this is Alice's."""
    if root.tag != "PatientStudy":
        return None
    sessions = root.findall("Acquisition/Sessions/Session")
    try:
        stated = sessions[0].findtext("RecordingStart", "").strip()
        start = datetime.fromisoformat(stated).replace(tzinfo=None)
    except (IndexError, ValueError):
        start = None
    if not request.wants_stages:
        events = [
            list(map(event.get, ("Start", "Duration", "Type")))
            for event in root.iterfind("ScoringData/Events/Event")
        ]
        return as_table(request, "onset,duration,label", events, start=start)
    stages = _select_stages(root, request)
    onsets = [stage.get("Start", "") for stage in stages]
    total = sum(parse_number(s.findtext("Duration", "")) or 0 for s in sessions)
    last = f"{total:f}" if total > (parse_number(onsets[-1]) or 0) else ""
    labels = [stage.get("Type", "(no type)") for stage in stages]
    rows = zip(onsets, [*onsets[1:], last], labels, strict=True)
    bouts = [row for row in rows if row[0] != row[1]]
    name = request.column or "stage"
    return as_table(request, f"onset,end,{name}", bouts, start=start)


def _select_stages(root: Element, request: Request) -> list[Element]:
    """Return the manual stages by default, under the rules that the study displays."""
    if request.column not in (None, *_SCORERS):
        raise fault(request.path, None, f"column must be one of {list(_SCORERS)}.")
    for scorer in _SCORERS if request.column is None else [request.column]:
        staged = root.iterfind(f"ScoringData/StagingData/{scorer}/*")
        scored = {
            rules.tag: rules.findall("Stage")
            for rules in staged
            if any(stage.get("Type") != "NotScored" for stage in rules.findall("Stage"))
        }
        if not scored:
            continue
        if scorer == _SCORERS[1] and request.column is None:
            warn(f"{request.path} has no scorer's stages, so the program's are read.")
        displayed = root.findall("ScoringData/StagingData")[0].get("StagingDisplay")
        if len(scored) > 1 and f"{displayed}Staging" not in scored:
            problem = f"it is scored by several rules, {list(scored)}. Export one."
            raise fault(request.path, None, problem)
        return scored.get(f"{displayed}Staging") or scored.popitem()[1]
    raise fault(request.path, None, "it holds no sleep stages. Give the scoring.")
