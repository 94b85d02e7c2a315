"""The tables of the README and of papers.md, drawn from those of benchmarks.md.

This measures nothing, so run it after any other script.
"""

import pandas as pd
from _tables import read_table, report

WINDOW_PEERS = "band powers", "MiniRocket"
SLEEP_PEERS = (
    "YASA alone",
    "random forest",
    "decision tree",
    "discriminant",
    "SVM",
    "kNN",
)


class Column:
    """A column of a table, whose leading numbers are given in one format."""

    def __init__(self, table, column, template):
        self.cells, self.template = read_table(table)[column], template

    def number(self, row):
        return float(self.cells[row].split()[0].rstrip("*"))

    def __getitem__(self, row):
        return self.template.format(self.number(row))

    def best(self, rows):
        row = max(rows, key=self.number)
        return f"{self[row]} ({row})"


siena = Column("seizure_windows", "Siena", "{:.2f}")
bonn = Column("seizure_windows", "Bonn", "{:.3f}")
index_error = Column("spikewave_simulated", "index error", "{:.1f}")
sleep = Column("sleep_five_percent", "accuracy", "{:.2f}")
suppression = Column("postictal_simulated", "within 5 s", "{:.2f}")
healthy = {
    name: Column("spikewave_healthy", name, "{:.0f}%")["children at 30 µV, set aside"]
    for name in ("median", "highest", "fixed thresholds", "templates")
}


def as_table(header, *rows):
    return pd.DataFrame(rows, columns=header).set_index(header[0])


def papers():
    return as_table(
        ["Paper", "It claims", "Measured here as", "Its own way", "skeeg", "Best peer"],
        [
            "Bi et al. 2024: [entropies](entropy.md)",
            "F1 0.98 on Siena, with one seizure on both sides of a split",
            "Balanced accuracy on **real** Siena excerpts, by patient",
            siena["entropies, the paper's way"],
            siena["entropies"],
            siena.best(WINDOW_PEERS),
        ],
        [
            "Tang et al. 2023: [reservoir](reservoir.md)",
            "Accuracy 0.982 on Bonn",
            "Accuracy on **real** Bonn, in random splits",
            bonn["MFO-ESN, the paper's way"],
            f"{bonn['MFO-ESN']}; untuned {bonn['ESN']}",
            bonn.best(WINDOW_PEERS),
        ],
        [
            "Zhou et al. 2022: [spike-wave](spikewave.md)",
            "An index error of 0.95 points on 20 real patients, tuned to each",
            "The median index of **real** healthy children, with no labels",
            f"{healthy['fixed thresholds']} (fixed thresholds)",
            healthy["median"],
            f"{healthy['templates']} (templates)",
        ],
        [
            "",
            "",
            "The index error on **simulated** patients",
            f"{index_error['fixed thresholds, no labels']} (no labels)",
            f"{index_error['no labels']}; tuned {index_error['tuned on a tenth']}",
            f"{index_error['clustered templates']} (templates)",
        ],
        [
            "Chen et al. 2019: [sleep](sleep.md)",
            "Accuracy 0.80 on 16 real patients, 5% scored",
            "Accuracy on one **real** night, a random 5% scored",
            sleep["rules, the paper's way"],
            f"{sleep['no prior']}; with YASA {sleep['YASA as the prior']}",
            sleep.best(SLEEP_PEERS),
        ],
        [
            "Li et al. 2022: [suppression](postictal.md)",
            "0.65 within 5 s on 268 real recordings",
            "Within 5 s on **simulation**, by patient",
            suppression["the paper's way"],
            suppression["the default"],
            suppression.best(["7 clusters, SVM", "the 10 µV rule"]),
        ],
    )


def new_patients():
    seizures = read_table("seizure_events")
    aside, everyone = seizures["set aside"], seizures["all"]
    asleep, daytime, awake = (
        aside[source].split()[0] for source in ("sleepers", "daytime", "waking")
    )
    event_f1 = Column("spikewave_field_laid", "F1", "{:.2f}")["ours, set aside"]
    within_5_s = Column("postictal_made", "3-9 µV", "{:.0%}")["children, set aside"]
    return as_table(
        ["Method", "Result", "Who, and the catch"],
        [
            "[Seizure detector](docs/seizures.md)",
            f"Finds {aside['CHB-MIT']} seizures of CHB-MIT and {aside['Siena']} of "
            f"Siena, at {asleep} false alarms a day in sleep, {awake} in raw waking "
            f"EEG and {daytime} in one person's day",
            "A third of the patients, measured more than once. Over all, by patient: "
            f"{everyone['CHB-MIT']} and {everyone['Siena']}. Few of the hours without "
            "seizures are a hospital's.",
        ],
        [
            "[Spike-wave index](docs/spikewave.md)",
            f"With no labels, healthy children read {healthy['median']} (median); "
            f"fixed thresholds read {healthy['fixed thresholds']}",
            f"13 children, of whom the highest reads {healthy['highest']}. "
            f"Its event F1 of {event_f1} is of **simulated** complexes on real EEG.",
        ],
        [
            "[Postictal suppression](docs/postictal.md)",
            f"{within_5_s} within 5 s",
            "The same children, with **made** suppression. It is trained on "
            "**simulation**, and untested on real postictal suppression.",
        ],
    )


def design_data():
    as_published = siena["entropies, the paper's way"], sleep["rules, the paper's way"]
    return as_table(
        ["Method", "Result", "Real data"],
        [
            "[Entropy features](docs/entropy.md)",
            f"Balanced accuracy {siena['entropies']}; the paper's way "
            f"{as_published[0]}; band powers {siena['band powers']}",
            "Siena, 9 patients, split by patient",
        ],
        [
            "[Reservoir features](docs/reservoir.md)",
            f"Accuracy {bonn['MFO-ESN']}; MiniRocket {bonn['MiniRocket']}",
            "Bonn, in random splits, as it names no subjects",
        ],
        [
            "[Sleep staging](docs/sleep.md)",
            f"Accuracy {sleep['YASA as the prior']} with YASA as the prior; the "
            f"paper's way {as_published[1]}; YASA alone {sleep['YASA alone']}",
            "One night of one channel, a random 5% scored",
        ],
    )


TABLES = papers, new_patients, design_data

if __name__ == "__main__":
    for make in TABLES:
        report(make.__name__, make())
