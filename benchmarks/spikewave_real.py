"""The spike-wave detectors on real EEG, and on simulated complexes laid on children's.

Every third child, adult and CHB-MIT patient, and every third record of chb24, was set
aside while the detector was designed. They are reported on their own.
"""

import warnings

import numpy as np
import pandas as pd
from _common import DATA, night, print_setting, print_table, segment
from joblib import Parallel, delayed
from scipy.signal import resample_poly

from skeeg import BandPassFilter, MorphologySWIDetector, TemplateSWIDetector
from skeeg.datasets import make_spike_waves
from skeeg.metrics import event_f1_scorer, index_error_scorer
from skeeg.model_selection import CalibrationSplit
from skeeg.workflows import tune_spike_wave_detector

LEVELS = 20, 30, 45  # µV, a child's robust standard deviation
PARTS = "designed on", "set aside"


def part(number):
    return PARTS[number % 3 == 2]


def children():
    """Yield each child's part, and their 19 channels at a robust SD of 1."""
    for i, file in enumerate(sorted(DATA.glob("children/*.npz"))):
        eeg = BandPassFilter(128, h_freq=40).transform(np.load(file)["signals"])
        yield part(i), np.asarray(eeg) / (1.4826 * np.median(np.abs(eeg)))


def real_cases():
    """Yield the name of a line, and for one recording the EEG, its rate and stages."""
    for level in LEVELS:
        for which, eeg in children():
            yield f"children at {level} µV, {which}", level * eeg, 128, None
    whole, short = night(), segment()
    for gain in (1, 2, 3):
        for i, file in enumerate(sorted(DATA.glob("sleep/ucddb_wake_n3/*.npz"))):
            stored = np.load(file)
            eeg = 100.0 * gain * stored["eeg"][stored["stages"] == "N3"].reshape(1, -1)
            yield f"adults' N3 at {gain} x, {part(i)}", eeg, 128, None
    for gain in (1, 2, 3):
        eeg = gain * whole.data.reshape(1, -1)
        yield f"the night's NREM at {gain} x", eeg, 128, whole.target
    yield "the 84 minutes' NREM", short.data.reshape(1, -1), 100, short.target
    absence, background = (
        np.loadtxt(DATA / "absence" / f"EEG_{name}.txt", skiprows=1).T[:19]
        for name in ("absence", "background")
    )
    yield "absence's background, 19 channels", background, 256, None
    files = sorted(DATA.glob("chbmit_onsets/*.npz"))
    patients = sorted({file.stem[:5] for file in files})
    spiking = [f for f in files if f.stem[:5] == "chb24" and f.stem != "chb24_21"]
    for file in files:
        stored, which = np.load(file), part(patients.index(file.stem[:5]))
        before = stored["signals"][:, : int(250 * stored["events"].ravel()[0])]
        yield f"CHB-MIT before onset, {which}", before, 250, None
    for i, file in enumerate(spiking):
        stored = np.load(file)
        start = stored["events"].ravel()[0] + (48 if file.stem == "chb24_11" else 5)
        eeg = stored["signals"][:, int(250 * start) :]
        for which in ("all", part(i)):
            yield f"chb24's spike-wave, {which}", eeg, 250, None
    yield "absence, 19 channels", absence, 256, None
    yield "absence, Fp1", absence[:1], 256, None
    yield "  flipped, at 128 Hz", -resample_poly(absence[:1], 1, 2, axis=1), 128, None


def indices(name, eeg, sfreq, stages):
    detectors = {
        "ours": MorphologySWIDetector(sfreq),
        "fixed": MorphologySWIDetector(sfreq, lower_threshold=-25),
        "templates": TemplateSWIDetector(sfreq, random_state=0),
    }
    with warnings.catch_warnings(action="ignore"):  # of artifacts, and of doubt
        return {"name": name} | {
            key: one.fit([eeg]).spike_wave_index([eeg], "seconds", hypnogram=stages)
            for key, one in detectors.items()
        }


def real():
    found = Parallel(2)(delayed(indices)(*case) for case in real_cases())
    lines = pd.DataFrame(found).groupby("name", sort=False)
    table = {
        "n": lines.size(),
        "median": lines["ours"].median(),
        "90th percentile": lines["ours"].quantile(0.9),
        "highest": lines["ours"].max(),
        "fixed thresholds, median": lines["fixed"].median(),
        "templates, median": lines["templates"].median(),
    }
    print_table(
        "REAL EEG, no labels: index by seconds",
        pd.DataFrame(table).rename_axis(None),
        1,
    )


def laid_on(number, which, eeg, level):
    """Score one child at one level, with an index from 5% to 95%."""
    options = {
        "sfreq": 128,
        "index": 5 + 15 * (number % 7),
        "random_state": 5000 + number,
    }
    seconds, scores = eeg.shape[1] // 128, {}

    def judge(name, detector, X, y):
        scores[name] = (
            event_f1_scorer(detector, X, y),
            -index_error_scorer(detector, X, y),
        )

    with warnings.catch_warnings(action="ignore"):
        for name, own in (("one channel", eeg[[number % 19]]), ("19 channels", eeg)):
            sim = make_spike_waves(
                1,
                1,
                n_channels=len(own),
                length=seconds,
                background=level * own,
                **options,
            )
            X, y = sim.data, sim.target
            judge(f"no labels, {name}", MorphologySWIDetector(128).fit(X), X, y)
            judge(
                f"  templates, {name}",
                TemplateSWIDetector(128, random_state=0).fit(X),
                X,
                y,
            )
        # A tenth of two minutes is too little, so the channels follow one another.
        long = level * eeg[:, : seconds // 20 * 20 * 128].reshape(1, -1)
        sim = make_spike_waves(1, long.size // 2560, background=long, **options)
        X, y = sim.data, sim.target
        train, test = next(CalibrationSplit(0.1, random_state=number).split(X))
        tuned = tune_spike_wave_detector(X[train], y[train], sfreq=128, n_iter=100)
        judge("tuned on a tenth", tuned, X[test], y[test])
        templates = TemplateSWIDetector(128, random_state=0).fit(X[train], y[train])
        judge("  templates, from that tenth", templates, X[test], y[test])
    return [(name, which, level, *values) for name, values in scores.items()]


def laid():
    cases = [(which, eeg, level) for level in LEVELS for which, eeg in children()]
    found = Parallel(2)(delayed(laid_on)(i, *case) for i, case in enumerate(cases))
    columns = ["name", "part", "level", "F1", "error"]
    scores = pd.DataFrame([line for lines in found for line in lines], columns=columns)
    for which in PARTS:
        own = scores[scores["part"] == which]
        table = pd.concat(
            [
                own.pivot_table(key, "name", "level", margins=True, sort=False)
                .drop("All")
                .rename(columns=lambda level, key=key: f"{key}, {str(level).lower()}")
                for key in ("F1", "error")
            ],
            axis=1,
        )
        title = f"SIMULATED complexes on real children's EEG, {which}; by level in µV"
        print_table(title, table.rename_axis(None), 2)


if __name__ == "__main__":
    print_setting()
    real()
    laid()
