import sys

import pytest

from skeeg.cli import main


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["skeeg", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def refusal(command):
    """Run a command that must fail, and return its one line."""

    def run(*arguments):
        status, _, errors = command(*arguments)
        assert status != 0
        line = status if isinstance(status, str) else errors.removesuffix("\n")
        assert line.startswith("skeeg: ")
        assert "\n" not in line
        return line

    return run


@pytest.fixture
def psg(data_folder):
    return data_folder / "formats" / "edf" / "psg_20min_loc_roc_chin.edf"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
