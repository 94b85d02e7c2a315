"""The commands over folders: pairing, bad files, and a second run."""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed

from skeeg.datasets import make_polysomnography, make_spike_waves
from skeeg.io import read_hypnogram
from skeeg.workflows import SPIKE_WAVE, measure_spike_waves, process_cohort
from skeeg.workflows.cohort._discovery import find_recordings
from skeeg.workflows.cohort._pairing import pair_scorings

from helpers import STORED, write_edf


@pytest.fixture
def ward():
    """Three patients, whose indices differ."""
    for name, index in (("a", 20), ("=b", 50), ("deep/a", 80)):
        eeg = make_spike_waves(1, 1, length=60, index=index, random_state=0)
        write_edf(Path(f"ward/{name}.edf"), {"C3": eeg.data[0, 0]}, 256)
    return Path("ward")


@pytest.fixture
def calls(monkeypatch):
    """Note the recordings that are worked on."""
    seen, run = [], SPIKE_WAVE.run

    def noted(source, *arguments):
        seen.append(source.file.relative_to(Path.cwd()).as_posix())
        return run(source, *arguments)

    monkeypatch.setattr(SPIKE_WAVE, "run", noted)
    return seen


def read(path):
    return pd.read_csv(path, index_col="recording")


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_bad_file_costs_its_line_and_the_status(command, ward, n_jobs):
    with chdir(ward):  # workers outlive a change of folder
        Parallel(n_jobs)(delayed(abs)(i) for i in range(2))
    Path("ward/bad.edf").write_text("no recording")
    status, output, errors = command("swi", ward, "--out", "t.csv", "--n-jobs", n_jobs)
    assert status == "skeeg: 1 recording(s) failed."
    assert errors.count("bad.edf") == 1
    assert "=b.edf" in output
    table = read("t.csv")
    assert table["error"].dropna().index.tolist() == ["ward/bad.edf"]
    for file in table.index.drop("ward/bad.edf"):
        alone = measure_spike_waves(file).table.iloc[0]
        assert table.loc[file, alone.index].tolist() == pytest.approx(alone.tolist())
    assert len(table) == 4


def test_a_second_run_does_only_what_is_new_changed_or_failed(command, ward, calls):
    shutil.move("ward/a.edf", "good.edf")
    Path("ward/a.edf").write_text("no recording")
    command("swi", ward, "--out", "out")
    shutil.copy("good.edf", "ward/a.edf")
    shutil.copy("good.edf", "ward/c.edf")
    Path("out/=b_swi.csv").unlink()
    calls.clear()
    status, output, _ = command("swi", ward, "--out", "out")
    assert (status, calls) == (0, ["ward/=b.edf", "ward/a.edf", "ward/c.edf"])
    assert "1 recording(s) were done before" in output
    before = Path("out/cohort.csv").read_text()
    calls.clear()
    # The lines of recordings that a run does not name are kept.
    assert command("swi", "ward/deep", "--out", "out")[0] == 0
    assert (calls, Path("out/cohort.csv").read_text()) == ([], before)
    Path("ward/c.txt").write_text("W\nN2\n")
    _, _, errors = command("swi", ward, "--out", "out")
    assert calls == ["ward/c.edf"]
    assert "Only some recordings have a hypnogram" in errors
    line = read("out/cohort.csv").loc["ward/c.edf"]
    assert line[["scoring", "part", "analysed"]].tolist() == ["ward/c.txt", "NREM", 30]


def test_a_missing_file_costs_its_line_and_unused_channels_are_listed(record):
    files = [record("a.edf", names=["C3", "ECG"]), "gone.edf"]
    found = process_cohort("swi", files, out="t.csv")
    assert list(found.errors) == ["gone.edf"]
    assert found.table["left_out"][0] == "ECG (ECG)"


def test_files_of_seizures_are_named_as_for_one_recording(record, seizure_model):
    files = [record(f"{name}.edf") for name in ("a-PSG", "b_raw", "c_eeg")]
    process_cohort("seizures", files, load=seizure_model, out="out")
    names = sorted(file.name for file in Path("out").glob("*.tsv"))
    assert names == ["a-PSG_events.tsv", "b_raw_events.tsv", "c_events.tsv"]


