"""Simulated nights of sleep."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft
from scipy.signal import lfilter
from sklearn.utils import Bunch

from skeeg._core import STAGES, check_int, check_real, check_seed
from skeeg._signals import with_labels
from skeeg.datasets import _waveforms as forms
from skeeg.sleep import transitions

_CHANNELS = ("C3", "LOC", "ROC", "Chin")
# Values in W, N1, N2, N3 and R: microvolts for rhythms, and rates a minute for events.
_LEVELS = {
    "slow": (6, 7, 12, 30, 6.5),
    "theta": (4, 6, 7, 8, 6),
    "alpha": (8, 3.5, 3, 3, 3.5),
    "beta": (4.5, 3, 2.2, 1.6, 2.8),
    "chin": (9, 4.5, 3.5, 3, 1.5),
    "rolling": (8, 14, 3, 2, 5),
    "spindles": (0.05, 0.2, 4, 2, 0.1),
    "k_complexes": (0.02, 0.2, 1.5, 1.5, 0.02),
    "saccades": (10, 0.8, 0.05, 0.02, 9),
    "blinks": (8, 0.5, 0.02, 0.01, 0.02),
    "movements": (1, 0.15, 0.05, 0.02, 0.05),
}


def make_polysomnography(
    n_patients: int = 1,
    n_epochs: int = 900,
    *,
    sfreq: float = 128.0,
    random_state: Any = None,
) -> Bunch:
    """Simulate scored nights of EEG, EOG and chin EMG, in patients who differ.

    Stages change at the rates that scorers report, in cycles, with deep sleep early
    and REM late. Rhythms, spindles, K-complexes, eye movements and muscle tone follow
    the stage, but lag behind it and wander, so that stages overlap. Each patient has
    their own levels and frequencies. Muscle reaches the EEG, and the EEG the EOG. It is
    for trying code; scores on it say nothing about patients.

    Parameters
    ----------
    n_patients : int, default=1
        The number of patients, with one night each.
    n_epochs : int, default=900
        The number of 30 s epochs in a night.
    sfreq : float, default=128.0
        The sampling rate in hertz, at least 50.
    random_state : int or numpy generator, optional
        Fixes the result. More patients leave the first ones as they were.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_patients * n_epochs, 4, n_times), in microvolts; ``target``, the
        stages; ``groups``, each epoch's patient; ``sfreq``; and ``ch_names``: C3, the
        left and the right EOG, and the chin.

    Examples
    --------
    >>> from skeeg.datasets import make_polysomnography
    >>> night = make_polysomnography(n_epochs=10, random_state=0)
    >>> night.data.shape, str(night.target[0])
    ((10, 4, 3840), 'W')
    """
    n_patients = check_int("n_patients", n_patients, 1)
    n_epochs = check_int("n_epochs", n_epochs, 1)
    sfreq = check_real("sfreq", sfreq, 50)
    data = np.empty((n_patients, n_epochs, len(_CHANNELS), round(30 * sfreq)))
    codes = np.empty((n_patients, n_epochs), dtype=int)
    for i, seed in enumerate(check_seed(random_state).integers(2**63, size=n_patients)):
        rng = np.random.default_rng(seed)
        codes[i] = _draw_stages(rng, n_epochs)
        _draw_signals(rng, _draw_levels(rng, codes[i]), sfreq, data[i])
    return Bunch(
        data=with_labels(data.reshape(-1, *data.shape[2:]), sfreq, _CHANNELS),
        target=np.array(STAGES)[codes.ravel()],
        groups=np.repeat(np.arange(n_patients), n_epochs),
        sfreq=sfreq,
        ch_names=list(_CHANNELS),
    )


def _draw_stages(rng: np.random.Generator, n_epochs: int) -> list[int]:
    rates, cycle = transitions(30), rng.uniform(160, 220)
    bias = rng.lognormal(0, 0.3, len(STAGES))
    codes = [0]
    for epoch in range(1, n_epochs):
        late, phase = min(1, epoch / 900), epoch / cycle % 1
        rem = forms.gaussian(phase, 0.85, 0.12)
        deep = forms.gaussian(phase, 0.35, 0.2)
        weights = bias * [1, 1, 1, (3 - 2.7 * late) * deep + 0.1, (2 + 4 * late) * rem]
        weights[codes[-1]] = max(weights[codes[-1]], 0.3) ** 0.5
        proba = rates[codes[-1]] * weights
        codes.append(int(rng.choice(len(STAGES), p=proba / proba.sum())))
    return codes


def _draw_levels(rng: np.random.Generator, codes: np.ndarray) -> dict[str, np.ndarray]:
    levels = {}
    for name, by_stage in _LEVELS.items():
        # Each patient has their own mean level and their own contrast between stages.
        logs = np.log(by_stage)
        logs = logs.mean() + rng.uniform(0.7, 1.1) * (logs - logs.mean())
        logs = logs[codes] + rng.normal(0, 0.3)
        lagged = logs[0] + lfilter([0.7], [1, -0.3], logs - logs[0])
        drift = lfilter([1], [1, -0.95], rng.normal(0, 0.05, len(codes)))
        sd = 0.9 if name == "saccades" else 0.15  # REM is phasic, then tonic
        levels[name] = np.exp(lagged + drift + rng.normal(0, sd, len(codes)))
    return levels


def _draw_signals(
    rng: np.random.Generator,
    levels: dict[str, np.ndarray],
    sfreq: float,
    out: np.ndarray,
) -> None:
    n_epochs, _, n_times = out.shape
    f, t = fft.rfftfreq(n_times, 1 / sfreq), np.arange(round(3 * sfreq)) / sfreq
    alpha = rng.uniform(8.5, 11)
    sigma = rng.uniform(12, 14.5)
    leak = rng.uniform(0.2, 0.5)
    pink = (f >= 0.3) / (1 + f)

    def noise(*parts: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Draw epochs of rhythms, each with its microvolts and its spectrum."""
        power = sum(
            np.outer(amplitude**2, s**2 / np.mean(s**2)) for amplitude, s in parts
        )
        bins = rng.standard_normal((n_epochs, 2 * len(f))).view(complex)
        return fft.irfft(bins * np.sqrt(power * n_times / 2), n_times)

    muscle = forms.muscle_spectrum(f)
    ones = np.ones(n_epochs)
    eeg = noise(
        (7 * ones, pink),
        (levels["slow"], forms.gaussian(f, 1.1, 0.7)),
        (levels["theta"], forms.gaussian(f, 5, 2)),
        (levels["alpha"], forms.gaussian(f, alpha, 1)),
        (levels["beta"], forms.gaussian(f, 20, 7)),
        (0.5 + 0.15 * levels["chin"], muscle),
    )
    gaze = noise((levels["rolling"], forms.gaussian(f, 0.3, 0.2)))
    blinks = np.zeros_like(eeg)
    chin = noise((1 + levels["chin"], muscle))
    events: list[tuple[str, np.ndarray, float, Callable[[], np.ndarray]]] = [
        ("spindles", eeg, 18, lambda: forms.spindle(rng, sfreq, sigma)),
        ("k_complexes", eeg, 80, lambda: forms.k_complex(rng, sfreq)),
        (
            "saccades",
            gaze,
            60,
            lambda: rng.choice([-1, 1]) * (np.exp(-t / 0.5) - np.exp(-t / 0.04)),
        ),
        ("blinks", blinks, 90, lambda: forms.gaussian(t, 0.3, 0.08)),
        (
            "movements",
            eeg,
            70,
            lambda: forms.burst(rng, sfreq, 4, forms.movement_spectrum),
        ),
        (
            "movements",
            chin,
            50,
            lambda: forms.burst(rng, sfreq, 3, forms.muscle_spectrum),
        ),
    ]
    for name, signal, amplitude, draw in events:
        for epoch in np.repeat(np.arange(n_epochs), rng.poisson(levels[name] / 2)):
            start = epoch * n_times + rng.integers(n_times)
            forms.add_at(
                signal.ravel(), start, amplitude * rng.lognormal(0, 0.4) * draw()
            )
    out[:, 0] = eeg + 0.1 * blinks
    for side, sign in ((1, 1), (2, -1)):
        out[:, side] = (
            sign * (gaze + 0.7 * blinks) + leak * eeg + noise((5 * ones, pink))
        )
    mains = np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(n_times) / sfreq)
    out[:, 3] = chin + (sfreq > 120) * rng.uniform(0, 6) * mains
    out *= rng.lognormal(0, 0.2, (len(_CHANNELS), 1))
