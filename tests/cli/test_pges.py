from datetime import time
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

from skeeg.workflows import measure_suppression
from skeeg.workflows.postictal import _training as training

from helpers import write_edf

NAMES = "Fp1 F7 T3 T5 O1 Fp2 F8 T4 T6 O2".split()
RATE = 64


@pytest.fixture
def record():
    """Write noise of one size after another, each with its seconds."""
    rng = np.random.default_rng(0)

    def write(name, *parts):
        sizes = np.concatenate([np.full(seconds * RATE, sd) for sd, seconds in parts])
        channels = {n: sizes * rng.normal(size=len(sizes)) for n in NAMES}
        channels["ECG"] = rng.normal(0, 300, len(sizes))
        return write_edf(Path(name), channels, RATE, starttime=time(23, 59))

    return write


@pytest.fixture
def night(record):
    """Three seizures: before 55 s of suppression, dead time, and the file's end."""
    parts = [(99, 10), (0.7, 55), (30, 15), (99, 10), (0, 55), (30, 25), (99, 10)]
    rows = "0\t10\tsz\n30\t1\timpd\n80\t10\tsz\n170\t10\tsz\n"
    Path("events.tsv").write_text("onset\tduration\teventType\n" + rows)
    return record("night.edf", *parts, (0.7, 20))


@pytest.fixture
def marks(record):
    record("ward/a.edf", (99, 5), (0.7, 20), (30, 20))
    record("ward/b.edf", (99, 70), (30, 20))
    rows = "recording;onset;duration\na.edf;5;20\nb.edf;70;0\n"
    Path("ward/marks.csv").write_text(rows)
    return "ward/marks.csv"


def test_it_trains_on_marks_and_says_what_is_only_a_bound(command, night, marks):
    options = "--seizures", "events.tsv", "--out", "pges.csv", "--figure", "pges.png"
    status, output, errors = command(
        "pges", night, *options, "--marked", marks, "--save", "m.json"
    )
    words = " ".join(output.split())
    assert status == 0
    assert "Fp1-F7, F7-T7" in output
    assert "Trained on 2 marked seizure(s) in 2 recording(s)" in words
    assert "90 0 to 59 unknown 0 to 59 unknown 180 at least 20 unknown" in words
    assert "Only 2 seizures are marked" in errors
    table = pd.read_csv("pges.csv")
    for prefix in ("", "rule_"):
        assert table[f"{prefix}duration"].tolist() == pytest.approx([55, 0, 20], abs=2)
        assert table[f"{prefix}ending"].tolist() == ["seen", "hidden", "not reached"]
        assert table[f"{prefix}prolonged"][0]
    assert Path("pges.png").stat().st_size > 10_000

    again = measure_suppression(night, ["23:59:10"], load="m.json", length=70).table
    assert again[["onset", "duration"]].equals(table[["onset", "duration"]][:1])
    status, _, errors = command(
        "pges", night, "--seizure-end", 10, "--marked", "pges.csv"
    )
    assert status == 0
    assert "is no test of the detector" in errors


def test_with_no_marks_it_trains_on_simulation_once(command, night, monkeypatch):
    calls, make = [], training.make_postictal
    monkeypatch.setattr(training, "_COHORTS", {2: 6})
    monkeypatch.setattr(training, "_cache", lambda: Path("cache"))
    monkeypatch.setattr(
        training, "make_postictal", lambda *a, **k: calls.append(1) or make(*a, **k)
    )
    arguments = "pges", night, "--seizure-end", 10, "--length", 20
    first = command(*arguments)
    assert first[0] == 0
    assert "trained on SIMULATED EEG" in first[1]
    assert (command(*arguments), len(calls)) == (first, 1)
    next(Path("cache").iterdir()).write_text("{")
    assert (command(*arguments), len(calls)) == (first, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--seizure-end 9 --seizures events.tsv", "either --seizure-end or"),
        ("--seizure-end 500", "ends at 500 s"),
        ("--seizure-end soon", "seconds or a clock time"),
        ("--seizure-end nan", "must be a number"),
        ("--seizure-end 12:00:00", "not in the 200 s from 23:59:00"),
        ("--seizure-end 1 --label sz", "--label needs --seizures"),
        ("--seizures events.tsv --label fit", "no seizure with the --label"),
        ("--seizure-end 1 --load a.json --save b.json", "drop --marked and --save"),
        ("--seizures events.tsv --out events.tsv --overwrite", "is an input"),
        ("--seizure-end 1 --marked events.tsv", "needs the suppression"),
    ],
)
def test_a_mistake_gives_one_line(refusal, night, options, message):
    assert message in refusal("pges", night, *options.split())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,duration\n10,\n", "line 2: the duration is missing"),
        ("onset,duration\n10,0\n", "Every duration in --marked is 0"),
        ("onset,duration,delay\n10,5,-1\n", "each delay must be 0 or more"),
        ("Onset,Duration,Delay (s)\n10,5,-1\n", "each delay must be 0 or more"),
        ("onset,duration\n10,5\n10,6\n", "marked twice"),
        ("File,onset,duration\na.edf,10,5\n", "Name it 'recording'"),
        ("recording,onset,duration\nlost.edf,10,5\n", "neither beside it nor"),
    ],
)
def test_doubtful_marks_are_refused(refusal, night, text, message):
    Path("marks.csv").write_text(text)
    assert message in refusal(
        "pges", night, "--seizure-end", 1, "--marked", "marks.csv"
    )


