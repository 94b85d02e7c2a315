"""SeizureDetector on real EEG: seizures found in new patients, and false alarms a day.

Every third patient of each source was set aside while the detector was designed. The
parts, which can be named to run them alone, take 20 minutes on two cores.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from _common import DATA, as_raw, print_setting
from _models import MiniRocket, logistic, scaled
from _seizure_corpus import (
    WITH_SEIZURES,
    WITHOUT_SEIZURES,
    corpus,
    held_out,
    of_sources,
    summarise,
    threshold_for,
    train,
    train_folds,
)
from _tables import DOCS, read_table, report
from joblib import Parallel, delayed
from scipy.signal import resample_poly
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skeeg import BandPassFilter, BandPowerFeatures, SeizureDetector
from skeeg._core import overlap
from skeeg.datasets import make_seizure_recordings
from skeeg.io import read_recording
from skeeg.metrics import alarms_at, seizure_latencies
from skeeg.seizure import _training
from skeeg.seizure._default_model import default_estimator
from skeeg.seizure._network import NetworkEnsemble

PER_DAY = 6  # what the shipped detector's threshold is chosen for, when 12 are asked
RATES = 1.5, 3, 6, 12, 24, 48
BANDS = {"δ": (1, 4), "θ": (4, 8), "α": (8, 13), "β1": (13, 20), "β2": (20, 28)}  # noqa: RUF001


def with_gain(record, gain, first=0):
    """Multiply a record by a gain, from a time point on."""
    x = 1e6 * record.raw.get_data()
    x -= x.mean(axis=1, keepdims=True)
    x[:, first:] *= gain
    return replace(record, raw=as_raw(x, record.raw.info["sfreq"], record.raw.ch_names))


def in_new_patients():
    """Choose the threshold inside each fold, as a user's own training does."""
    louder = [with_gain(record, 3) for record in of_sources(corpus(), "sleepers")]
    records = corpus() + [replace(r, source="at triple gain") for r in louder]
    rows = {}
    for seed in (0, 1):
        unfitted = SeizureDetector(false_alarms_per_day=PER_DAY, random_state=seed)
        detectors = train_folds(unfitted)
        analyses = held_out(detectors, records)
        rows["another seed" if seed else "all"] = summarise(analyses, records)
        if not seed:
            aside = [i for i, record in enumerate(records) if record.is_aside]
            rows["set aside"] = summarise(
                [analyses[i] for i in aside], [records[i] for i in aside]
            )
            details = describe_events(analyses, records) | adapt(detectors)
            details |= change_gain(detectors) | lay_absences(detectors) | simulate()
            report("seizure_details", pd.DataFrame({"Result": details}))
    report("seizure_events", pd.DataFrame(rows).fillna("–"))


def describe_events(analyses, records):
    sides = dict(pd.read_csv(DATA / "siena" / "sides.csv").to_numpy())
    rows, false = [], []
    for analysis, record in zip(analyses, records, strict=True):
        table, true = analysis.event_table, record.seizures
        if record.source in WITHOUT_SEIZURES:
            false += table["confidence"].tolist()
        if len(true) and len(hits := table[overlap(analysis.events, true) > 0]):
            alarms = alarms_at(analysis.scores, analysis.threshold)
            rows.append(
                dict(hits.iloc[0])
                | {
                    "error": abs(hits["onset"].iloc[0] - true[0, 0]),
                    "alarm": seizure_latencies([true], [alarms])[0],
                    "covered": overlap(true, analysis.events)[0] / np.diff(true).item(),
                    "true_side": sides.get(record.patient),
                    "is_aside": record.is_aside,
                }
            )
    events = pd.DataFrame(rows)
    chbmit = events[events["true_side"].isna()]
    lateral = events[events["true_side"].isin(["left", "right"])]
    bilateral = events["side"][events["true_side"] == "bilateral"]
    return {
        "Side, in Siena's patients with one focus": describe_sides(lateral),
        "Side, set aside": describe_sides(lateral[lateral["is_aside"]]),
        "Side, in the patient with two": ", ".join(bilateral),
        "Onset, in CHB-MIT": (
            f"a median of {chbmit['error'].median():g} s from the mark; "
            f"{(chbmit['error'] <= 5).mean():.0%} within 5 s"
        ),
        "The step that raises the alarm": (
            f"starts a median of {events['alarm'].clip(0).median():g} s after the mark"
        ),
        "Share of a found seizure that is covered": (
            f"median {events['covered'].median():.0%}; under half in "
            f"{(events['covered'] < 0.5).sum()} of {len(events)}"
        ),
        "Median confidence": (
            f"{events['confidence'].median():.2f} for seizures, "
            f"{np.median(false):.2f} for false alarms"
        ),
    }


