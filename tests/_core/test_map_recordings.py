"""The map over a cohort's files, on one machine."""

import os
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
from joblib import parallel_config
from sklearn import config_context, get_config

from skeeg.model_selection import map_recordings


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"{name}.npy" for name in "cadb"]
    for i, path in enumerate(paths):
        np.save(path, i)
    return paths


@pytest.mark.parametrize("backend", ["sequential", "threading"])
def test_bad_files_are_reported_and_the_rest_kept_in_order(files, backend):
    files[0].unlink()
    files[2].write_text("text")
    with (
        pytest.warns(UserWarning, match=r"(?s)Of 4 file\(s\), 2 failed.*c.npy") as seen,
        parallel_config(backend),
    ):
        cohort = map_recordings(np.load, iter(files), n_jobs=2)
    assert len(seen) == 1
    assert list(cohort.results.items()) == [(files[1], 1), (files[3], 3)]
    assert list(cohort.errors) == [files[0], files[2]]
    assert cohort.errors[files[0]].startswith("FileNotFoundError")


@pytest.mark.slow
def test_a_file_that_crashes_its_process_is_the_only_one_lost(files):
    here = os.getpid()

    def read(path):
        assert os.getpid() != here
        return os._exit(1) if path.stem == "d" else path.stem

    with pytest.warns(UserWarning, match="d.npy: Its worker died"):
        cohort = map_recordings(read, files, n_jobs=2)
    assert list(cohort.results.values()) == ["c", "a", "b"]


def test_warnings_go_to_their_own_file_on_threads(files):
    together = threading.Barrier(2, timeout=120)

    def read(path):
        together.wait()
        for text in (path.stem, "the same for all", path.stem):
            warnings.warn(text, stacklevel=1)
        together.wait()

    before = list(warnings.filters), warnings.showwarning
    with pytest.warns(UserWarning, match="4 gave"), parallel_config("threading"):
        cohort = map_recordings(read, files, n_jobs=2)
    assert cohort.warnings == {path: [path.stem, "the same for all"] for path in files}
    assert cohort.results == dict.fromkeys(files)
    assert (warnings.filters, warnings.showwarning) == before


def test_the_function_gets_absolute_paths_and_keys_stay_as_given(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    cohort = map_recordings(lambda path: path, ["a.edf"])
    assert cohort.results == {"a.edf": Path.cwd() / "a.edf"}


def test_scikit_learns_settings_reach_the_workers(files):
    with config_context(transform_output="pandas"), parallel_config("threading"):
        cohort = map_recordings(lambda _: get_config(), files, n_jobs=2)
    assert {c["transform_output"] for c in cohort.results.values()} == {"pandas"}


def test_ctrl_c_stops_the_run(files):
    def interrupt(path):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        map_recordings(interrupt, files)


def test_verbose_counts_files(files, capsys):
    map_recordings(np.load, files, verbose=1)
    assert "4/4" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("function", "paths", "error", "message"),
    [
        (["a.edf"], print, TypeError, "comes before paths"),
        (print, "a.edf", TypeError, "list of files"),
        (print, Path("folder"), TypeError, "list of files"),
        (print, [np.zeros((2, 9))], TypeError, "inside function"),
        (print, ["a.edf", Path("./a.edf")], ValueError, "twice"),
        (print, [], ValueError, "empty"),
    ],
)
def test_mistaken_arguments_are_named(function, paths, error, message):
    with pytest.raises(error, match=message):
        map_recordings(function, paths)
