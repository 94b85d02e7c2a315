"""From each channel's scores to the one score that raises alarms."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from skeeg._core import Electrode, Placement

_CHANNEL_QUANTILE = 0.75  # high enough for a focal seizure, too low for one bad lead
_MIN_DERIVATIONS = 6  # with known places, to judge by neighbours and sides
_MAX_NEIGHBOUR_ANGLE = np.radians(50)  # reaches the next chain of the double banana
# The rest was chosen on real EEG, with patients left out.
_LEAD_UP = 60, 16  # seconds before a window, from and to
_LEAD_UP_DISCOUNT, _SYMMETRY_DISCOUNT, _HYSTERESIS = 1.0, 0.6, 0.4
# Where both sides are raised, a difference between them turns the discount into a gain.
_NEUTRAL_ASYMMETRY, _MAX_ASYMMETRY = 0.5, 0.6


@dataclass(frozen=True)
class Layout:
    """Where on the head the channels lie."""

    places: tuple[Placement | None, ...]

    @cached_property
    def _ends(self) -> list[set[Electrode]]:
        """Each channel's electrodes on the scalp."""
        pairs = [(p.electrode, p.reference_electrode) if p else () for p in self.places]
        return [{e for e in pair if e and e.region != "ear"} for pair in pairs]

    @cached_property
    def sides(self) -> np.ndarray:
        """For each channel "left" or "right"; or "" if it is on neither, or on both."""
        sides = [{e.side for e in ends} - {"midline"} for ends in self._ends]
        return np.array([side.pop() if len(side) == 1 else "" for side in sides])

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The ``(k, 2)`` nearby channels with no electrode in common.

        One bad electrode cannot show in both of a pair.
        """
        placed = [i for i, ends in enumerate(self._ends) if ends]
        if len(placed) < _MIN_DERIVATIONS:
            return np.empty((0, 2), np.int64)
        sums = np.array(
            [np.sum([e.position for e in self._ends[i]], 0) for i in placed]
        )
        centres = sums / np.linalg.norm(sums, axis=1, keepdims=True).clip(1e-9)
        is_near = np.triu(centres @ centres.T > np.cos(_MAX_NEIGHBOUR_ANGLE), 1)
        pairs = np.take(placed, np.argwhere(is_near))
        return pairs[[not self._ends[a] & self._ends[b] for a, b in pairs]]


class Alarm(NamedTuple):
    """Two scores for each window, which are NaN where there is none."""

    raising: np.ndarray  # an event starts where this reaches the threshold
    sustaining: np.ndarray  # and lasts while this, which is never lower, does


def weigh_context(
    scores: np.ndarray, layout: Layout, step: float, usual_score: float
) -> Alarm:
    """Pool ``(n_windows, n_channels)`` scores, and discount what is not a seizure's.

    A seizure stands out from the minute before it, and most are stronger on one side.
    Sleep and hyperventilation raise the score for minutes, and evenly.
    """
    sustaining = _pool_neighbours(scores, layout)
    # Scores count as raised from halfway between the usual one and the classifier's
    # boundary. The discounts end at that boundary, so a clear seizure overcomes them.
    floor = min(usual_score, 0) / 2

    def excess(values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(values.clip(floor, 0) - floor)

    first, last = (max(1, round(seconds / step)) for seconds in _LEAD_UP)
    size = max(1, first - last)
    lead_up = (
        pd.Series(sustaining).rolling(size, max(1, size // 3)).median().shift(last)
    )
    raising = sustaining - _LEAD_UP_DISCOUNT * excess(lead_up.to_numpy())
    halves = [layout.sides == side for side in ("left", "right")]
    if floor and len(layout.neighbours) and all(half.any() for half in halves):
        left, right = (pool(scores[:, half]) for half in halves)
        asymmetry = np.nan_to_num(abs(left - right) / -floor).clip(0, _MAX_ASYMMETRY)
        share = _SYMMETRY_DISCOUNT * (1 - asymmetry / _NEUTRAL_ASYMMETRY)
        raising -= share * excess(np.minimum(left, right))
    # A seizure scores lower as it goes on, since it seeps into its own background.
    return Alarm(raising, sustaining - _HYSTERESIS * floor)


def _pool_neighbours(scores: np.ndarray, layout: Layout) -> np.ndarray:
    """Take the highest score on which two neighbours agree; with none, a quantile."""
    if not len(pairs := layout.neighbours):
        return pool(scores)
    agreed = np.full(len(scores), np.nan)
    for a, b in pairs:
        np.fmax(agreed, np.minimum(scores[:, a], scores[:, b]), out=agreed)
    # Channels that are in no pair, such as intracranial contacts, still count.
    alone = np.setdiff1d(np.arange(scores.shape[1]), pairs)
    if len(alone) >= _MIN_DERIVATIONS:
        agreed = np.fmax(agreed, pool(scores[:, alone]))
    return np.where(np.isnan(agreed), pool(scores), agreed)


def bridge(scores: np.ndarray, is_burst: np.ndarray) -> np.ndarray:
    """Lower the scores of bursts to those of the windows on either side of them."""
    if not is_burst.any():
        return scores
    others = pd.DataFrame(np.where(is_burst[:, np.newaxis], np.nan, scores))
    between = others.interpolate(limit_direction="both").to_numpy()
    return np.where(between < scores, between, scores)


def smooth(scores: np.ndarray, count: int) -> np.ndarray:
    """Take a trailing mean over ``count`` windows, which is NaN if any of them is."""
    means = np.full(scores.shape, np.nan)
    if len(scores) >= count:
        means[count - 1 :] = sliding_window_view(scores, count, 0).mean(2, np.float64)
    return means


def pool(scores: np.ndarray, quantile: float = _CHANNEL_QUANTILE) -> np.ndarray:
    """Take a quantile of the channels that have a score; ``nanquantile`` is slow."""
    ordered, rows = np.sort(scores, axis=1), np.arange(len(scores))
    position = quantile * np.maximum(np.isfinite(scores).sum(axis=1) - 1, 0)
    low, high = (ordered[rows, f(position).astype(int)] for f in (np.floor, np.ceil))
    return low + (high - low) * (position % 1)