def test_a_run_that_is_broken_off_keeps_what_it_did(ward, calls, monkeypatch):
    noted = SPIKE_WAVE.run

    def interrupted(*arguments):
        result = noted(*arguments)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return result

    monkeypatch.setattr(SPIKE_WAVE, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        process_cohort("swi", ward, out="out")
    assert len(read("out/cohort.csv")) == 1
    found = process_cohort("swi", ward, out="out")
    assert (found.n_skipped, found.errors, len(found.table)) == (1, {}, 3)


def test_no_table_of_other_settings_or_with_edits_is_replaced(refusal, command, ward):
    command("swi", ward, "--out", "t.csv")
    assert "another --channel" in refusal(
        "swi", ward, "--out", "t.csv", "--channel", "C3"
    )
    assert "another `command`" in refusal("stage", ward, "--out", "t.csv")
    Path("t.csv").write_text(edited := Path("t.csv").read_text() + "my note\n")
    assert "has been edited" in refusal("swi", ward, "--out", "t.csv")
    assert Path("t.csv").read_text() == edited
    Path("out").mkdir()
    Path("out/a_swi.csv").write_text("mine")
    assert "a_swi.csv exists" in refusal("swi", ward, "--out", "out")
    assert command("swi", ward, "--out", "t.csv", "--overwrite")[0] == 0


def test_a_record_of_version_1_opens(ward, calls):
    shutil.copy(STORED / "cohort_1.csv", "t.csv")
    shutil.copy(STORED / "cohort_1.json", ".t.csv.json")
    assert json.loads(Path(".t.csv.json").read_text())["version"] == 1
    table = process_cohort("swi", ward, out="t.csv").table
    assert table["recording"].tolist()[0] == "old/a.edf"
    assert (len(table), len(calls)) == (4, 3)


def test_reports_have_names_of_their_own_and_an_index(command, ward):
    Path("ward/bad.edf").write_text("no recording")
    command("swi", "ward/deep", "ward/a.edf", "ward/bad.edf", "--report", "pages")
    names = {file.name for file in Path("pages").glob("[!.]*")}
    assert names == {"a.html", "ward_a.html", "index.html", "cohort.csv"}
    index = Path("pages/index.html").read_text("utf-8")
    assert '<a href="./a.html">ward/deep/a.edf</a>' in index
    assert "<h2>Failed</h2>" in index


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("swi ward --figure a.png", "--figure is for one recording"),
        ("swi ward --marked m.csv", "--load what you --save"),
        ("swi ward --report p.html", "--report must be a folder"),
        ("swi ward --hypnogram ward/a.edf", "--hypnogram must be a folder"),
        ("swi ward --out t.txt", "must end in .csv or .tsv"),
        ("swi ward --out no/such/t.csv", "cannot write|does not exist"),
        ("swi empty", "holds no file that ends in .edf"),
        ("stage ward --to-score s.csv", "one recording at a time"),
    ],
)
def test_a_mistake_is_refused_before_the_work(refusal, ward, calls, flags, message):
    Path("empty").mkdir()
    line = refusal(*flags.split())
    assert any(part in line for part in message.split("|"))
    assert calls == []


def test_stages_of_a_cohort_serve_as_its_hypnograms(command):
    nights = make_polysomnography(2, 40, sfreq=100, random_state=1)
    for i, name in enumerate(["SC4001E0-PSG", "night"]):
        write_edf(
            Path(f"lab/{name}.edf"),
            {"C3-A2": nights.data[nights.groups == i, 0].ravel()},
            100,
        )
    Path("lab/night_hypnogram.txt").write_text("R\n" * 5 + "?\n" * 35)
    for _ in range(2):  # what the first run wrote is no scoring for the second
        assert command("stage", "lab", "--out", "lab")[0] == 0
    assert read("lab/cohort.csv")["scored"].tolist() == [0, 5]
    assert command("swi", "lab", "--hypnogram", "lab", "--out", "swi.csv")[0] == 0
    scorings = ["lab/SC4001E0_staged.csv", "lab/night_hypnogram.txt"]
    assert read("swi.csv")["scoring"].tolist() == scorings
    n_nrem = read_hypnogram(scorings[0]).isin(["N1", "N2", "N3"]).sum()
    assert read("swi.csv")["analysed"].tolist() == [30 * n_nrem, 0]


