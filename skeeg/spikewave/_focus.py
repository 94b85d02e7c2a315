"""A focus: complexes of one channel that are like one another. All this is ours."""

from dataclasses import dataclass

import numpy as np

from skeeg._core import kernel
from skeeg.spikewave._rules import HEIGHT, OFFSET, ONSET, join_volleys, wave_ends

_ADJOINING = 0.05  # seconds between the spikes of one volley
_USUAL_TAIL = 0.3  # seconds
_SHORTEST, _LONGEST = 0.7, 1.4  # a wave over its focus's usual one
_TOUCH = 0.05  # seconds


@dataclass(frozen=True, eq=False)
class Focus:
    """How to recognise a focus's spikes, and how long its complexes last."""

    sign: int
    wave: int  # 1 if it points as the spike does
    waveform: np.ndarray  # the mean, pointing up
    weights: np.ndarray  # a matched filter, to which the typical complex gives 1
    distance: float  # of that complex from the background, in standard deviations
    height: float  # of the typical spike
    tail: float | None = None  # seconds from the last spike to the end, if known
    bias: float = 0.0  # added to each spike's log-odds
    share: float = 1.0  # of the marks, if it was learnt from any

    def log_odds(
        self, spikes: np.ndarray, waveforms: np.ndarray, sfreq: float, seconds: float
    ) -> np.ndarray:
        """Return each spike's log-odds of being of this focus."""
        odds, mean = np.empty(len(spikes)), self.waveform - self.waveform.mean()
        known = self.weights, mean, mean @ mean, self.distance, self.height
        count = _weigh(spikes, waveforms, *known, sfreq, odds)
        return odds + 1.3 * np.log(0.01 + count / seconds) + self.bias

    def complexes(
        self,
        spikes: np.ndarray,
        odds: np.ndarray,
        w: np.ndarray,
        horizon: int,
        sfreq: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return complexes with their confidence, and which of ``spikes`` are in them.

        A spike that is like the focus needs no wave of its own: noise often hides it.
        """
        table, limits, is_in = join_volleys(spikes, odds, len(w), sfreq)
        ends = wave_ends(table, limits, w, horizon, sfreq)
        starts = table[:, OFFSET]
        tails = ends - starts
        seen = np.sort(tails[(ends > 0)])
        usual = seen[len(seen) // 2] if len(seen) else _USUAL_TAIL * sfreq
        shares = np.where(ends > 0, tails / usual, 1).clip(_SHORTEST, _LONGEST)
        tail = self.tail * sfreq if self.tail else usual
        table[:, OFFSET] = end_at(starts + shares * tail, limits, sfreq)
        return table, is_in


def end_at(ends: np.ndarray, limits: np.ndarray, sfreq: float) -> np.ndarray:
    """Let a wave that nearly reaches the next spike, or passes it, end there."""
    return np.where(limits - ends < _TOUCH * sfreq, limits, np.rint(ends))


@kernel
def _weigh(
    spikes: np.ndarray,
    waveforms: np.ndarray,
    weights: np.ndarray,
    mean: np.ndarray,
    norm: float,
    distance: float,
    height: float,
    sfreq: float,
    odds: np.ndarray,
) -> int:
    """Write each spike's log-odds by its match and its height. Count the likely ones.

    The weights are rounded from a logistic regression.
    """
    steepness, best, count = np.log(min(max(distance, 2.0), 10.0)), 0.0, 0
    for i in range(len(spikes) - 1, -1, -1):
        match = product = total = squares = 0.0
        for j in range(len(mean)):
            value = waveforms[i, j]
            match, product = match + value * weights[j], product + value * mean[j]
            total, squares = total + value, squares + value * value
        likeness = product / np.sqrt(norm * (squares - total**2 / len(mean)) + 1e-12)
        # The first spikes of a volley have no wave, so they use the match of the last.
        leads = i + 1 < len(spikes)
        leads = leads and spikes[i + 1, ONSET] - spikes[i, OFFSET] <= _ADJOINING * sfreq
        leads = leads and 2 * spikes[i, HEIGHT] > spikes[i + 1, HEIGHT]
        own = min(max(match, -0.5), 1.2) - 0.5
        best = max(own, best) if leads else own
        size = min(max(np.log(spikes[i, HEIGHT] / height), -2.0), 0.0)
        odds[i] = (
            3.1 + steepness * (1.9 * best + 0.5 * own) + 2.0 * likeness + 3.1 * size
        )
        if match > 1.5:  # as large as an artifact
            odds[i] -= 3.5 * np.log(match / 1.5)
        count += own > 0.25 and size > -0.4
    return count
