"""A cohort's table: what it takes in, and what its lines and pages hold."""

import shutil
from contextlib import chdir
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed

from skeeg.workflows import measure_spike_waves, process_cohort


@pytest.mark.parametrize("n_jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_bad_file_costs_only_its_line(ward, n_jobs):
    with chdir(ward):  # workers outlive a change of folder
        Parallel(n_jobs)(delayed(abs)(i) for i in range(2))
    Path("ward/bad.edf").write_text("no recording")
    errors = process_cohort("swi", ward, out="t.csv", n_jobs=n_jobs).errors
    table = pd.read_csv("t.csv", index_col="recording")
    assert table["error"].dropna().to_dict() == errors
    assert errors["ward/bad.edf"].startswith("ward/bad.edf")
    for file in table.index.drop("ward/bad.edf"):
        alone = measure_spike_waves(file).table.iloc[0]
        assert table.loc[file, alone.index].tolist() == pytest.approx(alone.tolist())
    assert len(table) == 4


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


def test_an_unknown_option_is_refused(ward):
    with pytest.raises(TypeError, match="measure_spike_waves has no argument 'eeg'"):
        process_cohort("swi", ward, eeg="C3")


def test_copies_of_a_recording_are_pointed_out(ward):
    shutil.copy("ward/a.edf", "ward/again.edf")
    with pytest.warns(UserWarning, match="ward/again.edf of ward/a.edf"):
        process_cohort("swi", ward)


class TestWhatCountsAsARecording:
    def test_other_suffixes_and_a_scorings_name(self, record):
        names = ["a.edf", "b.rec", "c.EEG", "night_events.edf"]
        for name in names:
            record(f"lab/{name}")
        notes = [edfio.EdfAnnotation(0, 180, "Sleep stage 2")]
        edfio.Edf([], annotations=notes).write("lab/a_hypnogram.edf")
        with pytest.warns(UserWarning, match="Only some recordings have a hypnogram"):
            table = process_cohort("swi", "lab").table
        assert table["recording"].tolist() == [f"lab/{name}" for name in names]
        assert table["part"].tolist() == ["NREM", "all", "all", "all"]

    @pytest.mark.parametrize("name", ["b.cnt", "a.EEG"])
    def test_what_is_passed_over_is_named(self, record, name):
        record("lab/a.edf")
        Path("lab", name).write_bytes(b"?")
        with pytest.warns(UserWarning, match=f"passed over: lab/{name}"):
            assert len(process_cohort("swi", "lab").table) == 1


class TestPages:
    def test_each_has_its_own_name_and_the_index_links_them(self, ward):
        Path("ward/bad.edf").write_text("no recording")
        files = "ward/deep", "ward/a.edf", "ward/bad.edf"
        process_cohort("swi", files, report="pages")
        names = {file.name for file in Path("pages").glob("[!.]*")}
        assert names == {"a.html", "ward_a.html", "index.html", "cohort.csv"}
        index = Path("pages/index.html").read_text("utf-8")
        assert '<a href="./a.html">ward/deep/a.edf</a>' in index
        assert "<h2>Failed</h2>" in index
        assert str(Path.cwd()) not in index + Path("pages/a.html").read_text("utf-8")

    def test_a_word_in_a_path_is_no_dependency(self, record):
        measure_spike_waves(record("YASA study/YASA.edf"), report="page.html")
        assert "yasa " not in Path("page.html").read_text("utf-8")

    def test_a_note_that_an_error_quotes_stays_out_of_files(self, record, pges_model):
        record("lab/a.edf")
        rows = "100,40,Zyxwv woke\n150,10,nurse came\n"
        Path("lab/a_events.csv").write_text("onset,duration,label\n" + rows)
        found = process_cohort("pges", "lab", load=pges_model, report="pages")
        assert "zyxwv" in found.errors["lab/a.edf"]
        written = [path.read_text("utf-8") for path in Path("pages").rglob("*.[chj]*")]
        assert len(written) >= 3
        assert "zyxwv" not in "".join(written).lower()


class TestBids:
    def test_seizures_are_scored_against_their_marks(self, bids, seizure_model):
        found = process_cohort("seizures", bids, load=seizure_model)
        counts = found.table[["marked", "found", "false_alarms"]]
        assert counts.to_numpy().tolist() == [[1, 1, 0], [0, 0, 0], [1, 1, 0]]
        assert len(found.events) == 2

    @pytest.mark.filterwarnings("ignore:Choosing a threshold")
    def test_training_recordings_are_not_scored_or_written_over(self, bids):
        options = {"train": bids, "save": "m.json", "out": "t.csv"}
        assert "marked" not in process_cohort("seizures", bids, **options).table
        assert process_cohort("seizures", bids, **options).n_skipped == 3
        folder = "bids/sub-01/ses-1/eeg"
        with pytest.raises(ValueError, match="is an input"):
            process_cohort("seizures", folder, train=bids, out=folder, overwrite=True)

    def test_pges_looks_after_each_marked_seizure(self, bids, pges_model):
        process_cohort("pges", bids, load=pges_model, out="out")
        table = pd.read_csv("out/cohort.csv")
        assert table["seizures"].tolist() == [1, 0, 1]
        np.testing.assert_array_equal(table["onset"], [140, np.nan, 140])
        assert process_cohort("pges", bids, load=pges_model, out="out").n_skipped == 3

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
