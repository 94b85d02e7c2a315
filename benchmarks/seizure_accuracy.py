"""Features of seizure windows, and baselines, on real EEG."""

import pandas as pd
from _common import bonn, chbmit, print_setting, siena
from _models import logistic, minirocket, scaled
from _tables import report
from sklearn.model_selection import (
    LeaveOneGroupOut,
    StratifiedKFold,
    StratifiedShuffleSplit,
)
from sklearn.pipeline import make_pipeline, make_union
from sklearn.svm import SVC

from skeeg import (
    BandPassFilter,
    BandPowerFeatures,
    ESNFeatures,
    MFOESNTransformer,
    ODEoEFeatures,
)
from skeeg.model_selection import compare

ONE_CHANNEL = {"input_scaling": 0.2, "ridge": 3, "sample_scaling": 0.75}


def four_reservoirs(sfreq):
    """Return the pipeline of docs/reservoir.md."""

    def reservoir(seed, **changes):
        return ESNFeatures(**ONE_CHANNEL | changes, random_state=seed)

    slow = BandPassFilter(sfreq, l_freq=None, h_freq=8, order=2)
    fast = BandPassFilter(sfreq, l_freq=2, h_freq=None, order=2)
    features = make_union(
        reservoir(0),
        make_pipeline(fast, reservoir(1)),
        make_pipeline(slow, reservoir(2, spectral_radius=0.99, ridge=30)),
        make_pipeline(slow, reservoir(3, input_scaling=0.5, ridge=1, sample_scaling=1)),
        ODEoEFeatures(sfreq),
    )
    return scaled(features, SVC(C=10))


def models(sfreq, classifier):
    as_published = ODEoEFeatures(
        sfreq,
        epoch_length=2,
        n_subepochs=20,
        amplitude_range="epoch",
        second_level="epoch_bins",
        center=False,
    )
    features = {
        "band powers": BandPowerFeatures(sfreq),
        "entropies": ODEoEFeatures(sfreq),
        "entropies, the paper's way": as_published,
        "ESN": ESNFeatures(random_state=0),
        "MFO-ESN": MFOESNTransformer(random_state=0),
    }
    pipelines = {name: scaled(step, classifier) for name, step in features.items()}
    return {"MiniRocket": minirocket(), **pipelines}


def column(estimators, eeg, cv, groups=None):
    """Return mean scores, with a star on those significantly below the best."""
    scoring = "accuracy" if "subset" in eeg else "balanced_accuracy"
    scores = compare(
        estimators,
        eeg.data,
        eeg.target,
        groups=groups,
        cv=cv,
        scoring=scoring,
        n_jobs=-1,
    )
    print(scores[["mean_score", "std_score", "p_score"]], flush=True)
    stars = (scores.p_score < 0.05).map({True: "*", False: ""})
    return scores.mean_score.map("{:.3f}".format) + stars


def on_bonn():
    eeg = bonn()
    as_published = MFOESNTransformer(random_start=True, washout=0, random_state=0)
    start = ESNFeatures(**ONE_CHANNEL, random_state=0)
    estimators = models(eeg.sfreq, SVC()) | {
        "MFO-ESN, the paper's way": scaled(as_published, SVC()),
        "ESN at the search's start": scaled(start, SVC()),
        "four reservoirs and entropies": four_reservoirs(eeg.sfreq),
    }
    cv = StratifiedShuffleSplit(20, test_size=0.2, random_state=0)
    return column(estimators, eeg, cv)


def by_patient(eeg):
    return column(models(eeg.sfreq, logistic()), eeg, LeaveOneGroupOut(), eeg.groups)


def shuffled(eeg):
    estimators = models(eeg.sfreq, logistic())
    del estimators["MFO-ESN"]  # ten more searches would show nothing new
    return column(estimators, eeg, StratifiedKFold(10, shuffle=True, random_state=0))


if __name__ == "__main__":
    print_setting("sktime")
    columns = {
        "CHB-MIT": by_patient(chbmit()),
        "Siena": by_patient(siena()),
        "Siena, leaking": shuffled(siena()),
        "Bonn": on_bonn(),
    }
    table = pd.DataFrame(columns).loc[columns["Bonn"].index]
    report("seizure_windows", table.rename_axis(None))
