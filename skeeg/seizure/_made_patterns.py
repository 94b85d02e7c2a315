"""Made seizures, and what is mistaken for one, to be laid on real training windows.

Each pattern is one channel at the times ``t``, which start at its onset. Amplitudes are
in standard deviations of the background. The ranges are set by hand from the patterns'
clinical descriptions, and are wide on purpose.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft, rfftfreq

RATE = 128  # Hz
Pattern = Callable[[Generator, np.ndarray], np.ndarray]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return low * (high / low) ** rng.random()


def seizure(rng: Generator, t: np.ndarray) -> np.ndarray:
    """Draw a rhythm that grows and slows, perhaps under muscle activity."""
    progress = (t / t[-1]) ** log_uniform(rng, 0.5, 1.5)
    jitter = log_uniform(rng, 0.02, 0.15)
    if rng.random() < 0.4:
        frequency = log_uniform(rng, 2, 4.5) * rng.uniform(0.55, 1) ** progress
        x = spike_and_wave(rng, t, frequency, jitter)
        x *= log_uniform(rng, 2, 10) * _envelope(t, log_uniform(rng, 0.2, 4))
    else:
        frequency = log_uniform(rng, 3, 12) * rng.uniform(0.35, 0.85) ** progress
        frequency = frequency.clip(1.8) * np.exp(0.05 * _wander(rng, t, 2))
        x = _sharp_rhythm(rng, t, frequency, jitter)
        x *= log_uniform(rng, 1.3, 7) * _envelope(t, log_uniform(rng, 0.5, 6))
    x *= np.exp(rng.uniform(0.05, 0.3) * _wander(rng, t, log_uniform(rng, 0.2, 1.5)))
    x += rng.uniform(0, 0.5) * x.std() * _band(rng, t, log_uniform(rng, 2, 6), 1)
    if rng.random() < 0.3:
        swell = np.exp(0.5 * _wander(rng, t, 2))
        x += log_uniform(rng, 0.5, 4) * swell * _muscle(rng, t)
    return x * _envelope(t, 0.1)


def spike_and_wave(
    rng: Generator, t: np.ndarray, frequency: np.ndarray, jitter: float
) -> np.ndarray:
    """Draw complexes of one or two spikes, which fade faster than their waves."""
    phase, width = _cycles(rng, t, frequency, jitter), log_uniform(rng, 0.008, 0.025)
    spikes = _pulses(phase, 0, width * frequency)
    if rng.random() < 0.5:
        spikes += rng.uniform(0.3, 1) * _pulses(phase, -0.16, width * frequency)
    spikes -= rng.random() * _pulses(phase, 0.1, 1.5 * width * frequency)
    spikes *= np.exp(-t / t[-1] * rng.uniform(0, 1.5) + 0.25 * _wander(rng, t, 0.2))
    wave = _pulses(phase, rng.uniform(0.35, 0.6), rng.uniform(0.12, 0.22))
    return _unit(wave + rng.choice([1, 1, -1]) * log_uniform(rng, 0.4, 2) * spikes)


def slowing(rng: Generator, t: np.ndarray) -> np.ndarray:
    """Draw the irregular slow waves that build up in hyperventilation or drowsiness."""
    x = _band(rng, t, log_uniform(rng, 2, 6.5), log_uniform(rng, 0.15, 0.8))
    other = _band(rng, t, log_uniform(rng, 1.5, 7), log_uniform(rng, 0.1, 0.5))
    x = _unit(x + rng.uniform(0, 0.8) * other)
    x *= np.exp(rng.uniform(0, 0.3) * _wander(rng, t, 1.5))
    return log_uniform(rng, 1, 3.5) * x * _envelope(t, rng.uniform(0.1, 0.7) * t[-1])


def _interictal_spikes(rng: Generator, t: np.ndarray) -> np.ndarray:
    """Draw spikes with their waves, which come at no steady rate."""
    intervals = 0.4 + rng.exponential(log_uniform(rng, 0.5, 4), int(t[-1] * 3) + 1)
    spike = _bumps(rng, t, intervals, log_uniform(rng, 0.012, 0.035))
    x = spike - 0.5 * _bumps(rng, t - 0.07, intervals, 0.03)
    x += rng.uniform(0, 0.7) * _bumps(rng, t - 0.22, intervals, 0.07)
    return log_uniform(rng, 3, 14) * x


def _alpha(rng: Generator, t: np.ndarray) -> np.ndarray:
    x = _band(rng, t, rng.uniform(7.5, 12), log_uniform(rng, 0.04, 0.12))
    return log_uniform(rng, 0.8, 4) * x * _envelope(t, 0.5)


def _photic_driving(rng: Generator, t: np.ndarray) -> np.ndarray:
    """Draw trains of 5 or 10 s, each at the exact rate of its flashes."""
    flashes = rng.integers(1, 8) + rng.integers(1, 4) * (t // 10)
    x = _sharp_rhythm(rng, t, flashes.clip(1, 24), 0)
    return log_uniform(rng, 0.4, 1.5) * x * (t % 10 < rng.choice([5, 10]))


def _blinks(rng: Generator, t: np.ndarray) -> np.ndarray:
    intervals = 0.15 + rng.exponential(log_uniform(rng, 0.3, 3), int(t[-1] * 7) + 1)
    return log_uniform(rng, 3, 20) * _bumps(rng, t, intervals, 0.06)


def _chewing(rng: Generator, t: np.ndarray) -> np.ndarray:
    frequency = np.full(len(t), rng.uniform(1, 2))
    phase = _cycles(rng, t, frequency, 0.1)
    bites = _pulses(phase, 0, log_uniform(rng, 0.05, 0.14) * frequency)
    tongue = rng.uniform(0, 0.25) * np.sin(2 * np.pi * (phase + rng.random()))
    return log_uniform(rng, 3, 30) * (bites * _muscle(rng, t) + tongue)


def _tension(rng: Generator, t: np.ndarray) -> np.ndarray:
    x = _muscle(rng, t) * np.exp(rng.uniform(0.1, 0.7) * _wander(rng, t, 1))
    return log_uniform(rng, 1, 12) * x * _envelope(t, 1)


def _movement(rng: Generator, t: np.ndarray) -> np.ndarray:
    x = _band(rng, t, log_uniform(rng, 0.4, 2), 1.2) + rng.random() * _muscle(rng, t)
    return log_uniform(rng, 1.5, 12) * x * np.exp(0.8 * _wander(rng, t, 0.7))


def _heartbeat(rng: Generator, t: np.ndarray) -> np.ndarray:
    frequency = np.full(len(t), rng.uniform(0.9, 2))
    phase, width = _cycles(rng, t, frequency, 0.03), 0.012 * frequency
    x = _pulses(phase, 0, width) - 0.4 * _pulses(phase, 0.04, width)
    return log_uniform(rng, 2, 10) * (x + 0.2 * _pulses(phase, 0.35, 4 * width))


LOOK_ALIKES: tuple[Pattern, ...] = (
    *(_alpha, _photic_driving, _interictal_spikes),
    *(_blinks, _chewing, _tension, _movement, _heartbeat),
)


def _sharp_rhythm(
    rng: Generator, t: np.ndarray, frequency: np.ndarray, jitter: float
) -> np.ndarray:
    """Draw a rhythm whose harmonics make it an arch or a sawtooth."""
    phase = 2 * np.pi * _cycles(rng, t, frequency, jitter)
    decay, shift = rng.uniform(0.1, 0.6), rng.uniform(0, 2 * np.pi)
    harmonics = [decay**k * np.cos((k + 1) * phase + k * shift) for k in range(5)]
    return _unit(np.sum(harmonics, axis=0))


def _cycles(
    rng: Generator, t: np.ndarray, frequency: np.ndarray, jitter: float
) -> np.ndarray:
    """Return the phase, in cycles, of a rhythm whose period varies by ``jitter``."""
    rate = frequency * np.exp(jitter * _wander(rng, t, 0.5 / frequency.mean()))
    return np.cumsum(rate) / RATE + rng.random()


def _pulses(phase: np.ndarray, at: float, width: np.ndarray | float) -> np.ndarray:
    """Return a bump at one point of each cycle. Its place and width are in cycles."""
    return _bell(((phase - at + 0.5) % 1 - 0.5) / width)


def _bumps(
    rng: Generator, t: np.ndarray, intervals: np.ndarray, width: float
) -> np.ndarray:
    """Return a bump after each of the intervals, all in seconds."""
    times = intervals.cumsum()
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, t)
    return rng.uniform(0.5, 1, len(times))[nearest] * _bell(
        (t - times[nearest]) / width
    )


def _muscle(rng: Generator, t: np.ndarray) -> np.ndarray:
    return _band(rng, t, log_uniform(rng, 25, 60), 0.8)


def _band(rng: Generator, t: np.ndarray, centre: float, octaves: float) -> np.ndarray:
    """Return noise round a frequency."""
    distances = np.log2(rfftfreq(len(t), 1 / RATE).clip(0.01) / centre)
    return _noise(rng, t, _bell(distances / octaves))


def _wander(rng: Generator, t: np.ndarray, seconds: float) -> np.ndarray:
    """Return noise that changes over about ``seconds``."""
    return _noise(rng, t, _bell(2 * np.pi * rfftfreq(len(t), 1 / RATE) * seconds))


def _noise(rng: Generator, t: np.ndarray, gains: np.ndarray) -> np.ndarray:
    return _unit(irfft(rfft(rng.normal(size=len(t))) * gains, len(t)))


def _envelope(t: np.ndarray, rise: float) -> np.ndarray:
    return np.minimum(t / rise, (t[-1] - t) / 0.3).clip(0, 1)


def _bell(x: np.ndarray) -> np.ndarray:
    return np.exp(-(x**2) / 2)


def _unit(x: np.ndarray) -> np.ndarray:
    return (x - x.mean()) / (x.std() + 1e-9)
