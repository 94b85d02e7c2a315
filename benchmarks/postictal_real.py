"""Postictal suppression on real EEG: a newborn's, and attenuated normal EEG.

No public recording has marked postictal suppression. Every third patient was set aside,
and so was the newborn; docs/benchmarks.md says what was changed after they were seen.
"""

import numpy as np
import pandas as pd
from _common import DATA, as_raw, children, print_setting
from _tables import QUICK, report
from sklearn.model_selection import GroupKFold, cross_val_predict

import skeeg
from skeeg import AmplitudePGESDetector, PGESDetector, PostictalFeatures
from skeeg.datasets import make_postictal

SEEDS = range(1 if QUICK else 3)
# The newborn's suppressed intervals in seconds, model-labelled from a plot.
QUIET = [(0, 19), (25, 58), (66, 79), (109, 122), (172, 196)]
RULE, FEATURES = AmplitudePGESDetector(), PostictalFeatures()


def train_on_simulation(seed):
    """Train as the command does, on simulation alone."""
    rng, rows, ends = np.random.default_rng(seed), [], []
    for n_channels in (8, 14, 18, 21):
        size = 12 if QUICK else 60
        eeg = make_postictal(size, n_channels=n_channels, length=90, random_state=rng)
        rows += list(PostictalFeatures(eeg.sfreq).transform(eeg.data))
        ends += list(eeg.target)
    return PGESDetector(random_state=seed).fit(rows, ends)


def bipolar(recording):
    montage = skeeg.BipolarMontage(on_missing="drop")
    return np.asarray(montage.fit_transform([recording])[0])


def amplitude(x, sfreq):
    """Return the 0.5-30 Hz peak-to-peak amplitude: median of seconds, then channels."""
    band = skeeg.BandPassFilter(sfreq, l_freq=0.5, h_freq=30).transform(x[np.newaxis])
    seconds = band[0, :, : x.shape[1] // sfreq * sfreq].reshape(len(x), -1, sfreq)
    return np.median(np.median(np.ptp(seconds, axis=2), axis=1))


def normal_minutes():
    """Yield normal minutes: source, whether set aside, patient, microvolts and rate."""
    index = pd.read_csv(DATA / "siena" / "index.csv").query("label == 'baseline'")
    aside = sorted(set(index.patient))[2::3]
    for row in index.itertuples():
        x = bipolar(DATA / "siena" / row.file)
        yield "Siena", row.patient in aside, row.patient, x, 500
    for i, x in enumerate(children()):
        x = x[:, : 60 * 128]
        x = x * (20, 30, 45)[i // 3 % 3] / (1.4826 * np.median(np.abs(x)))
        yield "children", i % 3 == 2, f"child {i}", x, 128


def newborn(detectors):
    stored = np.load(DATA / "suppression" / "neonatal_burst_suppression.npz")
    x = bipolar(as_raw(stored["signals"], 256, stored["channels"].tolist()))
    crops = [x[:, 256 * start : 256 * (stop + 6)] for start, stop in QUIET]
    raws = [as_raw(crop, 256) for crop in crops]
    P, durations = FEATURES.transform(raws), np.diff(QUIET)[:, 0]
    rows = {
        "quiet for, s": durations,
        **{
            f"detector, seed {i}": model.predict(P) for i, model in enumerate(detectors)
        },
        "the 10 µV rule": RULE.predict(raws),
    }
    report(
        "postictal_newborn", pd.DataFrame(rows, [f"at {a} s" for a, _ in QUIET]).T, 0
    )


def attenuated(detectors):
    rng, cases = np.random.default_rng(0), []
    for source, is_aside, patient, x, sfreq in normal_minutes():
        x = x - x.mean(axis=1, keepdims=True)
        variants = [
            ("as recorded", 0, x),
            ("all at 20 µV", 0, x * 20 / amplitude(x, sfreq)),
        ]
        for target_uv in (3, 5, 7, 9):
            end, y = rng.integers(15, 45), x.copy()
            y[:, : end * sfreq] *= target_uv / amplitude(x[:, : end * sfreq], sfreq)
            variants.append((f"{target_uv} µV", end, y))
        quiet = rng.permutation(len(x)) < len(x) * 3 // 4
        gains = np.where(quiet, 5 / amplitude(x, sfreq), 1)[:, np.newaxis]
        variants.append(("regional", 0, gains * x))
        part = f"{source}, {'set aside' if is_aside else 'designed on'}"
        cases += [(part, patient, k, end, as_raw(y, sfreq)) for k, end, y in variants]
    table = pd.DataFrame([c[:4] for c in cases], columns=["", "patient", "kind", "end"])
    raws = [case[4] for case in cases]
    P, ends = FEATURES.transform(raws), table["end"].to_numpy()
    by_patient = cross_val_predict(
        PGESDetector(random_state=0), P, ends, groups=table["patient"], cv=GroupKFold(5)
    )

    def accuracy(predicted, row_name):
        errors = np.abs(np.array(predicted) - ends)
        scored = table.assign(line=row_name)
        scored["right"] = np.where(ends > 0, errors <= 5, errors < 5).mean(axis=0)
        result = scored.pivot_table("right", "line", "kind", sort=False)
        result["3-9 µV"] = scored[ends > 0].groupby("line")["right"].mean()
        return result[
            ["as recorded", "all at 20 µV", "regional", "3 µV", "9 µV", "3-9 µV"]
        ]

    parts = [
        accuracy([detector.predict(P) for detector in detectors], table[""]),
        accuracy([by_patient], "trained on such EEG, by patient"),
        accuracy([RULE.predict(raws)], "the 10 µV rule"),
    ]
    report("postictal_made", pd.concat(parts).rename_axis(None), 2)


if __name__ == "__main__":
    print_setting("mne")
    detectors = list(map(train_on_simulation, SEEDS))
    newborn(detectors)
    attenuated(detectors)
