import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from helpers import run_python

CODE = """
import numpy as np, skeeg
from skeeg.postictal import empirical_modes
from skeeg.spikewave import dome, peak_detector
X = 30 * np.random.default_rng(0).normal(size=(11, 2, 301))
found = {
    "reservoir": skeeg.ESNFeatures(random_state=0).fit_transform(X),
    "entropy": skeeg.ODEoEFeatures(256).fit_transform(X),
    "sift": empirical_modes(X[0]),
    "morphology": peak_detector(X[0], dome(2, 3), dome(40, 3)),
}
"""


@pytest.mark.slow
def test_a_cpu_with_narrow_vectors_gives_the_same(tmp_path):
    code = CODE + "np.savez('out.npz', **found); assert skeeg._core.LANES == 8"
    env = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    run_python(code, cwd=tmp_path, env=os.environ | env)
    exec(CODE, here := {})
    with np.load(tmp_path / "out.npz") as there:
        for name, expected in here["found"].items():
            assert_allclose(there[name], expected, atol=1e-6, err_msg=name)
