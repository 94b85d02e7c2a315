"""Real spike-and-wave, of two patients, to be laid on other people with a made field.

Its spikes are model-labelled: they are the sharpest moment of each cycle.
"""

from functools import cache

import numpy as np
from _common import DATA
from _discharges import between
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, resample

from skeeg import BandPassFilter

CLEAR_SECONDS = 8  # at the start of a chb24 seizure; later the pattern changes
LEAD, SPIKES = 0.06, 0.13  # seconds of a complex before its apex, and of its spikes


def chbmit_records(is_aside):
    """Yield each record's patient, its µV before the onset, and its spike-and-wave."""
    files = sorted(DATA.glob("chbmit_onsets/*.npz"))
    patients = sorted({file.stem[:5] for file in files})
    spiking = [f for f in files if f.stem[:5] == "chb24" and f.stem != "chb24_21"]
    for file in files:
        stored, patient, before, during = np.load(file), file.stem[:5], [], []
        onset = stored["events"].ravel()[0]
        if (patients.index(patient) % 3 == 2) == is_aside:
            before = stored["signals"][:, : int(250 * onset)]
        if file in spiking and (spiking.index(file) % 3 == 2) == is_aside:
            start = int(250 * (onset + (48 if file.stem == "chb24_11" else 5)))
            during = stored["signals"][:, start : start + 250 * CLEAR_SECONDS]
        yield patient, before, during


@cache
def runs(is_aside):
    """List runs: their channels, rate, spikes' time points, and their sharpness."""
    found = [(x, 250) for _, _, x in chbmit_records(is_aside) if len(x)]
    if not is_aside:  # the clip is drawn about as often as chb24
        clip = np.loadtxt(DATA / "absence" / "EEG_absence.txt", skiprows=1).T[:19]
        found += [(clip, 256)] * len(found)
    described = []
    for x, sfreq in found:
        x, flank = (
            np.asarray(BandPassFilter(sfreq, h_freq=40).transform(x)),
            sfreq // 40,
        )
        sharpness = x - (np.roll(x, flank, 1) + np.roll(x, -flank, 1)) / 2
        power = uniform_filter1d(np.square(sharpness).sum(axis=0), flank)
        spikes = find_peaks(
            power, distance=0.27 * sfreq, height=0.25 * np.quantile(power, 0.95)
        )[0]
        spikes = spikes[spikes > LEAD * sfreq]
        sizes = np.median(
            [np.abs(sharpness[:, k - 5 : k + 6]).max(1) for k in spikes], 0
        )
        described.append((x, sfreq, spikes, sizes))
    return described


def lay_real(canvas, is_aside):
    """Lay runs of real complexes, from rare to continuous."""
    rng, everyone = canvas.rng, runs(is_aside)
    x, sfreq, spikes, sizes = everyone[rng.integers(len(everyone))]
    picks = rng.permutation(np.argsort(-sizes)[: max(2, len(sizes) // 2)])[:2]
    centre = canvas.near(rng.choice(canvas.positions), 0.15)
    main = canvas.dipole(centre, rng.uniform(0.5, 1.1))
    if rng.random() < 0.3:
        main = canvas.blob(
            canvas.near(np.array([0, 0.7, 0.8]), 0.1), rng.uniform(0.7, 1.2)
        )
    second = rng.uniform(0, 0.6) * canvas.dipole(canvas.near(centre, 0.4), 0.7)
    gains = rng.choice([-1, 1]) * np.c_[main, second] / sizes[picks]
    gains *= canvas.level * between(rng, 4, 25)
    speed, pause = (
        sfreq * rng.uniform(0.8, 1.25),
        rng.choice([0, between(rng, 0.5, 60)]),
    )
    at = rng.uniform(0, min(pause, canvas.seconds / 2))
    while True:
        first, last = np.sort(rng.choice(len(spikes), 2, replace=False))
        edges = spikes[first : last + 1] - round(LEAD * sfreq)
        run, times = x[picks, edges[0] : edges[-1]], at + (edges - edges[0]) / speed
        if times[-1] > canvas.seconds:
            return
        run = run - np.linspace(run[:, 0], run[:, -1], run.shape[1], axis=1)
        run = resample(run, len(canvas.times(times[-1] - at)), axis=1)
        for own, trace in zip(gains.T * rng.lognormal(0, 0.15), run, strict=True):
            canvas.add(at, own, trace)
        canvas.complexes += zip(times, times + SPIKES, times[1:], strict=False)
        at = times[-1] + rng.exponential(pause)
