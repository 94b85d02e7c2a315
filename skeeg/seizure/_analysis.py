"""What a seizure detector found in one recording."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from skeeg._core import check_real, merge_spans
from skeeg._signals import Recording
from skeeg.metrics import alarms_at


@dataclass(frozen=True)
class SeizureAnalysis:
    """A recording's score over time, and its events. Times are in seconds."""

    scores: pd.DataFrame  # as `SeizureDetector.score_samples` gives it
    threshold: float
    merge_gap: float
    step: float  # from one window to the next
    leads: Recording  # the channels that were searched, in their montage

    @cached_property
    def events(self) -> np.ndarray:
        """The onset and offset of each seizure."""
        merge_gap = check_real("merge_gap", self.merge_gap, 0)
        return alarms_at(self.scores, self.threshold, merge_gap)

    @property
    def duration(self) -> float:
        """The length of the recording."""
        return self.scores["offset"].max()

    @property
    def searched(self) -> float:
        """The total duration of the steps that have a score."""
        steps = self.scores.dropna(subset="score")
        return (steps["offset"] - steps["onset"]).sum()

    @property
    def lost(self) -> np.ndarray:
        """The onset and offset of each span that has no score."""
        steps = self.scores[self.scores["score"].isna()]
        return merge_spans(steps[["onset", "offset"]].to_numpy())

    @property
    def unwindowed(self) -> np.ndarray:
        """The span after the last whole window, if there is one."""
        last = self.scores[["onset", "offset"]].to_numpy()[-1:]
        is_short = np.diff(last)[:, 0] < self.step - 1e-6
        return last[is_short & self.scores["score"].isna().to_numpy()[-1:]]

    def event_table(self) -> pd.DataFrame:
        """Return the ``onset``, ``duration`` and highest ``score`` of each seizure."""
        peaks = [
            self.scores["score"][self.scores["onset"].between(*span, "left")].max()
            for span in self.events
        ]
        onsets, offsets = self.events.T
        return pd.DataFrame(
            {"onset": onsets, "duration": offsets - onsets, "score": peaks}
        )
