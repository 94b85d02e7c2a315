"""What a stager found in one night."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skeeg._core import STAGES, UNSCORED
from skeeg.sleep._fusion import Staged
from skeeg.sleep._read_night import Night


@dataclass(frozen=True)
class NightAnalysis:
    """A staged night. Its views cover all epochs, also those that were not staged."""

    night: Night
    staged: Staged

    def stages(self) -> np.ndarray:
        """Return the hypnogram. An epoch that is not staged keeps its scoring."""
        stages = self.night.given.copy()
        stages[self.night.good] = self.staged.stages
        return stages

    def proba(self) -> pd.DataFrame:
        """Return the probabilities, with the stages sorted."""
        given = self.night.given
        proba = (given[:, np.newaxis] == STAGES).astype(np.float64)
        proba[given == UNSCORED] = np.nan
        proba[self.night.good] = self.staged.proba
        return pd.DataFrame(proba, columns=STAGES).rename_axis("epoch")[sorted(STAGES)]

    def explain(self) -> pd.DataFrame:
        """Return the table of `NightStager.explain`."""
        night, staged = self.night, self.staged
        stages, proba = self.stages(), self.proba()
        is_chosen = stages[:, np.newaxis] == proba.columns.to_numpy(str)
        table = pd.DataFrame({"onset": night.onsets, "stage": stages})
        table = table.rename_axis("epoch")
        table["confidence"] = (proba * is_chosen).sum(axis=1, skipna=False)
        table["rules"], table["overruled_by"], table["unmet"] = UNSCORED, "", ""
        if staged.rules is None:
            return table
        table.loc[night.good, "rules"] = staged.steps["rules"]
        table.loc[night.good, "overruled_by"] = self._overruled_by()
        if hasattr(staged.rules, "explain"):
            unmet = self._unmet_conditions(staged.rules)
            table.loc[night.good[unmet.index], "unmet"] = unmet.to_numpy()
        return table

    def _overruled_by(self) -> np.ndarray:
        """Name the first step after which each good epoch's stage no longer changed."""
        night, staged = self.night, self.staged
        cause, is_final = np.full(len(night.good), "smoothing", object), np.True_
        for name, predicted in reversed(staged.steps.items()):
            is_final = is_final & (predicted == staged.stages)
            cause[is_final] = name
        cause[night.given[night.good] != UNSCORED] = "scorer"
        cause[staged.steps["rules"] == staged.stages] = ""
        return cause

    def _unmet_conditions(self, rules: BaseEstimator) -> pd.Series:
        """List the conditions that fail in the rule of each good epoch's stage."""
        rows = rules.explain(self.staged.table).reset_index()
        is_final_stage = rows["stage"] == self.staged.stages[rows["epoch"]]
        rows = rows[~rows["holds"] & is_final_stage]
        conditions = rows["parameter"] + " is " + rows["symbol"]
        return conditions.groupby(rows["epoch"]).agg(", ".join)
