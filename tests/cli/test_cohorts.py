"""What the commands print of a cohort. tests/workflows has what a cohort does."""

from pathlib import Path

import pytest


def test_a_bad_file_is_named_once_and_sets_the_status(command, ward):
    Path("ward/bad.edf").write_text("no recording")
    status, output, errors = command("swi", ward, "--out", "t.csv")
    assert status == "skeeg: 1 recording(s) failed."
    assert errors.count("bad.edf") == 1
    assert "=b.edf" in output
    assert (
        "3 recording(s) were done before" in command("swi", ward, "--out", "t.csv")[1]
    )


def test_a_recordings_error_names_flags_on_the_screen(command, record, pges_model):
    record("lab/a.edf")
    _, _, errors = command("pges", "lab", "--load", pges_model, "--out", "t.csv")
    assert "give --seizures or --seizure-end" in errors
    assert "give `seizures` or `seizure_end`" in Path("t.csv").read_text("utf-8")


def test_a_table_of_other_settings_is_refused_by_its_flag(refusal, command, ward):
    flags = ward, "--out", "t.csv"
    command("swi", *flags)
    assert "another --channel" in refusal("swi", *flags, "--channel", "C3")
    assert "another command. Write to" in refusal("stage", *flags)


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
        ("swi ward --scheduler nowhere://", "--scheduler nowhere:// cannot be reached"),
        ("seizures --load m.json --scheduler x", "--scheduler needs recordings"),
        ("stage ward --to-score s.csv", "one recording at a time"),
    ],
)
def test_a_mistake_is_refused_before_the_work(refusal, ward, flags, message):
    Path("empty").mkdir()
    line = refusal(*flags.split())
    assert any(part in line for part in message.split("|"))
    assert not list(Path().rglob("*.csv"))


def test_warnings_of_training_are_on_each_page(command, bids):
    _, _, errors = command("seizures", bids, "--train", bids, "--report", "pages")
    assert errors.count("Choosing a threshold") == 1
    pages = [page.read_text("utf-8") for page in Path("pages").glob("sub-*.html")]
    assert ["Choosing a threshold" in page for page in pages] == [True] * 3


@pytest.mark.parametrize("folder", ["brain mapping study", "`out` overwrite=True"])
def test_a_path_is_never_reworded(refusal, folder):
    Path(folder).mkdir()
    assert f"{folder}/x.edf" in refusal("info", f"{folder}/x.edf")
