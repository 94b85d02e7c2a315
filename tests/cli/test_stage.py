import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from skeeg import NightStager, PersonalizedStager, SleepParameters
from skeeg.datasets import make_polysomnography
from skeeg.io import read_hypnogram, read_recording
from skeeg.sleep import suggest_epochs

from helpers import read_npz, to_mne, write_edf


def fill_in(path, stages, **options):
    sheet = pd.read_csv(path)
    sheet["stage"] = np.asarray(stages)[sheet["epoch"] - 1]
    sheet.to_csv(path, index=False, **options)
    return sheet["epoch"].to_numpy() - 1


@pytest.mark.filterwarnings("ignore:No epoch is scored")
def test_the_real_night_gives_pythons_hypnogram(command, data_folder):
    night = read_npz(data_folder / "sleep" / "ucddb018_eeg.npz")
    edf = write_edf(Path("night.edf"), {"C3-A2": 100.0 * night["eeg"]}, 128)
    assert command("stage", edf, "--to-score", "sheet.csv")[0] == 0
    chosen = fill_in("sheet.csv", night["stages"])
    options = "--scored", "sheet.csv", "--out"
    assert "with no prior" in " ".join(
        command("stage", edf, *options, "a.csv", "--prior", "none")[1].split()
    )
    assert "YASA as the prior" in " ".join(
        command("stage", edf, *options, "b.csv")[1].split()
    )
    with_yasa = (
        NightStager("yasa", random_state=0).fit(edf).explain(edf, "sheet.csv")[0]
    )
    assert read_hypnogram("b.csv").tolist() == with_yasa["stage"].tolist()
    assert np.allclose(
        pd.read_csv("b.csv")["confidence"], with_yasa["confidence"], atol=1e-3
    )

    X = 1e6 * read_recording(edf).get_data().reshape(822, 1, -1)
    F = SleepParameters(128).fit_transform(X)
    given = np.where(np.isin(range(822), chosen), night["stages"], "?")
    expected = PersonalizedStager(random_state=0).fit(F, given).predict(F)
    assert chosen.tolist() == suggest_epochs(F, random_state=0).tolist()
    assert read_hypnogram("a.csv").tolist() == expected.tolist()
    assert (expected == night["stages"])[given == "?"].mean() > 0.8


def test_the_real_psg_is_staged_saved_and_loaded(command, psg):
    assert command("stage", psg, "--to-score", "sheet.csv", "--n-epochs", 12)[0] == 0
    # Made-up stages, with blanks, saved as a European spreadsheet would.
    stages = np.array(["W"] * 15 + [""] * 5 + ["n2"] * 20)
    chosen = fill_in("sheet.csv", stages, sep=";", decimal=",", encoding="utf-16")
    outputs = "--prior none --out a.tsv --save p.json --figure a.pdf".split()
    status, output, errors = command("stage", psg, "--scored", "sheet.csv", *outputs)
    table = pd.read_csv("a.tsv", sep="\t")
    scored = table[table["source"] == "scored"]
    assert (status, len(table), errors.count("\n")) == (0, 40, 1)
    assert "EOG Left Eye-A2, Right Eye-A1; EMG Chin1-Chin2" in " ".join(output.split())
    assert scored.index.tolist() == [i for i in chosen if stages[i]]
    assert scored["stage"].tolist() == [s.upper() for s in stages[chosen] if s]
    again = "--load p.json --scored sheet.csv --out b.tsv".split()
    assert command("stage", psg, *again)[0] == 0
    assert Path("a.tsv").read_text() == Path("b.tsv").read_text()
    assert command("stage", psg, "--load", "p.json", "--figure", "b.png")[0] == 0
    assert command("swi", psg, "--hypnogram", "a.tsv", "--channel", "C3-A2")[0] == 0
    status, _, errors = command("stage", psg, "--load", "p.json", "--eeg", "C3-A2")
    assert "EOGCorrelation" in f"{status} {errors}"  # the rules need the eyes


