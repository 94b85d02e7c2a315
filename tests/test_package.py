"""Importing and compiling. import-linter holds the floors and the walls."""

import ast
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import skeeg

from helpers import run_python

ROOT = Path(skeeg.__file__).parent


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_import_loads_no_dependency():
    code = "import skeeg, sys; print({'numpy', 'numba', 'sklearn'} & set(sys.modules))"
    assert run_python(code) == "set()"


def test_loading_everything_compiles_nothing_and_imports_no_extra():
    code = """
import gc, sys, numba
from skeeg import *
import skeeg.adapters, skeeg.cli
dir(skeeg.adapters)
kernels = [x for x in gc.get_objects() if type(x) is numba.core.registry.CPUDispatcher]
assert kernels and not any(kernel.signatures for kernel in kernels)
extras = 'mne edfio sktime matplotlib pooch requests timescoring'
print(set(extras.split()) & set(sys.modules))
"""
    assert run_python(code) == "set()"


@pytest.mark.slow
def test_a_read_only_install_with_no_home_runs_uncached(tmp_path):
    # Permissions do not bind root, so files stand where the cache folders would go.
    ignore = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(ROOT, tmp_path / "skeeg", ignore=ignore)
    for folder in list(copy.rglob("*/")):
        if folder.is_dir():
            (folder / "__pycache__").touch()
    (blocked := tmp_path / "home").touch()
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    code = """
from skeeg.seizure import _entropy as e
from skeeg.seizure._histograms import _slice_all
print(_slice_all.stats.cache_path, round(e.shannon_entropy([0, 1]), 3))
"""
    assert run_python(code, cwd=tmp_path, env=env) == "None 0.693"


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Nothing"):
        _ = skeeg.Nothing


def test_nothing_private_is_imported_from_scikit_learn():
    names = {name for path in ROOT.rglob("*.py") for name in imports(path)}
    private = {name for name in names if name.startswith("sklearn.") and "._" in name}
    assert private == {"sklearn.model_selection._search.BaseSearchCV"}


def test_a_warning_from_inside_a_pipeline_points_at_the_callers_line():
    millivolts = 0.02 * np.random.default_rng(0).normal(size=(2, 1, 512))
    with pytest.warns(UserWarning, match="millivolts") as caught:
        make_pipeline(skeeg.NotchFilter(256), skeeg.ODEoEFeatures()).fit(millivolts)
    assert {warning.filename for warning in caught} == {__file__}
