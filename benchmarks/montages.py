"""Which montage serves each task, and whether the stored reference changes its answer.

All EEG is real; suppression is made by turning it down. Every third patient was set
aside while the montages were chosen.
"""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from _common import DATA, adults, as_raw, named_eeg, onsets, print_setting
from _tables import QUICK, report
from postictal_real import amplitude, train_on_simulation

import skeeg
from skeeg.io import read_recording
from skeeg.metrics import seizure_latencies
from skeeg.workflows import stage_recording

SEEDS = range(1 if QUICK else 3)
WAYS = "as stored", "against Cz", "average", "bipolar", "shuffled"
CHILD = DATA / "clinical" / "absence_child.edf"


def stored(x, sfreq, names, way, is_named=True):
    """Return the EEG as a Raw. With no names, no estimator derives anything from it."""
    if way == "against Cz":
        x = x - x[names.index("Cz")]
    elif way == "average":
        x, names = x - x.mean(axis=0), [f"{name}-Avg" for name in names]
    elif way == "bipolar":
        montage = skeeg.BipolarMontage(ch_names=names, on_missing="drop")
        x, names = montage.fit_transform(x[np.newaxis])[0], list(montage.derivations_)
    elif way == "shuffled":
        order = np.random.default_rng(0).permutation(len(x))
        x, names = x[order], [names[i] for i in order]
    return as_raw(x, sfreq, names if is_named else None)


def siena_seizures():
    """Return each seizure after its baseline minute. They are not contiguous."""
    index = pd.read_csv(DATA / "siena" / "index.csv").query("label == 'ictal'")
    aside, cases = sorted(set(index.patient))[2::3], []
    for row in index.itertuples():
        files = row.file.replace("ictal", "baseline"), row.file
        raws = [read_recording(DATA / "siena" / file) for file in files]
        x = 1e6 * np.hstack([raw.get_data() for raw in raws])
        events = np.array([[60, 60 + row.duration_s]])
        cases.append((row.patient in aside, (x, 500, raws[0].ch_names), events))
    return cases


def seizures():
    ictal, controls, cases = onsets(), adults(), siena_seizures()
    training = [[*ictal[key], *controls[key]] for key in ("data", "target", "groups")]
    models = [skeeg.SeizureDetector(random_state=s).fit(*training) for s in SEEDS]
    healthy = [case[2:5] for case in named_eeg("children", "resting")]
    (child,) = (case[2:5] for case in named_eeg("child"))
    is_aside = np.array([case[0] for case in cases])

    def hits(model, way, is_named):
        raws = [stored(*case[1], way, is_named) for case in cases]
        true = [case[2] for case in cases]
        return np.isfinite(seizure_latencies(true, model.predict(raws)))

    def alarmed(model, way):
        raws = [stored(*case, way, is_named=False) for case in healthy]
        return sum(len(events) > 0 for events in model.predict(raws))

    rows = {}
    for way in WAYS:
        found = [hits(model, way, is_named=False) for model in models]
        derived = [hits(model, way, is_named=True) for model in models]
        (events,) = models[0].predict([stored(*child, way)])
        rows[way] = {
            f"of {(~is_aside).sum()}, designed on": listed(
                f[~is_aside].sum() for f in found
            ),
            f"of {is_aside.sum()}, set aside": listed(f[is_aside].sum() for f in found),
            f"of {len(healthy)} healthy, alarmed": listed(
                alarmed(m, way) for m in models
            ),
            f"derived: of {len(cases)}": listed(f.sum() for f in derived),
            "derived: the child's events, s": ", ".join(
                f"{a:g}-{b:g}" for a, b in events
            ),
        }
    report("montage_seizures", rows)


def listed(counts):
    return ", ".join(map(str, counts))


def suppression():
    """Turn a part of each minute down to 3-9 µV in the longitudinal bipolar montage."""
    rng, cases = np.random.default_rng(0), []
    for source, is_aside, x, sfreq, names, _ in named_eeg(
        "Siena", "children", "resting", "child"
    ):
        first = 1200 * sfreq if source == "child" else 0
        x = x[:, first : first + 60 * sfreq]
        x, end = x - x.mean(axis=1, keepdims=True), rng.integers(15, 45)
        bipolar = 1e6 * stored(x[:, : end * sfreq], sfreq, names, "bipolar").get_data()
        quiet = x.copy()
        quiet[:, : end * sfreq] *= rng.uniform(3, 9) / amplitude(bipolar, sfreq)
        cases += [(is_aside, (y, sfreq, names), t) for y, t in ((x, 0), (quiet, end))]
    is_aside, ends = (np.array([case[k] for case in cases]) for k in (0, 2))
    detector, rule = train_on_simulation(0), skeeg.AmplitudePGESDetector()
    rows, durations = defaultdict(dict), {}
    for way in WAYS:
        for is_named in (False, True):
            raws = [stored(*case[1], way, is_named) for case in cases]
            P = skeeg.PostictalFeatures().transform(raws)
            durations[way, is_named] = np.array(
                [detector.predict(P), rule.predict(raws)]
            )
        is_right = np.abs(durations[way, False] - ends) <= 5
        rows[way] = {
            "made, designed on": is_right[0, (ends > 0) & ~is_aside].mean(),
            "made, set aside": is_right[0, (ends > 0) & is_aside].mean(),
            "normal minutes": is_right[0, ends == 0].mean(),
            "the rule, made": is_right[1, ends > 0].mean(),
            "derived: most difference, s": int(
                np.abs(durations[way, True] - durations[WAYS[0], True]).max()
            ),
        }
    report("montage_suppression", dict(rows), 2)


def sleep():
    rows = {}
    for eeg in (
        None,
        ["C3-T4", "C4-T3"],
        ["C3-T3", "C4-T4"],
        ["C3-Cz", "C4-Cz"],
        ["C3", "C4"],
    ):
        found = stage_recording(CHILD, eeg=eeg)
        stages = found.hypnogram
        rows[", ".join(found.channels["eeg"])] = {
            "agrees with the notes": ((stages == "W") == (stages.index > 899)).mean(),
            "epochs of R": (stages == "R").sum(),
        }
    report("montage_sleep", rows, 2)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_setting("mne", "yasa")
    sleep()
    seizures()
    suppression()
