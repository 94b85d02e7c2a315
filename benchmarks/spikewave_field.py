"""The spike-wave detectors on real EEG whose electrodes are known, with no labels.

Every third person was set aside, and is reported apart. The absence child was designed
on, though no weight was fitted on it.
"""

import warnings

import numpy as np
import pandas as pd
from _common import DATA, named_eeg, print_setting
from _tables import QUICK, report
from joblib import Parallel, delayed

from skeeg import BipolarMontage, MorphologySWIDetector, TemplateSWIDetector
from skeeg._core import overlap
from skeeg._signals import with_labels
from skeeg.datasets import make_spike_waves
from skeeg.io import read_recording
from skeeg.metrics import event_f1_scorer, index_error_scorer
from skeeg.model_selection import CalibrationSplit
from skeeg.workflows import tune_spike_wave_detector

LEVELS = 20, 30, 45  # µV, a child's robust standard deviation
INDICES = 1, 3, 5, 10, 20, 35, 50, 65, 80, 95  # percent of the time
PARTS = "designed on", "set aside"
NOTE_LAG = 1.3  # seconds by which a note may follow what it names
DETECTORS = {
    "ours": MorphologySWIDetector,
    "fixed thresholds": lambda: MorphologySWIDetector(lower_threshold=-25),
    "templates": lambda: TemplateSWIDetector(random_state=0),
}
# A blink's field, as a fraction of that at the frontal poles.
EYES = {"Fp1": 1, "Fp2": 1, "F7": 0.4, "F8": 0.4, "F3": 0.35, "F4": 0.35, "Fz": 0.35}


def quietly(function, *arguments):
    with warnings.catch_warnings(action="ignore"):  # of artifacts, and of doubt
        return function(*arguments)


def in_parallel(function, cases):
    found = Parallel(-1)(delayed(quietly)(function, *case) for case in cases)
    return pd.DataFrame([line for lines in found for line in lines])


def storages(X):
    """Yield named windows against their own reference, Cz, the average, and bipolar."""
    x, names = np.asarray(X), X.ch_names
    yield "stored", X
    yield "Cz", with_labels(x - x[:, [names.index("Cz")]], X.sfreq, names)
    yield "average", with_labels(x - x.mean(axis=1, keepdims=True), X.sfreq, names)
    bipolar = BipolarMontage().fit_transform(X)
    yield "bipolar", with_labels(np.array(bipolar), X.sfreq, bipolar.ch_names)


def score_child(found, notes):
    """Compare complexes with the notes of the absence child."""

    def count(label, after):
        onsets = notes.onset[notes.description == label]
        hits = overlap(np.add.outer(onsets, [-NOTE_LAG, after]), found) > 0
        return f"{hits.sum()} of {len(hits)}"

    def percent(start, stop):
        return 100 * overlap(np.array([[start, stop]]), found)[0] / (stop - start)

    at = {label: notes.onset[notes.description == label] for label in notes.description}
    absences = map(percent, at["SZ START"], at["SZ END"])
    return {
        "discharges": count("discharge", 0.5),
        "spikes": count("spike", 0.5),
        "absences, %": ", ".join(f"{value:.0f}" for value in absences),
        "vertex waves": count("vertex waves", 0.5),
        "spindles": count("spindles", 1),
        "photic, %": percent(at["PHOTO 2Hz"][0], at["PHOTO 20Hz"][0] + 10),
        "overbreathing, %": percent(at["HV START"][0], at["SZ START"][0] - 1),
    }


def child():
    raw = read_recording(DATA / "clinical" / "absence_child.edf")
    cases = {name: (make(), raw) for name, make in DETECTORS.items()}
    ((_, _, x, sfreq, names, _),) = named_eeg("child")
    for name, X in list(storages(with_labels(x[np.newaxis], sfreq, tuple(names))))[1:]:
        cases[f"ours, {name}"] = MorphologySWIDetector(), X
    rows = {}
    for name, (detector, X) in cases.items():
        (found,) = quietly(quietly(detector.fit, X).predict, X)
        index = quietly(detector.spike_wave_index, X, "seconds")
        rows[name] = score_child(found, raw.annotations) | {"index": index}
    report("spikewave_child", rows, 1)


def add_pops(x, sfreq, names, rng):
    """Add steps of 300 µV that decay, about one a second, to one electrode."""
    t, x = np.arange(2 * sfreq) / sfreq, x.copy()
    steps = rng.random(x.shape[1]) < 1 / sfreq
    pop = 300 * np.exp(-t / rng.uniform(0.05, 0.3))
    x[rng.integers(len(names))] += np.convolve(steps, pop)[: x.shape[1]]
    return x


def add_flutter(x, sfreq, names, rng):
    """Add eyelid flutter of 150 µV at 3 Hz, in half of the time."""
    t = np.arange(x.shape[1]) / sfreq
    phase = (3 * t + 0.1 * np.sin(t * rng.uniform(1, 3))) % 1
    lid = np.exp(-0.5 * ((phase - 0.35) / np.where(phase < 0.35, 0.09, 0.16)) ** 2)
    return x + np.outer(
        [EYES.get(name, 0.05) for name in names], 150 * lid * (t % 10 < 5)
    )


def healthy_cases():
    rng = np.random.default_rng(0)
    for source, is_aside, x, sfreq, names, stored in named_eeg(
        "children", "resting", "waking"
    ):
        if source == "children":
            variants = {f"children at {level} µV": x * level / 30 for level in LEVELS}
            variants["children with pops"] = add_pops(x, sfreq, names, rng)
            variants["children with flutter"] = add_flutter(x, sfreq, names, rng)
        else:
            variants = {} if stored.get("has_epilepsy", False) else {source: x}
        for name, signals in variants.items():
            yield f"{name}, {PARTS[is_aside]}", signals, sfreq, names


