"""Five tuning tasks. Every third patient, segment or block is the outer test set."""

import numpy as np
from _common import DATA, bonn, night, onsets, siena
from _models import logistic
from scipy.stats import loguniform, randint, uniform
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils import Bunch

import skeeg
from skeeg.datasets import make_spike_waves
from skeeg.metrics import spike_wave_scorer


def _task(model, space, X, y, groups, cv, scoring, n_iter):
    is_outer = np.unique(groups, return_inverse=True)[1] % 3 == 2
    inner, outer = (
        [_take(values, np.flatnonzero(rows)) for values in (X, y)]
        for rows in (~is_outer, is_outer)
    )
    groups = groups[~is_outer] if isinstance(cv, GroupKFold) else None
    folds = list(cv.split(*inner, groups))
    return Bunch(
        model=model,
        space=space,
        inner=inner,
        outer=outer,
        folds=folds,
        scoring=scoring,
        n_iter=n_iter,
    )


def _take(values, rows):
    return [values[i] for i in rows] if isinstance(values, list) else values[rows]


def _filtered_pipeline(sfreq, features, classifier):
    return Pipeline(
        [
            ("filter", skeeg.BandPassFilter(sfreq, h_freq=40)),
            ("features", features),
            ("scaler", StandardScaler()),
            ("model", classifier),
        ]
    )


def entropies():
    """Take every fourth 5 s window of Siena, with folds by patient."""
    eeg = siena()
    space = {
        "features__epoch_length": uniform(1, 4),
        "features__n_subepochs": randint(5, 31),
        "features__n_slices": randint(8, 65),
        "model__C": loguniform(1e-3, 10),
    }
    model = _filtered_pipeline(500, skeeg.ODEoEFeatures(500), logistic())
    X, y, groups = (values[::4] for values in (eeg.data, eeg.target, eeg.groups))
    return _task(model, space, X, y, groups, GroupKFold(5), "neg_log_loss", 30)


def reservoir():
    """Take the first 6 s of Bonn's segments, with stratified folds."""
    eeg = bonn()
    space = {
        "features__spectral_radius": uniform(0.1, 1.3),
        "features__input_scaling": loguniform(0.02, 2),
        "features__ridge": loguniform(1e-4, 100),
        "model__C": loguniform(0.1, 1000),
        "model__gamma": loguniform(1e-4, 1),
    }
    features = skeeg.ESNFeatures(20, random_state=0)
    model, X = _filtered_pipeline(eeg.sfreq, features, SVC()), eeg.data[..., :1024]
    cv = StratifiedKFold(5, shuffle=True, random_state=0)
    return _task(model, space, X, eeg.target, np.arange(500), cv, "accuracy", 40)


def seizure_detector():
    """Take the first two CHB-MIT onsets of each patient, on C3-P3; folds by patient."""
    eeg = onsets([0])
    rows = np.concatenate(
        [np.flatnonzero(eeg.groups == patient)[:2] for patient in np.unique(eeg.groups)]
    )
    space = {
        "threshold": uniform(-2, 6),
        "smoothing": uniform(0, 24),
        "length": uniform(2, 4),
        "high_pass": loguniform(0.3, 4),
    }
    model = skeeg.SeizureDetector(threshold=0.0, random_state=0)
    X, y = _take(eeg.data, rows), _take(eeg.target, rows)
    return _task(model, space, X, y, eeg.groups[rows], GroupKFold(4), seconds_f1, 25)


def seconds_f1(detector, X, y):
    """Return F1 by duration, as SzCORE counts any alarm in a 1 min clip as a hit."""
    hits = total = 0
    for true, predicted in zip(y, detector.predict(X), strict=True):
        overlap = np.minimum(true[:, 1:], predicted[:, 1]) - np.maximum(
            true[:, :1], predicted[:, 0]
        )
        hits += overlap.clip(0).sum()
        total += np.diff(true).sum() + np.diff(predicted).sum()
    return 2 * hits / total


def stager():
    """Take every second epoch of the real night, grouped in blocks of ten minutes."""
    eeg = night()
    space = {
        "model__softness": uniform(0, 1),
        "model__n_generations": randint(5, 41),
        "model__mutation": uniform(0.2, 0.8),
        "model__crossover": uniform(0.1, 0.9),
    }
    rules = skeeg.SymbolicFusionStager(n_generations=20, random_state=0)
    model = Pipeline([("features", skeeg.SleepParameters(eeg.sfreq)), ("model", rules)])
    rows = np.flatnonzero(eeg.target != "?")[::2]
    X, y = eeg.data[rows], eeg.target[rows]
    return _task(model, space, X, y, rows // 20, GroupKFold(5), "accuracy", 30)


def spike_waves():
    """Simulate one focus on a real child's concatenated channels, in rows of 20 s."""
    stored = np.load(min(DATA.glob("children/*.npz")))
    eeg = skeeg.BandPassFilter(128, h_freq=40).transform(stored["signals"])
    background = 45 * np.ravel(eeg) / (1.4826 * np.median(np.abs(eeg)))
    eeg = make_spike_waves(1, 30, sfreq=128, background=background, random_state=5000)
    model = skeeg.MorphologySWIDetector(128)
    rows, space = np.arange(30), model.search_space()
    return _task(
        model, space, eeg.data, eeg.target, rows, KFold(5), spike_wave_scorer, 50
    )


TASKS = {
    "entropies": entropies,
    "reservoir": reservoir,
    "seizure detector": seizure_detector,
    "stager": stager,
    "spike-wave": spike_waves,
}
