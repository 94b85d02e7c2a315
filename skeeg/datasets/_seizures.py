"""Simulated seizures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import check_int, check_real, check_seed
from skeeg.datasets import _waveforms as forms
from skeeg.datasets._scalp import Focus, Head, check_channels, make_bunch, to_channels

# These are set by hand. At the next electrode of the 10-20 system, a focal seizure is
# about 35 to 70% as large. Only spike-wave can be generalised.
_FOCUS_DEPTHS, _GENERALISED_PROBA = (0.25, 0.5), 0.5


def make_seizures(
    n_patients: int = 10,
    n_windows: int = 60,
    *,
    n_channels: int = 8,
    ch_names: Sequence[str] | str | None = None,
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
        The number of channels, if they are unnamed.
    ch_names : sequence of str or "10-20", optional
        Simulate potentials on a head, and derive these channels in place of
        ``n_channels``. "10-20" is that system's 19 electrodes. A channel is against a
        neutral reference (``C3``, ``EEG T3-Ref``), an electrode (``C3-A2``,
        ``Fp1-F7``), linked ears (``C3-LE``), or the average of those 19 and any other
        named scalp electrodes (``C3-Avg``). A seed gives the same head for every
        montage over the same scalp electrodes. A focus lies beside one of them, and
        half of the patients with spike-wave are generalised, with a frontal maximum.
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
        ``sfreq``; ``ch_names``, or None; and ``patients``, a table of each one's
        ``kind`` of seizure. With ``ch_names``, ``data`` carries its names and rate, and
        the table has the ``focus``, its nearest electrode in 10-10 spelling, and the
        ``side``: "left", "right", "midline", or "generalised" with no focus.

    Examples
    --------
    >>> from skeeg.datasets import make_seizures
    >>> eeg = make_seizures(n_patients=3, n_windows=10, random_state=0)
    >>> eeg.data.shape, int(eeg.target.sum())
    ((30, 8, 1024), 12)

    A seed gives the same head in any montage.

    >>> pair = make_seizures(1, 2, ch_names=["C3", "P3"], random_state=0).data
    >>> bipolar = make_seizures(1, 2, ch_names=["C3-P3"], random_state=0).data
    >>> bool(abs(pair[:, 0] - pair[:, 1] - bipolar[:, 0]).max() < 1e-9)
    True
    """
    n_patients = check_int("n_patients", n_patients, 1)
    n_windows = check_int("n_windows", n_windows, 1)
    n_channels, head = check_channels(n_channels, ch_names)
    sfreq = check_real("sfreq", sfreq, 64)
    n_times = round(check_real("length", length, 0.5) * sfreq)
    n_seizures = round(check_real("seizure_share", seizure_share, 0, 1) * n_windows)
    seeds = check_seed(random_state).integers(2**63, size=n_patients)

    data = np.empty((n_patients, n_windows, n_channels, n_times))
    target = np.empty((n_patients, n_windows), dtype=np.int64)
    traits = []
    for i, seed in enumerate(seeds):
        rng = np.random.default_rng(seed)
        patient = Patient.draw(rng, n_channels, n_times, sfreq, head)
        traits.append(patient.traits())
        target[i] = rng.permutation(n_windows) < n_seizures
        for j in range(n_windows):
            data[i, j] = patient.window(bool(target[i, j]))
    return make_bunch(
        data.reshape(-1, n_channels, n_times),
        sfreq,
        head,
        target=target.ravel(),
        groups=np.repeat(np.arange(n_patients), n_windows),
        patients=pd.DataFrame(traits).rename_axis("patient"),
    )


