"""Made artifacts and normal patterns that are often mistaken for discharges."""

import numpy as np
from _discharges import bell, between

from skeeg.datasets import _waveforms as forms

LEFT_EYE, RIGHT_EYE = np.array([-0.35, 0.94, 0]), np.array([0.35, 0.94, 0])
SIGNS = -1, 1


def _size(canvas, low, high):
    return canvas.rng.choice(SIGNS) * canvas.level * between(canvas.rng, low, high)


def _midline(canvas, front, width):
    centre = canvas.near(np.array([0, front, np.sqrt(1 - front**2)]), 0.03)
    return canvas.blob(centre, width) * (1 + 0.1 * canvas.ripple())


def _eyes(canvas):
    depth = canvas.rng.uniform(0.4, 0.8)
    gains = canvas.dipole(LEFT_EYE, depth) * canvas.rng.lognormal(0, 0.15)
    gains += canvas.dipole(RIGHT_EYE, depth)
    return gains / gains.max()


def pops(canvas):
    """Lay steps that decay, or glitches, in one electrode."""
    rng, size = canvas.rng, _size(canvas, 8, 50)
    gains = np.eye(len(canvas.positions))[rng.integers(len(canvas.positions))]
    rise, decay, t = (
        between(rng, 0.001, 0.03),
        between(rng, 0.015, 0.5),
        canvas.times(2),
    )
    for at in canvas.moments(between(rng, 3, 100)):
        shape = (1 - np.exp(-t / rise)) * np.exp(-t / decay / rng.lognormal(0, 0.3))
        canvas.add(at, size * rng.lognormal(0, 0.3) * gains, shape / shape.max())


def flutter(canvas):
    """Lay runs of eyelid flutter, and blinks."""
    rng, gains = canvas.rng, _size(canvas, 6, 40) * _eyes(canvas)
    frequency, t = between(rng, 2, 8), canvas.times(0.6)
    rise, skew = between(rng, 0.05, 0.18) / frequency + 0.008, rng.uniform(1, 2.5)
    lid = np.where(t < 0.25, bell(t, 0.25, rise), bell(t, 0.25, skew * rise))
    for start in canvas.moments(between(rng, 2, 12)):
        count = int(frequency * between(rng, 1, 12))
        for at in start + np.cumsum(rng.lognormal(0, 0.08, count)) / frequency:
            canvas.add(at, gains * rng.lognormal(0, 0.2), lid)
    for at in canvas.moments(between(rng, 2, 30)):
        canvas.add(at, gains, forms.blink(rng, canvas.sfreq))


def saccades(canvas):
    """Lay a spike of the lateral rectus, and then the step of the eyes."""
    rng, t, size = canvas.rng, canvas.times(1.5), _size(canvas, 4, 15)
    left, right = (canvas.dipole(np.array([s * 0.8, 0.6, 0]), 0.55) for s in SIGNS)
    for at in canvas.moments(between(rng, 3, 40)):
        step = (1 - np.exp(-(t - 0.05).clip(0) / 0.025)) * np.exp(-t / 0.4)
        near, far = rng.permutation([left, right])
        canvas.add(at, size * (near - far), step)
        canvas.add(at, -size * rng.uniform(0, 0.7) * near**2, bell(t, 0.04, 0.006))


def heartbeat(canvas):
    """Lay a QRS complex and a T wave, with the slope that a distant source gives."""
    rng, t = canvas.rng, canvas.times(0.7)
    width, period = rng.uniform(0.007, 0.016), 60 / rng.uniform(50, 130)

    def slope():
        direction = np.array([-1, -0.4, -0.5]) + rng.normal(0, 0.5, 3)
        gains = canvas.positions @ direction / np.linalg.norm(direction)
        return gains * (1 + rng.uniform(0, 1.5) * (1 - canvas.positions[:, 2]) ** 2)

    size, main = _size(canvas, 3, 25), slope()
    main += rng.uniform(0, 0.12) * canvas.ripple()
    late, depth, t_wave = (
        main + 0.5 * slope(),
        rng.uniform(0, 0.5),
        rng.uniform(-0.1, 0.35),
    )
    jitter = rng.uniform(0.005, 0.07)
    for at in np.cumsum(
        period * rng.lognormal(0, jitter, int(canvas.seconds / period))
    ):
        canvas.add(at, size * main, bell(t, 0.1, width) + t_wave * bell(t, 0.36, 0.045))
        canvas.add(at, -size * depth * late, bell(t, 0.1 + 2.2 * width, width))


def _lay_spindle(canvas, at, size, frequency, front):
    """Lay a spindle or a burst of beta, from several sources that are not in step."""
    rng, width = canvas.rng, between(canvas.rng, 0.7, 4)
    t = canvas.times(between(rng, 0.4, 2))
    envelope = np.sin(np.pi * (t / t[-1]) ** rng.uniform(0.5, 1.2)) ** 2
    gains = _midline(canvas, front, rng.uniform(0.5, 0.9))
    for share in (
        1,
        *rng.uniform(0.1, 0.7) * canvas.ripple()[np.newaxis],
        0.3 * canvas.ripple(),
    ):
        noise = forms.coloured_noise(
            rng, (4 * len(t),), canvas.sfreq, lambda f: bell(f, frequency, width)
        )
        canvas.add(at, size * gains * share, envelope * noise[: len(t)])


