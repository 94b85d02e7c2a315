"""Sleep staging from a prior and a few scored epochs.

Usage: python benchmarks/sleep_accuracy.py [SLEEP_EDF_FOLDER], whose scores are printed.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import yasa
from _common import DATA, as_raw, night, print_setting, segment
from _tables import report
from sklearn.metrics import cohen_kappa_score, f1_score
from sklearn.model_selection import LeaveOneGroupOut

from skeeg import NightStager, SleepParameters
from skeeg.datasets import load_sleep_edf, make_polysomnography
from skeeg.metrics import stage_scorer
from skeeg.model_selection import compare
from skeeg.sleep import suggest_epochs
from skeeg.workflows import stagers

STAGES = ["W", "N1", "N2", "N3", "R"]
SEEDS = range(20)
FRACTIONS = 0, 0.01, 0.05, 0.2
QUERY_FRACTION = 0.01  # of a night, scored in each round of active learning


def with_yasa(raw):
    """Return YASA's probabilities."""
    proba = yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict().proba
    return proba.rename(columns={"WAKE": "W", "REM": "R"})[STAGES].reset_index(
        drop=True
    )


def at_random(y, fraction, seed):
    drawn = np.random.default_rng(seed).permutation(np.flatnonzero(y != "?"))
    return drawn[: round(fraction * len(y))]


def reveal(y, chosen):
    return np.where(np.isin(np.arange(len(y)), chosen), y, "?")


def evaluate(y, scored, predicted):
    """Score on the epochs whose stages the stager was not given."""
    true, predicted = (
        np.asarray(stages)[(scored == "?") & (y != "?")] for stages in (y, predicted)
    )
    f1 = f1_score(true, predicted, labels=STAGES, average=None, zero_division=np.nan)
    return {
        "accuracy": np.mean(true == predicted),
        "kappa": cohen_kappa_score(true, predicted),
        **dict(zip(STAGES, f1, strict=True)),
    }


def means(rows):
    """Average each row's results over the seeds."""
    return pd.DataFrame({k: pd.DataFrame(runs).mean() for k, runs in rows.items()}).T


class Recording:
    """A real recording. YASA runs once, and its probabilities are the prior."""

    def __init__(self, title, eeg):
        self.title, self.y = title, eeg.target
        self.X = [as_raw(eeg.data.reshape(1, -1), eeg.sfreq, ["C3"])]
        self.prior = with_yasa(self.X[0])
        self.yasa = self.prior.idxmax(axis=1).to_numpy(str)
        self.table = SleepParameters(eeg.sfreq).fit_transform(eeg.data)
        direct = NightStager("yasa", random_state=0).fit(self.X).predict(self.X)[0]
        if (direct != self.stage(0, None)).any():
            raise SystemExit("YASA's answer as the prior is not prior='yasa'.")

    def stage(self, seed, scored, has_prior=True, method="predict"):
        stager = NightStager(None, random_state=seed).fit(self.X)
        prior = [self.prior if has_prior else None]
        return getattr(stager, method)(self.X, [scored], prior)[0]

    def at_five_percent(self):
        rows = {}
        for seed in SEEDS:
            scored = reveal(self.y, at_random(self.y, 0.05, seed))
            predictions = {
                "YASA as the prior": self.stage(seed, scored),
                "YASA alone": self.yasa,
            }
            for name, stager in stagers(seed).items():
                try:
                    predictions[name] = stager.fit(self.X).predict(self.X, [scored])[0]
                except ValueError:  # a baseline with too few epochs of a stage
                    continue
            for name, stages in predictions.items():
                rows.setdefault(name, []).append(evaluate(self.y, scored, stages))
        return means(rows)

    def curves(self):
        rows = []
        for seed in SEEDS:
            chosen = np.empty(0, int)
            for fraction in FRACTIONS:
                chosen = self.query(seed, chosen, round(fraction * len(self.y)))
                rows.append(
                    {"scored": f"{fraction:.0%}"}
                    | self.accuracies(seed, fraction, chosen)
                )
        table = pd.DataFrame(rows).groupby("scored", sort=False).mean().T
        return table.rename(f"{self.title}: {{}}".format)

    def query(self, seed, chosen, count):
        """Choose the most uncertain epochs, in rounds, until there are ``count``."""
        while len(chosen) < count:
            proba = self.stage(seed, reveal(self.y, chosen), method="predict_proba")
            proba[self.y == "?"] = np.nan
            size = min(count - len(chosen), max(2, round(QUERY_FRACTION * len(self.y))))
            chosen = np.r_[chosen, suggest_epochs(proba, size, by="doubt")]
        return chosen

    def accuracies(self, seed, fraction, chosen):
        scored = reveal(self.y, at_random(self.y, fraction, seed))
        queried = reveal(self.y, chosen)
        predictions = {
            "with YASA": (scored, self.stage(seed, scored)),
            "no prior": (scored, self.stage(seed, scored, has_prior=False)),
            "by doubt": (queried, self.stage(seed, queried)),
            "YASA on those epochs": (queried, self.yasa),
        }
        return {
            name: evaluate(self.y, *pair)["accuracy"]
            for name, pair in predictions.items()
        }

    def calibration(self, has_prior):
        """Return the expected calibration error, over five bins of confidence."""
        parts = []
        for seed in SEEDS:
            scored = reveal(self.y, at_random(self.y, 0.05, seed))
            explained = self.stage(seed, scored, has_prior, "explain")
            parts.append(
                explained.assign(right=explained.stage == self.y)[
                    (scored == "?") & (self.y != "?")
                ]
            )
        table = pd.concat(parts).dropna(subset="confidence")
        bins = table.groupby(
            pd.cut(table.confidence, [0, 0.6, 0.8, 0.9, 0.97, 1]), observed=True
        )
        weights = bins.size() / len(table)
        return (weights * (bins.right.mean() - bins.confidence.mean()).abs()).sum()


