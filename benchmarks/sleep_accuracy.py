"""Sleep staging from a prior and a few scored epochs.

Usage: python benchmarks/sleep_accuracy.py [SLEEP_EDF_FOLDER]
"""

import sys
import warnings

import numpy as np
import pandas as pd
import yasa
from _common import DATA, as_raw, night, print_setting, print_table, segment
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import cohen_kappa_score, f1_score
from sklearn.model_selection import LeaveOneGroupOut

from skeeg import NightStager, SleepParameters
from skeeg.datasets import load_sleep_edf, make_polysomnography
from skeeg.io import read_recording
from skeeg.metrics import stage_scorer
from skeeg.model_selection import compare
from skeeg.preprocessing import make_windows
from skeeg.sleep import suggest_epochs
from skeeg.workflows import stagers

STAGES = ["W", "N1", "N2", "N3", "R"]
SEEDS = range(20)
SHARES = 0, 0.01, 0.02, 0.05, 0.1, 0.2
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


def mean(results):
    table = pd.DataFrame(results)
    return pd.concat(
        [table.mean()[:1], table.std()[:1].set_axis(["SD"]), table.mean()[1:]]
    )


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
        table = pd.DataFrame({name: mean(line) for name, line in lines.items()}).T
        table["seeds"] = [len(line) for line in lines.values()]
        print_table(f"{self.title}, a random 5% scored", table)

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
        print_table(f"{self.title}: accuracy by the share scored", table)

    def ask(self, seed, asked, count):
        """Score the most doubtful epochs, a round at a time, until there are enough."""
        while len(asked) < count:
            shares = self.stage(seed, reveal(self.y, asked), method="predict_proba")
            shares[self.y == "?"] = np.nan
            size = min(count - len(asked), max(2, round(ROUND * len(self.y))))
            asked = np.r_[asked, suggest_epochs(shares, size, by="doubt")]
        return asked

    def point(self, seed, share, asked):
        given, doubted = (
            reveal(self.y, at_random(self.y, share, seed)),
            reveal(self.y, asked),
        )
        explained = self.stage(seed, given, method="explain")
        found = {
            "YASA alone": (given, self.yasa),
            "YASA as the prior": (given, explained.stage),
            "its rules alone, unsmoothed": (given, explained.rules),
            "no prior": (given, self.stage(seed, given, has_prior=False)),
            "by doubt, YASA as the prior": (doubted, self.stage(seed, doubted)),
            "by doubt, YASA alone": (doubted, self.yasa),
        }
        return {name: judge(self.y, *pair)["accuracy"] for name, pair in found.items()}

    def runs(self):
        """Compare runs of suggested epochs, with no prior."""
        found = {}
        for length in (1, 2, 3):
            chosen = (
                suggest_epochs(self.table, run_length=length, random_state=s)
                for s in SEEDS
            )
            givens = [reveal(self.y, own) for own in chosen]
            found[f"runs of {length}"] = np.mean(
                [
                    judge(self.y, g, self.stage(s, g, False))["accuracy"]
                    for s, g in enumerate(givens)
                ]
            )
        return found

    def calibration(self, has_prior):
        """Give each band of confidence its accuracy, and its share of the epochs."""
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
        error = (shares * (bands.right.mean() - bands.confidence.mean()).abs()).sum()
        cells = bands.right.mean().map("{:.2f}".format) + shares.map(" ({:.0%})".format)
        return dict(zip(map(str, cells.index), cells, strict=True)) | {"error": error}


def on_real():
    both = Real("The real night", night()), Real("The 84 minutes", segment())
    for own in both:
        own.at_five_percent()
        own.curves()
    runs = {own.title: own.runs() for own in both}
    print_table("5% suggested for coverage, no prior", pd.DataFrame(runs).T)
    lines = {
        f"{own.title}, {name}": own.calibration(has_prior)
        for own in both
        for name, has_prior in (("YASA", True), ("no prior", False))
    }
    print_table(
        "Calibration at 5% scored", pd.DataFrame.from_dict(lines, orient="index")
    )