def test_a_night_is_staged_with_no_scoring_or_says_what_to_install(
    command, refusal, psg, monkeypatch
):
    status, output, errors = command("stage", psg, "--out", "a.csv")
    assert (status, errors) == (0, "")
    assert "YASA as the prior" in " ".join(output.split())
    assert pd.read_csv("a.csv")["confidence"].between(0.2, 1).all()
    monkeypatch.setitem(sys.modules, "yasa", None)
    assert 'pip install "skeeg[yasa]"' in refusal("stage", psg)
    Path("s.txt").write_text("W\nN1\nN2\nN3\nR\n" * 8)
    assert "with no prior" in " ".join(
        command("stage", psg, "--scored", "s.txt")[1].split()
    )


def test_a_further_sheet_keeps_the_scored_epochs_and_adds_doubtful_ones(command, psg):
    command("stage", psg, "--to-score", "a.csv", "--n-epochs", 6)
    chosen = fill_in("a.csv", ["W"] * 20 + ["N2"] * 20)
    status, output, _ = command(
        "stage", psg, "--scored", "a.csv", "--to-score", "b.csv"
    )
    assert (status, "Listed 10 of 40" in output) == (0, True)
    sheet = pd.read_csv("b.csv")
    assert sheet.dropna(subset="stage")["epoch"].tolist() == (chosen + 1).tolist()
    assert len(sheet) == 16
    fill_in("b.csv", ["W"] * 20 + ["N2"] * 20)
    assert "16 were scored" in command("stage", psg, "--scored", "b.csv")[1]


def test_a_sheet_is_tied_to_its_recording(command, refusal, psg):
    command("stage", psg, "--to-score", "sheet.csv")
    assert "no sleep stages" in refusal("stage", psg, "--scored", "sheet.csv")
    fill_in("sheet.csv", ["W"] * 20 + ["N2"] * 20)
    Path("other.edf").symlink_to(psg)
    assert "written for psg" in refusal("stage", "other.edf", "--scored", "sheet.csv")


def test_a_late_grid_and_a_gap_keep_epochs_in_place(command):
    night = make_polysomnography(n_epochs=120, sfreq=100, random_state=1)
    signal = np.r_[np.zeros(1000), night.data[:, 0].ravel()]
    raw = to_mne([signal], 100, ["C3"])
    raw.set_annotations(mne.Annotations(310, 60, "BAD_ACQ_SKIP"))
    raw.save("a_raw.fif", fmt="double", verbose="error")
    given = np.where(np.arange(120) % 3 == 0, night.target, "?")
    Path("s.txt").write_text("\n".join(given))
    arguments = (
        "stage a_raw.fif --scored s.txt --offset 10 --prior none --out a.csv".split()
    )
    assert command(*arguments)[0] == 0
    table, good = pd.read_csv("a.csv"), np.r_[:10, 12:120]
    assert table["onset"].tolist() == list(range(10, 3610, 30))
    assert table.index[table["source"] == "rejected"].tolist() == [10, 11]
    F = SleepParameters(100, eeg=0).fit_transform(night.data[good])
    with pytest.warns(UserWarning, match="No epoch is scored"):
        stager = PersonalizedStager(random_state=0).fit(F, given[good])
    assert table["stage"][good].tolist() == stager.predict(F).tolist()


def test_an_envelope_is_not_taken_for_the_chin(command, data_folder):
    file = data_folder / "formats" / "edf" / "short_psg.edf"
    status, output, _ = command("stage", file, "--to-score", "a.csv")
    assert (status, "EMG none" in output) == (0, True)


def test_channels_that_are_not_evident_must_be_named(command, refusal, data_folder):
    folder = data_folder / "formats/edf"
    assert "--eeg" in refusal("stage", folder / "edfPlusC.edf", "--to-score=a.csv")
    arguments = "stage", folder / "nox_a1_90ch.edf", "--to-score=a.csv"
    assert "in volts" in refusal(*arguments, "--eeg", "C3-M2", "--emg", "Activity")
    assert command(*arguments, "--eeg", "C3-M2")[0] == 0


def test_an_unknown_label_is_explained_in_the_flags_own_syntax(refusal, psg):
    Path("s.txt").write_text("W\nDozing\nR\n")
    assert "--mapping 'Dozing=STAGE'" in refusal("stage", psg, "--scored", "s.txt")
