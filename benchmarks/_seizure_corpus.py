"""All real EEG on which seizure detectors are trained and tested, by patient."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from _common import DATA, as_raw, named_eeg

import skeeg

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
