"""The evidence that a trace's complexes are a focus, and not chance or an artifact.

This is not from the paper.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from skeeg.spikewave._background import AT_APEX, TIMES, whitening_matrix
from skeeg.spikewave._focus import Focus
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._rules import APEX, COUNT, HEIGHT, ONSET

_SEED_CONTRAST = 4.5  # at this contrast, a complex has half its weight as a seed
SHAPE = 1, 4, 6, 10, 12, 15, 19, 24, 30, 37  # where in TIMES a waveform is evidence


class SpikeCandidates(NamedTuple):
    """A piece's spikes of one polarity, with measures of their background."""

    sign: int
    table: np.ndarray
    waveforms: np.ndarray  # pointing up
    contrast: np.ndarray  # height, relative to the local background
    sharpness: np.ndarray  # likewise
    variances: np.ndarray  # the background's `dct_variances`
    sfreq: float
    seconds: float


def fit_focus(
    spikes: SpikeCandidates, complexes: np.ndarray, apices: np.ndarray, wave: int
) -> tuple[Focus, dict[str, float]]:
    """Build a focus from the complexes that the rules found, with its evidence."""
    table, waveforms, heights = spikes.table, spikes.waveforms, spikes.table[:, HEIGHT]
    counts = complexes[:, COUNT].astype(int)
    first = table[:, ONSET].searchsorted(complexes[:, ONSET])
    last = table[:, APEX].searchsorted(apices[counts.cumsum() - 1])
    seeds, matched_filter, distance = _find_seeds(spikes, first, last)
    weights = seeds / seeds.sum()
    height, mean = np.exp(weights @ np.log(heights[last])), weights @ waveforms[last]

    # Seeds were chosen for having a wave, which some spikes have by chance. So judge
    # the wave on all spikes of about the same height.
    peer_weights = np.exp(-0.5 * (np.log(heights / height) / 0.3) ** 2) + 1e-9
    after = wave * (peer_weights @ waveforms[:, AT_APEX + 5 :]) / peer_weights.sum()
    levels = sliding_window_view(after, 8)[::2].mean(axis=1)
    crest = levels.max()
    swing = max(crest, np.ptp(sliding_window_view(after, 6).mean(axis=1)))
    slow_rms = np.sqrt(spikes.variances[:4].sum() / len(TIMES)) + 1e-9
    with_wave = peer_weights @ np.isin(table[:, APEX], apices)
    curvature = np.diff((waveforms[last] - mean)[:, AT_APEX - 6 : AT_APEX + 8], 2)
    regularity = _regularity(table[heights > 0.6 * height, APEX] / spikes.sfreq)
    rise = _rise(weights @ waveforms[first]) / (weights @ heights[first])
    shape = np.arcsinh((mean - mean[AT_APEX]) / height)
    evidence = {
        "distance": np.log(distance),
        "seconds": np.log(spikes.seconds),
        "all seeds": np.log(seeds.sum() + 0.1),
        "seeds' contrast": weights @ np.log(spikes.contrast[last]),
        "seeds' width": weights
        @ np.log(np.diff(table[last, :HEIGHT])[:, 0] / spikes.sfreq),
        "seeds' scatter": np.log(
            weights @ np.abs(waveforms[last] - mean).mean(axis=1) / height + 0.01
        ),
        **{f"seeds at {TIMES[k]:.2f} s": shape[k] for k in SHAPE},
        "seeds": np.log(min(seeds.sum(), 3) + 0.1),
        # Of spikes as tall as the seeds.
        "rate": np.log(0.01 + peer_weights.sum() / spikes.seconds),
        "in runs": _rhythmicity(
            table[last[seeds > 0.4 * seeds.max()], APEX] / spikes.sfreq
        ),
        "sharpness": weights @ np.log(spikes.sharpness[last].clip(1, 12)),
        # An electrode pop decays slowly.
        "fall": np.clip(_fall(mean) / height, 0, 1.2),
        "with a wave": (with_wave + 0.4) / (peer_weights.sum() + 1),
        "wave": np.log(np.clip(crest / slow_rms, 0.1, 3)),
        # The tip of a blink is only a part of its rise.
        "rise": np.clip(rise, 1.05, 2),
        # Any high-passed jolt is followed at once by a wave that points the other way.
        "opposite": wave < 0,
        "opposite at once": wave < 0 and levels.argmax() <= 1,
        "opposite but pointed": (wave < 0) * weights @ _pointedness(waveforms[last]),
        # A heartbeat is regular, with next to no wave.
        "heartbeat": regularity * max(0, 1 - swing / height / 0.35),
        # Fast activity that differs from one to the next, as in chewing.
        "muscle": np.sqrt(weights @ (curvature**2).mean(axis=1)) / height,
    }
    focus = Focus(spikes.sign, wave, mean, matched_filter, distance, float(height))
    return focus, evidence


def _find_seeds(
    spikes: SpikeCandidates, first: np.ndarray, last: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Weight complexes as seeds, by contrast, sharp rise and mutual similarity.

    Also returns the matched filter for them, and their distance from the background.
    """
    salience = np.sqrt(spikes.contrast[last] * spikes.sharpness[last].clip(0.1))
    rises = (_rise(spikes.waveforms[first]) / spikes.table[first, HEIGHT]).clip(1, 2.5)
    salience = salience.clip(0, 2 * _SEED_CONTRAST) / _SEED_CONTRAST
    prior = expit(5 * np.log(salience) - 3 * (rises - 1.2))
    whitener = whitening_matrix(spikes.variances)
    whitened = spikes.waveforms[last] @ whitener
    units, seeds = unit_length(whitened), prior + 1e-9
    for _ in range(2):
        others = unit_length(seeds @ units - seeds[:, np.newaxis] * units)
        similarity = (units * others).sum(axis=1)
        seeds = (prior + 1e-9) * (0.05 + 0.95 * expit(10 * (similarity - 0.45)))
    direction = unit_length(seeds @ units)
    matches = whitened @ direction
    order = np.argsort(matches)
    median = matches[order[seeds[order].cumsum().searchsorted(seeds.sum() / 2)]]
    distance = max(float(median), 1e-3)
    return seeds, whitener @ direction / distance, distance


def _rise(waveforms: np.ndarray) -> np.ndarray:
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


def _rhythmicity(times: np.ndarray) -> float:
    """Return the fraction of the intervals that form a rhythm of 1.5 to 4 Hz."""
    if len(times) < 3:
        return 0.0
    intervals = np.diff(times)
    return float(
        np.mean((intervals > 0.25) & (intervals < 0.7)) * min(1, len(times) / 6)
    )


def _regularity(times: np.ndarray) -> float:
    """Return the fraction of the intervals that are regular, at a heart rate."""
    intervals = np.diff(times)
    intervals = intervals[intervals > 0.3]
    if len(intervals) < 4 or not 0.4 < (period := np.median(intervals)) < 1.5:
        return 0.0
    fraction = np.mean(np.abs(intervals / period - 1) < 0.12)
    return max(0.0, float(fraction - 0.3) / 0.7)  # 0.3 is what chance gives
