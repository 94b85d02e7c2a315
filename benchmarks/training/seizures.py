"""Train the seizure detector that ships, and write skeeg/seizure/pretrained.json.

It is the default `SeizureDetector`, fitted on all real EEG of the corpus. Its
thresholds come from the scores of patients who were left out. It takes three minutes on
two cores.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.append(str(Path(__file__).parents[1]))  # for the benchmarks' data

from _seizure_corpus import (
    N_FOLDS,
    corpus,
    held_out,
    of_sources,
    summarise,
    threshold_for,
    train,
    train_folds,
)

import skeeg
from skeeg.seizure._detector import PRETRAINED

RATES = [1, 2, 3, 6, 12, 24, 48]  # false alarms a day that a user can ask for
# Most of the corpus's hours are of healthy or sleeping people, and of one channel. A
# hospital's EEG raises more alarms, so the threshold is that for half the rate.
MARGIN = 2
SOURCES = {
    "CHB-MIT": ("Shoeb 2009, PhysioNet", "ODC-By 1.0"),
    "Siena": ("Detti et al. 2020, PhysioNet", "an attribution licence"),
    "sleepers": ("St. Vincent's / UCD Sleep Apnea Database, PhysioNet", "not checked"),
    "night": ("St. Vincent's / UCD Sleep Apnea Database, PhysioNet", "not checked"),
    "daytime": ("Kemp et al. 2000, Sleep-EDF, PhysioNet", "not checked"),
    "waking": ("van Hees et al. 2018, Zenodo 1252141", "open data; not checked"),
    "resting": ("Zyma et al. 2019, PhysioNet", "not checked"),
    "children": ("Nasrabadi et al., IEEE DataPort", "not checked"),
}
LIMITS = [
    "It is for research, and for scalp EEG. It has seen no newborn, no intensive care "
    "and no intracranial EEG.",
    "Others chose the seizures, so its sensitivity may flatter. Each of Siena's "
    "follows a minute from another time.",
    "Few of its hours without seizures are of patients with epilepsy, on 19 leads.",
    "It was also trained on made seizures and artifacts, laid on the real EEG.",
]


def fit_thresholds(analyses, records):
    """Return a threshold for each of `RATES`.

    The rarest rates have too few alarms to count. The threshold is close to linear in
    the logarithm of the rate, so a line is fitted to the rates that have enough.
    """
    counted = np.geomspace(2, 24, 12)
    levels = [threshold_for(analyses, records, per_day) for per_day in counted]
    line = np.polyfit(np.log(counted), levels, 1)
    print("The line misses by", (np.polyval(line, np.log(counted)) - levels).round(2))
    return np.polyval(line, np.log(np.divide(RATES, MARGIN))).round(3).tolist()


def describe_sources(records):
    for source, (credit, licence) in SOURCES.items():
        chosen = of_sources(records, source)
        yield {
            "name": source,
            "credit": credit,
            "licence": licence,
            "patients": len({record.patient for record in chosen}),
            "seizures": sum(len(record.seizures) for record in chosen),
            "hours": round(sum(record.raw.duration for record in chosen) / 3600, 1),
        }


def main():
    records, unfitted = corpus(), skeeg.SeizureDetector(threshold=0, random_state=0)
    analyses = held_out(train_folds(unfitted), records)
    thresholds = fit_thresholds(analyses, records)
    figures = {
        per_day: summarise([replace(a, threshold=level) for a in analyses], records)
        for per_day, level in zip(RATES, thresholds, strict=True)
    }
    print(*figures.items(), sep="\n")
    detector = train(unfitted, records).set_params(threshold=None)
    detector.threshold_ = thresholds[RATES.index(detector.false_alarms_per_day)]
    free = [a for a, r in zip(analyses, records, strict=True) if not len(r.seizures)]
    detector.threshold_hours_ = round(sum(a.searched for a in free) / 3600, 1)
    detector.card_ = {
        "script": "benchmarks/training/seizures.py",
        "sources": list(describe_sources(records)),
        "thresholds": {"false_alarms_per_day": RATES, "threshold": thresholds},
        "method": (
            f"Real EEG, in {N_FOLDS} folds by patient. By the rate that is asked for: "
            "the seizures found, false alarms a day with their count, and the median "
            "latency. The thresholds were chosen on these same scores, for half that "
            "rate."
        ),
        "figures": figures,
        "limits": LIMITS,
    }
    detector.save(Path(skeeg.seizure.__file__).with_name(PRETRAINED))


if __name__ == "__main__":
    main()
