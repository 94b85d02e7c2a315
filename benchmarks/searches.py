"""The searches beside RandomizedSearchCV and Optuna's TPE, at equal budgets.

Usage: python benchmarks/searches.py [svc] [entropy] [overhead]
"""

import sys
import time

import numpy as np
import optuna
import pandas as pd
from _common import bonn, chbmit, print_setting, print_table
from _models import logistic, scaled
from scipy.stats import loguniform, randint, uniform
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import (
    GroupKFold,
    RandomizedSearchCV,
    StratifiedKFold,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import skeeg
from skeeg.model_selection import NoSplit

OURS = {n: getattr(skeeg, n) for n in skeeg.__all__ if n.endswith("SearchCV")}


class TPESearch(ClassifierMixin, BaseEstimator):
    """Optuna's TPE over the same quantiles, also starting from the current values."""

    def __init__(self, estimator, space, n_iter, cv, random_state):
        self.estimator, self.space, self.n_iter = estimator, space, n_iter
        self.cv, self.random_state = cv, random_state

    def _model(self, quantiles):
        params = {}
        for name, u in quantiles.items():
            value = self.space[name].ppf(u)
            params[name] = int(value) if hasattr(self.space[name], "pmf") else value
        return clone(self.estimator).set_params(**params)

    def fit(self, X, y, groups=None):
        def objective(trial):
            quantiles = {k: trial.suggest_float(k, 1e-6, 1) for k in self.space}
            model = self._model(quantiles)
            return cross_val_score(model, X, y, groups=groups, cv=self.cv).mean()

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(seed=self.random_state)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        current = self.estimator.get_params()
        numeric = [k for k in self.space if isinstance(current[k], int | float)]
        study.enqueue_trial({k: self.space[k].cdf(current[k]) for k in numeric})
        study.optimize(objective, n_trials=self.n_iter)
        self.best_score_ = study.best_value
        self.best_estimator_ = self._model(study.best_params).fit(X, y)
        return self

    def predict(self, X):
        return self.best_estimator_.predict(X)


def nested(title, model, space, X, y, groups, outer, inner, n_iter, n_seeds):
    folds = list(outer.split(X, y, groups))
    untuned = cross_val_score(model, X, y, cv=folds).mean()
    rows = {"untuned": [np.nan, untuned, np.nan, np.nan]}
    kinds = {"RandomizedSearchCV": RandomizedSearchCV, "Optuna TPE": TPESearch, **OURS}
    for name, kind in kinds.items():
        runs = [
            cross_validate(
                kind(model, space, n_iter=n_iter, cv=inner, random_state=seed),
                X,
                y,
                cv=folds,
                params=None if groups is None else {"groups": groups},
                return_estimator=True,
                error_score="raise",
                n_jobs=2,
            )
            for seed in range(n_seeds)
        ]
        scores = [run["test_score"].mean() for run in runs]
        rows[name] = [
            np.mean([s.best_score_ for run in runs for s in run["estimator"]]),
            np.mean(scores),
            np.std(scores, ddof=1),
            f"{np.mean([run['fit_time'] for run in runs]):.1f}",
        ]
    columns = ["inner accuracy", "outer accuracy", "SD over seeds", "s a search"]
    print_table(
        f"{title}; {n_iter} candidates, {n_seeds} seeds",
        pd.DataFrame.from_dict(rows, orient="index", columns=columns),
    )


def svc():
    eeg = bonn()
    # Band powers learn nothing, so they can be computed before the splits.
    powers = skeeg.BandPowerFeatures(eeg.sfreq).fit_transform(eeg.data)
    nested(
        "An SVC on Bonn's band powers (real), 4 outer and 3 inner stratified folds",
        make_pipeline(StandardScaler(), SVC()),
        {"svc__C": loguniform(1e-3, 1e4), "svc__gamma": loguniform(1e-5, 1e2)},
        powers,
        eeg.target,
        None,
        outer=StratifiedKFold(4, shuffle=True, random_state=0),
        inner=StratifiedKFold(3, shuffle=True, random_state=0),
        n_iter=60,
        n_seeds=5,
    )


def entropy():
    eeg = chbmit(length=5)
    nested(
        "The entropy pipeline on CHB-MIT clips (real), 5 s windows, "
        "4 outer and 3 inner folds by record",
        scaled(skeeg.ODEoEFeatures(eeg.sfreq), logistic()),
        {
            "odeoefeatures__epoch_length": uniform(2, 3),
            "odeoefeatures__n_subepochs": randint(5, 31),
            "odeoefeatures__n_slices": randint(8, 65),
            "logisticregression__C": loguniform(1e-3, 10),
        },
        eeg.data,
        eeg.target,
        eeg.groups,
        outer=GroupKFold(4),
        inner=GroupKFold(3),
        n_iter=40,
        n_seeds=3,
    )


def overhead():
    X, y = np.zeros((20, 1)), np.linspace(0, 1, 20)
    model = DummyRegressor(strategy="constant", constant=0)
    # The second space makes a converged population repeat itself all the time.
    spaces = {
        "continuous": {"constant": uniform(-5, 10), "quantile": uniform()},
        "a 100 by 100 grid": {
            "constant": np.linspace(-5, 5, 100),
            "quantile": np.linspace(0, 1, 100),
        },
    }
    table = {}
    for label, space in spaces.items():
        ms = {}
        # In turns, twice, keeping the best: a busy moment must not decide a ratio.
        for name, kind in [
            ("RandomizedSearchCV", RandomizedSearchCV),
            *OURS.items(),
        ] * 2:
            search = kind(model, space, n_iter=5000, cv=NoSplit(), random_state=0)
            start = time.perf_counter()
            search.fit(X, y)
            each = (
                1e3 * (time.perf_counter() - start) / len(search.cv_results_["params"])
            )
            ms[name] = min(each, ms.get(name, np.inf))
        table[f"ms, {label}"] = pd.Series(ms)
        table[f"ratio, {label}"] = pd.Series(ms) / ms["RandomizedSearchCV"]
    title = "Time a candidate: 5,000 candidates, one fit of a DummyRegressor each"
    print_table(title, pd.DataFrame(table), digits=2)


RUNS = {"svc": svc, "entropy": entropy, "overhead": overhead}

if __name__ == "__main__":
    print_setting("optuna")
    for name in sys.argv[1:] or RUNS:
        RUNS[name]()
