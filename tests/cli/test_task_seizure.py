"""``skeeg compare seizure --data`` on folders as PhysioNet lays them out."""

import re
from datetime import time
from pathlib import Path

import numpy as np
import pytest

from skeeg.workflows.comparisons import _seizure

from helpers import write_edf

CHAINS = "FP1 F7 T7 P7 O1", "FP1 F3 C3 P3 O1", "FP2 F4 C4 P4 O2", "FP2 F8 T8 P8 O2"
ELECTRODES = sorted({*" ".join(CHAINS).split(), "FZ", "CZ", "PZ"})


@pytest.fixture
def lay_out():
    """Write 40 s recordings: those named with a seizure have it from 8 s on."""

    def write(*names, calm=(), end=20):
        rng = np.random.default_rng(0)
        for name in (*names, *calm):
            eeg, patient = rng.normal(0, 20, (19, 40 * 64)), name[:-3]
            count = int(name in names)
            rhythm = np.outer(rng.normal(0, 200, 19), np.sin(np.arange(12 * 64) / 3))
            eeg[:, 8 * 64 : 20 * 64] += count * rhythm
            channels = dict(zip(ELECTRODES, eeg, strict=True))
            write_edf(Path(patient, f"{name}.edf"), channels, 64, starttime=time(9))
            if patient.startswith("PN"):
                listing = f"Seizures-list-{patient}.txt"
                text = "Registration start time: 09.00.00\n"
                text += f"Seizure start time: 09.00.08\nSeizure end time: 09.00.{end}\n"
            else:
                listing = f"{patient}-summary.txt"
                text = f"Number of Seizures in File: {count}\n" + count * (
                    f"Seizure Start Time: 8 seconds\nSeizure End Time: {end} seconds\n"
                )
            with Path(patient, listing).open("a") as file:
                file.write(f"File Name: {name}.edf\n{text}\n")

    return write


@pytest.mark.slow
def test_chbmit_runs_by_patient(command, lay_out):
    lay_out("chb01_01", "chb02_01", "chb03_01")
    status, output, errors = command("compare", "seizure", "--data", ".")
    assert (status, errors) == (0, "")
    assert "18 windows of 3 patients" in output
    assert re.search(r"pooled powers \+ SVM +1\.000", output)


@pytest.mark.parametrize(
    ("names", "calm", "unit"),
    [
        (["PN00-01", "PN01-01", "PN03-01"], [], "patient"),
        (["PN00-01", "PN00-02", "PN01-01"], [], "recording"),
        (
            [f"chb01_0{i}" for i in "123"],
            [f"chb01_0{i}" for i in "456789"],
            "recording",
        ),
    ],
)
def test_every_fold_has_both_classes_and_whole_groups(lay_out, names, calm, unit):
    lay_out(*names, calm=calm, end=28)
    task = _seizure.build(Path(), 0)
    eeg = task.dataset
    assert f"3 folds by {unit}" in task.description
    assert ("both sides" in task.description) == (unit == "recording")
    for train, test in task.cv.split(eeg.data, eeg.target, eeg.groups):
        assert not set(eeg.groups[train]) & set(eeg.groups[test])
        assert set(eeg.target[train]) == set(eeg.target[test]) == {0, 1}


def test_too_few_seizures_are_refused(refusal, lay_out):
    lay_out("chb01_01", "chb02_01")
    assert "needs three" in refusal("compare", "seizure", "--data", ".")


def test_too_few_windows_to_tune_on_are_refused(refusal, lay_out):
    lay_out("chb01_01", "chb02_01", "chb03_01", end=16)
    assert "tuned on 4 windows" in refusal("compare", "seizure", "--data", ".")


def test_an_unknown_folder_names_all_three_databases(refusal):
    line = refusal("compare", "seizure", "--data", ".")
    assert all(name in line for name in ("Bonn", "CHB-MIT", "Siena"))
