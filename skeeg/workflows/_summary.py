"""Results in sentences and tables, for the commands and the reports."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

_MAX_NAMED = 3  # channels in a line of faults


class Hint(str):
    """A sentence about a command's flags, which a report leaves out."""


Summary = Iterator[str | pd.DataFrame]


def rounded(table: pd.DataFrame, digits: int = 1) -> pd.DataFrame:
    """Return a table whose fractions are text."""

    def text(cell: object) -> object:
        if pd.api.types.is_scalar(cell) and pd.isna(cell):
            return "n/a"
        return f"{cell:.{digits}f}" if isinstance(cell, float) else cell

    return table.astype(object).map(text)


def describe_channels(file: Path, names: Sequence[str], rate: float) -> str:
    """Name the channels that were used."""
    return f"{file.name}: {', '.join(names)}, at {rate:g} Hz."


def describe_pretrained(card: Mapping[str, Any]) -> str:
    """Say that the seizure detector is the one that ships, and whom it knows."""
    ill = [source for source in card["sources"] if source["seizures"]]
    others = [source for source in card["sources"] if not source["seizures"]]

    def total(sources: list[dict[str, Any]], key: str) -> int:
        return round(sum(source[key] for source in sources))

    return (
        "The pretrained seizure detector is used. It was trained on "
        f"{total(ill, 'seizures')} seizures of {total(ill, 'patients')} patients of "
        f"{' and '.join(source['name'] for source in ill)}, on whom it will flatter, "
        f"and {total(others, 'hours')} h of {total(others, 'patients')} other people. "
        "It knows no newborn, intensive-care or intracranial EEG."
    )


def list_left_out(left_out: Mapping[str, str]) -> str:
    """Name the channels that were passed over, each with its reason."""
    return ", ".join(f"{name} ({reason})" for name, reason in left_out.items())


def describe_left_out(left_out: Mapping[str, str]) -> Summary:
    """Say which channels were passed over, if any were."""
    groups = [
        f"{', '.join(name for name in left_out if left_out[name] == reason)} ({reason})"
        for reason in dict.fromkeys(left_out.values())
    ]
    if groups:
        yield Hint(f"Left out, unless you name them: {', '.join(groups)}.")


def summarise_faults(faults: pd.DataFrame) -> pd.DataFrame:
    """Add up the table of `signal_quality`. Channels that are alike share a line."""

    def name(channels: pd.Series) -> str:
        listed = ", ".join(map(str, channels[:_MAX_NAMED]))
        n_more = len(channels) - _MAX_NAMED
        return f"{listed} and {n_more} more" if n_more > 0 else listed

    groups = faults.groupby(["channel", "reason"], sort=False)
    columns = {
        "seconds": groups["duration"].sum().round(1),
        "stretches": groups.size(),
        "first at (s)": groups["onset"].min().round(1),
    }
    table = pd.DataFrame(columns).reset_index()
    lines = table.groupby(["reason", *columns], sort=False)["channel"].agg(name)
    table = lines.reset_index()[table.columns]
    return table.sort_values("seconds", ascending=False, kind="stable")
