"""What must hold when skeeg, or a dependency, is replaced."""

import os
import pickle
import shutil
from pathlib import Path

import pytest
from sklearn.naive_bayes import GaussianNB

import skeeg
from skeeg._core.moved import _MOVED

from helpers import run_python


@pytest.mark.slow
def test_the_cache_follows_what_a_kernel_inlines(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    core = tmp_path / "skeeg" / "_core"
    shutil.copytree(Path(skeeg.__file__).parent, core.parent, ignore=ignore)
    (tmp_path / "limits.py").write_text("STEP = 1\n")
    (helpers := tmp_path / "helpers.py").write_text("""
from skeeg._core import helper
@helper
def gain():
    return 1.0
""")
    (tmp_path / "mine.py").write_text("""
import numpy as np
from helpers import gain
from limits import STEP
from skeeg._core import kernel, splat, store
@kernel
def fill(out):
    store(out, 0, splat(STEP * gain()))
fill(out := np.zeros(16))
print(out.sum(), sum(fill.stats.cache_hits.values()))
""")
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}

    def result():
        total, hits = run_python("import mine", cwd=tmp_path, env=env).split()
        return float(total), int(hits)

    width, _ = result()
    assert result() == (width, 1)
    simd = core / "simd.py"
    simd.write_text(simd.read_text().replace("= _register_bytes()", "= 16"))
    assert result() == (2, 0)
    (tmp_path / "limits.py").write_text("STEP = 3\n")
    assert result() == (6, 0)
    helpers.write_text(helpers.read_text().replace("1.0", "10.0"))
    assert result() == (60, 0)


@pytest.mark.parametrize("name", [name for name in skeeg.__all__ if name[0].isupper()])
def test_a_pickle_of_a_later_skeeg_warns_and_an_earlier_one_does_not(name, monkeypatch):
    arguments = (GaussianNB(), {}) if name.endswith("CV") else ()
    estimator = getattr(skeeg, name)(*arguments)
    stored = pickle.dumps(estimator)
    monkeypatch.setattr(skeeg, "__version__", "0.100.0")
    assert vars(pickle.loads(stored)).keys() == vars(estimator).keys()
    stored = pickle.dumps(estimator)
    monkeypatch.undo()
    with pytest.warns(UserWarning, match=rf"{name} was pickled by skeeg 0\.100\.0"):
        pickle.loads(stored)


@pytest.mark.slow
def test_old_paths_open_in_a_fresh_process():
    paths = [(old, name) for old, _, names in _MOVED for name in names.split()]
    code = f"""
import pickle
texts = [f"cskeeg.{{old}}\\n{{name}}\\n." for old, name in {paths[::-1]}]
print([pickle.loads(text.encode()).__name__ for text in texts])
"""
    assert run_python(code) == str([name for _, name in paths[::-1]])


@pytest.mark.slow
def test_the_emd_engine_leaves_logging_alone(tmp_path):
    code = """
import logging, numpy as np
from skeeg.postictal import empirical_modes
logging.basicConfig(filename="log.txt", filemode="w", format="%(message)s")
mine = logging.getLogger("mine")
empirical_modes(np.sin(np.arange(99.0)), engine="emd")
mine.warning("still here")
"""
    run_python(code, cwd=tmp_path)
    assert (tmp_path / "log.txt").read_text() == "still here\n"
