from pathlib import Path

import pandas as pd
import pytest

import skeeg
from skeeg import SeizureDetector
from skeeg.datasets import load_seizure_recordings
from skeeg.io import read_events

HEADER = "onset\tduration\teventType\n"


def test_it_trains_on_bids_saves_and_writes_szcore_for_new_files(command, bids, record):
    status, output, errors = command("seizures", "--train", bids, "--save", "m.json")
    assert status == 0
    assert "2 seizure(s) in 3 recording(s) of 2 patient(s)" in output
    assert "rate of false alarms is unknown" in " ".join(output.split())
    assert errors.startswith("skeeg: warning: Choosing a threshold")
    ill = record("sub-9_eeg.edf", rate=200, names=["Fz", "Cz", "Pz", "ECG"])
    Path("out").mkdir()
    options = "--load", "m.json", "--out", "out"
    status, output, errors = command(
        "seizures", ill, record("well.edf", False), *options
    )
    assert (status, errors) == (0, "")
    assert "sub-9_eeg.edf 3 200 180 1" in " ".join(output.split())
    ((onset, offset),) = SeizureDetector.load("m.json").predict(ill)[0]
    assert 100 <= onset <= 112
    written = pd.read_csv("out/sub-9_events.tsv", sep="\t")
    columns = ["onset", "duration", "eventType", "recordingDuration"]
    assert written[columns].to_numpy().tolist() == [[onset, offset - onset, "sz", 200]]
    assert "bckg" in Path("out/well_events.tsv").read_text()


@pytest.mark.slow
def test_it_trains_on_files_and_says_what_the_threshold_rests_on(command, record):
    Path("a.csv").write_text("onset,duration,label\n100,40,fit\n20,1,eyes open\n")
    arguments = [
        x for n in "ab" for x in ("--train", record(f"{n}.edf"), "--marked", "a.csv")
    ]
    arguments += ["--seizure-free", record("c.edf", False), "--false-alarms", 1000]
    status, _, _ = command("seizures", record("new.edf"), *arguments)
    assert status.endswith("unclear which are seizures. Name them with --label.")
    status, output, errors = command(
        "seizures", "new.edf", *arguments, "--label", "Fit", "--out", "new.tsv"
    )
    assert (status, errors) == (0, "")
    assert "1000 false alarms a day on 0.1 seizure-free" in " ".join(output.split())
    assert read_events("new.tsv")["onset"].between(60, 112).any()


def test_a_chbmit_folder_and_its_summary_give_the_same_seizures(command, record):
    text = ""
    for name, count in (("chb21_01", 1), ("chb21_02", 0)):
        record(f"chb21/{name}.edf", count)
        text += f"File Name: {name}.edf\nNumber of Seizures in File: {count}\n"
        text += (
            count * "Seizure Start Time: 100 seconds\nSeizure End Time: 140 seconds\n"
        )
    (summary := Path("chb21/chb21-summary.txt")).write_text(text)
    eeg = load_seizure_recordings(".")
    assert [own.tolist() for own in eeg.target] == [[[100, 140]], []]
    assert eeg.groups.tolist() == ["chb01"] * 2
    files = [x for path in eeg.data for x in ("--train", path)]
    _, output, _ = command("seizures", *files, "--marked", summary, "--save", "m.json")
    assert "1 seizure(s) in 2 recording(s)" in output


