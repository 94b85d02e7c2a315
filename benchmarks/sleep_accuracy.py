"""Sleep staging from a few scored epochs. Give a Sleep-EDF folder to add its nights."""

import sys
import warnings

import mne
import numpy as np
import pandas as pd
import yasa
from _common import DATA, night, print_setting, print_table, segment
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import cohen_kappa_score, f1_score

from skeeg import PersonalizedStager, SleepParameters, SymbolicFusionStager
from skeeg.datasets import load_sleep_edf, make_polysomnography
from skeeg.io import read_recording
from skeeg.preprocessing import make_windows
from skeeg.sleep import suggest_epochs
from skeeg.workflows import stagers

STAGES = ["W", "N1", "N2", "N3", "R"]
SEEDS = range(20)


def with_yasa(eeg):
    info = mne.create_info(["C"], eeg.sfreq, "eeg")
    raw = mne.io.RawArray(eeg.data.reshape(1, -1) * 1e-6, info, verbose="error")
    stages = yasa.SleepStaging(raw, eeg_name="C").predict().hypno
    return stages.astype(str).replace({"WAKE": "W", "REM": "R"}).to_numpy(dtype=str)


def at_random(y, share, seed):
    """Draw epochs; again if they are all of one stage, which no stager takes."""
    rng, scored = np.random.default_rng(seed), np.flatnonzero(y != "?")
    while len(set(y[chosen := rng.permutation(scored)[: round(share * len(y))]])) < 2:
        pass
    return chosen


def judge(stager, F, y, chosen):
    """Score on the epochs that were not chosen. ``stager`` may be its answers."""
    given = np.where(np.isin(np.arange(len(y)), chosen), y, "?")
    found = (
        stager if isinstance(stager, np.ndarray) else stager.fit(F, given).predict(F)
    )
    true, found = (stages[(given == "?") & (y != "?")] for stages in (y, found))
    f1 = f1_score(true, found, labels=STAGES, average=None, zero_division=np.nan)
    return {
        "accuracy": np.mean(true == found),
        "kappa": cohen_kappa_score(true, found),
        **dict(zip(STAGES, f1, strict=True)),
        "stages scored": len(set(y[chosen])),
    }


def mean(results):
    table = pd.DataFrame(results)
    return pd.concat(
        [table.mean()[:1], table.std()[:1].set_axis(["SD"]), table.mean()[1:]]
    )


def methods(seed):
    alone = {"context": 0, "smoothing": None, "random_state": seed}
    return stagers(seed) | {
        "rules, epoch by epoch": PersonalizedStager(**alone),
        "cascade, epoch by epoch": PersonalizedStager(
            SymbolicFusionStager(decision="cascade", softness=0), **alone
        ),
        "forest, epoch by epoch": PersonalizedStager(RandomForestClassifier(), **alone),
    }


def real(title, eeg):
    F, y = SleepParameters(eeg.sfreq).fit_transform(eeg.data), eeg.target
    pretrained, lines = with_yasa(eeg), {}
    for seed in SEEDS:
        for name, stager in (methods(seed) | {"YASA, no labels": pretrained}).items():
            lines.setdefault(name, []).append(
                judge(stager, F, y, at_random(y, 0.05, seed))
            )
    table = pd.DataFrame({name: mean(line) for name, line in lines.items()}).T
    print_table(f"{title}, a random 5% scored", table.drop(columns="stages scored"))

    choices = {f"random {s:.0%}": (s, None) for s in (0.05, 0.1, 0.15, 0.2)}
    choices |= {f"suggested 5%, runs of {n}": (0.05, n) for n in (1, 2, 3)}
    lines = {
        name: mean(
            judge(
                PersonalizedStager(random_state=seed),
                F,
                y,
                suggest_epochs(F, share, run_length=run, random_state=seed)
                if run
                else at_random(y, share, seed),
            )
            for seed in SEEDS
        )
        for name, (share, run) in choices.items()
    }
    print_table(
        f"{title}, by the epochs scored", pd.DataFrame(lines).T.drop(columns=STAGES)
    )


def by_channels(title, nights, channels):
    lines = {name: [] for name in channels}
    for seed, (X, y, sfreq) in enumerate(nights):
        for name, picks in channels.items():
            F = SleepParameters(sfreq, **picks).fit_transform(X)
            stager = PersonalizedStager(random_state=seed)
            lines[name].append(judge(stager, F, y, at_random(y, 0.05, seed)))
    table = pd.DataFrame({name: mean(line) for name, line in lines.items()}).T
    print_table(title, table.drop(columns="stages scored"))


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
    real("The real night", night())
    real("The 84 minutes", segment())
    real_eyes_and_chin()
    simulated = (make_polysomnography(random_state=seed) for seed in SEEDS)
    by_channels(
        "20 SIMULATED nights, a random 5% of each scored",
        ((night.data, night.target, night.sfreq) for night in simulated),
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
        nights = ((edf.data[own], edf.target[own], edf.sfreq) for own in rows)
        by_channels("Sleep-EDF, a random 5% of each night scored", nights, channels)