def on_real():
    whole, short = Recording("night", night()), Recording("84 minutes", segment())
    table = whole.at_five_percent()[["accuracy", "kappa", "N1", "R"]]
    table["84 minutes"] = short.at_five_percent()["accuracy"]
    names = {"rules, context, Viterbi": "no prior"}
    table = table.rename(names).rename(lambda name: name.removeprefix("baseline: "))
    report("sleep_five_percent", table)
    report("sleep_shares", pd.concat([whole.curves(), short.curves()]))
    errors = {
        real.title: {
            "with YASA": real.calibration(True),
            "no prior": real.calibration(False),
        }
        for real in (whole, short)
    }
    report("sleep_calibration", errors)


def on_cohorts():
    """Learn the prior from the other subjects."""
    stored = [np.load(f) for f in sorted(DATA.glob("sleep/ucddb_wake_n3/*.npz"))]
    psg = make_polysomnography(12, sfreq=100, random_state=0)
    cohorts = {
        "real": (
            [as_raw(100 * npz["eeg"].reshape(1, -1), 128) for npz in stored],
            [npz["stages"] for npz in stored],
        ),
        "simulated": (
            [psg.data[psg.groups == i] for i in range(12)],
            [psg.target[psg.groups == i] for i in range(12)],
        ),
    }
    models = {
        "cohort prior, none scored": NightStager(reveal=0, random_state=0),
        "cohort prior, 5% scored": NightStager(random_state=0),
        "no prior, 5% scored": NightStager(None, random_state=0),
    }
    table = {}
    for title, (X, y) in cohorts.items():
        options = {
            "groups": range(12),
            "cv": LeaveOneGroupOut(),
            "scoring": stage_scorer,
        }
        comparison = compare(models, X, y, **options)
        scores = pd.DataFrame(comparison.attrs["scores"]["accuracy"])
        table[title], table[f"{title}, lowest"] = scores.mean(), scores.min()
    report("sleep_cohorts", pd.DataFrame(table))


def by_channels(nights, channels):
    rows = {name: [] for name in channels}
    for seed, (X, y) in enumerate(nights):
        for name, picks in channels.items():
            stager = NightStager(None, **picks, random_state=seed).fit([X])
            scored = reveal(y, at_random(y, 0.05, seed))
            rows[name].append(evaluate(y, scored, stager.predict([X], [scored])[0]))
    return means(rows)[["accuracy", "kappa", "N1", "R"]]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # stages that 5% misses, and YASA's old pickles
    print_setting("yasa")
    on_real()
    on_cohorts()
    simulated = (make_polysomnography(random_state=seed) for seed in SEEDS)
    table = by_channels(
        ((night.data, night.target) for night in simulated),
        {
            "EEG": {"eeg": 0},
            "EEG and EOG": {"eeg": 0, "eog": (1, 2)},
            "EEG, EOG and EMG": {"eeg": 0, "eog": (1, 2), "emg": 3},
        },
    )
    report("sleep_channels", table)
    for folder in sys.argv[1:]:
        edf = load_sleep_edf(folder)
        rows = [edf.recordings == name for name in np.unique(edf.recordings)]
        channels = {"EEG": {"eeg": (0, 1)}, "EEG and EOG": {"eeg": (0, 1), "eog": 2}}
        if all(group.startswith("ST") for group in edf.groups):  # SC has an envelope
            channels["EEG, EOG and EMG"] = {"eeg": (0, 1), "eog": 2, "emg": 3}
        nights = ((edf.data[mask], edf.target[mask]) for mask in rows)
        print(by_channels(nights, channels).round(3))