@dataclass(frozen=True)
class Patient:
    """A simulated patient. Waveforms are in background SDs; `window` gives µV.

    Waveforms have a row for each electrode of the head, or with none for each channel.
    """

    rng: np.random.Generator
    times: np.ndarray
    frequencies: np.ndarray
    gains: np.ndarray  # µV, by row
    slope: float
    alpha: float  # Hz
    kind: str
    rhythm: float  # Hz
    focus: Focus
    head: Head | None

    @classmethod
    def draw(
        cls,
        rng: np.random.Generator,
        n_channels: int,
        n_times: int,
        sfreq: float,
        head: Head | None,
    ) -> "Patient":
        kind = str(rng.choice(["spike-wave", "rhythmic", "fast"], p=[0.4, 0.4, 0.2]))
        low, high = {"spike-wave": (2.5, 4), "rhythmic": (4, 9), "fast": (14, 24)}[kind]
        n_rows = len(head) if head else n_channels
        distance = np.abs(np.arange(n_rows) - rng.integers(n_rows)) / n_rows
        size, gains = rng.lognormal(np.log(22), 0.3), rng.lognormal(0, 0.15, n_rows)
        slope, alpha = rng.uniform(1.4, 2.2), rng.uniform(8, 12)
        rhythm = rng.uniform(low, high)
        if head:
            # Gains vary smoothly over a head, or they would break up every field.
            gains = np.exp(head.correlate(np.log(gains)))
            generalised_proba = _GENERALISED_PROBA if kind == "spike-wave" else 0
            focus = head.focus(rng, rng.uniform(*_FOCUS_DEPTHS), generalised_proba)
        else:
            focus = Focus(forms.gaussian(distance, 0, rng.uniform(0.12, 0.6)), {})
        return cls(
            rng=rng,
            times=np.arange(n_times) / sfreq,
            frequencies=np.fft.rfftfreq(n_times, 1 / sfreq),
            gains=size * gains,
            slope=slope,
            alpha=alpha,
            kind=kind,
            rhythm=rhythm,
            focus=focus,
            head=head,
        )

    def traits(self) -> dict[str, str | None]:
        return {"kind": self.kind, **self.focus.location}

    def record(self, eeg: np.ndarray) -> np.ndarray:
        """Return the channels in microvolts, with the amplifier's noise."""
        signals = self.gains[:, np.newaxis] * eeg + self.rng.normal(0, 1, eeg.shape)
        return to_channels(signals, self.head)

    def window(self, seizure: bool) -> np.ndarray:
        eeg = self.background()
        if seizure:
            eeg += self.seizure()
        # Muscle artifact is more likely in a seizure, but also occurs outside one.
        eeg += self.artifacts(muscle_proba=0.35 if seizure else 0.15)
        return self.record(eeg)

    def _noise(self, spectrum: np.ndarray) -> np.ndarray:
        """Draw correlated rows with this amplitude spectrum."""
        white = self.rng.standard_normal((len(self.gains) + 1, len(self.times)))
        own, shared, head = white[1:], white[0], self.head
        mixed = np.fft.rfft(head.correlate(own) if head else 0.8 * own + 0.6 * shared)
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
            alpha = rng.uniform(0, 0.9) * self._peak(self.alpha, 0.8)
            if self.head:  # Alpha is posterior, with the same power over all rows.
                field = self.head.source("occipital", rng)
                alpha *= field[:, np.newaxis] / np.sqrt(np.mean(field**2))
            eeg += alpha
        return rng.lognormal(0, 0.15) * eeg

    def seizure(self) -> np.ndarray:
        rng, t = self.rng, self.times
        rhythm = self.rhythm * rng.uniform(0.8, 1.2)
        lags = rng.normal(0, 0.03, (len(self.gains), 1))
        lags = self.head.correlate(lags) if self.head else lags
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
        wave = -wave if self.head else wave  # Spikes are negative at the scalp.
        return amplitude * self.focus.field[:, np.newaxis] * gain * wave

    def artifacts(self, muscle_proba: float) -> np.ndarray:
        rng, t, n_rows, head = self.rng, self.times, len(self.gains), self.head
        eeg = np.zeros((n_rows, len(t)))

        def bump(width: float) -> np.ndarray:
            return forms.gaussian(t, rng.uniform(0, t[-1]), width)

        if rng.random() < muscle_proba:
            weights = rng.uniform(0.3, 2) * rng.random((n_rows, 1)) ** 2
            eeg += weights * bump(rng.uniform(0.3, 2)) * self._peak(55, 22)
        if rng.random() < 0.2:  # a blink, strongest at the front or in the first rows
            field = head.source("eyes", rng) if head else 0.4 ** np.arange(n_rows)
            eeg += np.outer(rng.uniform(3, 8) * field, bump(0.08))
        if rng.random() < 0.05:  # an electrode pop
            since = t - rng.uniform(0, t[-1])
            pop = (since >= 0) * np.exp(-np.abs(since) / 0.3)
            row = head.pick(rng) if head else rng.integers(n_rows)
            eeg[row] += rng.normal(0, 15) * pop
        return eeg
