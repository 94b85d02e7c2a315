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

SEARCHES = {n: getattr(skeeg, n) for n in skeeg.__all__ if n.endswith("SearchCV")}
RANDOM, HALVING, TPE = "RandomizedSearchCV", "HalvingRandomSearchCV", "Optuna's TPE"
DEFAULT = "GreyWolfSearchCV"  # chosen on other seeds, without the outer test set

# Each tuning method returns its best parameters, and the finishing time and score of
# each fully evaluated candidate.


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
    started = time.perf_counter()
    results = search.fit(*task.inner).cv_results_
    ends = np.cumsum(results["mean_fit_time"] + results["mean_score_time"])
    ends *= (time.perf_counter() - started) / ends[-1]
    return search.best_params_, np.c_[ends, results["mean_test_score"]]


def halving(task, seed):
    """Run successive halving from a quarter of the rows. Rescore its best, untimed."""
    search = HalvingRandomSearchCV(
        task.model,
        task.space,
        n_candidates=task.n_iter,
        min_resources=-(
            -len(task.inner[1]) // min(4, *(len(b) for _, b in task.folds))
        ),
        factor=2,
        return_train_score=False,
        **options(task, seed) | {"cv": FixedSplits(task.folds)},
    )
    started = time.perf_counter()
    search.fit(*task.inner)
    seconds = time.perf_counter() - started
    return search.best_params_, np.array(
        [[seconds, inner_score(task, search.best_params_)]]
    )


class FixedSplits:
    """A splitter for fixed folds, as successive halving accepts no list of splits."""

    shuffle = False

    def __init__(self, folds):
        self.folds = folds

    def split(self, X, y=None, groups=None):
        return iter(self.folds)

    def get_n_splits(self, X=None, y=None, groups=None):
        return len(self.folds)


def tpe(task, seed):
    """Run TPE on the same quantiles from the same start, pruning after each fold."""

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
        curve.append((time.perf_counter() - started, np.mean(scores)))
        return np.mean(scores)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    started, curve, current = time.perf_counter(), [], task.model.get_params()
    sampler = optuna.samplers.TPESampler(seed=seed)
    study = optuna.create_study(direction="maximize", sampler=sampler)  # median pruner
    numeric = [name for name in task.space if isinstance(current[name], int | float)]
    start = {name: task.space[name].cdf(current[name]) for name in numeric}
    study.enqueue_trial({name: u for name, u in start.items() if 0 < u < 1})
    study.optimize(objective, n_trials=task.n_iter, catch=ValueError)
    curve.append((time.perf_counter() - started, np.nan))
    return params(study.best_params), np.array(curve)


def skeeg_search(search_class, task, seed, seconds):
    """Race twice the candidates, for at most about ``seconds``."""
    settings = {
        "n_iter": 2 * task.n_iter,
        "max_time": seconds,
        "race": True,
        "population_size": 6,
    }
    search = search_class(task.model, task.space, **settings, **options(task, seed))
    ends, record = {}, Results.record

    def timed_record(self, row, fold, fit):
        ends[row] = time.perf_counter() - started
        record(self, row, fold, fit)

    with mock.patch.object(Results, "record", timed_record):
        started = time.perf_counter()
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
    """Run every method in turn, so that machine load affects all equally."""
    runs = {RANDOM: random_search(task, seed), HALVING: halving(task, seed)}
    runs[TPE] = tpe(task, seed)
    seconds = runs[RANDOM][1][-1, 0] / 2
    return runs | {
        name: skeeg_search(search_class, task, seed, seconds)
        for name, search_class in SEARCHES.items()
    }


def summarise(task, runs):
    curves = {name: [run[name][1] for run in runs] for name in runs[0]}
    table = pd.DataFrame(
        {
            "s": [
                np.median([c[-1, 0] for c in by_seed]) for by_seed in curves.values()
            ],
            "inner": [
                median_curve(by_seed, [np.inf])[0] for by_seed in curves.values()
            ],
        },
        curves,
    )
    for peer, label in ((RANDOM, "to random's"), (TPE, "to TPE's")):
        seconds, score = table.loc[peer, ["s", "inner"]]
        table[label] = [
            time_to_reach(by_seed, score) / seconds for by_seed in curves.values()
        ]
    return table, curves


def tuning():
    tables, curves = {}, {}
    for name, make in TASKS.items():
        task = make()
        untuned = inner_score(task, {}), outer_score(task, {})  # also a JIT warm-up
        runs = [run_all(task, seed) for seed in range(2 if QUICK else 10)]
        table, curves[name] = summarise(task, runs)
        outer = pd.DataFrame(
            {method: outer_score(task, run[method][0]) for method in run}
            for run in runs
        )
        table["outer"], table["SE"] = outer.mean(), outer.sem()
        table.loc["untuned", ["inner", "outer"]] = untuned
        print(f"\n{name}\n{tables.setdefault(name, table).round(3)}", flush=True)

    def by_task(column, methods):
        return pd.DataFrame(
            {name: t.loc[methods, column] for name, t in tables.items()}
        )

    methods = [RANDOM, HALVING, TPE, *SEARCHES]
    ratios = by_task("to random's", methods)
    ratios["median"] = ratios.median(axis=1)
    ratios["median, to TPE"] = by_task("to TPE's", methods).median(axis=1)
    report("searches_time", ratios.astype(object).replace(np.inf, "never"), 2)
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
    for ax, (name, methods) in zip(axes, curves.items(), strict=True):
        for method, by_seed in methods.items():
            seconds = np.linspace(0, np.median([c[-1, 0] for c in by_seed]), 300)
            seconds = np.r_[seconds, np.inf]
            best = median_curve(by_seed, seconds)
            seconds[-1] = seconds[-2]
            ax.plot(
                seconds,
                np.where(np.isfinite(best), best, np.nan),
                color=styles.get(method, "0.8"),
                zorder=2 + (method in styles),
                marker="o",
                markevery=[-1],
                markersize=4,
                label=method if method in styles else None,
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
    results = search.fit(eeg.data, eeg.target).cv_results_
    candidates = [
        {name: [value] for name, value in params.items()}
        for params in results["params"]
    ]
    peer = RandomizedSearchCV(model, candidates, n_iter=40, random_state=0)
    calls = (lambda s=s: s.fit(eeg.data, eeg.target) for s in (peer, search))
    times = best_times(*calls, repeat=1)
    for fold in range(5):
        expected, actual = (
            dict(
                zip(
                    s["param_svc__C"] + 1j * s["param_svc__gamma"],
                    s[f"split{fold}_test_score"],
                    strict=True,
                )
            )
            for s in (peer.cv_results_, results)
        )
        assert expected == actual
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
        # Keep the best of two interleaved runs, so that load does not skew a ratio.
        for name, cls in [
            (RANDOM, RandomizedSearchCV),
            *SEARCHES.items(),
        ] * 2:
            search = cls(model, space, n_iter=5000, cv=NoSplit(), random_state=0)
            start = time.perf_counter()
            search.fit(X, y)
            per_fit = (time.perf_counter() - start) / len(search.cv_results_["params"])
            seconds[name] = min(per_fit, seconds.get(name, np.inf))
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
