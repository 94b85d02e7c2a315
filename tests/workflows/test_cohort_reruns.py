"""A second run on a table: what is done again, kept, moved and marked."""

import json
import os
import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import skeeg
from skeeg.workflows import measure_spike_waves, process_cohort

from helpers import STORED

MARKED = "are marked in the column 'error'"


def listed(folder):
    return sorted(path.name for path in Path(folder).glob("[!.]*"))


def test_it_does_only_what_is_new_changed_or_failed(ward, record, calls):
    shutil.move("ward/a.edf", "good.edf")
    Path("ward/a.edf").write_text("no recording")
    process_cohort("swi", ward, out="out")
    shutil.move("good.edf", "ward/a.edf")
    record("ward/c.edf")
    Path("out/=b_swi.csv").unlink()
    calls.clear()
    assert process_cohort("spikewave", ward, out="out").n_skipped == 1
    assert calls == ["ward/=b.edf", "ward/a.edf", "ward/c.edf"]
    before = Path("out/cohort.csv").read_text()
    calls.clear()
    # The lines of recordings that a run does not name are kept.
    process_cohort("swi", "ward/deep", out="out")
    assert (calls, Path("out/cohort.csv").read_text()) == ([], before)
    Path("ward/c.txt").write_text("W\n" * 5 + "N2\n")
    with pytest.warns(UserWarning, match="Only some recordings have a hypnogram"):
        table = process_cohort("swi", ward, out="out").table.set_index("recording")
    assert calls == ["ward/c.edf"]
    line = table.loc["ward/c.edf", ["scoring", "part", "analysed"]]
    assert line.tolist() == ["ward/c.txt", "NREM", 30]


