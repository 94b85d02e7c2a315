from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def calls(monkeypatch):
    """Note the recordings whose spike-wave index is measured."""
    from skeeg.workflows import SPIKE_WAVE

    seen, run = [], SPIKE_WAVE.run

    def noted(source, *arguments):
        seen.append(source.file.relative_to(Path.cwd()).as_posix())
        return run(source, *arguments)

    monkeypatch.setattr(SPIKE_WAVE, "run", noted)
    return seen