def describe_sides(events):
    given = events[events["side"].isin(["left", "right"])]
    n_right = (given["side"] == given["true_side"]).sum()
    return f"given for {len(given)} of {len(events)} found, and right in {n_right}"


def adapt(detectors):
    """Adapt on a patient's first recording, or on the first half of their only one."""
    found, alarms, hours = np.zeros((2, 3), int), np.zeros((2, 2), int), 0
    for patient in dict.fromkeys(
        r.patient for r in of_sources(corpus(), *WITH_SEIZURES)
    ):
        first, *others = (r for r in corpus() if r.patient == patient)
        detector = detectors[first.fold]
        adapted = detector.adapt([first.raw], [first.seizures])
        for i, model in enumerate((detector, adapted) if others else ()):
            events = model.predict([r.raw for r in others])
            latencies = seizure_latencies([r.seizures for r in others], events)
            found[i] += (
                np.isfinite(latencies).sum(),
                (latencies < -10).sum(),
                len(others),
            )
    for record in of_sources(corpus(), "sleepers", "night", "daytime"):
        middle, detector = record.raw.times[-1] / 2, detectors[record.fold]
        first, second = (
            record.raw.copy().crop(0, middle),
            record.raw.copy().crop(middle),
        )
        hours += second.duration / 3600
        for k, lower in enumerate((0, 2)):
            detector.threshold_ -= lower
            for i, model in enumerate((detector, detector.adapt([first], [[]]))):
                alarms[k, i] += len(model.predict([second])[0])
            detector.threshold_ += lower
    return {
        "Adapted on the first seizure": (
            f"{found[1, 0]} of the {found[0, 2]} later ones are found, against "
            f"{found[0, 0]}; {found[1, 1]} start over 10 s early, against {found[0, 1]}"
        ),
        "Adapted by rejecting all in the first half": (
            f"{alarms[0, 1]} false alarms in the other {hours:.0f} h, against "
            f"{alarms[0, 0]}; at a threshold lower by 2, {alarms[1, 1]} against "
            f"{alarms[1, 0]}"
        ),
    }


def change_gain(detectors):
    """Change the gain halfway through each recording without seizures."""
    records, rows = of_sources(corpus(), *WITHOUT_SEIZURES), {}
    for name, gain in (("tripled", 3), ("ten times higher", 10)):
        lengths = []
        for record in records:
            middle = record.raw.n_times // 2
            changed = with_gain(record, gain, middle)
            (events,) = detectors[record.fold].predict([changed.raw])
            after = middle / record.raw.info["sfreq"] + np.array([[0, 120]])
            lengths += np.diff(events[overlap(events, after) > 0]).ravel().tolist()
        rows[f"Gain {name} halfway"] = (
            f"{len(lengths)} alarms at the change in {len(records)} recordings; the "
            f"longest lasts {max(lengths, default=0):.0f} s"
        )
    return rows


def lay_absences(detectors):
    """Add 3-6.5 s of a real absence, which is in no training, to healthy people."""
    clip = np.loadtxt(DATA / "absence" / "EEG_absence.txt", skiprows=1).T[:19]
    clip, rng, errors = clip - clip.mean(axis=0), np.random.default_rng(0), []
    for record in of_sources(corpus(), "children", "resting"):
        x, sfreq = 1e6 * record.raw.get_data(), round(record.raw.info["sfreq"])
        filtered = BandPassFilter(sfreq, l_freq=1, h_freq=30).transform(x - x.mean(0))
        onset, duration = rng.uniform(40, 50), rng.uniform(3, 6.5)
        absence = resample_poly(clip, sfreq, 256, axis=1)[:, : int(duration * sfreq)]
        absence *= rng.uniform(3, 8) * 1.4826 * np.median(np.abs(filtered)) / clip.std()
        x[:, int(onset * sfreq) :][:, : absence.shape[1]] += absence
        (events,) = detectors[record.fold].predict(
            as_raw(x, sfreq, record.raw.ch_names)
        )
        distances = np.abs(events - [onset, onset + duration]).max(axis=1)
        errors.append(distances.min(initial=np.inf))
    return {
        "A real absence of 3-6.5 s, laid on healthy people": (
            f"found in {np.less(errors, 15).sum()} of {len(errors)}; both edges within "
            f"2 s in {np.less_equal(errors, 2).sum()}"
        )
    }


def simulate():
    """Run the shipped detector on the simulator, whose seizures are faint."""
    counts = []
    for options in ({}, {"ch_names": "10-20"}):
        eeg = make_seizure_recordings(8, random_state=0, **options)
        found = SeizureDetector.pretrained().predict(eeg.data)
        counts.append(np.isfinite(seizure_latencies(eeg.target, found)).sum())
    return {
        "The shipped detector, on **simulated** seizures": (
            "finds {} of 24 on two channels, and {} on the 10-20 system".format(*counts)
        )
    }


