"""Philips Alice's RML: changes of stage, by a person and by the program, and events."""

from datetime import datetime
from typing import Any

from skeeg._core import warn
from skeeg.io._faults import fault
from skeeg.io.programs._export import Request, as_table
from skeeg.io.tables._find_table import Table
from skeeg.io.tables._parse_cell import parse_number

_SCORERS = "UserStaging", "MachineStaging"


def read(root: Any, request: Request) -> Table | None:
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
            list(map(own.get, ("Start", "Duration", "Type")))
            for own in root.iterfind("ScoringData/Events/Event")
        ]
        return as_table(request, "onset,duration,label", events, start=start)
    stages = _choose(root, request)
    onsets = [stage.get("Start", "") for stage in stages]
    whole = sum(parse_number(own.findtext("Duration", "")) or 0 for own in sessions)
    last = f"{whole:f}" if whole > (parse_number(onsets[-1]) or 0) else ""
    labels = [stage.get("Type", "(no type)") for stage in stages]
    rows = zip(onsets, [*onsets[1:], last], labels, strict=True)
    lasting = [row for row in rows if row[0] != row[1]]
    name = request.column or "stage"
    return as_table(request, f"onset,end,{name}", lasting, start=start)


def _choose(root: Any, request: Request) -> list[Any]:
    """Return a person's stages, by the rules that the study displays."""
    if request.column not in (None, *_SCORERS):
        raise fault(request.path, None, f"column must be one of {list(_SCORERS)}.")
    for scorer in _SCORERS if request.column is None else [request.column]:
        staged = root.iterfind(f"ScoringData/StagingData/{scorer}/*")
        scored = {
            rules.tag: rules.findall("Stage")
            for rules in staged
            if any(own.get("Type") != "NotScored" for own in rules.findall("Stage"))
        }
        if not scored:
            continue
        if scorer == _SCORERS[1] and request.column is None:
            warn(f"{request.path} has no scorer's stages, so the program's are read.")
        shown = root.find("ScoringData/StagingData").get("StagingDisplay")
        if len(scored) > 1 and f"{shown}Staging" not in scored:
            problem = f"it is scored by several rules, {list(scored)}. Export one."
            raise fault(request.path, None, problem)
        return scored.get(f"{shown}Staging") or scored.popitem()[1]
    raise fault(request.path, None, "it holds no sleep stages. Give the scoring.")
