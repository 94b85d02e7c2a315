"""Waveforms and noise that the simulators share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from skeeg._signals import check_values, read_signals

Spectrum = Callable[[np.ndarray], np.ndarray]  # maps hertz to amplitude


def check_background(
    background: Any, shape: tuple[int, int], sfreq: float
) -> np.ndarray:
    """Return a caller's real EEG, after checking its channels and length."""
    values = np.atleast_2d(background)
    if values.ndim != 2 or len(values) != shape[0] or values.shape[1] < shape[1]:
        raise ValueError(
            f"background must be an array of {shape[0]} channel(s) and at least "
            f"{shape[1]} time points ({shape[1] / sfreq:g} s); got shape "
            f"{np.shape(background)}. Change n_channels or ch_names, or ask for less."
        )
    signals = read_signals(values[np.newaxis])
    check_values(signals, needs_microvolts=True)
    return signals.data[0]


def coloured_noise(
    rng: np.random.Generator, shape: tuple[int, ...], sfreq: float, spectrum: Spectrum
) -> np.ndarray:
    """Draw noise of unit variance with the given amplitude spectrum."""
    n_times = fft.next_fast_len(shape[-1], real=True)
    gain = spectrum(fft.rfftfreq(n_times, 1 / sfreq))
    gain = gain / np.sqrt(np.mean(gain**2))
    white = rng.standard_normal((*shape[:-1], n_times))
    return fft.irfft(fft.rfft(white) * gain, n_times)[..., : shape[-1]]


def gaussian(
    x: np.ndarray | float, centre: float | np.integer, width: float
) -> np.ndarray:
    """Return a Gaussian of height 1."""
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def add_at(signal: np.ndarray, start: int, waveform: np.ndarray) -> None:
    """Add ``waveform`` from time point ``start`` on, as far as it fits."""
    part = signal[..., start : start + waveform.shape[-1]]
    part += waveform[..., : part.shape[-1]]


def spindle(rng: np.random.Generator, sfreq: float, frequency: float) -> np.ndarray:
    """Draw a sleep spindle of height 1."""
    seconds = rng.uniform(0.6, 2)
    t = np.arange(round(seconds * sfreq)) / sfreq
    rhythm = np.sin(2 * np.pi * (rng.normal(frequency, 0.3) * t + rng.random()))
    return np.sin(np.pi * t / seconds) ** 2 * rhythm


def k_complex(rng: np.random.Generator, sfreq: float) -> np.ndarray:
    """Draw a K-complex: a sharp negative wave of depth 1, then a slower positive."""
    seconds = rng.uniform(0.9, 1.6)
    u = np.arange(round(seconds * sfreq)) / sfreq / seconds
    return rng.uniform(0.4, 0.8) * gaussian(u, 0.58, 0.13) - gaussian(u, 0.28, 0.075)


def electrode_pop(rng: np.random.Generator, sfreq: float) -> np.ndarray:
    """Draw a step of height 1 that decays."""
    decay = rng.uniform(0.1, 0.5)
    return np.exp(-np.arange(round(6 * decay * sfreq)) / sfreq / decay)


def burst(
    rng: np.random.Generator, sfreq: float, seconds: float, spectrum: Spectrum
) -> np.ndarray:
    """Draw noise that swells to unit variance and fades."""
    n_times = max(4, round(seconds * sfreq))
    return np.hanning(n_times) * coloured_noise(rng, (n_times,), sfreq, spectrum)


def muscle_spectrum(frequencies: np.ndarray) -> np.ndarray:
    """Return the amplitude spectrum of scalp muscle."""
    return gaussian(frequencies, 55, 25) * frequencies / (frequencies + 10)


def movement_spectrum(frequencies: np.ndarray) -> np.ndarray:
    """Return the amplitude spectrum of a movement of the head or the leads."""
    return gaussian(frequencies, 0.8, 1.5)


def drift(
    rng: np.random.Generator, n_times: int, sfreq: float, log_sd: float
) -> np.ndarray:
    """Draw a slowly varying gain near 1; ``log_sd`` is the SD of its logarithm."""
    knots = np.arange(0, n_times + 2 * sfreq, 2 * sfreq)
    return np.interp(np.arange(n_times), knots, rng.lognormal(0, log_sd, len(knots)))


def blink(rng: np.random.Generator, sfreq: float) -> np.ndarray:
    """Draw a blink, with the undershoot that an amplifier gives it."""
    t, rise = np.arange(round(1.2 * sfreq)) / sfreq, rng.uniform(0.035, 0.07)
    lid = np.where(t < 0.3, gaussian(t, 0.3, rise), gaussian(t, 0.3, 1.5 * rise))
    return lid - 0.35 * gaussian(t, 0.3 + 5 * rise, 3 * rise)
