"""Made seizures, and what is mistaken for one, to be laid on one channel of real EEG.

Each function returns a signal at the times ``t``, which start at its onset. Amplitudes
are in standard deviations of the background.
"""

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d

RATE = 128


def between(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def unit(x):
    return (x - x.mean()) / (x.std() + 1e-9)


def wander(rng, t, seconds):
    """Return noise of unit variance that changes over about ``seconds``."""
    frequencies = rfftfreq(len(t), 1 / RATE)
    gains = np.exp(-((2 * np.pi * frequencies * seconds) ** 2) / 2)
    return unit(irfft(rfft(rng.normal(size=len(t))) * gains, len(t)))


def band(rng, t, centre, octaves):
    """Return noise of unit variance round a frequency."""
    distance = np.log2(rfftfreq(len(t), 1 / RATE).clip(0.01) / centre) / octaves
    return unit(
        irfft(rfft(rng.normal(size=len(t))) * np.exp(-(distance**2) / 2), len(t))
    )


def envelope(t, rise, fall=0.3):
    return np.minimum(t / rise, (t[-1] - t) / fall).clip(0, 1)


def cycles(rng, t, frequency, jitter):
    """Return the phase, in cycles, of a rhythm whose period varies."""
    rate = frequency * np.exp(jitter * wander(rng, t, 0.5 / np.mean(frequency)))
    return np.cumsum(rate) / RATE + rng.random()


def pulses(phase, frequency, at, seconds):
    """Return a bump of a fixed width at one point of each cycle."""
    return np.exp(-((((phase - at + 0.5) % 1 - 0.5) / frequency / seconds) ** 2) / 2)


def muscle(rng, t):
    return band(rng, t, between(rng, 25, 60), 0.8)


def spike_and_wave(rng, t, frequency, jitter):
    phase, width = cycles(rng, t, frequency, jitter), between(rng, 0.008, 0.025)
    spikes = pulses(phase, frequency, 0, width)
    for k in range(1, rng.choice([1, 1, 2, 3])):
        spikes += rng.uniform(0.3, 1) * pulses(phase, frequency, -0.16 * k, width)
    spikes -= rng.uniform(0, 1) * pulses(phase, frequency, 0.1, 1.5 * width)
    fading = np.exp(-t / t[-1] * rng.uniform(0, 1.5) + 0.25 * wander(rng, t, 0.2))
    wave = pulses(phase, 1, rng.uniform(0.35, 0.6), rng.uniform(0.12, 0.22))
    return unit(wave + rng.choice([1, 1, -1]) * between(rng, 0.4, 2) * fading * spikes)


def sharp_rhythm(rng, t, frequency, jitter):
    phase = 2 * np.pi * cycles(rng, t, frequency, jitter)
    decay, shift = rng.uniform(0.1, 0.6), rng.uniform(0, 2 * np.pi)
    return unit(sum(decay**k * np.cos((k + 1) * phase + k * shift) for k in range(5)))


def seizure(rng, t):
    """Draw a rhythm that mostly grows and slows, perhaps under muscle activity."""
    progress = (t / t[-1]) ** between(rng, 0.5, 1.5)
    if rng.random() < 0.4:
        frequency = between(rng, 2, 4.5) * rng.uniform(0.55, 1) ** progress
        x = spike_and_wave(rng, t, frequency, between(rng, 0.02, 0.15))
        x *= between(rng, 2, 10) * envelope(t, between(rng, 0.2, 4))
    else:
        frequency = between(rng, 3, 12) * rng.uniform(0.35, 0.85) ** progress
        frequency = frequency.clip(1.8) * np.exp(0.05 * wander(rng, t, 2))
        x = sharp_rhythm(rng, t, frequency, between(rng, 0.02, 0.15))
        x *= between(rng, 1.3, 7) * envelope(t, between(rng, 0.5, 6))
    x *= np.exp(rng.uniform(0.05, 0.3) * wander(rng, t, between(rng, 0.2, 1.5)))
    x += rng.uniform(0, 0.5) * x.std() * band(rng, t, between(rng, 2, 6), 1)
    if rng.random() < 0.3:
        x += between(rng, 0.5, 4) * muscle(rng, t) * np.exp(0.5 * wander(rng, t, 2))
    return x * envelope(t, 0.1)


def hyperventilation(rng, t):
    """Draw slow waves that build up, in runs."""
    x = band(rng, t, between(rng, 2, 5), between(rng, 0.15, 0.7))
    x *= np.exp(0.3 * wander(rng, t, 1.5))
    return between(rng, 1, 4) * x * envelope(t, between(rng, 30, 100), 10)


def alpha(rng, t):
    x = band(rng, t, rng.uniform(7.5, 12), between(rng, 0.04, 0.12))
    return between(rng, 0.8, 4) * x * envelope(t, 0.5)


def photic_driving(rng, t):
    """Draw trains of 10 s, each at the exact rate of its flashes."""
    flashes = rng.integers(1, 8) + rng.integers(1, 4) * (t // 10)
    x = sharp_rhythm(rng, t, flashes.clip(1, 24), 0)
    return between(rng, 0.4, 1.5) * x * (t % 10 < rng.choice([5, 10]))


def blinks(rng, t):
    at = rng.random(len(t)) < between(rng, 0.3, 2.5) / RATE
    x = gaussian_filter1d(at * rng.uniform(0.5, 1, len(t)), RATE * 0.06) * RATE * 0.15
    return between(rng, 3, 20) * x


def chewing(rng, t):
    frequency = np.full(len(t), rng.uniform(1, 2))
    phase = cycles(rng, t, frequency, 0.1)
    bursts = pulses(phase, frequency, 0, between(rng, 0.05, 0.14)) * muscle(rng, t)
    tongue = rng.uniform(0, 0.25) * np.sin(2 * np.pi * phase + rng.uniform(0, 7))
    return between(rng, 3, 30) * (bursts + tongue)


def tension(rng, t):
    x = muscle(rng, t) * np.exp(rng.uniform(0.1, 0.7) * wander(rng, t, 1))
    return between(rng, 1, 12) * x * envelope(t, 1)


def movement(rng, t):
    x = band(rng, t, between(rng, 0.4, 2), 1.2) + rng.random() * muscle(rng, t)
    return between(rng, 1.5, 12) * x * np.exp(0.8 * wander(rng, t, 0.7))


def heartbeat(rng, t):
    frequency = np.full(len(t), rng.uniform(0.9, 2))
    phase = cycles(rng, t, frequency, 0.03)
    x = pulses(phase, frequency, 0, 0.012) - 0.4 * pulses(phase, frequency, 0.04, 0.012)
    return between(rng, 2, 10) * (x + 0.2 * pulses(phase, frequency, 0.35, 0.05))


LOOK_ALIKES = (
    *(hyperventilation, hyperventilation, alpha, photic_driving),
    *(blinks, chewing, tension, movement, heartbeat),
)
