"""A focus: similar complexes in one channel. This is not from the paper."""

from dataclasses import dataclass

import numpy as np

from skeeg._core import kernel
from skeeg.spikewave._rules import HEIGHT, OFFSET, ONSET, join_bursts, wave_ends

_BURST_GAP = 0.05  # seconds between the spikes of one burst
_DEFAULT_TAIL = 0.3  # seconds
_MIN_RATIO, _MAX_RATIO = 0.7, 1.4  # a wave's length, relative to the median
_SNAP = 0.05  # seconds; see `snap_ends`


@dataclass(frozen=True, eq=False)
class Focus:
    """How to recognise a focus's spikes, and how long its complexes last.

    Pickles and saved detectors hold these fields by name, so do not rename them.
    """

    sign: int
    wave: int  # 1 if it points as the spike does
    waveform: np.ndarray  # the mean, pointing up
    weights: np.ndarray  # a matched filter, to which the typical complex gives 1
    distance: float  # of that complex from the background, in standard deviations
    height: float  # of the typical spike
    tail: float | None = None  # seconds from the last spike to the end, if known
    bias: float = 0.0  # added to each spike's log-odds
    share: float = 1.0  # the fraction of the marks that it explains, if any were given

    @property
    def clarity(self) -> float:
        """How well it shows the marks: its distance, times the share it explains."""
        return self.distance * self.share

    def log_odds(
        self, spikes: np.ndarray, waveforms: np.ndarray, sfreq: float, seconds: float
    ) -> np.ndarray:
        """Return each spike's log-odds of being of this focus."""
        odds, mean = np.empty(len(spikes)), self.waveform - self.waveform.mean()
        template = self.weights, mean, mean @ mean, self.distance, self.height
        count = _spike_log_odds(spikes, waveforms, *template, sfreq, odds)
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
        table, limits, is_member = join_bursts(spikes, odds, len(w), sfreq)
        ends = wave_ends(table, limits, w, horizon, sfreq)
        starts = table[:, OFFSET]
        tails = ends - starts
        seen = np.sort(tails[(ends > 0)])
        median_tail = seen[len(seen) // 2] if len(seen) else _DEFAULT_TAIL * sfreq
        ratios = np.where(ends > 0, tails / median_tail, 1).clip(_MIN_RATIO, _MAX_RATIO)
        tail = self.tail * sfreq if self.tail else median_tail
        table[:, OFFSET] = snap_ends(starts + ratios * tail, limits, sfreq)
        return table, is_member


def snap_ends(ends: np.ndarray, limits: np.ndarray, sfreq: float) -> np.ndarray:
    """Move the ends that nearly reach the next spike, or pass it, to its onset."""
    return np.where(limits - ends < _SNAP * sfreq, limits, np.rint(ends))


@kernel
def _spike_log_odds(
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
    """Write each spike's log-odds from its match and height. Count the likely ones.

    The weights are rounded from a logistic regression.
    """
    slope, best, count = np.log(min(max(distance, 2.0), 10.0)), 0.0, 0
    for i in range(len(spikes) - 1, -1, -1):
        match = product = total = squares = 0.0
        for j in range(len(mean)):
            value = waveforms[i, j]
            match, product = match + value * weights[j], product + value * mean[j]
            total, squares = total + value, squares + value * value
        corr = product / np.sqrt(norm * (squares - total**2 / len(mean)) + 1e-12)
        # The first spikes of a burst have no wave, so they use the match of the last.
        leads = i + 1 < len(spikes)
        leads = leads and spikes[i + 1, ONSET] - spikes[i, OFFSET] <= _BURST_GAP * sfreq
        leads = leads and 2 * spikes[i, HEIGHT] > spikes[i + 1, HEIGHT]
        score = min(max(match, -0.5), 1.2) - 0.5
        best = max(score, best) if leads else score
        log_height = min(max(np.log(spikes[i, HEIGHT] / height), -2.0), 0.0)
        odds[i] = (
            3.1 + slope * (1.9 * best + 0.5 * score) + 2.0 * corr + 3.1 * log_height
        )
        if match > 1.5:  # as large as an artifact
            odds[i] -= 3.5 * np.log(match / 1.5)
        count += score > 0.25 and log_height > -0.4
    return count
