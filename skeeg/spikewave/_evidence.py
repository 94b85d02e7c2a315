"""How much a channel's complexes look like a focus, and not like chance or an artifact.

All this is ours. The weights are rounded from a logistic regression of foci against
real EEG without any; docs/spikewave.md names the data.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from skeeg.spikewave._background import AT_APEX, TIMES, whitening
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._rules import APEX, COUNT, HEIGHT, ONSET

_CLEAR = 4.5  # at this contrast, a complex is half a seed of a focus
_BASE = -9.9
_WEIGHTS = {
    "seeds": 0.8,
    "rate": 0.8,  # of spikes as tall as the seeds
    "in runs": 6.4,
    "sharpness": 1.9,
    "fall": 7.3,  # an electrode's pop comes down slowly
    "with a wave": 4.7,
    "wave": 1.8,  # over the slow background
    "lift": -2.0,  # the tip of a blink is only a part of its rise
    "opposite": -4.8,  # any high-passed jolt has a wave that points the other way,
    "opposite at once": -1.6,  # and one that follows at once
    "opposite but pointed": 2.7,
    "heartbeat": -21.5,  # regular, with next to no wave
    "muscle": -5.7,  # fast activity that differs from one to the next, as in chewing
}


class Candidates(NamedTuple):
    """The spikes of a piece that point one way, and what is usual round them."""

    sign: int
    table: np.ndarray
    waveforms: np.ndarray  # pointing up
    contrast: np.ndarray  # height, over the background of the seconds round it
    sharpness: np.ndarray  # likewise
    usual: np.ndarray  # the background's `variances`
    sfreq: float
    seconds: float


def weigh(
    spikes: Candidates, complexes: np.ndarray, apices: np.ndarray, wave: int
) -> tuple[Focus, float]:
    """Build a focus from the complexes that the rules found, and give its log-odds."""
    table, waveforms, heights = spikes.table, spikes.waveforms, spikes.table[:, HEIGHT]
    counts = complexes[:, COUNT].astype(int)
    first = table[:, ONSET].searchsorted(complexes[:, ONSET])
    last = table[:, APEX].searchsorted(apices[counts.cumsum() - 1])
    seeds, weights, distance = _find_seeds(spikes, first, last)
    shares = seeds / seeds.sum()
    height, mean = np.exp(shares @ np.log(heights[last])), shares @ waveforms[last]

    # Seeds were chosen for having a wave, which some spikes have by chance. So judge
    # the wave on all spikes of about the same height.
    peers = np.exp(-0.5 * (np.log(heights / height) / 0.3) ** 2) + 1e-9
    after = wave * (peers @ waveforms[:, AT_APEX + 5 :]) / peers.sum()
    levels = sliding_window_view(after, 8)[::2].mean(axis=1)
    crest = levels.max()
    swing = max(crest, np.ptp(sliding_window_view(after, 6).mean(axis=1)))
    slow = np.sqrt(spikes.usual[:4].sum() / len(TIMES)) + 1e-9
    with_wave = peers @ np.isin(table[:, APEX], apices)
    rough = np.diff((waveforms[last] - mean)[:, AT_APEX - 6 : AT_APEX + 8], 2)
    beat = _regularity(table[heights > 0.6 * height, APEX] / spikes.sfreq)
    lift = _lift(shares @ waveforms[first]) / (shares @ heights[first])
    evidence = {
        "seeds": np.log(min(seeds.sum(), 3) + 0.1),
        "rate": np.log(0.01 + peers.sum() / spikes.seconds),
        "in runs": _in_runs(
            table[last[seeds > 0.4 * seeds.max()], APEX] / spikes.sfreq
        ),
        "sharpness": shares @ np.log(spikes.sharpness[last].clip(1, 12)),
        "fall": np.clip(_fall(mean) / height, 0, 1.2),
        "with a wave": (with_wave + 0.4) / (peers.sum() + 1),
        "wave": np.log(np.clip(crest / slow, 0.1, 3)),
        "lift": np.clip(lift, 1.05, 2),
        "opposite": wave < 0,
        "opposite at once": wave < 0 and levels.argmax() <= 1,
        "opposite but pointed": (wave < 0) * shares @ _pointedness(waveforms[last]),
        "heartbeat": beat * max(0, 1 - swing / height / 0.35),
        "muscle": np.sqrt(shares @ (rough**2).mean(axis=1)) / height,
    }
    log_odds = _BASE + sum(_WEIGHTS[name] * value for name, value in evidence.items())
    focus = Focus(spikes.sign, wave, mean, weights, distance, float(height))
    return focus, float(log_odds)


def _find_seeds(
    spikes: Candidates, first: np.ndarray, last: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Weigh complexes as seeds: those that stand out, rise sharply and are alike.

    Also returns the matched filter for them, and their distance from the background.
    """
    clarity = np.sqrt(spikes.contrast[last] * spikes.sharpness[last].clip(0.1))
    lifts = (_lift(spikes.waveforms[first]) / spikes.table[first, HEIGHT]).clip(1, 2.5)
    clear = expit(5 * np.log(clarity.clip(0, 2 * _CLEAR) / _CLEAR) - 3 * (lifts - 1.2))
    white = whitening(spikes.usual)
    shapes = spikes.waveforms[last] @ white
    units, seeds = _unit(shapes), clear + 1e-9
    for _ in range(2):
        others = _unit(seeds @ units - seeds[:, np.newaxis] * units)
        likeness = (units * others).sum(axis=1)
        seeds = (clear + 1e-9) * (0.05 + 0.95 * expit(10 * (likeness - 0.45)))
    direction = _unit(seeds @ units)
    matches = shapes @ direction
    order = np.argsort(matches)
    median = matches[order[seeds[order].cumsum().searchsorted(seeds.sum() / 2)]]
    distance = max(float(median), 1e-3)
    return seeds, white @ direction / distance, distance


def _lift(waveforms: np.ndarray) -> np.ndarray:
    """Return the whole rise to the apex."""
    return waveforms[..., AT_APEX] - waveforms[..., :AT_APEX].min(axis=-1)


def _fall(waveform: np.ndarray) -> float:
    """Return the fall within 60 ms of the apex."""
    return waveform[AT_APEX] - waveform[AT_APEX + 1 : AT_APEX + 5].min()


def _pointedness(waveforms: np.ndarray) -> np.ndarray:
    """Return the drop at 30 ms on both sides of the apex, over that at 70 ms."""
    near, far = (
        waveforms[:, AT_APEX] - waveforms[:, [AT_APEX - k, AT_APEX + k]].mean(axis=1)
        for k in (2, 5)
    )
    return (near / np.maximum(far, 1)).clip(0, 1.2)


def _in_runs(times: np.ndarray) -> float:
    """Return the share of the intervals that make a rhythm of 1.5 to 4 Hz."""
    if len(times) < 3:
        return 0.0
    intervals = np.diff(times)
    return float(
        np.mean((intervals > 0.25) & (intervals < 0.7)) * min(1, len(times) / 6)
    )


def _regularity(times: np.ndarray) -> float:
    """Return the share of the intervals that keep a steady pace, at a heart's rate."""
    intervals = np.diff(times)
    intervals = intervals[intervals > 0.3]
    if len(intervals) < 4 or not 0.4 < (pace := np.median(intervals)) < 1.5:
        return 0.0
    share = np.mean(np.abs(intervals / pace - 1) < 0.12)
    return max(0.0, float(share - 0.3) / 0.7)  # 0.3 is what chance gives


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-30)
