"""Postictal brain activity: suppression, recovered EEG, and the transition."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skeeg.datasets import _waveforms as forms
from skeeg.datasets._scalp import Head, Scalp
from skeeg.preprocessing import band_pass

_THRESHOLD = 10.0  # µV; EEG below this level counts as suppressed.
_RECOVERIES = {"intermittent": 0.5, "abrupt": 0.25, "gradual": 0.25}


def draw_traits(
    rng: np.random.Generator,
    n_channels: int,
    head: Head | None,
    level_montage: np.ndarray | None,
) -> Bunch:
    """Draw what the recordings of one patient share.

    On a head, signals are potentials, and levels are measured in ``level_montage``.
    """
    is_slowed = rng.random() < 0.5  # Otherwise the EEG is normal, often of low voltage.
    return Bunch(
        is_slowed=is_slowed,
        duration=rng.lognormal(np.log(35), 0.45),  # s
        level=rng.uniform(2, _THRESHOLD),  # µV, in suppression
        size=15 + rng.lognormal(np.log(45 if is_slowed else 10), 0.9),  # µV, recovered
        tau=rng.uniform(10, 60),  # s, the time constant of the recovery
        mean_grade=rng.uniform(-0.5, 3.3),  # of artifacts
        scalp=head or Scalp.draw(rng, n_channels, is_bipolar=rng.random() < 0.75),
        level_montage=level_montage,
    )


def draw_segment(
    rng: np.random.Generator, real: np.ndarray, n_times: int
) -> np.ndarray:
    """Draw a segment of real EEG, with each channel's mean removed."""
    first = rng.integers(real.shape[1] - n_times + 1)
    segment = real[:, first : first + n_times].astype(np.float64)
    return segment - segment.mean(axis=1, keepdims=True)


