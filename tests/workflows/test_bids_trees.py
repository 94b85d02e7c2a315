"""A BIDS dataset in gives its tree out, which SzCORE's evaluator can score."""

import shutil
from pathlib import Path

import pytest

from skeeg.io import read_recording, write_events
from skeeg.workflows import SEIZURE, find_seizures, process_cohort

from helpers import szcore_evaluate

FIRST = "sub-01/ses-1/eeg/sub-01_ses-1_run-1"
# Whether each has the rhythm that is detected, and what is marked.
RECORDINGS = {
    FIRST: (True, [(100.6, 140.6)]),
    "sub-01/ses-2/eeg/sub-01_ses-2_run-1": (True, [(95, 150)]),
    "sub-02/eeg/sub-02_run-1": (False, [(50, 70)]),
    "sub-03/eeg/sub-03_run-1": (True, []),
}
TREE = [f"{stem}_events.tsv" for stem in RECORDINGS]
CORRECTED = "onset\tduration\teventType\n90\t30\tsz\n"


def tables(folder):
    paths = sorted(Path(folder).rglob("*.tsv*"))
    return {
        path.relative_to(folder).as_posix(): path.read_text()
        for path in paths
        if path.suffix != ".json"
    }


@pytest.fixture(autouse=True)
def _dataset(record):
    for stem, (is_ill, marks) in RECORDINGS.items():
        raw = read_recording(record(f"data/{stem}_eeg.edf", is_ill))
        write_events(marks, f"data/{stem}_events.tsv", raw=raw)


@pytest.fixture
def search(seizure_model):
    def run(recordings="data", out="out", **options):
        return process_cohort(
            "seizures", recordings, load=seizure_model, out=out, **options
        )

    return run


@pytest.fixture
def flat(search, monkeypatch):
    """A folder as earlier releases wrote it. Returns an output that is corrected."""
    with monkeypatch.context() as patch:
        patch.setattr(SEIZURE, "output_folder", lambda file, out: out)
        search()
    (path := Path("out", Path(TREE[0]).name)).write_text(CORRECTED)
    return path


def test_the_evaluator_gives_the_cohorts_own_scores(search):
    found = search()
    assert list(tables("out")) == TREE
    assert found.table["subject"].tolist() == ["sub-01", "sub-01", "sub-02", "sub-03"]
    scores = found.scores.set_index(["by", "average"])
    assert scores.loc["events", "f1"].to_dict() == {"pooled": 2 / 3, "subjects": 1 / 3}
    for (by, average), ours in scores.iterrows():
        theirs = szcore_evaluate("data", "out", average)[by]
        assert ours.to_dict() == pytest.approx({name: theirs[name] for name in scores})


def test_scores_outlast_a_second_run_and_leave_out_what_is_gone(search):
    assert search().scores.equals(search().scores)
    shutil.rmtree("data/sub-02")
    with pytest.warns(UserWarning, match="are gone"):
        assert search().scores["sensitivity"][:2].tolist() == [1, 1]


def test_other_files_keep_flat_names_and_have_no_scores(search, record):
    record("lab/sub-01/night.edf"), record("lab/sub-02_eeg.edf")
    assert search("lab").scores is None
    assert list(tables("out")) == ["night_events.tsv", "sub-02_events.tsv"]


def test_find_seizures_takes_files_and_keeps_their_flat_names(seizure_model):
    Path("out").mkdir()
    find_seizures(sorted(Path("data").rglob("*.edf")), load=seizure_model, out="out")
    assert list(tables("out")) == [Path(name).name for name in TREE]


def test_a_folder_of_the_subject_gets_no_second_tree(search):
    Path("out/sub-02").mkdir(parents=True)
    search("data/sub-02", "out/sub-02/eeg")
    assert list(tables("out")) == [TREE[2]]


def test_an_output_follows_its_recording_to_another_subject(search):
    search()
    Path("out", TREE[0]).write_text(CORRECTED)
    Path(f"data/{FIRST}_eeg.edf").rename("data/sub-03/eeg/sub-03_run-2_eeg.edf")
    assert len(search().table) == 4
    moved = "sub-03/eeg/sub-03_run-2_events.tsv"
    assert list(tables("out")) == [*TREE[1:], moved]
    assert tables("out")[moved] == CORRECTED


class TestMarks:
    @pytest.mark.parametrize("out", ["data", "data/sub-01", "data/derivatives"])
    def test_they_outlast_an_output_in_the_dataset(self, search, out):
        before = tables("data")
        assert search(out=out, overwrite=True).table["marked"].tolist() == [1, 1, 1, 0]
        assert before.items() < tables("data").items()

    @pytest.mark.parametrize("out", ["copy", "data/sub-01/ses-1/eeg"])
    def test_an_output_in_their_place_is_refused(self, search, seizure_model, out):
        shutil.copytree("data", "copy")
        before = tables(".")
        with pytest.raises(ValueError, match="may hold a person's marks"):
            search(out=out, overwrite=True)
        out = Path(out, FIRST).parent if out == "copy" else out
        with pytest.raises(ValueError, match="may hold a person's marks"):
            find_seizures(
                f"data/{FIRST}_eeg.edf", load=seizure_model, out=out, overwrite=True
            )
        assert tables(".") == before


class TestAFlatFolder:
    def test_it_becomes_the_tree_with_its_corrections(self, search, flat):
        before = list(tables("out").values())
        for _ in range(2):
            found = search()
            assert (len(found.table), found.n_skipped) == (4, 4)
            assert tables("out") == dict(zip(TREE, before, strict=True))

    def test_corrections_stay_when_all_is_done_again(self, search, flat, monkeypatch):
        monkeypatch.setattr("skeeg.__version__", "99")
        found = search()
        assert (found.n_skipped, list(tables("out"))) == (0, TREE)
        assert tables("out")[TREE[0]] == CORRECTED
        assert "is kept, and differs" in found.table["warnings"][0]

    def test_an_output_whose_place_is_taken_stays(self, search, flat):
        (place := Path("out", TREE[0])).parent.mkdir(parents=True)
        place.write_text("mine")
        with pytest.warns(UserWarning, match="which is taken"):
            search()
        assert (flat.read_text(), place.read_text()) == (CORRECTED, "mine")

    def test_without_its_record_it_gets_no_twins(self, search, flat, seizure_model):
        Path("out/cohort.csv").unlink()
        before = tables("out")
        with pytest.raises(ValueError, match="exists"):
            search()
        with pytest.raises(ValueError, match="exists"):
            find_seizures(f"data/{FIRST}_eeg.edf", load=seizure_model, out="out")
        assert tables("out") == before

    def test_pges_finds_the_outputs_before_and_after(self, search, flat, pges_model):
        options = {"seizures": "out", "load": pges_model}
        before = process_cohort("pges", "data", **options).table
        search()
        after = process_cohort("pges", "data", **options).table
        assert after["scoring"].tolist() == [str(Path("out", name)) for name in TREE]
        assert after["onset"].equals(before["onset"])
        assert (after["onset"][0], after["error"].count()) == (120, 0)
