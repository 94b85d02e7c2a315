"""Checking and returning durations of suppression, for both detectors."""

from typing import Any

import numpy as np
import pandas as pd

from skeeg._core import check_positive, warn
from skeeg._signals import Analyser
from skeeg.metrics import tolerance_accuracy_score
from skeeg.postictal._analysis import PROLONGED, SuppressionAnalysis, tabulate_durations


def check_ends(y: Any, lengths: list[int]) -> np.ndarray:
    """Return ``y`` in seconds. A suppression that has not ended gets the length."""
    rule = (
        f"y must give each of the {len(lengths)} recording(s) the second at which its "
        "suppression ends: 0 for none, and its length or more if it has not ended"
    )
    try:
        ends = np.asarray(y, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{rule}; {error}.") from None
    if ends.shape != (len(lengths),) or not (ends >= 0).all():
        raise ValueError(f"{rule}; got {np.array2string(ends, threshold=8)}.")
    finite = ends[np.isfinite(ends) & (ends > 0)]
    if finite.size and np.median(finite) > max(1000, *lengths):
        raise ValueError(f"{rule}; got up to {finite.max():g}. Are these time points?")
    return np.minimum(ends, lengths)


class EndsMixin(Analyser[list[SuppressionAnalysis]]):
    """The methods that both detectors build on their analyses."""

    def predict(self, X: Any) -> np.ndarray:
        """Find for how many seconds suppression lasts.

        Parameters
        ----------
        X : array-like of length n_recordings
            As in ``fit``, of any number of seconds.

        Returns
        -------
        ndarray of shape (n_recordings,)
            0 for no suppression; the recording's length if it has not ended. Where
            lost time hides the end, a lower bound, with a warning. It counts from the
            start, unless the seizure still runs there, which gives a warning too.
        """
        return _durations(self._analyse(X))

    def duration_table(self, X: Any, limit: float = PROLONGED) -> pd.DataFrame:
        """Give each recording's duration of suppression, and whether it is a bound.

        Parameters
        ----------
        X : array-like of length n_recordings
            As in `predict`.
        limit : float, default=50.0
            The seconds beyond which suppression is prolonged.

        Returns
        -------
        pandas.DataFrame of shape (n_recordings, 6)
            ``duration``, as `predict` gives it, and ``at_most``, which is infinite if
            no recovery is seen. ``ending`` is "seen"; or "hidden" by dead, clipped or
            bad time, or by activity that may still be the seizure; or "not reached" in
            the recording. ``prolonged`` is missing where the bounds leave it open.
            ``hidden`` is the part of the duration that was lost time, with suppression
            after it. ``delay`` is the time before suppression starts, where the
            seizure's end was marked early; the others count from there. Times are
            seconds.
        """
        limit = check_positive("limit", limit, "seconds")
        return tabulate_durations(self._analyse(X), limit)

    def is_prolonged(self, X: Any, limit: float = PROLONGED) -> np.ndarray:
        """Flag suppression that is seen to last longer than ``limit``.

        Parameters
        ----------
        X : array-like of length n_recordings
            As in `predict`, and longer than ``limit``.
        limit : float, default=50.0
            Seconds.

        Returns
        -------
        ndarray of bool of shape (n_recordings,)
            False, with a warning, where lost time leaves it open.
        """
        limit = check_positive("limit", limit, "seconds")
        analyses = self._analyse(X)
        for row, analysis in enumerate(analyses):
            if analysis.duration == analysis.length <= limit:
                raise ValueError(
                    f"Recording {row} is still suppressed when it stops at "
                    f"{analysis.length} s, so it may or may not pass {limit:g} s. Give "
                    "more, or use duration_table."
                )
        return _durations(analyses) > limit

    def score(self, X: Any, y: Any) -> float:
        """Compute the share of recordings whose end is found within 10 s.

        Parameters
        ----------
        X, y
            As in ``fit``.

        Returns
        -------
        float
        """
        analyses = self._analyse(X)
        true = check_ends(y, [analysis.length for analysis in analyses])
        return tolerance_accuracy_score(
            true, _durations(analyses, warns_of_delay=False)
        )


def _durations(
    analyses: list[SuppressionAnalysis], *, warns_of_delay: bool = True
) -> np.ndarray:
    """Return the durations, with a warning for those that are late or only bounds."""
    late = [row for row, a in enumerate(analyses) if a.delay or a.is_ambiguous]
    if late and warns_of_delay:
        warn(
            f"Recording(s) {late[:10]} start with activity and then fall quiet, so the "
            "seizure's end may be marked early. The duration is that of the "
            "suppression itself, or a lower bound; duration_table gives its delay and "
            "bounds."
        )
    if hidden := [row for row, a in enumerate(analyses) if a.is_in_lost_time]:
        warn(
            f"In recording(s) {hidden[:10]}, nearly every lead is dead or clipped, or "
            "marked bad, where suppression may end. The duration is only a lower "
            "bound; duration_table gives the upper one."
        )
    return np.array([a.duration for a in analyses], np.float64)
