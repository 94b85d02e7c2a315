"""SeizureDetector on real EEG: seizures found in new patients, and false alarms a day.

Every third patient of each database was set aside while the detector was designed.
"""

import warnings
from itertools import chain

import numpy as np
from _common import (
    adults,
    as_raw,
    children,
    night,
    onsets,
    print_setting,
    siena_onsets,
)
from _models import logistic, minirocket, scaled
from _tables import DOCS, report
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Bunch

from skeeg import BandPowerFeatures, ODEoEFeatures, SeizureDetector
from skeeg.metrics import alarms_at, false_alarm_curve, seizure_latencies, szcore_scores
from skeeg.plot import plot_false_alarm_curve

CHANNELS = {"C3-P3": [0], "C4-P4": [1], "both": [0, 1]}
BANDS = {"δ": (1, 4), "θ": (4, 8), "α": (8, 13), "β1": (13, 20), "β2": (20, 28)}  # noqa: RUF001


def line_length(windows):
    return np.log(np.abs(np.diff(windows)).mean(axis=2))


ESTIMATORS = {
    "MiniRocket": minirocket(840),
    "entropies": scaled(ODEoEFeatures(), logistic()),
    "band powers": scaled(
        BandPowerFeatures(bands=BANDS), RandomForestClassifier(50, min_samples_leaf=5)
    ),
    "line length": scaled(FunctionTransformer(line_length), logistic()),
}


def detector(estimator=None, seed=0, **changes):
    return SeizureDetector(estimator, rate=64, random_state=seed, **changes)


def take(eeg, rows):
    rows = np.flatnonzero(rows)
    return Bunch(**{key: [own[i] for i in rows] for key, own in eeg.items()})


def train(model, *cohorts):
    warnings.simplefilter("ignore")  # one seizure is too short to learn from
    joined = [
        [x for own in cohorts for x in own[k]] for k in ("data", "target", "groups")
    ]
    return clone(model).fit(*joined)


def margins(model, recordings):
    """Return scores less the threshold, so that folds can be pooled."""
    tables = model.score_samples(recordings) if recordings else []
    return [table.assign(score=table.score - model.threshold_) for table in tables]


def numbers(eeg):
    return np.unique(eeg.groups, return_inverse=True)[1]


def leave_one_out(model, channels):
    """Leave out the k-th child and the k-th adult. Return each recording's scores."""
    ill, well = onsets(channels), adults()

    def fold(k):
        ill, well, loud = onsets(channels), adults(), adults(300)  # in the worker
        fitted = train(model, *(take(own, numbers(own) != k) for own in (ill, well)))
        return [
            margins(fitted, take(own, numbers(own) == k).data)
            for own in (ill, well, loud)
        ]

    folds = Parallel(-1)(delayed(fold)(k) for k in range(len(well.data)))
    ill.data, well.data, well.loud = (
        [*chain(*own)] for own in zip(*folds, strict=True)
    )
    return ill, well


def seizures(ill):
    alarms = [alarms_at(table, 0) for table in ill.data]
    delays = seizure_latencies(ill.target, alarms)
    early = [
        (a[:, 0] < own[0, 0]).any() for a, own in zip(alarms, ill.target, strict=True)
    ]
    found = np.isfinite(delays)
    return {
        "found": f"{found.sum()} of {len(found)}",
        "latency, s": f"{np.median(delays[found]):.0f}" if found.any() else "–",
        "alarm before onset": sum(early),
    }


def per_day(tables):
    alarms = [alarms_at(table, 0) for table in tables]
    durations = [table.offset.max() for table in tables]
    return szcore_scores([[]] * len(tables), alarms, durations)["false_alarms_per_day"]


def summary(ill, well):
    rates = {
        "false alarms a day": per_day(well.data),
        "at triple gain": per_day(well.loud),
    }
    return seizures(ill) | rates


def curve(ill, well):
    """Take sensitivity from the children, and false alarms from the adults."""
    found = false_alarm_curve(well.target, well.data)
    alarms = ([alarms_at(t, level) for t in ill.data] for level in found.threshold)
    shares = [np.isfinite(seizure_latencies(ill.target, a)).mean() for a in alarms]
    return found.assign(sensitivity=shares)


def in_new_patients():
    from matplotlib.figure import Figure

    rows, curves = {}, {}
    for name, channels in CHANNELS.items():
        found = leave_one_out(detector(), channels)
        aside = (take(own, numbers(own) % 3 == 2) for own in found)
        rows[name], rows[f"{name}, set aside"] = summary(*found), summary(*aside)
        if name == "C3-P3":
            curves["default"] = curve(*found)
    rows["another seed"] = summary(*leave_one_out(detector(seed=1), [0]))
    others = {name: detector(estimator) for name, estimator in ESTIMATORS.items()}
    for name, model in (others | {"no background": detector(background=None)}).items():
        found = leave_one_out(model, [0])
        rows[name], curves[name] = summary(*found), curve(*found)
    report("seizure_events", rows, 1)
    figure = Figure((8, 4.5), layout="constrained")
    ax = plot_false_alarm_curve(curves, target=12, ax=figure.add_subplot()).ax_
    ax.legend(
        loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small"
    )
    figure.savefig(DOCS / "false_alarms.png", dpi=100)


def across_databases():
    """Train on one database and the adults, who are tested in two halves."""
    cohorts, well = {"CHB-MIT": onsets(), "Siena": siena_onsets()}, adults()
    rows = {}
    for source, target in (("CHB-MIT", "Siena"), ("Siena", "CHB-MIT")):
        test, title = cohorts[target], f"{source} to {target}"
        model = train(detector(), cohorts[source], well)
        found = seizures(Bunch(data=margins(model, test.data), target=test.target))
        halves = [
            margins(
                train(detector(), cohorts[source], take(well, numbers(well) % 2 != k)),
                take(well, numbers(well) % 2 == k).data,
            )
            for k in (0, 1)
        ]
        rows[title] = found | {"adults": per_day([*chain(*halves)])} | others(model)
    report("seizure_databases", rows, 1)


def others(model):
    """Give the false alarms a day in a whole night, and in waking children."""
    whole = as_raw(night().data.reshape(1, -1), 128)
    tables = margins(model, [as_raw(30 * x, 128) for x in children()])
    alarmed = sum((table.score >= 0).any() for table in tables)
    return {
        "the night": per_day(margins(model, [whole])),
        "children": f"{alarmed} of {len(tables)}",
    }


if __name__ == "__main__":
    print_setting("sktime", "timescoring")
    in_new_patients()
    across_databases()
