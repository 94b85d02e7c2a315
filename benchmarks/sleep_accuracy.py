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
SHARES = 0, 0.01, 0.05, 0.2
ROUND = 0.01  # of a night, scored before each new look at what is doubtful


def with_yasa(raw):
    """Return YASA's probabilities."""
    shares = yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict().proba
    return shares.rename(columns={"WAKE": "W", "REM": "R"})[STAGES].reset_index(
        drop=True
    )


def at_random(y, share, seed):
    drawn = np.random.default_rng(seed).permutation(np.flatnonzero(y != "?"))
    return drawn[: round(share * len(y))]


def reveal(y, chosen):
    return np.where(np.isin(np.arange(len(y)), chosen), y, "?")


def judge(y, given, found):
    """Score on the epochs that were not given."""
    true, found = (np.asarray(own)[(given == "?") & (y != "?")] for own in (y, found))
    f1 = f1_score(true, found, labels=STAGES, average=None, zero_division=np.nan)
    return {
        "accuracy": np.mean(true == found),
        "kappa": cohen_kappa_score(true, found),
        **dict(zip(STAGES, f1, strict=True)),
    }


def means(lines):
    """Average each line's results over the seeds."""
    return pd.DataFrame({k: pd.DataFrame(own).mean() for k, own in lines.items()}).T


class Real:
    """A real recording. YASA is asked once, and its answer given as the prior."""

    def __init__(self, title, eeg):
        self.title, self.y = title, eeg.target
        self.X = [as_raw(eeg.data.reshape(1, -1), eeg.sfreq, ["C3"])]
        self.prior = with_yasa(self.X[0])
        self.yasa = self.prior.idxmax(axis=1).to_numpy(str)
        self.table = SleepParameters(eeg.sfreq).fit_transform(eeg.data)
        direct = NightStager("yasa", random_state=0).fit(self.X).predict(self.X)[0]
        if (direct != self.stage(0, None)).any():
            raise SystemExit("YASA's answer as the prior is not prior='yasa'.")

    def stage(self, seed, given, has_prior=True, method="predict"):
        stager = NightStager(None, random_state=seed).fit(self.X)
        prior = [self.prior if has_prior else None]
        return getattr(stager, method)(self.X, [given], prior)[0]

    def at_five_percent(self):
        lines = {}
        for seed in SEEDS:
            given = reveal(self.y, at_random(self.y, 0.05, seed))
            found = {
                "YASA as the prior": self.stage(seed, given),
                "YASA alone": self.yasa,
            }
            for name, stager in stagers(seed).items():
                try:
                    found[name] = stager.fit(self.X).predict(self.X, [given])[0]
                except ValueError:  # a baseline with too few epochs of a stage
                    continue
            for name, stages in found.items():
                lines.setdefault(name, []).append(judge(self.y, given, stages))
        return means(lines)

    def curves(self):
        lines = []
        for seed in SEEDS:
            asked = np.empty(0, int)
            for share in SHARES:
                asked = self.ask(seed, asked, round(share * len(self.y)))
                lines.append(
                    {"scored": f"{share:.0%}"} | self.point(seed, share, asked)
                )
        table = pd.DataFrame(lines).groupby("scored", sort=False).mean().T
        return table.rename(f"{self.title}: {{}}".format)

    def ask(self, seed, asked, count):
        """Score the most doubtful epochs, a round at a time, until there are enough."""
        while len(asked) < count:
            shares = self.stage(seed, reveal(self.y, asked), method="predict_proba")
            shares[self.y == "?"] = np.nan
            size = min(count - len(asked), max(2, round(ROUND * len(self.y))))
            asked = np.r_[asked, suggest_epochs(shares, size, by="doubt")]
        return asked

    def point(self, seed, share, asked):
        given = reveal(self.y, at_random(self.y, share, seed))
        doubted = reveal(self.y, asked)
        found = {
            "with YASA": (given, self.stage(seed, given)),
            "no prior": (given, self.stage(seed, given, has_prior=False)),
            "by doubt": (doubted, self.stage(seed, doubted)),
            "YASA on those epochs": (doubted, self.yasa),
        }
        return {name: judge(self.y, *pair)["accuracy"] for name, pair in found.items()}

    def calibration(self, has_prior):
        """Return the mean distance between confidence and accuracy, over five bands."""
        parts = []
        for seed in SEEDS:
            given = reveal(self.y, at_random(self.y, 0.05, seed))
            own = self.stage(seed, given, has_prior, "explain")
            parts.append(
                own.assign(right=own.stage == self.y)[(given == "?") & (self.y != "?")]
            )
        table = pd.concat(parts).dropna(subset="confidence")
        bands = table.groupby(
            pd.cut(table.confidence, [0, 0.6, 0.8, 0.9, 0.97, 1]), observed=True
        )
        shares = bands.size() / len(table)
        return (shares * (bands.right.mean() - bands.confidence.mean()).abs()).sum()


def on_real():
    whole, short = Real("night", night()), Real("84 minutes", segment())
    table = whole.at_five_percent()[["accuracy", "kappa", "N1", "R"]]
    table["84 minutes"] = short.at_five_percent()["accuracy"]
    names = {"rules, context, Viterbi": "no prior"}
    table = table.rename(names).rename(lambda name: name.removeprefix("baseline: "))
    report("sleep_five_percent", table)
    report("sleep_shares", pd.concat([whole.curves(), short.curves()]))
    errors = {
        own.title: {
            "with YASA": own.calibration(True),
            "no prior": own.calibration(False),
        }
        for own in (whole, short)
    }
    report("sleep_calibration", errors)


def on_cohorts():
    """Learn the prior from the other subjects."""
    stored = [np.load(f) for f in sorted(DATA.glob("sleep/ucddb_wake_n3/*.npz"))]
    psg = make_polysomnography(12, sfreq=100, random_state=0)
    cohorts = {
        "real": (
            [as_raw(100 * own["eeg"].reshape(1, -1), 128) for own in stored],
            [own["stages"] for own in stored],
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
        found = compare(models, X, y, **options)
        scores = pd.DataFrame(found.attrs["scores"]["accuracy"])
        table[title], table[f"{title}, lowest"] = scores.mean(), scores.min()
    report("sleep_cohorts", pd.DataFrame(table))


def by_channels(nights, channels):
    lines = {name: [] for name in channels}
    for seed, (X, y) in enumerate(nights):
        for name, picks in channels.items():
            stager = NightStager(None, **picks, random_state=seed).fit([X])
            given = reveal(y, at_random(y, 0.05, seed))
            lines[name].append(judge(y, given, stager.predict([X], [given])[0]))
    return means(lines)[["accuracy", "kappa", "N1", "R"]]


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
        nights = ((edf.data[own], edf.target[own]) for own in rows)
        print(by_channels(nights, channels).round(3))
