"""Training recordings: real background, with discharges and look-alikes laid on it."""

from functools import cache

import numpy as np
from _common import named_eeg
from _discharges import KINDS, Canvas, between, lay_discharges
from _look_alikes import LOOK_ALIKES, light_sleep, occipital_transients
from _real_waveforms import lay_real
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample_poly
from sklearn.utils import Bunch

from skeeg import BandPassFilter
from skeeg._core import place_channels
from skeeg._signals import with_labels
from skeeg.datasets import make_spike_waves

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
REDUCED = "Fp1 Fp2 T7 C3 Cz C4 T8 O1 O2".split()
MAX_DISCHARGE = 900  # µV; a recording is scaled down, to stay under the artifact limit
# Each source of background, and its share of the recordings.
SOURCES = {"children": 0.42, "resting": 0.1, "waking": 0.18, "sleep": 0.2, "made": 0.1}


@cache
def people(source, is_aside):
    """List each person's name, EEG in µV, rate and channels."""
    sources = ("night", "sleepers") if source == "sleep" else (source,)
    found = []
    for i, (name, aside, x, sfreq, names, stored) in enumerate(named_eeg(*sources)):
        if aside == is_aside and not stored.get("has_epilepsy", False):
            if source == "sleep":
                is_asleep = np.isin(stored["stages"], ["N1", "N2", "N3"])
                x = x[:, np.repeat(is_asleep, 30 * sfreq).nonzero()[0]]
            found.append((f"{name} {i}", x.astype(np.float32), sfreq, names))
    # The one whole night has the only N2, so it is drawn as often as all others.
    return found + found[:1] * (len(found) - 1) * (source == "sleep" and not is_aside)


def positions_of(names):
    return np.array(
        [place.electrode.position for place in place_channels(tuple(names))]
    )


def draw_background(rng, source, is_aside):
    """Return a person's name, an excerpt of their EEG, its rate and its channels."""
    seconds = int(rng.choice([between(rng, 8, 60), 120, 300], p=[0.3, 0.3, 0.4]))
    if source == "made":
        options = {"length": seconds, "sfreq": 200, "index": 0, "random_state": rng}
        kind = rng.choice(["child", None])
        eeg = make_spike_waves(1, 1, ch_names="10-20", background=kind, **options)
        return f"made {rng.integers(20)}", np.asarray(eeg.data[0]), 200, TEN_TWENTY
    everyone = people(source, is_aside)
    person, x, sfreq, names = everyone[rng.integers(len(everyone))]
    n_times = min(x.shape[1] // sfreq, seconds) * sfreq
    starts = rng.integers(x.shape[1] - n_times + 1, size=30)
    if source != "sleep":
        return person, x[:, starts[0] :][:, :n_times].astype(float), sfreq, names
    # Real sleep has one channel. Each of many stretches is given a field of its own.
    canvas = Canvas(rng, positions_of(TEN_TWENTY), 1, sfreq, 1)
    fields = [
        canvas.blob(canvas.near(np.array([0, y, 1]), 0.05), 0.8) for y in (0, 0.6)
    ]
    fields += [0.15 * canvas.ripple(0.7) for _ in starts[2:]]
    stretches = np.array([x[0, start : start + n_times] for start in starts])
    mixed = np.transpose(fields) @ stretches
    mixed += 0.08 * np.array([np.roll(s[::-1], 999) for s in stretches[:19]])
    return person, mixed, sfreq, TEN_TWENTY


def draw_gain(rng, n_times, sfreq):
    """Draw a gain that is steady, that wanders, or that makes burst suppression."""
    kind = rng.choice(["steady", "wandering", "bursts"], p=[0.76, 0.16, 0.08])
    if kind == "steady":
        return 1
    lengths = rng.exponential(
        [between(rng, 3, 25), between(rng, 1, 8)], (n_times // sfreq, 2)
    )
    gains = np.tile([between(rng, 0.06, 0.4), 1], len(lengths))
    if kind == "wandering":
        gains = rng.lognormal(0, 0.35, len(gains))
    stretch = np.cumsum(0.5 + lengths.ravel()).searchsorted(np.arange(n_times) / sfreq)
    return uniform_filter1d(gains[stretch], round(between(rng, 0.2, 1) * sfreq))


def draw_recording(seed, is_aside=False):
    """Draw a named recording, the part of it that is discharges, and their times."""
    rng = np.random.default_rng([seed, is_aside])
    source = rng.choice(list(SOURCES), p=list(SOURCES.values()))
    person, x, sfreq, names = draw_background(rng, source, is_aside)
    if sfreq == 128 and rng.random() < 0.3:
        x, sfreq = resample_poly(x, 2, 1, axis=1, padtype="line"), 256
    if len(names) == 19 and rng.random() < 0.15:
        standard = [p.electrode.name for p in place_channels(tuple(names))]
        kept = REDUCED if rng.random() < 0.4 else rng.permutation(standard)[2:]
        picks = [i for i, name in enumerate(standard) if name in kept]
        x, names = x[picks], [names[i] for i in picks]
    filtered = np.asarray(BandPassFilter(sfreq, h_freq=40).transform(x))
    filtered, flank = filtered - filtered.mean(axis=0), round(0.03 * sfreq)
    bends = np.diff(filtered[:, ::flank], 2) / 2
    settings = (
        rng,
        positions_of(names),
        x.shape[1],
        sfreq,
        1.4826 * np.median(np.abs(bends)),
    )
    discharges, others = Canvas(*settings), Canvas(*settings)
    kind = rng.choice(list(KINDS), p=list(KINDS.values()))
    lay_discharges(discharges, kind)
    if kind == "real":
        lay_real(discharges, is_aside)
    for k in rng.permutation(len(LOOK_ALIKES))[
        : rng.choice(4, p=[0.3, 0.3, 0.25, 0.15])
    ]:
        LOOK_ALIKES[k](others)
    if source in ("sleep", "made") and rng.random() < 0.7:
        light_sleep(others)
        if rng.random() < 0.4:
            occipital_transients(others)
    background = x - x.mean(axis=1, keepdims=True) + others.potentials
    x = draw_gain(rng, x.shape[1], sfreq) * background + discharges.potentials
    x *= min(1, MAX_DISCHARGE / (np.abs(discharges.potentials).max() + 1e-9))
    return Bunch(
        X=with_labels(x[np.newaxis], sfreq, tuple(names)),
        sfreq=sfreq,
        clean=discharges.potentials,
        complexes=np.reshape(sorted(discharges.complexes), (-1, 3)),
        person=person,
        kind=kind,
        rng=rng,
    )