def indices(name, x, sfreq, names):
    X = with_labels(x[np.newaxis], sfreq, tuple(names))
    found = {
        k: make().fit(X).spike_wave_index(X, "seconds") for k, make in DETECTORS.items()
    }
    return [{"name": name} | found]


def healthy():
    groups = in_parallel(indices, healthy_cases()).groupby("name")
    table = {
        "n": groups.size(),
        "median": groups["ours"].median(),
        "90th percentile": groups["ours"].quantile(0.9),
        "highest": groups["ours"].max(),
        **{name: groups[name].median() for name in list(DETECTORS)[1:]},
    }
    report("spikewave_healthy", pd.DataFrame(table).rename_axis(None), 1)


def laid_cases():
    """Yield each person at each voltage, with a true index from 1% to 95%."""
    cases = [
        (
            is_aside,
            f"{level} µV" if source == "children" else source,
            x * level / 30,
            sfreq,
            names,
        )
        for source, is_aside, x, sfreq, names, _ in named_eeg("children", "resting")
        for level in (LEVELS if source == "children" else [30] * 3)
    ]
    for part in (False, True):
        own = (case for case in cases if case[0] == part)
        yield from ((7000 * (1 + part) + i, *case) for i, case in enumerate(own))


def lay(seed, x, sfreq, names, n_rows, length):
    return make_spike_waves(
        1,
        n_rows,
        ch_names=names,
        length=length,
        sfreq=sfreq,
        index=INDICES[seed % len(INDICES)],
        background=x,
        random_state=seed,
    )


def score_laid(seed, is_aside, background, x, sfreq, names):
    """Score one person. The marked tenth is of 20 minutes, made by repeating them."""
    x, lines = x - x.mean(axis=1, keepdims=True), []

    def score(name, detector, X, y):
        lines.append(
            {
                "name": f"{name}, {PARTS[is_aside]}",
                "background": background,
                "n": sum(map(len, y)),
                "is_rare": INDICES[seed % len(INDICES)] < 10,
                "F1": event_f1_scorer(detector, X, y),
                "error": -index_error_scorer(detector, X, y),
            }
        )

    eeg = lay(seed, x, sfreq, names, 1, x.shape[1] // sfreq)
    if len(eeg.target[0]):
        for name, make in (
            DETECTORS.items() if is_aside else [("ours", MorphologySWIDetector)]
        ):
            score(name, make().fit(eeg.data), eeg.data, eeg.target)
    if is_aside:
        # Mirrored and inverted copies, so that the marked background is not tested on
        # in the same form.
        copies = np.hstack(
            [x, x[:, ::-1], -x + 2 * x[:, :1], -x[:, ::-1] + 2 * x[:, :1]]
        )
        eeg = lay(
            seed,
            np.tile(copies, 1200 * sfreq // copies.shape[1] + 1),
            sfreq,
            names,
            20,
            60,
        )
        train, test = next(CalibrationSplit(0.1, random_state=seed).split(eeg.data))
        X, y = eeg.data, eeg.target
        tuned = tune_spike_wave_detector(X[train], y[train], n_iter=3 if QUICK else 20)
        score("from a marked tenth", tuned, X[test], y[test])
    return lines


def laid():
    scores = in_parallel(score_laid, laid_cases())
    groups = scores.groupby("name", sort=False)
    table = scores.pivot_table("F1", "name", "background").assign(
        **{
            "F1": groups["F1"].mean(),
            "index under 10%": scores[scores["is_rare"]].groupby("name")["F1"].mean(),
            "from 10%": scores[~scores["is_rare"]].groupby("name")["F1"].mean(),
            "error": groups["error"].mean(),
        }
    )
    report("spikewave_field_laid", table.rename_axis(None), 2)


def compare_storages(seed, is_aside, _, x, sfreq, names):
    eeg = lay(
        seed, x - x.mean(axis=1, keepdims=True), sfreq, names, 1, x.shape[1] // sfreq
    )
    lines, truth = [], eeg.patients.iloc[0]
    for name, make in DETECTORS.items():
        found = [(make().fit(X), X) for _, X in storages(eeg.data)]
        line = {
            "name": name,
            "gap": np.ptp([d.spike_wave_index(X, "seconds") for d, X in found]),
        }
        foci = [d.foci(X) for d, X in found]
        line["is_same"] = (
            len({frozenset(zip(f.side, f.electrode, strict=True)) for f in foci}) == 1
        )
        if len(foci[0]) and len(eeg.target[0]):
            line["is_right"] = float(foci[0].side[0] == truth.side)
        lines.append(line)
    return lines


def references():
    cases = (case for case in laid_cases() if case[1])
    groups = in_parallel(compare_storages, cases).groupby("name", sort=False)
    table = {
        "n": groups.size(),
        "within 5 points": groups["gap"].agg(lambda gaps: (gaps <= 5).sum()),
        "largest gap": groups["gap"].max(),
        "the same foci": groups["is_same"].sum(),
        "right side": groups["is_right"].agg(lambda x: f"{x.sum():.0f} of {x.count()}"),
    }
    report("spikewave_references", pd.DataFrame(table).rename_axis(None), 1)


if __name__ == "__main__":
    print_setting()
    child()
    healthy()
    laid()
    references()
