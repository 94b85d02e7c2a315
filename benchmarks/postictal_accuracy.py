"""The paper's table 2 on simulated recordings, and when its clusters help."""

import numpy as np
from _common import print_setting
from _tables import QUICK, report
from joblib import Parallel, delayed
from scipy import stats
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import QuantileTransformer
from sklearn.svm import SVC

from skeeg import AmplitudePGESDetector, PGESDetector, PostictalFeatures
from skeeg.datasets import make_postictal

SEEDS = range(2 if QUICK else 5)
N_RECORDINGS, LENGTH = (24, 40) if QUICK else (120, 120)


def abs_errors(eeg, P, **options):
    detector = PGESDetector(n_estimators=50, random_state=0, **options)
    ends = cross_val_predict(
        detector, P, eeg.target, groups=eeg.groups, cv=GroupKFold(3)
    )
    return np.abs(ends - eeg.target)


def table_2(seed):
    eeg = make_postictal(N_RECORDINGS, length=LENGTH, random_state=seed)
    features = PostictalFeatures(eeg.sfreq)
    P = features.fit_transform(eeg.data)
    base = P[:, ["_emd_" not in name for name in features.get_feature_names_out()]]
    features.set_params(pool_channels=False, bands="li2022")
    per_channel = features.fit_transform(eeg.data)
    slow = [n.endswith("emd_slow_amplitude") for n in features.get_feature_names_out()]
    papers = {"artifact_features": slow, "log_artifacts": False, "unevenness": None}
    svm = make_pipeline(QuantileTransformer(n_quantiles=100), SVC())
    methods = {
        "the default": (P, {}),
        "without EMD": (base, {}),
        **{f"{k} clusters": (P, {"n_clusters": k}) for k in (7, 50)},
        "7 clusters, SVM": (P, {"n_clusters": 7, "estimator": svm}),
        "the paper's way": (per_channel, {"n_clusters": 7, **papers}),
        "3 s in a row": (P, {"correction": "consecutive"}),
    }
    errors = {
        name: abs_errors(eeg, X, **options) for name, (X, options) in methods.items()
    }
    rule = AmplitudePGESDetector(eeg.sfreq).predict(eeg.data)
    return errors | {"the 10 µV rule": np.abs(rule - eeg.target)}


def mimicked_recovery(seed):
    """Give every other patient an artifact that mimics the other patients' recovery.

    The artifact is another simulated EEG, added to the whole recording. These
    patients' true recovery is made four times as large.
    """
    eeg = make_postictal(N_RECORDINGS, length=LENGTH, random_state=seed)
    others = make_postictal(3 * N_RECORDINGS, length=LENGTH, random_state=100 + seed)
    is_clean = (others.artifacts["grade"] == "none") & (others.target == 0)
    mimics = others.data[is_clean]
    for i in np.flatnonzero(eeg.groups % 2):
        mimic = mimics[eeg.groups[i] // 2 % len(mimics)]
        eeg.data[i, :, round(eeg.target[i] * eeg.sfreq) :] *= 4
        eeg.data[i] += mimic * (7 / np.median(np.abs(mimic)))
    P = PostictalFeatures(eeg.sfreq).transform(eeg.data)
    errors = {"one forest": abs_errors(eeg, P)}
    for k, weight in ((2, 3), (2, 30)):
        options = {"n_clusters": k, "cluster_weight": weight}
        errors[f"{k} clusters, weight {weight}"] = abs_errors(eeg, P, **options)
    return errors


def confidence_interval(values, digits, sign=""):
    half_width = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{np.mean(values):{sign}.{digits}f} ± {half_width:.{digits}f}"


def summarise(run):
    runs = Parallel(-1)(delayed(run)(seed) for seed in SEEDS)
    errors = {name: np.array([result[name] for result in runs]) for name in runs[0]}
    baseline = (next(iter(errors.values())) <= 5).mean(axis=1)
    rows = {
        name: {
            "within 5 s": confidence_interval((d <= 5).mean(axis=1), 2),
            "gain": confidence_interval((d <= 5).mean(axis=1) - baseline, 2, "+"),
            "within 10 s": (d <= 10).mean(),
        }
        for name, d in errors.items()
    }
    return rows


if __name__ == "__main__":
    print_setting()
    report("postictal_simulated", summarise(table_2), 2)
    report("postictal_premise", summarise(mimicked_recovery), 2)
