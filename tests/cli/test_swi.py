import json
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skeeg import MorphologySWIDetector
from skeeg._signals import open_recording
from skeeg.datasets import make_spike_waves
from skeeg.io import read_events, read_recording
from skeeg.metrics import event_f1_score
from skeeg.preprocessing import BandPassFilter
from skeeg.spikewave._stretches import cut_stretches
from skeeg.workflows import measure_spike_waves
from skeeg.workflows.spikewave._marks import read_marks

from helpers import write_edf


@pytest.fixture(scope="module")
def eeg():
    return make_spike_waves(1, 1, length=300, sfreq=128, index=50, random_state=0)


@pytest.fixture
def edf(eeg):
    return write_edf(Path("a.edf"), {"C3": eeg.data[0, 0], "ECG": eeg.data[0, 0]}, 128)


def marks_file(marks, reviewed=(), label="sw"):
    rows = [(a, b - a, label) for a, b in marks]
    rows += [(a, b - a, "Reviewed") for a, b in reviewed]
    table = pd.DataFrame(rows, columns=["onset", "duration", "label"])
    table.to_csv("marks.csv", index=False)
    return Path("marks.csv")


def test_the_real_psg_gives_pythons_index(command, psg):
    Path("night.txt").write_text("W\n" * 10 + "N2\n" * 20 + "N3\n" * 10)
    outputs = "--out a.csv --events b.csv --figure c.png".split()
    status, output, _ = command("swi", psg, "--hypnogram", "night.txt", *outputs)
    raw, table = read_recording(psg), pd.read_csv("a.csv", index_col="part")
    detector = MorphologySWIDetector().fit(raw)
    expected = detector.summary(raw, hypnogram=Path("night.txt").read_text().split())
    assert (status, "C3-A2, C4-A1, at 300 Hz" in output) == (0, True)
    assert table.index.tolist()[:4] == ["NREM", "N2", "N3", "W"]
    assert_allclose(table.loc[["NREM"]], expected)
    assert_allclose(read_events("b.csv")["onset"], detector.predict(raw)[0][:, 0])
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("reviewed", [[], [(20, 50), (200, 220)]])
def test_unmarked_time_does_not_count_as_negative(command, eeg, edf, reviewed):
    true = eeg.target[0]
    seen = [(true[:, 1] > a) & (true[:, 0] < b) for a, b in [(20, 50), (200, 220)]]
    marked = marks_file(true[np.any(seen, axis=0)], reviewed)
    tuning = "--marked", marked, "--n-iter", 10, "--save", "p.json"
    status, output, _ = command("swi", edf, *tuning, "--events", "a.csv")
    found = read_events("a.csv")
    assert (status, "Training score" in output, "ECG (ECG)" in output) == (
        0,
        True,
        True,
    )
    assert event_f1_score([true], [found[["onset", "duration"]]]) > 0.8
    assert json.loads(Path("p.json").read_text())["parameters"]["band"] == [0.5, 40]
    assert command("swi", edf, "--load", "p.json", "--events", "b.csv")[0] == 0
    assert Path("a.csv").read_text() == Path("b.csv").read_text()


def test_a_detector_without_names_needs_them_and_takes_any_rate(command, refusal, edf):
    other = make_spike_waves(1, 1, sfreq=200, random_state=0)
    MorphologySWIDetector(200).fit(other.data).save("p.json")
    assert "--channel" in refusal("swi", edf, "--load", "p.json")
    assert command("swi", edf, "--load", "p.json", "--channel", "C3")[0] == 0


@pytest.mark.filterwarnings("ignore:Only")
def test_stretches_end_at_a_pause_and_keep_off_bad_time(edf):
    raw = read_recording(edf).set_annotations(mne.Annotations(12, 1, "BAD_move"))
    path = marks_file([(10, 10.5), (14, 14.5), (30, 30.5)])
    _, stretches, is_stated = read_marks(path, open_recording(raw), None)
    assert (stretches.tolist(), is_stated) == ([[10, 12], [13, 14.5], [30, 30.5]], 0)


@pytest.mark.filterwarnings("ignore:Only")
def test_the_row_holds_the_filtered_recording_under_each_mark(edf):
    raw = read_recording(edf, "C3")
    path = marks_file(
        [(19.75, 20.25), (99, 99.5), (201, 201.5)], [(20, 30), (200, 207)]
    )
    with pytest.warns(UserWarning, match="1 complexes .* left out"):
        marks, stretches, _ = read_marks(path, open_recording(raw), None)
    X, (events,) = cut_stretches(open_recording(raw), marks, stretches, (0.5, 40))
    whole = BandPassFilter(128, l_freq=0.5, h_freq=40).transform(1e6 * raw.get_data())
    assert marks.tolist() == [[19.75, 20.25], [201, 201.5]]
    for here, there in (np.stack([events, marks], axis=1) * 128).astype(int):
        assert_allclose(X[0, 0, slice(*here)], whole[0, slice(*there)], atol=1e-3)


def test_a_focus_that_a_review_did_not_mark_is_rejected_but_not_saved(edf):
    Path("marks.csv").write_text("onset,duration,label\n0,100,reviewed\n")
    with pytest.warns(UserWarning, match="rejected in this recording"):
        found = measure_spike_waves(edf, marked="marks.csv", save="patient.json")
    assert found.foci["rejected"].all()
    assert found.table["n_complexes"].item() == 0
    assert measure_spike_waves(edf, load="patient.json").table["n_complexes"].item() > 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,0,sw", "no duration"),
        ("3000,1,sw", "outside the 300 s"),
        ("1,1,sw\n0,9,reveiwed", "--label"),
        ("1,1,sw\n50,9,reviewed", "good, reviewed time"),
    ],
)
def test_marks_that_would_mislead_are_refused(refusal, edf, rows, message):
    Path("marks.csv").write_text(f"onset,duration,label\n{rows}\n")
    assert message in refusal("swi", edf, "--marked", "marks.csv")


def test_label_picks_the_complexes_and_few_marks_warn(command, edf):
    Path("m.csv").write_text("onset,duration,label\n1,0.5,SW\n2,0,lights off\n")
    arguments = "--marked m.csv --label sw --n-iter 0".split()
    status, output, errors = command("swi", edf, *arguments)
    assert (status, "on 1 complexes" in output) == (0, True)
    assert "fewer than 20" in errors
    assert "free of complexes" in errors


def test_a_focus_is_listed_drawn_and_rejected(command, edf):
    status, output, _ = command("swi", edf, "--foci-figure", "f.png", "--out", "a.csv")
    assert (status, "confidence" in output) == (0, True)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    assert command("swi", edf, "--reject", "C3", "--out", "b.csv")[0] == 0
    before, after = (
        pd.read_csv(name)["index_seconds"][0] for name in ("a.csv", "b.csv")
    )
    assert after == 0 < before
