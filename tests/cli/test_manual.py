"""The shell lines of the README and the manual run, each page from top to bottom."""

import re
import shlex
import shutil
from datetime import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skeeg.datasets import make_spike_waves
from skeeg.io import write_events
from skeeg.workflows.postictal import _training as training

from helpers import PAGES, write_edf


def lines_of(page):
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    # The README's two lines that install are what .ci/run and .ci/package do.
    return [
        x for x in "".join(blocks).splitlines() if not x.startswith("python3 -m venv")
    ]


@pytest.fixture
def _files(record, bids, monkeypatch, tmp_path):
    eeg = make_spike_waves(1, 1, length=300, sfreq=100, index=30, random_state=0)
    other = np.random.default_rng(0).normal(0, 20, eeg.data.shape[-1])
    channels = {"C3": eeg.data[0, 0], "Fp1": other}
    night = write_edf(Path("nights/one.edf"), channels, 100, starttime=time(23, 13))
    for name in ("night.edf", "next_night.edf"):
        shutil.copy(night, name)
    Path("night.txt").write_text("W\n" + "N2\n" * 9)
    write_events(eeg.target[0][:8], "marks.csv")
    for name in ("a", "b", "new"):
        record(f"{name}.edf")
        write_events([(100, 140)], f"{name}.tsv")
    record("day.edf", False)
    write_events([(10, 40)], "events.tsv")
    Path("suppressions.csv").write_text("onset,duration\n40,20\n150,0\n")
    monkeypatch.setattr(training, "_cache", lambda: tmp_path)
    monkeypatch.setattr(training, "_COHORTS", {2: 6})


@pytest.mark.usefixtures("_files")
@pytest.mark.parametrize("page", list(filter(lines_of, PAGES)), ids=lambda p: p.name)
@pytest.mark.slow
def test_shell_lines_run(command, page):
    for line in lines_of(page):
        # Workers would only add the time that they take to start.
        program, *words = shlex.split(line.replace("--n-jobs 2", "--n-jobs 1"))
        status, _, errors = command(*words, "--overwrite")
        assert (program, status) == ("skeeg", 0), f"{line}\n{errors}"
        if "--to-score" in words:  # score the sheet, as its reader would
            sheet = pd.read_csv(path := words[words.index("--to-score") + 1])
            stages = np.resize(["W", "N2", "N3", "R"], len(sheet))
            sheet.assign(stage=np.where(sheet.index < 6, stages, None)).to_csv(
                path, index=False
            )
