"""The background EEG of a healthy child, with transients that mimic spikes."""

from collections.abc import Callable

import numpy as np

from skeeg.datasets import _waveforms as forms
from skeeg.datasets._scalp import Head, to_channels

_Draw = Callable[[np.random.Generator, float], np.ndarray]


def child_background(
    rng: np.random.Generator, shape: tuple[int, int], sfreq: float, head: Head | None
) -> np.ndarray:
    """Draw waking and drowsy EEG in µV. Unnamed channels run from front to back."""
    n_rows, n_times = len(head) if head else shape[0], shape[1]
    slope, alpha = rng.uniform(1.6, 2.2), rng.uniform(7, 10)
    noise = forms.coloured_noise(
        rng,
        (n_rows + 1, n_times),
        sfreq,
        lambda f: (f >= 0.3) * (1 + f) ** (-slope / 2),
    )
    eeg = head.correlate(noise[1:]) if head else 0.7 * (noise[1:] + noise[0])
    positions = np.linspace(0, 1, n_rows) if n_rows > 1 else rng.random(1)
    # Each has a rate per minute, an amplitude relative to the background, a position
    # from front (0) to back (1) among unnamed channels, and a source on a head.
    transients: list[tuple[float, float, float, str, _Draw]] = [
        (8, 1.5, 1.0, "occipital", lambda rng, sfreq: _sharp_rhythm(rng, sfreq, alpha)),
        (2, 1.5, 0.5, "central", lambda rng, sfreq: _sharp_rhythm(rng, sfreq, 6)),
        (2, 4.0, 0.5, "vertex", _vertex_wave),
        (0.7, 4.0, 0.4, "frontal", _hypnagogic_burst),
        (8, 5.0, 0.0, "eyes", forms.blink),
        (0.4, 2.5, 0.3, "temples", _chewing),
        (0.3, 5.0, rng.random(), "electrode", forms.electrode_pop),
    ]
    for rate, amplitude, position, source, draw in transients:
        # The rate of each transient varies between children.
        count = rng.poisson(rate * rng.lognormal(-0.3, 0.8) * n_times / sfreq / 60)
        field = forms.gaussian(positions, position, 0.3)
        for start in rng.integers(n_times, size=count):
            field = head.source(source, rng) if head else field
            gains = amplitude * rng.lognormal(0, 0.3) * field
            forms.add_at(eeg, start, np.outer(gains, draw(rng, sfreq)))
    return to_channels(rng.uniform(20, 45) * eeg + rng.normal(0, 1, eeg.shape), head)


def _times(length: float, sfreq: float) -> np.ndarray:
    return np.arange(round(length * sfreq)) / sfreq


def _sharp_rhythm(
    rng: np.random.Generator, sfreq: float, frequency: float
) -> np.ndarray:
    """Draw a run of arch-shaped waves, such as a mu rhythm or drowsy theta."""
    t = _times(rng.uniform(1, 4), sfreq)
    phase = 2 * np.pi * (rng.normal(frequency, 0.3) * t + rng.random())
    return -np.hanning(len(t)) * (np.cos(phase) + 0.3 * np.cos(2 * phase))


def _vertex_wave(rng: np.random.Generator, sfreq: float) -> np.ndarray:
    """Draw a sharp negative wave, with a small positive one on each side."""
    t, width = _times(0.8, sfreq), rng.uniform(0.03, 0.05)
    sides = (
        forms.gaussian(t, 0.3 - 2.5 * width, width),
        forms.gaussian(t, 0.3 + 3.5 * width, 2 * width),
    )
    return 0.2 * sides[0] + 0.4 * sides[1] - forms.gaussian(t, 0.3, width)


def _hypnagogic_burst(rng: np.random.Generator, sfreq: float) -> np.ndarray:
    """Draw a few seconds of large waves at 3 to 5 Hz, a little notched."""
    t = _times(rng.uniform(1, 3), sfreq)
    phase = 2 * np.pi * rng.uniform(3, 5) * t
    notches = 0.12 * np.sin(3 * phase + 2 * np.pi * rng.random())
    return np.sqrt(np.hanning(len(t))) * (np.sin(phase) + notches)


def _chewing(rng: np.random.Generator, sfreq: float) -> np.ndarray:
    """Draw an EMG burst for each bite, on a slow glossokinetic wave."""
    t, rate = _times(rng.uniform(4, 12), sfreq), rng.uniform(1.1, 1.8)
    slow_wave = np.sin(2 * np.pi * rate * t)
    muscle = forms.coloured_noise(rng, t.shape, sfreq, forms.muscle_spectrum)
    return np.maximum(0, slow_wave) ** 2 * muscle - 0.5 * slow_wave