def draw_phases(
    rng: np.random.Generator, traits: Bunch, n_times: int, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the suppressed EEG, at any scale, and the recovered EEG in microvolts."""
    active = _background(rng, traits.scalp, n_times, sfreq, slowing=traits.is_slowed)
    active *= traits.size / _level(active, traits, sfreq)
    if rng.random() < 0.3:  # Suppression is the same activity, attenuated.
        return active, active
    quiet = _background(rng, traits.scalp, n_times, sfreq, slowing=rng.random() < 0.3)
    noise = rng.lognormal(-1, 1.3)  # Amplifier noise may be all that is left.
    return quiet + rng.normal(0, noise, quiet.shape), active


def _background(
    rng: np.random.Generator,
    scalp: Scalp | Head,
    n_times: int,
    sfreq: float,
    slowing: bool,
) -> np.ndarray:
    """Draw a 1/f spectrum with one peak, with gains that vary by channel and time."""
    slope, knee, edge = rng.uniform(0.6, 1.4), rng.uniform(0.3, 3), rng.uniform(0.2, 1)
    peak = rng.uniform(1, 3) if slowing else rng.uniform(4, 12)
    height, width = rng.lognormal(0.3, 1), rng.uniform(0.3, 1.5)
    if slowing and rng.random() < 0.25:  # almost pure delta
        height *= 20

    def spectrum(f: np.ndarray) -> np.ndarray:
        rhythm = 1 + height * forms.gaussian(f, peak, width)
        return f / np.hypot(f, edge) * np.hypot(f, knee) ** -slope * rhythm

    eeg = scalp.activity(rng, n_times, sfreq, spectrum, rng.uniform(0.15, 0.6))
    gains = rng.lognormal(0, rng.uniform(0, 0.55), (len(eeg), 1))
    eeg *= np.exp(scalp.correlate(np.log(gains))) if isinstance(scalp, Head) else gains
    for start in rng.integers(n_times, size=rng.poisson(n_times / sfreq / 12)):
        wave = forms.burst(rng, sfreq, rng.uniform(0.3, 2), spectrum)
        field = scalp.field(rng.random(2), rng.uniform(0.15, 0.5))
        forms.add_at(eeg, start, rng.lognormal(0.8, 0.5) * np.outer(field, wave))
    eeg *= forms.drift(rng, n_times, sfreq, rng.uniform(0.05, 0.35))
    return eeg if slowing or rng.random() < 0.3 else _add_waking(rng, scalp, eeg, sfreq)


def _add_waking(
    rng: np.random.Generator, scalp: Scalp | Head, eeg: np.ndarray, sfreq: float
) -> np.ndarray:
    """Add the blinks, eye movements and tonic EMG of ordinary waking EEG."""
    n_times, front = eeg.shape[1], scalp.field((0.5, -0.15), rng.uniform(0.3, 0.5))
    count = rng.poisson(rng.uniform(0.03, 0.4) * n_times / sfreq)
    for start in rng.integers(n_times, size=count):
        blink = rng.lognormal(2.5, 0.5) * forms.blink(rng, sfreq)
        forms.add_at(eeg, start, np.outer(front, blink))
    for x in rng.random(2):
        gaze = forms.coloured_noise(rng, (n_times,), sfreq, forms.movement_spectrum)
        eeg += np.outer(rng.exponential(1) * scalp.field((x, -0.15), 0.4), gaze)
    emg = scalp.activity(rng, n_times, sfreq, forms.muscle_spectrum, 0.15)
    return eeg + rng.exponential(0.6, (len(eeg), 1)) * emg


def _level(eeg: np.ndarray, traits: Bunch, sfreq: float) -> float:
    n = round(sfreq)
    if traits.level_montage is not None:
        eeg = traits.level_montage @ eeg
    band = band_pass(sfreq, 0.5, 30)(eeg[:, : min(eeg.shape[1] // n, 60) * n])
    spans = np.ptp(band.reshape(len(eeg), -1, n), axis=2)
    return float(np.median(np.median(spans, axis=1))) + 1e-9


def join_phases(
    rng: np.random.Generator,
    traits: Bunch,
    quiet: np.ndarray,
    active: np.ndarray,
    end: float,
    sfreq: float,
) -> tuple[np.ndarray, dict[str, Any]]:
    """Blend the suppressed EEG into the recovered one, and describe the recovery."""
    since = np.arange(active.shape[1]) / sfreq - end
    size = _level(active, traits, sfreq)
    level = min(traits.level * rng.lognormal(0, 0.1), _THRESHOLD, size)
    kind = str(rng.choice(list(_RECOVERIES), p=list(_RECOVERIES.values())))
    # With no suppression, the recovery is already somewhere under way.
    head_start = 0 if end else 10 + rng.exponential(1.5 * traits.tau)
    if not (end or traits.is_slowed):
        kind, head_start = "abrupt", 10
    if kind == "intermittent":
        gains = _burst_gains(rng, traits, since, head_start, sfreq)
    elif kind == "gradual":
        doublings = ((since + head_start) / rng.uniform(2, 10)).clip(max=20)
        gains = (_THRESHOLD * 2**doublings / size).clip(max=1)
    else:
        gains = (since / rng.uniform(0.1, 1.5) + head_start).clip(0, 1)
    gains, n_quiet = np.broadcast_to(gains, active.shape).copy(), 0
    if rng.random() < 0.45 and size > max(2 * _THRESHOLD, 3 * level):
        region, n_quiet = _quiet_region(rng, traits.scalp)
        gains[region] *= ((since - rng.uniform(20, 300)) / 10).clip(0, 1)
    if quiet is active:
        eeg = np.maximum(gains, level / size) * active
    else:
        rest = np.sqrt((gains**2 - (level / size) ** 2).clip(0))
        eeg = level / _level(quiet, traits, sfreq) * quiet + rest * active
    return eeg, {"level": level, "recovery": kind, "quiet_channels": n_quiet}


def _quiet_region(
    rng: np.random.Generator, scalp: Scalp | Head
) -> tuple[np.ndarray, int]:
    """Draw the rows that stay quiet, and count the channels that they silence."""
    n = len(scalp.longitudinal if isinstance(scalp, Head) else scalp)
    n_quiet = min(round(n * rng.uniform(0.3, 1)), n * 3 // 4)
    if isinstance(scalp, Scalp):
        return np.roll(np.arange(n), rng.integers(n))[:n_quiet], n_quiet
    # A bipolar channel is quiet once the region takes in the farther of its electrodes.
    distances = scalp.distances(rng.random(2))
    reach = (np.abs(scalp.longitudinal) * distances).max(axis=1)
    radius = np.sort(reach)[n_quiet]
    return np.flatnonzero(distances < radius), int((reach < radius).sum())


def _burst_gains(
    rng: np.random.Generator,
    traits: Bunch,
    since: np.ndarray,
    head_start: float,
    sfreq: float,
) -> np.ndarray:
    """Draw each channel's gain: bursts that grow closer and larger until they join."""
    progress = (since >= 0) * (1 - np.exp(-(since.clip(0) + head_start) / traits.tau))
    scalp, n_rows = traits.scalp, len(traits.scalp)
    gains, start = np.zeros((n_rows, len(since))), int((since < 0).sum())
    while start < len(since):
        done, width = progress[start], round(sfreq * rng.uniform(1, 4))
        if isinstance(scalp, Head):  # Either way, the width is a third of the whole.
            bump = forms.gaussian(scalp.distances(rng.random(2)), 0, 1 / 3)
        else:
            bump = forms.gaussian(np.arange(n_rows), rng.uniform(0, n_rows), n_rows / 3)
        field = 0.4 + 0.6 * bump
        envelope = np.abs(np.sin(np.linspace(0, np.pi, width))) ** 0.5
        forms.add_at(gains, start, np.outer((0.7 + 0.3 * done) * field, envelope))
        start += width + round(sfreq * rng.uniform(1, 7) * (1 - done))
    return np.maximum(gains, progress**2)
