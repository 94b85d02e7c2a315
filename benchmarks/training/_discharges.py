"""Made discharges, and made look-alikes, as potentials at real electrodes.

They are far more varied than those of `make_spike_waves`, which is kept for testing.
Distances are chords of the unit sphere. All ranges are set by hand, from the textbook
descriptions of these patterns, and from looking at the absence child.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from skeeg.datasets import _waveforms as forms

# Each kind of patient, and its share of the training recordings.
KINDS = {
    "none": 0.3,
    "one focus": 0.28,
    "real": 0.1,
    "two foci": 0.06,
    "bursts": 0.14,
    "sporadic": 0.07,
    "steady": 0.05,
}


def between(rng, low, high):
    """Draw from a log-uniform distribution."""
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def bell(t, centre, width):
    return forms.gaussian(t, centre, width)


@dataclass
class Canvas:
    """Potentials in µV, with the onset, end of spikes and offset of each complex."""

    rng: np.random.Generator
    positions: np.ndarray
    n_times: int
    sfreq: float
    level: float  # µV; the standard deviation of the background's sharpness
    complexes: list = field(default_factory=list)

    def __post_init__(self):
        self.potentials = np.zeros((len(self.positions), self.n_times))
        self.seconds = self.n_times / self.sfreq

    def times(self, length):
        return np.arange(max(4, round(length * self.sfreq))) / self.sfreq

    def add(self, at, gains, waveform):
        forms.add_at(self.potentials, round(at * self.sfreq), np.outer(gains, waveform))

    def moments(self, per_minute):
        count = self.rng.poisson(per_minute * self.seconds / 60)
        return self.rng.uniform(0, self.seconds, count)

    def near(self, centre, spread):
        point = centre + self.rng.normal(0, spread, 3)
        return point / np.linalg.norm(point)

    def blob(self, centre, width):
        gains = bell(cdist([centre], self.positions)[0], 0, width)
        return gains / gains.max()

    def ripple(self, length_scale=0.6):
        """Draw a smooth random field of unit variance."""
        kernel = bell(cdist(self.positions, self.positions), 0, length_scale)
        root = np.linalg.cholesky(kernel + 1e-3 * np.eye(len(kernel)))
        return root @ self.rng.normal(size=len(root))

    def dipole(self, centre, depth, tilt=0.0):
        """Return the field of a dipole, which is radial unless it is tilted."""
        offsets = self.positions - centre
        sideways = np.cross(centre, self.rng.normal(size=3))
        lean = tilt * offsets @ sideways / np.linalg.norm(sideways) / depth
        gains = (1 + lean) * (1 + (offsets**2).sum(axis=1) / depth**2) ** -1.5
        return gains / np.abs(gains).max()


class Source:
    """A focus: its fields, and the shape round which its complexes vary."""

    def __init__(self, canvas, amplitude, is_generalised, is_fast=False):
        self.canvas, rng = canvas, canvas.rng
        self.amplitude = rng.choice([-1, 1]) * amplitude
        if is_generalised:
            centre = canvas.near(
                np.array([0, rng.choice([0.7, 0.7, 0.7, -0.6]), 0.8]), 0.1
            )
            self.field = canvas.blob(centre, rng.uniform(0.7, 1.2))
        else:
            centre = canvas.near(rng.choice(canvas.positions), rng.uniform(0.03, 0.2))
            tilt = rng.uniform(0.5, 3) * (rng.random() < 0.3)
            self.field = canvas.dipole(centre, rng.uniform(0.5, 1.1), tilt)
        self.field *= 1 + rng.uniform(0, 0.1) * rng.normal(size=len(self.field))
        # In most patients a spike spreads over several patches of cortex, and then its
        # field changes from one moment, and from one spike, to the next.
        self.spread = rng.uniform(0.1, 1.0) * (is_fast or rng.random() < 0.55)
        self.centre = centre
        self.reach = 0.9 if is_generalised else rng.uniform(0.2, 0.5)
        self.is_varied = is_generalised and is_fast and rng.random() < 0.7
        self.n_patches = rng.integers(3, 10) if is_generalised else rng.integers(1, 4)
        self.patches = self._draw_patches()
        self.jitter = self.spread * rng.uniform(0.1, 0.6 if is_generalised else 0.3)
        self.spike = between(rng, 0.028, 0.065) if is_fast else between(rng, 0.04, 0.17)
        self.rise = rng.uniform(0.3, 0.55)
        self.trough = rng.uniform(0, 0.7 + 0.3 * is_fast)
        self.notch = rng.uniform(0, 0.6) * (rng.random() < 0.5)  # before the spike
        self.wave = rng.uniform(0.18, 0.48)
        ratio = between(rng, 0.3, 1.4) if rng.random() < 0.8 else between(rng, 1.4, 3)
        self.wave_ratio = ratio * rng.choice([1, -1], p=[0.8, 0.2])
        self.polyspikes = rng.uniform(0, 0.9 if is_fast else 0.3)

    def lay(self, at, size=1.0, wave=None):
        """Add a complex, and return when it ends."""
        canvas, rng = self.canvas, self.canvas.rng
        size *= self.amplitude * rng.lognormal(0, 0.25)
        spike = self.spike * rng.lognormal(0, 0.12)
        wave = wave or self.wave * rng.lognormal(0, 0.12)
        count = rng.integers(2, 5) if rng.random() < self.polyspikes else 1
        length, lead = count * spike + wave, 0.1
        if at < lead or at + length > canvas.seconds:
            return at + length
        t = canvas.times(length + 2 * lead) - lead
        for k in range(count):
            gain, ends = size * rng.lognormal(0, 0.2), (k == 0, k == count - 1)
            wobble = self.jitter * canvas.ripple() if self.jitter else 0
            shape = self._spike(t / spike - k, *ends)
            canvas.add(at - lead, gain * self.field * (1 + wobble), shape)
            for gains, lag in self._next_patches():
                late = t - lag * rng.lognormal(0, self.jitter)
                canvas.add(
                    at - lead, gain * gains, self._spike(late / spike - k, *ends)
                )
        height = size * self.wave_ratio * rng.lognormal(0, 0.2)
        for gains, lag in [(self.field, 0), *self._next_patches()]:
            slow = np.sin(np.pi * ((t - count * spike - 2 * lag) / wave).clip(0, 1))
            canvas.add(at - lead, height * gains * (0.4 if lag else 1), slow)
        if self.is_varied:  # smaller spikes go on, here and there, under the wave
            for gains, _ in self._next_patches():
                moment = rng.uniform(0, length)
                canvas.add(
                    at - lead,
                    0.25 * size * gains,
                    self._spike((t - moment) / spike, 1, 1),
                )
        canvas.complexes.append((at, at + count * spike, at + length))
        return at + length

    def _next_patches(self):
        """List the patches of one spike or wave, with their fields at this size."""
        rng, patches = self.canvas.rng, self.patches if self.spread else []
        if self.is_varied:
            patches = patches[::2] + self._draw_patches()[1::2]
        return [
            (self.spread * rng.lognormal(0, self.jitter) * g, lag) for g, lag in patches
        ]

    def _draw_patches(self):
        """Draw the field of each patch, and the seconds by which it lags."""
        canvas, rng, patches = self.canvas, self.canvas.rng, []
        for _ in range(self.n_patches):
            centre = canvas.near(self.centre, self.reach)
            centre[2] = abs(centre[2])
            gains = canvas.dipole(centre, rng.uniform(0.35, 0.8), rng.uniform(0, 1.5))
            patches.append((gains, rng.uniform(-0.015, 0.03)))
        return patches

    def _spike(self, u, is_first, is_last):
        shape = np.sin(np.pi * np.interp(u, [0, self.rise, 1], [0, 0.5, 1])) ** 2
        trough = self.trough * (1 if is_last else self.notch) * bell(u, 1, 0.25)
        return shape - trough - is_first * self.notch * bell(u, 0, 0.2)

    def fill(self, fraction):
        """Lay complexes, alone and in trains, over this fraction of the time."""
        rng, in_train = self.canvas.rng, 0.2 + 0.7 * fraction
        pause = (self.spike + self.wave) * (1 / fraction - 1) / (1 - in_train)
        at = rng.uniform(0, min(pause, self.canvas.seconds))
        while at < self.canvas.seconds:
            at = self.lay(at)
            at += (
                -rng.uniform(0, 0.05)
                if rng.random() < in_train
                else rng.exponential(pause)
            )


def lay_discharges(canvas, kind):
    """Lay the discharges of one kind of patient."""
    rng = canvas.rng

    def amplitude():
        is_huge = rng.random() < 0.15
        return canvas.level * (
            between(rng, 35, 120) if is_huge else between(rng, 5.5, 35)
        )

    if kind in ("one focus", "two foci"):
        for _ in range(1 + (kind == "two foci")):
            fraction = rng.choice([between(rng, 0.004, 0.1), rng.uniform(0.1, 0.95)])
            source = Source(canvas, amplitude(), rng.random() < 0.25)
            source.fill(fraction / (1 + (kind == "two foci")))
    elif kind == "steady":
        source = Source(canvas, amplitude(), rng.random() < 0.15)
        source.wave_ratio *= rng.uniform(0, 1)
        period, jitter = rng.uniform(0.6, 1.6), rng.uniform(0, 0.1)
        for at in np.cumsum(
            period * rng.lognormal(0, jitter, int(canvas.seconds / period))
        ):
            source.lay(at)
    elif kind == "bursts":
        size = canvas.level * between(rng, 10, 180)
        source = Source(canvas, size, True, is_fast=rng.random() < 0.7)
        source.wave_ratio, period = between(rng, 0.4, 2), 1 / rng.uniform(2.3, 4.5)
        for at in np.arange(rng.uniform(1, 10), canvas.seconds, rng.uniform(12, 60)):
            fading = rng.uniform(0.92, 1)
            for k in range(int(between(rng, 1, 20))):
                at = source.lay(at, fading**k, max(0.15, period - 1.5 * source.spike))
    if kind == "sporadic" or (
        kind != "none" and rng.random() < (0.8 if kind == "bursts" else 0.15)
    ):
        # Fragments: single small spikes, from anywhere, with little or no wave.
        for at in canvas.moments(between(rng, 0.5, 4)):
            size = canvas.level * between(rng, 7, 30)
            source = Source(canvas, size, rng.random() < 0.2, rng.random() < 0.6)
            source.wave_ratio *= rng.uniform(0, 0.8)
            source.lay(at)