def test_a_run_that_is_broken_off_keeps_what_it_did(ward, calls, monkeypatch):
    task = skeeg.workflows.SPIKE_WAVE
    noted = task.run

    def interrupted(*arguments):
        result = noted(*arguments)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return result

    monkeypatch.setattr(task, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        process_cohort("swi", ward, out="out")
    assert len(pd.read_csv("out/cohort.csv")) == 1
    found = process_cohort("swi", ward, out="out")
    assert (found.n_skipped, found.errors, len(found.table)) == (1, {}, 3)


def test_no_table_of_other_settings_or_with_edits_is_replaced(ward):
    process_cohort("swi", ward, out="t.csv")
    with pytest.raises(ValueError, match="another `channels`"):
        process_cohort("swi", ward, out="t.csv", channels="C3")
    with pytest.raises(ValueError, match="another `command`"):
        process_cohort("stage", ward, out="t.csv")
    Path("t.csv").write_text(edited := Path("t.csv").read_text() + "my note\n")
    with pytest.raises(ValueError, match="has been edited"):
        process_cohort("swi", ward, out="t.csv")
    assert Path("t.csv").read_text() == edited
    assert process_cohort("swi", ward, out="t.csv", overwrite=True).n_skipped == 0


def test_a_record_of_version_1_opens_with_its_values(ward):
    shutil.copy(STORED / "cohort_1.csv", "t.csv")
    shutil.copy(STORED / "cohort_1.json", ".t.csv.json")
    with pytest.warns(UserWarning, match=MARKED):
        table = process_cohort("swi", ward, out="t.csv").table
    assert table.loc[0, ["recording", "n_complexes"]].tolist() == ["old/a.edf", 29]
    assert table["error"].notna().tolist() == [True, False, False, False]


@pytest.mark.parametrize("n_alike", [1, 2])
def test_version_1_knows_a_moved_file_by_a_size_and_time_of_its_own(record, n_alike):
    shutil.copy(STORED / "cohort_1.csv", "t.csv")
    stored = json.loads((STORED / "cohort_1.json").read_text())
    (entry,) = stored["recordings"].values()
    status = record("new/a.edf").stat()
    entry["state"][1] = [status.st_size, status.st_mtime_ns]
    stored["recordings"] = {f"old/{i}.edf": entry for i in range(n_alike)}
    Path(".t.csv.json").write_text(json.dumps(stored))
    with warnings.catch_warnings(action="ignore"):
        table = process_cohort("swi", "new", out="t.csv").table
    assert len(table) == (1 if n_alike == 1 else 3)


class TestWhatALineDependsOn:
    @pytest.mark.filterwarnings("ignore:Choosing a threshold")
    def test_the_training_folder(self, bids, record):
        shutil.move("bids/sub-02", "later")
        files = [record("new/a.edf"), record("new/b.edf")]
        options = {"train": bids, "save": "m.json", "out": "res"}
        first = process_cohort("seizures", files, **options)
        model = Path("m.json").read_bytes()
        shutil.move("later", "bids/sub-02")
        second = process_cohort("seizures", files, **options)
        assert (second.n_skipped, second.training.patients) == (0, 2)
        assert second.events["score"].tolist() != first.events["score"].tolist()
        assert Path("m.json").read_bytes() != model
        options["train"] = bids.absolute()
        assert process_cohort("seizures", files, **options).n_skipped == 2
        Path("m.json").write_text("another model")
        with pytest.raises(ValueError, match=r"m\.json exists"):
            process_cohort("seizures", files, **options)

    def test_the_file_that_holds_the_samples(self):
        Path("a.vhdr").write_text(
            "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
            "DataFile=samples.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\n"
            "DataOrientation=MULTIPLEXED\nNumberOfChannels=1\nSamplingInterval=5000\n"
            "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
            "Ch1=C3,,1,uV\n"
        )
        Path("a.vmrk").write_text(
            "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        )
        for seconds in (60, 90):
            noise = np.random.default_rng(0).normal(0, 20, 200 * seconds)
            noise.astype("<f4").tofile("samples.eeg")
            table = process_cohort("swi", ".", out="t.csv").table
            assert table["analysed"].tolist() == [seconds]

    def test_the_scoring_of_a_line_that_is_not_named(self, ward):
        Path("ward/=b.txt").write_text("N2\nN2\n")
        process_cohort("swi", "ward/=b.edf", out="t.csv")
        Path("ward/=b.txt").write_text("W\nN2\n")
        with pytest.warns(UserWarning, match=MARKED):
            process_cohort("swi", "ward/a.edf", out="t.csv")

    def test_an_output_that_another_recordings_has_replaced(self, ward):
        process_cohort("swi", ward, out="out")
        before = Path("out/=b_swi.csv").read_text()
        measure_spike_waves("ward/a.edf", out="out/=b_swi.csv", overwrite=True)
        assert process_cohort("swi", ward, out="out").n_skipped == 2
        assert Path("out/=b_swi.csv").read_text() == before

    def test_skeeg_itself(self, ward, monkeypatch):
        process_cohort("swi", ward, out="out")
        monkeypatch.setattr(skeeg, "__version__", "99.0")
        with pytest.warns(UserWarning, match=MARKED):
            table = process_cohort("swi", "ward/deep", out="out").table
        assert table["skeeg_version"][table["error"].isna()].tolist() == ["99.0"]
        assert process_cohort("swi", ward, out="out").table["error"].isna().all()
        assert not list(Path("out").glob("*.stale"))


class TestRecordingsThatComeAndGo:
    @pytest.fixture
    def first(self, ward):
        return process_cohort("swi", ward, out="out").table

    @pytest.fixture
    def with_pages(self, ward, monkeypatch):
        # Only the pages' files matter here, and their figures are slow to draw.
        result = "skeeg.workflows.spikewave._result.SpikeWaveResult"
        monkeypatch.setattr(f"{result}.fill_report", lambda *_: None)
        return process_cohort("swi", ward, out="out", report="pages").table

    @pytest.mark.usefixtures("with_pages")
    def test_a_renamed_one_counts_once_and_keeps_its_correction(self, first):
        Path("out/=b_swi.csv").write_text("corrected")
        Path("ward/=b.edf").rename("ward/c.edf")
        table = process_cohort("swi", "ward", out="out", report="pages").table
        assert table["recording"].tolist() == ["ward/c.edf", *first["recording"][1:]]
        assert Path("out/c_swi.csv").read_text() == "corrected"
        assert not list(Path().glob("[op]*/=b*"))

    def test_corrections_follow_two_that_swap_names(self, first):
        Path("out/=b_swi.csv").write_text("corrected")
        before = Path("out/a_swi.csv").read_text()
        for old, new in (("a", "x"), ("=b", "a"), ("x", "=b")):
            Path(f"ward/{old}.edf").rename(f"ward/{new}.edf")
        table = process_cohort("swi", "ward", out="out").table
        assert table["recording"].tolist()[:2] == ["ward/a.edf", "ward/=b.edf"]
        assert table["n_complexes"].equals(first["n_complexes"])
        assert Path("out/a_swi.csv").read_text() == "corrected"
        assert Path("out/=b_swi.csv").read_text() == before

    def test_one_that_is_moved_over_another_takes_its_place(self, first):
        Path("out/a_swi.csv").write_text("corrected")
        Path("ward/=b.edf").replace("ward/a.edf")
        table = process_cohort("swi", "ward", out="out").table
        assert table["n_complexes"].tolist() == first["n_complexes"][[0, 2]].tolist()
        assert Path("out/a_swi.csv.stale").read_text() == "corrected"

    def test_a_link_is_known_by_its_own_name(self, ward):
        Path("links").mkdir()
        for name, target in (("x", "a"), ("y", "=b"), ("x", "deep/a")):
            Path(f"links/{name}.edf").unlink(missing_ok=True)
            Path(f"links/{name}.edf").symlink_to(f"../ward/{target}.edf")
            table = process_cohort("swi", f"links/{name}.edf", out="out").table
        assert table["recording"].tolist() == ["links/x.edf", "links/y.edf"]
        assert table["error"].isna().all()

    def test_one_that_is_reached_through_a_link_keeps_its_line(self, first):
        Path("link").symlink_to("ward")
        found = process_cohort("swi", "link", out="out")
        assert found.n_skipped == len(found.table) == len(first)

    @pytest.mark.usefixtures("first")
    def test_a_partial_overwrite_does_not_block_the_next_run(self):
        options = {"out": "out", "overwrite": True}
        assert len(process_cohort("swi", "ward/deep", **options).table) == 1
        assert len(process_cohort("swi", "ward", out="out").table) == 3

    @pytest.mark.usefixtures("with_pages")
    def test_a_moved_folder_is_not_done_again(self, first):
        Path("ward").rename("moved")
        found = process_cohort("swi", "moved", out="out", report="pages")
        assert found.n_skipped == len(found.table) == 3
        assert found.table["recording"].str.startswith("moved").all()
        assert found.table["n_complexes"].equals(first["n_complexes"])

    @pytest.mark.usefixtures("with_pages")
    def test_a_deleted_one_is_marked_with_its_outputs(self, first):
        shutil.move("ward/=b.edf", "b.edf")
        with pytest.warns(UserWarning, match=MARKED):
            table = process_cohort("swi", "ward", out="out").table
        assert table["error"].notna().tolist() == [True, False, False]
        assert table["n_complexes"].equals(first["n_complexes"])
        assert listed("out")[0] == "=b_swi.csv.stale"
        assert {"=b.html.stale", "index.html.stale"} < set(listed("pages"))
        shutil.move("b.edf", "ward/=b.edf")
        table = process_cohort("swi", "ward", out="out", report="pages").table
        assert table.equals(first)
        assert not list(Path().glob("[op]*/*.stale"))

    @pytest.mark.usefixtures("with_pages")
    def test_one_that_now_fails_leaves_no_output_that_looks_valid(self):
        Path("ward/=b.edf").write_text("no recording")
        found = process_cohort("swi", "ward", out="out", report="pages")
        assert pd.isna(found.table["n_complexes"][0])
        assert listed("out")[0] == "=b_swi.csv.stale"
        assert listed("pages")[0] == "=b.html.stale"


def test_a_recording_that_changes_during_the_run_fails(ward, record, monkeypatch):
    task = skeeg.workflows.SPIKE_WAVE
    run = task.run

    def replace_the_next(*arguments):
        record("ward/a.edf")
        return run(*arguments)

    monkeypatch.setattr(task, "run", replace_the_next)
    errors = process_cohort("swi", ["ward/=b.edf", "ward/a.edf"]).errors
    assert "has just changed" in errors["ward/a.edf"]


def test_a_second_run_is_refused_while_the_first_holds_the_table(ward, monkeypatch):
    from skeeg.workflows import SPIKE_WAVE

    def intrude(*_):
        monkeypatch.delattr(SPIKE_WAVE, "run")
        return process_cohort("swi", "ward", out="t.csv", overwrite=True)

    monkeypatch.setattr(SPIKE_WAVE, "run", intrude)
    errors = process_cohort("swi", "ward/a.edf", out="t.csv").errors
    assert "Another run is writing t.csv" in errors["ward/a.edf"]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="workers watch their parent on POSIX")
def test_a_killed_run_frees_its_table_and_ends_its_workers(record):
    for i in range(60):
        record(f"lab/{i}.edf")
    flags = "swi lab --out out --report pages --n-jobs 2".split()
    with subprocess.Popen([sys.executable, "-m", "skeeg", *flags]) as run:
        while not list(Path().glob("out/*_swi.csv")) and run.poll() is None:
            time.sleep(0.05)
        try:
            with pytest.raises(ValueError, match="Another run is writing"):
                process_cohort("swi", "lab", out="out")
            workers = psutil.Process(run.pid).children(recursive=True)
        finally:
            run.kill()
    _, alive = psutil.wait_procs(workers, timeout=30)
    assert len(workers) >= 2
    assert [p for p in alive if p.status() != psutil.STATUS_ZOMBIE] == []
    found = process_cohort("swi", "lab", out="out")
    assert (len(found.table), found.errors) == (60, {})
    assert json.loads(Path("out/.cohort.csv.json").read_text())["version"] == 2
