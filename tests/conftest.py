"""Files for the tests of the workflows and the commands, in the working folder."""

from pathlib import Path

import numpy as np
import pytest

from skeeg.datasets import make_spike_waves

from helpers import STORED, write_edf


@pytest.fixture
def ward():
    """Three patients, whose indices differ."""
    for name, index in (("a", 20), ("=b", 50), ("deep/a", 80)):
        eeg = make_spike_waves(1, 1, length=60, index=index, random_state=0)
        write_edf(Path(f"ward/{name}.edf"), {"C3": eeg.data[0, 0]}, 256)
    return Path("ward")


@pytest.fixture
def record():
    """Write 200 s of noise, with a rhythm from 100 to 140 s if it is ill."""
    rng = np.random.default_rng(0)

    def write(name, is_ill=True, rate=128, names=("C3", "C4")):
        x, t = rng.normal(0, 20, (len(names), 200 * rate)), np.arange(200 * rate) / rate
        x += is_ill * 80 * ((t > 100) & (t < 140)) * np.sin(2 * np.pi * 4 * t) ** 3
        return write_edf(Path(name), dict(zip(names, x, strict=True)), rate)

    return write


@pytest.fixture
def bids(record):
    for subject, run, rows in [
        (1, 1, "100\t40\tsz_foc_a\n"),
        (1, 2, "0\t200\tbckg\n"),
        (2, 1, "0\t20\timpd\n100\t40\tsz\n"),
    ]:
        stem = f"bids/sub-0{subject}/ses-1/eeg/sub-0{subject}_ses-1_run-{run}"
        record(f"{stem}_eeg.edf", "sz" in rows)
        Path(f"{stem}_events.tsv").write_text("onset\tduration\teventType\n" + rows)
    record("bids/derivatives/sub-01/sub-01_ses-1_run-1_eeg.edf")
    return Path("bids")


@pytest.fixture(scope="session")
def pges_model(tmp_path_factory):
    from skeeg import PGESDetector, PostictalFeatures
    from skeeg.datasets import make_postictal

    eeg = make_postictal(8, n_channels=4, length=40, random_state=0)
    rows, path = (
        PostictalFeatures(eeg.sfreq).transform(eeg.data),
        tmp_path_factory.mktemp("pges") / "model.json",
    )
    PGESDetector(n_estimators=5, random_state=0).fit(rows, eeg.target).save(path)
    return path


@pytest.fixture
def seizure_model():
    return STORED / "seizures_1.json"
