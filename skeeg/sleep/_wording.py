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
        lines = [f"{stage}{' (no scored epoch: default thresholds)' * is_default}, if"]
        for line in rule[rule["source"] != "dropped"].itertuples():
            name = line.Index[1]
            subject, _, *readings = WORDS[name]
            if np.isinf(line.upper):
                limits = f"above {line.lower:.3g}"
            elif np.isinf(line.lower):
                limits = f"under {line.upper:.3g}"
            else:
                limits = f"{line.lower:.3g} to {line.upper:.3g}"
            reading = readings[SYMBOLS.index(line.symbol)]
            unit = "" if line.unit == "r" else f" {line.unit}"
            lines.append(f"  {subject} is {reading} ({name} {limits}{unit})")
        paragraphs.append("\n".join(lines if lines[1:] else [f"{stage}: never."]))
    return "\n\n".join(paragraphs)


def explain_conditions(
    conditions: pd.DataFrame,
    values: np.ndarray,
    margins: np.ndarray,
    decisions: np.ndarray,
) -> pd.DataFrame:
    """Write a line for each epoch and condition."""
    n_epochs, n_conditions = values.shape
    lines = conditions.reset_index().iloc[np.tile(np.arange(n_conditions), n_epochs)]
    value, holds = values.ravel(), margins.ravel() > 0
    outside = np.where(value <= lines["lower"], "low", "high")
    table = lines[["stage", "parameter"]].assign(
        epoch=np.repeat(np.arange(n_epochs), n_conditions),
        value=value,
        symbol=np.where(holds, lines["symbol"], outside),
        needs=lines["symbol"].to_numpy(),
        lower=lines["lower"].to_numpy(),
        upper=lines["upper"].to_numpy(),
        margin=margins.ravel(),
        holds=holds,
    )
    table = table.set_index(["epoch", "stage", "parameter"]).sort_index()
    table["rule_holds"] = table.groupby(level=["epoch", "stage"])["holds"].transform(
        "all"
    )
    return table.assign(decision=np.repeat(decisions, n_conditions))
