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
    return Bunch(**{key: [values[i] for i in rows] for key, values in eeg.items()})


def train(model, *cohorts):
    warnings.simplefilter("ignore")  # one seizure is too short to learn from
    joined = [
        [x for cohort in cohorts for x in cohort[k]]
        for k in ("data", "target", "groups")
    ]
    return clone(model).fit(*joined)


def margins(model, recordings):
    """Return scores less the threshold, so that folds can be pooled."""
    tables = model.score_samples(recordings) if recordings else []
    return [table.assign(score=table.score - model.threshold_) for table in tables]


def group_ids(eeg):
    return np.unique(eeg.groups, return_inverse=True)[1]


def leave_one_out(model, channels):
    """Leave out the k-th child and the k-th adult. Return each recording's scores."""
    ictal, controls = onsets(channels), adults()

    def fold(k):
        # The data is loaded in the worker.
        ictal, controls, high_gain = onsets(channels), adults(), adults(300)
        fitted = train(
            model,
            *(take(cohort, group_ids(cohort) != k) for cohort in (ictal, controls)),
        )
        return [
            margins(fitted, take(cohort, group_ids(cohort) == k).data)
            for cohort in (ictal, controls, high_gain)
        ]

    folds = Parallel(-1)(delayed(fold)(k) for k in range(len(controls.data)))
    ictal.data, controls.data, controls.high_gain = (
        [*chain(*tables)] for tables in zip(*folds, strict=True)
    )
    return ictal, controls


def detections(ictal):
    alarms = [alarms_at(table, 0) for table in ictal.data]
    delays = seizure_latencies(ictal.target, alarms)
    early = [
        (a[:, 0] < true[0, 0]).any()
        for a, true in zip(alarms, ictal.target, strict=True)
    ]
    is_hit = np.isfinite(delays)
    return {
        "found": f"{is_hit.sum()} of {len(is_hit)}",
        "latency, s": f"{np.median(delays[is_hit]):.0f}" if is_hit.any() else "–",
        "alarm before onset": sum(early),
    }


def per_day(tables):
    alarms = [alarms_at(table, 0) for table in tables]
    durations = [table.offset.max() for table in tables]
    return szcore_scores([[]] * len(tables), alarms, durations)["false_alarms_per_day"]


def summary(ictal, controls):
    rates = {
        "false alarms a day": per_day(controls.data),
        "at triple gain": per_day(controls.high_gain),
    }
    return detections(ictal) | rates


def curve(ictal, controls):
    """Take sensitivity from the children, and false alarms from the adults."""
    points = false_alarm_curve(controls.target, controls.data)
    alarms = ([alarms_at(t, level) for t in ictal.data] for level in points.threshold)
    sensitivity = [
        np.isfinite(seizure_latencies(ictal.target, a)).mean() for a in alarms
    ]
    return points.assign(sensitivity=sensitivity)


def in_new_patients():
    from matplotlib.figure import Figure

    rows, curves = {}, {}
    for name, channels in CHANNELS.items():
        cohorts = leave_one_out(detector(), channels)
        aside = (take(cohort, group_ids(cohort) % 3 == 2) for cohort in cohorts)
        rows[name], rows[f"{name}, set aside"] = summary(*cohorts), summary(*aside)
        if name == "C3-P3":
            curves["default"] = curve(*cohorts)
    rows["another seed"] = summary(*leave_one_out(detector(seed=1), [0]))
    peers = {name: detector(estimator) for name, estimator in ESTIMATORS.items()}
    for name, model in (peers | {"no background": detector(background=None)}).items():
        cohorts = leave_one_out(model, [0])
        rows[name], curves[name] = summary(*cohorts), curve(*cohorts)
    report("seizure_events", rows, 1)
    figure = Figure((8, 4.5), layout="constrained")
    ax = plot_false_alarm_curve(curves, target=12, ax=figure.add_subplot()).ax_
    ax.legend(
        loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small"
    )
    figure.savefig(DOCS / "false_alarms.png", dpi=100)


def across_databases():
    """Train on one database and the adults, who are tested in two halves."""
    cohorts, controls = {"CHB-MIT": onsets(), "Siena": siena_onsets()}, adults()
    rows = {}
    for source, target in (("CHB-MIT", "Siena"), ("Siena", "CHB-MIT")):
        test, title = cohorts[target], f"{source} to {target}"
        model = train(detector(), cohorts[source], controls)
        hits = detections(Bunch(data=margins(model, test.data), target=test.target))
        halves = [
            margins(
                train(
                    detector(),
                    cohorts[source],
                    take(controls, group_ids(controls) % 2 != k),
                ),
                take(controls, group_ids(controls) % 2 == k).data,
            )
            for k in (0, 1)
        ]
        rows[title] = (
            hits | {"adults": per_day([*chain(*halves)])} | false_alarms(model)
        )
    report("seizure_databases", rows, 1)


def false_alarms(model):
    """Return the false alarms a day in a whole night, and in waking children."""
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
