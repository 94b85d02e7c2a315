"""What each command prints of its workflow's result."""

import re
import sys
import textwrap
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import warn
from skeeg.cli._messages import printable, reword
from skeeg.workflows import SIMULATED_DETECTOR, of_channels, of_seizures, shorten

_MOST_LABELS = 12


def info(file: Path, found: Any) -> None:
    """Print the result of `describe_recording`."""
    _say(
        f"{file.name}: {len(found.channels)} channel(s), {found.duration:.10g} s "
        f"({timedelta(seconds=round(found.duration))}), "
        + (
            f"from {found.start:%Y-%m-%d %H:%M:%S}."
            if found.start
            else "with no start time."
        )
    )
    _show(found.channels, "{:g}")
    if len(found.gaps):
        _say(f"Gaps: {len(found.gaps)}, of {found.gaps.sum():g} s in all.")
    listed = [f"{label} ({count})" for label, count in found.annotations.items()]
    if len(listed) > _MOST_LABELS:
        listed[_MOST_LABELS:] = [f"and {len(listed) - _MOST_LABELS} other labels"]
    _say(f"Annotations: {', '.join(listed) or 'none'}.")


def show(summary: Iterable[str | pd.DataFrame], *hints: str) -> None:
    """Print a workflow's sentences and tables, and then ``hints``."""
    for block in [*summary, *hints]:
        if isinstance(block, pd.DataFrame):
            _show(block)
        elif block:
            _say(block)


def sheet(file: Path, found: Any, path: Path) -> None:
    """Print the result of `list_epochs_to_score`."""
    n_blank = found.sheet["stage"].isna().sum()
    n_scored = len(found.sheet) - n_blank
    show(of_channels(file, found))
    _say(
        f"Listed {n_blank} of {found.n_epochs} epochs in {path}"
        + f", among the {n_scored} that are scored" * bool(n_scored)
        + ". Fill in its column 'stage' with W, N1, N2, N3 or R, and give it to "
        "--scored."
    )


def cohort(command: str, found: Any, load: Path | None) -> None:
    """Print the result of `process_cohort`, and end with a failure if it has one."""
    is_fine = found.table["error"].isna()
    table = shorten(command, found.table)[is_fine]
    if command == "seizures":
        show(of_seizures(Bunch(**found | {"table": table, "left_out": {}}), load))
    elif len(table):
        show([table], SIMULATED_DETECTOR * (command == "pges" and not load))
    for line in found.table[is_fine].dropna(subset="warnings").itertuples():
        warn(_about(line.recording, line.warnings))
    if len(kinds := found.table["left_out"].dropna().unique()):
        more = "; the table has those of each recording" * (len(kinds) > 1)
        _say(f"Left out, unless you name them: {kinds[0]}{more}.")
    if found.n_skipped:
        _say(f"{found.n_skipped} recording(s) were done before, and are skipped.")
    _say(
        f"The whole table is in {found.path}." if found.path else "--out writes it all."
    )
    for recording, error in found.errors.items():
        print(f"skeeg: {reword(_about(recording, error))}", file=sys.stderr)
    if found.errors:
        raise ValueError(f"{len(found.errors)} recording(s) failed.")


def _about(recording: str, message: str) -> str:
    return message if recording in message else f"{recording}: {message}"


def comparison(task: str, found: Any) -> None:
    """Print the result of `compare_task`."""
    print(textwrap.fill(f"{task}: {found.description}", 79), end="\n\n")
    results, (first, *others) = found.table, found.metrics
    table = pd.DataFrame(
        {
            first: results[f"mean_{first}"],
            "SD": results[f"std_{first}"],
            "p": results[f"p_{first}"].map(_format_p),
            # An error's scorer is negative, so that higher is better.
            **{
                re.sub("^neg[ _]|_per_day", "", name): results[f"mean_{name}"].abs()
                if name.startswith("neg")
                else results[f"mean_{name}"]
                for name in others
            },
            "fit s": results["fit_time"].map("{:.1f}".format),
        }
    )
    print(table.to_string(float_format="{:.3f}".format, index_names=False))
    print()
    _say(
        f"{_judge(results[f'p_{first}'], first)} SD is over folds, and p is from a "
        "paired t-test against the best."
    )
    print(flush=True)


def _judge(p: pd.Series, metric: str) -> str:
    """Say in a line what a table shows."""
    if p.isna().all():
        return "One fold cannot tell these apart."
    best, rivals = p.index[p.isna()][0], p.index[p >= 0.05]
    baselines = sum(name.startswith("baseline") for name in rivals)
    if not len(rivals):
        return f"'{best}' has the best {metric}, clearly (every p < 0.05)."
    return (
        f"'{best}' has the best {metric}, but these folds cannot tell it from "
        f"{len(rivals)} of the others"
        + f", {baselines} of them baseline(s)" * bool(baselines)
        + "."
    )


def _format_p(p: float) -> str:
    if pd.isna(p):
        return "best"
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _say(text: str) -> None:
    print(textwrap.fill(printable(text), 79, break_on_hyphens=False))


def _show(table: pd.DataFrame, style: str = "{:.1f}") -> None:
    table = table.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
    text = table.to_string(index=False, float_format=style.format, na_rep="n/a")
    print(f"\n{text}\n")
