"""SeizureDetector on real EEG: seizures found in new patients, and false alarms a day.

Usage: python benchmarks/seizure_events.py [RUN ...], with the names in RUNS. "curve"
draws docs/false_alarms.png. Every third patient of each database was set aside while
the detector was designed.
"""

import sys
import warnings
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from _common import (
    DATA,
    adults,
    as_raw,
    night,
    onsets,
    print_setting,
    print_table,
    siena_onsets,
)
from _models import logistic, minirocket, scaled
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Bunch

from skeeg import BandPassFilter, BandPowerFeatures, ODEoEFeatures, SeizureDetector
from skeeg.metrics import alarms_at, false_alarm_curve, seizure_latencies, szcore_scores
from skeeg.plot import plot_false_alarm_curve

CHANNELS = {"C3-P3": [0], "C4-P4": [1], "both": [0, 1]}
RATES = 1, 3, 6, 12, 24, 48
BANDS = {"δ": (1, 4), "θ": (4, 8), "α": (8, 13), "β1": (13, 20), "β2": (20, 28)}  # noqa: RUF001


def line_length(windows):
    return np.log(np.abs(np.diff(windows)).mean(axis=2))


ESTIMATORS = {
    "default": None,
    "entropies": scaled(ODEoEFeatures(), logistic()),
    "band powers": scaled(BandPowerFeatures(bands=BANDS), logistic()),
    "line length": scaled(FunctionTransformer(line_length), logistic()),
    "MiniRocket": minirocket(840),
}


def detector(name="default", seed=0, **changes):
    return SeizureDetector(ESTIMATORS[name], rate=64, random_state=seed, **changes)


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

    folds = Parallel(2)(delayed(fold)(k) for k in range(len(well.data)))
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
        "found": f"{found.sum()} of {len(found)} ({found.mean():.0%})",
        "latency, s": f"{np.median(delays[found]):.0f}" if found.any() else "–",
        "alarm before onset": f"{sum(early)} ({np.mean(early):.0%})",
    }


def per_day(tables):
    alarms = [alarms_at(table, 0) for table in tables]
    durations = [table.offset.max() for table in tables]
    return szcore_scores([[]] * len(tables), alarms, durations)["false_alarms_per_day"]


def summary(ill, well):
    rates = {
        "false alarms a day": per_day(well.data),
        "at gain 300": per_day(well.loud),
    }
    return seizures(ill) | rates


def curve(ill, well):
    """Take sensitivity from the children, and false alarms from the adults."""
    found = false_alarm_curve(well.target, well.data)
    alarms = ([alarms_at(t, level) for t in ill.data] for level in found.threshold)
    shares = [np.isfinite(seizure_latencies(ill.target, a)).mean() for a in alarms]
    return found.assign(sensitivity=shares)


def show(title, rows, digits=1):
    print_table(title, pd.DataFrame.from_dict(rows, orient="index"), digits)


def along(points):
    shares = (points.sensitivity[points.false_alarms_per_day <= r].max() for r in RATES)
    return {
        str(r): f"{np.nan_to_num(s):.0%}" for r, s in zip(RATES, shares, strict=True)
    }


def on_channels():
    rows, points = {}, {}
    for name, channels in CHANNELS.items():
        ill, well = leave_one_out(detector(), channels)
        rows[name], points[name] = summary(ill, well), along(curve(ill, well))
        for part, is_aside in (("designed on", False), ("set aside", True)):
            own = (take(x, (numbers(x) % 3 == 2) == is_aside) for x in (ill, well))
            rows[f"{name}, {part}"] = summary(*own)
    show("The default, leaving one patient out", rows)
    show("Seizures found, by false alarms a day", points)


def on_seeds():
    rows = {
        f"{name}, seed {seed}": summary(*leave_one_out(detector(seed=seed), channels))
        for name, channels in list(CHANNELS.items())[:2]
        for seed in (1, 2, 3)
    }
    show("The default with other seeds", rows)


def on_baselines():
    from matplotlib.figure import Figure

    rows, curves = {}, {}
    for background in (300, None):
        for name in ESTIMATORS:
            found = leave_one_out(detector(name, background=background), [0])
            label = name if background else f"{name}, no background"
            curves[label] = curve(*found)
            rows[label] = summary(*found) | {"found at 12": along(curves[label])["12"]}
    show("Other estimators in the same detector, on C3-P3", rows)
    figure = Figure((8, 4.5), layout="constrained")
    ax = plot_false_alarm_curve(curves, target=12, ax=figure.add_subplot()).ax_
    ax.legend(
        loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small"
    )
    figure.savefig(Path(__file__).parents[1] / "docs" / "false_alarms.png", dpi=100)


def on_forest():
    """Give band powers a classifier that can bend, as the default's can."""
    forest = RandomForestClassifier(50, min_samples_leaf=5)
    model = detector().set_params(
        estimator=scaled(BandPowerFeatures(bands=BANDS), forest)
    )
    rows = {}
    for label, background in (("", 300), (", no background", None)):
        found = leave_one_out(model.set_params(background=background), [0])
        at_12 = {"found at 12": along(curve(*found))["12"]}
        rows[f"band powers + forest{label}"] = summary(*found) | at_12
    show("Band powers with a forest, on C3-P3", rows)


def across_databases():
    """Train on one database, with and without the adults. Those go in two halves."""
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
        rows[f"{title}, with the adults"] = found | {
            "adults": per_day([*chain(*halves)])
        }
        rows[f"{title}, with the adults"] |= others(model)
        model = train(detector(), cohorts[source])
        found = seizures(Bunch(data=margins(model, test.data), target=test.target))
        rate = {"adults": per_day(margins(model, well.data))}
        rows[f"{title}, default threshold"] = found | rate | others(model)
    show("From one database to the other; false alarms a day", rows)


def others(model):
    """Give the false alarms a day in a whole night, and in waking children."""
    children = []
    for file in sorted(DATA.glob("children/*.npz")):
        x = BandPassFilter(128, h_freq=40).fit_transform(np.load(file)["signals"])
        children.append(as_raw(30 * x / (1.4826 * np.median(np.abs(x))), 128))
    whole = as_raw(night().data.reshape(1, -1), 128)
    tables = margins(model, children)
    alarmed = sum((table.score >= 0).any() for table in tables)
    return {
        "the night": per_day(margins(model, [whole])),
        "children with an alarm": f"{alarmed} of {len(tables)}",
    }


RUNS = {
    "channels": on_channels,
    "seeds": on_seeds,
    "curve": on_baselines,
    "forest": on_forest,
    "databases": across_databases,
}

if __name__ == "__main__":
    print_setting("sktime", "timescoring")
    for name in sys.argv[1:] or RUNS:
        RUNS[name]()
