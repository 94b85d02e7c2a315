"""The searches beside RandomizedSearchCV, successive halving and Optuna's TPE.

Usage: python benchmarks/searches.py [tuning] [sharing] [overhead]
"""

import sys
import time
import warnings
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import optuna
import pandas as pd
from _common import best_times, bonn, print_setting
from _search_tasks import TASKS
from _tables import DOCS, QUICK, report, report_speed
from scipy.stats import loguniform, uniform
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.metrics import check_scoring
from sklearn.model_selection import (
    HalvingRandomSearchCV,
    RandomizedSearchCV,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skeeg
from skeeg.model_selection import NoSplit
from skeeg.model_selection._results import Results

OURS = {n: getattr(skeeg, n) for n in skeeg.__all__ if n.endswith("SearchCV")}
RANDOM, HALVING, TPE = "RandomizedSearchCV", "HalvingRandomSearchCV", "Optuna's TPE"
DEFAULT = "GreyWolfSearchCV"  # chosen on other seeds, with the outer rows unopened

# Each way to tune returns its choice, and the second and score of each whole candidate.


def options(task, seed):
    return {
        "cv": task.folds,
        "scoring": task.scoring,
        "refit": False,
        "random_state": seed,
    }


def random_search(task, seed):
    search = RandomizedSearchCV(
        task.model, task.space, n_iter=task.n_iter, **options(task, seed)
    )
    began = time.perf_counter()
    found = search.fit(*task.inner).cv_results_
    ends = np.cumsum(found["mean_fit_time"] + found["mean_score_time"])
    ends *= (time.perf_counter() - began) / ends[-1]
    return search.best_params_, np.c_[ends, found["mean_test_score"]]


def halving(task, seed):
    """Halve from a quarter of the rows. Its choice is scored anew, off the clock."""
    search = HalvingRandomSearchCV(
        task.model,
        task.space,
        n_candidates=task.n_iter,
        min_resources=-(
            -len(task.inner[1]) // min(4, *(len(b) for _, b in task.folds))
        ),
        factor=2,
        return_train_score=False,
        **options(task, seed) | {"cv": SameSplits(task.folds)},
    )
    began = time.perf_counter()
    search.fit(*task.inner)
    seconds = time.perf_counter() - began
    return search.best_params_, np.array(
        [[seconds, inner_score(task, search.best_params_)]]
    )


class SameSplits:
    """Successive halving takes no plain list of splits."""

    shuffle = False

    def __init__(self, folds):
        self.folds = folds

    def split(self, X, y=None, groups=None):
        return iter(self.folds)

    def get_n_splits(self, X=None, y=None, groups=None):
        return len(self.folds)


def tpe(task, seed):
    """Move along the same quantiles from the same start, and prune by the fold."""

    def params(quantiles):
        values = {name: task.space[name].ppf(u) for name, u in quantiles.items()}
        return {
            k: int(v) if hasattr(task.space[k], "pmf") else v for k, v in values.items()
        }

    def objective(trial):
        quantiles = {name: trial.suggest_float(name, 1e-6, 1) for name in task.space}
        scores = []
        for step, fold in enumerate(task.folds):
            scores.append(inner_score(task, params(quantiles), [fold]))
            trial.report(np.mean(scores), step)
            if step + 1 < len(task.folds) and trial.should_prune():
                raise optuna.TrialPruned
        curve.append((time.perf_counter() - began, np.mean(scores)))
        return np.mean(scores)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    began, curve, current = time.perf_counter(), [], task.model.get_params()
    sampler = optuna.samplers.TPESampler(seed=seed)
    study = optuna.create_study(direction="maximize", sampler=sampler)  # median pruner
    numeric = [name for name in task.space if isinstance(current[name], int | float)]
    start = {name: task.space[name].cdf(current[name]) for name in numeric}
    study.enqueue_trial({name: u for name, u in start.items() if 0 < u < 1})
    study.optimize(objective, n_trials=task.n_iter, catch=ValueError)
    curve.append((time.perf_counter() - began, np.nan))
    return params(study.best_params), np.array(curve)


def ours(kind, task, seed, seconds):
    """Race twice the candidates, for at most about ``seconds``."""
    settings = {
        "n_iter": 2 * task.n_iter,
        "max_time": seconds,
        "race": True,
        "population_size": 6,
    }
    search = kind(task.model, task.space, **settings, **options(task, seed))
    ends, record = {}, Results.record

    def stamped(self, row, fold, fit):
        ends[row] = time.perf_counter() - began
        record(self, row, fold, fit)

    with mock.patch.object(Results, "record", stamped):
        began = time.perf_counter()
        scores = search.fit(*task.inner).cv_results_["mean_test_score"]
    curve = np.array(sorted((ends[row], score) for row, score in enumerate(scores)))
    return search.best_params_, curve


def inner_score(task, params, folds=None):
    model = clone(task.model).set_params(**params)
    cv = folds or task.folds
    return cross_val_score(model, *task.inner, cv=cv, scoring=task.scoring).mean()


def outer_score(task, params):
    model = clone(task.model).set_params(**params).fit(*task.inner)
    return check_scoring(model, task.scoring)(model, *task.outer)


def median_curve(curves, seconds):
    """Return the median over seeds of the best score by each of ``seconds``."""
    bests = [
        np.fmax.accumulate(np.r_[-np.inf, scores])[ends.searchsorted(seconds, "right")]
        for ends, scores in map(np.transpose, curves)
    ]
    return np.median(bests, axis=0)


def time_to_reach(curves, score):
    seconds = np.sort(np.concatenate(curves)[:, 0])
    reached = seconds[median_curve(curves, seconds) >= score - 1e-12]
    return reached[0] if len(reached) else np.inf


def run_all(task, seed):
    """Tune in every way, one after the other, so that a busy spell hits all alike."""
    runs = {RANDOM: random_search(task, seed), HALVING: halving(task, seed)}
    runs[TPE] = tpe(task, seed)
    seconds = runs[RANDOM][1][-1, 0] / 2
    return runs | {name: ours(kind, task, seed, seconds) for name, kind in OURS.items()}


def summarise(task, runs):
    curves = {name: [run[name][1] for run in runs] for name in runs[0]}
    table = pd.DataFrame(
        {
            "s": [np.median([c[-1, 0] for c in own]) for own in curves.values()],
            "inner": [median_curve(own, [np.inf])[0] for own in curves.values()],
        },
        curves,
    )
    for peer, label in ((RANDOM, "to random's"), (TPE, "to TPE's")):
        seconds, score = table.loc[peer, ["s", "inner"]]
        table[label] = [time_to_reach(own, score) / seconds for own in curves.values()]
    return table, curves


def tuning():
    tables, curves = {}, {}
    for name, make in TASKS.items():
        task = make()
        untuned = inner_score(task, {}), outer_score(task, {})  # compiles too
        runs = [run_all(task, seed) for seed in range(2 if QUICK else 10)]
        table, curves[name] = summarise(task, runs)
        outer = pd.DataFrame(
            {way: outer_score(task, run[way][0]) for way in run} for run in runs
        )
        table["outer"], table["SE"] = outer.mean(), outer.sem()
        table.loc["untuned", ["inner", "outer"]] = untuned
        print(f"\n{name}\n{tables.setdefault(name, table).round(3)}", flush=True)

    def by_task(column, ways):
        return pd.DataFrame({name: t.loc[ways, column] for name, t in tables.items()})

    ways = [RANDOM, HALVING, TPE, *OURS]
    shares = by_task("to random's", ways)
    shares["median"] = shares.median(axis=1)
    shares["median, to TPE"] = by_task("to TPE's", ways).median(axis=1)
    report("searches_time", shares.astype(object).replace(np.inf, "never"), 2)
    outer, error = (
        by_task(c, ["untuned", RANDOM, TPE, DEFAULT]) for c in ("outer", "SE")
    )
    errors = error.map(lambda x: "" if np.isnan(x) else f" ± {x:.3f}")
    report("searches_outer", outer.map("{:.3f}".format) + errors)
    if not QUICK:
        draw(curves)


def draw(curves):
    figure, axes = plt.subplots(1, len(curves), figsize=(15, 3.6), layout="constrained")
    styles = {RANDOM: "k", TPE: "C1", HALVING: "C2", DEFAULT: "C0"}
    for ax, (name, ways) in zip(axes, curves.items(), strict=True):
        for way, own in ways.items():
            seconds = np.linspace(0, np.median([c[-1, 0] for c in own]), 300)
            seconds = np.r_[seconds, np.inf]
            best = median_curve(own, seconds)
            seconds[-1] = seconds[-2]
            ax.plot(
                seconds,
                np.where(np.isfinite(best), best, np.nan),
                color=styles.get(way, "0.8"),
                zorder=2 + (way in styles),
                marker="o",
                markevery=[-1],
                markersize=4,
                label=way if way in styles else None,
            )
        ax.set(title=name, xlabel="Seconds", xlim=0)
    axes[0].set_ylabel("Best inner score, median of seeds")
    axes[0].plot([], color="0.8", label="skeeg's other searches")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5
    )
    figure.savefig(DOCS / "searches.png", dpi=90)


