"""Finding the lines of a table that no longer hold, or that count one EEG twice."""

from collections import defaultdict
from collections.abc import Mapping

from skeeg._core import warn
from skeeg.workflows._stamps import stamp_recording, stamp_scoring
from skeeg.workflows.cohort._ledger import Ledger
from skeeg.workflows.cohort._outputs import retire_outputs

_GONE = "The recording is no longer there, so this line does not count."
_OUT_OF_DATE = (
    "The recording, its scoring, the model or skeeg has changed since this line was "
    "made. Name the recording again."
)


def review_others(
    ledger: Ledger, named: set[str], shared: Mapping[str, str], overwrite: bool
) -> None:
    """Mark the lines that this run does not name, if they no longer hold.

    ``shared`` has the stamps that all lines must have. A marked line keeps its values.
    """
    marked = []
    for key, entry in ledger.entries.items():
        if key in named:
            continue
        path, reason = ledger.path(key), _GONE
        if path.exists():
            scoring = stamp_scoring(
                ledger.path(entry.scoring) if entry.scoring else None
            )
            now = {
                "recording": stamp_recording(path).stamp,
                "scoring": scoring,
                **shared,
            }
            reason = "" if now == entry.stamps else _OUT_OF_DATE
        if reason:
            entry.stamps = {}
            retire_outputs(ledger, entry, is_gone=reason == _GONE)
        has_failed = entry.line.get("error") not in (None, _GONE, _OUT_OF_DATE)
        if overwrite or (has_failed and reason == _GONE):
            entry.line = {}  # its claims stay, for a later run that names it
        elif reason and entry.line and not has_failed:
            entry.line["error"] = reason
            marked.append(entry.line["recording"])
    if marked:
        warn(
            f"{len(marked)} line(s) of the table are out of date, or their recordings "
            f"are gone, such as {marked[0]}. They are marked in the column 'error'."
        )


def warn_of_copies(ledger: Ledger) -> None:
    """Warn of lines that count the same EEG twice."""
    files = defaultdict(list)
    for entry in ledger.entries.values():
        if entry.stamps and entry.line:
            files[entry.fingerprint].append(entry.line["recording"])
    if copies := [names for names in files.values() if len(names) > 1]:
        first, second, *_ = copies[0]
        warn(
            f"{sum(map(len, copies)) - len(copies)} recording(s) seem to be copies of "
            f"others, such as {second} of {first}. Each has a line."
        )
