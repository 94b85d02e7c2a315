"""The evidence, from all derivations, that a series of spikes has one source."""

import numpy as np

from skeeg.spikewave._background import AT_APEX, TIMES
from skeeg.spikewave._evidence import SHAPE
from skeeg.spikewave._focus_classifier import Hypothesis
from skeeg.spikewave._layout import unit_length
from skeeg.spikewave._rules import APEX, HEIGHT
from skeeg.spikewave._screen import ScalpPiece

_MAX_SPIKES = 100  # that are measured
# Seconds from the apex, at which the baseline and the slow wave are read.
_BASELINE, _WAVE = np.array([-0.12, -0.09]), np.linspace(0.11, 0.29, 7)


def measure_series(
    scalp: ScalpPiece, field: np.ndarray, hypothesis: Hypothesis
) -> dict[str, float]:
    """Measure how alike the spikes are, and whether their wave has their field."""
    spikes, focus = hypothesis.spikes, hypothesis.focus
    # The sharpest are chosen without regard to their wave, which is then a fair test.
    count = max(2, int((hypothesis.spike_log_odds() > 0).sum()))
    chosen = np.argsort(-np.minimum(spikes.sharpness, spikes.contrast))[:count]
    chosen = chosen[:: len(chosen) // _MAX_SPIKES + 1]
    table, waveforms = spikes.table[chosen], spikes.waveforms[chosen]

    def level(seconds: np.ndarray) -> np.ndarray:
        at = np.add.outer(table[:, APEX], seconds * scalp.sfreq).round().astype(int)
        return scalp.traces[:, at.clip(0, scalp.traces.shape[1] - 1)].mean(axis=2).T

    waves = spikes.sign * focus.wave * (level(_WAVE) - level(_BASELINE))
    waves, slow_field = waves @ scalp.slow_whitener, field @ scalp.slow_whitener
    along = waves @ unit_length(slow_field)
    fields = unit_length(scalp.fields_at(table[:, APEX]) @ scalp.whitener)
    cosines = spikes.sign * fields @ unit_length(field @ scalp.whitener)
    contrast, width, height, wave, cosine = np.median(
        [
            spikes.contrast[chosen],
            np.diff(table[:, :HEIGHT])[:, 0],
            table[:, HEIGHT],
            along,
            cosines,
        ],
        axis=1,
    )
    typical = np.median(waveforms, axis=0)
    shape = np.arcsinh((typical - typical[AT_APEX]) / height)
    return {
        "count": np.log(count),
        "contrast": np.log(contrast),
        "width": np.log(width / scalp.sfreq),
        "spread of heights": np.log(table[:, HEIGHT]).std(),
        "scatter": np.log(np.median(np.abs(waveforms - typical)) / height + 1e-3),
        "one field": cosine,
        "wave's field": unit_length(unit_length(waves).sum(axis=0))
        @ unit_length(slow_field),
        "wave's size": np.arcsinh(wave),
        "wave's constancy": np.mean(along > 0),
        "wave's t": np.arcsinh(
            along.mean() * np.sqrt(len(along)) / (along.std() + 0.5)
        ),
        **{f"shape at {TIMES[k]:.2f} s": shape[k] for k in SHAPE},
    }


def measure_filtered(scalp: ScalpPiece, weights: np.ndarray) -> dict[str, float]:
    """Measure all that passes a spatial filter. Spikes point one way, and skew it."""
    sharpness = np.sort(weights.astype(np.float32) @ scalp.sharpness)
    at = (np.array([0.005, 0.05, 0.95, 0.995]) * (len(sharpness) - 1)).astype(int)
    lowest, low, high, highest = np.abs(sharpness[at]) + 1e-9
    slow = weights @ scalp.slow_covariance @ weights + 1e-12
    return {
        "skew": np.log(high / low),
        "skew of the tails": np.log(highest / lowest),
        "slow power": np.log(slow / (weights @ scalp.covariance @ weights)),
    }
