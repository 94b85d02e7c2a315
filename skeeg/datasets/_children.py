"""The background EEG of a healthy child, with transients that mimic spikes."""

from collections.abc import Callable

import numpy as np

from skeeg.datasets import _waveforms as forms

_Draw = Callable[[np.random.Generator, float], np.ndarray]


def child_background(
    rng: np.random.Generator, shape: tuple[int, int], sfreq: float
) -> np.ndarray:
    """Draw waking and drowsy EEG in microvolts. Channels run from front to back."""
    n_channels, n_times = shape
    slope, alpha = rng.uniform(1.6, 2.2), rng.uniform(7, 10)
    noise = forms.coloured_noise(
        rng,
        (n_channels + 1, n_times),
        sfreq,
        lambda f: (f >= 0.3) * (1 + f) ** (-slope / 2),
    )
    eeg = 0.7 * (noise[1:] + noise[0])
    positions = np.linspace(0, 1, n_channels) if n_channels > 1 else rng.random(1)
    # Each has a rate per minute, an amplitude relative to the background, and a
    # position from front (0) to back (1).
    transients: list[tuple[float, float, float, _Draw]] = [
        (8, 1.5, 1.0, lambda rng, sfreq: _sharp_rhythm(rng, sfreq, alpha)),
        (2, 1.5, 0.5, lambda rng, sfreq: _sharp_rhythm(rng, sfreq, 6)),
        (2, 4.0, 0.5, _vertex_wave),
        (0.7, 4.0, 0.4, _hypnagogic_burst),
        (8, 5.0, 0.0, forms.blink),
        (0.4, 2.5, 0.3, _chewing),
        (0.3, 5.0, rng.random(), forms.electrode_pop),
    ]
    for rate, amplitude, position, draw in transients:
        # The rate of each transient varies between children.
        count = rng.poisson(rate * rng.lognormal(-0.3, 0.8) * n_times / sfreq / 60)
        field = forms.gaussian(positions, position, 0.3)
        for start in rng.integers(n_times, size=count):
            gains = amplitude * rng.lognormal(0, 0.3) * field
            forms.add_at(eeg, start, np.outer(gains, draw(rng, sfreq)))
    return rng.uniform(20, 45) * eeg + rng.normal(0, 1, shape)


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
