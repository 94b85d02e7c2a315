"""The spike-wave detectors on real EEG, and on simulated complexes added to children's.

Every third child, adult and CHB-MIT patient, and every third record of chb24, was set
aside while the detector was designed. They are reported on their own.
"""

import warnings

import numpy as np
import pandas as pd
from _common import DATA, children, night, print_setting, segment
from _tables import report
from joblib import Parallel, delayed

from skeeg import MorphologySWIDetector, TemplateSWIDetector
from skeeg.datasets import make_spike_waves
from skeeg.metrics import event_f1_scorer, index_error_scorer
from skeeg.model_selection import CalibrationSplit
from skeeg.workflows import tune_spike_wave_detector

LEVELS = 20, 30, 45  # µV, a child's robust standard deviation
PARTS = "designed on", "set aside"


def part(number):
    return PARTS[number % 3 == 2]


def real_cases():
    """Yield each recording's table row name, EEG, sampling rate and stages."""
    for i, eeg in enumerate(children()):
        yield f"children, {part(i)}", 30 * eeg, 128, None
        if part(i) == "set aside":
            for level in (20, 45):
                yield f"children, set aside, at {level} µV", level * eeg, 128, None
    whole, short = night(), segment()
    for i, file in enumerate(sorted(DATA.glob("sleep/ucddb_wake_n3/*.npz"))):
        stored = np.load(file)
        eeg = 200.0 * stored["eeg"][stored["stages"] == "N3"].reshape(1, -1)
        yield f"adults' N3, {part(i)}", eeg, 128, None
    yield "whole NREM", 2 * whole.data.reshape(1, -1), 128, whole.target
    yield "whole NREM", short.data.reshape(1, -1), 100, short.target
    absence = np.loadtxt(DATA / "absence" / "EEG_absence.txt", skiprows=1).T[:19]
    files = sorted(DATA.glob("chbmit_onsets/*.npz"))
    spiking = [f for f in files if f.stem[:5] == "chb24" and f.stem != "chb24_21"]
    for file in files:
        stored = np.load(file)
        before = stored["signals"][:, : int(250 * stored["events"].ravel()[0])]
        yield "CHB-MIT before onset", before, 250, None
    for i, file in enumerate(spiking):
        stored = np.load(file)
        start = stored["events"].ravel()[0] + (48 if file.stem == "chb24_11" else 5)
        eeg = stored["signals"][:, int(250 * start) :]
        yield f"chb24's spike-wave, {part(i)}", eeg, 250, None
    yield "absence", absence, 256, None


def indices(name, eeg, sfreq, stages):
    detectors = {
        "ours": MorphologySWIDetector(sfreq),
        "fixed": MorphologySWIDetector(sfreq, lower_threshold=-25),
        "templates": TemplateSWIDetector(sfreq, random_state=0),
    }
    with warnings.catch_warnings(action="ignore"):  # of artifacts, and of doubt
        return {"name": name} | {
            key: model.fit([eeg]).spike_wave_index([eeg], "seconds", hypnogram=stages)
            for key, model in detectors.items()
        }


def real():
    results = Parallel(-1)(delayed(indices)(*case) for case in real_cases())
    groups = pd.DataFrame(results).groupby("name", sort=False)
    table = {
        "n": groups.size(),
        "median": groups["ours"].median(),
        "highest": groups["ours"].max(),
        "fixed thresholds": groups["fixed"].median(),
        "templates": groups["templates"].median(),
    }
    table = pd.DataFrame(table).rename_axis(None)
    has_spike_waves = table.index.str.contains("spike-wave|absence")
    parts = (table[has_spike_waves == flag].sort_index() for flag in (0, 1))
    report("spikewave_real", pd.concat(parts), 1)


def score_injected(number, eeg, level):
    """Score one child at one level, with an index from 5% to 95%."""
    options = {
        "sfreq": 128,
        "index": 5 + 15 * (number % 7),
        "random_state": 5000 + number,
    }
    seconds, scores = eeg.shape[1] // 128, {}

    def evaluate(name, detector, X, y):
        scores[name] = (
            event_f1_scorer(detector, X, y),
            -index_error_scorer(detector, X, y),
        )

    with warnings.catch_warnings(action="ignore"):
        for name, signals in (
            ("one channel", eeg[[number % 19]]),
            ("19 channels", eeg),
        ):
            sim = make_spike_waves(
                1,
                1,
                n_channels=len(signals),
                length=seconds,
                background=level * signals,
                **options,
            )
            X, y = sim.data, sim.target
            evaluate(f"no labels, {name}", MorphologySWIDetector(128).fit(X), X, y)
            evaluate(
                f"templates, {name}",
                TemplateSWIDetector(128, random_state=0).fit(X),
                X,
                y,
            )
        # A tenth of two minutes is too little, so the channels are concatenated.
        long = level * eeg[:, : seconds // 20 * 20 * 128].reshape(1, -1)
        sim = make_spike_waves(1, long.size // 2560, background=long, **options)
        X, y = sim.data, sim.target
        train, test = next(CalibrationSplit(0.1, random_state=number).split(X))
        tuned = tune_spike_wave_detector(X[train], y[train], sfreq=128, n_iter=100)
        evaluate("tuned on a tenth", tuned, X[test], y[test])
        templates = TemplateSWIDetector(128, random_state=0).fit(X[train], y[train])
        evaluate("templates, from that tenth", templates, X[test], y[test])
    return [(name, level, *values) for name, values in scores.items()]


def injected():
    cases = enumerate((i, eeg, x) for x in LEVELS for i, eeg in enumerate(children()))
    results = Parallel(-1)(
        delayed(score_injected)(number, eeg, level)
        for number, (i, eeg, level) in cases
        if part(i) == "set aside"
    )
    columns = ["name", "level", "F1", "error"]
    scores = pd.DataFrame([row for rows in results for row in rows], columns=columns)
    table = scores.pivot_table("F1", "name", "level", sort=False)
    table = table.rename(columns="F1 at {} µV".format)
    table["F1"] = scores.groupby("name")["F1"].mean()
    table["error"] = scores.groupby("name")["error"].mean()
    report("spikewave_laid", table.rename_axis(None), 2)


if __name__ == "__main__":
    print_setting()
    real()
    injected()
