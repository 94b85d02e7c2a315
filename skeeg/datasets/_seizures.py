"""Simulated seizures."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skeeg._core import check_int, check_real, check_seed
from skeeg.datasets import _waveforms as forms


def make_seizures(
    n_patients: int = 10,
    n_windows: int = 60,
    *,
    n_channels: int = 8,
    length: float = 4.0,
    sfreq: float = 256.0,
    seizure_share: float = 0.4,
    random_state: Any = None,
) -> Bunch:
    """Simulate windows of EEG with and without seizures, in patients who differ.

    Each patient has their own amplitude, spectral slope, alpha rhythm and electrode
    gains, and seizures of their own focus, spread, frequency and kind: spike-wave,
    rhythmic, or fast at low voltage. Seizures range from far under the background to
    well above it. Drowsy slow rhythms, muscle, blinks and electrode pops occur in both
    classes. It is for trying code; scores on it say nothing about patients.

    Parameters
    ----------
    n_patients : int, default=10
        The number of patients.
    n_windows : int, default=60
        The number of windows of each patient.
    n_channels : int, default=8
        The number of channels.
    length : float, default=4.0
        The length of a window in seconds, at least 0.5.
    sfreq : float, default=256.0
        The sampling rate in hertz, at least 64.
    seizure_share : float, default=0.4
        The fraction of each patient's windows that lie in a seizure.
    random_state : int or numpy generator, optional
        Fixes the result. More patients leave the first ones as they were.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_patients * n_windows, n_channels, n_times), in microvolts;
        ``target``, 1 for a seizure and 0 for none; ``groups``, each window's patient;
        and ``sfreq``.

    Examples
    --------
    >>> from skeeg.datasets import make_seizures
    >>> eeg = make_seizures(n_patients=3, n_windows=10, random_state=0)
    >>> eeg.data.shape, int(eeg.target.sum())
    ((30, 8, 1024), 12)
    """
    n_patients = check_int("n_patients", n_patients, 1)
    n_windows = check_int("n_windows", n_windows, 1)
    n_channels = check_int("n_channels", n_channels, 1)
    sfreq = check_real("sfreq", sfreq, 64)
    n_times = round(check_real("length", length, 0.5) * sfreq)
    n_seizures = round(check_real("seizure_share", seizure_share, 0, 1) * n_windows)
    seeds = check_seed(random_state).integers(2**63, size=n_patients)

    data = np.empty((n_patients, n_windows, n_channels, n_times))
    target = np.empty((n_patients, n_windows), dtype=np.int64)
    for i, seed in enumerate(seeds):
        rng = np.random.default_rng(seed)
        patient = Patient.draw(rng, n_channels, n_times, sfreq)
        target[i] = rng.permutation(n_windows) < n_seizures
        for j in range(n_windows):
            data[i, j] = patient.window(bool(target[i, j]))
    return Bunch(
        data=data.reshape(-1, n_channels, n_times),
        target=target.ravel(),
        groups=np.repeat(np.arange(n_patients), n_windows),
        sfreq=sfreq,
    )


@dataclass(frozen=True)
class Patient:
    """A simulated patient. Waveforms are in background SDs; `window` gives µV."""

    rng: np.random.Generator
    times: np.ndarray
    frequencies: np.ndarray
    gains: np.ndarray  # µV, by channel
    slope: float
    alpha: float  # Hz
    kind: str
    rhythm: float  # Hz
    field: np.ndarray  # the seizure's weight in each channel

    @classmethod
    def draw(
        cls, rng: np.random.Generator, n_channels: int, n_times: int, sfreq: float
    ) -> "Patient":
        kind = str(rng.choice(["spike-wave", "rhythmic", "fast"], p=[0.4, 0.4, 0.2]))
        low, high = {"spike-wave": (2.5, 4), "rhythmic": (4, 9), "fast": (14, 24)}[kind]
        distance = np.abs(np.arange(n_channels) - rng.integers(n_channels)) / n_channels
        return cls(
            rng=rng,
            times=np.arange(n_times) / sfreq,
            frequencies=np.fft.rfftfreq(n_times, 1 / sfreq),
            gains=rng.lognormal(np.log(22), 0.3) * rng.lognormal(0, 0.15, n_channels),
            slope=rng.uniform(1.4, 2.2),
            alpha=rng.uniform(8, 12),
            kind=kind,
            rhythm=rng.uniform(low, high),
            field=forms.gaussian(distance, 0, rng.uniform(0.12, 0.6)),
        )

    def window(self, seizure: bool) -> np.ndarray:
        eeg = self.background()
        if seizure:
            eeg += self.seizure()
        # Muscle artifact is more likely in a seizure, but also occurs outside one.
        eeg += self.artifacts(muscle_proba=0.35 if seizure else 0.15)
        return self.gains[:, np.newaxis] * eeg + self.rng.normal(0, 1, eeg.shape)

    def _noise(self, spectrum: np.ndarray) -> np.ndarray:
        """Draw channels with this amplitude spectrum, partly from a shared source."""
        white = self.rng.standard_normal((len(self.gains) + 1, len(self.times)))
        mixed = np.fft.rfft(0.8 * white[1:] + 0.6 * white[0])
        gain = spectrum / np.sqrt(np.mean(spectrum**2))
        return np.fft.irfft(mixed * gain, len(self.times))

    def _peak(self, centre: float, width: float) -> np.ndarray:
        return self._noise(forms.gaussian(self.frequencies, centre, width))

    def background(self) -> np.ndarray:
        rng, f = self.rng, self.frequencies
        eeg = self._noise((f >= 0.5) * (1 + f) ** (-self.slope / 2))
        if rng.random() < 0.25:  # drowsy
            eeg += rng.uniform(0.5, 1.8) * self._peak(rng.uniform(2, 6), 1)
        else:
            eeg += rng.uniform(0, 0.9) * self._peak(self.alpha, 0.8)
        return rng.lognormal(0, 0.15) * eeg

    def seizure(self) -> np.ndarray:
        rng, t = self.rng, self.times
        rhythm = self.rhythm * rng.uniform(0.8, 1.2)
        lags = rng.normal(0, 0.03, (len(self.gains), 1))
        cycles = rhythm * t * (1 - 0.05 * t / t[-1]) + rng.random() + lags  # slowing
        wave = np.sin(2 * np.pi * cycles)
        if self.kind == "spike-wave":
            since_spike = (cycles + 0.25) % 1 - 0.25
            wave = 2.5 * forms.gaussian(since_spike / rhythm, 0, 0.012) - wave
        elif self.kind == "rhythmic":
            wave += 0.4 * np.sin(4 * np.pi * cycles) + 0.2 * np.sin(6 * np.pi * cycles)
        gain = 1 + 0.3 * np.sin(2 * np.pi * (rng.uniform(0.2, 0.8) * t + rng.random()))
        amplitude = rng.lognormal(np.log(0.6 if self.kind == "fast" else 1.5), 0.6)
        wave = (wave - wave.mean()) / wave.std()
        return amplitude * self.field[:, np.newaxis] * gain * wave

    def artifacts(self, muscle_proba: float) -> np.ndarray:
        rng, t, n_channels = self.rng, self.times, len(self.gains)
        eeg = np.zeros((n_channels, len(t)))

        def bump(width: float) -> np.ndarray:
            return forms.gaussian(t, rng.uniform(0, t[-1]), width)

        if rng.random() < muscle_proba:
            weights = rng.uniform(0.3, 2) * rng.random((n_channels, 1)) ** 2
            eeg += weights * bump(rng.uniform(0.3, 2)) * self._peak(55, 22)
        if rng.random() < 0.2:  # a blink, strongest in the first channels
            eeg += np.outer(
                rng.uniform(3, 8) * 0.4 ** np.arange(n_channels), bump(0.08)
            )
        if rng.random() < 0.05:  # an electrode pop
            since = t - rng.uniform(0, t[-1])
            pop = (since >= 0) * np.exp(-np.abs(since) / 0.3)
            eeg[rng.integers(n_channels)] += rng.normal(0, 15) * pop
        return eeg