def test_a_bids_recording_without_events_is_announced_as_free(bids):
    next(bids.glob("sub-02/**/*.tsv")).unlink()
    with pytest.warns(UserWarning, match="1 recording.* taken to be free of seizures"):
        assert load_seizure_recordings(bids, patients="sub-02").target[0].shape == (
            0,
            2,
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.edf --false-alarms 60", "--false-alarms must be"),
        ("a.edf --save n.json", "--save needs --train or --marked"),
        ("a.edf --marked a.tsv --marked a.tsv", "one --marked for each"),
        (". --marked a.tsv", "--save it first"),
        ("a.edf --load m.json --save n.json", "--save needs --train"),
        ("a.edf --load m.json --false-alarms 3", "--false-alarms needs --train"),
        ("--train a.edf --marked a.tsv", "or --save"),
        ("--train a.edf --save m.json", "go to --seizure-free"),
        ("--train a.edf --train b.edf --marked a.tsv --save m.json", "which recording"),
        ("--train a.edf --marked a.tsv --seizure-free a.edf --save m.json", "twice"),
        ("--train a.edf --marked a.tsv --label x --save m.json", "No event has"),
        ("--train a.edf --marked brief.tsv --save m.json", "no duration"),
        ("--train . --save m.json", "BIDS"),
        ("b.edf --train a.edf --marked a.tsv --out a.tsv --overwrite", "is an input"),
        (
            "a.edf b.edf --train a.edf --marked a.tsv --report x.html",
            "must be a folder",
        ),
        ("none.edf --train a.edf --marked a.tsv --save m.json", "none.edf"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(
    refusal, record, arguments, message
):
    record("a.edf"), record("b.edf")
    Path("a.tsv").write_text(HEADER + "100\t40\tsz\n")
    Path("brief.tsv").write_text(HEADER + "100\t0\tsz\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in refusal("seizures", *arguments.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_labels_of_a_training_folder_are_never_replaced(refusal, bids):
    file = next(bids.glob("sub-02/**/*.edf"))
    line = refusal(
        "seizures", file, "--train", bids, "--out", file.parent, "--overwrite"
    )
    assert "is an input" in line


def test_a_cohort_with_marks_says_which_scores_it_shows(command, bids, seizure_model):
    status, output, _ = command("seizures", bids, "--load", seizure_model)
    output = " ".join(output.split())
    assert status == 0
    assert "3 recording(s) of 2 subject(s)" in output
    for kind in ("events pooled 1.00", "events subjects 1.00", "samples subjects 0."):
        assert kind in output


def test_a_submission_to_szcore_reads_its_edf_and_writes_its_tsv(command, bids, record):
    electrodes = "Fp1 F3 C3 P3 O1 F7 T3 T5 Fz Cz Pz Fp2 F4 C4 P4 O2 F8 T4 T6".split()
    file = record("data/tmp.edf", rate=256, names=[f"{e}-Avg" for e in electrodes])
    (out := Path("tmp.tsv")).touch()  # as SzCORE's platform does
    arguments = "--train", bids, "--out", out, "--overwrite"
    status, output, _ = command("seizures", file, *arguments)
    output = " ".join(output.split())
    assert status == 0
    assert "the longitudinal bipolar montage: Fp1-F7, F7-T7," in output
    assert "tmp.edf 18 200" in output
    header = "onset duration eventType confidence channels dateTime recordingDuration"
    assert out.read_text().startswith(header.replace(" ", "\t"))


def test_with_no_flag_it_uses_the_pretrained_detector(command, record):
    file = record("a.edf", names=["C3", "C4"])
    status, output, errors = command("seizures", file, "--out", "a_events.tsv")
    output = " ".join(output.split())
    assert (status, errors) == (0, "")
    assert "pretrained" in output
    assert "71 seizures of 19 patients of CHB-MIT and Siena" in output
    (event,) = pd.read_csv("a_events.tsv", sep="\t").itertuples()
    assert (event.onset, event.duration) == pytest.approx((100, 40), abs=1)
    assert event.confidence > 0.9
    assert (set(event.channels.split(",")), event.side) == ({"C3", "C4"}, "generalised")
    threshold = SeizureDetector.pretrained(1).threshold_
    assert f"{threshold:.2f}" in command("seizures", file, "--false-alarms", 1)[1]


@pytest.mark.parametrize("is_loaded", [False, True])
def test_an_event_that_is_deleted_is_not_found_again(
    command, record, seizure_model, is_loaded
):
    model = ["--load", seizure_model] * is_loaded
    command("seizures", record("a.edf"), *model, "--out", table := Path("a_events.tsv"))
    header, _ = table.read_text().splitlines()
    table.write_text(header + "\n")
    marks = "--marked", table, "--save", "patient.json"
    status, output, errors = command("seizures", "a.edf", *model, *marks)
    assert (status, errors) == (0, "")
    assert "adapted to 0 confirmed seizure(s) in 1 reviewed" in " ".join(output.split())
    assert not len(SeizureDetector.load("patient.json").predict("a.edf")[0])
    output = " ".join(command("seizures", "a.edf", "--load", "patient.json")[1].split())
    assert "adapted to one patient" in output
    assert ("pretrained" in output) is not is_loaded


def test_several_files_with_their_marks_are_one_patient(command, record):
    Path("a.tsv").write_text(HEADER + "100\t40\tsz\n")
    files, marks = [record("a.edf"), record("b.edf")], ["--marked", "a.tsv"] * 2
    status, output, _ = command("seizures", *files, *marks)
    assert status == 0
    assert "2 confirmed seizure(s) in 2 reviewed" in " ".join(output.split())


@pytest.mark.slow
def test_a_cohort_keeps_the_detector_that_an_earlier_skeeg_trained(
    command, record, monkeypatch
):
    Path("a.tsv").write_text(HEADER + "100\t40\tsz\n")
    arguments = [record("ward/b.edf").parent, "--out", "out", "--save", "m.json"]
    arguments += ["--train", record("a.edf"), "--marked", "a.tsv"]
    older = (Path(__file__).parents[1] / "stored" / "seizures_1.json").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(skeeg, "__version__", "0.1.0")
        patch.setattr(SeizureDetector, "save", lambda _, path: path.write_bytes(older))
        assert command("seizures", *arguments)[0] == 0
    for _ in range(2):
        assert "An earlier skeeg trained m.json" in command("seizures", *arguments)[2]
        assert Path("m.json").read_bytes() == older
        assert pd.read_csv("out/b_events.tsv", sep="\t")["confidence"].isna().all()
    Path("m.json").unlink()
    assert command("seizures", *arguments)[0] == 0
    assert pd.read_csv("out/b_events.tsv", sep="\t")["confidence"].notna().all()