class TestBids:
    def test_seizures_are_scored_against_their_marks(
        self, command, bids, seizure_model
    ):
        assert (
            command("seizures", bids, "--load", seizure_model, "--out", "t.csv")[0] == 0
        )
        counts = read("t.csv")[["marked", "found", "false_alarms"]]
        assert counts.to_numpy().tolist() == [[1, 1, 0], [0, 0, 0], [1, 1, 0]]

    def test_training_recordings_are_not_scored_or_written_over(
        self, command, refusal, bids
    ):
        flags = "seizures", bids, "--train", bids, "--save", "m.json", "--out", "t.csv"
        assert command(*flags)[0] == 0
        assert "marked" not in read("t.csv")
        assert "3 recording(s) were done before" in command(*flags)[1]
        own = "bids/sub-01/ses-1/eeg"
        flags = "seizures", own, "--train", bids, "--out", own, "--overwrite"
        assert "is an input" in refusal(*flags)

    def test_pges_looks_after_each_marked_seizure(self, command, bids, pges_model):
        flags = "pges", bids, "--load", pges_model, "--out", "out"
        assert command(*flags)[0] == 0
        table = read("out/cohort.csv")
        assert table["seizures"].tolist() == [1, 0, 1]
        np.testing.assert_array_equal(table["onset"], [140, np.nan, 140])
        assert "3 recording(s) were done before" in command(*flags)[1]

    def test_one_file_of_seizures_must_name_its_recordings(self, bids, pges_model):
        Path("all.csv").write_text("onset,duration\n100,40\n")
        found = process_cohort("pges", bids, seizures="all.csv", load=pges_model)
        assert (
            found.table["error"].str.contains("does not say which").tolist()
            == [True] * 3
        )

    def test_events_that_are_no_stages_are_passed_over_aloud(self, bids):
        table = process_cohort("swi", bids).table
        assert set(table["part"]) == {"all"}
        assert table["warnings"].str.startswith("No stages are taken from sub-0").all()


@pytest.mark.parametrize(
    ("kind", "recording", "scoring", "others"),
    [
        (
            "stages",
            "SC4001E0-PSG.edf",
            "SC4001EC-Hypnogram.edf",
            "SC4002EC-Hypnogram.edf",
        ),
        ("stages", "n1.edf", "N1.TXT", "n10.txt n1_2.txt n1_notes.txt ._n1.txt"),
        ("stages", "shhs1-1.edf", "shhs1-1-nsrr.xml", "shhs1-1.txt"),
        ("stages", "a.edf", "a.edf.XML", "a_staged.csv"),
        ("stages", "a (1).edf", "a (1)_stage.txt", "a.txt"),
        ("seizures", "chb01_03.edf", "chb01-summary.txt", "chb01_03.edf.seizures"),
        ("seizures", "PN00-1.edf", "Seizures-list-PN00.txt", "Seizures-list-PN01.txt"),
        (
            "seizures",
            "sub-1_eeg.vhdr",
            "sub-1_events.tsv",
            "sub-1_channels.tsv sub-1_eeg.eeg",
        ),
    ],
)
def test_a_scoring_is_found_by_its_name(kind, recording, scoring, others):
    for name in (recording, scoring, *others.split()):
        Path(name).touch()
    assert find_recordings([Path()]) == [Path(recording)]
    sources, errors = pair_scorings([Path(recording)], kind, None, [])
    assert (sources[Path(recording)].scoring, errors) == (Path(scoring), {})


def test_two_scorings_or_none_in_their_folder_fail_that_line(ward):
    Path("scores").mkdir()
    for name in ("=b.txt", "=b.csv"):
        Path("scores", name).write_text("W\nN2\n")
    errors = process_cohort("swi", ward, hypnogram="scores").errors
    assert "could both be its scoring" in errors["ward/=b.edf"]
    assert "holds no scoring that is named after it" in errors["ward/a.edf"]


def test_a_cohort_is_resumed_under_the_tasks_name(ward):
    process_cohort("swi", ward, out="t.csv")
    assert process_cohort("spikewave", ward, out="t.csv").n_skipped == 3


def test_warnings_of_training_are_on_each_page(command, bids):
    _, _, errors = command("seizures", bids, "--train", bids, "--report", "pages")
    assert errors.count("Choosing a threshold") == 1
    pages = [page.read_text("utf-8") for page in Path("pages").glob("sub-*.html")]
    assert ["Choosing a threshold" in page for page in pages] == [True] * 3
