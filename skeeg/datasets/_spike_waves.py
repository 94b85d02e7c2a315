"""Simulated spike-and-wave in sleep."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from skeeg._core import as_object_array, check_choice, check_int, check_real, check_seed
from skeeg.datasets import _waveforms as forms
from skeeg.datasets._children import child_background
from skeeg.datasets._scalp import Focus, Head, check_channels, make_bunch, to_channels

# These are set by hand. At the next electrode of the 10-20 system, a focal spike is
# about 25 to 60% as large.
_FOCUS_DEPTHS, _GENERALISED_PROBA = (0.2, 0.4), 0.25


def make_spike_waves(
    n_patients: int = 4,
    n_excerpts: int = 30,
    *,
    n_channels: int = 1,
    ch_names: Sequence[str] | str | None = None,
    length: float = 20.0,
    sfreq: float = 256.0,
    index: float | None = None,
    background: Any = None,
    n_healthy: int = 0,
    random_state: Any = None,
) -> Bunch:
    """Simulate NREM sleep with spike-and-wave complexes, in patients who differ.

    Each patient has their own spike (40 to 140 ms), slow wave (200 to 450 ms, with the
    spike or against it), amplitude, polarity, focus and index. Complexes vary round
    these, come alone and in trains that touch or overlap, and some have up to four
    spikes. The background has slow waves, K-complexes, spindles, muscle, electrode
    pops and movements. It is for trying code; scores on it say nothing about patients.

    Parameters
    ----------
    n_patients : int, default=4
        The number of patients.
    n_excerpts : int, default=30
        The number of rows of each patient. No complex crosses the end of a row.
    n_channels : int, default=1
        The number of channels, if they are unnamed.
    ch_names : sequence of str or "10-20", optional
        Simulate a head, and derive these channels in place of ``n_channels``. See
        `make_seizures` for the names. A quarter of the patients are generalised, with
        a frontal maximum. Amplitude and polarity are those at the field's peak.
    length : float, default=20.0
        The length of a row in seconds, at least 2.
    sfreq : float, default=256.0
        The sampling rate in hertz, at least 100.
    index : float, optional
        The percentage of time in complexes to aim at, from 0 to 95. By default each
        patient's is drawn from 5 to 95.
    background : "child" or array-like of shape (n_channels, n_times), optional
        "child" simulates a waking or drowsy child: high voltage, sharp rhythms, vertex
        waves, hypnagogic bursts, blinks and chewing, with unnamed channels from front
        to back. Or real EEG in microvolts at ``sfreq``, 1-D for one channel and in the
        order of any ``ch_names``, of which each patient gets a stretch from a random
        start.
    n_healthy : int, default=0
        How many of the patients, the last ones, have no complexes.
    random_state : int or numpy generator, optional
        Fixes the result. More patients leave the first ones as they were.

    Returns
    -------
    sklearn.utils.Bunch
        ``data`` (n_patients * n_excerpts, n_channels, n_times), in microvolts;
        ``target``, each row's complexes as onsets and offsets in seconds; ``groups``,
        each row's patient; ``sfreq``; ``ch_names``, or None; and ``patients``, a table
        of their traits with the true ``spike_wave_index`` by duration. With
        ``ch_names``, ``data`` carries its names and rate, and the table has the
        ``focus`` and ``side`` as in `make_seizures`, missing if there are no complexes.

    Examples
    --------
    >>> from skeeg.datasets import make_spike_waves
    >>> eeg = make_spike_waves(2, 15, index=50, random_state=0)
    >>> eeg.data.shape, eeg.target[0].shape[1]
    ((30, 1, 5120), 2)
    >>> bool(eeg.patients["spike_wave_index"].between(40, 60).all())
    True
    """
    n_patients = check_int("n_patients", n_patients, 1)
    n_excerpts = check_int("n_excerpts", n_excerpts, 1)
    n_channels, head = check_channels(n_channels, ch_names)
    sfreq = check_real("sfreq", sfreq, 100)
    n_times = round(check_real("length", length, 2) * sfreq)
    if index is not None:
        index = check_real("index", index, 0, 95)
    shape = n_channels, n_excerpts * n_times
    n_ill = n_patients - check_int("n_healthy", n_healthy, 0, n_patients)
    if isinstance(background, str):
        check_choice("Unless it is EEG, background", background, ["child"])
    elif background is not None:
        background = forms.check_background(background, shape, sfreq)

    data = np.empty((n_patients, n_excerpts, n_channels, n_times))
    events, traits = [], []
    for i, seed in enumerate(check_seed(random_state).integers(2**63, size=n_patients)):
        rng, background_rng = np.random.default_rng(seed).spawn(2)
        patient = _Patient.draw(rng, index if i < n_ill else 0)
        if background is None:
            sleep = _draw_sleep(background_rng, shape, sfreq, head)
        elif isinstance(background, str):
            sleep = child_background(background_rng, shape, sfreq, head)
        else:
            start = background_rng.integers(background.shape[1] - shape[1] + 1)
            sleep = background[:, start : start + shape[1]]
        data[i] = sleep.reshape(n_channels, n_excerpts, n_times).swapaxes(0, 1)
        if head:
            focus = head.focus(rng, rng.uniform(*_FOCUS_DEPTHS), _GENERALISED_PROBA)
        else:
            centre = rng.integers(n_channels)
            focus = Focus(forms.gaussian(np.arange(n_channels), centre, 1.5), {})
        field = to_channels(focus.field, head)
        for row in data[i]:
            trace, spans = patient.excerpt(rng, n_times, sfreq)
            row += np.outer(field, trace)
            events.append(spans)
        seconds = sum(np.diff(spans).sum() for spans in events[-n_excerpts:])
        traits.append(
            {
                "spike_wave_index": 100 * seconds * sfreq / shape[1],
                "polarity": "positive" if patient.sign > 0 else "negative",
                "amplitude": patient.amplitude,
                "spike_duration": patient.spike,
                "wave_duration": patient.wave,
                "wave_ratio": patient.wave_ratio,
                **(focus.location if seconds else dict.fromkeys(focus.location)),
            }
        )
    return make_bunch(
        data.reshape(-1, n_channels, n_times),
        sfreq,
        head,
        target=as_object_array(events),
        groups=np.repeat(np.arange(n_patients), n_excerpts),
        patients=pd.DataFrame(traits).rename_axis("patient"),
    )


@dataclass(frozen=True)
class _Patient:
    fraction: float  # of time in complexes
    sign: int
    amplitude: float  # µV, of a typical spike
    spike: float  # s
    rise: float  # the fraction of a spike before its apex
    trough: float  # the undershoot after a spike, relative to its amplitude
    wave: float  # s
    wave_ratio: float  # relative to the spike; negative for opposite polarity
    wave_rise: float  # the fraction of a wave before its apex
    polyspike_proba: float
    train_proba: float  # the probability that the next complex follows at once

    @classmethod
    def draw(cls, rng: np.random.Generator, index: float | None) -> "_Patient":
        fraction = rng.uniform(0.05, 0.95)
        fraction = fraction if index is None else index / 100
        return cls(
            fraction=fraction,
            sign=int(rng.choice([-1, 1])),
            amplitude=rng.lognormal(np.log(170), 0.35),
            spike=rng.uniform(0.04, 0.14),
            rise=rng.uniform(0.35, 0.5),
            trough=rng.uniform(0.05, 0.5),
            wave=rng.uniform(0.2, 0.45),
            wave_ratio=rng.uniform(0.5, 1.2) * rng.choice([1, -1], p=[0.75, 0.25]),
            wave_rise=rng.uniform(0.4, 0.6),
            polyspike_proba=rng.uniform(0, 0.3),
            train_proba=0.2 + 0.7 * fraction,
        )

    def excerpt(
        self, rng: np.random.Generator, n_times: int, sfreq: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a row's complexes, as a trace and as onsets and offsets."""
        # The index waxes and wanes from row to row.
        mean = self.fraction
        fraction = mean and rng.beta(20 * mean, 20 * (1 - mean))
        shapes, lengths, in_train = [], [], []
        total, wanted = 0, fraction * n_times
        while True:
            shape = self._complex(rng, sfreq)
            joined = rng.random() < self.train_proba
            # In a train, a spike may come before the last wave has died down.
            kept = round(len(shape) * (rng.uniform(0.85, 1) if joined else 1))
            if total + kept * rng.random() >= wanted or total + len(shape) > n_times:
                break
            shapes.append(shape)
            lengths.append(kept)
            in_train.append(joined)
            total += kept
        trace = np.zeros(n_times)
        if not shapes:
            return trace, np.empty((0, 2))
        lengths[-1], in_train[-1] = len(shapes[-1]), False
        gaps = rng.exponential(size=len(shapes) + 1) * np.r_[True, ~np.array(in_train)]
        gaps = (gaps / gaps.sum() * (n_times - sum(lengths))).astype(int)
        offsets = np.cumsum(gaps[:-1] + lengths)
        for start, shape in zip(offsets - lengths, shapes, strict=True):
            forms.add_at(trace, start, self.sign * shape)
        return trace, np.column_stack([offsets - lengths, offsets]) / sfreq

    def _complex(self, rng: np.random.Generator, sfreq: float) -> np.ndarray:
        n_spikes = rng.integers(2, 5) if rng.random() < self.polyspike_proba else 1
        size = self.amplitude * rng.lognormal(0, 0.25)
        spike = round(sfreq * self.spike * rng.lognormal(0, 0.12))
        wave = round(sfreq * self.wave * rng.lognormal(0, 0.12))
        sizes = size * rng.lognormal(0, 0.15, n_spikes)
        shape = np.r_[
            np.outer(sizes, _half_sine(spike, self.rise) ** 2).ravel(),
            size
            * self.wave_ratio
            * rng.lognormal(0, 0.2)
            * _half_sine(wave, self.wave_rise),
        ]
        at = np.arange(len(shape))
        undershoot = forms.gaussian(at, n_spikes * spike, spike / 4)
        return shape - size * self.trough * undershoot


