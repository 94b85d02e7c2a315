"""Simulated EEG after a tonic-clonic seizure."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import check_int, check_real, check_seed
from skeeg.datasets import _waveforms as forms

_GRADES = ("none", "mild", "moderate", "severe")
_KINDS = ("breathing", "muscle", "movement", "electrode")


def make_postictal(
    n_recordings: int = 30,
    *,
    n_channels: int = 18,
    length: float = 300.0,
    sfreq: float = 200.0,
    background: Any = None,
    random_state: Any = None,
) -> Bunch:
    """Simulate the minutes after a seizure, with or without suppression.

    A third of the recordings have none. In the others the brain stays under 10 µV for
    typically 35 s. The first intermittent slow wave ends that; more follow, ever closer
    and larger, while continuous activity returns. In about a third, up to three
    quarters of the channels stay quiet for longer. Breathing, muscle, movement and
    electrode artifacts come in four grades, and some leads are dead or clip. A patient
    has one to three recordings, which share their traits. It is for trying code; scores
    on it say nothing about patients.

    Parameters
    ----------
    n_recordings : int, default=30
        The number of recordings.
    n_channels : int, default=18
        The number of channels, which are bipolar, in chains of four.
    length : float, default=300.0
        Seconds, at least 10.
    sfreq : float, default=200.0
        The sampling rate in hertz, at least 64.
    background : array-like of shape (n_channels, n_times), optional
        Real EEG in microvolts at ``sfreq``, at least ``length`` long. The recovery is
        then a stretch of it, which comes back in bursts, in place of simulated waves.
    random_state : int or numpy generator, optional
        Fixes the result. More recordings leave the first ones as they were.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_recordings, n_channels, n_times), float32 microvolts; ``target``,
        the second at which suppression ends, 0 for none and ``length`` if it has not;
        ``groups``, each recording's patient; ``sfreq``; and ``artifacts``, a table of
        each recording's ``grade`` and kinds.

    Examples
    --------
    >>> from skeeg.datasets import make_postictal
    >>> eeg = make_postictal(6, length=30, random_state=0)
    >>> eeg.data.shape, int((eeg.target == 0).sum())
    ((6, 18, 6000), 2)
    """
    n_recordings = check_int("n_recordings", n_recordings, 1)
    sfreq, length = check_real("sfreq", sfreq, 64), check_real("length", length, 10)
    shape = check_int("n_channels", n_channels, 1), round(length * sfreq)
    if background is not None:
        background = forms.check_background(background, shape, sfreq)
    data = np.empty((n_recordings, *shape), np.float32)
    ends, groups, artifacts = np.zeros(n_recordings), [], []
    shared = np.random.default_rng(check_seed(random_state).integers(2**63))
    patient, left = -1, 0
    for i in range(n_recordings):
        if left == 0:
            patient, left = patient + 1, shared.choice([1, 2, 3], p=[0.6, 0.25, 0.15])
            traits = _draw_traits(shared)
        if i % 3 == 0:
            spared = i + shared.integers(3)
        rng, left = shared.spawn(1)[0], left - 1
        if i != spared:
            ends[i] = min(length, traits["duration"] * rng.lognormal(0, 0.4))
        eeg = _brain(rng, traits, ends[i], shape, sfreq, background)
        grade = int(np.clip(round(traits["unrest"] + rng.normal(0, 0.6)), 0, 3))
        kinds = {
            kind: grade > 0 and rng.random() < 0.4 + 0.15 * grade for kind in _KINDS
        }
        data[i] = _spoil(rng, eeg, grade, kinds, sfreq)
        groups.append(patient)
        artifacts.append({"grade": _GRADES[grade], **kinds})
    return Bunch(
        data=data,
        target=ends,
        groups=np.array(groups),
        sfreq=sfreq,
        artifacts=pd.DataFrame(artifacts).rename_axis("recording"),
    )


def _draw_traits(rng: np.random.Generator) -> dict[str, float]:
    return {
        "duration": rng.lognormal(np.log(35), 0.45),  # s
        "floor": rng.uniform(0.6, 1.4),  # µV, the standard deviation in suppression
        "size": rng.lognormal(np.log(22), 0.35),  # µV, that of full slow waves
        "frequency": rng.uniform(1, 3),  # Hz
        "pace": rng.uniform(10, 60),  # s, the time constant of the recovery
        "unrest": rng.uniform(-0.3, 3.3),
    }


def _brain(
    rng: np.random.Generator,
    traits: dict[str, float],
    end: float,
    shape: tuple[int, int],
    sfreq: float,
    background: Any,
) -> np.ndarray:
    n_channels, n_times = shape

    def pink(f: np.ndarray) -> np.ndarray:
        return (f >= 0.3) * (1 + f) ** -0.8

    def spread(spectrum: Any) -> np.ndarray:
        """Draw activity that neighbouring channels share in part."""
        noise = forms.coloured_noise(rng, (n_channels + 2, n_times), sfreq, spectrum)
        gains = rng.lognormal(0, 0.25, (n_channels, 1))
        return gains * (0.7 * noise[2:] + 0.5 * noise[1:-1] + 0.5 * noise[0])

    # With no suppression, the recovery is already somewhere under way.
    head_start = 0 if end else rng.exponential(1.5 * traits["pace"])
    since = np.arange(n_times) / sfreq - end
    progress = (since >= 0) * (
        1 - np.exp(-(since.clip(0) + head_start) / traits["pace"])
    )
    bursts, start = np.zeros(shape), round(end * sfreq)
    while start < n_times:
        done = progress[min(start + 1, n_times - 1)]
        width = round(sfreq * rng.uniform(1, 2.5))
        field = 0.4 + 0.6 * forms.bell(
            np.arange(n_channels), rng.uniform(0, n_channels), n_channels / 3
        )
        swell = np.sin(np.linspace(0, np.pi, width)) ** 0.5
        forms.add_at(bursts, start, np.outer((0.4 + 0.6 * done) * field, swell))
        start += width + round(sfreq * rng.uniform(1, 7) * (1 - done))
    if background is None:
        slow = spread(lambda f: forms.bell(f, traits["frequency"], 0.9) + 0.3 * pink(f))
        recovered = traits["size"] * (slow + 0.4 * progress**2 * spread(pink))
    else:
        first = rng.integers(background.shape[1] - n_times + 1)
        recovered = background[:, first : first + n_times]
        recovered = recovered - recovered.mean(axis=1, keepdims=True)
    floor = traits["floor"] * forms.coloured_noise(
        rng, shape, sfreq, lambda f: 0.05 + pink(f)
    )
    if rng.random() < 0.35:
        # A region that stays quiet for longer. Suppression has ended all the same.
        region = np.roll(np.arange(n_channels), rng.integers(n_channels))
        region = region[: int(n_channels * rng.uniform(0.15, 0.75))]
        awake = since > rng.uniform(20, 300)
        recovered[region] *= np.where(awake, 1, rng.uniform(0, 0.15))
    return floor + np.maximum(bursts, progress**2) * recovered


def _spoil(
    rng: np.random.Generator, eeg: np.ndarray, grade: int, kinds: Any, sfreq: float
) -> np.ndarray:
    n_channels, n_times = eeg.shape
    t, seconds = np.arange(n_times) / sfreq, n_times / sfreq

    def gains(size: float, share: float) -> np.ndarray:
        """Draw what each channel picks up; the others of ``share`` get a tenth."""
        touched = np.where(rng.random(n_channels) < share, 1, 0.1)
        return size * rng.lognormal(0, 0.4) * touched * rng.normal(size=n_channels)

    def moments(per_minute: float) -> np.ndarray:
        """Draw starts, most of them early, while the patient is being tended."""
        early = rng.exponential(60, rng.poisson(per_minute * grade))
        late = rng.uniform(0, seconds, rng.poisson(per_minute * grade * seconds / 240))
        return (np.r_[early[early < seconds], late] * sfreq).astype(int)

    if kinds["breathing"]:
        rate = rng.uniform(0.3, 0.7) * (1 + 0.15 * np.sin(t / rng.uniform(3, 9)))
        breath = np.exp(2 * np.cos(2 * np.pi * rate.cumsum() / sfreq)) / 7
        fading = 0.3 + 0.7 * np.exp(-t / rng.uniform(30, 150))
        eeg += np.outer(
            gains(15 * grade, 0.2 * grade), (breath - breath.mean()) * fading
        )
    if kinds["muscle"]:
        for start in moments(2):
            twitch = forms.burst(rng, sfreq, rng.uniform(1, 12), forms.muscle_spectrum)
            forms.add_at(eeg, start, np.outer(gains(15 * grade, 0.5), twitch))
    if kinds["movement"]:
        for start in moments(1.5):
            width = rng.uniform(1, 2 + 2 * grade)
            for _ in range(2):  # leads do not all swing alike
                swing = forms.burst(rng, sfreq, width, forms.movement_spectrum)
                forms.add_at(
                    eeg, start, np.outer(gains(20 * grade, 0.3 * grade), swing)
                )
    if kinds["electrode"]:
        # One electrode is in two neighbours of a chain, with opposite signs.
        first = int(rng.integers(n_channels))
        loose = np.zeros(n_channels)
        loose[first : first + 2] = [1, -(first % 4 < 3)][: n_channels - first]
        eeg += np.outer(
            3 * grade * loose,
            forms.coloured_noise(rng, (n_times,), sfreq, forms.movement_spectrum),
        )
        for start in moments(3):
            pop = rng.normal(0, 100 * grade) * forms.electrode_pop(rng, sfreq)
            forms.add_at(eeg, start, np.outer(loose, pop))
        if rng.random() < 0.4:
            start = rng.integers(n_times) * (rng.random() < 0.5)
            eeg[rng.integers(n_channels), start:] = rng.choice([0, 1000])
    heart = np.exp(60 * (np.cos(2 * np.pi * rng.uniform(1.5, 2.5) * t) - 1))
    return (eeg + np.outer(gains(2, 0.4), heart)).clip(-1000, 1000)
