"""All real EEG on which seizure detectors are trained and tested, by patient."""

import warnings
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from _common import DATA, as_raw, named_eeg
from joblib import Parallel, delayed
from sklearn.base import clone

import skeeg
from skeeg._signals import analyse
from skeeg.metrics import seizure_latencies, szcore_scores
from skeeg.seizure._threshold import choose_threshold

N_FOLDS = 6
WITH_SEIZURES = "CHB-MIT", "Siena"
WITHOUT_SEIZURES = "sleepers", "night", "daytime", "waking", "resting", "children"


@dataclass
class Record:
    source: str
    patient: str
    raw: object
    seizures: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    number: int = 0  # of the patient in their source, in sorted order

    @property
    def is_aside(self):
        """Every third patient was left unopened while the detector was designed."""
        return self.number % 3 == 2

    @property
    def fold(self):
        return self.number % N_FOLDS


def chbmit():
    for file in sorted(DATA.glob("chbmit_onsets/*.npz")):
        stored = np.load(file)
        raw = as_raw(stored["signals"], stored["sfreq"], ["C3-P3", "C4-P4"])
        yield Record("CHB-MIT", str(stored["patient"]), raw, stored["events"])


def siena():
    """Yield each seizure after a baseline minute, which is from another time."""
    index = pd.read_csv(DATA / "siena" / "index.csv")
    for row in index[index.label == "ictal"].itertuples():
        files = row.file.replace("ictal", "baseline"), row.file
        before, during = (skeeg.io.read_recording(DATA / "siena" / f) for f in files)
        x, y = 1e6 * before.get_data(), 1e6 * during.get_data(before.ch_names)
        # The two are joined without a step, which would pass for an onset.
        joined = np.hstack([x, y - y[:, :1] + x[:, -1:]])
        raw = as_raw(joined, before.info["sfreq"], before.ch_names)
        yield Record("Siena", row.patient, raw, 60.0 + np.array([[0, row.duration_s]]))


def seizure_free(source):
    for i, (_, _, x, sfreq, names, stored) in enumerate(named_eeg(source)):
        patient = str(stored.get("patient", f"{source} {i:02}"))
        yield Record(source, patient, as_raw(x, sfreq, names))


@cache
def corpus():
    """Return every record."""
    sources = [chbmit(), siena(), *map(seizure_free, WITHOUT_SEIZURES)]
    sources = [list(records) for records in sources]
    for records in sources:
        patients = sorted({record.patient for record in records})
        for record in records:
            record.number = patients.index(record.patient)
    return [record for records in sources for record in records]


def of_sources(records, *sources):
    return [record for record in records if record.source in sources]


def train(detector, records):
    warnings.simplefilter("ignore")  # some seizures are too short to learn from
    columns = ([getattr(r, key) for r in records] for key in ("raw", "seizures"))
    return clone(detector).fit(*columns, [record.patient for record in records])


def _train_fold(detector, fold):
    return train(detector, [record for record in corpus() if record.fold != fold])


def train_folds(detector):
    """Return a detector for each fold, which has seen none of that fold's patients."""
    return Parallel(-1)(delayed(_train_fold)(detector, k) for k in range(N_FOLDS))


def held_out(detectors, records):
    """Analyse each record with the detector of its fold."""
    return [analyse(detectors[record.fold], [record.raw])[0] for record in records]


def threshold_for(analyses, records, per_day):
    """Return the threshold that gives this many false alarms in these records."""
    tables, seizures = [a.scores for a in analyses], [r.seizures for r in records]
    return choose_threshold(tables, seizures, per_day)[0]


def summarise(analyses, records):
    """Count the seizures found and the false alarms, by source."""
    row, delays = {}, []
    for source in dict.fromkeys(record.source for record in records):
        pairs = [
            p for p in zip(analyses, records, strict=True) if p[1].source == source
        ]
        true, found = [r.seizures for _, r in pairs], [a.events for a, _ in pairs]
        if source in WITH_SEIZURES:
            latencies = seizure_latencies(true, found)
            row[source] = f"{np.isfinite(latencies).sum()} of {len(latencies)}"
            delays += latencies.clip(0).tolist()
        else:
            scores = szcore_scores(true, found, [a.duration for a, _ in pairs])
            row[source] = "{false_alarms_per_day:.1f} ({n_false_alarms})".format(
                **scores
            )
    return row | ({"latency, s": f"{np.nanmedian(delays):g}"} if delays else {})
