"""A stager's rules and decisions, for people to read."""

import numpy as np
import pandas as pd

from skeeg.sleep._rules import SYMBOLS, WORDS

_DECISIONS = {
    "margin": "Each epoch goes to the rule that it meets best.",
    "cascade": "The first rule that holds decides; if none does, the last.",
}


def rules_in_words(thresholds: pd.DataFrame, decision: str) -> str:
    """Write a paragraph for each stage of a ``thresholds_`` table."""
    paragraphs = [_DECISIONS[decision]]
    for stage, rule in thresholds.groupby(level="stage", sort=False):
        is_default = "default" in set(rule["source"])
        note = " (no scored epoch: default thresholds)" if is_default else ""
        lines = [f"{stage}{note}, if"]
        for row in rule[rule["source"] != "dropped"].itertuples():
            name = row.Index[1]
            subject, _, *readings = WORDS[name]
            if np.isinf(row.upper):
                limits = f"above {row.lower:.3g}"
            elif np.isinf(row.lower):
                limits = f"under {row.upper:.3g}"
            else:
                limits = f"{row.lower:.3g} to {row.upper:.3g}"
            reading = readings[SYMBOLS.index(row.symbol)]
            unit = "" if row.unit == "r" else f" {row.unit}"
            lines.append(f"  {subject} is {reading} ({name} {limits}{unit})")
        paragraphs.append("\n".join(lines if lines[1:] else [f"{stage}: never."]))
    return "\n\n".join(paragraphs)


def explain_conditions(
    conditions: pd.DataFrame,
    values: np.ndarray,
    margins: np.ndarray,
    decisions: np.ndarray,
) -> pd.DataFrame:
    """Build a table with a row for each epoch and condition."""
    n_epochs, n_conditions = values.shape
    rows = conditions.reset_index().iloc[np.tile(np.arange(n_conditions), n_epochs)]
    value, holds = values.ravel(), margins.ravel() > 0
    outside = np.where(value <= rows["lower"], "low", "high")
    table = rows[["stage", "parameter"]].assign(
        epoch=np.repeat(np.arange(n_epochs), n_conditions),
        value=value,
        symbol=np.where(holds, rows["symbol"], outside),
        needs=rows["symbol"].to_numpy(),
        lower=rows["lower"].to_numpy(),
        upper=rows["upper"].to_numpy(),
        margin=margins.ravel(),
        holds=holds,
    )
    table = table.set_index(["epoch", "stage", "parameter"]).sort_index()
    table["rule_holds"] = table.groupby(level=["epoch", "stage"])["holds"].transform(
        "all"
    )
    return table.assign(decision=np.repeat(decisions, n_conditions))
