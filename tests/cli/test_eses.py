"""The ESES table of ``skeeg swi``, with given and with predicted stages."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_nights import analysis_of, focus_of, night
from numpy.testing import assert_allclose

from skeeg.datasets import make_polysomnography, make_spike_waves
from skeeg.spikewave import PooledAnalysis
from skeeg.workflows import (
    _night_options,
    measure_spike_waves,
    process_cohort,
    stage_recording,
)
from skeeg.workflows.spikewave import _task

from helpers import read_npz, write_edf


@pytest.fixture
def given(monkeypatch):
    """Write a night and its scoring, in which the detector finds what it is told to."""

    def write(text, counts, **changes):
        stages, lengths = night(text), [len(night(run)) for run in text.split()]
        counts = np.repeat(counts, lengths)
        sides = {"left": analysis_of(counts), "right": analysis_of(counts // 3)}
        row = analysis_of(counts)._replace(**{"by_side": sides, **changes})
        monkeypatch.setattr(_task, "analyse", lambda *_, **__: PooledAnalysis([row]))
        noise = np.random.default_rng(0).normal(0, 20, 30 * 64 * len(stages))
        path = write_edf(Path("ward/n.edf"), {"C3": noise}, 64)
        Path("ward/n.txt").write_text("\n".join(stages))
        return path, "--hypnogram", "ward/n.txt"

    return write


TWO_CYCLES = "W10 N1:2 W10 N2:18 R10 N3:30", [6, 9, 0, 24, 6, 15]


def words(text):
    return " ".join(text.split())


def test_the_table_has_every_part_after_the_released_lines(command, given):
    status, output, errors = command("swi", *given(*TWO_CYCLES), "--out", "a.csv")
    expected = {
        "NREM": (3000, 60),
        "N1": (120, 30),
        "N2": (1080, 80),
        "N3": (1800, 50),
        "hour 1": (1800, 200 / 3),
        "hour 2": (1200, 50),
        "W": (1200, 10),
        "R": (600, 20),
        "cycle 1": (1200, 75),
        "cycle 2": (1800, 50),
        "first 5 min": (300, 60),
        "left": (3000, 60),
        "right": (3000, 20),
    }
    table = pd.read_csv("a.csv", index_col="part")
    assert (status, errors, table.index.tolist()) == (0, "", list(expected))
    assert_allclose(table[["analysed", "index_seconds"]], list(expected.values()))
    assert "from 10.0% in wake to 60.0% in NREM" in words(output)
    assert "a rise of 50.0 points, and a ratio of 6.00" in words(output)
    assert "PREDICTED" not in output


@pytest.mark.parametrize(
    ("text", "counts", "sentence"),
    [
        ("W5 N2:5", [0, 15], "a rise of 50.0 points. With none in wake, there is no"),
        ("W5 N2:5", [12, 3], "a fall of 30.0 points, and a ratio of 0.25."),
        ("W4.5 N2:5", [3, 15], "too little wake (270 s) to tell"),
        ("W9", [3], "too little NREM (0 s) to tell"),
        ("N2:1", [3], "too little wake (0 s) and NREM (60 s) to tell"),
    ],
)
def test_the_rise_is_told_only_where_it_is_defined(
    command, given, text, counts, sentence
):
    status, output, _ = command("swi", *given(text, counts))
    assert (status, sentence in words(output)) == (0, True)
    assert ("first 5 min" in output) == ("N2:5" in text)


def test_hemispheres_need_places_and_a_hypnogram(given):
    def parts(file, *_, hypnogram=("N2",) * 4):
        table = measure_spike_waves(file, hypnogram=hypnogram and list(hypnogram)).table
        return table.set_index("part")["index_seconds"]

    assert_allclose(parts(*given("N2:2", [9]))[["NREM", "left", "right"]], [30, 30, 10])
    assert parts(*given("N2:2", [9]), hypnogram=None).index.tolist() == ["all"]
    assert "left" not in parts(*given("N2:2", [9], by_side={}))


def test_a_cohorts_line_has_the_columns_of_a_study(given):
    given(*TWO_CYCLES)
    expected = {
        "index_seconds": 60,
        "wake_analysed": 1200,
        "wake_index": 10,
        "rem_index": 20,
        "rise": 50,
        "rise_ratio": 6,
        "first_cycle_index": 75,
        "first_5_min_index": 60,
        "left_index": 60,
        "right_index": 20,
    }
    for n_skipped in (0, 1):
        found = process_cohort("swi", "ward", out="a.csv")
        line = pd.read_csv("a.csv").iloc[0]
        assert (found.n_skipped, pd.isna(line["predicted_by"])) == (n_skipped, True)
        assert line[list(expected)].to_dict() == pytest.approx(expected)


def test_foci_are_named_within_100_columns(command, given):
    widest = {"focus": "EEG POO1h-Ref-12 #2", "side": "midline", "region": "occipital"}
    widest |= {"electrode": "POz", "n_complexes": 123456, "run_duration": 1234.0}
    other = {"side": "generalised", "polarity": "positive", "run_frequency": np.nan}
    foci = [focus_of(), focus_of(**widest), focus_of(focus="Fz", **other)]
    _, output, _ = command("swi", *given("W1 N2:1", [0, 9], foci=foci))
    assert "EEG T3 left temporal (T7) 120 42.0 2.5 Hz, 12 s -200 0.97" in words(output)
    assert "Fz generalised 120 42.0 none +200 0.97 no" in words(output)
    assert max(map(len, output.splitlines())) <= 100


@pytest.mark.slow
def test_the_report_shows_the_table_and_the_foci(command, given):
    foci = [focus_of(topography={"T7": -200, "C3": -60})]
    assert command("swi", *given(*TWO_CYCLES, foci=foci), "--report", "p.html")[0] == 0
    page = Path("p.html").read_text("utf-8")
    assert "<td>cycle 2</td><td>1800.0</td>" in page
    assert "<td>left temporal (T7)</td>" in page
    assert "a rise of 50.0 points" in page


@pytest.fixture
def healthy():
    pytest.importorskip("yasa")
    eeg = make_polysomnography(1, 80, sfreq=100, random_state=1).data[:, 0].ravel()
    return write_edf(Path("ward/n.edf"), {"C3-A2": eeg}, 100)


@pytest.mark.slow
def test_auto_is_skeeg_stage_and_then_skeeg_swi(command, healthy):
    assert command("stage", healthy, "--out", "h.csv")[0] == 0
    _, from_file, _ = command("swi", healthy, "--hypnogram", "h.csv", "--out", "a.csv")
    status, output, errors = command(
        "swi", healthy, "--hypnogram", "auto", "--out", "b.csv"
    )
    assert (status, Path("a.csv").read_text()) == (0, Path("b.csv").read_text())
    assert "PREDICTED, by skeeg stage with YASA, from C3-A2." in words(output)
    assert "PREDICTED, by skeeg stage." in words(from_file)
    assert "N2 and N3" not in errors


@pytest.mark.slow
def test_auto_stages_a_whole_cohort_and_reads_no_scoring(command, healthy):
    for name in ("n_stages.txt", "n_hypnogram.txt"):  # two would be an error
        Path("ward", name).write_text("W\n" * 80)
    flags = "--hypnogram auto --out a.csv --report pages".split()
    status, output, _ = command("swi", "ward", *flags)
    line = pd.read_csv("a.csv").iloc[0]
    assert (status, pd.isna(line["scoring"]), line["analysed"] > 0) == (0, True, True)
    assert line["predicted_by"] == "skeeg stage with YASA, from C3-A2"
    assert "PREDICTED" in output
    assert "PREDICTED" in Path("pages/index.html").read_text("utf-8")
    assert "hypnogram='auto'" in html.unescape(Path("pages/n.html").read_text("utf-8"))
    assert "done before" in command("swi", "ward", *flags)[1]

    Path("ward/n_stages.txt").unlink()
    assert command("swi", "ward", *flags[2:])[0] == 0
    line = pd.read_csv("a.csv").iloc[0]
    assert (line["wake_analysed"] > 2000, pd.isna(line["predicted_by"])) == (True, True)


def test_a_file_or_folder_named_auto_is_still_read(command, given):
    path, *_ = given("W1 N2:2", [0, 9])
    Path("ward/n.txt").rename("auto")
    for name, is_warned in (("auto", True), ("./auto", False)):
        _, output, errors = command("swi", path, "--hypnogram", name)
        assert re.search(r"NREM +120.0", output)
        assert ("named auto" in errors) == is_warned
    Path("auto").rename("n.txt")
    Path("auto").mkdir()
    Path("n.txt").rename("auto/n.txt")
    with pytest.warns(UserWarning, match="named auto"):
        table = process_cohort("swi", "ward", hypnogram="auto").table
    assert (Path(table["scoring"][0]), table["analysed"][0]) == (
        Path("auto/n.txt"),
        120,
    )


def test_what_auto_cannot_do_is_refused_with_its_fix(refusal, monkeypatch):
    noise = np.random.default_rng(0).normal(0, 20, 2000)
    auto = "swi", write_edf(Path("a.edf"), {"C3": noise}, 100), "--hypnogram", "auto"
    assert "--offset is for a scoring" in refusal(*auto, "--offset", 0)
    assert "Leave out --epoch-length" in refusal(*auto, "--epoch-length", 20)
    monkeypatch.setattr(_night_options, "find_spec", lambda name: True)
    assert re.search(
        "cannot be staged. Leave out --hypnogram.* shorter", refusal(*auto)
    )
    monkeypatch.setattr(_night_options, "find_spec", lambda name: None)
    assert re.search(r"skeeg\[yasa\].* a scoring as --hypnogram", refusal(*auto))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_auto_finds_no_more_sleep_in_waking_eeg_than_skeeg_stage(data_folder):
    pytest.importorskip("yasa")
    stored = read_npz(data_folder / "sleep" / "ucddb018_eeg.npz")
    awake = 100.0 * stored["eeg"].reshape(-1, 3840)[:822][stored["stages"] == "W"]
    path = write_edf(Path("a.edf"), {"C3-A2": awake[:40].ravel()}, 128)
    found = measure_spike_waves(path, hypnogram="auto").hypnogram
    assert found.tolist() == stage_recording(path).hypnogram.tolist()


@pytest.mark.slow
def test_wake_and_nrem_hold_on_a_real_night_full_of_complexes(data_folder):
    pytest.importorskip("yasa")
    stored = read_npz(data_folder / "sleep" / "ucddb018_eeg.npz")
    eeg, is_nrem = (
        stored["eeg"].ravel()[: 822 * 3840],
        np.char.startswith(stored["stages"], "N"),
    )
    faint = np.random.default_rng(0).normal(0, 0.5, len(eeg))
    options = {"length": 30, "sfreq": 128, "background": faint, "random_state": 0}
    asleep, awake = (
        make_spike_waves(1, 822, index=i, **options).data[:, 0] for i in (70, 10)
    )
    laid = np.where(is_nrem[:, np.newaxis], asleep, awake).ravel()
    path = write_edf(Path("a.edf"), {"C3-A2": 100.0 * eeg + laid}, 128)
    with pytest.warns(UserWarning, match="N2 and N3 cannot be told apart"):
        stages = measure_spike_waves(path, hypnogram="auto").hypnogram
    assert stages[is_nrem].str.startswith("N").mean() > 0.9
    assert (stages[stored["stages"] == "W"] == "W").mean() > 0.9
