"""A cohort's SzCORE scores, from the counts in its lines."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from skeeg.metrics import scores_of_counts, szcore_counts
from skeeg.workflows._bids import subject_folder
from skeeg.workflows._summary import Summary, rounded
from skeeg.workflows._task import Line

_COUNTS = {
    "events": ["marked", "found", "false_alarms"],
    "samples": ["marked_seconds", "found_seconds", "false_seconds"],
}
_SCORES = ["sensitivity", "precision", "f1", "false_alarms_per_day"]


def count_hits(marked: np.ndarray, detected: np.ndarray, duration: float) -> Line:
    """Return a recording's counts, as SzCORE's evaluator has them."""
    line: Line = {}
    for by, names in _COUNTS.items():
        (counts,) = szcore_counts([marked], [detected], duration, by, is_masked=True)
        line |= zip(names, map(int, counts[:3]), strict=True)
    return line


def subject_of(recording: Path) -> str | None:
    """Return the subject that a name in BIDS, CHB-MIT or Siena gives."""
    if folder := subject_folder(recording):
        return folder.name
    match = re.match(r"sub-[^\W_]+(?=_)|(?i:chb\d\d|pn\d\d)", recording.name)
    return match[0] if match else None


def tabulate_scores(table: pd.DataFrame) -> pd.DataFrame | None:
    """Return each kind of score, over the lines that were scored against marks."""
    if (lines := _scored(table)).empty:
        return None
    groups = {"pooled": None, "subjects": _subjects(lines)}
    rows = []
    for by, names in _COUNTS.items():
        counts = lines[[*names, "duration"]].to_numpy(np.float64)
        for average, subjects in groups.items():
            scores = scores_of_counts(np.floor(counts.round(6)), subjects)
            rows.append([by, average, *map(scores.get, _SCORES)])
    return pd.DataFrame(rows, columns=["by", "average", *_SCORES])


def describe_scores(table: pd.DataFrame) -> Summary:
    """Show the scores, and say what each kind is."""
    if (scores := tabulate_scores(table)) is None:
        return
    lines = _scored(table)
    yield (
        f"SzCORE's scores, on the {len(lines)} recording(s) of "
        f"{_subjects(lines).nunique()} subject(s) that were scored against marks:"
    )
    yield rounded(scores, 2)
    yield (
        "'pooled' adds up the counts of all recordings. 'subjects' is the mean of the "
        "subjects' scores where they are defined, as SzCORE's evaluator reports it. By "
        "samples, each second counts, so false alarms are in seconds a day."
    )
    if n_unknown := lines["subject"].isna().sum():
        yield f"{n_unknown} recording(s) name no subject, so each counts as one."


def _scored(table: pd.DataFrame) -> pd.DataFrame:
    if "marked_seconds" not in table:
        return table[:0]
    return table[table["error"].isna() & table["marked_seconds"].notna()]


def _subjects(lines: pd.DataFrame) -> pd.Series:
    return lines["subject"].where(lines["subject"].notna(), lines["recording"])