def sharing():
    eeg = bonn()
    model = make_pipeline(
        skeeg.BandPassFilter(eeg.sfreq, h_freq=40),
        skeeg.ESNFeatures(random_state=0),
        StandardScaler(),
        SVC(),
    )
    space = {"svc__C": loguniform(0.1, 1000), "svc__gamma": loguniform(1e-4, 1)}
    search = skeeg.GreyWolfSearchCV(model, space, n_iter=40, random_state=0)
    found = search.fit(eeg.data, eeg.target).cv_results_
    same = [{name: [value] for name, value in own.items()} for own in found["params"]]
    peer = RandomizedSearchCV(model, same, n_iter=40, random_state=0)
    calls = (lambda s=s: s.fit(eeg.data, eeg.target) for s in (peer, search))
    times = best_times(*calls, repeat=1)
    for fold in range(5):
        theirs, mine = (
            dict(
                zip(
                    s["param_svc__C"] + 1j * s["param_svc__gamma"],
                    s[f"split{fold}_test_score"],
                    strict=True,
                )
            )
            for s in (peer.cv_results_, found)
        )
        assert theirs == mine
    report_speed("40 candidates behind shared steps", RANDOM, *times)


def overhead():
    X, y = np.zeros((20, 1)), np.linspace(0, 1, 20)
    model = DummyRegressor(strategy="constant", constant=0)
    # The second space makes a converged population repeat itself all the time.
    spaces = {
        "continuous": {"constant": uniform(-5, 10), "quantile": uniform()},
        "a grid": {
            "constant": np.linspace(-5, 5, 100),
            "quantile": np.linspace(0, 1, 100),
        },
    }
    for label, space in spaces.items():
        seconds = {}
        # In turns, twice, keeping the best: a busy moment must not decide a ratio.
        for name, kind in [
            (RANDOM, RandomizedSearchCV),
            *OURS.items(),
        ] * 2:
            search = kind(model, space, n_iter=5000, cv=NoSplit(), random_state=0)
            start = time.perf_counter()
            search.fit(X, y)
            each = (time.perf_counter() - start) / len(search.cv_results_["params"])
            seconds[name] = min(each, seconds.get(name, np.inf))
        theirs = seconds.pop(RANDOM)
        report_speed(
            f"overhead a candidate, {label}", RANDOM, theirs, max(seconds.values())
        )


RUNS = {"tuning": tuning, "sharing": sharing, "overhead": overhead}

if __name__ == "__main__":
    print_setting("optuna")
    warnings.simplefilter("ignore")  # of failed fits, and of stages that a fold lacks
    for name in [word for word in sys.argv[1:] if word in RUNS] or RUNS:
        RUNS[name]()