def _half_sine(n_times: int, rise: float) -> np.ndarray:
    """Return a half sine whose apex lies at the fraction ``rise`` of its length."""
    u = (np.arange(n_times) + 0.5) / n_times
    return np.sin(np.pi * np.interp(u, [0, rise, 1], [0, 0.5, 1]))


def _draw_sleep(
    rng: np.random.Generator, shape: tuple[int, int], sfreq: float, head: Head | None
) -> np.ndarray:
    """Draw NREM sleep that deepens and lightens, in microvolts."""
    n_rows, n_times = len(head) if head else shape[0], shape[1]
    minutes = np.arange(n_times) / sfreq / 60
    slope, sigma = rng.uniform(1.8, 2.4), rng.uniform(11, 14.5)

    def correlated(spectrum: forms.Spectrum) -> np.ndarray:
        noise = forms.coloured_noise(rng, (n_rows + 1, n_times), sfreq, spectrum)
        return head.correlate(noise[1:]) if head else 0.7 * (noise[1:] + noise[0])

    depth = np.sin(np.pi * (minutes / rng.uniform(10, 40) + rng.random())) ** 2
    eeg = 20 * correlated(lambda f: (f >= 0.3) * (1 + f) ** (-slope / 2))
    eeg += (8 + 32 * depth) * correlated(lambda f: forms.gaussian(f, 1, 0.6))
    eeg *= rng.lognormal(0, 0.25)

    def pop() -> np.ndarray:
        return rng.choice([-1, 1]) * forms.electrode_pop(rng, sfreq)

    # Each has a rate per minute, an amplitude in µV, and a source on a head. Movement
    # has none, as it pulls at every lead.
    transients: list[tuple[float, float, str | None, Callable[[], np.ndarray]]] = [
        (3, 25, "central", lambda: forms.spindle(rng, sfreq, sigma)),
        (1.5, 120, "frontal", lambda: forms.k_complex(rng, sfreq)),
        (0.3, 30, "temples", lambda: forms.burst(rng, sfreq, 3, forms.muscle_spectrum)),
        (0.2, 200, "electrode", pop),
        (0.05, 500, None, lambda: forms.burst(rng, sfreq, 4, forms.movement_spectrum)),
    ]
    for rate, size, source, draw in transients:
        for start in rng.integers(n_times, size=rng.poisson(rate * minutes[-1])):
            peak, field = size * rng.lognormal(0, 0.35), rng.uniform(0.6, 1.2, n_rows)
            if head and source:
                field = head.source(source, rng)
            forms.add_at(eeg, start, np.outer(peak * field, draw()))
    return to_channels(eeg + rng.normal(0, 1, eeg.shape), head)
