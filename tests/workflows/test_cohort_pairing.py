"""Each recording of a cohort gets its own scoring, or none."""

import shutil
from datetime import date
from pathlib import Path

import edfio
import pytest

from skeeg.datasets import make_polysomnography
from skeeg.io import read_hypnogram
from skeeg.workflows import find_seizures, process_cohort, stage_recording

from helpers import write_edf

NREM = ["N1", "N2", "N3"]
ANONYMISED = {"recording": edfio.Recording(startdate=date(2001, 2, 3))}
SCORING = "W\nN1\nN2\nN3\nR\n" * 2 + "?\n" * 30


def write_nights(*names):
    nights = make_polysomnography(len(names), 40, sfreq=100, random_state=1)
    for i, name in enumerate(names):
        eeg = nights.data[nights.groups == i, 0].ravel()
        write_edf(Path(f"{name}.edf"), {"C3-A2": eeg}, 100, **ANONYMISED)


def scorings(*arguments, **options):
    return process_cohort(*arguments, **options).table["scoring"].tolist()


class TestNamesakes:
    @pytest.fixture
    def staged(self):
        write_nights("nights/p1/night", "nights/p2/night")
        for patient in ("p1", "p2"):
            Path(f"nights/{patient}/night.txt").write_text(SCORING)
        process_cohort("stage", "nights", prior="none", out="staged")
        return ["staged/night_staged.csv", "staged/p2_night_staged.csv"]

    def test_each_gets_the_hypnogram_that_was_made_from_it(self, staged):
        table = process_cohort("swi", "nights", hypnogram="staged").table
        assert table["scoring"].tolist() == staged
        n_nrem = [read_hypnogram(path).isin(NREM).sum() for path in staged]
        assert table["analysed"].tolist() == [30 * n for n in n_nrem]
        assert n_nrem[0] != n_nrem[1]

    def test_also_alone_and_without_receipts(self, staged):
        shutil.rmtree("staged/.skeeg", ignore_errors=True)
        assert scorings("swi", "nights/p2", hypnogram="staged") == staged[1:]

    @pytest.mark.usefixtures("staged")
    def test_a_night_that_was_not_staged_gets_no_others(self, record):
        errors = process_cohort(
            "swi", record("p3/night.edf"), hypnogram="staged"
        ).errors
        assert "is that of another recording" in errors["p3/night.edf"]

    @pytest.mark.parametrize("has_receipts", [True, False])
    @pytest.mark.usefixtures("staged")
    def test_nor_if_all_nights_start_at_one_time(self, has_receipts):
        write_nights("x", "y", "nights/p3/night")
        if not has_receipts:
            shutil.rmtree("staged/.skeeg")
        assert process_cohort("swi", "nights/p3", hypnogram="staged").errors
        assert not process_cohort("swi", "nights/p1", hypnogram="staged").errors

    def test_another_export_of_a_night_takes_its_stages_with_a_warning(self):
        write_nights("psg/night", "eeg/night")
        Path("psg/night.txt").write_text(SCORING)
        process_cohort("stage", "psg", prior="none", out="staged")
        table = process_cohort("swi", "eeg", hypnogram="staged").table
        assert "from another file than eeg/night.edf" in table["warnings"][0]

    @pytest.mark.usefixtures("staged")
    def test_a_renamed_folder_renames_its_output(self):
        Path("nights/p2").rename("nights/p7")
        process_cohort("stage", "nights", prior="none", out="staged")
        found = scorings("swi", "nights", hypnogram="staged")
        assert found == ["staged/night_staged.csv", "staged/p7_night_staged.csv"]

    @pytest.mark.parametrize(
        ("recordings", "scored", "asked"),
        [
            ("p2 p3", "p1 p3", "eeg/p2"),
            ("p1/2021 p2/2022", "p1/2021", "eeg/p2"),
            ("p1/2021 p2/2021", "p1/2021 p3/2022", "eeg/p2"),
            ("p1 p2", "p1", "eeg/p1/../p2"),
        ],
    )
    def test_a_patient_without_a_scoring_gets_none(
        self, record, recordings, scored, asked
    ):
        for folder in recordings.split():
            record(f"eeg/{folder}/night.edf")
        for folder in scored.split():
            Path("scores", folder).mkdir(parents=True)
            Path("scores", folder, "night.txt").write_text("N2\n" * 6)
        assert scorings("swi", asked, hypnogram="scores") == [None]
        errors = process_cohort("swi", "eeg", hypnogram="scores").errors
        assert [Path(file).parts[1] for file in errors] == ["p2"]

    def test_one_scoring_never_serves_two(self, ward):
        Path("scores").mkdir()
        Path("scores/a.txt").write_text("W\nN2\n")
        errors = process_cohort("swi", ward, hypnogram="scores").errors
        assert "as well be the scoring of ward/deep/a.edf" in errors["ward/a.edf"]
        assert "as well be the scoring of ward/a.edf" in errors["ward/deep/a.edf"]

    def test_folders_of_scorings_mirror_those_of_recordings(self, record):
        for patient in ("p1", "p2", "p3"):
            record(f"eeg/{patient}/day1/night.edf")
        wanted = [f"scores/{patient}/day1/night.txt" for patient in ("p1", "p2")]
        for path in map(Path, wanted):
            path.parent.mkdir(parents=True)
            path.write_text("N2\n" * 6)
        assert scorings("swi", ["eeg/p1", "eeg/p2"], hypnogram="scores") == wanted
        shutil.rmtree("scores/p2")
        assert process_cohort("swi", "eeg/p3", hypnogram="scores").errors

    def test_one_table_of_seizures_cannot_tell_them_apart(self, record, pges_model):
        files = [record("p1/night.edf"), record("p2/night.edf")]
        Path("all.csv").write_text("recording,onset,duration\nnight.edf,100,40\n")
        found = process_cohort("pges", files, seizures="all.csv", load=pges_model)
        assert len(found.errors) == 2
        with pytest.raises(ValueError, match="cannot tell them apart"):
            find_seizures(train=files, marked="all.csv", save="m.json")


class TestPredictedStages:
    def test_those_of_a_cohort_serve_as_its_hypnograms(self):
        write_nights("lab/SC4001E0-PSG", "lab/night")
        Path("lab/night_hypnogram.txt").write_text("R\n" * 5 + "?\n" * 35)
        for _ in range(2):  # what the first run wrote is no scoring for the second
            table = process_cohort("stage", "lab", out="lab").table
            assert table["scored"].tolist() == [0, 5]
        table = process_cohort("swi", "lab", hypnogram="lab").table
        paths = ["lab/SC4001E0_staged.csv", "lab/night_hypnogram.txt"]
        assert table["scoring"].tolist() == paths
        n_nrem = read_hypnogram(paths[0]).isin(NREM).sum()
        assert table["analysed"].tolist() == [30 * n_nrem, 0]

    @pytest.mark.parametrize("spell", [str, str.upper])
    def test_they_never_count_as_scored(self, spell):
        write_nights("night")
        out = "night_hypnogram.csv"
        first = stage_recording("night.edf", SCORING.split(), prior="none", out=out)
        Path(out).write_text(spell(Path(out).read_text()))
        with pytest.warns(UserWarning, match="30 epoch.* do not count as scored"):
            again = stage_recording("night.edf", out, prior="none")
        assert again.scored.tolist() == first.scored.tolist()
        warnings = process_cohort("swi", ["night.edf"]).table["warnings"][0]
        assert "skeeg has predicted them" in warnings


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
    from skeeg.workflows.cohort._discovery import find_recordings
    from skeeg.workflows.cohort._pairing import pair_scorings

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
