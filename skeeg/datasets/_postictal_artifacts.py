"""The artifacts of postictal recordings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from skeeg.datasets import _waveforms as forms
from skeeg.datasets._scalp import Head, Scalp

GRADES = ("none", "mild", "moderate", "severe")
KINDS = ("breathing", "muscle", "movement", "electrode", "heartbeat", "eyes")
_SATURATION = 1000.0  # µV


@dataclass(frozen=True)
class Artifacts:
    """Each method named in `KINDS` adds that artifact to ``eeg``, in microvolts.

    On a `Head`, the rows of ``eeg`` are electrodes rather than channels.
    """

    rng: np.random.Generator
    eeg: np.ndarray
    scalp: Scalp | Head
    sfreq: float
    grade: int

    def add(self, kinds: dict[str, bool]) -> np.ndarray:
        """Return the EEG with the chosen artifacts, clipped as by an amplifier."""
        for kind in filter(kinds.get, KINDS):
            getattr(self, kind)()
        if kinds["electrode"] and self.rng.random() < 0.4:
            start = self.rng.integers(self.eeg.shape[1]) * (self.rng.random() < 0.5)
            lead = self.scalp.pick(self.rng)
            self.eeg[lead, start:] = self.rng.choice([0, _SATURATION])
        return self.eeg.clip(-_SATURATION, _SATURATION)

    def breathing(self) -> None:
        """Add the head movement of breathing, which fades over time."""
        rng, t = self.rng, self._times()
        rate = rng.uniform(0.3, 0.7) * (1 + 0.15 * np.sin(t / rng.uniform(3, 9)))
        breath = np.exp(2 * np.cos(2 * np.pi * rate.cumsum() / self.sfreq)) / 7
        fading = 0.3 + 0.7 * np.exp(-t / rng.uniform(30, 150))
        gains = self._gains(15 * self.grade, 0.2 * self.grade)
        self.eeg[:] += np.outer(gains, (breath - breath.mean()) * fading)

    def muscle(self) -> None:
        """Add tonic muscle activity in some channels, and twitches."""
        rng, n_times, spectrum = self.rng, self.eeg.shape[1], forms.muscle_spectrum
        tonic = self.scalp.activity(rng, n_times, self.sfreq, spectrum, 0.15)
        gains = self._gains(3 * self.grade, 0.4)[:, np.newaxis]
        self.eeg[:] += gains * tonic * forms.drift(rng, n_times, self.sfreq, 0.5)
        for start in self._moments(2):
            twitch = forms.burst(rng, self.sfreq, rng.uniform(1, 12), spectrum)
            self._put(start, self._gains(15 * self.grade, 0.5), twitch)

    def movement(self) -> None:
        """Add movement artifacts, which differ between channels."""
        for start in self._moments(1.5):
            width = self.rng.uniform(1, 2 + 2 * self.grade)
            for _ in range(count := self.rng.integers(1, 5)):
                size = 28 * self.grade / np.sqrt(count)
                swing = forms.burst(
                    self.rng, self.sfreq, width, forms.movement_spectrum
                )
                self._put(start, self._gains(size, 0.3 * self.grade), swing)

    def electrode(self) -> None:
        """Add the drift and pops of one loose electrode to each of its channels."""
        rng = self.rng
        loose = self.scalp.loose_electrode(rng)
        shape, spectrum = self.eeg.shape[1:], forms.movement_spectrum
        drift = forms.coloured_noise(rng, shape, self.sfreq, spectrum)
        self._put(0, 3 * self.grade * loose, drift)
        for start in self._moments(3):
            size = rng.normal(0, 100 * self.grade)
            self._put(start, size * loose, forms.electrode_pop(rng, self.sfreq))

    def heartbeat(self) -> None:
        """Add a tachycardic ECG, and the pulse of an artery under an electrode."""
        rng, t = self.rng, self._times()
        rate = rng.uniform(1.2, 2.6) * forms.drift(rng, len(t), self.sfreq, 0.04)
        phase = rate.cumsum() / self.sfreq % 1
        since_beat = phase / rate
        beat = forms.gaussian(since_beat, 0.05, 0.012)
        beat -= 0.3 * forms.gaussian(since_beat, 0.08, 0.012)
        beat += 0.2 * forms.gaussian(phase, 0.55, 0.09)
        size = (2 + 3 * self.grade) * rng.lognormal(0, 0.5)
        field = self.scalp.field((rng.random(), 1.3), 0.8)
        if isinstance(self.scalp, Head):
            # The heart is so far off that any reference shares the mean of its field.
            field -= field.mean()
        self._put(0, size * field, beat)
        pulse = rng.exponential(2 * self.grade) * self.scalp.field(rng.random(2), 0.1)
        self._put(0, pulse, np.sin(2 * np.pi * phase) + 0.3 * np.sin(4 * np.pi * phase))

    def eyes(self) -> None:
        """Add eye movements and eyelid flutter, which are largest at the front."""
        rng, field = self.rng, self.scalp.field((0.5, -0.15), 0.3)
        for start in self._moments(3):
            width, size = rng.uniform(0.3, 1.5), rng.lognormal(np.log(20), 0.6)
            self._put(start, size * field, np.hanning(round(width * self.sfreq)))

    def _times(self) -> np.ndarray:
        return np.arange(self.eeg.shape[1]) / self.sfreq

    def _put(self, start: int, gains: np.ndarray, waveform: np.ndarray) -> None:
        forms.add_at(self.eeg, start, np.outer(gains, waveform))

    def _gains(self, size: float, fraction: float) -> np.ndarray:
        """Draw channel gains. All but ``fraction`` of them are cut to a tenth."""
        rng, n_channels = self.rng, len(self.eeg)
        weights = np.where(rng.random(n_channels) < fraction, 1, 0.1)
        return size * rng.lognormal(0, 0.4) * weights * rng.normal(size=n_channels)

    def _moments(self, per_minute: float) -> Iterator[int]:
        """Draw onsets in samples. Most are early, while staff attend to the patient."""
        rng, seconds = self.rng, self.eeg.shape[1] / self.sfreq
        count = per_minute * self.grade
        early = rng.exponential(60, rng.poisson(count))
        late = rng.uniform(0, seconds, rng.poisson(count * seconds / 240))
        return map(int, np.r_[early[early < seconds], late] * self.sfreq)
