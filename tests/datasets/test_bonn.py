import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skeeg.datasets import load_bonn
from skeeg.datasets._bonn import _parse

VALUES = np.arange(4097) - 2000
TEXT = "".join(f"{value}\r\n" for value in VALUES)
REST = TEXT.partition("\n")[2]


def segments(letter):
    """Yield files whose first value is their row in the result."""
    for i in range(100):
        yield f"{letter}{i + 1:03}.txt", f"{'ZONFS'.index(letter) * 100 + i}\n{REST}"


@pytest.fixture
def mixed(tmp_path):
    """Sets as folders and as zips, in either case, with a Mac's litter."""
    for letter, folder, case in [("Z", "Z", str), ("N", "set c/n", str.swapcase)]:
        (tmp_path / folder).mkdir(parents=True)
        for name, text in segments(letter):
            (tmp_path / folder / case(name)).write_text(text, newline="")
    for letter, file, inside in [
        ("O", "o.zip", ""),
        ("F", "F.ZIP", "F/"),
        ("S", "s.zip", ""),
    ]:
        with zipfile.ZipFile(tmp_path / file, "w") as archive:
            archive.writestr(f"__MACOSX/._{letter}001.txt", b"\0\5")
            for name, text in segments(letter):
                archive.writestr(inside + name, text)
    return tmp_path


def test_folders_and_zips_in_either_case(mixed):
    (mixed / "O001.txt").write_text(next(segments("O"))[1], newline="")  # unpacked too
    bonn = load_bonn(str(mixed))
    assert_array_equal(bonn.data[:, 0, 0], np.arange(500))
    assert_array_equal(bonn.data[321, 0, 1:], VALUES[1:])
    assert_array_equal(bonn.target[::100], [0, 0, 1, 1, 2])
    assert "".join(bonn.subset[::100]) == "ABCDE"


def test_a_missing_segment_is_named(mixed):
    (mixed / "Z" / "Z042.txt").unlink()
    with pytest.raises(FileNotFoundError, match=r"lacks Z042\.txt of"):
        load_bonn(mixed)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("F001.txt", TEXT, "differ"),
        ("F.ZIP", "<html>", "Download it again"),
        ("F001.txt", "1\n" * 2**20, "over 1 MB"),
    ],
    ids=["conflict", "no zip", "huge"],
)
def test_a_wrong_file_is_named(mixed, file, content, message):
    (mixed / file).write_text(content)
    with pytest.raises(ValueError, match=f"{file}.*{message}"):
        load_bonn(mixed)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere does not exist"):
        load_bonn(tmp_path / "nowhere")


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(e)
            for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
        ),
        TEXT.replace("\r\n", "\r").encode(),
        TEXT.replace("\r\n", ".0 \n\n").encode(),
        TEXT.encode() + b"\x1a",
        "\n".join(f"{value:.18e}" for value in VALUES).encode(),
    ],
    ids=range(9),
)
def test_a_resaved_segment_gives_the_same_values(content):
    assert_array_equal(_parse(content, "file"), VALUES)


@pytest.mark.parametrize("line", ["1,234", "1.000", "1.5", "nan", "1e999", "1 2", "uV"])
def test_a_doubtful_value_gives_its_line(line):
    with pytest.raises(ValueError, match="file, line 1: expected one whole number"):
        _parse(f"{line}\n{REST}".encode(), "file")


def test_a_truncated_segment_is_refused():
    with pytest.raises(ValueError, match="has 4096 values"):
        _parse(REST.encode(), "file")


def test_the_real_files(data_folder):
    bonn = load_bonn(data_folder / "bonn")
    for row, file in [(0, "Z/Z001.txt"), (209, "N/N010.TXT"), (499, "S/S100.txt")]:
        assert_array_equal(bonn.data[row, 0], np.loadtxt(data_folder / "bonn" / file))
