"""What each command prints of its workflow's result."""

import sys
import textwrap
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import Message, warn
from skeeg.cli._messages import printable, reword
from skeeg.workflows import Cohort, summarise_faults

_MAX_LABELS = 12


def info(file: Path, found: Bunch) -> None:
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
    if found.spare:
        _say(f"No known place, so left out unless named: {', '.join(found.spare)}.")
    if len(found.gaps):
        _say(f"Gaps: {len(found.gaps)}, of {found.gaps.sum():g} s in all.")
    listed = [f"{label} ({count})" for label, count in found.annotations.items()]
    if len(listed) > _MAX_LABELS:
        listed[_MAX_LABELS:] = [f"and {len(listed) - _MAX_LABELS} other labels"]
    _say(f"Annotations: {', '.join(listed) or 'none'}.")
    if found.judged:
        is_whole = found.judged == found.duration
        part = "" if is_whole else f" in {found.judged:g} s spread over the recording"
        _say(f"Faults of the signal{part}:{'' if len(found.quality) else ' none.'}")
    if len(found.quality):
        _show(summarise_faults(found.quality), "{:.10g}")


def show(summary: Iterable[str | pd.DataFrame], *hints: str) -> None:
    """Print a workflow's sentences and tables, and then ``hints``."""
    for block in [*summary, *hints]:
        if isinstance(block, pd.DataFrame):
            _show(block)
        elif block:
            _say(block)


def cohort(result: Cohort) -> None:
    """Print a cohort, and end with a failure if one of its recordings failed."""
    show(result.summary())
    for recording, texts in result.warnings.items():
        for text in () if recording in result.errors else texts:
            warn(_about(recording, text))
    for recording, error in result.errors.items():
        print(f"skeeg: {reword(_about(recording, error))}", file=sys.stderr)
    if result.errors:
        raise ValueError(f"{len(result.errors)} recording(s) failed.")


def _about(recording: str, message: str) -> str:
    if recording in message:
        return message
    return Message("{recording}: {message}", recording=recording, message=message)


def comparison(task: str, found: Bunch) -> None:
    """Print the result of `compare_task`."""
    print(textwrap.fill(f"{task}: {found.description}", 79), end="\n\n")
    results, (first, *others) = found.table, found.metrics
    verdict = _state_verdict(results[f"p_{first}"], first)
    table = pd.DataFrame(
        {
            first: results[f"mean_{first}"],
            "SD": results[f"std_{first}"],
            "p": results[f"p_{first}"].map(_format_p),
            # An error's scorer is negative, so that higher is better.
            **{
                _column_title(name): results[f"mean_{name}"].abs()
                if name.startswith("neg")
                else results[f"mean_{name}"]
                for name in others
            },
            "fit s": results["fit_time"].map("{:.1f}".format),
        }
    )
    print(table.to_string(float_format="{:.3f}".format, index_names=False))
    print()
    _say(f"{verdict} SD is over folds, and p is from a paired t-test against the best.")
    print(flush=True)


def _column_title(metric: str) -> str:
    return metric.removeprefix("neg_").removeprefix("neg ").replace("_per_day", "")


def _state_verdict(p: pd.Series, metric: str) -> str:
    """Say in a line what a table shows."""
    if p.isna().all():
        return "One fold cannot tell these apart."
    best, rivals = p.index[p.isna()][0], p.index[p >= 0.05]
    baselines = sum(name.startswith("baseline") for name in rivals)
    if not len(rivals):
        return f"'{best}' has the best {metric}, clearly (every p < 0.05)."
    among = f", {baselines} of them baseline(s)" if baselines else ""
    return (
        f"'{best}' has the best {metric}, but these folds cannot tell it from "
        f"{len(rivals)} of the others{among}."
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