def on_cohorts():
    """Learn the prior from the other subjects."""
    stored = [np.load(f) for f in sorted(DATA.glob("sleep/ucddb_wake_n3/*.npz"))]
    psg = make_polysomnography(12, sfreq=100, random_state=0)
    cohorts = {
        "12 real adults, W against N3": (
            [as_raw(100 * own["eeg"].reshape(1, -1), 128) for own in stored],
            [own["stages"] for own in stored],
        ),
        "12 SIMULATED nights": (
            [psg.data[psg.groups == i] for i in range(12)],
            [psg.target[psg.groups == i] for i in range(12)],
        ),
    }
    models = {
        "cohort prior, none scored": NightStager(reveal=0, random_state=0),
        "cohort prior, 5% scored": NightStager(random_state=0),
        "a forest as the prior, none scored": NightStager(
            RandomForestClassifier(30), reveal=0, random_state=0
        ),
        "no prior, 5% scored": NightStager(None, random_state=0),
    }
    for title, (X, y) in cohorts.items():
        options = {
            "groups": range(12),
            "cv": LeaveOneGroupOut(),
            "scoring": stage_scorer,
        }
        found = compare(models, X, y, **options)
        scores = pd.DataFrame(found.attrs["scores"]["accuracy"])
        table = {
            "accuracy": scores.mean(),
            "lowest": scores.min(),
            "every third": scores[2::3].mean(),
            "kappa": found.mean_kappa,
            "macro F1": found.mean_f1,
        }
        print_table(f"{title}, leaving one out", pd.DataFrame(table))


def by_channels(title, nights, channels):
    lines = {name: [] for name in channels}
    for seed, (X, y) in enumerate(nights):
        for name, picks in channels.items():
            stager = NightStager(None, **picks, random_state=seed).fit([X])
            given = reveal(y, at_random(y, 0.05, seed))
            lines[name].append(judge(y, given, stager.predict([X], [given])[0]))
    table = pd.DataFrame({name: mean(line) for name, line in lines.items()}).T
    print_table(title, table)


def real_eyes_and_chin():
    rem = np.load(DATA / "sleep" / "data_EOGs_REM_256Hz.npz")["data"]
    raw = read_recording(DATA / "formats" / "edf" / "psg_20min_loc_roc_chin.edf")
    tables = {
        # That file has no EEG, so the left EOG stands in for it.
        "14 minutes of REM": SleepParameters(256, eeg=0, eog=(1, 2)).transform(
            make_windows(rem[[0, 0, 1]], 30, sfreq=256).data
        )[:, 6:8],
        "20-minute PSG": SleepParameters(300, eeg=(2, 3), eog=(0, 1), emg=4).transform(
            make_windows(raw, 30).data
        )[:, 6:],
    }
    lines = {
        name: {
            column: "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(v, [0.5, 0, 1]))
            for column, v in zip(
                ("eye movement, dB", "r", "chin, dB"), F.T, strict=False
            )
        }
        for name, F in tables.items()
    }
    print_table("Real EOG and EMG: median and range", pd.DataFrame(lines).T)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # stages that 5% misses, and YASA's old pickles
    print_setting("yasa")
    on_real()
    on_cohorts()
    real_eyes_and_chin()
    simulated = (make_polysomnography(random_state=seed) for seed in SEEDS)
    by_channels(
        "20 SIMULATED nights, a random 5% of each scored",
        ((night.data, night.target) for night in simulated),
        {
            "EEG": {"eeg": 0},
            "EEG and EOG": {"eeg": 0, "eog": (1, 2)},
            "EEG, EOG and EMG": {"eeg": 0, "eog": (1, 2), "emg": 3},
        },
    )
    for folder in sys.argv[1:]:
        edf = load_sleep_edf(folder)
        rows = [edf.recordings == name for name in np.unique(edf.recordings)]
        channels = {"EEG": {"eeg": (0, 1)}, "EEG and EOG": {"eeg": (0, 1), "eog": 2}}
        if all(group.startswith("ST") for group in edf.groups):  # SC has an envelope
            channels["EEG, EOG and EMG"] = {"eeg": (0, 1), "eog": 2, "emg": 3}
        nights = ((edf.data[own], edf.target[own]) for own in rows)
        by_channels("Sleep-EDF, a random 5% of each night scored", nights, channels)
