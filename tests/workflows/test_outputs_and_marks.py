"""A person's files are never replaced, and skeeg's are never taken for a person's."""

import os
import shutil
from pathlib import Path

import pytest

from skeeg.workflows import find_seizures, measure_suppression, process_cohort

MARKS = "onset\tduration\teventType\n100\t40\tsz\n"


@pytest.fixture
def lab(record):
    record("lab/a.edf"), record("lab/b.edf")
    return Path("lab")


def test_a_file_that_no_run_wrote_is_replaced_only_if_asked(ward):
    Path("out").mkdir()
    Path("out/a_swi.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"a_swi\.csv exists"):
        process_cohort("swi", ward, out="out")
    process_cohort("swi", ward, out="out", overwrite=True)
    assert Path("out/a_swi.csv").read_text().startswith("part,")


def test_a_correction_outlasts_a_touch_of_its_recording(ward):
    process_cohort("swi", ward, out="out")
    Path("out/=b_swi.csv").write_text("corrected")
    os.utime("ward/=b.edf", (0, 0))
    table = process_cohort("swi", ward, out="out").table
    assert Path("out/=b_swi.csv").read_text() == "corrected"
    assert "is kept, and differs from this result" in table["warnings"][0]
    process_cohort("swi", ward, out="out", overwrite=True)
    assert Path("out/=b_swi.csv").read_text().startswith("part,")


def test_edited_pages_and_stale_files_are_kept_too(ward):
    options = {"out": "out", "report": "out"}
    process_cohort("swi", ward, **options)
    Path("out/a.html").write_text("my page")
    os.utime("ward/a.edf", (0, 0))
    for is_first in (True, False):
        shutil.move("ward/=b.edf", "b.edf")
        with pytest.warns(UserWarning, match="are gone"):
            process_cohort("swi", ward, **options)
        if is_first:
            Path("out/=b_swi.csv.stale").write_text("my table")
        shutil.move("b.edf", "ward/=b.edf")
        process_cohort("swi", ward, **options)
    assert Path("out/a.html").read_text() == "my page"
    assert Path("out/=b_swi.csv.stale").read_text() == "my table"


def test_another_commands_outputs_stay_when_its_table_is_replaced(lab, seizure_model):
    process_cohort("seizures", lab, load=seizure_model, out="out")
    process_cohort("swi", lab, out="out", overwrite=True)
    assert Path("out/a_events.tsv").is_file()


@pytest.mark.parametrize(
    "search",
    [
        lambda **options: process_cohort("seizures", "lab", out="lab", **options),
        lambda **options: find_seizures(
            ["lab/a.edf", "lab/b.edf"], out="lab", **options
        ),
        lambda **options: find_seizures("lab/a.edf", out="lab/a_events.tsv", **options),
    ],
    ids=["cohort", "files", "file"],
)
def test_an_experts_marks_are_never_replaced(lab, seizure_model, search):
    Path("lab/a_events.tsv").write_text(MARKS)
    with pytest.raises(ValueError, match="may hold a person's marks"):
        search(load=seizure_model, overwrite=True)
    assert Path("lab/a_events.tsv").read_text() == MARKS


class TestEventsBesideTheirRecordings:
    @pytest.fixture(autouse=True)
    def _searched(self, lab, seizure_model):
        process_cohort("seizures", lab, load=seizure_model, out=lab)

    def test_the_detector_is_not_scored_against_them(self, seizure_model):
        assert (
            "marked" not in process_cohort("seizures", "lab", load=seizure_model).table
        )

    def test_nor_if_only_the_record_knows_them(self, record, seizure_model):
        shutil.rmtree("lab/.skeeg")
        record("lab/a.edf", is_ill=False)
        table = process_cohort("seizures", "lab", load=seizure_model).table
        assert table["scoring"].isna().all()

    def test_they_are_known_after_a_person_renames_them(
        self, seizure_model, pges_model
    ):
        for ending in (".edf", "_events.tsv"):
            Path(f"lab/a{ending}").rename(f"lab/c{ending}")
        assert len(process_cohort("pges", "lab", load=pges_model).errors) == 2
        table = process_cohort("seizures", "lab", load=seizure_model, out="lab").table
        assert table["recording"].tolist() == ["lab/c.edf", "lab/b.edf"]

    def test_nor_if_all_trace_of_their_origin_is_lost(self, seizure_model):
        shutil.rmtree("lab/.skeeg", ignore_errors=True)
        Path("lab/.cohort.csv.json").unlink()
        table = process_cohort("seizures", "lab", load=seizure_model).table
        assert "marked" not in table
        assert "exactly the detector's" in table["warnings"][0]

    def test_pges_takes_them_only_if_told_to_and_warns(self, pges_model):
        assert len(process_cohort("pges", "lab", load=pges_model).errors) == 2
        with pytest.warns(UserWarning) as caught:  # noqa: PT030
            measure_suppression(
                "lab/a.edf", seizures="lab/a_events.tsv", load=pges_model
            )
        assert any("not a person's marks" in str(w.message) for w in caught)

    def test_once_corrected_they_are_marks(self, seizure_model):
        Path("lab/a_events.tsv").write_text(MARKS)
        options = {"load": seizure_model, "out": "lab", "overwrite": True}
        table = process_cohort("seizures", "lab", **options).table
        assert table["marked"].notna().tolist() == [True, False]
        assert Path("lab/a_events.tsv").read_text() == MARKS


@pytest.mark.filterwarnings("ignore:Choosing a threshold")
def test_a_detector_is_not_trained_on_its_own_events(bids, seizure_model):
    folder = Path("bids/sub-02/ses-1/eeg")
    next(folder.glob("*.tsv")).unlink()
    find_seizures(next(folder.glob("*.edf")), load=seizure_model, out=folder)
    with pytest.warns(UserWarning, match="skeeg"):
        training = find_seizures(train=bids, save="m.json").training
    assert training.seizures == 1