def absence_child():
    """Run the shipped detector, with the windows in eight places on the same EEG."""
    raw = read_recording(DATA / "clinical" / "absence_child.edf")
    is_mark = np.isin(raw.annotations.description, ["SZ START", "SZ END"])
    marks, detector = (
        raw.annotations.onset[is_mark].reshape(3, 2),
        SeizureDetector.pretrained(),
    )
    errors, n_false = [], []
    for shift in np.arange(8) / 2:
        events = detector.predict(raw.copy().crop(shift))[0] + shift
        errors.append(
            np.abs(events[:, np.newaxis] - marks).max(axis=2).min(axis=0).max()
        )
        n_false.append(len(events) - 3)
    rows = {
        "The shipped detector, on the child": (
            f"three absences within {errors[0]:.1f} s, and {n_false[0]} other events"
        ),
        "The same, with 0.5 to 3.5 s cut off the start": (
            f"within {max(errors):.1f} s; another event in "
            f"{np.count_nonzero(n_false[1:])} of 7"
        ),
    }
    report("seizure_details", pd.DataFrame({"Result": rows}), is_part=True)


def line_length(windows):
    return np.log(np.abs(np.diff(windows)).mean(axis=2))


class Unbounded(SeizureDetector):
    """Keeps as many rows of MiniRocket's many features as the default does of its."""

    def fit(self, X, y, groups=None):
        _training._MAX_BYTES = 2**29
        return super().fit(X, y, groups)


def contenders():
    papers, rhythm = default_estimator(), default_estimator()
    del papers[0].transformer_list[2], rhythm[0].transformer_list[:2]
    forest = RandomForestClassifier(50, min_samples_leaf=5)
    return {
        "the default": {},
        "MiniRocket, ridge": {
            "estimator": scaled(MiniRocket(840), RidgeClassifier(1000)),
            "augment": True,
        },
        "MiniRocket, our networks": {
            "estimator": make_pipeline(MiniRocket(840), NetworkEnsemble()),
            "augment": True,
        },
        "entropies and reservoir alone": {"estimator": papers, "augment": True},
        "rhythm alone": {"estimator": rhythm, "augment": True},
        "augment=False": {"augment": False},
        "context=False": {"context": False},
        "band powers": {"estimator": scaled(BandPowerFeatures(bands=BANDS), forest)},
        "line length": {
            "estimator": scaled(FunctionTransformer(line_length), logistic())
        },
    }


def curves():
    """Count the seizures at thresholds that give equal false alarms, in all sources."""
    records, rows = corpus(), {}
    for name, settings in contenders().items():
        unfitted = Unbounded(threshold=0, rate=64, random_state=0, **settings)
        analyses = held_out(train_folds(unfitted), records)
        ictal = [p for p in zip(analyses, records, strict=True) if len(p[1].seizures)]
        rows[name] = {}
        for per_day in RATES:
            threshold = threshold_for(analyses, records, per_day)
            alarms = [alarms_at(a.scores, threshold) for a, _ in ictal]
            latencies = seizure_latencies([r.seizures for _, r in ictal], alarms)
            rows[name][f"{per_day:g} a day"] = np.isfinite(latencies).sum()
    report("seizure_curves", rows)


def draw_curves():
    from matplotlib.figure import Figure

    figure = Figure((8, 4.5), layout="constrained")
    ax = figure.add_subplot(xscale="log", ylim=(0, 72))
    for name, row in read_table("seizure_curves").iterrows():
        if "alone" not in name and "context" not in name:
            ax.plot(RATES, row.astype(int), marker="o", markersize=4, label=name)
    ax.set(xlabel="False alarms a day", ylabel="Seizures found, of 71")
    ax.set_xticks(RATES, [f"{rate:g}" for rate in RATES])
    ax.minorticks_off()
    ax.grid(color="0.9")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(DOCS / "false_alarms.png", dpi=100)


def _leave_out_database(source):
    detector = SeizureDetector(false_alarms_per_day=PER_DAY, random_state=0)
    detector = train(detector, [r for r in corpus() if r.source != source])
    records = of_sources(corpus(), source)
    row = summarise(held_out(dict.fromkeys(range(99), detector), records), records)
    return {"found": row[source], "latency, s": row["latency, s"]}


def across_databases():
    rows = Parallel(-1)(map(delayed(_leave_out_database), WITH_SEIZURES))
    report("seizure_databases", dict(zip(WITH_SEIZURES, rows, strict=True)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_setting("sktime", "timescoring")
    for part in (in_new_patients, absence_child, across_databases, curves, draw_curves):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
