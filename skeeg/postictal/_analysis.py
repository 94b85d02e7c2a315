"""What a detector of suppression found after one seizure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

PROLONGED = 50.0  # seconds; longer suppression is a risk of SUDEP (Lhatoo et al., 2010)


@dataclass(frozen=True)
class SuppressionAnalysis:
    """Where one recording's suppression ends, in whole seconds, and the evidence."""

    duration: int  # a lower bound, if the end is not seen
    at_most: float  # the upper bound; infinite if no recovery is seen
    hidden: int  # how many seconds of the duration could not be assessed
    log_odds: np.ndarray  # that each second is recovered
    delay: int = 0  # the seconds of seizure before it, which the others do not count
    is_ambiguous: bool = False  # activity, and not lost time, makes it only a bound

    @property
    def length(self) -> int:
        """The length of the recording, from where suppression could start."""
        return len(self.log_odds) - self.delay

    @property
    def is_hidden(self) -> bool:
        """Whether suppression runs into seconds that cannot be assessed."""
        return self.duration < min(self.at_most, self.length)

    @property
    def is_in_lost_time(self) -> bool:
        """Whether it is lost time that hides the end."""
        return self.is_hidden and not self.is_ambiguous

    @property
    def probability(self) -> np.ndarray:
        """The probability that each second is suppressed."""
        return expit(-self.log_odds)


def tabulate_durations(
    analyses: Sequence[SuppressionAnalysis], limit: float = PROLONGED
) -> pd.DataFrame:
    """Return the table of `PGESDetector.duration_table`."""
    seconds = [(a.duration, a.at_most, a.hidden, a.delay) for a in analyses]
    duration, at_most, hidden, delay = np.array(seconds, np.float64).T
    is_hidden = [analysis.is_hidden for analysis in analyses]
    is_undecided = (duration <= limit) & (limit < at_most)
    return pd.DataFrame(
        {
            "duration": duration,
            "at_most": at_most,
            "ending": np.select(
                [duration == at_most, is_hidden], ["seen", "hidden"], "not reached"
            ),
            "prolonged": pd.arrays.BooleanArray(duration > limit, is_undecided),
            "hidden": hidden,
            "delay": delay,
        }
    )
