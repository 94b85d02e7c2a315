"""A staged night, laid out over all its epochs."""

import numpy as np
import pandas as pd

from skeeg._core import STAGES, UNSCORED
from skeeg.sleep._fusion import Staged
from skeeg.sleep._read_night import Night


def all_stages(night: Night, staged: Staged) -> np.ndarray:
    """Return the hypnogram. An epoch that is not staged has what it was given."""
    stages = night.given.copy()
    stages[night.good] = staged.stages
    return stages


def all_shares(night: Night, staged: Staged) -> pd.DataFrame:
    """Return the probabilities, with the stages sorted."""
    shares = (night.given[:, np.newaxis] == STAGES).astype(np.float64)
    shares[night.given == UNSCORED] = np.nan
    shares[night.good] = staged.shares
    return pd.DataFrame(shares, columns=STAGES).rename_axis("epoch")[sorted(STAGES)]


def explain_night(night: Night, staged: Staged) -> pd.DataFrame:
    """Return the table of `NightStager.explain`."""
    stages, shares = all_stages(night, staged), all_shares(night, staged)
    is_own = stages[:, np.newaxis] == shares.columns.to_numpy(str)
    table = pd.DataFrame({"onset": night.onsets, "stage": stages}).rename_axis("epoch")
    table["confidence"] = (shares * is_own).sum(axis=1, skipna=False)
    table["rules"], table["overruled_by"], table["unmet"] = UNSCORED, "", ""
    if staged.rules is None:
        return table
    # Find the first step after which the stage no longer changed.
    cause, is_settled = np.full(len(night.good), "smoothing", object), np.True_
    for name, verdicts in reversed(staged.steps.items()):
        is_settled = is_settled & (verdicts == staged.stages)
        cause[is_settled] = name
    cause[night.given[night.good] != UNSCORED] = "scorer"
    cause[staged.steps["rules"] == staged.stages] = ""
    table.loc[night.good, "rules"] = staged.steps["rules"]
    table.loc[night.good, "overruled_by"] = cause
    if hasattr(staged.rules, "explain"):
        lines = staged.rules.explain(staged.table).reset_index()
        lines = lines[
            ~lines["holds"] & (lines["stage"] == staged.stages[lines["epoch"]])
        ]
        words = (lines["parameter"] + " is " + lines["symbol"]).groupby(lines["epoch"])
        unmet = words.agg(", ".join)
        table.loc[night.good[unmet.index], "unmet"] = unmet.to_numpy()
    return table
