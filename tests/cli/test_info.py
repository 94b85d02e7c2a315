"""``skeeg info``, and what all commands do with files and mistakes."""

import io
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from skeeg.cli import main
from skeeg.workflows import _describe

from helpers import write_edf


@pytest.fixture
def edf():
    noise = np.random.default_rng(0).normal(0, 20, 6000)
    return write_edf(Path("a.edf"), {"=C3": noise}, 100)


def test_each_channel_has_its_own_rate(command, data_folder):
    file = data_folder / "formats" / "edf" / "short_psg.edf"
    status, output, _ = command("info", file, "--out", "a.csv", "--figure", "a.svg")
    table = pd.read_csv("a.csv", index_col="channel")
    assert (status, "300 s (0:05:00)" in output) == (0, True)
    assert table.loc["EMG submental"].tolist() == ["emg", 1, "uV"]
    assert "µV" in Path("a.svg").read_text("utf-8")


def test_gaps_are_told(command, data_folder):
    output = command("info", data_folder / "formats" / "edf" / "edfPlusD.edf")[1]
    assert "Gaps: 5, of 9 s" in output


def test_a_warning_is_one_line(command, edf):
    edf.write_bytes(edf.read_bytes()[:-10])
    status, _, errors = command("info", edf)
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("skeeg: warning: ")


def test_a_file_is_replaced_only_on_request(command, refusal, edf):
    Path("a.csv").write_text("mine")
    assert "--overwrite" in refusal("info", edf, "--out", "a.csv")
    assert Path("a.csv").read_text() == "mine"
    assert command("info", edf, "--out", "a.csv", "--overwrite")[0] == 0
    assert "'=C3" in Path("a.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("info none.edf", "does not exist"),
        ("info junk.edf", "junk.edf"),
        ("info junk.vhdr", "junk.vhdr"),
        ("info", "Missing argument"),
        ("info a.edf --what", "--what"),
        ("info a.edf --out link.csv --overwrite", "is an input"),
        ("swi a.edf --marked in.csv --out in.csv --overwrite", "is an input"),
        # Of two faults, the output's is found first.
        ("swi junk.edf --out no/a.csv", "cannot write"),
        ("swi junk.edf --figure a.doc", r".png"),
        ("swi junk.edf --out b.csv --events ./b.csv", "both name"),
        ("swi a.edf --save b.json", "--save needs --marked"),
        ("swi a.edf --offset 0", "--offset needs --hypnogram"),
        ("swi a.edf --load in.csv", "is not a file that"),
        ("swi a.edf --channel O1", "missing"),
        ("swi a.edf --hypnogram in.csv", "--mapping"),
        ("swi a.edf --hypnogram in.csv --mapping rk", "Pass --offset,"),
        ("swi a.edf --hypnogram in.csv --mapping 0=W,0=R", "each label one stage"),
        ("stage a.edf --prior none", "give --scored"),
        ("stage a.edf --to-score b.csv --out c.csv", "--out needs"),
        ("stage a.edf --to-score b.csv --emg Chin", "--emg needs --eeg"),
        ("stage a.edf --to-score b.csv --n-epochs 9", "only 2"),
        ("stage a.edf --to-score b.csv --epoch-length 99", "shorter than one epoch"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(refusal, edf, arguments, message):
    for name in ("junk.edf", "junk.vhdr"):
        Path(name).write_text("junk")
    Path("in.csv").write_text("0\n2\n2\n5\n0\n")
    Path("link.csv").symlink_to(edf)
    before = set(Path().iterdir())
    assert message in refusal(*arguments.split())
    assert set(Path().iterdir()) == before


def test_a_type_error_of_a_reader_is_one_line(refusal, edf, monkeypatch):
    def fail(_):
        raise TypeError("bad\nfile")

    monkeypatch.setattr(_describe, "open_raw", fail)
    assert refusal("info", edf) == "skeeg: bad file"


@pytest.mark.parametrize(("module", "extra"), [("mne", "io"), ("matplotlib", "plot")])
def test_a_missing_extra_is_named(refusal, edf, monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"skeeg[{extra}]" in refusal("info", edf, "--figure", "a.png")


def test_no_arguments_give_the_help(command):
    status, output, _ = command()
    assert status == 0
    assert all(name in output for name in ("info", "swi", "stage", "compare"))


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437"])
def test_output_need_not_be_utf_8(monkeypatch, encoding):
    path = write_edf(Path("Łukasz µ.edf"), {"C3": np.arange(100.0)}, 100)
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "argv", ["skeeg", "info", str(path)])
    with pytest.raises(SystemExit, match="0"):
        main()
    micro = "u" if encoding == "ascii" else "µ"
    assert rf"\u0141ukasz {micro}.edf" in stream.buffer.getvalue().decode(encoding)


def test_a_control_character_in_a_name_leaves_an_svg_sound(command):
    path = write_edf(Path("a.edf"), {"C3xy": np.arange(100.0)}, 100)
    path.write_bytes(path.read_bytes().replace(b"C3xy", b"C3\x01y"))
    assert command("info", path, "--figure", "a.svg")[0] == 0
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")


def test_what_is_left_out_is_said_and_a_column_can_be_chosen(command, refusal):
    noise = np.random.default_rng(0).normal(0, 20, (3, 6000))
    path = write_edf(
        Path("a.edf"), dict(zip(["C3", "ECG", "Mic"], noise, strict=True)), 100
    )
    Path("two.csv").write_text("epoch,a,b\n1,N2,N2\n2,N2,W\n")
    assert "--column 'a'" in refusal("swi", path, "--hypnogram", "two.csv")
    output = command("swi", path, "--hypnogram", "two.csv", "--column", "b")[1]
    assert "Left out, unless you name them: ECG (ECG), Mic (other)." in output
    assert re.search(r"N2 +30\.0", output)
    assert command("swi", path, "--channel", "Mic")[1].startswith("a.edf: Mic, at")


@pytest.mark.parametrize("budget", [1e6, 4e4])
def test_faults_are_listed_with_their_reason(command, monkeypatch, budget):
    monkeypatch.setattr("skeeg.workflows._describe._MAX_VALUES", budget)
    x = np.random.default_rng(0).normal(0, 2, (2, 400 * 128))
    x[1] += 200 * np.sin(2 * np.pi * 50 * np.arange(x.shape[1]) / 128)
    _, output, _ = command("info", write_edf(Path("a.edf"), {"C3": x[0]}, 128))
    assert "Faults of the signal" in output
    assert ": none.\n" in output.partition("Faults")[2]
    file = write_edf(Path("b.edf"), {"C3": x[0], "C4": x[1]}, 128)
    text = " ".join(command("info", file)[1].split())
    if budget == 1e6:
        assert text.endswith("C4 detached 400 1 0")
    else:
        assert "in 157 s spread over the recording" in text
        assert text.endswith("C4 detached 157 1 121")