def light_sleep(canvas):
    """Lay a child's vertex waves of all sizes, K-complexes and spindles."""
    rng, t, size = canvas.rng, canvas.times(1), _size(canvas, 4, 22)
    front, extent = rng.uniform(-0.15, 0.4), rng.uniform(0.35, 0.8)
    typical, spread = between(rng, 0.018, 0.04), rng.uniform(0, 0.5)
    frequency = rng.choice([rng.uniform(11, 15), rng.uniform(15, 22)], p=[0.75, 0.25])

    def spindle(at):
        amplitude = canvas.level * between(rng, 1.5, 7)
        _lay_spindle(canvas, at, amplitude, frequency, rng.uniform(0, 0.7))

    for at in canvas.moments(between(rng, 2, 40)):
        for _ in range(rng.geometric(0.7)):
            height = size * rng.lognormal(0, 0.5)
            width = typical * rng.lognormal(0, 0.2) * abs(height / size) ** 0.2
            shape = bell(t, 0.3, width) - rng.uniform(0, 0.5) * bell(
                t, 0.3 - 2.5 * width, width
            )
            shape -= rng.uniform(0.1, 0.8) * bell(t, 0.3 + 3.5 * width, 2 * width)
            gains = height * _midline(canvas, front + rng.uniform(-0.2, 0.2), extent)
            canvas.add(at, gains, shape)
            canvas.add(
                at + rng.uniform(0, 0.04), spread * gains * canvas.ripple(), shape
            )
            if rng.random() < 0.15:
                spindle(at + rng.uniform(0.1, 0.6))
            at += rng.uniform(0.2, 1)
    for at in canvas.moments(2):
        shape = -forms.k_complex(rng, canvas.sfreq)
        canvas.add(at, 2 * size * _midline(canvas, 0.5, 0.8), shape)
        spindle(at + rng.uniform(0, 1))
    for at in canvas.moments(between(rng, 2, 15)):
        spindle(at)


def rhythms(canvas):
    """Lay the arches of a mu rhythm, wickets or photic driving."""
    rng, size = canvas.rng, _size(canvas, 2, 10)
    frequency, arch = between(rng, 6, 20), rng.uniform(0, 0.45)
    gains = canvas.dipole(
        canvas.near(rng.choice(canvas.positions), 0.1), rng.uniform(0.5, 1.2)
    )
    for at in canvas.moments(between(rng, 3, 15)):
        t = canvas.times(between(rng, 6 / frequency, 4))
        phase = 2 * np.pi * (frequency * t + rng.random())
        shape = np.hanning(len(t)) * (np.cos(phase) + arch * np.cos(2 * phase))
        canvas.add(at, size * rng.lognormal(0, 0.3) * gains, shape)


def slow_bursts(canvas):
    """Lay the notched slow waves of drowsiness and of hyperventilation."""
    rng, size = canvas.rng, _size(canvas, 8, 35)
    gains = _midline(canvas, rng.uniform(-0.8, 0.8), rng.uniform(0.6, 1.1))
    for at in canvas.moments(between(rng, 1, 8)):
        t = canvas.times(between(rng, 1, 8))
        phase = 2 * np.pi * rng.uniform(2, 5) * t
        notches = rng.uniform(0, 0.15) * np.sin(
            rng.integers(2, 4) * phase + rng.uniform(0, 7)
        )
        canvas.add(
            at, size * gains, np.sqrt(np.hanning(len(t))) * (np.sin(phase) + notches)
        )


def occipital_transients(canvas):
    """Lay the positive occipital sharp transients of sleep, and lambda waves."""
    rng, t, size = canvas.rng, canvas.times(0.5), _size(canvas, 3, 14)
    depth, typical = rng.uniform(0.45, 0.8), between(rng, 0.035, 0.08)
    left, right = (canvas.dipole(np.array([s * 0.3, -0.9, 0.3]), depth) for s in SIGNS)
    left, undershoot = left * rng.lognormal(0, 0.4), rng.uniform(0, 0.35)
    for at in canvas.moments(between(rng, 3, 40)):
        for _ in range(rng.geometric(0.4)):
            width = typical * rng.lognormal(0, 0.2)
            corners = 0.2 + width * np.array([-1, 0, 1.2, 3])
            shape = np.interp(t, corners, [0, 1, -undershoot, 0])
            gains = left * rng.lognormal(0, 0.35) + right * rng.lognormal(0, 0.35)
            canvas.add(at, size * gains / 1.5, shape)
            at += rng.uniform(0.18, 0.7)


def muscle(canvas):
    """Lay twitches and chewing, which differ from one electrode to the next."""
    rng, size = canvas.rng, _size(canvas, 3, 30)
    rim = canvas.positions[canvas.positions[:, 2] < 0.5]
    centre = rng.choice(rim if len(rim) else canvas.positions)
    gains = canvas.blob(centre, 0.45) + rng.random() * canvas.blob(
        centre * [-1, 1, 1], 0.45
    )
    length, slow = between(rng, 0.04, 0.6), rng.uniform(0, 1)
    for at in canvas.moments(between(rng, 2, 15)):
        for _ in range(rng.geometric(0.3)):
            t = canvas.times(length)
            shape = len(gains), len(t)
            noise = forms.coloured_noise(
                rng, shape, canvas.sfreq, forms.muscle_spectrum
            )
            burst = (size * gains)[:, np.newaxis] * noise * np.hanning(len(t))
            forms.add_at(canvas.potentials, round(at * canvas.sfreq), burst)
            canvas.add(at, size * slow * gains, np.hanning(len(canvas.times(0.5))))
            at += rng.uniform(0.5, 0.9)


LOOK_ALIKES = (
    pops,
    flutter,
    saccades,
    heartbeat,
    light_sleep,
    rhythms,
    slow_bursts,
    occipital_transients,
    muscle,
)