def test_an_early_mark_is_said_and_read_back(command, record, marks, monkeypatch):
    file = record("early.edf", (99, 20), (0.7, 25), (30, 15))
    options = "pges", file, "--seizure-end", 8, "--marked"
    status, output, _ = command(*options, marks, "--out", "early.csv")
    assert status == 0
    assert "may be early" in " ".join(output.split())
    line = pd.read_csv("early.csv").iloc[0]
    found = line[["delay", "duration", "rule_delay", "rule_duration"]].tolist()
    assert found == pytest.approx([12, 25, 12, 25], abs=2)

    starts, crop = [], training.crop_after
    monkeypatch.setattr(
        training, "crop_after", lambda *a: starts.append(a[2]) or crop(*a)
    )
    assert command(*options, "early.csv")[0] == 0
    assert starts == [8 + line["delay"]]


def test_the_files_ecg_is_used_at_any_rate(marks):
    def heart(rate):
        return np.exp(-0.5 * ((np.arange(40 * rate) / rate % 0.73 - 0.3) / 0.015) ** 2)

    rng, sizes = np.random.default_rng(0), np.repeat([0.7, 30], 20 * 128)
    # This heartbeat is too large to be subtracted on the evidence of the EEG alone.
    leads = [
        edfio.EdfSignal(
            sizes * rng.normal(size=len(sizes)) + 60 * i * heart(128),
            128,
            label=name,
            physical_dimension="uV",
        )
        for i, name in enumerate(NAMES)
    ]
    ecg = edfio.EdfSignal(heart(256), 256, label="EKG", physical_dimension="mV")
    edfio.Edf([*leads, ecg]).write("heart.edf")
    with pytest.warns(UserWarning, match="Only 2 seizures"):
        found = measure_suppression("heart.edf", 0, marked=marks)
    assert found.table["rule_duration"].item() == pytest.approx(20, abs=1)
    assert (found.sfreq, len(found.ch_names)) == (128, 8)


def test_with_no_seizure_given_it_takes_the_detectors_and_says_so(command, pges_model):
    t = np.arange(240 * RATE) / RATE
    sizes = np.where((t >= 130) & (t < 160), 0.7, 20)
    rng, is_ictal = np.random.default_rng(0), (t >= 100) & (t < 130) | (t >= 220)
    rhythm = 150 * is_ictal * np.sin(2 * np.pi * 4 * t) ** 3
    channels = {
        name: sizes * rng.normal(size=len(t)) + i * rhythm / 2
        for i, name in enumerate(NAMES)
    }
    file = write_edf(Path("ward/a.edf"), channels, RATE)
    status, output, errors = command(
        "pges", file, "--load", pges_model, "--out", "a.csv"
    )
    assert status == 0
    assert "No seizure was given" in output
    assert "from 220 s is left out" in errors
    (row,) = pd.read_csv("a.csv").itertuples()
    assert (row.onset, row.rule_duration) == pytest.approx((130, 30), abs=1)


def test_with_no_seizure_given_or_found_it_asks_for_one(refusal, record):
    line = refusal("pges", record("calm.edf", (20, 60)))
    assert (
        "finds no seizure whose end it can see in calm.edf. Give --seizure-end" in line
    )
